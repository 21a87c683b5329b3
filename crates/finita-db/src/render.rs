//! Turns spans into lines and columns, and diagnostics into text.

use std::ops::Range;

use codespan_reporting::diagnostic::{self, Label, LabelStyle};
use codespan_reporting::files::{Error, Files};
use codespan_reporting::term::{self, Config, DisplayStyle, termcolor::Buffer};
use finita_lower::{FileId, Span};

use crate::queries::{File, line_starts};
use crate::{Diagnostic, Location, Severity};

/// Source lines longer than this, which programs generate and nobody reads, are not shown.
const LONGEST_LINE: usize = 500;

const IN_RANGE: &str = "a span lies in the text that it was made for";

#[derive(Clone, Copy)]
pub(crate) struct Texts<'db> {
    pub(crate) db: &'db dyn salsa::Database,
    pub(crate) files: &'db [File],
}

impl<'db> Texts<'db> {
    pub(crate) fn render(self, diagnostic: &Diagnostic, colour: bool) -> String {
        let severity = match diagnostic.severity {
            Severity::Error => diagnostic::Severity::Error,
            Severity::Warning => diagnostic::Severity::Warning,
        };
        let styles =
            std::iter::once(LabelStyle::Primary).chain(std::iter::repeat(LabelStyle::Secondary));
        let labels = diagnostic.labels.iter().zip(styles);
        let labels = labels.map(|((span, text), style)| {
            Label::new(style, span.file, span.range).with_message(text)
        });
        let shown = diagnostic::Diagnostic::new(severity)
            .with_code(diagnostic.code.as_str())
            .with_message(&diagnostic.message)
            .with_labels(labels.collect())
            .with_notes(diagnostic.notes.clone());

        let fits = diagnostic.labels.iter().all(|(span, _)| self.line(*span).len() <= LONGEST_LINE);
        let display_style = if fits { DisplayStyle::Rich } else { DisplayStyle::Medium };
        let config = Config { display_style, ..Config::default() };
        let mut buffer = if colour { Buffer::ansi() } else { Buffer::no_color() };
        term::emit_to_write_style(&mut buffer, &config, &self, &shown).expect(IN_RANGE);
        String::from_utf8_lossy(buffer.as_slice()).into_owned()
    }

    pub(crate) fn location(self, span: Span) -> Location {
        let point = Files::location(&self, span.file, span.range.start().into()).expect(IN_RANGE);
        let file = self.file(span.file).name(self.db).to_owned();
        Location { file, line: point.line_number, column: point.column_number }
    }

    pub(crate) fn slice(self, span: Span) -> &'db str {
        &self.file(span.file).text(self.db)[span.range]
    }

    /// The line on which `span` starts.
    fn line(self, span: Span) -> Range<usize> {
        let index = self.line_index(span.file, span.range.start().into());
        index.and_then(|index| self.line_range(span.file, index)).expect(IN_RANGE)
    }

    fn file(self, id: FileId) -> File {
        self.files[id.0 as usize]
    }
}

impl<'a> Files<'a> for Texts<'_> {
    type FileId = FileId;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, id: FileId) -> Result<&'a str, Error> {
        Ok(self.file(id).name(self.db))
    }

    fn source(&'a self, id: FileId) -> Result<&'a str, Error> {
        Ok(self.file(id).text(self.db))
    }

    fn line_index(&'a self, id: FileId, offset: usize) -> Result<usize, Error> {
        let bounds = line_starts(self.db, self.file(id));
        Ok(bounds[1..bounds.len() - 1].partition_point(|start| *start <= offset))
    }

    fn line_range(&'a self, id: FileId, line: usize) -> Result<Range<usize>, Error> {
        match line_starts(self.db, self.file(id)) {
            bounds if line + 1 < bounds.len() => Ok(bounds[line]..bounds[line + 1]),
            bounds => Err(Error::LineTooLarge { given: line, max: bounds.len() - 2 }),
        }
    }
}
