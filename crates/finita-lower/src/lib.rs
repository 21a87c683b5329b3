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
//!
//! ```
//! use finita_lower::{FileId, declare, infer, lower, outline};
//!
//! let tree = finita_syntax::parse("small(x), odd(x) :- x = 1.");
//! let outline = outline((FileId(0), &tree), &[], &Default::default());
//! let scope = infer(&declare(&outline.declarations), &outline.undeclared_clauses()).scope;
//!
//! let lowered = lower(&outline.clauses[0], &scope);
//! assert!(lowered.findings.is_empty());
//! assert_eq!(scope.schema().display_rule(&lowered.rules[1]).to_string(), "odd(x) :- x = 1.");
//! ```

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
