//! Analyses of Finita's IR. Each reads a program or a rule and returns facts that hold ids.
//!
//! Nothing here knows about source text, wording or evaluation.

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
