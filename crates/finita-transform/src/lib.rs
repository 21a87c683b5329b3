//! IR in; IR that gives the same answers, in a simpler form, out.
//!
//! Each transform is a function of a typed, safe and stratified [`finita_ir::Program`]. Nothing here
//! sees source text or tuples, or words a message.

#![warn(clippy::wildcard_enum_match_arm)]

mod eliminate;
mod equivalences;
mod flatten;
pub mod functional;
mod functions;
mod history;
mod linear;
mod logic;
mod magic;
mod offsets;
mod prune;
mod shared_bodies;
mod shelter;
mod shorthand;
mod simplify;
mod sql;
mod theories;
mod time_patterns;
mod views;

pub use eliminate::{Resistance, eliminate};
pub use equivalences::link_equivalences;
pub use flatten::TooLarge;
pub use functions::{reduce_functions, to_core, uniform, with_set_files};
pub use history::reduce_recorded;
pub use linear::linearise_closures;
pub use magic::magic_sets;
pub use offsets::solve_offsets;
pub use prune::{needed, trimmed};
pub use shared_bodies::share_bodies;
pub use shorthand::{Obstacle, Refusal, expand_shorthand};
pub use sql::{Inexpressible, sql};
pub use theories::{
    Compiled, Occurrence, Readable, Rejection, Summary, compile_theories, with_theories,
};
pub use time_patterns::solve_time_patterns;
pub use views::{Translation, inverse, over_approximation, rewritten, translate};
