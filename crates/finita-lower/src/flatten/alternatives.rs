//! Disjunctive normal form.

use super::{ALTERNATIVE_LIMIT, TERM_LIMIT};
use crate::surface::{Formula, Literal};

#[derive(Clone, Copy)]
pub(super) struct Conjunct<'c> {
    pub(super) literal: &'c Literal,
    pub(super) negated: bool,
}

type Alternatives<'c> = Vec<Vec<Conjunct<'c>>>;

/// `a, !(b, c)` becomes `a, !b` or `a, !c`. There is no result beyond the limits.
pub(super) fn alternatives(formula: &Formula) -> Option<Alternatives<'_>> {
    let mut found = vec![Vec::new()];
    conjoin(&mut found, formula, false, &mut { TERM_LIMIT })?;
    Some(found)
}

/// Adds `formula` to each of `prefixes`. Every literal that is stored is paid for from `budget`.
fn conjoin<'c>(
    prefixes: &mut Alternatives<'c>,
    formula: &'c Formula,
    negated: bool,
    budget: &mut usize,
) -> Option<()> {
    match (formula, negated) {
        (Formula::Not(operand), _) => conjoin(prefixes, operand, !negated, budget)?,
        (Formula::Literal(literal), _) => {
            *budget = budget.checked_sub(prefixes.len())?;
            prefixes.iter_mut().for_each(|prefix| prefix.push(Conjunct { literal, negated }));
        }
        (Formula::And(parts), false) | (Formula::Or(parts), true) => {
            for part in parts {
                conjoin(prefixes, part, negated, budget)?;
            }
        }
        (Formula::Or(parts), false) | (Formula::And(parts), true) => {
            let shared = std::mem::take(prefixes);
            for part in parts {
                *budget = budget.checked_sub(shared.iter().map(Vec::len).sum())?;
                let mut extended = shared.clone();
                conjoin(&mut extended, part, negated, budget)?;
                prefixes.append(&mut extended);
                (prefixes.len() <= ALTERNATIVE_LIMIT).then_some(())?;
            }
        }
    }
    Some(())
}
