//! Many sets side by side: for each cell, a mask of the sets that have it.
//!
//! Following an edge for all of the sets is then one `or` of masks. Sets come and go by transposing
//! tiles of 64 cells, and only the tiles that some set reaches exist.

use std::ops::RangeInclusive;

use super::{Arena, View, kernels, word_of};
use crate::Cell;

/// How many sets there is room for.
pub(crate) const LANES: usize = 256;

/// A bit for each lane: lane `n` is bit `n / 4` of word `n % 4`.
pub(crate) type Mask = [u64; LANES / 64];

/// A mask for each of 64 cells or, transposed, a word of each lane's bitmap. The spare row keeps
/// the same row of different tiles from meeting in the cache.
type Tile = [Mask; 65];

const NO_TILE: u32 = u32::MAX;

/// It is filled with sets and read by masks, or filled with masks and read by sets; with a
/// [`turn`](Self::turn) in between.
#[derive(Default)]
pub(crate) struct Lanes {
    /// The word of a bitmap that the first of `places` is for.
    first: usize,
    /// For each word, where its tile is.
    places: Vec<u32>,
    tiles: Vec<Tile>,
    /// The words that have tiles, which a turn sorts.
    words: Vec<usize>,
}

impl Lanes {
    /// Makes all sets empty, with room for `cells`.
    pub(crate) fn reset(&mut self, cells: RangeInclusive<Cell>) {
        self.words.drain(..).for_each(|word| self.places[word - self.first] = NO_TILE);
        self.tiles.clear();
        self.first = word_of(*cells.start());
        let words = word_of(*cells.end()) + 1 - self.first;
        self.places.resize(words.max(self.places.len()), NO_TILE);
    }

    pub(crate) fn tiles(&self) -> usize {
        self.tiles.len()
    }

    pub(crate) fn put_set(&mut self, lane: usize, set: View<'_>) {
        let mut put = |word: usize, bits: u64| self.tile(word).as_flattened_mut()[lane] |= bits;
        match set {
            View::Bits(bits) => {
                let words = bits.span().zip(bits.words).filter(|(_, bits)| **bits != 0);
                words.for_each(|(word, &bits)| put(word, bits));
            }
            View::Sorted(_) | View::Hashed(_) => {
                set.for_each(|cell| put(word_of(cell), 1 << (cell % 64)))
            }
        }
    }

    /// Adds `cell` to the sets of `mask`.
    #[inline(always)]
    pub(crate) fn put_mask(&mut self, cell: Cell, mask: Mask) {
        unite(&mut self.tile(word_of(cell))[cell as usize % 64], mask);
    }

    pub(crate) fn turn(&mut self) {
        self.tiles.iter_mut().for_each(|tile| kernels::transpose(&mut tile[..64]));
        self.words.sort_unstable();
    }

    /// Visits each cell that is in any set.
    #[inline(always)]
    pub(crate) fn for_each_mask(&self, mut visit: impl FnMut(Cell, Mask)) {
        for &word in &self.words {
            let masks = self.tiles[self.places[word - self.first] as usize][..64].iter().zip(0..);
            for (&mask, bit) in masks.filter(|(mask, _)| **mask != Mask::default()) {
                visit(word as Cell * 64 + bit, mask);
            }
        }
    }

    /// Copies the set of `lane` to `arena`.
    pub(crate) fn set(&self, lane: usize, arena: &mut Arena) -> Option<u32> {
        let bits = |word: usize| {
            let tile = self.tiles.get(self.places[word - self.first] as usize);
            tile.map_or(0, |tile| tile.as_flattened()[lane])
        };
        let start = self.words.iter().position(|&word| bits(word) != 0)?;
        let end = self.words.iter().rposition(|&word| bits(word) != 0)?;
        let (words, span) = (&self.words[start..=end], self.words[start]..self.words[end] + 1);
        if span.len() <= 4 * words.len() {
            return arena.bitmap(span.start, |out| out.extend(span.map(bits)));
        }
        arena.sorted(|out| {
            for &word in words {
                kernels::for_each_bit(bits(word), word, &mut |cell| out.push(cell));
            }
        })
    }

    #[inline(always)]
    fn tile(&mut self, word: usize) -> &mut Tile {
        if self.places[word - self.first] == NO_TILE {
            self.add_tile(word);
        }
        &mut self.tiles[self.places[word - self.first] as usize]
    }

    #[cold]
    fn add_tile(&mut self, word: usize) {
        self.places[word - self.first] = self.tiles.len() as u32;
        self.tiles.push([Mask::default(); 65]);
        self.words.push(word);
    }
}

/// The mask of just `lane`.
pub(crate) fn mask_of(lane: usize) -> Mask {
    std::array::from_fn(|word| u64::from(word == lane % 4) << (lane / 4))
}

#[inline(always)]
pub(crate) fn unite(target: &mut Mask, source: Mask) {
    target.iter_mut().zip(source).for_each(|(target, source)| *target |= source);
}
