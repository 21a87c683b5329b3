//! Explains answers: a program with one query and its rows go in, and an [`Explanation`] comes out.
//!
//! [`Why`] finds a proof of least height, and [`WhyNot`] how far each rule gets. Each gives a program
//! that its caller loads and evaluates like any other, and then reads the result. So a plain run
//! records nothing for them. Nothing here sees source text or files.
//!
//! ```
//! use finita_engine::Options;
//!
//! let mut compiler = finita_db::Compiler::new();
//! compiler.set_source("p.dl", "even(0). even(n + 2) :- even(n). ?- even(2).");
//! let why = finita_proof::Why::new(&compiler.written_program().unwrap());
//! let mut model = finita_spec::Evaluation::new(why.program(), Options::default()).run()?;
//! let proof = why.prove(&mut model, &Options::default())?.expect("it holds");
//!
//! let goal = &proof.lines[proof.roots[0]];
//! assert_eq!(proof.lines[goal.children[0]].text, "even(0)");
//! # Ok::<(), finita_spec::Error>(())
//! ```

mod core;
mod explanation;
mod instance;
mod rules;
mod why;
mod why_not;
mod words;

pub use explanation::{Explanation, Ground, Line};
pub use why::Why;
pub use why_not::WhyNot;
