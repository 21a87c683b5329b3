//! The rows of an index on one thread, by their key.
//!
//! Every later commit sees a row in the same way, so an entry has its round and no commit.

use std::collections::hash_map::Entry as Place;

use rustc_hash::FxHashMap;

use crate::row::{Diff, Row};

#[derive(Default)]
pub(super) struct Store(FxHashMap<Row, Bucket>);

/// A change to the multiplicity of a row, from a round on. Several may be for the same row and round.
#[derive(Clone)]
pub(super) struct Entry {
    /// The cells after the key.
    pub(super) rest: Row,
    pub(super) round: u32,
    pub(super) diff: i32,
}

enum Bucket {
    One(Entry),
    Many(Box<Log>),
}

/// Entries in the order that they came, but for those that have been compacted.
struct Log {
    entries: Vec<Entry>,
    /// How many negative entries came since then.
    removals: usize,
}

impl Store {
    #[inline]
    pub(super) fn get(&self, key: &Row) -> &[Entry] {
        match self.0.get(key) {
            None => &[],
            Some(Bucket::One(entry)) => std::slice::from_ref(entry),
            Some(Bucket::Many(log)) => &log.entries,
        }
    }

    #[inline]
    pub(super) fn update(&mut self, key: &Row, rest: &Row, round: u32, mut diff: Diff) {
        while diff != 0 {
            let part = diff.clamp(i32::MIN.into(), i32::MAX.into());
            self.push(key, Entry { rest: rest.clone(), round, diff: part as i32 });
            diff -= part;
        }
    }

    #[inline]
    fn push(&mut self, key: &Row, entry: Entry) {
        let mut place = match self.0.entry(key.clone()) {
            Place::Occupied(place) => place,
            Place::Vacant(place) => {
                place.insert(Bucket::One(entry));
                return;
            }
        };
        let bucket = place.get_mut();
        let is_empty = match bucket {
            Bucket::Many(log) => log.push(entry),
            Bucket::One(only) => {
                if !only.absorb(&entry) {
                    let log = Log { entries: vec![only.clone(), entry], removals: 0 };
                    *bucket = Bucket::Many(Box::new(log));
                    return;
                }
                only.diff == 0
            }
        };
        if is_empty {
            place.remove();
        }
    }
}

impl Entry {
    /// Adds `other` to this, if one entry can stand for both.
    #[inline]
    fn absorb(&mut self, other: &Entry) -> bool {
        let is_same = self.rest == other.rest && self.round == other.round;
        let sum = self.diff.checked_add(other.diff).filter(|_| is_same);
        sum.map(|sum| self.diff = sum).is_some()
    }
}

impl Log {
    /// Adds `entry`, and says whether nothing is left. Rows that come and go take no more room than
    /// a quarter above the most that were there at once.
    #[inline]
    fn push(&mut self, entry: Entry) -> bool {
        if self.entries.len() == self.entries.capacity() {
            if self.removals > 0 {
                self.compact();
            }
            let len = self.entries.len();
            if self.entries.capacity() - len <= len / 8 {
                self.entries.reserve_exact(len / 4 + 2);
            }
        }
        self.removals += usize::from(entry.diff < 0);
        self.entries.push(entry);
        if 3 * self.removals >= self.entries.len() {
            self.compact();
            self.entries.shrink_to(2 * self.entries.len());
        }
        self.entries.is_empty()
    }

    /// The stable sort gains from the order that the last one left.
    fn compact(&mut self) {
        self.entries.sort_by(|a, b| (&a.rest, a.round).cmp(&(&b.rest, b.round)));
        self.entries.dedup_by(|next, kept| kept.absorb(next));
        self.entries.retain(|entry| entry.diff != 0);
        self.removals = 0;
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeMap;

    use super::*;

    #[test]
    fn entries_add_up_to_the_updates_and_take_bounded_room() {
        for seed in 0..40 {
            let (mut rng, mut store) = (fastrand::Rng::with_seed(seed), Store::default());
            let (key, mut totals) = (Row::of(&[1]), BTreeMap::<(Row, u32), Diff>::new());
            let (values, scale) = (rng.u32(1..30), if seed % 4 == 0 { 3 << 30 } else { 1 });
            for _ in 0..1000 {
                let (rest, round) = (Row::of(&[rng.u32(..values)]), rng.u32(..2));
                let total = totals.entry((rest.clone(), round)).or_default();
                let diff = scale * rng.i64(0..3) - *total;
                *total += diff;
                store.update(&key, &rest, round, diff);

                let mut missing = totals.clone();
                for Entry { rest, round, diff } in store.get(&key).iter().cloned() {
                    *missing.get_mut(&(rest, round)).unwrap() -= Diff::from(diff);
                }
                assert!(missing.values().all(|&it| it == 0), "seed {seed}");
                assert!(scale > 1 || store.get(&key).len() <= 3 * values as usize + 4, "{seed}");
            }
        }
    }

    #[test]
    fn a_key_whose_rows_have_all_gone_is_forgotten() {
        for rows in [1, 2, 100] {
            let (mut store, key) = (Store::default(), Row::of(&[1]));
            for diff in [1, -1] {
                (0..rows).for_each(|it| store.update(&key, &Row::of(&[it]), it % 3, diff));
            }
            assert!(store.0.is_empty(), "{rows}");
        }
    }
}
