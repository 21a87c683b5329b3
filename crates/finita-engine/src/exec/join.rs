//! The operators that read a relation.

use super::batch::{Batch, Fan, Sets};
use super::{At, Flow, Machine, Share};
use crate::Cell;
use crate::clause::{Arg, Var};
use crate::plan::{Keep, Lookup};
use crate::prefetch::AHEAD;
use crate::storage::{Mode, Table};

/// A table with more groups than this does not stay in a core's cache.
const CACHED_GROUPS: usize = 16 << 10;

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
        let Some(index) = &lookup.index else { return self.scan(at, batch, groups) };
        let index = layout.index(index, Mode::Serial);
        let (found, mut spare) = (self.find_all(index, batch, &lookup.key), self.scratch.cells());
        let flow = self.with_fan(|machine, fan| {
            for (row, &entry) in found.iter().enumerate() {
                let mut ids = index.set(entry).as_slice(&mut spare);
                while !ids.is_empty() {
                    ids = fan.extend(row, ids);
                    if fan.is_full() {
                        machine.flush_groups(at, batch, fan, groups)?;
                    }
                }
            }
            machine.flush_groups(at, batch, fan, groups)
        });
        self.scratch.cells.extend([spare, found]);
        flow
    }

    /// Pairs each row with every group.
    pub(super) fn scan(&mut self, at: At<'_>, batch: &Batch, groups: Groups<'_>) -> Flow {
        let divides = groups.table.groups() >= at.share.parts;
        let (at, share) = if divides { (at.whole(), at.share) } else { (at, Share::WHOLE) };
        self.with_fan(|machine, fan| {
            for row in 0..batch.len {
                groups.table.share(share.part, share.parts).try_for_each(|id| {
                    fan.push(row, id);
                    if fan.is_full() {
                        machine.flush_groups(at, batch, fan, groups)
                    } else {
                        Ok(())
                    }
                })?;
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
