//! A borrowed set.

use rustc_hash::FxHashSet;

use super::{kernels, word_of};
use crate::Cell;

/// A set to read, wherever it is stored.
#[derive(Clone, Copy, Debug)]
pub(crate) enum View<'a> {
    /// Strictly ascending cells.
    Sorted(&'a [Cell]),
    Bits(Bits<'a>),
    /// A large, sparse set that grows by a few cells at a time. The only unordered form.
    Hashed(&'a FxHashSet<Cell>),
}

/// A bitmap of the cells from `64 * first` on. It has at least one word.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Bits<'a> {
    pub(super) first: u32,
    pub(super) len: u32,
    pub(super) words: &'a [u64],
}

impl<'a> View<'a> {
    pub(crate) const EMPTY: Self = View::Sorted(&[]);

    #[inline]
    pub(crate) fn len(self) -> usize {
        match self {
            View::Sorted(cells) => cells.len(),
            View::Bits(bits) => bits.len as usize,
            View::Hashed(cells) => cells.len(),
        }
    }

    #[inline]
    pub(crate) fn is_empty(self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub(crate) fn contains(self, cell: Cell) -> bool {
        match self {
            View::Sorted(cells) => cells.binary_search(&cell).is_ok(),
            View::Bits(bits) => bits.contains(cell),
            View::Hashed(cells) => cells.contains(&cell),
        }
    }

    /// Visits every cell, in ascending order unless the set is hashed.
    #[inline]
    pub(crate) fn for_each(self, mut visit: impl FnMut(Cell)) {
        match self {
            View::Sorted(cells) => cells.iter().copied().for_each(visit),
            View::Bits(bits) => {
                for (offset, &word) in bits.words.iter().enumerate() {
                    kernels::for_each_bit(word, bits.first as usize + offset, &mut visit);
                }
            }
            View::Hashed(cells) => cells.iter().copied().for_each(visit),
        }
    }

    /// Appends every cell to `out`, in ascending order unless the set is hashed.
    #[inline]
    pub(crate) fn append_to(self, out: &mut Vec<Cell>) {
        match self {
            View::Sorted(&[cell]) => out.push(cell),
            View::Sorted(cells) => out.extend_from_slice(cells),
            View::Bits(bits) => kernels::list_bits(bits.words, bits.first as usize, out),
            View::Hashed(cells) => out.extend(cells),
        }
    }

    /// The cells as a slice, which is `spare` unless they are one already.
    #[inline]
    pub(crate) fn as_slice<'b>(self, spare: &'b mut Vec<Cell>) -> &'b [Cell]
    where
        'a: 'b,
    {
        if let View::Sorted(cells) = self {
            return cells;
        }
        spare.clear();
        self.append_to(spare);
        spare
    }

    /// Visits the cells at the ascending `positions` of [`for_each`](Self::for_each). A bitmap is
    /// only counted through, which is far quicker than listing it.
    pub(crate) fn for_each_at(
        self,
        positions: impl Iterator<Item = usize>,
        mut visit: impl FnMut(Cell),
    ) {
        let View::Bits(bits) = self else {
            let spare = &mut Vec::new();
            let cells = self.as_slice(spare);
            return positions.for_each(|position| visit(cells[position]));
        };
        let (mut at, mut before) = (0, 0);
        for position in positions {
            while let end = before + bits.words[at].count_ones() as usize
                && end <= position
            {
                (at, before) = (at + 1, end);
            }
            let rest = (before..position).fold(bits.words[at], |word, _| word & (word - 1));
            visit((bits.first + at as Cell) * 64 + rest.trailing_zeros());
        }
    }

    /// The least and the greatest cell, unless there are none or they are not kept in order.
    #[inline]
    pub(crate) fn ends(self) -> Option<[Cell; 2]> {
        match self {
            View::Sorted(cells) => Some([*cells.first()?, *cells.last()?]),
            View::Bits(Bits { first, words, .. }) => {
                let mut used = words.iter().enumerate().filter(|(_, word)| **word != 0);
                let low = used.next()?;
                let high = used.next_back().unwrap_or(low);
                let cell = |offset: usize, bit: u32| (first + offset as Cell) * 64 + bit;
                Some([cell(low.0, low.1.trailing_zeros()), cell(high.0, high.1.ilog2())])
            }
            View::Hashed(_) => None,
        }
    }

    /// A cell that no member exceeds.
    pub(crate) fn upper_bound(self) -> Cell {
        match self {
            View::Sorted(cells) => cells.last().copied().unwrap_or(0),
            View::Bits(bits) => (bits.span().end * 64 - 1) as Cell,
            View::Hashed(_) => Cell::MAX,
        }
    }
}

impl<'a> Bits<'a> {
    /// The words that it covers, counted from cell 0.
    #[inline]
    pub(super) fn span(self) -> std::ops::Range<usize> {
        self.first as usize..self.first as usize + self.words.len()
    }

    #[inline]
    pub(super) fn contains(self, cell: Cell) -> bool {
        let word = word_of(cell).wrapping_sub(self.first as usize);
        self.words.get(word).is_some_and(|word| word >> (cell % 64) & 1 == 1)
    }

    /// The words that it shares with `other`: where they start, its own, and the other's.
    #[inline]
    pub(super) fn overlap(self, other: Bits<'a>) -> (usize, &'a [u64], &'a [u64]) {
        let (own, their) = (self.span(), other.span());
        let (start, end) = (own.start.max(their.start), own.end.min(their.end));
        if start >= end {
            return (own.start, &[], &[]);
        }
        let words = |bits: Bits<'a>| &bits.words[start - bits.first as usize..][..end - start];
        (start, words(self), words(other))
    }

    /// The part of the ascending `cells` that could be members, if finding it is worth a search.
    #[inline]
    pub(super) fn narrow(self, cells: &[Cell]) -> &[Cell] {
        if cells.len() < 64 {
            return cells;
        }
        let span = self.span();
        let cells = &cells[cells.partition_point(|&cell| word_of(cell) < span.start)..];
        &cells[..cells.partition_point(|&cell| word_of(cell) < span.end)]
    }
}
