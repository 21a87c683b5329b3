//! Why there is no description, or no answer from one.

use std::fmt;

use finita_analysis::functional::{Blame, Departure};
use finita_ir::Origin;

use crate::meter::Halt;

/// Why an evaluation or a question about its result failed.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The engine met an undefined operation or a limit, or the run was stopped.
    Engine(finita_engine::Error),
    /// A rule uses an infinite relation in a way that has no finite description.
    NotFunctional(Blame),
    /// A description, or a list of rows, would pass the limits.
    TooLarge {
        /// The rules that it comes from. There is at least one.
        origins: Vec<Origin>,
    },
    /// All the rows of an infinite relation, or their number, were asked for.
    Infinite {
        /// A rule of the relation.
        origin: Origin,
    },
    /// The first rows of a relation were asked for, and its instants go back for ever.
    NoBeginning {
        /// A rule of the relation.
        origin: Origin,
    },
    /// A row that was asked for has an instant that does not fit in its type.
    Overflow {
        /// A rule of the relation.
        origin: Origin,
    },
}

impl Error {
    /// The rule that failed or was growing, if one was running.
    pub fn origin(&self) -> Option<Origin> {
        match self {
            Error::Engine(error) => error.origin(),
            Error::NotFunctional(Blame { origin, .. })
            | Error::Infinite { origin }
            | Error::NoBeginning { origin }
            | Error::Overflow { origin } => Some(*origin),
            Error::TooLarge { origins } => origins.first().copied(),
        }
    }

    pub(crate) fn halted(halt: Halt, origins: impl IntoIterator<Item = Origin>) -> Error {
        let mut origins: Vec<_> = origins.into_iter().collect();
        origins.sort_unstable();
        origins.dedup();
        match halt {
            Halt::Limit => Error::TooLarge { origins },
            Halt::Stopped => {
                finita_engine::Error::Stopped { origin: origins.first().copied() }.into()
            }
        }
    }

    pub(crate) fn aggregate(origin: Origin) -> Error {
        Error::NotFunctional(Blame { origin, departure: Departure::Aggregate })
    }
}

impl From<finita_engine::Error> for Error {
    fn from(error: finita_engine::Error) -> Self {
        Error::Engine(error)
    }
}

impl From<Blame> for Error {
    fn from(blame: Blame) -> Self {
        Error::NotFunctional(blame)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Error::Engine(error) => return error.fmt(f),
            Error::NotFunctional(_) => "the answer has no finite description",
            Error::TooLarge { .. } => "the answer is too large to write down",
            Error::Infinite { .. } => "there are infinitely many rows",
            Error::NoBeginning { .. } => "the instants go back for ever, so none is the first",
            Error::Overflow { .. } => "overflow: an instant does not fit in its type",
        })
    }
}

impl std::error::Error for Error {}
