//! The union of many sets.

use std::ops::Range;

use super::{Arena, Bits, View, kernels, word_of};
use crate::Cell;

/// So many cells are gathered before their duplicates are removed; they fit the first-level cache.
const GATHERED: usize = 4096;
/// Marking in a bitmap beats sorting while it has at most this many words for each cell.
const WORDS_PER_CELL: usize = 12;
/// Up to this many cells, sorting beats marking whatever their spread.
const FEW: usize = 12;

/// Gathers cells in any order, with repeats, and hands them over as one set. It is reused.
#[derive(Default)]
pub(crate) struct Union {
    cells: Vec<Cell>,
    /// How many of `cells` were left when duplicates were last removed.
    distinct: usize,
    marks: Vec<u64>,
    /// The number of the first word of `marks`.
    first: usize,
}

impl Union {
    #[inline]
    pub(crate) fn add(&mut self, set: View<'_>) {
        match set {
            View::Bits(bits) => self.add_bits(bits),
            View::Sorted(_) | View::Hashed(_) => self.gather(|cells| set.append_to(cells)),
        }
    }

    /// Adds whatever `fill` appends.
    #[inline]
    pub(crate) fn gather(&mut self, fill: impl FnOnce(&mut Vec<Cell>)) {
        fill(&mut self.cells);
        if self.cells.len() >= GATHERED + 2 * self.distinct {
            self.remove_duplicates();
        }
    }

    /// Moves the union to `arena`, and starts again from nothing.
    #[inline]
    pub(crate) fn finish(&mut self, arena: &mut Arena) -> Option<u32> {
        if self.cells.len() + self.marks.len() > 1 {
            self.remove_duplicates();
        }
        let set = if self.marks.is_empty() {
            arena.sorted(|out| View::Sorted(&self.cells).append_to(out))
        } else {
            arena.bitmap(self.first, |out| out.extend_from_slice(&self.marks))
        };
        self.cells.clear();
        self.marks.clear();
        self.distinct = 0;
        set
    }

    fn add_bits(&mut self, bits: Bits<'_>) {
        if self.cover(bits.span(), bits.len as usize) {
            kernels::or_into(&mut self.marks[bits.first as usize - self.first..], bits.words);
        } else {
            self.gather(|cells| View::Bits(bits).append_to(cells));
        }
    }

    /// Leaves every cell in `marks`, or else every cell in `cells`, ascending.
    fn remove_duplicates(&mut self) {
        if self.cells.is_empty() {
            return;
        }
        if self.cells.len() > FEW || !self.marks.is_empty() {
            let (low, high) = kernels::bounds(&self.cells);
            if self.cover(word_of(low)..word_of(high) + 1, self.cells.len()) {
                kernels::mark(&mut self.marks, self.first, &self.cells);
                self.cells.clear();
                self.distinct = 0;
                return;
            }
            kernels::list_bits(&self.marks, self.first, &mut self.cells);
            self.marks.clear();
        }
        self.cells.sort_unstable();
        self.cells.dedup();
        self.distinct = self.cells.len();
    }

    /// Extends `marks` over `span`, unless that adds too many words for `cells` more cells.
    #[inline]
    fn cover(&mut self, span: Range<usize>, cells: usize) -> bool {
        if self.marks.is_empty() {
            self.first = span.start;
        }
        let (start, end) =
            (span.start.min(self.first), span.end.max(self.first + self.marks.len()));
        let added = end - start - self.marks.len();
        if added > WORDS_PER_CELL * cells {
            return false;
        }
        if added > 0 {
            let (kept, shift) = (self.marks.len(), self.first - start);
            self.marks.resize(end - start, 0);
            if shift > 0 {
                self.marks.copy_within(..kept, shift);
                self.marks[..shift.min(kept)].fill(0);
            }
            self.first = start;
        }
        true
    }
}
