//! Symbols: their bytes packed end to end, and an index that many threads can fill at once.

use std::hash::BuildHasher;

use rayon::prelude::*;
use rustc_hash::FxBuildHasher;

use super::pool::Pool;
use super::{Cell, FIRST_WIDE};
use crate::prefetch::{AHEAD, prefetch_any};

/// The index has this many parts, each of which one thread fills.
const PARTS: usize = 64;
/// The id in a free slot.
const FREE: Cell = Cell::MAX;

/// Numbers symbols in the order in which they are first given.
pub(super) struct Symbols {
    packed: Packed,
    parts: Vec<Part>,
    /// Those that came one by one since the last [list](Self::intern_all). Their ids come last.
    recent: Pool<Box<[u8]>>,
}

struct Packed {
    bytes: Vec<u8>,
    /// Where each symbol starts, and then where the last ends.
    starts: Vec<usize>,
}

/// Open addressing, over the symbols whose hashes end alike.
#[derive(Clone)]
struct Part {
    slots: Vec<Slot>,
    len: usize,
}

#[derive(Clone, Copy)]
struct Slot {
    hash: u32,
    id: Cell,
}

/// A symbol of a list that was not known before that list's batch.
#[derive(Clone, Copy)]
struct Newcomer<'t> {
    text: &'t [u8],
    hash: u32,
}

impl Symbols {
    pub(super) fn new() -> Self {
        let packed = Packed { bytes: Vec::new(), starts: vec![0] };
        Symbols { packed, parts: Vec::new(), recent: Pool::new(FIRST_WIDE) }
    }

    pub(super) fn len(&self) -> usize {
        self.packed.len() + self.recent.len()
    }

    #[inline]
    pub(super) fn get(&self, id: Cell) -> &[u8] {
        match id.checked_sub(self.packed.len() as Cell) {
            None => self.packed.get(id),
            Some(recent) => self.recent.get(recent),
        }
    }

    pub(super) fn intern(&self, text: &[u8]) -> Cell {
        let known = (!self.parts.is_empty()).then(|| self.find(hash(text), text)).flatten();
        known
            .unwrap_or_else(|| self.packed.len() as Cell + self.recent.intern(text, |it| it.into()))
    }

    /// The ids that [`intern`](Self::intern) would give, list after list, but found in parallel.
    pub(super) fn intern_all<T: AsRef<[u8]> + Sync>(&mut self, lists: &[&[T]]) -> Vec<Vec<Cell>> {
        self.parts.resize(PARTS, Part { slots: vec![Slot { hash: 0, id: FREE }; 8], len: 0 });
        let recent = std::mem::replace(&mut self.recent, Pool::new(FIRST_WIDE));
        let texts = (0..recent.len() as Cell).map(|id| &recent.get(id)[..]);
        self.admit(&Vec::from_iter(texts.map(|text| Newcomer { text, hash: hash(text) })));

        let (mut ids, newcomers): (Vec<_>, Vec<_>) =
            lists.par_iter().map(|list| self.find_all(list)).unzip();
        let admitted = self.admit(&newcomers.concat());
        let gaps = ids.iter_mut().flatten().filter(|id| **id == FREE);
        admitted.into_iter().zip(gaps).for_each(|(id, gap)| *gap = id);
        ids
    }

    #[inline]
    fn find(&self, hash: u32, text: &[u8]) -> Option<Cell> {
        let part = &self.parts[hash as usize % PARTS];
        let id = part.slots[part.probe(hash, |id| self.packed.get(id) == text)].id;
        (id != FREE).then_some(id)
    }

    /// The id of each symbol of `list`, which is `FREE` for those that are also returned.
    fn find_all<'t>(&self, list: &'t [impl AsRef<[u8]>]) -> (Vec<Cell>, Vec<Newcomer<'t>>) {
        let hashes: Vec<_> = list.iter().map(|text| hash(text.as_ref())).collect();
        let home = |at: usize| hashes.get(at).map(|&it| self.parts[it as usize % PARTS].home(it));
        let (packed, mut newcomers) = (&self.packed, Vec::new());
        let find = |(at, (text, &hash)): (usize, (&'t [u8], &u32))| {
            // A slot leads to a start, and that to the bytes. Each is fetched a step ahead.
            prefetch_any(home(at + 3 * AHEAD));
            let start = |slot: &Slot| packed.starts.get(slot.id as usize);
            prefetch_any(home(at + 2 * AHEAD).and_then(start));
            prefetch_any(home(at + AHEAD).and_then(start).and_then(|&it| packed.bytes.get(it)));
            self.find(hash, text).unwrap_or_else(|| {
                newcomers.push(Newcomer { text, hash });
                FREE
            })
        };
        let ids = list.iter().map(AsRef::as_ref).zip(&hashes).enumerate().map(find).collect();
        (ids, newcomers)
    }

    /// Gives ids to symbols that have none, and that may repeat.
    fn admit(&mut self, newcomers: &[Newcomer]) -> Vec<Cell> {
        if newcomers.is_empty() {
            return Vec::new();
        }
        let known = self.packed.len();
        assert!(known + newcomers.len() < FIRST_WIDE as usize, "a run holds at most 2^31 symbols");
        let mut shares = vec![Vec::new(); PARTS];
        newcomers.iter().zip(0..).for_each(|(it, at)| shares[it.hash as usize % PARTS].push(at));
        let enter = |(part, share): (&mut Part, &Vec<u32>)| part.enter(known, newcomers, share);
        let slots: Vec<_> = self.parts.par_iter_mut().zip(&shares).map(enter).collect();

        // Each slot now has the provisional id of the first newcomer with its text.
        let (mut ids, mut taken) = (Vec::with_capacity(newcomers.len()), [0; PARTS]);
        for (at, newcomer) in newcomers.iter().enumerate() {
            let part = newcomer.hash as usize % PARTS;
            let first = slots[part][taken[part]].1 as usize - known;
            taken[part] += 1;
            ids.push(if first == at { self.packed.push(newcomer.text) } else { ids[first] });
        }
        if self.packed.len() < known + newcomers.len() {
            self.parts.par_iter_mut().zip(slots).for_each(|(part, slots)| {
                for (slot, first) in slots {
                    part.slots[slot as usize].id = ids[first as usize - known];
                }
            });
        }
        ids
    }
}

