//! The workbench: a page on which queries are asked by filling in forms, and the JSON API behind it.
//!
//! The forms are those of Nonen's TKL, and the server is that thesis's federation manager. It
//! decides who may read which sources, and keeps their forms. It evaluates nothing itself: each
//! [`Job`] goes to a process of its own, so that one which reaches a limit takes nothing else down.
//! That process, which the `finita` command provides, turns the forms into text with a [`Draft`].
//!
//! ```
//! use finita_web::{Draft, Workbook};
//!
//! let workbook: Workbook = serde_json::from_str(r#"{ "statements": [{
//!     "kind": "query",
//!     "forms": [{ "id": "emp1", "relation": "emp", "fields": { "name": "P.", "pay": "S" } }],
//!     "conditions": ["S > 100"]
//! }] }"#)?;
//! let served = ".decl emp(name: symbol, pay: number)";
//! let mut compiler = finita_db::Compiler::new();
//! compiler.set_source("staff.dl", served);
//!
//! let mut draft = Draft::new(served, &workbook);
//! draft.state(&compiler.written_program().unwrap(), |_| true);
//! assert!(draft.statements()[0].ends_with("query1(emp1_name) :-\n    emp(emp1_name, S),\n    S > 100.\n"));
//! # Ok::<(), serde_json::Error>(())
//! ```
//!
//! | Module | Job |
//! |---|---|
//! | `workbook`, `store` | What a user has made, and its file |
//! | `forms` | A workbook → program text, with the way back from that text to each field |
//! | `access` | Who is asking, and which sources they may read |
//! | `routes`, `page` | The API and the page's files |
//! | `job`, `workers` | What a process is asked, and the limits that it runs under |
//! | `chart` | Where times and periodic answers lie on an axis |

mod access;
mod chart;
mod forms;
mod job;
mod page;
mod routes;
mod server;
mod store;
mod workbook;
mod workers;

pub use access::Access;
pub use chart::Chart;
pub use forms::{Draft, Problem};
pub use job::{Cause, Job, Page, Refusal, Task};
pub use server::{Server, Settings};
pub use workbook::Workbook;
