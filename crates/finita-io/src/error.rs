//! What can go wrong with a file. Each displays as one sentence that starts with the place.

use std::path::PathBuf;
use std::{fmt, io};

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

/// A row that was read as Soufflé reads it, though perhaps not as its author meant.
pub type Warning = Problem;

impl Error {
    /// What may put it right.
    pub fn help(&self) -> Option<&str> {
        if let Error::Malformed(problem) = self { problem.help.as_deref() } else { None }
    }

    /// The kind of the operating system's refusal, if that is the cause.
    pub fn io_kind(&self) -> Option<io::ErrorKind> {
        match self {
            Error::Read { source, .. } | Error::Write { source, .. } => Some(source.kind()),
            Error::Malformed(_) | Error::Options { .. } | Error::Stopped => None,
        }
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
