//! Files and databases to rows and back.
//!
//! [`Inputs`] reads any `.input` into a [`Store`], and keeps one snapshot of each source. A
//! [`Writer`] turns a finished relation into a file, which [`Staging`] holds aside until every
//! output has succeeded, and [`Transactions`] does the same for tables. All work in bounded blocks
//! on the current rayon pool, and give the same result whatever its size.
//!
//! Nothing here knows about source text, and nothing prints or exits.
//!
//! ```
//! use finita_engine::{Control, Interner};
//!
//! let mut compiler = finita_db::Compiler::new();
//! compiler.set_source("p.dl", ".decl price(item: symbol, euros: float) .input price(IO=table)");
//! let program = compiler.program().unwrap();
//!
//! let text = "Euros;Item\r\n2,5;tea\r\n".as_bytes();
//! let mut reader = finita_io::Reader::new(&program.schema, &program.inputs[0], "price.csv".into(), text)?;
//! let mut interner = Interner::new(&program.schema.types);
//! let rows = reader.next_batch(&mut interner, &Control::default())?.unwrap();
//! assert_eq!(interner.float_of(rows[0].get(0)[1]), 2.5);
//! # Ok::<(), finita_io::Error>(())
//! ```

#![warn(clippy::wildcard_enum_match_arm)]

mod changes;
mod charset;
mod error;
mod filler;
mod inputs;
mod names;
#[cfg(feature = "parquet")]
mod parquet;
mod read;
#[cfg(any(feature = "parquet", feature = "xlsx"))]
mod shield;
mod sources;
mod write;

use std::path::{Path, PathBuf};

use finita_ir::{Channel, Delimited, Encoding, unknown_variant};

pub use changes::{Change, ChangeLines};
pub use charset::{Undecodable, decode};
pub use error::{Error, Problem, Warning};
pub use inputs::{Inputs, Remarks, Store};
pub use read::{Reader, read_whole};
pub use sources::Transactions;
pub use write::{Destination, Staging, Writer, answer_text};

/// The most bytes in a row of a file.
pub const LINE_LIMIT: usize = 64 << 20;

/// The file that `format` names within `folder`; none for a standard stream.
fn locate(format: &Delimited, folder: &Path, name: &str, is_input: bool) -> Option<PathBuf> {
    let (channel, extension) = (&format.channel, format.extension(is_input));
    let is_database = matches!(format.encoding, Encoding::Sqlite { .. });
    let folder = if folder == Path::new(".") { Path::new("") } else { folder };
    match channel {
        Channel::DefaultFile if is_input && format.encoding == Encoding::Table => {
            let paths = ["csv", "tsv", "xlsx", "txt", "facts", "csv.gz", "tsv.gz"]
                .map(|it| folder.join(format!("{name}.{it}")));
            Some(paths.iter().find(|path| path.exists()).unwrap_or(&paths[0]).clone())
        }
        Channel::DefaultFile => Some(folder.join(format!("{name}.{extension}"))),
        Channel::File(uri) if is_database && is_uri(uri.as_ref()) => Some(uri.into()),
        Channel::File(path) => Some(folder.join(path)),
        Channel::Standard => None,
        other => unknown_variant(other),
    }
}

/// Whether SQLite reads `path` as other than the name of a file.
fn is_uri(path: &Path) -> bool {
    path.to_str().is_some_and(|text| text.starts_with("file:") || text == ":memory:")
}

fn too_long() -> String {
    format!("this row is longer than the limit of {} MiB", LINE_LIMIT >> 20)
}

/// Whether a spreadsheet would take `text` for a formula, or would once its apostrophes are gone.
fn needs_guard(text: &[u8]) -> bool {
    text.iter().find(|&&byte| byte != b'\'').is_some_and(|first| b"=+-@\t\r".contains(first))
}

/// What separates the fields of the relation called `name`.
fn delimiter<'a>(format: &'a Delimited, name: &str) -> Result<&'a str, Error> {
    let delimiter = format.delimiter.as_deref().unwrap_or(if format.rfc4180 { "," } else { "\t" });
    let cause = if delimiter.is_empty() {
        "the delimiter is empty"
    } else if format.rfc4180 && delimiter.contains('"') {
        "under `rfc4180` the delimiter cannot hold a quote"
    } else {
        return Ok(delimiter);
    };
    Err(Error::Options { relation: name.to_owned(), cause })
}
