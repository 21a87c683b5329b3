//! A finished binary relation as compressed sparse rows.

use std::ops::{Range, RangeInclusive};

use super::Table;
use crate::Cell;

/// This many cells are always copied, so that most sets need no branch on their size.
const BLOCK: usize = 16;
/// With larger sets on average, the hash probe hardly counts and bitmaps pay.
const LARGEST_MEAN_SET: usize = 24;

/// The sets of a table with dense one-cell keys, found by position and not by hash.
pub(crate) struct Adjacency {
    lowest: Cell,
    /// Where the set of each key from `lowest` on starts; then one empty set, for all other keys.
    starts: Vec<u32>,
    /// The sets, followed by a block of padding.
    cells: Vec<Cell>,
    /// From the least cell in any set to the greatest, if they are dense.
    values: Option<RangeInclusive<Cell>>,
}

impl Adjacency {
    pub(super) fn new(table: &Table) -> Option<Self> {
        let (groups, tuples) = (table.groups(), table.tuples());
        if table.width() != 1 || tuples > LARGEST_MEAN_SET * groups || tuples >= 1 << 31 {
            return None;
        }
        let keys = || table.ids().map(|group| table.key(group)[0]);
        let lowest = keys().min()?;
        let span = (keys().max()? - lowest) as usize + 1;
        if span > 8 * groups + 4096 {
            return None;
        }
        // The table is read in its own order, since scattered writes wait less than such reads.
        let place = |group| (table.key(group)[0] - lowest) as usize;
        let mut starts = vec![0; span + 2];
        table.ids().for_each(|group| starts[place(group) + 1] = table.set(group).len() as u32);
        (1..starts.len()).for_each(|at| starts[at] += starts[at - 1]);
        let mut cells = Vec::with_capacity(tuples + BLOCK);
        cells.resize(tuples, 0);
        for group in table.ids() {
            let mut places = cells[starts[place(group)] as usize..].iter_mut();
            table.set(group).for_each(|cell| *places.next().expect("it was counted") = cell);
        }
        let (least, greatest) = (*cells.iter().min()?, *cells.iter().max()?);
        let values =
            ((greatest - least) as usize <= 32 * tuples + 4096).then_some(least..=greatest);
        cells.extend([0; BLOCK]);
        Some(Adjacency { lowest, starts, cells, values })
    }

    /// The range of the cells in all sets, if it is small enough to keep a mark for each.
    pub(crate) fn values(&self) -> Option<RangeInclusive<Cell>> {
        self.values.clone()
    }

    #[inline(always)]
    pub(crate) fn set(&self, key: Cell) -> &[Cell] {
        &self.cells[self.range(key)]
    }

    #[inline(always)]
    fn range(&self, key: Cell) -> Range<usize> {
        let at = (key.wrapping_sub(self.lowest) as usize).min(self.starts.len() - 2);
        self.starts[at] as usize..self.starts[at + 1] as usize
    }

    /// Appends the set of each of `keys` to `out`.
    #[inline]
    pub(crate) fn append_sets(&self, keys: &[Cell], out: &mut Vec<Cell>) {
        for &key in keys {
            let Range { start, end } = self.range(key);
            let len = out.len() + end - start;
            out.extend_from_slice(&self.cells[start..start + BLOCK]);
            if end - start > BLOCK {
                out.extend_from_slice(&self.cells[start + BLOCK..end]);
            }
            out.truncate(len);
        }
    }
}
