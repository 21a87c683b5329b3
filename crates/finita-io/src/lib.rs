//! Delimited text, JSON and SQLite databases to rows and back, in Soufflé's formats.
//!
//! A [`Reader`] turns the file of an `.input` into batches of rows. A [`Writer`] turns a finished
//! relation into text, and [`Staging`] holds that text aside until every output has succeeded.
//! All work in bounded blocks on the current rayon pool, and give the same result whatever its size.
//!
//! Nothing here knows about source text or rules, and nothing prints or exits.

#![warn(clippy::wildcard_enum_match_arm)]

mod error;
mod read;
#[cfg(feature = "sqlite")]
mod sqlite;
mod write;

use std::path::{Path, PathBuf};

use finita_ir::{Channel, Delimited, Encoding, unknown_variant};

pub use error::{Error, Problem, Warning};
pub use read::{Reader, read_whole};
pub use write::{Destination, Staging, Writer, answer_text};

/// The file that `format` names within `folder`; none for a standard stream.
fn locate(format: &Delimited, folder: &Path, name: &str, is_input: bool) -> Option<PathBuf> {
    let (channel, extension) = (&format.channel, format.extension(is_input));
    let is_database = matches!(format.encoding, Encoding::Sqlite { .. });
    let folder = if folder == Path::new(".") { Path::new("") } else { folder };
    match channel {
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

#[cfg(not(feature = "sqlite"))]
fn without_sqlite(relation: &str) -> Error {
    Error::Options {
        relation: relation.to_owned(),
        cause: "`IO=sqlite` needs the Cargo feature `sqlite`",
    }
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
