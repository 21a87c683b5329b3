//! Dense ids for distinct items, shared between threads.

use std::borrow::Borrow;
use std::hash::Hash;
use std::sync::{Mutex, MutexGuard, PoisonError};

use super::capacity::Capacity;
use super::slots::{Slots, hash};
use crate::prefetch::prefetch_any;

const LOCKS: usize = 32;

/// Gives each distinct item the next free id. Reading an item by its id takes no lock.
pub(super) struct Pool<T> {
    items: boxcar::Vec<T>,
    ids: [Ids; LOCKS],
    pub(super) capacity: Capacity,
}

#[derive(Default)]
#[repr(align(64))]
struct Ids(Mutex<Slots>);

impl<T> Pool<T> {
    pub(super) fn new(capacity: Capacity) -> Self {
        Pool { items: boxcar::Vec::new(), ids: Default::default(), capacity }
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
        let hash = hash(item);
        self.lock(hash).find(hash, |id| self.get(id).borrow() == item)
    }

    pub(super) fn intern<Q: Hash + Eq + ?Sized>(&self, item: &Q, own: impl Fn(&Q) -> T) -> u32
    where
        T: Borrow<Q>,
    {
        let hash = hash(item);
        let mut ids = self.lock(hash);
        ids.reserve(1);
        self.enter(&mut ids, hash, item, &own)
    }

    /// The ids of `items`. It takes each lock once and overlaps the waits for memory, so new items
    /// get their ids in no particular order.
    pub(super) fn intern_all<Q: Hash + Eq + ?Sized>(
        &self,
        items: &[&Q],
        own: impl Fn(&Q) -> T,
    ) -> Vec<u32>
    where
        T: Borrow<Q>,
    {
        if items.len() < LOCKS {
            return items.iter().map(|item| self.intern(item, &own)).collect();
        }
        let hashes = Vec::from_iter(items.iter().map(hash));
        let mut ends = [0; LOCKS + 1];
        hashes.iter().for_each(|&hash| ends[hash as usize % LOCKS + 1] += 1);
        (1..LOCKS).for_each(|lock| ends[lock] += ends[lock - 1]);
        let (mut by_lock, mut found) = (vec![(0, 0); items.len()], vec![0; items.len()]);
        for (at, &hash) in hashes.iter().enumerate() {
            let end = &mut ends[hash as usize % LOCKS];
            by_lock[*end] = (hash, at);
            *end += 1;
        }
        // Threads that went round from the same lock on would queue behind each other.
        by_lock.rotate_left(ends[rayon::current_thread_index().unwrap_or(0) * 13 % LOCKS]);
        for share in by_lock.chunk_by(|a, b| a.0 as usize % LOCKS == b.0 as usize % LOCKS) {
            let mut ids = self.lock(share[0].0);
            ids.reserve(share.len());
            share.iter().for_each(|&(hash, _)| ids.prefetch(hash));
            let guesses = share.iter().filter_map(|&(hash, _)| ids.guess(hash));
            guesses.for_each(|id| prefetch_any(self.items.get(id as usize)));
            for &(hash, at) in share {
                found[at] = self.enter(&mut ids, hash, items[at], &own);
            }
        }
        found
    }

    #[inline]
    fn enter<Q: Eq + ?Sized>(
        &self,
        ids: &mut Slots,
        hash: u32,
        item: &Q,
        own: &impl Fn(&Q) -> T,
    ) -> u32
    where
        T: Borrow<Q>,
    {
        let new = || {
            let id = self.items.push(own(item));
            self.capacity.require(id + 1);
            id as u32
        };
        ids.enter(hash, |id| self.get(id).borrow() == item, new).1
    }

    fn lock(&self, hash: u32) -> MutexGuard<'_, Slots> {
        self.ids[hash as usize % LOCKS].0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[cfg(test)]
mod tests {
    use rayon::prelude::*;

    use super::*;
    use crate::Interner;

    #[test]
    fn a_value_too_many_is_an_error_on_whichever_thread_it_comes() {
        let pool = Pool::new(Capacity::new("numbers", 100).after(10));
        let fill = |count: u32| {
            Interner::checked(|| {
                (0..count).into_par_iter().map(|it| pool.intern(&it, |it| *it)).max()
            })
        };
        assert_eq!(fill(90), Ok(Some(89)));
        let message = fill(91).unwrap_err().to_string();
        assert_eq!(message, "reached the limit of 100 different numbers");
        assert_eq!(fill(90), Ok(Some(89)));
    }

    #[test]
    fn an_item_has_one_id_however_and_wherever_it_comes() {
        let pool = Pool::new(Capacity::WORDS);
        (0..200).into_par_iter().for_each(|seed| {
            let mut rng = fastrand::Rng::with_seed(seed);
            let items = Vec::from_iter((0..rng.usize(..300)).map(|_| rng.i64(0..5000) << 40));
            let ids = pool.intern_all(&Vec::from_iter(&items), |it| *it);
            for (item, id) in items.into_iter().zip(ids) {
                assert_eq!((*pool.get(id), pool.find(&item)), (item, Some(id)));
                assert_eq!(pool.intern(&item, |it| *it), id);
            }
        });
        assert!((4900..=5000).contains(&pool.len()));
    }
}
