//! Analyses of Finita's IR. Each reads a program or a rule and returns facts that hold ids.
//!
//! Nothing here knows about source text, wording or evaluation.
//!
//! This judges plain rules with only the parser and the lowering. The crate `finita-db` also
//! translates views, functions and theories first, and words the verdicts; it has no engine either.
//!
//! ```
//! use finita_analysis::{Finiteness, check_safety, finiteness};
//!
//! let tree = finita_syntax::parse("
//!     .decl start, up, down(n: number)
//!     up(n) :- start(n).    up(n + 1) :- up(n).
//!     down(n) :- start(n).  down(n - 1) :- down(n), n > 0.");
//! let outline = finita_lower::outline((finita_lower::FileId(0), &tree), &[], &Default::default());
//! let declared = finita_lower::declare(&outline.declarations);
//! let mut program = finita_ir::Program::default();
//! program.schema = declared.scope.schema().clone();
//! for clause in &outline.clauses {
//!     program.rules.extend(finita_lower::lower(clause, &declared.scope).rules);
//! }
//!
//! assert!(program.rules.iter().all(|rule| check_safety(rule).is_empty()));
//! assert!(matches!(
//!     finiteness(&program)[..],
//!     [None, Some(Finiteness::Infinite(..)), Some(Finiteness::Finite(_))]
//! ));
//! ```

#![warn(clippy::wildcard_enum_match_arm)]

mod bindings;
pub mod consistency;
mod cost;
mod demand;
mod finiteness;
mod flat;
pub mod functional;
mod representable;
mod safety;
mod selection;
mod strata;
pub mod superfiniteness;
mod term_bounds;
mod unknowns;

pub use bindings::Bindings;
pub use cost::{Cost, Size, costs};
pub use demand::{Condition, Demand, demands, needed};
pub use finiteness::{Doubt, Finiteness, Proof, Trend, Witness, finiteness, prove_finite, runaway};
pub use flat::{FlatAtom, FlatRule, Slot};
pub use representable::representable;
pub use safety::{SafetyFinding, Usage, check_safety};
pub use selection::{approximated, selective_strata};
pub use strata::{Dependency, Polarity, Strata, Stratum, axiom_dependencies, dependencies, strata};
pub use term_bounds::{ColumnRef, Flow, flows, unbounded_terms};
pub use unknowns::{Acyclicity, ClosedUse, Unknowns, frontiers};
