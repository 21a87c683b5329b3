//! Comparisons of an open time, or of its ticks and fields.

use finita_ir::{Comparator, Function, Kind, Term, TimeFunction, VariableId};

use super::affine::{Affine, ZERO};
use super::edit::replace;
use super::read::Clock;
use super::{Test, View, mentions};

impl View {
    /// Whether its value never falls as the time moves on. That of any other view repeats.
    pub fn rises(&self) -> bool {
        self.functions.last().and_then(|last| last.field()).is_none()
            || self.functions.last() == Some(&TimeFunction::Field(0))
    }

    fn of(mut term: &Term, variable: VariableId) -> Option<View> {
        use TimeFunction::*;
        let mut functions = Vec::new();
        while let Term::Call(
            Function::Time(
                function @ (Ticks | Earliest | Latest | Field(_) | Knows(_) | Name(1..)),
            ),
            _,
            operands,
        ) = term
        {
            functions.insert(0, *function);
            term = &operands[0];
        }
        let (_, shift) = Affine::exactly(term, &[variable])?.into_shift()?;
        Some(View { shift, functions })
    }
}

/// `left comparator right` as a test of one view of the time `variable`, or of how many ticks apart
/// two of them are.
pub(super) fn test(
    variable: VariableId,
    (comparator, kind): (Comparator, Kind),
    left: &Term,
    right: &Term,
) -> Option<Test> {
    // Each view is a number of its own, which no rule has.
    let stand_in = |index: usize| VariableId::new(u32::MAX as usize - index);
    let (mut views, mut sides) = (Vec::new(), [left.clone(), right.clone()]);
    for side in &mut sides {
        replace(side, &mut |term| {
            let view = View::of(term, variable)?;
            views.extend((!views.contains(&view)).then(|| view.clone()));
            Some(Term::Variable(stand_in(views.iter().position(|each| *each == view)?)))
        });
    }
    let ([left, right], open) = (sides, Vec::from_iter((0..views.len()).map(stand_in)));
    let are_ticks = views.iter().all(|view| view.functions.last() == Some(&TimeFunction::Ticks));
    let is_alone = views.len() == 1 && !mentions(&right, &open);
    let (unit, modulus, word, value) = (None, None, Vec::new(), right.clone());
    let plain =
        Test { variable, factor: 1, offset: ZERO, unit, modulus, word, views, comparator, value };
    if kind != Kind::Number {
        let is_ordered =
            kind != Kind::Symbol || matches!(comparator, Comparator::Equal | Comparator::NotEqual);
        return (is_alone && is_ordered && left.variable().is_some()).then_some(plain);
    } else if let Some(Clock { offset, unit, modulus }) = Clock::of(&left, &open) {
        return (is_alone && are_ticks).then_some(Test { offset, unit, modulus, ..plain });
    }
    let (left, right) = (Affine::exactly(&left, &open)?, Affine::exactly(&right, &open)?);
    let factors = open.iter().map(|&each| left.factor(each).checked_sub(right.factor(each)));
    let factor = match factors.collect::<Option<Vec<_>>>()?[..] {
        [factor] => factor,
        [factor, other] if are_ticks && factor.checked_neg() == Some(other) => factor,
        _ => return None,
    };
    (factor != 0).then_some(Test { factor, offset: left.rest, value: right.rest, ..plain })
}
