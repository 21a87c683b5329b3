//! Finds the atoms that ask an infinite relation for a far instant.

use finita_ir::{Atom, Comparator, Literal, RelationId, Rule, Term, Value};

use super::plan::Plan;
use crate::instance::instance;
use crate::words::ground;

/// A number below this is not worth a rule of its own.
const FAR: u64 = 10_000;
const MOST_INSTANCES: usize = 1000;

/// The rows that have these `values`, where there are any, and this `instant` in a `column`.
#[derive(PartialEq)]
pub(super) struct Target {
    pub(super) relation: RelationId,
    pub(super) values: Vec<Option<Value>>,
    pub(super) column: usize,
    pub(super) instant: i64,
    /// Whether a later instant will do too.
    pub(super) is_bound: bool,
}

/// Passes far instants down to the recursions. For `?- d(70000).` and `d(t) :- a(t), !b(t).` it
/// adds `d(70000) :- a(70000), !b(70000).`
pub(super) fn add_instances(plan: &Plan, rules: &mut Vec<Rule>) {
    let (written, mut next) = (rules.len(), 0);
    while next < rules.len().min(written + MOST_INSTANCES) {
        let rule = rules[next].clone();
        let mut found = Vec::new();
        if rule.as_every().is_none() && plan.is_endless(rule.head.relation) {
            found.extend(instance(&rule, None));
        }
        for target in targets(plan, &rule).into_iter().filter(|it| !it.is_bound) {
            let arguments =
                target.values.into_iter().map(|it| it.map_or(Term::Wildcard, Term::Constant));
            let atom = Atom { relation: target.relation, arguments: arguments.collect() };
            let own = rules[..written]
                .iter()
                .filter(|it| it.head.relation == atom.relation && it.as_every().is_none());
            if !plan.relations[atom.relation.index()].is_recursive {
                found.extend(own.filter_map(|own| instance(own, Some((&rule, &atom)))));
            }
        }
        for rule in found.into_iter().filter(|rule| !targets(plan, rule).is_empty()) {
            rules.extend((!rules.contains(&rule)).then_some(rule));
        }
        next += 1;
    }
}

pub(super) fn targets(plan: &Plan, rule: &Rule) -> Vec<Target> {
    let mut found = Vec::new();
    let atoms = rule.body.iter().filter_map(Literal::positive);
    for Atom { relation, arguments } in atoms.filter(|atom| plan.is_endless(atom.relation)) {
        for (column, term) in arguments.iter().enumerate() {
            let least = rule.body.iter().filter_map(|literal| lower_bound(literal, term)).max();
            let wanted = number(term).map(|it| (it, false)).or(least.map(|it| (it, true)));
            let Some((instant, is_bound)) = wanted.filter(|it| it.0.unsigned_abs() >= FAR) else {
                continue;
            };
            let values = arguments.iter().map(ground).collect();
            found.push(Target { relation: *relation, values, column, instant, is_bound });
        }
    }
    found
}

fn lower_bound(literal: &Literal, term: &Term) -> Option<i64> {
    let Literal::Compare { comparator, left, right, .. } = literal else { return None };
    match comparator {
        Comparator::Greater if left == term => number(right)?.checked_add(1),
        Comparator::GreaterOrEqual if left == term => number(right),
        Comparator::Less if right == term => number(left)?.checked_add(1),
        Comparator::LessOrEqual if right == term => number(left),
        _ => None,
    }
}

fn number(term: &Term) -> Option<i64> {
    if let Term::Constant(Value::Number(number)) = term { Some(*number) } else { None }
}
