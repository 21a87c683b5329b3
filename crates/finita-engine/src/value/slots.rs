//! A hash index from items to their ids, in which a search can be started ahead of time.

use std::hash::{BuildHasher, Hash};

use rustc_hash::FxBuildHasher;

use crate::prefetch::prefetch_any;

/// The id in a free slot.
pub(super) const FREE: u32 = u32::MAX;

/// Open addressing. Each id is kept with its hash, so that growing does not visit the items.
#[derive(Clone, Default)]
pub(super) struct Slots {
    slots: Vec<Slot>,
    len: usize,
}

#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    id: u32,
}

impl Slots {
    /// Makes room for so many `more`. That moves the ids to other slots.
    #[inline]
    pub(super) fn reserve(&mut self, more: usize) {
        if (self.len + more) * 3 / 2 >= self.slots.len() {
            self.grow(((self.len + more) * 3 / 2 + 1).next_power_of_two());
        }
    }

    /// The id with `hash` that `is_same`.
    #[inline]
    pub(super) fn find(&self, hash: u32, is_same: impl Fn(u32) -> bool) -> Option<u32> {
        (self.len > 0).then(|| self.slots[self.probe(hash, is_same)].id).filter(|&id| id != FREE)
    }

    /// The slot and the id with `hash` that `is_same`, or else a `new` one. There must be room.
    #[inline]
    pub(super) fn enter(
        &mut self,
        hash: u32,
        is_same: impl Fn(u32) -> bool,
        new: impl FnOnce() -> u32,
    ) -> (usize, u32) {
        let at = self.probe(hash, is_same);
        if self.slots[at].id == FREE {
            self.slots[at] = Slot { hash, id: new() };
            self.len += 1;
        }
        (at, self.slots[at].id)
    }

    pub(super) fn rename(&mut self, slot: usize, id: u32) {
        self.slots[slot].id = id;
    }

    /// Starts loading the slot where a search for `hash` begins.
    #[inline]
    pub(super) fn prefetch(&self, hash: u32) {
        prefetch_any(self.slots.get(self.start(hash)));
    }

    /// The id in that slot, if it is likely to be the one sought.
    #[inline]
    pub(super) fn guess(&self, hash: u32) -> Option<u32> {
        let slot = self.slots.get(self.start(hash))?;
        (slot.hash == hash && slot.id != FREE).then_some(slot.id)
    }

    #[cold]
    fn grow(&mut self, size: usize) {
        let old = std::mem::replace(&mut self.slots, vec![Slot { hash: 0, id: FREE }; size]);
        for slot in old.into_iter().filter(|slot| slot.id != FREE) {
            let free = self.probe(slot.hash, |_| false);
            self.slots[free] = slot;
        }
    }

    /// The slot with `hash` whose id `is_same`, or else the free one where that belongs.
    #[inline]
    fn probe(&self, hash: u32, is_same: impl Fn(u32) -> bool) -> usize {
        let mut at = self.start(hash);
        loop {
            let slot = self.slots[at];
            if slot.id == FREE || slot.hash == hash && is_same(slot.id) {
                return at;
            }
            at = (at + 1) & (self.slots.len() - 1);
        }
    }

    #[inline]
    fn start(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }
}

/// A slot depends on the high bits of this, and the low ones are left to choose among indexes.
#[inline]
pub(super) fn hash<T: Hash + ?Sized>(item: &T) -> u32 {
    // Floats differ in their high bits only, so both halves have to count.
    let hash = FxBuildHasher.hash_one(item);
    ((hash ^ hash >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
}
