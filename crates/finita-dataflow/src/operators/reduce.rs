//! What each [`Reducer`] makes of the rows of one key.

use std::sync::Arc;

use finita_engine::Calculator;
use finita_time::Interval;

use super::steps::describe;
use crate::plan::Reducer;
use crate::row::{Diff, Row};
use crate::shared::Shared;

pub(super) struct Reduction {
    reducer: Reducer,
    shared: Arc<Shared>,
    calculator: Calculator,
}

impl Reduction {
    pub(super) fn new(reducer: Reducer, shared: &Arc<Shared>) -> Self {
        Reduction { reducer, shared: shared.clone(), calculator: shared.calculator() }
    }

    /// Both kinds take rows of two cells.
    pub(super) fn apply(&self, rows: &[(&Row, Diff)], output: &mut Vec<(Row, Diff)>) {
        let interner = &*self.shared.interner;
        let pairs = rows.iter().map(|(row, count)| (row.cells(2)[0], row.cells(2)[1], *count));
        match self.reducer {
            Reducer::Fold { aggregator, kind, gives_faults } => {
                let matches = pairs.filter(|it| it.0 == 1).map(|(_, value, count)| (value, count));
                let cell = match self.calculator.fold(aggregator, kind, matches) {
                    Ok(total) => total.filter(|_| !gives_faults),
                    Err(fault) => gives_faults.then(|| describe(&fault, interner)),
                };
                output.extend(cell.map(|cell| (Row::of(&[cell]), 1)));
            }
            Reducer::Coalesce(kind) => {
                let calendar = interner.calendar(kind).expect("a period holds times");
                let interval =
                    |(from, to, _)| Interval::new(interner.time_of(from), interner.time_of(to));
                let mut intervals =
                    Vec::from_iter(pairs.map(interval).filter(|&it| !calendar.is_backward(it)));
                calendar.coalesce(&mut intervals);
                let row = |it: Interval| Row::of(&[it.from, it.to].map(|end| interner.time(end)));
                output.extend(intervals.into_iter().map(|it| (row(it), 1)));
            }
        }
    }
}
