//! What the tests of every layer compare against.
//!
//! [`generate`] turns a seed into the text of a program and its input rows. [`evaluate`] turns a
//! program's IR and input rows into its least model, slowly and plainly. It shares no code with
//! the engine, built-ins included, so that the two are unlikely to be wrong in the same way.

#![warn(clippy::wildcard_enum_match_arm)]

mod generate;
mod reference;

pub use generate::{Case, generate};
pub use reference::{OverBudget, Reference, Settings, evaluate};

/// A row of a relation.
pub type Row = Vec<finita_ir::Value>;
