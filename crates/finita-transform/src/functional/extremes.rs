//! Spells out the tests of intervals that have alternatives, so that each part is functional.

use finita_ir::{Comparator, Function, Kind, Literal, Rule, Term, TimeFunction};

/// A rule that would become more than this many is left as it is.
const MOST_RULES: usize = 256;

/// `p(t) :- q(t), max(a, ticks(t)) > 0.` becomes a rule with `a > 0` and one with `ticks(t) > 0`.
pub fn split_extremes(rule: Rule) -> Vec<Rule> {
    let (mut pending, mut done) = (vec![rule.clone()], Vec::new());
    while let Some(mut next) = pending.pop() {
        let found =
            next.body.iter().enumerate().find_map(|(at, literal)| Some((at, parts(literal)?)));
        match found {
            _ if pending.len() + done.len() > MOST_RULES => return vec![rule],
            None => done.push(next),
            Some((at, (parts, true))) => {
                next.body.splice(at..=at, parts);
                pending.push(next);
            }
            Some((at, (parts, false))) => pending.extend(parts.into_iter().map(|part| {
                next.body[at] = part;
                next.clone()
            })),
        }
    }
    done
}

/// The comparison of each operand of a `min` or `max` of ticks, and whether all of those must hold.
fn parts(literal: &Literal) -> Option<(Vec<Literal>, bool)> {
    let Literal::Compare { comparator, kind: kind @ Kind::Number, left, right } = literal else {
        return None;
    };
    let sides = [(*comparator, left, right), (comparator.flipped(), right, left)];
    sides.into_iter().find_map(|(comparator, extreme, other)| {
        let Term::Call(function @ (Function::Min | Function::Max), _, operands) = extreme else {
            return None;
        };
        let is_below = matches!(comparator, Comparator::Less | Comparator::LessOrEqual);
        let is_order =
            is_below || matches!(comparator, Comparator::Greater | Comparator::GreaterOrEqual);
        let part = |operand: &Term| Literal::Compare {
            comparator,
            kind: *kind,
            left: operand.clone(),
            right: other.clone(),
        };
        (is_order && (has_ticks(extreme) || has_ticks(other))).then(|| {
            (operands.iter().map(part).collect(), is_below == (*function == Function::Max))
        })
    })
}

fn has_ticks(term: &Term) -> bool {
    matches!(term, Term::Call(Function::Time(TimeFunction::Ticks), ..))
        || term.arguments().iter().any(has_ticks)
}
