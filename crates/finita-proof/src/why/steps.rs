//! Chooses the rules that a proof may apply.

use finita_analysis::functional::add_variable;
use finita_ir::{Function, Literal, Program, Role, Rule, Term};

use super::plan::Plan;
use crate::rules::counts;

/// Those of the `candidates` that the goal of `plan` rests on, or the matches of its aggregates.
pub(super) fn steps(plan: &Plan, candidates: Vec<Rule>) -> Vec<Rule> {
    let (program, goal) = (&plan.settling, plan.goal);
    let rules = candidates.iter().filter(|rule| !rule.body.is_empty()).map(with_settled_counters);
    let mut steps = Vec::from_iter(rules.filter(|rule| is_step(program, rule)));
    let mut premises = vec![Vec::new(); program.schema.relations().len()];
    for rule in &steps {
        let listed = rule.body.iter().filter_map(|literal| plan.listed(rule, literal));
        let atoms =
            rule.body.iter().chain(listed.flat_map(|it| &it.body)).filter_map(Literal::positive);
        let atoms = atoms.chain(rule.as_every().map(|[.., member]| member));
        premises[rule.head.relation.index()].extend(atoms.map(|atom| atom.relation));
    }
    let (mut is_reached, mut pending) = (vec![false; premises.len()], vec![goal]);
    while let Some(relation) = pending.pop() {
        is_reached[relation.index()] = true;
        pending.append(&mut premises[relation.index()]);
    }
    steps.retain(|rule| is_reached[rule.head.relation.index()]);
    steps
}

/// `rule` with a variable for each counter in its head, which the settled row gives its value.
fn with_settled_counters(rule: &Rule) -> Rule {
    let mut result = rule.clone();
    for (at, term) in rule.head.arguments.iter().enumerate() {
        if matches!(term, Term::Call(Function::Counter, ..)) {
            let kind = term.kind(&rule.variables).expect("a call has a kind");
            result.head.arguments[at] = Term::Variable(add_variable(&mut result, kind));
        }
    }
    result
}

/// Whether `rule` gives the same rows whenever it is applied.
fn is_step(program: &Program, rule: &Rule) -> bool {
    let joins = !program.schema[rule.head.relation].policy.lattices.is_empty();
    let derives = rule.role == Role::Derives || rule.role == Role::Closes && !joins;
    derives && !counts(rule)
}
