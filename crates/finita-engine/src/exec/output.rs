//! The operators that turn rows back into groups: the end of a pipeline, and regrouping within it.

use super::batch::Batch;
use super::join::Groups;
use super::{At, Flow, Halt, Machine, Scratch, Share, Sink};
use crate::clause::{Arg, Var};
use crate::plan::{Gathered, Op, Output};
use crate::prefetch::AHEAD;
use crate::storage::{Mode, Outbox, Sharding};

/// A regrouping step passes on what it holds at this many groups, so that they stay in the cache,
/// or once this many cells went in, which bounds its memory.
const HELD_GROUPS: usize = 16 << 10;
const HELD_CELLS: usize = 1 << 19;

impl Machine<'_> {
    pub(super) fn output(&mut self, at: At<'_>, batch: &Batch) -> Flow {
        match (&self.plan.output, &mut self.sink) {
            (Output::Tuples { key, value }, Sink::Tuples(outbox)) => {
                let emitted =
                    self.scratch.emit(at, batch, key.iter().copied(), *value, outbox) as u64;
                self.report.emitted += emitted;
                match self.context.max_tuples {
                    Some(limit) => self.scratch.check_size(outbox, emitted, limit),
                    None => Ok(()),
                }
            }
            (Output::Fold(fold), Sink::Totals(totals)) => {
                totals.add(fold, at, batch, self.context.interner);
                Ok(())
            }
            _ => Ok(()),
        }
    }

    pub(super) fn regroup(
        &mut self,
        at: At<'_>,
        batch: &Batch,
        key: &[Var],
        var: Option<Gathered>,
    ) -> Flow {
        self.buffers.resize_with(self.plan.steps.len(), || None);
        let empty = || (Outbox::new(key.len(), Sharding::Whole), 0);
        let (outbox, cells) = self.buffers[at.step].get_or_insert_with(empty);
        let value = var.unwrap_or(Gathered::Cell(Arg::Const(0)));
        *cells += self.scratch.emit(at, batch, key.iter().map(|&var| Arg::Var(var)), value, outbox);
        if outbox.groups() >= HELD_GROUPS || *cells >= HELD_CELLS {
            self.release(at.step)
        } else {
            Ok(())
        }
    }

    /// Passes on what step `step` holds back, if anything.
    pub(super) fn release(&mut self, step: usize) -> Flow {
        let Some((mut outbox, _)) = self.buffers[step].take() else { return Ok(()) };
        let Op::Regroup { key, var } = &self.plan.steps[step].op else {
            unreachable!("only regrouping holds rows back")
        };
        let binds: Vec<_> = key.iter().copied().enumerate().collect();
        let table = outbox.settle(Mode::Serial, &mut self.scratch.space);
        let mut unit = Batch::default();
        unit.len = 1;
        let groups = Groups { table, binds: &binds, set: var.and_then(Gathered::var) };
        self.scan(At { step, sets: None, share: Share::WHOLE }, &unit, groups, None)
    }
}

impl Scratch {
    /// Adds this share of the rows to `outbox`, and returns how many tuples they stand for.
    fn emit(
        &mut self,
        at: At<'_>,
        batch: &Batch,
        key: impl ExactSizeIterator<Item = Arg>,
        value: Gathered,
        outbox: &mut Outbox,
    ) -> usize {
        let width = key.len();
        self.load_keys(batch, key);
        let emitted = match width {
            1 => self.emit_rows(at, batch, 1, value, outbox),
            2 => self.emit_rows(at, batch, 2, value, outbox),
            _ => self.emit_rows(at, batch, width, value, outbox),
        };
        outbox.balance();
        emitted
    }

    #[inline(always)]
    fn emit_rows(
        &mut self,
        at: At<'_>,
        batch: &Batch,
        width: usize,
        value: Gathered,
        outbox: &mut Outbox,
    ) -> usize {
        let (keys, hashes, space) = (&self.keys[..], &self.hashes[..], &mut self.space);
        let key = |row: usize| &keys[row * width..][..width];
        let place = |outbox: &mut Outbox, row: usize| {
            if let Some(&ahead) = hashes.get(row + AHEAD) {
                outbox.prefetch(ahead, key(row + AHEAD));
            }
            outbox.place(hashes[row], key(row))
        };
        match value {
            Gathered::Cell(arg) => {
                let rows = at.share.of(batch.len);
                for row in rows.clone() {
                    let place = place(outbox, row);
                    outbox.add_one(place, batch.get(arg, row), space);
                }
                rows.len()
            }
            Gathered::Set(var) => {
                let (sets, mut emitted) = (at.sets_of(var), 0);
                let mut pieces = self.arenas.pop().unwrap_or_default();
                for (row, &id) in batch.column(var).iter().enumerate() {
                    if let Some(set) = at.share.turned(row).piece(sets.get(id), &mut pieces) {
                        let place = place(outbox, row);
                        outbox.add(place, set, space);
                        emitted += set.len();
                    }
                }
                self.arenas.push(pieces);
                emitted
            }
        }
    }

    /// Halts if `outbox` has more than `limit` tuples. Counting is put off until it could, and
    /// until enough has been emitted to pay for it.
    fn check_size(&mut self, outbox: &mut Outbox, emitted: u64, limit: u64) -> Flow {
        self.uncounted += emitted;
        if self.uncounted <= limit.saturating_sub(self.counted).max(self.counted) {
            return Ok(());
        }
        self.counted = outbox.settle(Mode::Serial, &mut self.space).tuples() as u64;
        self.uncounted = 0;
        if self.counted > limit { Err(Halt::TupleLimit) } else { Ok(()) }
    }
}
