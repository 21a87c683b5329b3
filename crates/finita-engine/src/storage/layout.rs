//! A relation's tuples under one choice of set column, with the indexes on them.

use std::sync::OnceLock;

use smallvec::SmallVec;

use super::feed::Feed;
use super::lazy::Lazy;
use super::table::SPLIT_GROUPS;
use super::{Adjacency, Condensation, GroupId, Mode, Sharding, Table, hash_key};
use crate::Cell;
use crate::set::{View, Workspace};

/// Some columns of a relation, or some positions in a key, in ascending order.
pub(crate) type Columns = SmallVec<[usize; 4]>;

/// A table whose keys are a relation's columns in order, without its set column.
pub(crate) struct Layout {
    set_column: usize,
    table: Table,
    indexes: Lazy<IndexKey, Index>,
    extras: OnceLock<Box<Extras>>,
}

/// Other forms of the table, which any change discards.
#[derive(Default)]
struct Extras {
    adjacency: OnceLock<Option<Adjacency>>,
    condensation: OnceLock<Option<Condensation>>,
    order: OnceLock<Vec<GroupId>>,
}

/// Which index of a layout is meant.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct IndexKey {
    /// The positions in the layout's key that are looked up.
    pub(crate) positions: Columns,
    /// The position whose cells are found; with none, the ids of the groups are.
    pub(crate) projection: Option<usize>,
}

/// Maps part of a key to the groups that have it, or to another part. No set is copied.
struct Index {
    table: Table,
    /// How many groups of each shard are in it.
    seen: Vec<usize>,
}

impl Layout {
    pub(super) fn new(set_column: usize, table: Table) -> Self {
        Layout { set_column, table, indexes: Lazy::default(), extras: OnceLock::new() }
    }

    pub(crate) fn set_column(&self) -> usize {
        self.set_column
    }

    /// Where in the key `column` is, unless it is the set column.
    pub(crate) fn position(&self, column: usize) -> Option<usize> {
        (column != self.set_column).then(|| column - usize::from(column > self.set_column))
    }

    pub(crate) fn table(&self) -> &Table {
        &self.table
    }

    pub(super) fn into_table(self) -> Table {
        self.table
    }

    /// The table of an index, which is built if need be.
    pub(crate) fn index(&self, key: &IndexKey, mode: Mode) -> &Table {
        let build = || {
            let table = Table::new(key.positions.len(), Sharding::Whole);
            let mut index = Index { table, seen: vec![0; self.table.shards.len()] };
            index.catch_up(&self.table, key, mode, &mut Workspace::default());
            index
        };
        &self.indexes.get_or_build(key, self.table.groups(), build).table
    }

    pub(crate) fn has_index(&self, key: &IndexKey) -> bool {
        self.indexes.get(key).is_some()
    }

    /// The table as an array, if it suits one.
    pub(crate) fn adjacency(&self) -> Option<&Adjacency> {
        self.extras().adjacency.get_or_init(|| Adjacency::new(&self.table)).as_ref()
    }

    /// The table as a graph without cycles, if it suits one.
    pub(crate) fn condensation(&self) -> Option<&Condensation> {
        self.extras().condensation.get_or_init(|| Condensation::new(&self.table)).as_ref()
    }

    /// The groups by the least cell of their sets, which brings those that are alike together.
    pub(crate) fn order(&self) -> &[GroupId] {
        self.extras().order.get_or_init(|| {
            let least = |group| self.table.set(group).ends().map_or(0, |ends| u64::from(ends[0]));
            let mut ranked =
                Vec::from_iter(self.table.ids().map(|it| least(it) << 32 | u64::from(it)));
            ranked.sort_unstable();
            ranked.into_iter().map(|it| it as GroupId).collect()
        })
    }

    fn extras(&self) -> &Extras {
        self.extras.get_or_init(Box::default)
    }

