//! Finita's core language as plain data: typed, stratifiable rules over declared relations.
//!
//! Lowering produces a [`Program`]; analyses read one, transforms rewrite one and the engine
//! evaluates one. Nothing here knows about source text, positions or storage: a rule remembers
//! only its [`Origin`], which the layer that holds the source turns into a place.
//!
//! The enums are `#[non_exhaustive]`, so a `match` in another crate needs a last arm. Passes list
//! every variant, end in [`unknown_variant`] and turn on `clippy::wildcard_enum_match_arm`, so a
//! new variant still has to visit each of them.
//!
//! ```
//! use finita_ir::*;
//!
//! let mut schema = Schema::default();
//! let [cat, pet] = ["cat", "pet"].map(|it| schema.add_relation(it, vec![Column::new("name", TypeId::SYMBOL)]));
//! let atom = |relation| Atom { relation, arguments: vec![Term::Variable(VariableId::new(0))] };
//! let rule = Rule::new(
//!     atom(pet),
//!     vec![Literal::Positive(atom(cat))],
//!     vec![Variable::named("x", Kind::Symbol)],
//!     Origin { relation: pet, rank: 0 },
//! );
//! assert_eq!(schema.display_rule(&rule).to_string(), "pet(x) :- cat(x).");
//! ```

mod builtin;
mod dependency;
mod format;
mod formula;
mod function;
mod id;
mod intervals;
mod merging;
mod policy;
mod print;
mod program;
mod rewrite;
mod rule;
mod source;
mod theory;
mod time;
mod types;
mod value;

pub use builtin::{Aggregator, Comparator, Function, TextTest};
pub use dependency::{Check, Dependency, DependencyKind, FunctionalDependency, Violation};
pub use format::{Channel, Conventions, Delimited, Encoding};
pub use formula::{Extreme, Fixpoint, Formula, Junction, Quantifier, Sentence};
pub use function::DataFunction;
pub use id::{ConstructorId, FunctorId, RelationId, TypeId, VariableId};
pub use intervals::Intervals;
pub use merging::Merging;
pub use policy::{Hints, Lattice, Policy, Role};
pub use print::Notation;
pub use program::{Column, FinitenessConstraint, Input, Output, Program, Relation, Schema, Sink};
pub use rule::{Aggregate, Atom, Literal, Origin, Rule, Term, Variable};
pub use source::{Source, hide_passwords};
pub use theory::{Axiom, Theory};
pub use time::{Period, Recorded, TimeFunction};
pub use types::{Constructor, Functor, Kind, Shape, Type, Types};
pub use value::{Float, Value};

/// The last arm of a `match` that lists every variant of one of this crate's enums.
///
/// # Panics
/// Always: it is reached only when Finita's crates of different versions are mixed.
#[cold]
#[track_caller]
pub fn unknown_variant(variant: &dyn std::fmt::Debug) -> ! {
    panic!("this pass was built before the IR had {variant:?}")
}
