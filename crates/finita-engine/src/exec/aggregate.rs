//! Aggregates: the body runs once for each choice of parameters that this thread has not seen.

use finita_ir::{Aggregator, Float, Kind, unknown_variant};
use rustc_hash::FxHashSet;
use smallvec::SmallVec;

use super::batch::Batch;
use super::{At, Flow, Machine, Report, Share, Sink};
use crate::clause::{Arg, GoalId, Var};
use crate::error::{Cause, Fault};
use crate::plan::{Fold, Output, Plan};
use crate::storage::Numbering;
use crate::value::{FIRST_RESERVED, Word, float_word, word_float};
use crate::{Cell, Interner};

/// The most results that are remembered for one aggregate.
const REMEMBERED: usize = 1 << 17;
/// Stands for the result of an aggregate that has none.
const NO_RESULT: Cell = FIRST_RESERVED;

type Key = SmallVec<[Cell; 4]>;

/// The results of one aggregate, by its parameters.
pub(super) struct Memo {
    places: Numbering,
    results: Vec<Cell>,
    /// The goals that met an undefined operation on the way to any of the results.
    suspects: Vec<GoalId>,
}

/// The running result for each choice of parameters.
pub(super) struct Totals {
    counts: Vec<i128>,
    /// The sum of the integers so far, or the word of the least or greatest value.
    values: Vec<i128>,
    /// Floats with their row and weight. They are added last and in order, since order matters.
    floats: Vec<(usize, Float, i128)>,
    /// The members of sets, after their row.
    members: Vec<(Cell, Cell)>,
    seen: FxHashSet<Key>,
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
        let mut totals = Totals {
            counts: vec![0; rows],
            values: vec![0; rows],
            floats: Vec::new(),
            members: Vec::new(),
            seen: FxHashSet::default(),
        };
        let invalid_pattern = self.report.invalid_pattern.take();
        let mut report = Report {
            suspects: std::mem::take(&mut memo.suspects),
            invalid_pattern,
            ..Report::default()
        };
        let (scratch, sink) = (&mut *self.scratch, Sink::Totals(&mut totals));
        Machine { context, plan, scratch, report: &mut report, sink, buffers: Vec::new() }
            .start(parameters, Share::WHOLE)?;

        totals.make_sets(fold, context.interner);
        for result in totals.finish(fold, context.wrap) {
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

impl Totals {
    pub(super) fn add(&mut self, fold: &Fold, at: At<'_>, batch: &Batch, interner: &Interner) {
        if let (Aggregator::Set, Some((value, _))) = (fold.aggregator, fold.value) {
            let rows = batch.column(fold.row).iter().enumerate();
            return self.members.extend(rows.map(|(index, &row)| (row, batch.get(value, index))));
        }
        let weights: SmallVec<[_; 2]> =
            fold.weights.iter().map(|&var| (at.sets_of(var), batch.column(var))).collect();
        for (index, &row) in batch.column(fold.row).iter().enumerate() {
            if let Some(locals) = &fold.distinct
                && !self.seen.insert(
                    locals.iter().map(|&var| batch.column(var)[index]).chain([row]).collect(),
                )
            {
                continue;
            }
            let sizes = weights.iter().map(|(sets, ids)| sets.get(ids[index]).len() as i128);
            let (row, weight) = (row as usize, sizes.fold(1, i128::saturating_mul));
            let is_first = self.counts[row] == 0;
            self.counts[row] = self.counts[row].saturating_add(weight);
            let Some((value, kind)) = fold.value else { continue };
            let (word, total) =
                (interner.number_of(batch.get(value, index)), &mut self.values[row]);
            match fold.aggregator {
                Aggregator::Count | Aggregator::Set | Aggregator::Every => {}
                Aggregator::Min | Aggregator::Max => {
                    let is_less = || interner.order(kind, word, *total as Word).is_lt();
                    if is_first || is_less() == (fold.aggregator == Aggregator::Min) {
                        *total = word.into();
                    }
                }
                Aggregator::Sum if kind != Kind::Float => {
                    *total = total.wrapping_add(weight.wrapping_mul(word.into()));
                }
                Aggregator::Sum | Aggregator::Mean => {
                    self.floats.push((row, as_float(kind, word), weight))
                }
                other => unknown_variant(&other),
            }
        }
    }

    /// Makes the set of its members the value of each row, if sets are wanted.
    fn make_sets(&mut self, fold: &Fold, interner: &Interner) {
        let (Aggregator::Set, Some((_, kind))) = (fold.aggregator, fold.value) else { return };
        self.values.fill(interner.set(kind, &mut []).into());
        self.members.sort_unstable_by_key(|&(row, _)| row);
        let mut cells = Vec::new();
        for group in self.members.chunk_by(|a, b| a.0 == b.0) {
            cells.clear();
            cells.extend(group.iter().map(|&(_, member)| member));
            self.values[group[0].0 as usize] = interner.set(kind, &mut cells).into();
        }
    }

    /// For each row its result if it has one, or else the total that overflowed.
    fn finish(
        mut self,
        fold: &Fold,
        wrap: bool,
    ) -> impl Iterator<Item = Result<Option<Word>, i128>> {
        self.floats.sort_unstable();
        let mut sums = vec![0.0; self.counts.len()];
        for (row, float, weight) in self.floats {
            (0..weight).for_each(|_| sums[row] += float.get());
        }
        let kind = fold.value.map_or(Kind::Number, |(_, kind)| kind);
        let integer = move |total: i128| match Word::try_from(total) {
            Err(_) if !wrap && kind == Kind::Number => Err(total),
            _ => Ok(Some(total as Word)),
        };
        let rows = self.counts.into_iter().zip(self.values).zip(sums);
        rows.map(move |((count, value), sum)| match fold.aggregator {
            Aggregator::Count => integer(count),
            Aggregator::Sum if kind == Kind::Float => Ok(Some(float_word(sum))),
            Aggregator::Sum => integer(value),
            Aggregator::Min | Aggregator::Max => Ok((count > 0).then_some(value as Word)),
            Aggregator::Set => Ok(Some(value as Word)),
            Aggregator::Every => Ok((count == 0).then_some(0)),
            Aggregator::Mean => Ok((count > 0).then(|| float_word(sum / count as f64))),
            other => unknown_variant(&other),
        })
    }
}

fn as_float(kind: Kind, word: Word) -> Float {
    Float::new(match kind {
        Kind::Number => word as f64,
        Kind::Unsigned => word as u64 as f64,
        Kind::Float => word_float(word),
        Kind::Symbol | Kind::Term | Kind::Time(_) => unreachable!("only numbers are added"),
        other => unknown_variant(&other),
    })
}
