//! What flows: rows of cells, each with a time and a change in its multiplicity.

use std::hash::BuildHasher;

use differential_dataflow::lattice::Lattice;
use finita_engine::Cell;
use rustc_hash::FxBuildHasher;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use timely::order::Product;
use timely::progress::Timestamp;

const INLINE: usize = 3;

/// Some cells, in 16 bytes. The plan knows how many, so a short row is just padded with zeros.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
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

    /// Spreads rows over the threads of one process.
    #[inline]
    pub(crate) fn spread(&self) -> u64 {
        // The low bits choose a thread, and must not be those that choose a place in its tables.
        FxBuildHasher.hash_one(self).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40
    }
}

/// A change in the number of a row's derivations.
pub(crate) type Diff = i64;

/// The number of a commit. The rows that were loaded are commit 0.
pub(crate) type Epoch = u32;

/// A commit, and a round of a recursion.
pub(crate) type Round = Product<Epoch, u32>;

/// A time inside or outside a recursion. Outside, all happens in round 0.
pub(crate) trait Time: Timestamp + Lattice + Copy {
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
