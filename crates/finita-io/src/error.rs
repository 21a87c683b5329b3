//! What can go wrong with a file. Each displays as one sentence that starts with the place.

use std::path::{Path, PathBuf};
use std::{fmt, io};

use finita_ir::Relation;

use crate::Undecodable;

/// Why a relation could not be read or written.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused to read an input.
    Read {
        /// The file.
        path: PathBuf,
        /// The relation of the `.input`.
        relation: String,
        /// The refusal.
        source: io::Error,
    },
    /// The operating system refused to write an output.
    Write {
        /// The file.
        path: PathBuf,
        /// The refusal.
        source: io::Error,
    },
    /// A file holds something other than rows of its relation.
    Malformed(Problem),
    /// A source, or a file that has no lines, cannot be used or holds a value that does not fit.
    Source {
        /// The source or file, and perhaps the table and the row.
        place: String,
        /// What is wrong.
        message: String,
        /// What may put it right.
        help: Option<String>,
    },
    /// A directive's options contradict each other or the relation.
    Options {
        /// The relation.
        relation: String,
        /// What is wrong.
        cause: &'static str,
    },
    /// The run's [`Control`](finita_engine::Control) was stopped.
    Stopped,
}

/// A place in a file, and what is wrong there.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Problem {
    /// The file.
    pub path: PathBuf,
    /// The line, from 1.
    pub line: usize,
    /// What is wrong.
    pub message: String,
    /// What may put it right.
    pub help: Option<String>,
}

/// What is wrong, and what may put it right.
pub(crate) type Misfit = (String, Option<String>);

/// A row that was read as Soufflé reads it, though perhaps not as its author meant.
pub type Warning = Problem;

impl Error {
    /// What may put it right.
    pub fn help(&self) -> Option<&str> {
        match self {
            Error::Malformed(Problem { help, .. }) | Error::Source { help, .. } => help.as_deref(),
            Error::Read { .. } | Error::Write { .. } | Error::Options { .. } | Error::Stopped => {
                None
            }
        }
    }

    /// The kind of the operating system's refusal, if that is the cause.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        match self {
            Error::Read { source, .. } | Error::Write { source, .. } => Some(source.kind()),
            Error::Malformed(_) | Error::Source { .. } | Error::Options { .. } | Error::Stopped => {
                None
            }
        }
    }

    pub(crate) fn reading(path: &Path, relation: &Relation, source: io::Error) -> Self {
        let (path, help) =
            (path.to_owned(), Some("`encoding=\"…\"` in the directive names another".into()));
        match source.downcast() {
            Ok(Undecodable { line, message }) => {
                Error::Malformed(Problem { path, line, message, help })
            }
            Err(source) => Error::Read { path, relation: relation.written_name().into(), source },
        }
    }

    pub(crate) fn at(place: impl fmt::Display, message: impl fmt::Display) -> Self {
        Error::advising(place, (message.to_string(), None))
    }

    pub(crate) fn advising(place: impl fmt::Display, (message, help): Misfit) -> Self {
        Error::Source { place: place.to_string(), message, help }
    }

    #[cfg(not(all(
        feature = "parquet",
        feature = "postgres",
        feature = "sqlite",
        feature = "xlsx"
    )))]
    pub(crate) fn without(relation: &str, cause: &'static str) -> Self {
        Error::Options { relation: relation.to_owned(), cause }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Read { path, relation, source } => {
                write!(f, "cannot read {} for `.input {relation}`: {source}", path.display())
            }
            Error::Write { path, source } => write!(f, "cannot write {}: {source}", path.display()),
            Error::Malformed(problem) => problem.fmt(f),
            Error::Source { place, message, .. } => write!(f, "{place}: {message}"),
            Error::Options { relation, cause } => {
                write!(f, "in a directive of `{relation}`, {cause}")
            }
            Error::Stopped => f.write_str("the run was stopped"),
        }
    }
}

impl fmt::Display for Problem {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {}", self.path.display(), self.line, self.message)
    }
}

impl std::error::Error for Error {}
