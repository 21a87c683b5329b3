//! The order in which a reader would try the literals of a body.

use finita_analysis::Bindings;
use finita_ir::{Function, Literal, Rule, Term, Value};

/// The body of `rule` in groups, each of which is safe after those before it. A group has one literal,
/// unless several need each other.
///
/// The order is the written one. But an atom waits until something narrows it, and an operation that
/// may be undefined waits for whatever might guard it.
pub(super) fn order(rule: &Rule) -> Vec<Vec<Literal>> {
    let (mut rest, mut groups) = (rule.body.clone(), Vec::<Vec<Literal>>::new());
    while !rest.is_empty() {
        let so_far = groups.concat();
        let bound = Bindings::new(rule, &so_far);
        let is_ready = |&at: &usize| {
            Bindings::new(rule, &[&so_far[..], &rest[at..=at]].concat()).covers(rule, &rest[at])
        };
        let is_narrowed = |term: &Term| {
            crate::words::ground(term).is_some() || term.has_variable(&|it| bound.contains(it))
        };
        let is_loose = |at: usize| {
            let terms = rest[at].positive().map_or(&[][..], |atom| &atom.arguments);
            !terms.is_empty() && !terms.iter().any(is_narrowed)
        };
        let next =
            (0..rest.len()).filter(is_ready).min_by_key(|&at| (may_fail(&rest[at]), is_loose(at)));
        groups.push(
            next.map(|at| vec![rest.remove(at)]).unwrap_or_else(|| std::mem::take(&mut rest)),
        );
    }
    groups
}

/// A call on nothing but the goal's values may be one that no run makes.
fn may_fail(literal: &Literal) -> bool {
    use Function::*;
    let is_partial = |term: &Term| match (term, term.arguments()) {
        (Term::Call(Add | Subtract | Time(_), ..), _) => false,
        (Term::Call(..), _) if !term.has_variable(&|_| true) => true,
        (Term::Call(Divide | Remainder, ..), [_, divisor]) => {
            !matches!(divisor, Term::Constant(Value::Number(1..)))
        }
        (Term::Call(Power | ToNumber | ToUnsigned | ToFloat | User(..), ..), _) => true,
        _ => false,
    };
    let mut found = false;
    literal
        .walk(&mut |it| it.for_each_term(&mut |term| term.walk(&mut |it| found |= is_partial(it))));
    found
}
