//! Makes a closure that joins with itself linear.
//!
//! `p(x, z) :- p(x, y), p(y, z).` finds each pair once for every point between its ends. If the
//! other rules of `p` derive `steps` in its place, `p(x, y) :- steps(x, y).` and
//! `p(x, z) :- p(x, y), steps(y, z).` give the same pairs, each once for every last step.

use finita_analysis::{dependencies, strata};
use finita_ir::{Atom, Literal, Program, Rule, Term};

use crate::shelter::is_plain;

/// `program` with a relation `NAME steps` for each such closure, if it has any. That takes the rows
/// of the relation's inputs.
pub fn linearise_closures(program: &Program) -> Option<Program> {
    let closing =
        program.rules.iter().enumerate().filter_map(|(at, rule)| Some((at, second_half(rule)?)));
    let mut closing = Vec::from_iter(closing);
    let is_free = (!closing.is_empty()).then(|| is_plain(program))?;
    let edges = Vec::from_iter(program.rules.iter().flat_map(dependencies));
    let strata = strata(is_free.len(), &edges).strata;
    // Steps that depend on the closure would arrive over many rounds, and might be most of it.
    closing.retain(|&(at, _)| {
        let relation = program.rules[at].head.relation;
        let loops = edges.iter().filter(|edge| edge.head == relation && edge.body == relation);
        let is_alone = strata.iter().any(|stratum| stratum.relations == [relation]);
        is_free[relation.index()] && is_alone && loops.count() == 1
    });
    closing.first()?;
    let mut result = program.clone();
    for (at, half) in closing {
        let closure = program.rules[at].head.relation;
        let name = format!("{} steps", program.schema[closure].name);
        let steps = result.schema.add_relation(name, program.schema[closure].columns.clone());
        let heads = result.rules.iter_mut().map(|rule| &mut rule.head.relation);
        let inputs = result.inputs.iter_mut().map(|input| &mut input.relation);
        heads.chain(inputs).filter(|it| **it == closure).for_each(|it| *it = steps);

        let rule = &mut result.rules[at];
        rule.head.relation = closure;
        let step = |atom: &Atom| Literal::Positive(Atom { relation: steps, ..atom.clone() });
        rule.body[half] = step(rule.body[half].positive().expect("both halves are atoms"));
        let mut first = rule.clone();
        first.body = vec![step(&rule.head)];
        first.renumber();
        result.rules.push(first);
    }
    Some(result)
}

/// If `rule` only says that its relation is transitive in two of its columns, the position in the
/// body of the atom that has the head's later one.
fn second_half(rule: &Rule) -> Option<usize> {
    let [Literal::Positive(a), Literal::Positive(b)] = &rule.body[..] else { return None };
    let head = &rule.head;
    let is_general = |atom: &Atom| {
        let is_new = |(at, term): (usize, &Term)| {
            term.variable().is_some() && !atom.arguments[..at].contains(term)
        };
        atom.relation == head.relation && atom.arguments.iter().enumerate().all(is_new)
    };
    // The one column in which an atom differs from the head, and what it has there.
    let change = |atom: &Atom| {
        let mut columns =
            (0..head.arguments.len()).filter(|&at| atom.arguments[at] != head.arguments[at]);
        let column = columns.next().filter(|_| columns.next().is_none())?;
        Some((column, atom.arguments[column].clone()))
    };
    if ![head, a, b].into_iter().all(is_general) {
        return None;
    }
    let (a, b) = (change(a)?, change(b)?);
    (a.0 != b.0 && a.1 == b.1).then_some(usize::from(b.0 < a.0))
}
