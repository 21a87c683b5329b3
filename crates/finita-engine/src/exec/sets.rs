//! The operators on variables that hold sets.

use super::batch::{Batch, Sets};
use super::{At, Flow, Machine, Share};
use crate::clause::{Arg, Var};
use crate::set::{Arena, Union, View};

/// Computed sets are passed on once they take this many bytes, while they are still in the cache.
const ARENA_BYTES: usize = 64 << 10;

impl Machine<'_> {
    pub(super) fn expand(&mut self, at: At<'_>, batch: &Batch, set: Var) -> Flow {
        let (sets, mut spare) = (at.sets_of(set), self.scratch.cells());
        // A few cells are better shared out after they have been joined with something.
        let cells = || batch.column(set).iter().map(|&id| sets.get(id).len()).sum::<usize>();
        let divides = at.share != Share::WHOLE && cells() >= at.share.parts;
        let (at, share) = if divides { (at.whole(), at.share) } else { (at, Share::WHOLE) };
        let flow = self.with_fan(|machine, fan| {
            for (row, &id) in batch.column(set).iter().enumerate() {
                let mut cells = sets.get(id).as_slice(&mut spare);
                if divides {
                    cells = &cells[share.turned(row).of(cells.len())];
                }
                while !cells.is_empty() {
                    cells = fan.extend(row, cells);
                    if fan.is_full() {
                        machine.flush(at, batch, fan, set)?;
                    }
                }
            }
            machine.flush(at, batch, fan, set)
        });
        self.scratch.cells.push(spare);
        flow
    }

    pub(super) fn member(
        &mut self,
        at: At<'_>,
        batch: &mut Batch,
        set: Var,
        value: Arg,
        wanted: bool,
    ) -> Flow {
        let sets = at.sets_of(set);
        let mut last = (batch.column(set)[0], sets.get(batch.column(set)[0]));
        self.retain(at, batch, None, |batch, row| {
            let id = batch.column(set)[row];
            if id != last.0 {
                last = (id, sets.get(id));
            }
            last.1.contains(batch.get(value, row)) == wanted
        });
        self.next(at, batch, None)
    }

    /// Replaces each set of `set` by `operation` of it and that of `other`.
    pub(super) fn combine(
        &mut self,
        at: At<'_>,
        batch: &Batch,
        set: Var,
        other: Var,
        operation: impl Fn(&mut Arena, View<'_>, View<'_>) -> Option<u32>,
    ) -> Flow {
        let (others, ids) = (at.sets_of(other), batch.column(other));
        self.map_sets(at, batch, set, set, |row, cells, arena, _| {
            operation(arena, cells, others.get(ids[row]))
        })
    }

    /// Puts in `result` what `map` makes of each row's set of `source`, and drops rows without one.
    ///
    /// The map must distribute over union, so that shares can take a piece of the set each.
    #[inline(always)]
    pub(super) fn map_sets(
        &mut self,
        at: At<'_>,
        batch: &Batch,
        source: Var,
        result: Var,
        mut map: impl FnMut(usize, View<'_>, &mut Arena, &mut Union) -> Option<u32>,
    ) -> Flow {
        let (sets, share) = (at.sets_of(source), at.share);
        let mut arena = self.scratch.arenas.pop().unwrap_or_default();
        arena.clear();
        let flow = self.with_fan(|machine, fan| {
            for (row, &id) in batch.column(source).iter().enumerate() {
                let space = &mut machine.scratch.space;
                let whole = sets.get(id);
                machine.report.work += (whole.len() / 4 / share.parts) as u64;
                if let Some(cells) = share.turned(row).piece(whole, &mut space.arena)
                    && let Some(set) = map(row, cells, &mut arena, &mut space.union)
                {
                    fan.push(row, set);
                }
                if arena.bytes() > ARENA_BYTES || row + 1 == batch.len {
                    fan.gather(batch, machine.carry(at), Some(result));
                    machine.next(
                        at.whole(),
                        &mut fan.batch,
                        Some((result, Sets::Arena(&arena))),
                    )?;
                    arena.clear();
                }
            }
            Ok(())
        });
        self.scratch.arenas.push(arena);
        flow
    }
}

impl Share {
    /// The share to take of row `row`, so that small sets do not all fall to one share.
    #[inline(always)]
    pub(super) fn turned(self, row: usize) -> Share {
        if self == Share::WHOLE {
            self
        } else {
            Share { part: (self.part + row) % self.parts, ..self }
        }
    }

    /// This share of `set`, unless that is empty.
    #[inline(always)]
    pub(super) fn piece<'s>(self, set: View<'s>, arena: &'s mut Arena) -> Option<View<'s>> {
        if self == Share::WHOLE {
            return Some(set);
        }
        arena.clear();
        arena.piece(set, self.part, self.parts).map(|piece| arena.get(piece))
    }
}
