//! Which relations the rules alone do not determine.

use finita_ir::{Function, Program};

use crate::{dependencies, strata};

/// For each relation, whether its stratum has one that [is selective](finita_ir::Policy::is_selective).
/// Its rows then depend on the rounds of that stratum, so its rules must stay as they are.
pub fn selective_strata(program: &Program) -> Vec<bool> {
    let mut found = vec![false; program.schema.relations().len()];
    if program.schema.has_selective() {
        let edges: Vec<_> = program.rules.iter().flat_map(dependencies).collect();
        for members in strata(found.len(), &edges).strata.into_iter().map(|it| it.relations) {
            if members.iter().any(|&member| program.schema[member].policy.is_selective()) {
                members.iter().for_each(|member| found[member.index()] = true);
            }
        }
    }
    found
}

/// For each relation, whether it rests on a selective one or on a user's functor. What its rules
/// could derive is then only a bound, which can prove a property but not refute one.
pub fn approximated(program: &Program) -> Vec<bool> {
    let relations = program.schema.relations();
    let mut found = vec![false; relations.len()];
    let mut pending: Vec<_> =
        relations.filter(|(_, it)| it.policy.is_selective()).map(|(id, _)| id).collect();
    if program.schema.types.functors().len() > 0 {
        let rules =
            program.rules.iter().filter(|rule| rule.calls(|it| matches!(it, Function::User(..))));
        pending.extend(rules.map(|rule| rule.head.relation));
    }
    if pending.is_empty() {
        return found;
    }
    let mut readers = vec![Vec::new(); found.len()];
    program
        .rules
        .iter()
        .flat_map(dependencies)
        .for_each(|it| readers[it.body.index()].push(it.head));
    while let Some(relation) = pending.pop() {
        found[relation.index()] = true;
        pending.append(&mut readers[relation.index()]);
    }
    found
}
