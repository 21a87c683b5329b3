//! The instants that pass a comparison.

use finita_engine::{Cell, Interner};
use finita_ir::{Comparator, unknown_variant};
use num_integer::Integer;

use crate::instances::{Slot, Test};
use crate::instants::{Builder, FUTURE, Fill, Instant, Instants, LONGEST_PERIOD, PAST, Run, moved};
use crate::meter::Halt;

/// `(factor * t + offset) / unit % modulus comparator value`, with neither divisor zero.
pub(super) struct Comparison {
    pub(super) factor: Instant,
    pub(super) offset: Instant,
    pub(super) unit: Instant,
    pub(super) modulus: Option<Instant>,
    pub(super) comparator: Comparator,
    pub(super) value: Instant,
}

impl Comparison {
    /// What `test` is in the instance that has this `row`.
    pub(super) fn of(test: &Test, row: &[Cell], interner: &Interner) -> Self {
        let number = |slot: Slot| Instant::from(interner.number_of(slot.get(row)));
        Comparison {
            factor: test.factor.into(),
            offset: number(test.offset),
            unit: test.unit.map_or(1, number),
            modulus: test.modulus.map(number),
            comparator: test.comparator,
            value: number(test.value),
        }
    }

    /// Undoes the operations from the outside in. Division rounds towards zero, so the remainder
    /// has one pattern before zero and another after it.
    pub(super) fn instants(&self) -> Result<Instants, Halt> {
        let is_reversed = self.unit < 0 || self.factor < 0;
        let (unit, factor) = (self.unit.abs(), self.factor.abs());
        let mut allowed = self.allowed();
        if is_reversed {
            allowed =
                allowed.into_iter().rev().map(|run| (moved(-run.1, 1), moved(-run.0, 1))).collect();
        }
        let least_dividend = |quotient: Instant| match quotient {
            PAST | FUTURE => quotient,
            1.. => quotient.saturating_mul(unit).min(LONGEST_PERIOD),
            _ => (quotient - 1).saturating_mul(unit).max(-LONGEST_PERIOD) + 1,
        };
        let sums = allowed.into_iter().map(|run| (least_dividend(run.0), least_dividend(run.1)));

        let Some(modulus) = self.modulus else {
            let offset = self.offset * self.factor.signum();
            let least = |sum: Instant| match sum {
                PAST | FUTURE => sum,
                _ => Integer::div_ceil(&(sum - offset), &factor),
            };
            return Ok(Instants::from_runs(sums.map(|run| (least(run.0), least(run.1))).collect()));
        };
        let period =
            Some(modulus.abs() * unit).filter(|&each| each < LONGEST_PERIOD).ok_or(Halt::Limit)?;
        let from = |start: Instant| {
            let window = sums.clone().map(|run| (run.0.max(start), run.1.min(start + period)));
            Fill::repeating(window, period)
        };
        let mut builder = Builder::default();
        builder.fill(PAST, 0, &from(1 - period));
        builder.fill(0, FUTURE, &from(0));
        Ok(builder.finish().shifted(-self.offset))
    }

    /// The values of the left side that pass.
    fn allowed(&self) -> Vec<Run> {
        let (value, next) = (self.value, self.value + 1);
        match self.comparator {
            Comparator::Equal => vec![(value, next)],
            Comparator::NotEqual => vec![(PAST, value), (next, FUTURE)],
            Comparator::Less => vec![(PAST, value)],
            Comparator::LessOrEqual => vec![(PAST, next)],
            Comparator::Greater => vec![(next, FUTURE)],
            Comparator::GreaterOrEqual => vec![(value, FUTURE)],
            other => unknown_variant(&other),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_comparison_holds_just_where_arithmetic_says() {
        use Comparator::*;
        let rng = &mut fastrand::Rng::with_seed(1);
        for _ in 0..3000 {
            let is_clock = rng.bool();
            let mut nonzero = |is_used: bool| rng.choice([-3, -1, 2, 5]).filter(|_| is_used);
            let (factor, unit) = (nonzero(!is_clock).unwrap_or(1), nonzero(is_clock).unwrap_or(1));
            let modulus = nonzero(is_clock).filter(|_| rng.bool());
            let comparators = [Equal, NotEqual, Less, LessOrEqual, Greater, GreaterOrEqual];
            let comparator = rng.choice(comparators).unwrap();
            let (offset, value) = (rng.i128(-9..9), rng.i128(-6..6));
            let set =
                Comparison { factor, offset, unit, modulus, comparator, value }.instants().unwrap();
            for t in -80..80 {
                let left = (factor * t + offset) / unit % modulus.unwrap_or(Instant::MAX);
                let all = [
                    left == value,
                    left != value,
                    left < value,
                    left <= value,
                    left > value,
                    left >= value,
                ];
                let holds = all[comparators.iter().position(|&each| each == comparator).unwrap()];
                assert_eq!(
                    set.contains(t),
                    holds,
                    "({factor} * {t} + {offset}) / {unit} % {modulus:?}"
                );
            }
        }
    }
}
