//! Sets of cells: sorted arrays where they are sparse and bitmaps where they are dense.
//!
//! A [`Set`] is stored in a table, an [`Arena`] holds the short-lived results of operations, and a
//! [`View`] borrows from either. A [`Union`] gathers many views into one set.

mod arena;
mod kernels;
mod lanes;
mod owned;
#[cfg(test)]
mod tests;
mod union;
mod view;

pub(crate) use arena::Arena;
pub(crate) use lanes::{LANES, Lanes, Mask, mask_of, unite};
pub(crate) use owned::Set;
pub(crate) use union::Union;
pub(crate) use view::{Bits, View};

/// Working space for changing stored sets.
#[derive(Default)]
pub(crate) struct Workspace {
    pub(crate) arena: Arena,
    pub(crate) union: Union,
}

/// The word of a bitmap that holds `cell`.
#[inline]
fn word_of(cell: crate::Cell) -> usize {
    cell as usize / 64
}

/// Whether a bitmap of `words` suits `len` values. It may be half as large again as their array,
/// because everything is faster on it.
#[inline]
fn is_dense(len: usize, words: usize) -> bool {
    4 * words <= 3 * len
}
