//! Analyses of Finita's IR. Each reads a program or a rule and returns facts that hold ids.
//!
//! Nothing here knows about source text, wording or evaluation.

#![warn(clippy::wildcard_enum_match_arm)]

mod bindings;
mod flat;
mod safety;
mod strata;
pub mod superfiniteness;

pub use bindings::Bindings;
pub use flat::{FlatAtom, FlatRule, Slot};
pub use safety::{SafetyFinding, Usage, check_safety};
pub use strata::{Dependency, Polarity, Strata, Stratum, dependencies, strata};
