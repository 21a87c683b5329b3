//! `IO=table` as an output: CSV that a spreadsheet opens, and that reads back as it was.

use finita_engine::Rows;
use finita_ir::{Channel, Delimited, Kind, RelationId};

use super::Writer;
use super::value::{Style, quote};
use crate::{Error, names};

#[derive(Clone, Copy)]
struct Dialect<'a> {
    delimiter: &'a [u8],
    guards: bool,
}

impl Writer<'_> {
    pub(super) fn csv(&mut self, relation: RelationId, format: &Delimited) -> Result<(), Error> {
        let is_tsv = matches!(&format.channel, Channel::File(path) if path.trim_end_matches(".gz").ends_with(".tsv"));
        let delimiter =
            format.delimiter.as_deref().unwrap_or(if is_tsv { "\t" } else { "," }).as_bytes();
        let dialect = Dialect { delimiter, guards: format.conventions.spreadsheet.unwrap_or(true) };
        let (kinds, printer) = (self.schema.kinds(relation), self.printer(Style::Answer));
        let names = names::wanted(&self.schema[relation], format);
        if !format.conventions.has_no_header && !kinds.is_empty() {
            let mut text = Vec::new();
            for (at, name) in names.iter().enumerate() {
                dialect.append(at, name.as_bytes(), true, &mut text);
            }
            self.send(&[&text[..], b"\n"].concat())?;
        }
        let format = |rows: Rows| {
            let (mut text, mut field) = (Vec::new(), Vec::new());
            for row in rows.iter() {
                for (at, (&kind, &cell)) in kinds.iter().zip(row).enumerate() {
                    field.clear();
                    printer.embedded(kind, cell, &mut field);
                    if at == 0 && field == names[0].as_bytes() && !crate::needs_guard(&field) {
                        // Without quotes, the row might be taken for a second header.
                        quote(&field, b'"', &mut text);
                        continue;
                    }
                    dialect.append(
                        at,
                        &field,
                        matches!(kind, Kind::Symbol | Kind::Time(_)),
                        &mut text,
                    );
                }
                text.extend(if row.is_empty() { &b"()\n"[..] } else { b"\n" });
            }
            text
        };
        self.for_each_chunk(relation, format, |writer, text| writer.send(&text))
    }

    /// `rows`, which describe `relation`, as `IO=table` writes rows by default.
    pub fn csv_of_texts(
        &mut self,
        relation: RelationId,
        rows: &[Vec<String>],
    ) -> Result<(), Error> {
        let (kinds, names) = (self.schema.kinds(relation), self.names(relation));
        let (dialect, mut text) = (Dialect { delimiter: b",", guards: true }, Vec::new());
        for row in [&names].into_iter().chain(rows) {
            for (at, field) in row.iter().enumerate() {
                let is_text = matches!(kinds[at], Kind::Symbol | Kind::Time(_));
                dialect.append(at, field.as_bytes(), is_text, &mut text);
            }
            text.push(b'\n');
        }
        self.send(&text)
    }
}

impl Dialect<'_> {
    fn append(self, column: usize, field: &[u8], is_text: bool, text: &mut Vec<u8>) {
        text.extend(if column > 0 { self.delimiter } else { b"" });
        let guarded =
            (self.guards && is_text && crate::needs_guard(field)).then(|| [b"'", field].concat());
        let field = guarded.as_deref().unwrap_or(field);
        // Whoever reads the file may take any of these for its delimiter.
        let is_special =
            |byte: &u8| b"\",;|\t\r\n\x1a".contains(byte) || self.delimiter.contains(byte);
        if field.is_empty()
            || field.trim_ascii().len() < field.len()
            || field.starts_with("\u{feff}".as_bytes())
            || field.iter().any(is_special)
        {
            quote(field, b'"', text);
        } else {
            text.extend(field);
        }
    }
}
