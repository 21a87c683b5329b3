//! Checks `.plan`. The engine orders joins itself, so a plan has no other effect.

use finita_ir::{Literal, RelationId, Rule};
use rustc_hash::FxHashSet;

use crate::{Clause, Finding, Problem};

/// Checks that the plan of `clause` fits at least one of its `rules`, given which pairs of
/// relations are recursive with each other.
pub fn check_plan(
    clause: &Clause,
    rules: &[Rule],
    same_stratum: impl Fn(RelationId, RelationId) -> bool,
) -> Option<Finding> {
    let misfits = rules.iter().map(|rule| {
        let atoms = rule.body.iter().filter_map(|literal| match literal {
            Literal::Positive(atom) => Some(atom.relation),
            _ => None,
        });
        let versions = atoms.clone().filter(|atom| same_stratum(*atom, rule.head.relation)).count();
        misfit(clause, atoms.count(), versions)
    });
    misfits.collect::<Option<Vec<_>>>()?.into_iter().next()
}

fn misfit(clause: &Clause, atoms: usize, versions: usize) -> Option<Finding> {
    let mut seen = FxHashSet::default();
    clause.plan.iter().find_map(|order| {
        if order.version >= versions || !seen.insert(order.version) {
            return Some(Problem::PlanVersion(versions).at(order.site));
        }
        let mut sorted = order.atoms.clone();
        sorted.sort_unstable();
        sorted.into_iter().ne(1..=atoms).then(|| Problem::PlanOrder(atoms).at(order.site))
    })
}
