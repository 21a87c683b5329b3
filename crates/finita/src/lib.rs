//! Datalog for Rust programs: text and rows go in, and rows come out.
//!
//! ```
//! let program = finita::Program::compile(
//!     ".decl edge, path(from: number, to: number)
//!      path(x, y) :- edge(x, y).
//!      path(x, z) :- path(x, y), edge(y, z).
//!      .output path",
//! )?;
//! let mut options = finita::Options::default();
//! options.max_tuples = Some(1_000_000);
//! let control = options.control.clone(); // Another thread can call `control.stop()`.
//! let mut run = program.start(options);
//! run.insert("edge", [[1, 2], [2, 3]])?;
//! let answers = run.finish()?;
//! assert_eq!(answers.rows("path")?.nth(1), Some(vec![1.into(), 3.into()]));
//! # Ok::<(), finita::Error>(())
//! ```
//!
//! An output that is infinite has no [`rows`](Answers::rows), but its [`least`](Answers::least) few.
//!
//! [`Options::functors`] gives a run the code of the program's `.functor`s.
//!
//! A run uses the current rayon pool. The library touches no file and prints nothing: `.input` has
//! no effect, and `.output` and `.printsize` only mark the relations to compute.

mod compiled;
mod error;
#[cfg(feature = "dataflow")]
mod live;
mod program;

pub use error::Error;
pub use finita_db::{Clock, Code, Diagnostic, Location, Severity};
pub use finita_engine::{Control, Error as RunError, Functors, Options, Progress};
pub use finita_ir::{ConstructorId, Value};
pub use finita_spec::Error as DescriptionError;
#[cfg(feature = "dataflow")]
pub use live::{Changes, Live};
pub use program::{Answers, Program, Run};