impl Packed {
    #[inline]
    fn len(&self) -> usize {
        self.starts.len() - 1
    }

    #[inline]
    fn get(&self, id: Cell) -> &[u8] {
        &self.bytes[self.starts[id as usize]..self.starts[id as usize + 1]]
    }

    fn push(&mut self, text: &[u8]) -> Cell {
        self.bytes.extend_from_slice(text);
        self.starts.push(self.bytes.len());
        self.len() as Cell - 1
    }
}

impl Part {
    /// Enters a `share` of the `newcomers`, each under its position plus `known`, and gives for
    /// each its slot and the id there.
    fn enter(&mut self, known: usize, newcomers: &[Newcomer], share: &[u32]) -> Vec<(u32, Cell)> {
        self.reserve(share.len());
        let enter = |(index, &at): (usize, &u32)| {
            prefetch_any(
                share.get(index + AHEAD).map(|&it| self.home(newcomers[it as usize].hash)),
            );
            let Newcomer { text, hash } = newcomers[at as usize];
            let newcomer = |id: Cell| (id as usize).checked_sub(known).map(|at| newcomers[at].text);
            let slot = self.probe(hash, |id| newcomer(id) == Some(text));
            if self.slots[slot].id == FREE {
                self.slots[slot] = Slot { hash, id: known as Cell + at };
                self.len += 1;
            }
            (slot as u32, self.slots[slot].id)
        };
        share.iter().enumerate().map(enter).collect()
    }

    fn reserve(&mut self, more: usize) {
        let size = ((self.len + more) * 3 / 2 + 1).next_power_of_two();
        if size > self.slots.len() {
            let old = std::mem::replace(&mut self.slots, vec![Slot { hash: 0, id: FREE }; size]);
            for slot in old.into_iter().filter(|slot| slot.id != FREE) {
                let free = self.probe(slot.hash, |_| false);
                self.slots[free] = slot;
            }
        }
    }

    /// The slot with `hash` whose id `is_same`, or else the free one where that belongs.
    #[inline]
    fn probe(&self, hash: u32, is_same: impl Fn(Cell) -> bool) -> usize {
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
    fn home(&self, hash: u32) -> &Slot {
        &self.slots[self.start(hash)]
    }

    #[inline]
    fn start(&self, hash: u32) -> usize {
        ((u64::from(hash) * self.slots.len() as u64) >> 32) as usize
    }
}

#[inline]
fn hash(text: &[u8]) -> u32 {
    (FxBuildHasher.hash_one(text).wrapping_mul(0x9E37_79B9_7F4A_7C15) >> 32) as u32
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn lists_get_the_ids_that_their_symbols_would_get_one_by_one() {
        for seed in 0..20 {
            let rng = &mut fastrand::Rng::with_seed(seed);
            let (mut symbols, mut plain) = (Symbols::new(), indexmap::IndexSet::new());
            let spread = [3, 300, 30_000][rng.usize(..3)];
            for _ in 0..6 {
                let mut list = |most: usize| -> Vec<String> {
                    let len = rng.usize(..most);
                    let text = |n: usize| if n == 0 { String::new() } else { n.to_string() };
                    (0..len).map(|_| text(rng.usize(..spread))).collect()
                };
                let (singles, lists) = (list(20), [list(2000), list(2), list(2000)]);
                let mut ids: Vec<_> =
                    singles.iter().map(|it| symbols.intern(it.as_bytes())).collect();
                ids.extend(symbols.intern_all(&lists.each_ref().map(Vec::as_slice)).concat());
                let texts = singles.into_iter().chain(lists.concat());
                assert_eq!(ids, Vec::from_iter(texts.map(|it| plain.insert_full(it).0 as Cell)));
            }
            assert_eq!(symbols.len(), plain.len());
            assert!(plain.iter().zip(0..).all(|(text, id)| symbols.get(id) == text.as_bytes()));
        }
    }
}
