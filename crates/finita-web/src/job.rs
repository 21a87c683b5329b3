//! What the server asks of a worker process, and what comes back.
//!
//! A worker reads a [`Job`] as one line of JSON, and answers with one line: a
//! `Result<Value, Refusal>`. After a [`Task::Query`] it answers each further line, a [`Page`], in the
//! same way. After a [`Task::Csv`] the file follows. It ends when its input does.

use serde::{Deserialize, Serialize};

use crate::{Problem, Workbook};

/// One piece of work, for which access has been checked.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Job {
    /// What is wanted.
    pub task: Task,
    /// What is added to the program.
    pub workbook: Workbook,
    /// The body of the query, if it is given as text.
    pub query: Option<String>,
    /// Or else its position among the workbook's statements.
    pub statement: Option<usize>,
    /// The only sources that may be read, unless all may.
    pub sources: Option<Vec<String>>,
}

/// What a worker can do.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Task {
    /// The program's text, relations and problems, and perhaps its verdicts.
    Check {
        /// Whether those are wanted.
        verdicts: bool,
    },
    /// Evaluates the query and keeps its answer, of which it gives only the outline.
    Query,
    /// The number of its answers.
    Hits,
    /// An estimate of its work.
    Cost,
    /// All its answers.
    Csv,
    /// A proof of the answer that meets these conditions.
    Why(String),
    /// The program after the pass of this name.
    Show(String),
    /// The picture of this name.
    Graph(String),
}

/// Some rows of an answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Page {
    /// How many rows come before it.
    pub offset: usize,
    /// The most rows that it has.
    pub limit: usize,
    /// The column, from 0, that the rows are ordered by first.
    pub sort: usize,
    /// Whether that order is reversed.
    pub descending: bool,
}

/// Why a request has no result.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Refusal {
    /// Its kind.
    pub cause: Cause,
    /// What is the matter, on one line or as the command line shows it.
    pub message: String,
    /// The mistakes in the program, if those are.
    pub problems: Vec<Problem>,
}

/// The kinds of [`Refusal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Cause {
    /// The request is malformed.
    Request,
    /// It is larger than the limit.
    TooLarge,
    /// It has no token that the access file knows.
    Token,
    /// It comes from another site, or asks for a source that its token does not have.
    Forbidden,
    /// No route has its path and method.
    NotFound,
    /// It would overwrite newer work.
    Stale,
    /// The program, the query or a source has a mistake.
    Program,
    /// No valid answer exists.
    NoAnswer,
    /// It reached a limit on time, memory or tuples.
    Limit,
    /// It was cancelled.
    Cancelled,
    /// Too many others are waiting.
    Busy,
    /// The server could not do its part.
    Server,
}

impl Refusal {
    /// A refusal that lists no problems.
    pub fn new(cause: Cause, message: impl Into<String>) -> Self {
        Refusal { cause, message: message.into(), problems: Vec::new() }
    }
}
