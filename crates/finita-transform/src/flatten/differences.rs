//! Takes apart `!=` between terms whose function symbols are spelled out.
//!
//! `$f(a, b) != $f(c, d)` gives one rule with `a != c` and one with `b != d`, and `$f(a) != $g(b)`
//! always holds.

use finita_ir::{Comparator, Kind, Literal, Rule, Term, Value};

use super::shape::Shapes;

/// One rule may become this many.
const MOST_RULES: usize = 64;

/// The sides of `literal`, if it is a `!=` between terms that compute nothing.
pub(super) fn sides(literal: &Literal) -> Option<[&Term; 2]> {
    let Literal::Compare { comparator: Comparator::NotEqual, kind: Kind::Term, left, right } =
        literal
    else {
        return None;
    };
    (!left.has_call() && !right.has_call()).then_some([left, right])
}

/// Rules that together derive what `rule` does.
pub(super) fn take_apart(rule: Rule, shapes: &Shapes) -> Vec<Rule> {
    let mut rules = vec![rule];
    for at in (0..rules[0].body.len()).rev() {
        let Some([left, right]) = rules.first().and_then(|rule| sides(&rule.body[at])) else {
            continue;
        };
        let mut tests = Vec::new();
        if differences(left, right, Kind::Term, shapes, &mut tests).is_none() {
            rules.iter_mut().for_each(|rule| _ = rule.body.remove(at));
        } else if rules.len() * tests.len() <= MOST_RULES {
            let with = |rule: &Rule, test: &Literal| {
                let mut rule = rule.clone();
                rule.body[at] = test.clone();
                rule
            };
            rules =
                rules.iter().flat_map(|rule| tests.iter().map(|test| with(rule, test))).collect();
        }
    }
    rules
}

/// Adds a test for each place where the two may differ, unless they always do.
fn differences(
    left: &Term,
    right: &Term,
    kind: Kind,
    shapes: &Shapes,
    tests: &mut Vec<Literal>,
) -> Option<()> {
    if let (Some((id, a)), Some((other, b))) = (shapes.split(left), shapes.split(right)) {
        (id == other).then_some(())?;
        let kinds = || shapes.types[id].fields.iter().map(|field| shapes.types[field.ty].kind);
        // A NaN differs from itself, but a term that holds one does not.
        if kinds().all(|kind| kind != Kind::Float) {
            return a
                .iter()
                .zip(b)
                .zip(kinds())
                .try_for_each(|((a, b), kind)| differences(a, b, kind, shapes, tests));
        }
    }
    let is_nil_and_built =
        |one: &Term, other| *one == Term::Constant(Value::Nil) && shapes.split(other).is_some();
    (!is_nil_and_built(left, right) && !is_nil_and_built(right, left)).then_some(())?;
    let (comparator, left, right) = (Comparator::NotEqual, left.clone(), right.clone());
    tests.extend((left != right).then_some(Literal::Compare { comparator, kind, left, right }));
    Some(())
}
