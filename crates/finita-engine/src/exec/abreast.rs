//! Follows edges for hundreds of rows at once, where their sets are large and overlap.

use std::ops::Range;

use crate::Cell;
use crate::set::{Arena, LANES, Lanes, View};
use crate::storage::{Adjacency, Condensation, Front};

/// Rows go abreast if their sets have this many cells for each one in the range that they span.
/// At about so many, passing masks and transposing them costs what single cells do.
const OVERLAP: usize = 3;
/// Fewer rows than this are followed one by one.
const FEWEST_ROWS: usize = 16;
/// So are fewer cells than this, which would not repay the setting up.
const FEWEST_CELLS: usize = 4096;

/// The results for some rows of a batch, worked out ahead.
#[derive(Default)]
pub(super) struct Abreast {
    rows: Range<usize>,
    /// The rows before this one have been considered.
    next: usize,
    sources: Lanes,
    results: Lanes,
    front: Front,
    /// What the searches since the last sweep found.
    searched: Spread,
}

/// The total size of some sets, and the range that they span.
#[derive(Clone, Copy, Default)]
struct Spread {
    cells: usize,
    ends: Option<[Cell; 2]>,
}

impl Abreast {
    /// Starts on another batch.
    pub(super) fn reset(&mut self) {
        (self.rows, self.next, self.searched) = (0..0, 0, Spread::default());
    }

    /// The result for `row`, if it has been worked out. That may be empty.
    #[inline]
    pub(super) fn result(&self, row: usize, arena: &mut Arena) -> Option<Option<u32>> {
        self.rows.contains(&row).then(|| self.results.set(row - self.rows.start, arena))
    }

    /// Takes one step from the sets of the first of `rows`, if that pays.
    #[inline]
    pub(super) fn step<'s>(
        &mut self,
        rows: Range<usize>,
        set: impl Fn(usize) -> View<'s>,
        edges: &Adjacency,
    ) {
        let rows = next_rows(rows);
        if rows.start < self.next || rows.len() < FEWEST_ROWS {
            return;
        }
        self.next = rows.end;
        if rows.clone().map(|row| set(row).len()).sum::<usize>() < FEWEST_CELLS {
            return;
        }
        let spread = rows.clone().try_fold(Spread::default(), |spread, row| spread.with(set(row)));
        let (Some(Spread { cells, ends: Some([low, high]) }), Some(values)) =
            (spread, edges.values())
        else {
            return;
        };
        if !spread.is_some_and(Spread::overlaps) {
            return;
        }
        self.sources.reset(low..=high);
        rows.clone().enumerate().for_each(|(lane, row)| self.sources.put_set(lane, set(row)));
        self.sources.turn();
        self.results.reset(values);
        // Where the edges scatter a few cells over many tiles, those would cost the most.
        let (results, budget) = (&mut self.results, cells / 32);
        self.sources.for_each_mask(|cell, mask| {
            if results.tiles() <= budget {
                edges.set(cell).iter().for_each(|&next| results.put_mask(next, mask));
            }
        });
        if results.tiles() <= budget {
            results.turn();
            self.rows = rows;
        }
    }

    /// Notes what a single search found, and says whether the next `rows` should be swept. That is
    /// once searches have cost as much as a sweep would.
    #[inline]
    pub(super) fn has_searched(&mut self, found: View<'_>, rows: Range<usize>) -> bool {
        if rows.start >= self.next {
            (self.searched, self.next) = (Spread::default(), rows.start + LANES);
        }
        self.searched = self.searched.with(found).unwrap_or(self.searched);
        rows.len() >= FEWEST_ROWS && self.searched.cells >= FEWEST_CELLS && self.searched.overlaps()
    }

    /// Finds all that the sets of the first of `rows` lead to.
    pub(super) fn sweep<'s>(
        &mut self,
        rows: Range<usize>,
        set: impl Fn(usize) -> View<'s>,
        graph: &Condensation,
    ) {
        self.rows = next_rows(rows);
        self.next = self.rows.end;
        graph.sweep(self.rows.clone().map(set), &mut self.front, &mut self.results);
    }
}

/// The first of as few equal parts of `rows` as fit the lanes.
fn next_rows(rows: Range<usize>) -> Range<usize> {
    rows.start..rows.start + rows.len().div_ceil(rows.len().div_ceil(LANES).max(1))
}

impl Spread {
    /// None if `set` is not kept in order.
    #[inline]
    fn with(self, set: View<'_>) -> Option<Self> {
        let [low, high] = set.ends()?;
        let ends = self.ends.map_or([low, high], |own| [own[0].min(low), own[1].max(high)]);
        Some(Spread { cells: self.cells + set.len(), ends: Some(ends) })
    }

    fn overlaps(self) -> bool {
        self.ends.is_some_and(|[low, high]| self.cells >= OVERLAP * (high - low) as usize)
    }
}
