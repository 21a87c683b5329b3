//! Evaluates programs whose models may be infinite: IR and rows go in, and a finite
//! [`Specification`] of the model comes out.
//!
//! This follows Chomicki and Imieliński, "Relational Specifications of Infinite Query Answers". A
//! stratum that ends under plain evaluation just runs on the engine. For any other, the engine
//! computes the ground instances of its [functional](finita_analysis::functional) rules, with the
//! functional column left open, and this crate finds where in that column each instance holds.
//! Nothing here sees source text or files.
//!
//! | Module | Job |
//! |---|---|
//! | `evaluation` | Chooses a way through each stratum, and grounds its rules |
//! | `instants` | Sets of integers that are periodic piece by piece |
//! | `time` | Ground rules over numbers → a set of instants for each key |
//! | `terms` | Ground rules over terms → a minimal automaton (Algorithm Q) |
//! | `specification`, `texts` | The answers: sizes, rows, the least few, and descriptions as text |
//! | `clusters`, `equations` | The paper's graph and equational forms |
//! | `saved` | The file format |
//!
//! ```
//! use finita_ir::Kind;
//!
//! let mut compiler = finita_db::Compiler::new();
//! compiler.set_source("days.dl", "day(1). day(t + 7) :- day(t). ?- day(t), t > 100.");
//! let program = compiler.program().unwrap();
//! let query = program.outputs[0].relation;
//!
//! let answers = finita_spec::Evaluation::new(&program, Default::default()).run()?;
//! assert!(answers.is_infinite(query));
//! let first = answers.least(query, 1)?.get(0)[0];
//! assert_eq!(answers.model().interner().decode(Kind::Number, first), 106.into());
//! # Ok::<(), finita_spec::Error>(())
//! ```

mod clusters;
mod description;
mod equations;
mod error;
mod evaluation;
mod graphs;
mod instances;
mod instants;
mod letters;
mod meter;
mod saved;
mod specification;
mod terms;
mod texts;
mod time;

pub use clusters::{Cluster, Clusters};
pub use equations::Equations;
pub use error::Error;
pub use evaluation::Evaluation;
pub use saved::{Damage, Saved};
pub use specification::Specification;
pub use texts::Show;

/// A row without its functional column.
type Key = smallvec::SmallVec<[finita_engine::Cell; 4]>;
