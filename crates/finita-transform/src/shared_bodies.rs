//! Joins a long body once for all the heads that it has.
//!
//! `called(m), calls(s, m) :- BODY.` is two rules, which become `matches(s, m) :- BODY.`,
//! `called(m) :- matches(s, m).` and `calls(s, m) :- matches(s, m).` One head must have all the
//! variables of the others, so that the new relation is no larger than that head's.

use std::collections::BTreeSet;

use finita_ir::{Atom, Column, Literal, Program, Rule, Term, VariableId};
use indexmap::IndexMap;

use crate::shelter::is_plain;

/// Fewer atoms are about as quick to join again as their matches are to store.
const FEWEST_ATOMS: usize = 3;

/// `program` with a relation `NAME matches N` for each such body, if it has any.
pub fn share_bodies(program: &Program) -> Option<Program> {
    let mut alike = IndexMap::<_, Vec<usize>>::new();
    for (at, rule) in program.rules.iter().enumerate() {
        if rule.body.iter().filter_map(Literal::positive).count() >= FEWEST_ATOMS
            && let Some(rule) = by_body(rule)
        {
            alike.entry(rule.body).or_default().push(at);
        }
    }
    alike.retain(|_, rules| rules.len() > 1);
    let is_free = alike.first().map(|_| is_plain(program))?;
    let mut result = program.clone();
    for members in alike.into_values() {
        let free =
            members.into_iter().filter(|&at| is_free[program.rules[at].head.relation.index()]);
        let mut rules =
            Vec::from_iter(free.filter_map(|at| Some((at, by_body(&program.rules[at])?))));
        rules.sort_by_key(|(_, rule)| std::cmp::Reverse(variables(rule).len()));
        while let Some((_, widest)) = rules.first().cloned() {
            let covered = Vec::from_iter(
                rules.extract_if(.., |it| variables(&it.1).is_subset(&variables(&widest))),
            );
            if covered.len() > 1 {
                share(&mut result, widest, covered);
            }
        }
    }
    (result.rules.len() > program.rules.len()).then_some(result)
}

/// Gives the body of `widest` a head of its own, which the `covered` rules then read.
fn share(program: &mut Program, mut widest: Rule, covered: Vec<(usize, Rule)>) {
    let head = &program.schema[widest.head.relation];
    let (mut arguments, mut columns) = (Vec::<Term>::new(), Vec::<Column>::new());
    for (term, column) in widest.head.arguments.iter().zip(&head.columns) {
        if term.variable().is_some() && !arguments.contains(term) {
            arguments.push(term.clone());
            columns.push(column.clone());
        }
    }
    let name = format!("{} matches {}", head.name, covered[0].0);
    widest.head = Atom { relation: program.schema.add_relation(name, columns), arguments };
    for (at, mut rule) in covered {
        rule.body = vec![Literal::Positive(widest.head.clone())];
        rule.renumber();
        program.rules[at] = rule;
    }
    program.rules.push(widest);
}

/// `rule` with its variables numbered from the body on, if its head has only those and constants.
fn by_body(rule: &Rule) -> Option<Rule> {
    let is_simple = |term: &Term| matches!(term, Term::Variable(_) | Term::Constant(_));
    // What the head names decides which variables an aggregate shares.
    let has_aggregate = rule.body.iter().any(|literal| matches!(literal, Literal::Aggregate(_)));
    if has_aggregate || !rule.head.arguments.iter().all(is_simple) {
        return None;
    }
    let (mut rule, mut order) = (rule.clone(), indexmap::IndexSet::new());
    rule.body.iter().for_each(|literal| literal.for_each_variable(&mut |it| _ = order.insert(it)));
    rule.variables = order.iter().map(|it| rule.variables[it.index()].clone()).collect();
    rule.substitute(&mut |it| {
        order.get_index_of(&it).map(|at| Term::Variable(VariableId::new(at)))
    });
    Some(rule)
}

fn variables(rule: &Rule) -> BTreeSet<VariableId> {
    rule.head.arguments.iter().filter_map(Term::variable).collect()
}
