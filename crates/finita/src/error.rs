//! Why the library could not do what was asked.

use std::fmt;

use finita_db::{Diagnostic, Location};

use crate::{DescriptionError, RunError};

/// A mistake in a program or in a call, or a run that ended without an answer.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The program has these errors.
    Program(Vec<Diagnostic>),
    /// No relation has this name.
    UnknownRelation(String),
    /// The program does not ask for the relation or query that is described.
    NotAnOutput(String),
    /// A row has the wrong length, or a value of the wrong type.
    #[non_exhaustive]
    Row {
        /// The relation.
        relation: String,
        /// The row's position among those of its call, from 0.
        index: usize,
    },
    /// The data contradict a dependency, so there is no valid answer.
    #[non_exhaustive]
    Contradiction {
        /// The rows, as a program writes them, with `_` for a value that is not known.
        rows: String,
        /// The `.fd`, `.egd` or `.view`.
        dependency: Location,
    },
    /// The data violate a `.constraint`, a `.key` or a `.valid`, so there is no valid answer.
    #[non_exhaustive]
    Violation {
        /// What is wrong, and the rows as a program writes them.
        message: String,
        /// The directive.
        directive: Location,
    },
    /// A function got two values for the same arguments, so there is no valid answer.
    #[non_exhaustive]
    TwoValues {
        /// A sentence with the function, its arguments and both values.
        message: String,
        /// The `.function`.
        function: Location,
        /// The clauses that are known to have given the values.
        rules: Vec<Location>,
    },
    /// No relations satisfy a theory on this data, so there is no valid answer.
    #[non_exhaustive]
    Incoherent {
        /// A sentence with the theory and the values that a formula fails for.
        message: String,
        /// That formula.
        formula: Location,
    },
    /// An operation had no result, or the run reached a limit or was stopped.
    #[non_exhaustive]
    Run {
        /// What happened.
        cause: RunError,
        /// The rule that failed or was growing.
        rule: Option<Box<Location>>,
    },
    /// A run whose rows can change needs something that only a plain run has, or cannot start.
    #[non_exhaustive]
    Live {
        /// A sentence that says what.
        message: String,
        /// The rule that needs it.
        rule: Option<Box<Location>>,
    },
    /// An infinite relation has no description within the limits, or no answer to what was asked.
    #[non_exhaustive]
    Description {
        /// What happened.
        cause: DescriptionError,
        /// The rule that is to blame.
        rule: Option<Box<Location>>,
    },
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Program(diagnostics) => {
                let line = |each: &Diagnostic| format!("{}: {}", each.location, each.message);
                f.write_str(&diagnostics.iter().map(line).collect::<Vec<_>>().join("\n"))
            }
            Error::UnknownRelation(name) => write!(f, "the program has no relation `{name}`"),
            Error::NotAnOutput(what) => write!(f, "the program does not ask for {what}"),
            Error::Row { relation, index } => {
                write!(f, "row {index} does not fit the columns of `{relation}`")
            }
            Error::Contradiction { rows, dependency } => {
                write!(f, "{dependency}: this dependency is contradicted by {rows}")
            }
            Error::Violation { message, directive } => {
                write!(f, "{directive}: {message}")
            }
            Error::TwoValues { message, function, rules } => {
                write!(f, "{function}: {message}")?;
                rules.iter().try_for_each(|rule| write!(f, "\n{rule}: this gives one of them"))
            }
            Error::Incoherent { message, formula } => write!(f, "{formula}: {message}"),
            Error::Run { cause, rule: Some(rule) } => write!(f, "{rule}: {cause}"),
            Error::Run { cause, rule: None } => cause.fmt(f),
            Error::Live { message, rule: Some(rule) } => write!(f, "{rule}: {message}"),
            Error::Live { message, rule: None } => f.write_str(message),
            Error::Description { cause, rule: Some(rule) } => write!(f, "{rule}: {cause}"),
            Error::Description { cause, rule: None } => cause.fmt(f),
        }
    }
}

impl std::error::Error for Error {}
