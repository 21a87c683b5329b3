//! One shard of a table: packed groups and a hash index on their keys.

use crate::Cell;
use crate::prefetch::{AHEAD, prefetch_any};
use crate::set::{Set, View, Workspace};
use crate::value::{FIRST_NEGATIVE, FIRST_RESERVED};

/// The last cell of a group whose set is empty. Readers treat such a group as absent.
const VACANT: Cell = FIRST_NEGATIVE - 1;
const FIRST_SLOTS: usize = 8;

/// Folds the next cell of a key into its hash, which starts at zero. Use the high bits.
#[inline(always)]
pub(crate) fn hash_step(hash: u64, cell: Cell) -> u64 {
    (hash.rotate_left(29) ^ u64::from(cell)).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

#[inline(always)]
pub(crate) fn hash_key(key: &[Cell]) -> u64 {
    key.iter().fold(0, |hash, &cell| hash_step(hash, cell))
}

/// Groups, numbered in the order that they arrived.
#[derive(Clone)]
pub(super) struct Shard {
    width: usize,
    /// Each group is its key and one more cell: its only value, or a reserved cell that points
    /// into `sets`. A sparse relation thus takes no more room than its tuples.
    rows: Vec<Cell>,
    sets: Vec<Set>,
    /// Open addressing. A slot is zero, or a group's number plus one under a tag from its hash.
    slots: Vec<u32>,
    groups: usize,
    /// Exact, except between piling and settling.
    tuples: usize,
}

impl Shard {
    pub(super) fn new(width: usize) -> Self {
        Shard { width, rows: Vec::new(), sets: Vec::new(), slots: Vec::new(), groups: 0, tuples: 0 }
    }

    #[inline]
    pub(super) fn groups(&self) -> usize {
        self.groups
    }

    #[inline]
    pub(super) fn tuples(&self) -> usize {
        self.tuples
    }

    #[inline(always)]
    pub(super) fn key(&self, group: usize) -> &[Cell] {
        &self.rows[group * (self.width + 1)..][..self.width]
    }

    #[inline(always)]
    pub(super) fn set(&self, group: usize) -> View<'_> {
        let cell = &self.rows[self.last(group)];
        match handle(*cell) {
            None => View::Sorted(std::slice::from_ref(cell)),
            Some(set) => self.sets.get(set).map_or(View::EMPTY, Set::view),
        }
    }

    #[inline(always)]
    pub(super) fn is_vacant(&self, group: usize) -> bool {
        self.rows[self.last(group)] == VACANT
    }

    /// Starts loading the slot where a search for `hash` begins.
    #[inline(always)]
    pub(super) fn prefetch(&self, hash: u64) {
        prefetch_any(self.slots.get(self.start(hash).0));
    }

    /// Starts loading the group in that slot, which should have arrived by now.
    #[inline(always)]
    pub(super) fn prefetch_group(&self, hash: u64) {
        let (slot, tag) = self.start(hash);
        let group = self.slots.get(slot).map_or(0, |entry| (entry ^ tag).wrapping_sub(1) as usize);
        prefetch_any(self.rows.get(group * (self.width + 1)));
    }

    /// Starts loading the set of `group`, whose row should have arrived by now.
    #[inline(always)]
    pub(super) fn prefetch_set(&self, group: usize) {
        prefetch_any(handle(self.rows[self.last(group)]).and_then(|set| self.sets.get(set)));
    }

    #[inline(always)]
    pub(super) fn find(&self, hash: u64, key: &[Cell]) -> Option<usize> {
        if self.groups == 0 {
            return None;
        }
        self.search(hash, key).ok().filter(|&group| !self.is_vacant(group))
    }

    /// The group with `key`, which is vacant if it is new.
    #[inline(always)]
    pub(super) fn entry(&mut self, hash: u64, key: &[Cell]) -> usize {
        // Small tables stay sparser, since their size matters less than their speed.
        let limit =
            if self.groups < 4096 { self.slots.len() / 2 } else { self.slots.len() / 4 * 3 };
        if self.groups >= limit {
            self.grow();
        }
        self.search(hash, key).unwrap_or_else(|slot| {
            self.rows.extend(key.iter().copied().chain([VACANT]));
            self.groups += 1;
            self.slots[slot] = self.start(hash).1 | self.groups as u32;
            self.groups - 1
        })
    }

    /// Adds `cell` to a group, to be settled later.
    #[inline(always)]
    pub(super) fn pile_one(&mut self, group: usize, cell: Cell, space: &mut Workspace) {
        let last = self.last(group);
        match self.rows[last] {
            VACANT => self.rows[last] = cell,
            only if only == cell => {}
            _ => self.set_mut(group).pile_one(cell, space),
        }
    }

    /// Adds `rows`, which are keys that are each followed by a value, to be settled later.
    pub(super) fn pile_rows(&mut self, rows: &[Cell], space: &mut Workspace) {
        // With the width a constant, hashing and comparing keys need no loop.
        match self.width {
            1 => self.pile_each(rows, 1, space),
            2 => self.pile_each(rows, 2, space),
            width => self.pile_each(rows, width, space),
        }
    }

    #[inline(always)]
    fn pile_each(&mut self, rows: &[Cell], width: usize, space: &mut Workspace) {
        for block in rows.chunks(2 * AHEAD * (width + 1)) {
            let rows = || block.chunks_exact(width + 1).map(|row| row.split_at(width));
            let (mut hashes, mut groups) = ([0; 2 * AHEAD], [0; 2 * AHEAD]);
            for ((key, _), hash) in rows().zip(&mut hashes) {
                *hash = hash_key(key);
                self.prefetch(*hash);
            }
            rows().zip(hashes).for_each(|(_, hash)| self.prefetch_group(hash));
            for (((key, _), hash), group) in rows().zip(hashes).zip(&mut groups) {
                *group = self.entry(hash, key);
                self.prefetch_set(*group);
            }
            rows()
                .zip(groups)
                .for_each(|((_, value), group)| self.pile_one(group, value[0], space));
        }
    }

    /// Adds the cells of `set`, which is not empty, to a group, to be settled later.
    #[inline]
    pub(super) fn pile(&mut self, group: usize, set: View<'_>, space: &mut Workspace) {
        match set {
            View::Sorted(&[cell]) => self.pile_one(group, cell, space),
            View::Sorted(_) | View::Bits(_) | View::Hashed(_) if self.is_vacant(group) => {
                self.put(group, Set::from(set));
            }
            View::Sorted(cells) if cells.len() <= 3 => {
                let set = self.set_mut(group);
                cells.iter().for_each(|&cell| set.pile_one(cell, space));
            }
            View::Sorted(_) | View::Bits(_) | View::Hashed(_) => {
                self.set_mut(group).pile(set, space)
            }
        }
    }

    /// Makes what was piled readable. No group may be vacant.
    pub(super) fn settle(&mut self, space: &mut Workspace) {
        self.tuples = self.groups - self.sets.len();
        for set in &mut self.sets {
            set.settle(space);
            self.tuples += set.len();
        }
    }

    /// Adds the tuples of `other`, whose sets are moved where they can be.
    pub(super) fn merge(&mut self, mut other: Shard, space: &mut Workspace) {
        if (other.groups, other.tuples) > (self.groups, self.tuples) {
            std::mem::swap(self, &mut other);
        }
        for group in 0..other.groups {
            if group + AHEAD < other.groups {
                self.prefetch(hash_key(other.key(group + AHEAD)));
            }
            if other.is_vacant(group) {
                continue;
            }
            let own = self.entry(hash_key(other.key(group)), other.key(group));
            if self.is_vacant(own) {
                other.move_set(group, self, own);
            } else {
                self.insert(own, other.set(group), space);
            }
        }
    }

    /// Adds `set`, which is not empty, to a group. Returns how many of its cells were new; if that
    /// is only some of them, they are set 0 in the workspace's arena.
    #[inline]
    pub(super) fn insert(&mut self, group: usize, set: View<'_>, space: &mut Workspace) -> usize {
        let known = self.set(group);
        let new = match set {
            View::Sorted(&[cell]) if known.is_empty() => {
                let last = self.last(group);
                self.rows[last] = cell;
                self.tuples += 1;
                return 1;
            }
            View::Sorted(_) | View::Bits(_) | View::Hashed(_) if known.is_empty() => {
                self.put(group, Set::from(set));
                self.tuples += set.len();
                return set.len();
            }
            View::Sorted(&[cell]) if known.contains(cell) => return 0,
            View::Sorted([_]) => set,
            View::Sorted(_) | View::Bits(_) | View::Hashed(_) => {
                space.arena.clear();
                let Some(new) = space.arena.difference(set, known) else { return 0 };
                space.arena.get(new)
            }
        };
        self.set_mut(group).insert(new);
        self.tuples += new.len();
        new.len()
    }

    /// Replaces a group's set by a subset of it.
    #[inline]
    pub(super) fn shrink(&mut self, group: usize, subset: View<'_>) {
        self.tuples -= self.set(group).len() - subset.len();
        let last = self.last(group);
        match (subset, handle(self.rows[last])) {
            (View::Sorted([]), _) => self.rows[last] = VACANT,
            (View::Sorted(&[cell]), _) => self.rows[last] = cell,
            (_, Some(set)) => self.sets[set] = Set::from(subset),
            (_, None) => unreachable!("a single value has no larger subset"),
        }
    }

    /// Gives a vacant group a key that no search has.
    pub(super) fn retire(&mut self, group: usize) {
        self.rows[group * (self.width + 1)] = VACANT;
    }

    /// Moves the set of `group`, settled or not, to a vacant group of `target`.
    #[inline]
    pub(super) fn move_set(&mut self, group: usize, target: &mut Shard, vacant: usize) {
        let cell = self.rows[self.last(group)];
        if let Some(set) = handle(cell) {
            let set = std::mem::take(&mut self.sets[set]);
            target.tuples += set.len();
            target.put(vacant, set);
        } else {
            let last = target.last(vacant);
            target.rows[last] = cell;
            target.tuples += 1;
        }
    }

    /// Releases the room that was kept for growth.
    pub(super) fn seal(&mut self) {
        self.sets.iter_mut().for_each(Set::seal);
        self.sets.shrink_to_fit();
        self.rows.shrink_to_fit();
    }

    /// Empties the shard. It keeps its memory, unless that is far more than it last needed.
    pub(super) fn clear(&mut self) {
        if self.slots.len() > 16 * self.groups + 64 {
            *self = Shard::new(self.width);
        }
        self.rows.clear();
        self.sets.clear();
        self.slots.fill(0);
        (self.groups, self.tuples) = (0, 0);
    }

    #[inline(always)]
    fn last(&self, group: usize) -> usize {
        group * (self.width + 1) + self.width
    }

    #[inline]
    fn put(&mut self, group: usize, set: Set) {
        let last = self.last(group);
        self.rows[last] = FIRST_RESERVED + self.sets.len() as Cell;
        assert!(self.rows[last] < VACANT, "a shard holds fewer than 2^29 sets");
        self.sets.push(set);
    }

    /// The set of a group that is not vacant, moved out of its row if it was a single value.
    #[inline]
    fn set_mut(&mut self, group: usize) -> &mut Set {
        let cell = self.rows[self.last(group)];
        let set = handle(cell).unwrap_or_else(|| {
            self.put(group, Set::from(View::Sorted(&[cell])));
            self.sets.len() - 1
        });
        &mut self.sets[set]
    }

    /// The first slot for `hash`, and its tag. The top six bits are left to choose the shard.
    #[inline(always)]
    fn start(&self, hash: u64) -> (usize, u32) {
        let scaled = u64::from((hash >> 26) as u32) * self.slots.len() as u64;
        ((scaled >> 32) as usize, scaled as u32)
    }

    /// The group with `key`, or else the free slot where it belongs.
    #[inline(always)]
    fn search(&self, hash: u64, key: &[Cell]) -> Result<usize, usize> {
        let mask = self.slots.len() - 1;
        let (mut slot, tag) = self.start(hash);
        loop {
            let entry = self.slots[slot];
            if entry == 0 {
                return Err(slot);
            }
            let group = ((entry ^ tag) as usize).wrapping_sub(1);
            if group < mask && self.key(group).iter().zip(key).all(|(own, cell)| own == cell) {
                return Ok(group);
            }
            slot = (slot + 1) & mask;
        }
    }

    #[cold]
    fn grow(&mut self) {
        let factor = if self.slots.len() < 1024 { 4 } else { 2 };
        self.slots = vec![0; FIRST_SLOTS.max(self.slots.len() * factor)];
        let mask = self.slots.len() - 1;
        let mut starts = [(0, 0); 2 * AHEAD];
        for first in (0..self.groups).step_by(starts.len()) {
            for (group, start) in (first..self.groups).zip(&mut starts) {
                *start = self.start(hash_key(self.key(group)));
                prefetch_any(self.slots.get(start.0));
            }
            for (group, &(mut slot, tag)) in (first..self.groups).zip(&starts) {
                if self.key(group).first() == Some(&VACANT) {
                    continue;
                }
                while self.slots[slot] != 0 {
                    slot = (slot + 1) & mask;
                }
                self.slots[slot] = tag | (group as u32 + 1);
            }
        }
    }
}

/// The index in `sets` that `cell` stands for, if it is not a value.
#[inline(always)]
fn handle(cell: Cell) -> Option<usize> {
    (FIRST_RESERVED..FIRST_NEGATIVE).contains(&cell).then(|| (cell - FIRST_RESERVED) as usize)
}
