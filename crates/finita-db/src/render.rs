//! Turns spans into lines and columns, and diagnostics into text.

use std::ops::Range;

use codespan_reporting::diagnostic::{self, Label, LabelStyle};
use codespan_reporting::files::{Error, Files};
use codespan_reporting::term::{self, Config, DisplayStyle, termcolor::Buffer};
use finita_lower::{FileId, Span};
use finita_syntax::preprocess::Stretch;

use crate::queries::{File, line_starts};
use crate::{Diagnostic, Location, Severity};

/// Source lines longer than this, which programs generate and nobody reads, are not shown.
const LONGEST_LINE: usize = 500;

/// From this id on come the files that the preprocessor read.
const FIRST_SOURCE: u32 = 1 << 31;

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
        let traced = self.traced(&diagnostic.labels);
        let labels = traced.iter().zip(styles);
        let labels = labels.map(|((span, text), style)| {
            Label::new(style, span.file, span.range).with_message(text)
        });
        let shown = diagnostic::Diagnostic::new(severity)
            .with_code(diagnostic.code.as_str())
            .with_message(&diagnostic.message)
            .with_labels(labels.collect())
            .with_notes(diagnostic.notes.clone());

        let fits = traced.iter().all(|(span, _)| self.line(*span).len() <= LONGEST_LINE);
        let display_style = if fits { DisplayStyle::Rich } else { DisplayStyle::Medium };
        let config = Config { display_style, ..Config::default() };
        // A change of colour could fall inside an address, which would then not be known for one.
        let has_password = |(span, _): &(Span, String)| {
            let text = self.source(span.file).1;
            let lines = &text[self.line(*span).start..];
            let lines = &lines
                [..lines.floor_char_boundary(usize::from(span.range.len()) + 2 * LONGEST_LINE)];
            finita_ir::hide_passwords(lines) != lines
        };
        let mut buffer = if colour && !traced.iter().any(has_password) {
            Buffer::ansi()
        } else {
            Buffer::no_color()
        };
        term::emit_to_write_style(&mut buffer, &config, &self, &shown).expect(IN_RANGE);
        finita_ir::hide_passwords(&String::from_utf8_lossy(buffer.as_slice()))
    }

    pub(crate) fn location(self, span: Span) -> Location {
        let span = self.trace(span).0;
        let point = Files::location(&self, span.file, span.range.start().into()).expect(IN_RANGE);
        let file = self.source(span.file).0.to_owned();
        Location { file, line: point.line_number, column: point.column_number }
    }

    pub(crate) fn slice(self, span: Span) -> &'db str {
        &self.source(span.file).1[span.range]
    }

    /// `labels` in the files as they were written, and then the macros' bodies that they lie in.
    pub(crate) fn traced(self, labels: &[(Span, String)]) -> Vec<(Span, String)> {
        let mut traced: Vec<_> =
            labels.iter().map(|(span, text)| (self.trace(*span).0, text.clone())).collect();
        for spelled in labels.iter().filter_map(|(span, _)| self.trace(*span).1) {
            if traced.iter().all(|(shown, _)| *shown != spelled) {
                traced.push((spelled, "the macro has it here".into()));
            }
        }
        traced
    }

    /// Where `span` was written and, if that is the use of a macro, where the macro spells it.
    fn trace(self, span: Span) -> (Span, Option<Span>) {
        let expansion =
            self.files.get(span.file.0 as usize).and_then(|it| it.expansion(self.db).as_ref());
        let trace = expansion.map(|expansion| expansion.trace(span.range));
        trace.map_or((span, None), |trace| (in_source(trace.written), trace.spelled.map(in_source)))
    }

    /// The line on which `span` starts.
    fn line(self, span: Span) -> Range<usize> {
        let index = self.line_index(span.file, span.range.start().into());
        index.and_then(|index| self.line_range(span.file, index)).expect(IN_RANGE)
    }

    pub(crate) fn source(self, id: FileId) -> (&'db str, &'db str) {
        let (file, index) = self.file(id);
        file.source(self.db, index)
    }

    fn line_starts(self, id: FileId) -> &'db [usize] {
        let (file, index) = self.file(id);
        line_starts(self.db, file, index)
    }

    fn file(self, id: FileId) -> (File, Option<u32>) {
        let index = id.0.checked_sub(FIRST_SOURCE);
        (self.files[if index.is_some() { 0 } else { id.0 as usize }], index)
    }
}

/// A place in a file that the preprocessor read.
pub(crate) fn in_source(stretch: Stretch) -> Span {
    Span { file: FileId(FIRST_SOURCE + stretch.file), range: stretch.range }
}

impl<'a> Files<'a> for Texts<'_> {
    type FileId = FileId;
    type Name = &'a str;
    type Source = &'a str;

    fn name(&'a self, id: FileId) -> Result<&'a str, Error> {
        Ok(Texts::source(*self, id).0)
    }

    fn source(&'a self, id: FileId) -> Result<&'a str, Error> {
        Ok(Texts::source(*self, id).1)
    }

    fn line_index(&'a self, id: FileId, offset: usize) -> Result<usize, Error> {
        let bounds = self.line_starts(id);
        Ok(bounds[1..bounds.len() - 1].partition_point(|start| *start <= offset))
    }

    fn line_range(&'a self, id: FileId, line: usize) -> Result<Range<usize>, Error> {
        match self.line_starts(id) {
            bounds if line + 1 < bounds.len() => Ok(bounds[line]..bounds[line + 1]),
            bounds => Err(Error::LineTooLarge { given: line, max: bounds.len() - 2 }),
        }
    }
}
