//! A map from keys to sets, in shards.

use rayon::prelude::*;

use super::Mode;
use super::shard::{Shard, hash_key, hash_step};
use crate::Cell;
use crate::prefetch::AHEAD;
use crate::set::{View, Workspace};

const SHARD_BITS: u32 = 6;
/// The number of shards in a table that is split.
pub(crate) const SHARDS: usize = 1 << SHARD_BITS;
/// Left to itself, rayon makes so few tasks that one thread ends up waiting for the other.
const SHARDS_PER_TASK: usize = 4;
/// Below this many groups, a table is changed by one thread and stays whole.
pub(super) const SPLIT_GROUPS: usize = 512;

/// Names a group until its table is resharded. It is below 2^31, and so can be stored as a cell.
pub(crate) type GroupId = u32;

/// How a table's groups are dealt to its shards.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Sharding {
    /// There is one shard.
    Whole,
    /// By the hash of the whole key.
    ByKey,
    /// By the cell at this position of the key, so that one value's groups stay together.
    ByPosition(usize),
}

impl Sharding {
    #[inline(always)]
    pub(crate) fn shard(self, hash: u64, key: &[Cell]) -> usize {
        let hash = match self {
            Sharding::Whole => 0,
            Sharding::ByKey => hash,
            Sharding::ByPosition(position) => hash_step(0, key[position]),
        };
        (hash >> (64 - SHARD_BITS)) as usize
    }
}

/// Groups of tuples, found by their whole key.
#[derive(Clone)]
pub(crate) struct Table {
    width: usize,
    sharding: Sharding,
    shard_bits: u32,
    pub(super) shards: Vec<Shard>,
}

impl Table {
    /// The id of no group. Its set is empty.
    pub(crate) const MISSING: GroupId = GroupId::MAX;

    /// An empty table whose keys have `width` cells.
    pub(crate) fn new(width: usize, sharding: Sharding) -> Self {
        let shard_bits = if sharding == Sharding::Whole { 0 } else { SHARD_BITS };
        Table { width, sharding, shard_bits, shards: vec![Shard::new(width); 1 << shard_bits] }
    }

    pub(crate) fn width(&self) -> usize {
        self.width
    }

    pub(crate) fn sharding(&self) -> Sharding {
        self.sharding
    }

    /// The number of groups, counting those that were emptied.
    pub(crate) fn groups(&self) -> usize {
        self.shards.iter().map(Shard::groups).sum()
    }

    pub(crate) fn tuples(&self) -> usize {
        self.shards.iter().map(Shard::tuples).sum()
    }

    #[inline(always)]
    pub(crate) fn key(&self, id: GroupId) -> &[Cell] {
        let (shard, group) = self.locate(id);
        shard.key(group)
    }