    /// Adds the tuples of `delta`, and removes from it those that were known already.
    pub(super) fn absorb(&mut self, delta: &mut Table, mode: Mode, space: &mut Workspace) {
        let before = self.table.sharding();
        self.table.absorb(delta, mode, space);
        let is_large = before == Sharding::Whole && self.table.groups() > 64 * SPLIT_GROUPS;
        if mode == Mode::Parallel && is_large && self.table.sharding() == before {
            self.table.reshard(Sharding::ByKey);
        } else if delta.sharding() != Sharding::Whole && self.table.is_overfull() {
            self.table.reshard(Sharding::ByKey);
            delta.reshard(Sharding::ByKey);
        }
        self.extras.take();
        if self.table.sharding() != before {
            self.indexes = Lazy::default();
        }
        if self.indexes.is_unused() {
            return;
        }
        self.indexes.maintain(self.table.groups(), |key, index| {
            index.catch_up(&self.table, key, mode, space);
        });
    }

    /// Removes the tuples of `other`. A group that loses all of its own leaves the indexes, and
    /// its key gets a new group if it returns.
    pub(super) fn remove(&mut self, other: &Table, space: &mut Workspace) {
        self.extras.take();
        for (key, set) in other.ids().map(|group| (other.key(group), other.set(group))) {
            let group = self.table.find(hash_key(key), key);
            if !self.table.subtract(group, set, space) {
                continue;
            }
            self.table.retire(group);
            self.indexes.retain(|IndexKey { positions, projection }, index| {
                let part: SmallVec<[Cell; 8]> = positions.iter().map(|&at| key[at]).collect();
                let (entry, cell) = (
                    index.table.find(hash_key(&part), &part),
                    projection.map_or(group, |at| key[at]),
                );
                index.table.subtract(entry, View::Sorted(&[cell]), space);
                // Where a projection leaves out part of the key, other groups may share the entry.
                projection.is_none() || positions.len() + 1 == key.len()
            });
        }
    }

    /// The same tuples with `set_column` as their set column.
    pub(super) fn transposed(&self, set_column: usize, mode: Mode) -> Table {
        let (table, old) = (&self.table, self.set_column);
        // The key loses the new set column and gains the old one, each in its place.
        let (lost, gained) =
            if old < set_column { (set_column - 1, old) } else { (set_column, old - 1) };
        let parts = table.parts();
        let fill = |part, feed: &mut Feed| {
            let mut key = SmallVec::<[Cell; 8]>::new();
            for group in table.share(part, parts) {
                key.clear();
                key.extend_from_slice(table.key(group));
                let value = key.remove(lost);
                key.insert(gained, 0);
                table.set(group).for_each(|cell| {
                    key[gained] = cell;
                    feed.push(&key, value);
                });
            }
        };
        Table::build((table.width(), Sharding::Whole), (table.tuples(), mode), 0..parts, fill)
    }
}

impl Index {
    /// Enters the groups that `table` gained since the last call.
    fn catch_up(&mut self, table: &Table, index: &IndexKey, mode: Mode, space: &mut Workspace) {
        let positions = &index.positions;
        let new = table.groups() - self.seen.iter().sum::<usize>();
        if new == 0 {
            return;
        }
        let fill = |shard: usize, feed: &mut Feed| {
            let mut part = SmallVec::<[Cell; 8]>::from_elem(0, positions.len());
            for group in table.ids_in(shard, self.seen[shard]..table.shards[shard].groups()) {
                let key = table.key(group);
                part.iter_mut().zip(positions).for_each(|(cell, &at)| *cell = key[at]);
                feed.push(&part, index.projection.map_or(group, |at| key[at]));
            }
        };
        let mode = mode.for_tuples(new);
        let shards = (0..self.seen.len()).filter(|&at| self.seen[at] < table.shards[at].groups());
        let entries = Table::build((positions.len(), Sharding::Whole), (new, mode), shards, fill);
        self.table.merge(entries, mode, space);
        self.seen.iter_mut().zip(&table.shards).for_each(|(seen, shard)| *seen = shard.groups());
    }
}
