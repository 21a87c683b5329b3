//! Symbols: their bytes packed in blocks, and an index that many threads can fill at once.

use rayon::prelude::*;
use smallvec::SmallVec;

use super::Cell;
use super::capacity::Capacity;
use super::pool::Pool;
use super::slots::{FREE, Slots, hash};
use crate::prefetch::{AHEAD, prefetch_any};

/// The index has this many parts, each of which one thread fills.
const PARTS: usize = 64;
/// A block ends with the symbol that takes it past this many bytes.
const BLOCK_BYTES: usize = 60 << 10;

/// Numbers symbols in the order in which they are first given.
pub(super) struct Symbols {
    packed: Packed,
    parts: Vec<Slots>,
    /// Those that came since the last [list](Self::intern_lists). Their ids come last.
    recent: Pool<SmallVec<[u8; 16]>>,
}

#[derive(Default)]
struct Packed {
    blocks: Vec<Box<[u8]>>,
    places: Vec<Place>,
}

/// Where a symbol starts. It ends where the next does, or with its block.
#[derive(Clone, Copy)]
struct Place {
    block: u32,
    start: u32,
}

/// A symbol of a list that was not known before that list's batch.
#[derive(Clone, Copy)]
struct Newcomer<'t> {
    text: &'t [u8],
    hash: u32,
}

impl Symbols {
    pub(super) fn new() -> Self {
        Symbols {
            packed: Packed::default(),
            parts: Vec::new(),
            recent: Pool::new(Capacity::SYMBOLS),
        }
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
        self.find(hash(text), text).unwrap_or_else(|| {
            self.packed.len() as Cell + self.recent.intern(text, SmallVec::from_slice)
        })
    }

    /// The ids of `texts`, of which the new ones come in no particular order.
    pub(super) fn intern_all(&self, texts: &[&[u8]]) -> Vec<Cell> {
        let (mut ids, newcomers) = self.find_all(texts);
        let texts = Vec::from_iter(newcomers.iter().map(|it| it.text));
        let recent = self.recent.intern_all(&texts, SmallVec::from_slice);
        fill_gaps(&mut ids, recent.into_iter().map(|id| self.packed.len() as Cell + id));
        ids
    }

    /// The ids that [`intern`](Self::intern) would give, list after list, but found in parallel.
    pub(super) fn intern_lists<T: AsRef<[u8]> + Sync>(&mut self, lists: &[&[T]]) -> Vec<Vec<Cell>> {
        self.parts.resize(PARTS, Slots::default());
        let recent = std::mem::replace(&mut self.recent, Pool::new(Capacity::SYMBOLS));
        let texts = (0..recent.len() as Cell).map(|id| &recent.get(id)[..]);
        self.admit(&Vec::from_iter(texts.map(|text| Newcomer { text, hash: hash(text) })));

        let (mut ids, newcomers): (Vec<_>, Vec<_>) =
            lists.par_iter().with_max_len(1).map(|list| self.find_all(list)).unzip();
        let mut admitted = self.admit(&newcomers.concat()).into_iter();
        ids.iter_mut().for_each(|ids| fill_gaps(ids, &mut admitted));
        self.recent.capacity = Capacity::SYMBOLS.after(self.packed.len());
        ids
    }

    #[inline]
    fn part(&self, hash: u32) -> Option<&Slots> {
        self.parts.get(hash as usize % PARTS)
    }

    #[inline]
    fn find(&self, hash: u32, text: &[u8]) -> Option<Cell> {
        self.part(hash)?.find(hash, |id| self.packed.get(id) == text)
    }

    /// The id of each symbol of `list`, which is `FREE` for those that are also returned.
    fn find_all<'t>(&self, list: &'t [impl AsRef<[u8]>]) -> (Vec<Cell>, Vec<Newcomer<'t>>) {
        const BLOCK: usize = 4 * AHEAD;
        let (packed, mut newcomers) = (&self.packed, Vec::new());
        let mut ids = Vec::with_capacity(list.len());
        // A slot leads to a place, and that to the bytes. Each is fetched for a whole block at once.
        let (mut hashes, mut guesses, mut known) = ([0; BLOCK], [FREE; BLOCK], [&[][..]; BLOCK]);
        for block in list.chunks(BLOCK) {
            for (text, own) in block.iter().zip(&mut hashes) {
                *own = hash(text.as_ref());
                self.part(*own).inspect(|part| part.prefetch(*own));
            }
            for (&hash, id) in hashes[..block.len()].iter().zip(&mut guesses) {
                *id = self.part(hash).and_then(|part| part.find(hash, |_| true)).unwrap_or(FREE);
                prefetch_any(packed.places.get(*id as usize));
            }
            for (&id, bytes) in guesses[..block.len()].iter().zip(&mut known) {
                *bytes = if id == FREE { &[] } else { packed.get(id) };
                prefetch_any(bytes.first());
                prefetch_any(bytes.last());
            }
            for (at, text) in block.iter().map(AsRef::as_ref).enumerate() {
                let (hash, mut id) = (hashes[at], guesses[at]);
                if id != FREE && !is_same(known[at], text) {
                    id = self.find(hash, text).unwrap_or(FREE);
                }
                if id == FREE {
                    newcomers.push(Newcomer { text, hash });
                }
                ids.push(id);
            }
        }
        (ids, newcomers)
    }

    /// Gives ids to symbols that have none, and that may repeat.
    fn admit(&mut self, newcomers: &[Newcomer]) -> Vec<Cell> {
        if newcomers.is_empty() {
            return Vec::new();
        }
        let known = self.packed.len();
        Capacity::SYMBOLS.after(known).require(newcomers.len());
        let mut shares = vec![Vec::new(); PARTS];
        newcomers.iter().zip(0..).for_each(|(it, at)| shares[it.hash as usize % PARTS].push(at));
        let enter = |(part, share): (&mut Slots, &Vec<u32>)| enter(part, known, newcomers, share);
        let slots: Vec<_> =
            self.parts.par_iter_mut().zip(&shares).with_max_len(4).map(enter).collect();

        // Each slot now has the provisional id of the first newcomer with its text.
        let (mut ids, mut taken) = (Vec::with_capacity(newcomers.len()), [0; PARTS]);
        let mut texts = Vec::new();
        for (at, newcomer) in newcomers.iter().enumerate() {
            let part = newcomer.hash as usize % PARTS;
            let first = slots[part][taken[part]].1 as usize - known;
            taken[part] += 1;
            ids.push(if first == at { (known + texts.len()) as Cell } else { ids[first] });
            texts.extend((first == at).then_some(newcomer.text));
        }
        self.packed.extend(&texts);
        if texts.len() < newcomers.len() {
            self.parts.par_iter_mut().zip(slots).for_each(|(part, slots)| {
                for (slot, first) in slots {
                    part.rename(slot, ids[first as usize - known]);
                }
            });
        }
        ids
    }
}

