//! Evaluates the rules on the input that holds every row (Proposition IV.1).
//!
//! Without negation, whatever any input derives is derived from that one, and it meets every total
//! tuple-generating dependency. Values that the program does not name are interchangeable there, so
//! a derived relation is finitely many *patterns*: rows of constants and unknowns, some of which
//! must differ. A pattern remembers its derivation, which is replayed to get a small input.

use finita_ir::{Comparator, FunctionalDependency, Kind, RelationId, Rule, Value};
use rustc_hash::FxHashMap;

use super::instance::Reading;
use super::tableau::{Node, Tableau};
use super::{Clash, Consistency, Decision, Doubt, Keys, Method};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Entry<'p> {
    Constant(&'p Value),
    /// The value in this column, which is the first to hold it.
    Column(usize),
}

struct Pattern<'p> {
    row: Vec<Entry<'p>>,
    unequal: Vec<[Entry<'p>; 2]>,
    rule: &'p Rule,
    /// The pattern of each positive atom of the rule, unless its relation takes input.
    premises: Vec<Option<usize>>,
}

struct Product<'c, 'p> {
    consistency: &'c Consistency<'p>,
    known: &'c Keys,
    patterns: Vec<Pattern<'p>>,
    by_relation: FxHashMap<RelationId, Vec<usize>>,
}

impl Consistency<'_> {
    /// `cone` is that of the key's relation.
    pub(super) fn product(
        &self,
        key: &FunctionalDependency,
        known: &Keys,
        cone: &[RelationId],
    ) -> Decision {
        if self.takes_input[key.relation.index()] {
            return Decision::Unknown(Doubt::Inexact);
        }
        let (patterns, by_relation) = Default::default();
        let mut product = Product { consistency: self, known, patterns, by_relation };
        let derived = cone.iter().rev().filter(|relation| !self.takes_input[relation.index()]);
        let rules: Vec<_> = derived.flat_map(|relation| &self.rules[relation.index()]).collect();
        let mut seen = vec![None; rules.len()];
        while seen.iter().any(|&seen| seen != Some(product.patterns.len())) {
            for (rule, seen) in rules.iter().zip(&mut seen) {
                if product.apply(rule, seen.replace(product.patterns.len())).is_none() {
                    return Decision::Unknown(Doubt::Budget);
                }
            }
        }
        product.judge(key)
    }
}

impl<'p> Product<'_, 'p> {
    /// Adds what `rule` derives, given that it has been applied to the first `seen` patterns.
    /// There is no result if the steps run out.
    fn apply(&mut self, rule: &'p Rule, seen: Option<usize>) -> Option<()> {
        let atoms = || rule.body.iter().filter_map(|literal| literal.positive());
        let is_new = |index: &usize| seen.is_none_or(|seen| *index >= seen);
        let has_news = atoms().any(|atom| self.of(atom.relation).last().is_some_and(is_new));
        if seen.is_some() && !has_news {
            return self.consistency.spend(1).then_some(());
        }
        let mut start = Tableau::new(&self.consistency.program.schema);
        let head = start.add_row(rule.head.relation);
        start.derive(0, rule);
        let (mut pending, count) = (vec![(start, Vec::new())], self.patterns.len());
        while let Some((mut tableau, mut premises)) = pending.pop() {
            self.consistency.spend(tableau.size()).then_some(())?;
            if !tableau.chase(self.known) {
                continue;
            }
            let rest = &tableau.atoms[premises.len() + 1..];
            let free =
                rest.iter().take_while(|it| self.consistency.takes_input[it.relation.index()]);
            premises.extend(free.map(|_| None));
            let Some(atom) = tableau.atoms.get(premises.len() + 1) else {
                if seen.is_none() || premises.iter().flatten().any(is_new) {
                    self.add(project(&tableau, &head, rule, premises));
                }
                continue;
            };
            for &index in self.of(atom.relation).iter().rev().filter(|&&index| index < count) {
                self.consistency.spend(tableau.size()).then_some(())?;
                let mut narrowed = tableau.clone();
                self.patterns[index].impose(&mut narrowed, &atom.nodes);
                pending.push((narrowed, [&premises[..], &[Some(index)]].concat()));
            }
        }
        Some(())
    }

    fn add(&mut self, pattern: Pattern<'p>) {
        let own = self.by_relation.entry(pattern.rule.head.relation).or_default();
        self.consistency.spend(own.len());
        if !own.iter().any(|&known| self.patterns[known].covers(&pattern)) {
            own.push(self.patterns.len());
            self.patterns.push(pattern);
        }
    }

    fn of(&self, relation: RelationId) -> &[usize] {
        self.by_relation.get(&relation).map_or(&[], Vec::as_slice)
    }

    fn judge(&self, key: &FunctionalDependency) -> Decision {
        let (own, mut decision) = (self.of(key.relation), Decision::Yes(Method::Product));
        let start = Tableau::against(&self.consistency.program.schema, key);
        let rows = [0, 1].map(|atom| start.atoms[atom].nodes.clone());
        for pair in
            (0..own.len()).flat_map(|one| (0..=one).map(move |other| [own[other], own[one]]))
        {
            let mut tableau = start.clone();
            (0..2).for_each(|atom| self.patterns[pair[atom]].impose(&mut tableau, &rows[atom]));
            if !self.consistency.spend(tableau.size()) {
                return Decision::Unknown(Doubt::Budget);
            } else if tableau.chase(self.known) {
                match self.replay(start.clone(), &rows, pair) {
                    Some(clash) => return Decision::No(Method::Product, clash),
                    None => decision = Decision::Unknown(Doubt::Inexact),
                }
            }
        }
        decision
    }

    /// An input on which the first two atoms of `tableau` are derived as these patterns were.
    fn replay(
        &self,
        mut tableau: Tableau<'p>,
        rows: &[Vec<Node>; 2],
        pair: [usize; 2],
    ) -> Option<Box<Clash>> {
        let mut pending = vec![(0, pair[0]), (1, pair[1])];
        while let Some((atom, index)) = pending.pop() {
            let (Pattern { rule, premises, .. }, first) =
                (&self.patterns[index], tableau.atoms.len());
            self.consistency.spend(64 * (rule.body.len() + 1)).then_some(())?;
            tableau.derive(atom, rule);
            pending.extend(
                (first..).zip(premises).filter_map(|(atom, index)| Some((atom, (*index)?))),
            );
        }
        let origins = pair.map(|index| Some(self.patterns[index].rule.origin));
        tableau.chase(self.known).then_some(())?;
        self.consistency.instance(&tableau, rows, origins, Reading::Input)
    }
}

