//! The variables that invent and carry values, over columns that are numbered in one sequence.

use finita_ir::{Atom, Dependency, Literal, Origin, Program, RelationId, Term, VariableId};
use petgraph::unionfind::UnionFind;
use rustc_hash::{FxHashMap, FxHashSet};

use crate::ColumnRef;

pub(super) struct Flows {
    /// The number of each relation's first column, and then the number of columns.
    starts: Vec<usize>,
    pub(super) carriers: Vec<Carrier>,
    pub(super) inventions: Vec<Invention>,
    /// For each column, the carriers that read it, once for each occurrence.
    readers: Vec<Vec<usize>>,
    /// The columns that an `.fd` equates, and for each side of an `=` those that it joins.
    pub(super) equated: Vec<Vec<usize>>,
}

/// A variable that puts a value in the columns `to` if all the columns `from` have it.
pub(super) struct Carrier {
    pub(super) from: Vec<usize>,
    pub(super) to: Vec<usize>,
}

/// An existential variable, which stands for one value for each assignment to its frontier.
pub(super) struct Invention {
    pub(super) to: Vec<usize>,
    /// The carriers in its frontier.
    pub(super) frontier: Vec<usize>,
    pub(super) origin: Origin,
}

impl Flows {
    pub(super) fn new(program: &Program) -> Self {
        let mut starts = vec![0];
        for (_, relation) in program.schema.relations() {
            starts.push(starts[starts.len() - 1] + relation.columns.len());
        }
        let readers = vec![Vec::new(); starts[starts.len() - 1]];
        let (carriers, inventions, equated) = Default::default();
        let mut flows = Flows { starts, carriers, inventions, readers, equated };
        for rule in program.rules.iter().filter(|rule| !rule.body.is_empty()) {
            let targets = flows.targets([&rule.head], rule.variables.len());
            flows.carry(joined(&rule.body, rule.head.arguments.iter(), targets.len()), &targets);
        }
        program.dependencies.iter().for_each(|dependency| flows.add_dependency(dependency));
        for key in &program.functional_dependencies {
            let column = flows.number(ColumnRef { relation: key.relation, index: key.right });
            flows.equated.push(vec![column]);
        }
        flows
    }

    pub(super) fn columns(&self) -> usize {
        self.readers.len()
    }

    pub(super) fn number(&self, column: ColumnRef) -> usize {
        self.starts[column.relation.index()] + column.index
    }

    pub(super) fn column(&self, number: usize) -> ColumnRef {
        let relation = self.starts.partition_point(|&start| start <= number) - 1;
        ColumnRef { relation: RelationId::new(relation), index: number - self.starts[relation] }
    }

    /// The columns that a value in all of `seeds` may reach, and the carriers that take it there.
    pub(super) fn spread(
        &self,
        seeds: impl Iterator<Item = usize>,
    ) -> (FxHashSet<usize>, FxHashSet<usize>) {
        let (mut reached, mut fired) = (FxHashSet::default(), FxHashSet::default());
        let (mut pending, mut counts) = (Vec::from_iter(seeds), FxHashMap::default());
        while let Some(column) = pending.pop() {
            if !reached.insert(column) {
                continue;
            }
            for &carrier in &self.readers[column] {
                let count = counts.entry(carrier).or_insert(0);
                *count += 1;
                if *count == self.carriers[carrier].from.len() {
                    fired.insert(carrier);
                    pending.extend(&self.carriers[carrier].to);
                }
            }
        }
        (reached, fired)
    }

    fn add_dependency(&mut self, dependency: &Dependency) {
        let (premise, count) = (&dependency.premise, dependency.variables.len());
        let mut targets = self.targets(dependency.atoms(), count);
        let results = dependency.atoms().flat_map(|atom| &atom.arguments);
        let carriers = self.carry(joined(premise, results, count), &targets);
        for (variable, frontier) in frontiers(dependency) {
            let carrier = |(term, _): (&Term, _)| carriers[term.variable()?.index()];
            self.inventions.push(Invention {
                to: std::mem::take(&mut targets[variable.index()]),
                frontier: frontier.into_iter().filter_map(carrier).collect(),
                origin: dependency.origin,
            });
        }
        for sides in dependency.conclusion.iter().filter_map(Literal::equation) {
            let joined = joined(premise, sides.into_iter(), count);
            for side in sides.iter().filter_map(|side| side.variable()) {
                let columns = joined[side.index()].iter().map(|&each| self.number(each)).collect();
                self.equated.push(columns);
            }
        }
    }

