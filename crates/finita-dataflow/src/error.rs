//! Why there is no dataflow, or no result from a commit.

use std::fmt;

use finita_ir::Origin;

/// Why a dataflow did not start, or a commit was not made.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The program needs something that only the native engine has.
    Unsupported {
        /// Its name, as a noun for a sentence.
        feature: &'static str,
        /// A rule that needs it.
        origin: Origin,
    },
    /// The native engine would fail in this way on the same rows.
    Engine(finita_engine::Error),
    /// A process could not be reached, was lost, or does not match this one. It is a sentence.
    Cluster(String),
}

impl Error {
    /// Whether only a batch is at fault, so that the dataflow is as it was before that.
    pub fn is_recoverable(&self) -> bool {
        use finita_engine::Error::{Contradiction, Undefined};
        matches!(self, Error::Engine(Undefined { .. } | Contradiction(_)))
    }
}

impl From<finita_engine::Error> for Error {
    fn from(error: finita_engine::Error) -> Self {
        Error::Engine(error)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Unsupported { feature, .. } => {
                write!(f, "the dataflow engine cannot evaluate {feature}")
            }
            Error::Engine(error) => error.fmt(f),
            Error::Cluster(message) => f.write_str(message),
        }
    }
}

impl std::error::Error for Error {}
