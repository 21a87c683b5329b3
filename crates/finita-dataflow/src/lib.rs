//! Keeps a program's outputs up to date as rows come and go, on one machine or on several.
//!
//! This is a second back end for the IR that [`finita_engine`] evaluates, built on timely and
//! differential dataflow. It takes its cells and its built-ins from that crate, so the two agree
//! on what every operation means. Nothing here sees source text or files.
//!
//! ```
//! use finita_dataflow::{Batch, Settings, Setup};
//!
//! let mut compiler = finita_db::Compiler::new();
//! compiler.set_source("paths.dl", "
//!     .decl edge, path(from: number, to: number) .input edge .output path
//!     path(x, y) :- edge(x, y).
//!     path(x, z) :- path(x, y), edge(y, z).");
//! let program = compiler.program().unwrap();
//! let [edge, path] = ["edge", "path"].map(|name| program.schema.find(name).unwrap());
//!
//! let (mut dataflow, _) = Setup::new(&program, Settings::default())?.start()?;
//! let [a, b, c] = [1, 2, 3].map(|node| dataflow.interner().number(node));
//! let mut batch = Batch::default();
//! batch.insert(edge, &[a, b]);
//! batch.insert(edge, &[b, c]);
//! assert_eq!(dataflow.commit(batch)?[&path].added.len(), 3);
//!
//! let mut batch = Batch::default();
//! batch.remove(edge, &[a, b]);
//! assert_eq!(dataflow.commit(batch)?[&path].removed.len(), 2);
//! # Ok::<(), finita_dataflow::Error>(())
//! ```
//!
//! | Module | Job |
//! |---|---|
//! | `support` | What is refused |
//! | `plan` | Rules → a graph of maps, indexes, joins and reductions, in which equal nodes are shared |
//! | `operators` | Each node as timely operators |
//! | `setup`, `dataflow`, `worker` | Loading a share, commits that are all or nothing, and the threads |
//! | `wire`, `cluster` | Rows by their values, and the connections between processes |

#![warn(clippy::wildcard_enum_match_arm)]

mod changes;
mod cluster;
mod dataflow;
mod error;
mod operators;
mod plan;
mod row;
mod settings;
mod setup;
mod shared;
mod support;
mod wire;
mod worker;

pub use changes::{Batch, Changes, Delta};
pub use dataflow::{Dataflow, Traffic};
pub use error::Error;
pub use settings::{Cluster, Settings};
pub use setup::Setup;