/// What `tableau` says of `head` alone. Any other unknown can be made to differ from all the rest.
fn project<'p>(
    tableau: &Tableau<'p>,
    head: &[Node],
    rule: &'p Rule,
    premises: Vec<Option<usize>>,
) -> Pattern<'p> {
    let (constants, head) = (tableau.constants(), tableau.roots(head));
    let entry = |node: Node| {
        let root = tableau.root(node);
        let column = || head.iter().position(|&each| each == root).map(Entry::Column);
        constants.get(&root).copied().map(Entry::Constant).or_else(column)
    };
    let tests = tableau.tests.iter().filter(|&&(left, comparator, _)| {
        comparator == Comparator::NotEqual && tableau.kinds[left] != Kind::Float
    });
    let pairs =
        tests.map(|&(left, _, right)| (left, right)).chain(tableau.distinct.iter().copied());
    let mut unequal: Vec<_> =
        pairs.filter_map(|(one, other)| open_pair(entry(one)?, entry(other)?)).collect();
    unequal.sort_unstable();
    unequal.dedup();
    Pattern { row: head.iter().filter_map(|&node| entry(node)).collect(), unequal, rule, premises }
}

/// Two entries in order, unless they are different constants.
fn open_pair<'p>(one: Entry<'p>, other: Entry<'p>) -> Option<[Entry<'p>; 2]> {
    let is_settled = matches!((one, other), (Entry::Constant(a), Entry::Constant(b)) if a != b);
    (!is_settled).then(|| [one.min(other), one.max(other)])
}

impl<'p> Pattern<'p> {
    fn impose(&self, tableau: &mut Tableau<'p>, nodes: &[Node]) {
        let node = |tableau: &mut Tableau<'p>, entry: Entry<'p>| match entry {
            Entry::Constant(value) => tableau.constant(value),
            Entry::Column(column) => nodes[column],
        };
        for (&entry, &own) in self.row.iter().zip(nodes) {
            let wanted = node(tableau, entry);
            tableau.equate(own, wanted);
        }
        for &[one, other] in &self.unequal {
            let pair = (node(tableau, one), node(tableau, other));
            tableau.distinct.push(pair);
        }
    }

    /// Whether every row of `other` is one of its own.
    fn covers(&self, other: &Self) -> bool {
        let image = |entry: Entry<'p>| match entry {
            Entry::Constant(_) => entry,
            Entry::Column(column) => other.row[column],
        };
        let mut unequal = self.unequal.iter().filter_map(|&[a, b]| open_pair(image(a), image(b)));
        self.row.iter().zip(&other.row).all(|(&own, &entry)| image(own) == entry)
            && unequal.all(|pair| other.unequal.contains(&pair))
    }
}
