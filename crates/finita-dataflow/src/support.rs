//! What a dataflow cannot evaluate.
//!
//! It is all that depends on the order in which rows are derived, since a commit derives them in
//! another order than a fresh run does, and all that needs a finite description.

use finita_analysis::functional::growing_functionally;
use finita_analysis::{needed, prove_finite};
use finita_ir::{Function, Kind, Origin, Policy, Program, Role, Rule, Term};

use crate::Error;

/// Fails if an output of `program` needs such a thing.
pub(crate) fn check(program: &Program, is_cluster: bool) -> Result<(), Error> {
    let is_needed = needed(program);
    let rules = || program.rules.iter().filter(|rule| is_needed[rule.head.relation.index()]);
    let refuse = |feature, origin| Err(Error::Unsupported { feature, origin });
    for (relation, declared) in program.schema.relations().filter(|it| is_needed[it.0.index()]) {
        if let Some(feature) = selection(&declared.policy) {
            let own = rules().filter(|rule| rule.head.relation == relation);
            let rule = own.max_by_key(|rule| (rule.role == Role::Subsumes, !rule.body.is_empty()));
            return refuse(feature, rule.map_or(Origin { relation, rank: 0 }, |rule| rule.origin));
        }
    }
    if let Some(rule) = rules().find(|rule| is_cluster && shows_ids(rule)) {
        let merging = &program.merging;
        let equates = |it: &&Rule| {
            merging.keys.iter().chain(&merging.pairs).any(|&id| id == it.head.relation)
        };
        let replaces = merging.columns.iter().any(|it| it.0 == rule.head.relation);
        if let Some(equality) = rules().find(equates).filter(|_| replaces) {
            let feature =
                "an equality of values that are invented from unknown ones, on several processes";
            return refuse(feature, equality.origin);
        }
        return refuse("`ord` of a symbol or a term on several processes", rule.origin);
    }
    // A relation that is `.infinite` for the analyses has finitely many rows in a run.
    let mut finite = program.clone();
    finite.infinite.clear();
    let mut growing = growing_functionally(&finite, &prove_finite(&finite));
    program.merging.relations().for_each(|relation| growing[relation.index()] = None);
    let grows = |rule: &&Rule| growing[rule.head.relation.index()].is_some();
    match rules().filter(grows).max_by_key(|rule| !rule.body.is_empty()) {
        Some(rule) => refuse("a recursion whose answer may be infinite", rule.origin),
        None => Ok(()),
    }
}

fn selection(policy: &Policy) -> Option<&'static str> {
    let features = [
        (!policy.choices.is_empty(), "`choice-domain`"),
        (policy.is_subsumed, "subsumption"),
        (!policy.lattices.is_empty(), "a lattice"),
        (policy.size_limit.is_some(), "`.limitsize`"),
        (policy.counters > 0, "`autoinc()`"),
        (policy.counts_rounds, "`recursive_iteration_cnt()`"),
        (policy.is_selective(), "a relation that keeps only some of its rows"),
    ];
    features.into_iter().find_map(|(is_used, name)| is_used.then_some(name))
}

/// Whether `rule` can tell which cell a symbol or a term has, which differs between processes.
fn shows_ids(rule: &Rule) -> bool {
    let mut found = false;
    let mut visit = |term: &Term| {
        term.walk(&mut |term| {
            found |= matches!(
                term,
                Term::Call(Function::Ordinal, Kind::Symbol | Kind::Term, _)
                    | Term::Call(Function::Reinterpret(Kind::Symbol), ..)
            )
        })
    };
    rule.head.arguments.iter().for_each(&mut visit);
    rule.for_each_literal(&mut |literal| literal.for_each_term(&mut visit));
    found
}
