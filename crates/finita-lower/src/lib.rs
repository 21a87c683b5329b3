//! Syntax trees in; IR, a source map and findings out.
//!
//! The steps are separate functions so that a caller can cache each:
//!
//! 1. [`outline`] copies the trees into position-free [`Declarations`] and [`Clause`]s, and keeps
//!    their offsets in a [`SourceMap`].
//! 2. [`declare`] resolves the declarations to a [`Scope`], and [`infer`] adds to it the relations
//!    and types of queries and scripts.
//! 3. [`lower`] turns one clause into typed rules, knowing only the scope.
//! 4. [`link`] resolves the inputs and outputs.
//!
//! [`sentence`] reads a formula that is part of no program.
//!
//! Nothing here reads files, caches, words a message, or judges safety and stratification.

mod clock;
mod declare;
mod dependency;
mod emit;
mod finding;
mod flatten;
mod infer;
mod link;
mod lower;
mod outline;
mod plan;
mod scope;
mod sentence;
mod source_map;
mod surface;
mod typing;

pub use clock::Clock;
pub use declare::{Declared, declare};
pub use finding::{
    Cause, ComponentProblem, Demand, Evidence, Feature, Finding, FormulaProblem, Misuse, Namespace,
    Problem, Sorts, TimeProblem,
};
pub use flatten::{ALTERNATIVE_LIMIT, TERM_LIMIT};
pub use infer::infer;
pub use link::{Linked, link};
pub use lower::{Lowered, LoweredAxiom, lower};
pub use outline::{Outline, Pragmas, outline};
pub use plan::check_plan;
pub use scope::{Entity, Scope, suggest};
pub use sentence::sentence;
pub use source_map::{FileId, Place, Site, SourceMap, Span};
pub use surface::{Clause, Declarations};
