//! The results of set operations, packed together and dropped together.

use std::ops::RangeInclusive;

use super::{Bits, View, kernels, word_of};
use crate::Cell;

/// Holds sets by number. Each operation gives the number of its result, or none if that is empty.
#[derive(Default)]
pub(crate) struct Arena {
    entries: Vec<Entry>,
    cells: Vec<Cell>,
    words: Vec<u64>,
}

#[derive(Clone, Copy)]
enum Entry {
    Sorted { start: usize, end: usize },
    Bits { start: usize, end: usize, first: u32, len: u32 },
}

impl Arena {
    #[inline]
    pub(crate) fn clear(&mut self) {
        self.entries.clear();
        self.cells.clear();
        self.words.clear();
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.cells[..]) + size_of_val(&self.words[..])
    }

    #[inline]
    pub(crate) fn get(&self, set: u32) -> View<'_> {
        match self.entries[set as usize] {
            Entry::Sorted { start, end } => View::Sorted(&self.cells[start..end]),
            Entry::Bits { start, end, first, len } => {
                View::Bits(Bits { first, len, words: &self.words[start..end] })
            }
        }
    }

    pub(crate) fn intersection(&mut self, left: View<'_>, right: View<'_>) -> Option<u32> {
        let (small, large) = if left.len() <= right.len() { (left, right) } else { (right, left) };
        match (small, large) {
            (View::Sorted(cells), View::Sorted(other)) => {
                self.sorted(|out| kernels::filter_sorted(cells, other, true, out))
            }
            (View::Bits(left), View::Bits(right)) => {
                let (first, left, right) = left.overlap(right);
                self.bitmap(first, |out| {
                    let start = out.len();
                    out.extend_from_slice(left);
                    kernels::and_into(&mut out[start..], right);
                })
            }
            (View::Sorted(cells), View::Bits(bits)) | (View::Bits(bits), View::Sorted(cells)) => {
                self.filter(View::Sorted(bits.narrow(cells)), |cell| bits.contains(cell))
            }
            _ => self.filter(small, |cell| large.contains(cell)),
        }
    }

    pub(crate) fn difference(&mut self, left: View<'_>, right: View<'_>) -> Option<u32> {
        match (left, right) {
            (View::Sorted(cells), View::Sorted(other)) => {
                self.sorted(|out| kernels::filter_sorted(cells, other, false, out))
            }
            (View::Sorted(_), View::Bits(bits)) => self.filter(left, |cell| !bits.contains(cell)),
            (View::Bits(bits), View::Bits(other)) => self.edit(bits, |words| {
                let (start, _, other) = bits.overlap(other);
                kernels::clear_in(&mut words[start - bits.first as usize..], other);
            }),
            (View::Bits(bits), View::Sorted(cells)) => self.edit(bits, |words| {
                for &cell in bits.narrow(cells) {
                    let word = words.get_mut(word_of(cell).wrapping_sub(bits.first as usize));
                    word.into_iter().for_each(|word| *word &= !(1 << (cell % 64)));
                }
            }),
            _ => self.filter(left, |cell| !right.contains(cell)),
        }
    }

    /// The cells of `set` that satisfy `keep`.
    #[inline]
    pub(crate) fn filter(&mut self, set: View<'_>, keep: impl Fn(Cell) -> bool) -> Option<u32> {
        self.sorted(|out| {
            if let View::Sorted(cells) = set {
                return kernels::filter(cells, out, keep);
            }
            let start = out.len();
            set.for_each(|cell| out.extend(keep(cell).then_some(cell)));
            if matches!(set, View::Hashed(_)) {
                out[start..].sort_unstable();
            }
        })
    }

    /// The cells of `set` that lie in `range`.
    pub(crate) fn within(&mut self, set: View<'_>, range: RangeInclusive<Cell>) -> Option<u32> {
        let (low, high) = (*range.start(), *range.end());
        match set {
            _ if low > high => None,
            View::Sorted(cells) => {
                let cells = &cells[cells.partition_point(|&cell| cell < low)..];
                let cells = &cells[..cells.partition_point(|&cell| cell <= high)];
                self.sorted(|out| out.extend_from_slice(cells))
            }
            View::Bits(bits) => {
                let span = bits.span();
                let (start, end) = (span.start.max(word_of(low)), span.end.min(word_of(high) + 1));
                let words = bits.words.get(start - span.start..end.checked_sub(span.start)?)?;
                self.bitmap(start, |out| {
                    let at = out.len();
                    out.extend_from_slice(words);
                    if let Some(word) = out[at..].first_mut().filter(|_| start == word_of(low)) {
                        *word &= u64::MAX << (low % 64);
                    }
                    if let Some(word) = out[at..].last_mut().filter(|_| end > word_of(high)) {
                        *word &= u64::MAX >> (63 - high % 64);
                    }
                })
            }
            View::Hashed(_) => self.filter(set, |cell| range.contains(&cell)),
        }
    }

    /// One of `parts` disjoint pieces that together make `set`.
    pub(crate) fn piece(&mut self, set: View<'_>, part: usize, parts: usize) -> Option<u32> {
        let range = |len: usize| len * part / parts..len * (part + 1) / parts;
        match set {
            View::Sorted(cells) => self.sorted(|out| out.extend(&cells[range(cells.len())])),
            View::Bits(bits) => {
                let range = range(bits.words.len());
                self.bitmap(bits.first as usize + range.start, |out| out.extend(&bits.words[range]))
            }
            View::Hashed(_) => self.filter(set, |cell| cell as usize % parts == part),
        }
    }

    /// The set of the ascending cells that `fill` appends.
    #[inline]
    pub(super) fn sorted(&mut self, fill: impl FnOnce(&mut Vec<Cell>)) -> Option<u32> {
        let start = self.cells.len();
        fill(&mut self.cells);
        let end = self.cells.len();
        (start < end).then(|| self.push(Entry::Sorted { start, end }))
    }

    /// The set of the bitmap that `fill` appends, which starts at word number `first`.
    #[inline]
    pub(super) fn bitmap(&mut self, first: usize, fill: impl FnOnce(&mut Vec<u64>)) -> Option<u32> {
        let start = self.words.len();
        fill(&mut self.words);
        self.finish_bitmap(start, first)
    }

    fn finish_bitmap(&mut self, filled: usize, first: usize) -> Option<u32> {
        let words = &self.words[filled..];
        let len = kernels::count_bits(words);
        if len > 0 && words.len() <= 2 * len {
            let leading = words.iter().take_while(|&&word| word == 0).count();
            let trailing = words.iter().rev().take_while(|&&word| word == 0).count();
            let (start, end) = (filled + leading, self.words.len() - trailing);
            let (first, len) = ((first + leading) as u32, len as u32);
            return Some(self.push(Entry::Bits { start, end, first, len }));
        }
        let start = self.cells.len();
        if len > 0 {
            kernels::list_bits(words, first, &mut self.cells);
        }
        self.words.truncate(filled);
        (len > 0).then(|| self.push(Entry::Sorted { start, end: start + len }))
    }

    /// A copy of `bits` as `change` leaves it.
    #[inline]
    fn edit(&mut self, bits: Bits<'_>, change: impl FnOnce(&mut [u64])) -> Option<u32> {
        self.bitmap(bits.first as usize, |out| {
            let start = out.len();
            out.extend_from_slice(bits.words);
            change(&mut out[start..]);
        })
    }

    #[inline]
    fn push(&mut self, entry: Entry) -> u32 {
        self.entries.push(entry);
        self.entries.len() as u32 - 1
    }
}