    /// For each variable, the columns of `atoms` in which it is the whole argument.
    fn targets<'a>(
        &self,
        atoms: impl IntoIterator<Item = &'a Atom>,
        count: usize,
    ) -> Vec<Vec<usize>> {
        let mut targets = vec![Vec::new(); count];
        for (term, column) in atoms.into_iter().flat_map(arguments) {
            term.variable().iter().for_each(|each| targets[each.index()].push(self.number(column)));
        }
        targets
    }

    /// Adds the carriers among some variables, and gives the index of each.
    fn carry(&mut self, joined: Vec<Vec<ColumnRef>>, targets: &[Vec<usize>]) -> Vec<Option<usize>> {
        let add = |(from, to): (Vec<ColumnRef>, &Vec<usize>)| {
            if from.is_empty() || to.is_empty() {
                return None;
            }
            let from: Vec<_> = from.into_iter().map(|column| self.number(column)).collect();
            from.iter().for_each(|&column| self.readers[column].push(self.carriers.len()));
            self.carriers.push(Carrier { from, to: to.clone() });
            Some(self.carriers.len() - 1)
        };
        joined.into_iter().zip(targets).map(add).collect()
    }
}

/// Each existential variable of `dependency`, and the terms that its value depends on, each with a
/// column that holds it.
///
/// Those are the other arguments of the atoms that existential variables link it to. Atoms that are
/// not linked hold independently, so `v(x, y) -> p(x, a), r(y, b)` needs only one `a` for each `x`.
pub fn frontiers(dependency: &Dependency) -> Vec<(VariableId, Vec<(&Term, ColumnRef)>)> {
    let existential = dependency.existentials();
    let invented = |term: &Term| term.variable().filter(|each| existential[each.index()]);
    let (mut pieces, mut variables) = (UnionFind::new(existential.len()), Vec::new());
    for atom in dependency.atoms() {
        let start = variables.len();
        variables.extend(atom.arguments.iter().filter_map(invented));
        for variable in &variables[start..] {
            pieces.union(variables[start].index(), variable.index());
        }
    }
    variables.sort_unstable();
    variables.dedup();

    let mut frontiers: Vec<Vec<(&Term, ColumnRef)>> = vec![Vec::new(); existential.len()];
    for atom in dependency.atoms() {
        let Some(member) = atom.arguments.iter().find_map(invented) else { continue };
        let frontier = &mut frontiers[pieces.find(member.index())];
        for (term, column) in arguments(atom) {
            let varies = invented(term).is_none() && term.has_variable(&|_| true);
            if varies && frontier.iter().all(|(known, _)| *known != term) {
                frontier.push((term, column));
            }
        }
    }
    variables.into_iter().map(|each| (each, frontiers[pieces.find(each.index())].clone())).collect()
}

/// For each variable, the columns of positive atoms that it joins if that is all it does, and
/// otherwise none. Variables that `=` links count as one.
pub(super) fn joined<'a>(
    body: &[Literal],
    results: impl Iterator<Item = &'a Term>,
    count: usize,
) -> Vec<Vec<ColumnRef>> {
    let (mut columns, mut is_used) = (vec![Vec::new(); count], vec![false; count]);
    let mut note = |variable: VariableId| is_used[variable.index()] = true;
    results.flat_map(Term::arguments).for_each(|term| term.for_each_variable(&mut note));
    let mut links = Vec::new();
    for literal in body {
        if let Some(atom) = literal.positive() {
            for (term, column) in arguments(atom) {
                match term.variable() {
                    Some(variable) => columns[variable.index()].push(column),
                    None => term.for_each_variable(&mut note),
                }
            }
        } else if let Some([Term::Variable(one), Term::Variable(other)]) = literal.equation() {
            links.push((one.index(), other.index()));
        } else {
            literal.for_each_variable(&mut note);
        }
    }
    if !links.is_empty() {
        let mut classes = UnionFind::new(count);
        links.into_iter().for_each(|(one, other)| _ = classes.union(one, other));
        let roots = classes.into_labeling();
        for (variable, &root) in roots.iter().enumerate().filter(|(at, root)| at != *root) {
            let own = std::mem::take(&mut columns[variable]);
            columns[root].extend(own);
            is_used[root] |= is_used[variable];
        }
        columns = roots.iter().map(|&root| columns[root].clone()).collect();
        is_used = roots.iter().map(|&root| is_used[root]).collect();
    }
    columns.iter_mut().zip(is_used).filter(|each| each.1).for_each(|each| each.0.clear());
    columns
}

fn arguments(atom: &Atom) -> impl Iterator<Item = (&Term, ColumnRef)> {
    let column = |index| ColumnRef { relation: atom.relation, index };
    atom.arguments.iter().enumerate().map(move |(index, term)| (term, column(index)))
}
