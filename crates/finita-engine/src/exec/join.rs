//! The operators that read a relation.

use super::batch::{Batch, Fan, Sets};
use super::{At, BATCH, Flow, Machine, Share, Sink};
use crate::Cell;
use crate::clause::{Arg, Var};
use crate::plan::{Keep, Lookup, Op, Step};
use crate::prefetch::AHEAD;
use crate::set::LANES;
use crate::storage::{GroupId, Mode, Table};

/// A table with more groups than this does not stay in a core's cache.
const CACHED_GROUPS: usize = 16 << 10;
/// The planner is told of a join that gives this many rows for each.
const SWELLING: usize = 4;
/// Sorting groups costs next to nothing beside following sets of this size.
const LARGE_SET: usize = 64;

/// A table whose groups become rows, and the variables that take their parts.
#[derive(Clone, Copy)]
pub(super) struct Groups<'t> {
    pub(super) table: &'t Table,
    pub(super) binds: &'t [(usize, Var)],
    pub(super) set: Option<Var>,
}

impl Machine<'_> {
    pub(super) fn join(
        &mut self,
        at: At<'_>,
        batch: &Batch,
        lookup: &Lookup,
        binds: &[(usize, Var)],
        set: Option<Var>,
    ) -> Flow {
        let layout = self.layout(lookup.access);
        let groups = Groups { table: layout.table(), binds, set };
        let Some(index) = &lookup.index else {
            let order = self.is_worth_ordering(at, groups).then(|| layout.order());
            return self.scan(at, batch, groups, order);
        };
        let index = layout.index(index, Mode::Serial);
        let (found, mut spare) = (self.find_all(index, batch, &lookup.key), self.scratch.cells());
        let mut made = 0;
        let flow = self.with_fan(|machine, fan| {
            for (row, &entry) in found.iter().enumerate() {
                let mut ids = index.set(entry).as_slice(&mut spare);
                made += ids.len();
                while !ids.is_empty() {
                    ids = fan.extend(row, ids);
                    if fan.is_full() {
                        machine.flush_groups(at, batch, fan, groups)?;
                    }
                }
            }
            machine.flush_groups(at, batch, fan, groups)
        });
        if made >= BATCH.max(SWELLING * batch.len) && matches!(self.sink, Sink::Tuples(_)) {
            self.report.swellings.push((at.step, [batch.len, made].map(|rows| rows as u64)));
        }
        self.scratch.cells.extend([spare, found]);
        flow
    }

    /// Whether a later step follows edges from the sets of `groups`, and would have enough to do
    /// to gain from having like sets side by side.
    fn is_worth_ordering(&self, at: At<'_>, groups: Groups<'_>) -> bool {
        let Groups { table, set, .. } = groups;
        let gains = |step: &Step| {
            let is_large = || table.tuples() >= LARGE_SET * table.groups();
            matches!(step.op, Op::Reach { .. })
                || matches!(step.op, Op::Image { over, .. } if Some(over) == set && is_large())
        };
        table.groups() > LANES && self.plan.steps[at.step..].iter().any(gains)
    }

    /// Pairs each row with every group, in this `order` if there is one.
    pub(super) fn scan(
        &mut self,
        at: At<'_>,
        batch: &Batch,
        groups: Groups<'_>,
        order: Option<&[GroupId]>,
    ) -> Flow {
        let divides = groups.table.groups() >= at.share.parts;
        let (at, share) = if divides { (at.whole(), at.share) } else { (at, Share::WHOLE) };
        self.with_fan(|machine, fan| {
            for row in 0..batch.len {
                let mut visit = |id| {
                    fan.push(row, id);
                    if fan.is_full() {
                        machine.flush_groups(at, batch, fan, groups)
                    } else {
                        Ok(())
                    }
                };
                match order {
                    Some(ids) => ids[share.of(ids.len())].iter().try_for_each(|&id| visit(id))?,
                    None => groups.table.share(share.part, share.parts).try_for_each(visit)?,
                }
            }
            machine.flush_groups(at, batch, fan, groups)
        })
    }

    pub(super) fn probe(
        &mut self,
        at: At<'_>,
        batch: &mut Batch,
        lookup: &Lookup,
        set: Option<Var>,
        keep: Keep,
    ) -> Flow {
        let layout = self.layout(lookup.access);
        let table = layout.table();
        if lookup.key.is_empty() && !lookup.is_whole {
            let passes = (table.tuples() > 0) == (keep == Keep::Found);
            return if passes { self.next(at, batch, None) } else { Ok(()) };
        }
        let searched =
            lookup.index.as_ref().map_or(table, |index| layout.index(index, Mode::Serial));
        let mut found = self.find_all(searched, batch, &lookup.key);
        if let Some(set) = set {
            batch.fill(set).extend_from_slice(&found);
        }
        if keep != Keep::All {
            self.retain(at, batch, set, |_, row| {
                (found[row] == Table::MISSING) == (keep == Keep::Missing)
            });
        }
        found.clear();
        self.scratch.cells.push(found);
        self.next(at, batch, set.map(|set| (set, Sets::Table(table))))
    }

    /// For each row, the group of `table` with its `key`.
    pub(super) fn find_all(&mut self, table: &Table, batch: &Batch, key: &[Arg]) -> Vec<Cell> {
        let mut found = self.scratch.cells();
        self.scratch.load_keys(batch, key.iter().copied());
        let (keys, hashes) = (&self.scratch.keys[..], &self.scratch.hashes[..]);
        // With the width a constant, comparing keys needs no loop.
        match key.len() {
            0 => found.resize(batch.len, table.find(0, &[])),
            1 => find_each(table, keys, 1, hashes, &mut found),
            2 => find_each(table, keys, 2, hashes, &mut found),
            width => find_each(table, keys, width, hashes, &mut found),
        }
        found
    }

    fn flush_groups(
        &mut self,
        at: At<'_>,
        source: &Batch,
        fan: &mut Fan,
        groups: Groups<'_>,
    ) -> Flow {
        for &(position, var) in groups.binds {
            fan.batch.fill(var).extend(fan.cells.iter().map(|&id| groups.table.key(id)[position]));
        }
        fan.gather(source, self.carry(at), groups.set);
        self.next(at, &mut fan.batch, groups.set.map(|set| (set, Sets::Table(groups.table))))
    }
}

#[inline(always)]
fn find_each(table: &Table, keys: &[Cell], width: usize, hashes: &[u64], found: &mut Vec<Cell>) {
    let key = |row: usize| &keys[row * width..][..width];
    if hashes.len() < AHEAD || table.groups() <= CACHED_GROUPS {
        return found.extend((0..hashes.len()).map(|row| table.find(hashes[row], key(row))));
    }
    found.extend(hashes.iter().enumerate().map(|(row, &hash)| {
        if let Some(&ahead) = hashes.get(row + 2 * AHEAD) {
            table.prefetch(ahead, key(row + 2 * AHEAD));
            table.prefetch_group(hashes[row + AHEAD], key(row + AHEAD));
        }
        table.find(hash, key(row))
    }));
}
