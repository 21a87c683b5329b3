//! A finding in words.

use std::fmt;

use finita_lower::Span;

use crate::Code;

/// An error or a warning. [`Compiler::render`](crate::Compiler::render) shows it in full.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Diagnostic {
    /// Whether it stops the program.
    pub severity: Severity,
    /// Its kind.
    pub code: Code,
    /// What is the matter, in one line.
    pub message: String,
    /// Where the text that it is about starts.
    pub location: Location,
    /// Explanations and advice.
    pub notes: Vec<String>,
    /// What was probably meant in place of that text.
    pub correction: Option<String>,
    /// What is said of pieces of the text; the first is the one at `location`.
    pub(crate) labels: Vec<(Span, String)>,
}

/// How grave a diagnostic is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Severity {
    /// The program cannot run.
    Error,
    /// The program runs, but may not mean what its author thinks.
    Warning,
}

/// A point in a text. It displays as `file:line:column`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Location {
    /// The text's name.
    pub file: String,
    /// The line, from 1.
    pub line: usize,
    /// The character in the line, from 1.
    pub column: usize,
}

impl Severity {
    /// `error` or `warning`.
    pub fn as_str(self) -> &'static str {
        match self {
            Severity::Error => "error",
            Severity::Warning => "warning",
        }
    }
}

impl fmt::Display for Location {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}:{}", self.file, self.line, self.column)
    }
}

/// A diagnostic while it is being worded.
pub(crate) struct Draft {
    code: Code,
    message: String,
    pub(crate) labels: Vec<(Span, String)>,
    notes: Vec<String>,
    correction: Option<String>,
}

impl Draft {
    pub(crate) fn new(code: Code, span: Span, message: impl Into<String>) -> Self {
        let labels = vec![(span, String::new())];
        Draft { code, message: message.into(), labels, notes: Vec::new(), correction: None }
    }

    /// Says something of the text that the diagnostic is about.
    pub(crate) fn here(mut self, text: impl Into<String>) -> Self {
        self.labels[0].1 = text.into();
        self
    }

    /// Says something of other text, if there is any.
    pub(crate) fn there(mut self, span: impl Into<Option<Span>>, text: impl Into<String>) -> Self {
        self.labels.extend(span.into().map(|span| (span, text.into())));
        self
    }

    pub(crate) fn note(mut self, text: impl Into<String>) -> Self {
        self.notes.push(text.into());
        self
    }

    /// Offers `text`, if there is any, in place of that which the diagnostic is about.
    pub(crate) fn correct(mut self, text: Option<impl Into<String>>) -> Self {
        self.correction = text.map(Into::into);
        self
    }

    pub(crate) fn finish(self, location: Location) -> Diagnostic {
        let Draft { code, message, labels, notes, correction } = self;
        Diagnostic { severity: code.severity(), code, message, location, notes, correction, labels }
    }
}
