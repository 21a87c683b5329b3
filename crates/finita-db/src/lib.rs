//! Source text in; a checked [`finita_ir::Program`] and [`Diagnostic`]s out.
//!
//! This crate runs the passes of the others as salsa queries, so that after an edit only what
//! depends on it is done again, and it is the one layer that words their findings. It reads no
//! files, prints nothing and knows nothing of evaluation.
//!
//! ```
//! let mut compiler = finita_db::Compiler::new();
//! compiler.set_source("paths.dl", "edge(1, 2).\npath(x, y) :- edge(x, z).");
//! assert!(compiler.program().is_none());
//!
//! let diagnostics = compiler.diagnostics();
//! assert_eq!(diagnostics[0].location.to_string(), "paths.dl:2:9");
//! ```

mod code;
mod compiler;
mod consistency;
mod diagnostic;
mod editing;
mod explanation;
mod history;
mod queries;
mod render;
mod report;
mod superfiniteness;
mod theories;
mod verdict;
mod verdicts;
mod views;
mod wording;

pub use code::Code;
pub use compiler::Compiler;
pub use diagnostic::{Diagnostic, Location, Severity};
pub use editing::{Canceller, Label};
pub use explanation::Explanation;
pub use finita_lower::{Clock, Pragmas};
pub use finita_syntax::preprocess::Settings as Preprocessor;
pub use verdict::{Answer, Property, Verdict};
pub use wording::departures::departure_reason;
