//! Drops the atoms and rules that others imply, by homomorphisms between bodies.
//!
//! The search is NP-complete, so it has a budget. What it misses only stays in the program.

use finita_ir::{Atom, Literal, Rule, Term, VariableId};
use rustc_hash::FxHashMap;

/// The literals that may be tried against each other for the sake of one rule.
const STEPS: usize = 2_000;

/// `rule` without the atoms that its others imply, or nothing if it needs its own head.
///
/// `q(x) :- v(x, y), v(x, z), w(z).` becomes `q(x) :- v(x, z), w(z).`
pub(super) fn minimise(mut rule: Rule) -> Option<Rule> {
    let mut steps = STEPS;
    blank(&mut rule);
    for at in (0..rule.body.len()).rev() {
        let has_twin = |atom: &Atom| {
            let atoms = rule.body.iter().filter_map(Literal::positive);
            atoms.filter(|other| other.relation == atom.relation).nth(1).is_some()
        };
        if steps > 0 && rule.body[at].positive().is_some_and(has_twin) {
            let mut rest = Vec::from_iter(&rule.body);
            rest.remove(at);
            if implies(&rule, &tested(&rule), &rule.head, &rest, &mut steps) {
                rule.body.remove(at);
                blank(&mut rule);
            }
        }
    }
    rule.renumber();
    rule.body.iter().all(|literal| literal.positive() != Some(&rule.head)).then_some(rule)
}

/// Those of `rules`, which have one head relation, that derive something that no other does.
pub(super) fn drop_subsumed(mut rules: Vec<Rule>) -> Vec<Rule> {
    if rules.len() < 2 {
        return rules;
    }
    // A rule can subsume only those that read all its relations, so it is filed under its rarest.
    let read = |rule: &Rule| {
        let mut relations: Vec<_> =
            rule.body.iter().filter_map(|each| Some(each.positive()?.relation)).collect();
        relations.sort_unstable();
        relations.dedup();
        relations
    };
    let reads: Vec<_> = rules.iter().map(read).collect();
    let (mut counts, mut filed) = (FxHashMap::default(), FxHashMap::<_, Vec<_>>::default());
    reads.iter().flatten().for_each(|&relation| *counts.entry(relation).or_insert(0) += 1);
    for (index, relations) in reads.iter().enumerate() {
        let rarest = relations.iter().min_by_key(|relation| counts[*relation]);
        filed.entry(rarest).or_default().push(index);
    }

    let mut is_kept = vec![true; rules.len()];
    for (index, rule) in rules.iter().enumerate().rev() {
        let (body, mut steps) = (Vec::from_iter(&rule.body), STEPS);
        let keys = reads[index].iter().map(Some).chain([None]);
        let others = keys.filter_map(|key| filed.get(&key)).flatten().take(STEPS);
        let mut others = others.filter(|&&other| other != index && is_kept[other]);
        is_kept[index] =
            !others.any(|&other| implies(&rules[other], &[], &rule.head, &body, &mut steps));
    }
    let mut is_kept = is_kept.into_iter();
    rules.retain(|_| is_kept.next() == Some(true));
    rules
}

/// Turns the variables that occur only once, as an argument of a positive atom, into wildcards.
fn blank(rule: &mut Rule) {
    let mut uses = vec![0_usize; rule.variables.len()];
    let mut count = |variable: VariableId| uses[variable.index()] += 1;
    rule.head.arguments.iter().for_each(|term| term.for_each_variable(&mut count));
    rule.body.iter().for_each(|literal| literal.for_each_variable(&mut count));
    for literal in rule.body.iter_mut().filter(|literal| literal.positive().is_some()) {
        literal.substitute(&mut |variable| (uses[variable.index()] == 1).then_some(Term::Wildcard));
    }
}

/// The variables that something needs but does not bind, so that their atoms cannot just go.
fn tested(rule: &Rule) -> Vec<Term> {
    let mut variables = Vec::new();
    let mut note = |variable| variables.push(Term::Variable(variable));
    for literal in &rule.body {
        match literal.positive() {
            Some(atom) => (atom.arguments.iter().flat_map(Term::arguments))
                .for_each(|term| term.for_each_variable(&mut note)),
            None => literal.for_each_variable(&mut note),
        }
    }
    variables
}

/// Whether `general` was seen to derive `head` wherever `body` holds, with the `fixed` variables
/// standing for themselves.
fn implies(
    general: &Rule,
    fixed: &[Term],
    head: &Atom,
    body: &[&Literal],
    steps: &mut usize,
) -> bool {
    let mut mapping = Mapping { values: vec![None; general.variables.len()], trail: Vec::new() };
    mapping.all(fixed, fixed, false)
        && mapping.all(&general.head.arguments, &head.arguments, false)
        && mapping.cover(&general.body, body, steps)
}

/// The terms that the variables of the general rule stand for, so far.
struct Mapping<'a> {
    values: Vec<Option<&'a Term>>,
    trail: Vec<VariableId>,
}

impl<'a> Mapping<'a> {
    /// Whether the mapping can be extended to take each of `literals` to one of `targets`.
    fn cover(&mut self, literals: &[Literal], targets: &[&'a Literal], steps: &mut usize) -> bool {
        let Some((literal, rest)) = literals.split_first() else { return true };
        let mark = self.trail.len();
        for &target in targets {
            let Some(left) = steps.checked_sub(1) else { return false };
            *steps = left;
            if self.literal(literal, target) && self.cover(rest, targets, steps) {
                return true;
            }
            self.trail.drain(mark..).for_each(|variable| self.values[variable.index()] = None);
        }
        false
    }

    fn literal(&mut self, literal: &Literal, target: &'a Literal) -> bool {
        match (literal, target) {
            (Literal::Positive(one), Literal::Positive(other))
            | (Literal::Negative(one), Literal::Negative(other)) => {
                let is_positive = literal.positive().is_some();
                one.relation == other.relation
                    && self.all(&one.arguments, &other.arguments, is_positive)
            }
            (
                Literal::Compare { comparator, kind, left, right },
                Literal::Compare { comparator: other, kind: other_kind, left: a, right: b },
            ) => {
                (comparator, kind) == (other, other_kind)
                    && self.term(left, a, false)
                    && self.term(right, b, false)
            }
            _ => false,
        }
    }

    fn all(&mut self, terms: &[Term], targets: &'a [Term], is_positive: bool) -> bool {
        terms.len() == targets.len()
            && terms.iter().zip(targets).all(|(term, target)| self.term(term, target, is_positive))
    }

    /// A wildcard matches anything in a positive atom, and elsewhere only a wildcard.
    fn term(&mut self, term: &Term, target: &'a Term, is_positive: bool) -> bool {
        match (term, target) {
            (Term::Wildcard, _) if is_positive => true,
            (Term::Variable(variable), _) => match self.values[variable.index()] {
                Some(value) => value == target,
                None if target.has_wildcard() => false,
                None => {
                    self.values[variable.index()] = Some(target);
                    self.trail.push(*variable);
                    true
                }
            },
            (Term::Construct(one, terms), Term::Construct(other, targets)) => {
                one == other && self.all(terms, targets, is_positive)
            }
            (Term::Call(one, kind, terms), Term::Call(other, other_kind, targets)) => {
                (one, kind) == (other, other_kind) && self.all(terms, targets, false)
            }
            _ => term == target,
        }
    }
}