impl Packed {
    #[inline]
    fn len(&self) -> usize {
        self.places.len()
    }

    #[inline]
    fn get(&self, id: Cell) -> &[u8] {
        let Place { block, start } = self.places[id as usize];
        let bytes = &self.blocks[block as usize];
        let next = self.places.get(id as usize + 1).filter(|next| next.block == block);
        &bytes[start as usize..next.map_or(bytes.len(), |next| next.start as usize)]
    }

    /// Adds `texts`, whose bytes all threads copy.
    fn extend(&mut self, texts: &[&[u8]]) {
        let (mut blocks, mut first, mut start) = (Vec::new(), 0, 0);
        for (at, text) in texts.iter().enumerate() {
            let block = (self.blocks.len() + blocks.len()) as u32;
            self.places.push(Place { block, start: start as u32 });
            start += text.len();
            if start > BLOCK_BYTES || at + 1 == texts.len() {
                blocks.push(&texts[first..=at]);
                (first, start) = (at + 1, 0);
            }
        }
        self.blocks
            .par_extend(blocks.into_par_iter().with_max_len(2).map(|texts| texts.concat().into()));
    }
}

/// Enters a `share` of the `newcomers` in `part`, each under its position plus `known`, and gives
/// for each its slot and the id there.
fn enter(
    part: &mut Slots,
    known: usize,
    newcomers: &[Newcomer],
    share: &[u32],
) -> Vec<(usize, Cell)> {
    part.reserve(share.len());
    let enter = |(index, &at): (usize, &u32)| {
        share.get(index + AHEAD).inspect(|&&it| part.prefetch(newcomers[it as usize].hash));
        let Newcomer { text, hash } = newcomers[at as usize];
        let newcomer = |id: Cell| (id as usize).checked_sub(known).map(|at| newcomers[at].text);
        part.enter(hash, |id| newcomer(id) == Some(text), || known as Cell + at)
    };
    share.iter().enumerate().map(enter).collect()
}

/// Compares short texts without a call, which would also read past their cache line.
#[inline(always)]
fn is_same(one: &[u8], other: &[u8]) -> bool {
    fn at_ends<const N: usize>(one: &[u8], other: &[u8]) -> bool {
        one.first_chunk::<N>() == other.first_chunk() && one.last_chunk::<N>() == other.last_chunk()
    }
    one.len() == other.len()
        && match one.len() {
            4..8 => at_ends::<4>(one, other),
            8..16 => at_ends::<8>(one, other),
            16..=32 => at_ends::<16>(one, other),
            _ => one == other,
        }
}

fn fill_gaps(ids: &mut [Cell], found: impl Iterator<Item = Cell>) {
    ids.iter_mut().filter(|id| **id == FREE).zip(found).for_each(|(gap, id)| *gap = id);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn texts_that_differ_anywhere_are_not_the_same() {
        for length in 0..40 {
            let text = vec![0; length];
            assert!(is_same(&text, &text.clone()) && !is_same(&text, &vec![0; length + 1]));
            for at in 0..length {
                assert!(!is_same(&text, &Vec::from_iter((0..length).map(|it| u8::from(it == at)))));
            }
        }
    }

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
                ids.extend(symbols.intern_lists(&lists.each_ref().map(Vec::as_slice)).concat());
                let texts = singles.into_iter().chain(lists.concat());
                assert_eq!(ids, Vec::from_iter(texts.map(|it| plain.insert_full(it).0 as Cell)));
            }
            assert_eq!(symbols.len(), plain.len());
            assert!(plain.iter().zip(0..).all(|(text, id)| symbols.get(id) == text.as_bytes()));
        }
    }
}
