//! Leaves normal form for the shapes that people write.

use finita_ir::{Formula, Junction};

use super::{and, negated, open, or, take};

/// `forall y: !r(x, y) | (forall z: !r(y, z) | r(x, z))` becomes
/// `forall y, z: r(x, y) & r(y, z) -> r(x, z)`.
pub(crate) fn present(formula: Formula) -> Formula {
    match formula {
        Formula::Quantified(quantifier, ..) => {
            let (mut bound, parts) = open(quantifier, formula);
            let body = present(quantifier.junction().dual().of(parts));
            let order = body.free_variables();
            bound.sort_by_key(|variable| order.iter().position(|each| each == variable));
            quantifier.over(bound, body)
        }
        Formula::Junction(Junction::Or, parts) => implication(parts),
        Formula::Iff(sides)
            if sides.iter().map(leaning).sum::<isize>() < 0
                && sides.iter().all(|it| leaning(it) <= 0) =>
        {
            Formula::Iff(Box::new(sides.map(|side| present(negated(side)))))
        }
        mut other => {
            other.parts_mut().iter_mut().for_each(|part| *part = present(take(part)));
            other
        }
    }
}

fn implication(parts: Vec<Formula>) -> Formula {
    let differs =
        |part: &Formula| matches!(part, Formula::Not(inner) if inner.equation().is_some());
    let has_negation = parts.iter().any(|part| leaning(part) < 0);
    let has_conclusion = parts.iter().any(|part| leaning(part) >= 0 && !differs(part));
    let is_premise =
        |part: &Formula| leaning(part) < 0 || differs(part) && has_conclusion && has_negation;
    let (premise, conclusion): (Vec<_>, Vec<_>) = parts.into_iter().partition(is_premise);
    let premise = and(premise.into_iter().map(|part| present(negated(part))));
    let conclusion = or(conclusion.into_iter().map(present));
    match (premise.as_truth(), conclusion.as_truth()) {
        (Some(true), _) => conclusion,
        (_, Some(false)) => Formula::Not(Box::new(premise)),
        _ => Formula::Implies(Box::new([premise, conclusion])),
    }
}

/// By how many a formula's plain atoms outnumber its negated ones. `!=` is as easy to read as `=`.
fn leaning(formula: &Formula) -> isize {
    match formula {
        _ if formula.equation().is_some() => 0,
        Formula::Not(part) => -leaning(part),
        Formula::Junction(..) | Formula::Quantified(..) => {
            let signs = Vec::from_iter(formula.parts().iter().map(leaning));
            let sum: isize = signs.iter().sum();
            // `forall y: a -> b` reads no better as the negation of `exists y: a & !b`.
            if signs.iter().any(|&sign| sign > 0) { sum.max(1) } else { sum }
        }
        _ => 1,
    }
}