    #[inline(always)]
    pub(crate) fn set(&self, id: GroupId) -> View<'_> {
        if id == Self::MISSING {
            return View::EMPTY;
        }
        let (shard, group) = self.locate(id);
        shard.set(group)
    }

    #[inline(always)]
    pub(crate) fn prefetch(&self, hash: u64, key: &[Cell]) {
        self.shards[self.sharding.shard(hash, key)].prefetch(hash);
    }

    /// The second step of [`prefetch`](Self::prefetch), some rows after it.
    #[inline(always)]
    pub(crate) fn prefetch_group(&self, hash: u64, key: &[Cell]) {
        self.shards[self.sharding.shard(hash, key)].prefetch_group(hash);
    }

    /// The group with `key`, whose hash is `hash`, or [`MISSING`](Self::MISSING).
    #[inline(always)]
    pub(crate) fn find(&self, hash: u64, key: &[Cell]) -> GroupId {
        let shard = self.sharding.shard(hash, key);
        self.shards[shard].find(hash, key).map_or(Self::MISSING, |group| self.id(shard, group))
    }

    /// Every group.
    pub(crate) fn ids(&self) -> impl Iterator<Item = GroupId> {
        self.share(0, 1)
    }

    /// How many [shares](Self::share) keep threads evenly busy, without being tiny.
    pub(super) fn parts(&self) -> usize {
        (self.tuples() / 1024).clamp(1, SHARDS)
    }

    /// The groups in one of `parts` disjoint shares of about equal size.
    pub(crate) fn share(&self, part: usize, parts: usize) -> impl Iterator<Item = GroupId> {
        let total = self.groups();
        let (start, end) = (total * part / parts, total * (part + 1) / parts);
        let mut before = 0;
        (0..self.shards.len()).flat_map(move |shard| {
            let groups = self.shards[shard].groups();
            let range = start.saturating_sub(before)..groups.min(end.saturating_sub(before));
            before += groups;
            self.ids_in(shard, range)
        })
    }

    /// The groups of one shard whose numbers there lie in `range`.
    pub(super) fn ids_in(
        &self,
        shard: usize,
        range: std::ops::Range<usize>,
    ) -> impl Iterator<Item = GroupId> {
        let groups = &self.shards[shard];
        range.filter(|&group| !groups.is_vacant(group)).map(move |group| self.id(shard, group))
    }

    /// Deals the groups anew, which changes their ids. They need not be settled.
    pub(crate) fn reshard(&mut self, sharding: Sharding) {
        if sharding == self.sharding {
            return;
        }
        let old = std::mem::replace(self, Table::new(self.width, sharding));
        for mut source in old.shards {
            for group in 0..source.groups() {
                if !source.is_vacant(group) {
                    let key = source.key(group);
                    let hash = hash_key(key);
                    let target = &mut self.shards[sharding.shard(hash, key)];
                    let vacant = target.entry(hash, key);
                    source.move_set(group, target, vacant);
                }
            }
        }
    }

    /// Adds the tuples of `delta`, and removes from it those that were known already.
    pub(super) fn absorb(&mut self, delta: &mut Table, mode: Mode, space: &mut Workspace) {
        if mode == Mode::Parallel && delta.sharding != Sharding::Whole {
            self.align(delta);
            let pairs =
                self.shards.par_iter_mut().zip(&mut delta.shards).with_max_len(SHARDS_PER_TASK);
            pairs.for_each_init(Workspace::default, |space, (full, delta)| {
                absorb(std::slice::from_mut(full), Sharding::Whole, delta, space);
            });
        } else {
            for delta in &mut delta.shards {
                absorb(&mut self.shards, self.sharding, delta, space);
            }
        }
    }

    /// Adds the tuples of `other`.
    pub(crate) fn merge(&mut self, mut other: Table, mode: Mode, space: &mut Workspace) {
        if other.groups() == 0 {
            return;
        }
        if other.sharding == Sharding::Whole && self.sharding == Sharding::Whole {
            let other = other.shards.pop().expect("a table has a shard");
            self.shards[0].merge(other, space);
        } else if mode == Mode::Parallel && other.sharding != Sharding::Whole {
            self.align(&mut other);
            let pairs = self.shards.par_iter_mut().zip(other.shards).with_max_len(SHARDS_PER_TASK);
            pairs.for_each_init(Workspace::default, |space, (own, other)| own.merge(other, space));
        } else {
            self.absorb(&mut other, Mode::Serial, space);
        }
    }

    /// Takes `set` from that of a group, which may be missing. True if that empties it.
    pub(super) fn subtract(&mut self, id: GroupId, set: View<'_>, space: &mut Workspace) -> bool {
        if id == Self::MISSING {
            return false;
        }
        space.arena.clear();
        let rest =
            space.arena.difference(self.set(id), set).map_or(View::EMPTY, |at| space.arena.get(at));
        let (shard, group) = self.locate_mut(id);
        shard.shrink(group, rest);
        rest.is_empty()
    }

    /// Makes sure that a group that has been emptied is never filled again.
    pub(super) fn retire(&mut self, id: GroupId) {
        let (shard, group) = self.locate_mut(id);
        shard.retire(group);
    }

    fn locate_mut(&mut self, id: GroupId) -> (&mut Shard, usize) {
        let shard = id as usize & (self.shards.len() - 1);
        (&mut self.shards[shard], (id >> self.shard_bits) as usize)
    }

    /// Whether some shard has more groups than ids can name, which only skew leads to.
    pub(super) fn is_overfull(&self) -> bool {
        matches!(self.sharding, Sharding::ByPosition(_))
            && self.shards.iter().any(|shard| shard.groups() >> (31 - SHARD_BITS) > 0)
    }

    /// The shards, each as a table of its own.
    pub(crate) fn into_parts(self) -> impl ExactSizeIterator<Item = Table> {
        let whole =
            move |shard| Table { shards: vec![shard], ..Table::new(self.width, Sharding::Whole) };
        self.shards.into_iter().map(whole)
    }

    /// The inverse of [`into_parts`](Self::into_parts).
    pub(crate) fn from_parts(parts: Vec<Table>, sharding: Sharding) -> Table {
        let width = parts[0].width;
        let shards: Vec<_> = parts.into_iter().flat_map(|part| part.shards).collect();
        assert_eq!(shards.len(), SHARDS, "every part comes back whole");
        let mut table = Table { width, sharding, shard_bits: SHARD_BITS, shards };
        if table.is_overfull() {
            table.reshard(Sharding::ByKey);
        }
        table
    }

    pub(super) fn for_each_shard(
        &mut self,
        mode: Mode,
        space: &mut Workspace,
        change: impl Fn(&mut Shard, &mut Workspace) + Sync,
    ) {
        if mode == Mode::Parallel && self.sharding != Sharding::Whole {
            let shards = self.shards.par_iter_mut().with_max_len(SHARDS_PER_TASK);
            shards.for_each_init(Workspace::default, |space, shard| change(shard, space));
        } else {
            self.shards.iter_mut().for_each(|shard| change(shard, space));
        }
    }

    /// Gives both tables one sharding: this one's, unless it is whole.
    fn align(&mut self, other: &mut Table) {
        if self.sharding == Sharding::Whole {
            self.reshard(other.sharding);
        }
        other.reshard(self.sharding);
    }

    #[inline(always)]
    fn id(&self, shard: usize, group: usize) -> GroupId {
        (group << self.shard_bits | shard) as GroupId
    }

    #[inline(always)]
    fn locate(&self, id: GroupId) -> (&Shard, usize) {
        (&self.shards[id as usize & (self.shards.len() - 1)], (id >> self.shard_bits) as usize)
    }
}

fn absorb(full: &mut [Shard], sharding: Sharding, delta: &mut Shard, space: &mut Workspace) {
    for group in 0..delta.groups() {
        if group + AHEAD < delta.groups() {
            let key = delta.key(group + AHEAD);
            let hash = hash_key(key);
            full[sharding.shard(hash, key)].prefetch(hash);
        }
        let (key, set) = (delta.key(group), delta.set(group));
        if set.is_empty() {
            continue;
        }
        let hash = hash_key(key);
        let shard = &mut full[sharding.shard(hash, key)];
        let known = shard.entry(hash, key);
        match shard.insert(known, set, space) {
            new if new == set.len() => {}
            0 => delta.shrink(group, View::EMPTY),
            _ => delta.shrink(group, space.arena.get(0)),
        }
    }
}
