//! Evaluates Finita's IR: a program and rows go in, the relations that it asks for come out.
//!
//! The engine never sees syntax or files, and expects rules that are well typed, safe and
//! stratified. It runs on the current rayon pool, and its answers do not depend on that pool's size.
//!
//! It works on sets, not tuples. A relation maps all its columns but one to the set of values in
//! that one, and a rule becomes a pipeline over batches of rows in which a variable may stand for
//! a whole set. The modules, from the bottom up:
//!
//! | Module | Job |
//! |---|---|
//! | `value` | Every value as a 32-bit [`Cell`] |
//! | `set` | Sets of cells, and their union, intersection and difference |
//! | `storage` | Relations as sharded tables of sets, with indexes and statistics |
//! | `clause` | Rules flattened to goals over variables and cells |
//! | `plan` | A pipeline for a clause, chosen from the relations' present sizes |
//! | `exec` | The operators that run a pipeline |
//! | `fixpoint` | Semi-naive rounds, over all keys or over a block of keys at a time, and coalescing |
//!
//! ```
//! use finita_engine::{Engine, Options, Rows};
//!
//! let mut compiler = finita_db::Compiler::new();
//! compiler.set_source("paths.dl", "
//!     .decl edge, path(from: number, to: number) .input edge .output path
//!     path(x, y) :- edge(x, y).
//!     path(x, z) :- path(x, y), edge(y, z).");
//! let program = compiler.program().unwrap();
//! let [edge, path] = ["edge", "path"].map(|name| program.schema.find(name).unwrap());
//!
//! let (mut engine, mut rows) = (Engine::new(&program, Options::default()), Rows::new(2));
//! for node in 0..100 {
//!     rows.push(&[node, node + 1].map(|it| engine.interner().number(it)));
//! }
//! engine.insert(edge, &[rows]);
//! assert_eq!(engine.run()?.len(path), 5050);
//! # Ok::<(), finita_engine::Error>(())
//! ```

#![warn(clippy::wildcard_enum_match_arm)]

mod blame;
mod clause;
mod contradiction;
mod control;
mod engine;
mod error;
mod exec;
mod explain;
mod fixpoint;
mod functors;
mod layers;
mod model;
mod plan;
mod prefetch;
mod ranks;
mod schedule;
mod set;
mod sorted;
mod storage;
mod value;

pub use contradiction::Contradiction;
pub use control::{Control, Progress};
pub use engine::{Engine, Options};
pub use error::{Error, Fault, Warning};
pub use exec::Calculator;
pub use explain::explain;
pub use functors::Functors;
pub use layers::Layers;
pub use model::{Model, RuleProfile};
pub use sorted::Sorted;
pub use value::{Cell, Interner, Rows};
