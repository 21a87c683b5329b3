//! The first rows of a file under one guess at its dialect, for telling how well that fits.

use std::borrow::Cow;
use std::ops::Range;

use finita_engine::Interner;
use finita_ir::Kind;

use super::grouped::Notation;
use super::number::Mismatch;
use super::rows::{Layout, Parsed};

/// A row that is not blank.
pub(super) struct Row<'t> {
    pub(super) span: Range<usize>,
    /// Its line, from 1.
    pub(super) line: usize,
    /// None, if its quotes are broken.
    pub(super) cells: Vec<Cow<'t, [u8]>>,
    pub(super) follows_blank: bool,
}

/// The rows of `sample`, which ends with a line.
pub(super) fn rows<'t>(layout: &Layout, sample: &'t [u8]) -> impl Iterator<Item = Row<'t>> {
    let (mut start, mut next_line) = (0, 1);
    std::iter::from_fn(move || {
        let first = start;
        while start < sample.len() {
            let rest = &sample[start..];
            let text = &rest[..layout.dialect.row_length(rest).unwrap_or(rest.len())];
            let (span, line) = (start..start + text.len(), next_line);
            start = span.end;
            next_line += memchr::memchr_iter(b'\n', text).count();
            if !layout.is_blank(text) {
                let cells = layout.dialect.fields(text).all().unwrap_or_default();
                return Some(Row { follows_blank: span.start > first, span, line, cells });
            }
        }
        None
    })
}

impl Row<'_> {
    pub(super) fn names(&self) -> Vec<Cow<'_, str>> {
        self.cells[..self.extent()]
            .iter()
            .map(|cell| String::from_utf8_lossy(cell.trim_ascii()))
            .collect()
    }

    pub(super) fn filled(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    /// The number of cells up to the last that is filled.
    pub(super) fn extent(&self) -> usize {
        self.cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1)
    }

    /// Whether it has every field that `layout` reads, and none that it forbids.
    pub(super) fn has_shape(&self, layout: &Layout) -> bool {
        let most = layout.table.as_ref().and_then(|table| table.most_fields);
        self.cells.len() >= layout.width() && most.is_none_or(|most| self.extent() <= most)
    }

    /// For each column that is no symbol, whether its field is or may be meant as a value of it.
    pub(super) fn typing(
        &self,
        layout: &Layout,
        interner: &Interner,
    ) -> impl Iterator<Item = bool> {
        let typed = layout.targets.iter().filter(|it| layout.kinds[it.1] != Kind::Symbol);
        typed.map(|&(field, column)| {
            self.cells.get(field).is_some_and(|text| {
                let (notation, parsed) =
                    (Notation { mark: None, delimiter: 0 }, &mut Parsed::new(b"", 0));
                let cell = layout.table_cell(notation, column, text, parsed, interner);
                matches!(
                    cell,
                    Ok(_) | Err(Mismatch::Missing | Mismatch::EitherMark | Mismatch::Range)
                )
            })
        })
    }

    pub(super) fn is_data(&self, layout: &Layout, interner: &Interner) -> bool {
        self.has_shape(layout) && self.typing(layout, interner).all(|fits| fits)
    }
}
