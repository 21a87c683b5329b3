//! Comparisons that run on a whole set.

use std::ops::RangeInclusive;

use finita_ir::{Comparator, Kind, unknown_variant};
use smallvec::SmallVec;

use super::batch::Batch;
use super::scalar::Undefined;
use super::{At, Flow, Machine};
use crate::Cell;
use crate::clause::Var;
use crate::plan::Bound;
use crate::set::View;
use crate::value::{FIRST_WIDE, Word};

impl Machine<'_> {
    pub(super) fn restrict(
        &mut self,
        at: At<'_>,
        batch: &Batch,
        set: Var,
        kind: Kind,
        bounds: &[Bound],
    ) -> Flow {
        let interner = self.context.interner;
        let mut undefined = Undefined { goal: None, rows: Vec::new() };
        let mut values = SmallVec::<[Vec<Word>; 2]>::new();
        for bound in bounds {
            undefined.goal = Some(bound.goal);
            values.push(self.evaluate(&bound.value, batch, &mut undefined));
        }
        let is_exclusion = |bound: &Bound| bound.comparator == Comparator::NotEqual;
        let is_slice = is_sliced(kind) && !bounds.iter().all(is_exclusion);
        let mut slices = self.scratch.arenas.pop().unwrap_or_default();

        let flow = self.map_sets(at, batch, set, set, |row, cells, arena, _| {
            let mut cells = Some(cells).filter(|_| undefined.rows.get(row) != Some(&true))?;
            let bounds_here = || {
                bounds.iter().zip(&values).map(|(bound, values)| (bound.comparator, values[row]))
            };
            if is_slice && cells.upper_bound() < FIRST_WIDE {
                let range = satisfying(kind, bounds_here())?;
                if !bounds.iter().any(is_exclusion) {
                    return arena.within(cells, range);
                }
                slices.clear();
                let slice = slices.within(cells, range)?;
                cells = slices.get(slice);
            } else if let ([bound], false) = (bounds, kind == Kind::Float)
                && is_exclusion(bound)
            {
                return arena.difference(cells, View::Sorted(&[interner.number(values[0][row])]));
            }
            arena.filter(cells, |cell| {
                let word = interner.number_of(cell);
                bounds_here()
                    .all(|(comparator, value)| interner.holds(comparator, kind, word, value))
            })
        });
        self.scratch.arenas.push(slices);
        self.scratch.words.extend(values);
        flow
    }

    pub(super) fn extreme(
        &mut self,
        at: At<'_>,
        batch: &mut Batch,
        set: Var,
        kind: Kind,
        comparator: Comparator,
    ) -> Flow {
        let (interner, sets) = (self.context.interner, at.sets_of(set));
        let holds = |comparator, a, b| {
            interner.holds(comparator, kind, interner.number_of(a), interner.number_of(b))
        };
        // A NaN passes no inequality, so it gives way to anything.
        let better = |best, cell| {
            let is_beaten =
                holds(comparator, cell, best) || holds(Comparator::NotEqual, best, best);
            if is_beaten { cell } else { best }
        };
        let (mut found, mut spare) = (self.scratch.cells(), self.scratch.cells());
        for same in batch.column(set).chunk_by(Cell::eq) {
            let cells = sets.get(same[0]);
            let best = match cells.ends().filter(|ends| is_sliced(kind) && ends[1] < FIRST_WIDE) {
                Some(ends) => ends[usize::from(comparator == Comparator::Greater)],
                None => {
                    let cells = cells.as_slice(&mut spare).iter().copied();
                    cells.reduce(better).expect("a row has no empty set")
                }
            };
            found.extend(std::iter::repeat_n(best, same.len()));
        }
        batch.swap(set, &mut found);
        self.scratch.cells.extend([spare, found]);
        self.next(at, batch, None)
    }
}

/// Whether the cells of `kind` that are their own values are in the order of those.
fn is_sliced(kind: Kind) -> bool {
    matches!(kind, Kind::Number | Kind::Unsigned | Kind::Time(_))
}

/// The range of the cells that are their own values and lie within `bounds`, leaving `!=` aside.
fn satisfying(
    kind: Kind,
    bounds: impl Iterator<Item = (Comparator, Word)>,
) -> Option<RangeInclusive<Cell>> {
    let (mut low, mut high) = (0, i128::from(FIRST_WIDE - 1));
    for (comparator, word) in bounds {
        let value: i128 = if kind == Kind::Unsigned { (word as u64).into() } else { word.into() };
        match comparator {
            Comparator::Equal => (low, high) = (low.max(value), high.min(value)),
            Comparator::NotEqual => {}
            Comparator::Less => high = high.min(value - 1),
            Comparator::LessOrEqual => high = high.min(value),
            Comparator::Greater => low = low.max(value + 1),
            Comparator::GreaterOrEqual => low = low.max(value),
            other => unknown_variant(&other),
        }
    }
    (low <= high).then_some(low as Cell..=high as Cell)
}
