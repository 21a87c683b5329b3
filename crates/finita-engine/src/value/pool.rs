//! Dense ids for distinct items, shared between threads.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash};
use std::sync::{Mutex, MutexGuard, PoisonError};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

const LOCKS: usize = 32;

/// Gives each distinct item the next free id. Reading an item by its id takes no lock.
pub(super) struct Pool<T> {
    items: boxcar::Vec<T>,
    ids: [Ids; LOCKS],
    capacity: usize,
}

/// Each id is kept with its hash, so that growing the table does not visit the items.
#[derive(Default)]
#[repr(align(64))]
struct Ids(Mutex<HashTable<(u32, u32)>>);

impl<T> Pool<T> {
    /// A pool whose ids stay below `capacity`.
    pub(super) fn new(capacity: u32) -> Self {
        Pool { items: boxcar::Vec::new(), ids: Default::default(), capacity: capacity as usize }
    }

    pub(super) fn len(&self) -> usize {
        self.items.count()
    }

    #[inline]
    pub(super) fn get(&self, id: u32) -> &T {
        &self.items[id as usize]
    }

    pub(super) fn find<Q: Hash + Eq + ?Sized>(&self, item: &Q) -> Option<u32>
    where
        T: Borrow<Q>,
    {
        let (hash, ids) = self.lock(item);
        self.search(&ids, hash, item)
    }

    pub(super) fn intern<Q: Hash + Eq + ?Sized>(&self, item: &Q, own: impl FnOnce(&Q) -> T) -> u32
    where
        T: Borrow<Q>,
    {
        let (hash, mut ids) = self.lock(item);
        self.search(&ids, hash, item).unwrap_or_else(|| {
            let id = self.items.push(own(item));
            assert!(id < self.capacity, "a run holds at most {} interned values", self.capacity);
            ids.insert_unique(spread(hash), (hash, id as u32), |&(hash, _)| spread(hash));
            id as u32
        })
    }

    fn lock<Q: Hash + ?Sized>(&self, item: &Q) -> (u32, MutexGuard<'_, HashTable<(u32, u32)>>) {
        // Floats differ in their high bits only, so both halves have to count.
        let hash = FxBuildHasher.hash_one(item);
        let hash = (hash ^ hash >> 32).wrapping_mul(0x9E37_79B9_7F4A_7C15);
        let ids = &self.ids[(hash >> 27) as usize % LOCKS].0;
        ((hash >> 32) as u32, ids.lock().unwrap_or_else(PoisonError::into_inner))
    }

    fn search<Q: Eq + ?Sized>(
        &self,
        ids: &HashTable<(u32, u32)>,
        hash: u32,
        item: &Q,
    ) -> Option<u32>
    where
        T: Borrow<Q>,
    {
        let same = |entry: &(u32, u32)| entry.0 == hash && self.get(entry.1).borrow() == item;
        ids.find(spread(hash), same).map(|entry| entry.1)
    }
}

/// The table takes a position from the low bits of a hash and a tag from the high ones.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}
