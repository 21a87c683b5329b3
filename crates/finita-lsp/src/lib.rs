//! An editor's messages in, answers about its programs out, by the Language Server Protocol.
//!
//! | Module | Job |
//! |---|---|
//! | `server` | The loop: requests first, and diagnostics whenever none waits |
//! | `workspace`, `program` | The open files, the program that each belongs to, and its compiler |
//! | `text` | Files, and positions as the editor counts them |
//! | `index` | What each name means, from the tree alone, so that it works on broken code |
//! | `features` | One answer each |
//!
//! Nothing here evaluates a program or reads its facts.

mod features;
mod index;
mod program;
mod server;
mod text;
mod workspace;

pub use server::serve;
