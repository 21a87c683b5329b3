//! What the tests of every layer compare against.
//!
//! [`generate`] turns a seed into the text of a program and its input rows. [`evaluate`] turns a
//! program's IR and input rows into its least model, slowly and plainly. It shares no code with
//! the engine, built-ins included, so that the two are unlikely to be wrong in the same way.

#![warn(clippy::wildcard_enum_match_arm)]

mod generate;
mod growing;
pub mod logic;
mod mixed;
mod reference;
mod views;
mod wide;
mod workbook;

use std::ops::Range;

pub use generate::{Case, generate};
pub use growing::{growing_input, growing_program};
pub use mixed::{Mixed, mixed_program};
pub use reference::{OverBudget, Reference, Settings, evaluate, functor};
pub use views::{Chased, Scenario};
pub use wide::{Family, wide_program};
pub use workbook::workbook;

/// A row of a relation.
pub type Row = Vec<finita_ir::Value>;

/// The seeds that `FINITA_SEEDS=1000..5000` or `FINITA_SEEDS=17` chooses, or else the `usual` ones.
pub fn seeds(usual: Range<u64>) -> Range<u64> {
    let Ok(text) = std::env::var("FINITA_SEEDS") else { return usual };
    let number = |text: &str| text.parse::<u64>().expect("FINITA_SEEDS is N or N..M");
    text.split_once("..")
        .map_or_else(|| number(&text)..number(&text) + 1, |(a, b)| number(a)..number(b))
}
