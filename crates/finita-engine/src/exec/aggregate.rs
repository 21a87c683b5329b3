//! Aggregates: the body runs once for each choice of parameters that this thread has not seen.

use super::batch::Batch;
use super::totals::Totals;
use super::{At, Flow, Machine, Report, Share, Sink};
use crate::Cell;
use crate::clause::{Arg, GoalId, Var};
use crate::error::{Cause, Fault};
use crate::plan::{Fold, Output, Plan};
use crate::storage::Numbering;
use crate::value::FIRST_RESERVED;

/// The most results that are remembered for one aggregate.
const REMEMBERED: usize = 1 << 17;
/// Stands for the result of an aggregate that has none.
const NO_RESULT: Cell = FIRST_RESERVED;

/// The results of one aggregate, by its parameters.
pub(super) struct Memo {
    places: Numbering,
    results: Vec<Cell>,
    /// The goals that met an undefined operation on the way to any of the results.
    suspects: Vec<GoalId>,
}

impl Machine<'_> {
    pub(super) fn aggregate(
        &mut self,
        at: At<'_>,
        batch: &mut Batch,
        goal: GoalId,
        var: Var,
        parameters: &[Var],
        plan: &Plan,
    ) -> Flow {
        let Output::Fold(fold) = &plan.output else {
            unreachable!("an aggregate's pipeline folds")
        };
        // A remembered result would hide the operation that is to be described.
        let name = (self.context.clause, goal);
        let remembered =
            self.scratch.memos.remove(&name).filter(|_| self.context.suspect.is_none());
        let width = parameters.len();
        let mut memo =
            remembered.filter(|memo| memo.results.len() < REMEMBERED).unwrap_or_else(|| Memo {
                places: Numbering::in_order(width),
                results: Vec::new(),
                suspects: Vec::new(),
            });

        let (mut unseen, mut places) = (self.scratch.batch(plan.width), self.scratch.cells());
        let mut rows = self.scratch.cells();
        self.scratch.load_keys(batch, parameters.iter().map(|&var| Arg::Var(var)));
        let key = |row: usize| &self.scratch.keys[row * width..][..width];
        (0..batch.len).for_each(|row| memo.places.prefetch(key(row)));
        for row in 0..batch.len {
            let place = memo.places.add(key(row));
            rows.extend((place == memo.results.len() + rows.len()).then_some(row as Cell));
            places.push(place as Cell);
        }
        for &parameter in parameters {
            unseen
                .fill(parameter)
                .extend(rows.iter().map(|&row| batch.column(parameter)[row as usize]));
        }
        unseen.fill(fold.row).extend(0..rows.len() as Cell);
        unseen.len = rows.len();
        self.fold(goal, plan, fold, &mut unseen, &mut memo)?;

        batch.fill(var).extend(places.iter().map(|&place| memo.results[place as usize]));
        memo.suspects.iter().for_each(|&suspect| self.report.suspect(suspect));
        self.scratch.memos.insert(name, memo);
        self.scratch.batches.push(unseen);
        self.scratch.cells.extend([rows, places]);
        self.retain(at, batch, [var], |batch, row| batch.column(var)[row] != NO_RESULT);
        self.next(at, batch, None)
    }

    /// Appends the result for each row of `parameters` to `memo`.
    fn fold(
        &mut self,
        goal: GoalId,
        plan: &Plan,
        fold: &Fold,
        parameters: &mut Batch,
        memo: &mut Memo,
    ) -> Flow {
        let (context, rows) = (self.context, parameters.len);
        let mut totals = Totals::new(fold.aggregator, fold.value.map(|value| value.1), rows);
        let invalid_pattern = self.report.invalid_pattern.take();
        let mut report = Report {
            suspects: std::mem::take(&mut memo.suspects),
            invalid_pattern,
            ..Report::default()
        };
        let (scratch, sink) = (&mut *self.scratch, Sink::Totals(&mut totals));
        Machine { context, plan, scratch, report: &mut report, sink, buffers: Vec::new() }
            .start(parameters, Share::WHOLE)?;

        for result in totals.finish(context.interner, context.wrap) {
            if let Err(total) = result {
                report.suspect(goal);
                if context.suspect == Some(goal) {
                    self.report.describe(Fault(Cause::SumOverflow(total)));
                }
            }
            memo.results.push(
                result.ok().flatten().map_or(NO_RESULT, |word| context.interner.number(word)),
            );
        }
        (memo.suspects, self.report.invalid_pattern) = (report.suspects, report.invalid_pattern);
        Ok(())
    }
}
