//! Every value as a 32-bit cell, so that rows are narrow and equality is one comparison.
//!
//! Operations compute on *words*: the 64 bits of an integer, float or time, or the id of a symbol or
//! term. A word near zero is its own cell, and any other is interned:
//!
//! | Cells | Hold |
//! |---|---|
//! | `0000_0000..8000_0000` | That word |
//! | `8000_0000..A000_0000` | An index into the interned words |
//! | `A000_0000..D000_0000` | A place in one of the [`pages`] of times |
//! | `D000_0000..F000_0000` | No value: storage uses them to point at sets |
//! | `F000_0000..` | That word, sign-extended |

mod adoption;
mod capacity;
mod interner;
mod order;
mod pages;
mod pool;
mod rows;
mod sets;
mod slots;
mod symbols;
mod times;

pub use interner::Interner;
pub use rows::Rows;

/// A value, as its [`Interner`] encodes it. Cells of one kind are equal just when their values are.
pub type Cell = u32;

/// A value in the form that operations compute on.
pub(crate) type Word = i64;

/// Cells below this one are natural numbers, and so are ordered as their values.
pub(crate) const FIRST_WIDE: Cell = 0x8000_0000;
/// The cells from here to the reserved ones are those of [`pages`].
const FIRST_PAGED: Cell = 0xA000_0000;
/// The first of the cells that encode no value.
pub(crate) const FIRST_RESERVED: Cell = 0xD000_0000;
/// The least negative number that is its own cell; the reserved cells end here.
pub(crate) const FIRST_NEGATIVE: Cell = 0xF000_0000;

/// The word for a float, as it would be stored.
#[inline]
pub(crate) fn float_word(float: f64) -> Word {
    finita_ir::Float::new(float).get().to_bits() as Word
}

/// The float whose bits are `word`.
#[inline]
pub(crate) fn word_float(word: Word) -> f64 {
    f64::from_bits(word as u64)
}
