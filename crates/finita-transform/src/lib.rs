//! IR in; IR that gives the same answers, in a simpler form, out.
//!
//! Each transform is a function of a typed, safe and stratified [`finita_ir::Program`]. Nothing here
//! sees source text or tuples, or words a message.

#![warn(clippy::wildcard_enum_match_arm)]

mod flatten;
pub mod functional;
mod functions;
mod offsets;
mod prune;
mod simplify;
mod views;

pub use flatten::TooLarge;
pub use functions::{reduce_functions, to_core, uniform, with_set_files};
pub use offsets::solve_offsets;
pub use views::{Translation, inverse, over_approximation, rewritten, translate};
