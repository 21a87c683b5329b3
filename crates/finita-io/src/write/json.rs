//! Writes a relation as a JSON array or as JSON Lines, with a line for each row.

use finita_engine::{Cell, Rows};
use finita_ir::{Column, Delimited, Kind, RelationId};

use super::Writer;
use super::value::{Printer, Style};
use crate::Error;

/// A row, a record or a set, of which `done` parts have been written.
struct Open<'a> {
    parts: &'a [Cell],
    done: usize,
    /// A set has no fields, and all its parts are of one `kind`.
    fields: Option<&'a [Column]>,
    kind: Kind,
}

impl Writer<'_> {
    /// Rows and records are arrays, unless they are to be `objects`.
    pub(super) fn json(&mut self, relation: RelationId, objects: bool) -> Result<(), Error> {
        const SEPARATOR: &[u8] = b",\n";
        let (columns, printer) = (&self.schema[relation].columns, self.printer(Style::Answer));
        let format = |rows: Rows| {
            let mut text = Vec::new();
            for row in rows.iter() {
                text.extend(SEPARATOR);
                printer.json_row(row, columns, objects, &mut text);
            }
            text
        };
        let mut is_first = true;
        self.send(b"[")?;
        self.for_each_chunk(relation, format, |writer, text| {
            let skips = !text.is_empty() && std::mem::take(&mut is_first);
            writer.send(&text[if skips { SEPARATOR.len() } else { 0 }..])
        })?;
        self.send(b"]\n")
    }

    pub(super) fn json_lines(
        &mut self,
        relation: RelationId,
        format: &Delimited,
    ) -> Result<(), Error> {
        let (mut columns, printer) =
            (self.schema[relation].columns.clone(), self.printer(Style::Answer));
        let (names, kinds) =
            (crate::names::wanted(&self.schema[relation], format), self.schema.kinds(relation));
        columns.iter_mut().zip(names).for_each(|(column, name)| column.name = name);
        let format = |rows: Rows| {
            let mut text = Vec::new();
            for row in rows.iter() {
                let symbols = row.iter().zip(&kinds).filter(|it| *it.1 == Kind::Symbol);
                let mut symbols = symbols.map(|it| printer.interner.symbol_of(*it.0));
                if let Some(symbol) = symbols.find(|it| str::from_utf8(it).is_err()) {
                    return Err(format!(
                        "{} is not UTF-8, which JSON must be",
                        crate::read::show(symbol)
                    ));
                } else if row.is_empty() {
                    text.extend(b"{}");
                } else {
                    printer.json_row(row, &columns, true, &mut text);
                }
                text.push(b'\n');
            }
            Ok(text)
        };
        self.for_each_chunk(relation, format, |writer, text| {
            writer.send(&text.map_err(|cause| Error::at(writer.path.display(), cause))?)
        })
    }
}

impl Printer<'_> {
    /// It has a stack of its own, so that depth is no limit.
    fn json_row(&self, row: &[Cell], columns: &[Column], objects: bool, text: &mut Vec<u8>) {
        if row.is_empty() {
            return text.extend(b"null\n");
        }
        let mut open = vec![Open { parts: row, done: 0, fields: Some(columns), kind: Kind::Term }];
        while let Some(whole) = open.last_mut().filter(|_| !self.control.is_stopped()) {
            let [opener, closer] = *if objects && whole.fields.is_some() { b"{}" } else { b"[]" };
            text.extend((whole.done == 0).then_some(opener));
            let Some(&cell) = whole.parts.get(whole.done) else {
                text.push(closer);
                open.pop();
                continue;
            };
            text.extend(if whole.done > 0 { &b", "[..] } else { b"" });
            let field = whole.fields.map(|fields| &fields[whole.done]);
            if let Some(field) = field.filter(|_| objects) {
                string(field.name.as_bytes(), text);
                text.extend(b": ");
            }
            whole.done += 1;
            let kind = field.map_or(whole.kind, |field| self.types[field.ty].kind);
            open.extend(self.json_value(kind, cell, text));
        }
    }

    /// Appends a value, unless it has parts.
    fn json_value(&self, kind: Kind, cell: Cell, text: &mut Vec<u8>) -> Option<Open<'_>> {
        if kind == Kind::Term {
            if let Some((kind, parts)) = self.interner.set_of(cell) {
                return Some(Open { parts, done: 0, fields: None, kind });
            }
            let Some((id, parts)) = self.interner.term_of(cell) else {
                text.extend(b"null");
                return None;
            };
            if self.types[id].name.is_none() {
                return Some(Open { parts, done: 0, fields: Some(&self.types[id].fields), kind });
            }
        }
        let (start, is_float) = (text.len(), kind == Kind::Float);
        self.embedded(kind, cell, text);
        if matches!(kind, Kind::Symbol | Kind::Term | Kind::Time(_))
            || is_float && !self.interner.float_of(cell).is_finite()
        {
            string(&text.split_off(start), text);
        }
        None
    }
}

fn string(bytes: &[u8], text: &mut Vec<u8>) {
    serde_json::to_writer(text, &String::from_utf8_lossy(bytes)).expect("memory takes any bytes");
}
