//! What flows: rows of cells, each with a time and a change in its multiplicity.

use std::cmp::Ordering;
use std::hash::{Hash, Hasher};

use differential_dataflow::lattice::Lattice;
use finita_engine::Cell;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use timely::order::Product;
use timely::progress::Timestamp;

const INLINE: usize = 3;

/// Some cells, in 16 bytes. The plan knows how many, so a short row is just padded with zeros.
#[derive(Clone, Debug, Eq, Serialize, Deserialize)]
pub(crate) enum Row {
    Short([Cell; INLINE]),
    Long(Box<SmallVec<[Cell; 8]>>),
}

impl Row {
    #[inline]
    pub(crate) fn new(cells: impl ExactSizeIterator<Item = Cell>) -> Self {
        if cells.len() > INLINE {
            return Row::Long(Box::new(cells.collect()));
        }
        let mut padded = [0; INLINE];
        padded.iter_mut().zip(cells).for_each(|(place, cell)| *place = cell);
        Row::Short(padded)
    }

    #[inline]
    pub(crate) fn of(cells: &[Cell]) -> Self {
        Row::new(cells.iter().copied())
    }

    #[inline]
    pub(crate) fn cells(&self, arity: usize) -> &[Cell] {
        match self {
            Row::Short(cells) => &cells[..arity],
            Row::Long(cells) => cells,
        }
    }

    /// Its cells, and perhaps some zeros.
    #[inline]
    pub(crate) fn padded(&self) -> &[Cell] {
        self.cells(INLINE)
    }
}

// Derived, these would treat a short row as a slice of any length.

impl PartialEq for Row {
    #[inline]
    fn eq(&self, other: &Row) -> bool {
        match (self, other) {
            (Row::Short(own), Row::Short(other)) => packed(own) == packed(other),
            _ => self.padded() == other.padded(),
        }
    }
}

impl Ord for Row {
    #[inline]
    fn cmp(&self, other: &Row) -> Ordering {
        match (self, other) {
            (Row::Short(own), Row::Short(other)) => packed(own).cmp(&packed(other)),
            _ => self.padded().cmp(other.padded()),
        }
    }
}

impl PartialOrd for Row {
    #[inline]
    fn partial_cmp(&self, other: &Row) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Hash for Row {
    #[inline]
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Row::Short(cells) => cells.iter().for_each(|&cell| state.write_u32(cell)),
            Row::Long(cells) => cells.hash(state),
        }
    }
}

/// The cells as one number, which has their order.
#[inline]
fn packed(cells: &[Cell; INLINE]) -> u128 {
    cells.iter().fold(0, |all, &cell| all << Cell::BITS | u128::from(cell))
}

/// A change in the number of a row's derivations.
pub(crate) type Diff = i64;

/// The number of a commit. The rows that were loaded are commit 0.
pub(crate) type Epoch = u32;

/// A commit, and a round of a recursion.
pub(crate) type Round = Product<Epoch, u32>;

/// A time inside or outside a recursion. Outside, all happens in round 0.
pub(crate) trait Time: Timestamp + Lattice + Copy + Default {
    fn at(epoch: Epoch, round: u32) -> Self;

    fn parts(self) -> (Epoch, u32);
}

impl Time for Epoch {
    fn at(epoch: Epoch, _: u32) -> Self {
        epoch
    }

    fn parts(self) -> (Epoch, u32) {
        (self, 0)
    }
}

impl Time for Round {
    fn at(epoch: Epoch, round: u32) -> Self {
        Product::new(epoch, round)
    }

    fn parts(self) -> (Epoch, u32) {
        (self.outer, self.inner)
    }
}
