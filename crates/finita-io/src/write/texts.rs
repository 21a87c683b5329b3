//! Rows that the caller has turned into text, such as those that describe an infinite answer.

use finita_engine::{Cell, Control, Interner};
use finita_ir::{Kind, RelationId, Types};

use super::Writer;
use super::table::{align, measure, visible, wider};
use super::value::{Printer, Style};
use crate::Error;

/// A value as an answer prints it. A long one may be cut short once `control` is stopped.
pub fn answer_text(
    types: &Types,
    interner: &Interner,
    control: &Control,
    kind: Kind,
    cell: Cell,
) -> String {
    let mut bytes = Vec::new();
    Printer { types, interner, control, style: Style::Answer }.field(kind, cell, &mut bytes);
    String::from_utf8_lossy(&bytes).into_owned()
}

impl Writer<'_> {
    /// `rows`, separated by tabs.
    pub fn texts(&mut self, rows: &[Vec<String>]) -> Result<(), Error> {
        self.lines(rows, |row| row.join("\t") + "\n")
    }

    /// `rows` as [`table`](Self::table) would show those of `relation`.
    pub fn table_of_texts(
        &mut self,
        relation: RelationId,
        rows: &[Vec<String>],
    ) -> Result<(), Error> {
        let (kinds, names) = (self.schema.kinds(relation), self.names(relation));
        let shown = |row: &[String]| -> Vec<_> { row.iter().map(|text| visible(text)).collect() };
        let widths = rows.iter().map(|row| measure(&shown(row))).fold(measure(&names), wider);
        self.heading(&names, &kinds, &widths)?;
        self.lines(rows, |row| align(&shown(row), &kinds, &widths))
    }

    fn lines(
        &mut self,
        rows: &[Vec<String>],
        line: impl Fn(&[String]) -> String,
    ) -> Result<(), Error> {
        for chunk in rows.chunks(4096) {
            self.send(chunk.iter().map(|row| line(row)).collect::<String>().as_bytes())?;
        }
        Ok(())
    }
}
