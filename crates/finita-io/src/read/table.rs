//! Parses a row of a table as people save it, once the form of its file is known.

use std::borrow::Cow;

use finita_engine::{Cell, Interner};
use finita_ir::Kind;

use super::finding::Finding;
use super::grouped::Notation;
use super::number::Mismatch;
use super::rows::{Layout, Parsed};

/// What exports write for a value that is not there.
const MISSING: [&str; 7] = ["", "null", "na", "n/a", "#n/a", "none", "\\N"];

/// What spreadsheets call a row that adds up the others.
const TOTALS: [&str; 5] = ["total", "totals", "subtotal", "grand total", "sum"];

#[derive(Clone)]
pub(super) struct Manner {
    pub(super) notation: Notation,
    /// The header without its line end. It may come again, where files were joined.
    pub(super) header: Option<Box<[u8]>>,
    /// A field from this one on must be empty.
    pub(super) most_fields: Option<usize>,
    /// Whether rows end in CRLF, so that one inside a field stands for LF.
    pub(super) has_crlf: bool,
    /// Whether to remove what keeps a spreadsheet from evaluating a cell.
    pub(super) unguards: bool,
    /// Whether it comes from a workbook, so that messages count rows rather than lines.
    pub(super) is_sheet: bool,
}

impl Layout<'_> {
    /// Whether `row` has nothing but separators. Empty symbols in quotes are something.
    #[inline]
    pub(super) fn is_blank(&self, row: &[u8]) -> bool {
        let is_typed = || self.kinds.iter().any(|&kind| kind != Kind::Symbol);
        row.iter().all(|byte| {
            // DOS ended its files with Ctrl-Z.
            matches!(byte, b' ' | b'\t' | b'\r' | b'\n' | 0x1a)
                || self.dialect.delimiter.contains(byte)
                || *byte == b'"' && is_typed()
        })
    }

    fn has_amounts(&self) -> bool {
        self.kinds.iter().any(|kind| matches!(kind, Kind::Number | Kind::Unsigned | Kind::Float))
    }

    /// Fills `cells`, and says whether the row is one of data.
    #[inline]
    pub(super) fn parse_table_row<'t>(
        &self,
        table: &Manner,
        row: &'t [u8],
        cells: &mut [Cell],
        parsed: &mut Parsed<'t>,
        interner: &Interner,
    ) -> Result<bool, Finding> {
        let row = row.strip_prefix("\u{feff}".as_bytes()).unwrap_or(row);
        if self.is_blank(row) {
            return Ok(false);
        } else if table.header.as_deref() == Some(row.trim_ascii_end()) {
            Finding::RepeatedHeader.add_to(&mut parsed.doubts, parsed.lines);
            return Ok(false);
        }
        let (mut fields, mut found, mut is_kept) = (self.dialect.fields(row), 0, true);
        let too_few = |found| Finding::TooFewFields { found, row: row.into() };
        for &(field, column) in &self.targets {
            let text = loop {
                let text = fields.next()?.ok_or_else(|| too_few(found))?;
                found += 1;
                if found > field {
                    break if table.unguards { unguarded(text) } else { text };
                }
            };
            if self.kinds[column] == Kind::Symbol {
                if field == 0 && is_total(&text) && self.has_amounts() {
                    Finding::Total(text.as_ref().into()).add_to(&mut parsed.doubts, parsed.lines);
                }
                let text = if table.has_crlf { with_line_feeds(text) } else { text };
                cells[column] = parsed.symbol(self.kept(column, text), cells[column]);
                continue;
            }
            match self.table_cell(table.notation, column, &text, parsed, interner) {
                Ok(cell) => cells[column] = cell,
                Err(Mismatch::Missing) if self.format.conventions.skips_null => is_kept = false,
                Err(_) if fields.rest().is_none() && found < self.width() => {
                    return Err(too_few(found));
                }
                Err(cause) => {
                    return Err(Finding::Value { column, value: text.as_ref().into(), cause });
                }
            }
        }
        while let Some(text) = fields.next()? {
            found += 1;
            match table.most_fields {
                _ if text.is_empty() => {}
                Some(most) if found > most => {
                    return Err(Finding::TooManyFields { most, row: row.into() });
                }
                None if !self.ignores_surplus => {
                    Finding::Surplus(text.as_ref().into()).add_to(&mut parsed.doubts, parsed.lines);
                }
                _ => {}
            }
        }
        if !is_kept {
            parsed.skipped += 1;
            while parsed.alternatives.pop_if(|it| it.row == parsed.rows.len()).is_some() {}
        }
        Ok(is_kept)
    }

    /// The value of a field that is no symbol.
    #[inline]
    pub(super) fn table_cell(
        &self,
        notation: Notation,
        column: usize,
        text: &[u8],
        parsed: &mut Parsed,
        interner: &Interner,
    ) -> Result<Cell, Mismatch> {
        let kind = self.kinds[column];
        let is_doubtful = kind == Kind::Float && notation.doubts_points() && text.contains(&b'.');
        let first = if is_doubtful {
            Err(Mismatch::Syntax)
        } else {
            self.cell(column, text, parsed, interner)
        };
        let Err(cause) = first else {
            if kind == Kind::Float && notation.mark.is_none() {
                parsed.marks.note(parsed.lines, column, text, text);
            }
            return first;
        };
        if MISSING.iter().any(|word| word.as_bytes().eq_ignore_ascii_case(text.trim_ascii())) {
            let stand_in = self.format.conventions.null.as_ref().ok_or(Mismatch::Missing)?;
            self.cell(column, stand_in.as_bytes(), parsed, interner).map_err(|_| Mismatch::Missing)
        } else if cause == Mismatch::Syntax
            && matches!(kind, Kind::Number | Kind::Unsigned | Kind::Float)
        {
            let plain = notation.plain(text, kind != Kind::Float)?;
            if notation.mark.is_none() {
                parsed.marks.note(parsed.lines, column, text, plain.as_bytes());
            }
            self.cell(column, plain.as_bytes(), parsed, interner)
        } else {
            Err(cause)
        }
    }
}

/// `'=1+1` without its apostrophe, or the text of `="007"`.
#[inline]
fn unguarded(text: Cow<'_, [u8]>) -> Cow<'_, [u8]> {
    match &*text {
        [b'\'', rest @ ..] if crate::needs_guard(rest) => rest.to_vec().into(),
        [b'=', b'"', digits @ .., b'"'] if digits.iter().all(u8::is_ascii_digit) => {
            digits.to_vec().into()
        }
        _ => text,
    }
}

#[inline]
fn with_line_feeds(text: Cow<'_, [u8]>) -> Cow<'_, [u8]> {
    if !text.contains(&b'\n') {
        return text;
    }
    let kept = (0..text.len()).filter(|&at| !text[at..].starts_with(b"\r\n"));
    Vec::from_iter(kept.map(|at| text[at])).into()
}

#[inline]
fn is_total(label: &[u8]) -> bool {
    let label = label.strip_suffix(b":").unwrap_or(label);
    TOTALS.iter().any(|word| label.eq_ignore_ascii_case(word.as_bytes()))
}
