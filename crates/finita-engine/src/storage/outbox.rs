//! Where one thread puts the tuples that it derives.

use super::shard::{Shard, hash_key};
use super::table::SPLIT_GROUPS;
use super::{Mode, Sharding, Table};
use crate::Cell;
use crate::set::{View, Workspace};

/// A table that can only be added to, repeats included, until it is settled.
pub(crate) struct Outbox {
    table: Table,
    /// How the table is split once it is large.
    large: Sharding,
}

/// A group of an [`Outbox`], valid until it is next [`balance`](Outbox::balance)d.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    shard: usize,
    group: usize,
}

impl Outbox {
    /// An outbox for keys of `width` cells, which is sharded as `large` once it has many groups.
    pub(crate) fn new(width: usize, large: Sharding) -> Self {
        Outbox { table: Table::new(width, Sharding::Whole), large }
    }

    /// As [`new`](Self::new), but in the memory of a table that has served its turn.
    pub(crate) fn reusing(mut table: Table, large: Sharding) -> Self {
        if table.sharding() != Sharding::Whole {
            return Outbox::new(table.width(), large);
        }
        table.shards[0].clear();
        Outbox { table, large }
    }

    /// One table with the tuples of all `outboxes`, if there are any.
    pub(crate) fn combine(
        outboxes: impl Iterator<Item = Outbox>,
        mode: Mode,
        space: &mut Workspace,
    ) -> Option<Table> {
        let mut combined: Option<Table> = None;
        for mut outbox in outboxes {
            outbox.settle(mode, space);
            match &mut combined {
                Some(table) => table.merge(outbox.table, mode, space),
                None => combined = Some(outbox.table),
            }
        }
        combined
    }

    /// The tuples so far. More can be added afterwards.
    pub(crate) fn settle(&mut self, mode: Mode, space: &mut Workspace) -> &Table {
        self.table.for_each_shard(mode, space, Shard::settle);
        &self.table
    }

    pub(crate) fn groups(&self) -> usize {
        self.table.groups()
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, hash: u64, key: &[Cell]) {
        self.table.prefetch(hash, key);
    }

    /// The group with `key`, to which something must then be added.
    #[inline(always)]
    pub(crate) fn place(&mut self, hash: u64, key: &[Cell]) -> Place {
        let shard = self.table.sharding().shard(hash, key);
        Place { shard, group: self.table.shards[shard].entry(hash, key) }
    }

    #[inline(always)]
    pub(crate) fn add_one(&mut self, place: Place, cell: Cell, space: &mut Workspace) {
        self.table.shards[place.shard].pile_one(place.group, cell, space);
    }

    /// Adds a set that is not empty.
    #[inline(always)]
    pub(crate) fn add(&mut self, place: Place, set: View<'_>, space: &mut Workspace) {
        self.table.shards[place.shard].pile(place.group, set, space);
    }

    /// Adds one tuple.
    pub(crate) fn push(&mut self, key: &[Cell], cell: Cell, space: &mut Workspace) {
        let place = self.place(hash_key(key), key);
        self.add_one(place, cell, space);
        self.balance();
    }

    /// Splits the table if it has become large.
    #[inline(always)]
    pub(crate) fn balance(&mut self) {
        if self.table.sharding() != self.large && self.table.shards[0].groups() > SPLIT_GROUPS {
            self.table.reshard(self.large);
        }
    }
}
