//! The answers to a query as an aligned table, for people to read.

use finita_engine::{Cell, Rows};
use finita_ir::{Kind, RelationId};
use unicode_width::UnicodeWidthStr;

use super::{Writer, answer_text};
use crate::Error;

/// A longer value sticks out of its column, so that one of them does not pad every row.
const WIDEST: usize = 80;

impl Writer<'_> {
    /// The answers to a query in aligned columns, under their names.
    pub fn table(&mut self, relation: RelationId) -> Result<(), Error> {
        let kinds = self.schema.kinds(relation);
        if kinds.is_empty() {
            return self.answers(relation);
        }
        let (types, interner, control) = (&self.schema.types, self.model.interner(), self.control);
        let text = |(kind, cell)| visible(&answer_text(types, interner, control, kind, cell));
        let texts = |row: &[Cell]| -> Vec<String> {
            kinds.iter().copied().zip(row.iter().copied()).map(text).collect()
        };
        let names = self.names(relation);

        let mut widths = measure(&names);
        let widest = |rows: Rows| rows.iter().map(|row| measure(&texts(row))).reduce(wider);
        self.for_each_chunk(relation, widest, |_, found| {
            widths = found.into_iter().fold(std::mem::take(&mut widths), wider);
            Ok(())
        })?;

        self.heading(&names, &kinds, &widths)?;
        let line = |row: &[Cell]| align(&texts(row), &kinds, &widths);
        let lines = |rows: Rows| rows.iter().map(line).collect::<String>();
        self.for_each_chunk(relation, lines, |writer, lines| writer.send(lines.as_bytes()))
    }

    pub(super) fn heading(
        &mut self,
        names: &[String],
        kinds: &[Kind],
        widths: &[usize],
    ) -> Result<(), Error> {
        let rules: Vec<_> = widths.iter().map(|&width| "─".repeat(width)).collect();
        self.send((align(names, kinds, widths) + &align(&rules, kinds, widths)).as_bytes())
    }
}

/// A value with its control characters spelled out, since a terminal would obey them.
pub(super) fn visible(value: &str) -> String {
    let mut text = String::new();
    for each in value.chars() {
        if each.is_control() { text.extend(each.escape_debug()) } else { text.push(each) }
    }
    text
}

pub(super) fn measure(texts: &[String]) -> Vec<usize> {
    texts.iter().map(|text| text.width().min(WIDEST)).collect()
}

pub(super) fn wider(left: Vec<usize>, right: Vec<usize>) -> Vec<usize> {
    left.into_iter().zip(right).map(|(left, right)| left.max(right)).collect()
}

/// One line, with numbers to the right of their columns and all else to the left.
pub(super) fn align(texts: &[String], kinds: &[Kind], widths: &[usize]) -> String {
    let cell = |((text, kind), width): ((&String, &Kind), &usize)| {
        let padding = " ".repeat(width.saturating_sub(text.width()));
        let is_text = matches!(kind, Kind::Symbol | Kind::Term | Kind::Time(_));
        if is_text { format!("{text}{padding}") } else { format!("{padding}{text}") }
    };
    let cells: Vec<_> = texts.iter().zip(kinds).zip(widths).map(cell).collect();
    format!("{}\n", cells.join("  ").trim_end())
}
