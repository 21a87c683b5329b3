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
//!
//! ```
//! let messages = [
//!     r#"{"jsonrpc": "2.0", "id": 1, "method": "initialize", "params": {"capabilities": {}}}"#,
//!     r#"{"jsonrpc": "2.0", "method": "initialized", "params": {}}"#,
//!     r#"{"jsonrpc": "2.0", "id": 2, "method": "shutdown"}"#,
//!     r#"{"jsonrpc": "2.0", "method": "exit"}"#,
//! ];
//! let input = messages.map(|it| format!("Content-Length: {}\r\n\r\n{it}", it.len())).concat();
//! let mut output = Vec::new();
//! finita_lsp::serve(std::io::Cursor::new(input), &mut output, Default::default())?;
//! assert!(String::from_utf8_lossy(&output).contains("hoverProvider"));
//! # Ok::<(), std::io::Error>(())
//! ```

mod features;
mod index;
mod program;
mod server;
mod text;
mod workspace;

pub use server::serve;
