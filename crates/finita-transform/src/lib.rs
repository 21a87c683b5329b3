//! IR in; IR that gives the same answers, in a simpler form, out.
//!
//! Each transform is a function of a typed, safe and stratified [`finita_ir::Program`]. Nothing here
//! sees source text or tuples, or words a message.
//!
//! ```
//! let tree = finita_syntax::parse("
//!     .decl edge, path(from: number, to: number)
//!     path(x, y) :- edge(x, y).
//!     path(x, z) :- path(x, y), path(y, z).");
//! let outline = finita_lower::outline((finita_lower::FileId(0), &tree), &[], &Default::default());
//! let declared = finita_lower::declare(&outline.declarations);
//! let mut program = finita_ir::Program::default();
//! program.schema = declared.scope.schema().clone();
//! for clause in &outline.clauses {
//!     program.rules.extend(finita_lower::lower(clause, &declared.scope).rules);
//! }
//!
//! let linear = finita_transform::linearise_closures(&program).expect("`path` is a closure");
//! assert!(!linear.to_string().contains("path(x, y), path(y, z)"));
//! ```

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
