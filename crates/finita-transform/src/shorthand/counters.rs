//! Makes each counter a function of the match that it counts.
//!
//! `id(autoinc(), x) :- p(x, y).` becomes `n(x, y, autoinc()) :- p(x, y).` and
//! `id(c, x) :- n(x, y, c).`, where a policy numbers the rows of `n`. So the numbers have no gaps,
//! and do not depend on plans or threads.

use finita_analysis::functional::{add_variable, replace_in_rule};
use finita_analysis::{Bindings, dependencies, strata};
use finita_ir::{Atom, Function, Kind, Literal, Program, Rule, Schema, Term, VariableId};

use super::{Obstacle, Refusal, all_variables, name_wildcards};
use crate::functional::add_helper;

pub(super) fn identify_matches(program: &mut Program) -> Result<(), Vec<Refusal>> {
    let counts = |rule: &Rule| rule.calls(|it| matches!(it, Function::Counter | Function::Round));
    if !program.rules.iter().any(counts) {
        return Ok(());
    }
    refuse_recursive(program)?;
    let mut rules = Vec::new();
    for (serial, mut rule) in (0..).zip(std::mem::take(&mut program.rules)) {
        if counts(&rule) {
            rules.extend(number(&mut program.schema, &mut rule, serial));
            identify_rounds(&mut program.schema, &mut rule, serial);
        }
        rules.push(rule);
    }
    program.rules = rules;
    Ok(())
}

fn refuse_recursive(program: &Program) -> Result<(), Vec<Refusal>> {
    let edges: Vec<_> = program.rules.iter().flat_map(dependencies).collect();
    let mut stratum_of = vec![0; program.schema.relations().len()];
    for (index, stratum) in strata(stratum_of.len(), &edges).strata.iter().enumerate() {
        stratum.relations.iter().for_each(|relation| stratum_of[relation.index()] = index);
    }
    let is_refused = |rule: &&Rule| {
        rule.calls(|function| function == Function::Counter)
            && dependencies(rule)
                .iter()
                .any(|it| stratum_of[it.head.index()] == stratum_of[it.body.index()])
    };
    let refusal = |rule: &Rule| Refusal {
        origin: rule.origin,
        relation: rule.head.relation,
        obstacle: Obstacle::RecursiveCounter,
    };
    let refusals: Vec<_> = program.rules.iter().filter(is_refused).map(refusal).collect();
    if refusals.is_empty() { Ok(()) } else { Err(refusals) }
}

/// Moves the literals of `rule` that need no `autoinc()` to the rule of a numbered relation.
fn number(schema: &mut Schema, rule: &mut Rule, serial: i64) -> Option<Rule> {
    let (first, mut counters) = (rule.variables.len(), Vec::new());
    replace_in_rule(rule, &mut |term| {
        matches!(term, Term::Call(Function::Counter, ..)).then(|| {
            counters.push(VariableId::new(first + counters.len()));
            Term::Variable(counters[counters.len() - 1])
        })
    });
    counters.first()?;
    counters.iter().for_each(|_| _ = add_variable(rule, Kind::Number));
    // As in Soufflé, an atom with nothing but wildcards only asks whether there is a row.
    name_rows(schema, rule, |atom| atom.arguments.iter().any(|it| *it != Term::Wildcard));
    let is_counted = |literal: &Literal| {
        let mut found = false;
        literal.for_each_variable(&mut |each| found |= counters.contains(&each));
        found
    };
    let mut body: Vec<_> = rule.body.iter().filter(|it| !is_counted(it)).cloned().collect();
    // A literal that has to wait for a counter takes with it those that wait for it in turn.
    let bindings = loop {
        let (bindings, before) = (Bindings::new(rule, &body), body.len());
        body.retain(|literal| bindings.covers(rule, literal));
        if body.len() == before {
            break bindings;
        }
    };
    let matched: Vec<_> = all_variables(rule).filter(|&each| bindings.contains(each)).collect();
    let atom = add_helper(schema, rule, &[&matched[..], &counters].concat());
    schema[atom.relation].policy.counters = counters.len();
    let mut head = atom.clone();
    for (argument, rank) in head.arguments[matched.len()..].iter_mut().zip(0..) {
        *argument = call(Function::Counter, &[serial, rank], &matched);
    }
    rule.body.retain(|literal| !body.contains(literal));
    rule.body.insert(0, Literal::Positive(atom));
    let mut numbered = Rule::new(head, body, rule.variables.clone(), rule.origin);
    numbered.renumber();
    rule.renumber();
    Some(numbered)
}

fn identify_rounds(schema: &mut Schema, rule: &mut Rule, serial: i64) {
    if !rule.calls(|function| function == Function::Round) {
        return;
    }
    schema[rule.head.relation].policy.counts_rounds = true;
    name_rows(schema, rule, |_| true);
    let atoms: Vec<_> = rule.body.iter().filter(|it| it.positive().is_some()).cloned().collect();
    let bindings = Bindings::new(rule, &atoms);
    let matched: Vec<_> = all_variables(rule).filter(|&each| bindings.contains(each)).collect();
    replace_in_rule(rule, &mut |term| {
        matches!(term, Term::Call(Function::Round, ..))
            .then(|| call(Function::Round, &[serial], &matched))
    });
}

/// Names the wildcards of the `wanted` positive atoms, so that variables tell their rows apart.
fn name_rows(schema: &Schema, rule: &mut Rule, wanted: fn(&Atom) -> bool) {
    let mut body = std::mem::take(&mut rule.body);
    for literal in &mut body {
        if let Literal::Positive(atom) = literal
            && wanted(atom)
        {
            for (argument, kind) in atom.arguments.iter_mut().zip(schema.kinds(atom.relation)) {
                name_wildcards(argument, kind, &schema.types, rule);
            }
        }
    }
    rule.body = body;
}

/// `site` tells this counter from all others of the program.
fn call(function: Function, site: &[i64], matched: &[VariableId]) -> Term {
    let site = site.iter().map(|&part| Term::Constant(part.into()));
    Term::Call(
        function,
        Kind::Number,
        site.chain(matched.iter().copied().map(Term::Variable)).collect(),
    )
}
