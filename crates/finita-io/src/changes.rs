//! Changes as lines of text: `+relation⇥fields`, `-relation⇥fields` and `commit`.
//!
//! Fields are written as in a facts file with Soufflé's default format.

use std::collections::HashMap;

use finita_engine::{Cell, Control, Interner, Rows};
use finita_ir::{Delimited, Program, RelationId, Schema};

use crate::read::{Fields, show};
use crate::write::{Printer, Style};

/// What one line says.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Change {
    /// `+`
    Insert(RelationId, Vec<Cell>),
    /// `-`
    Remove(RelationId, Vec<Cell>),
    /// `commit`
    Commit,
    /// An empty line.
    Nothing,
}

/// Reads and writes the changes of one program.
pub struct ChangeLines<'a> {
    schema: &'a Schema,
    /// The relation that takes the rows for each name.
    inputs: HashMap<&'a [u8], RelationId>,
}

impl<'a> ChangeLines<'a> {
    /// The relations that can change are those with an input in `program`.
    pub fn new(program: &'a Program) -> Self {
        let named = |relation| (program.schema[relation].written_name().as_bytes(), relation);
        let inputs = program.inputs.iter().map(|input| named(input.relation)).collect();
        ChangeLines { schema: &program.schema, inputs }
    }

    /// The change on `line`, which may have its line end, or else what is wrong with it.
    pub fn read(&self, line: &[u8], interner: &Interner) -> Result<Change, String> {
        if line.len() > crate::LINE_LIMIT {
            return Err(crate::too_long());
        }
        let line = line.strip_suffix(b"\n").unwrap_or(line);
        let line = line.strip_suffix(b"\r").unwrap_or(line);
        match (line.trim_ascii(), line) {
            (b"", _) => Ok(Change::Nothing),
            (b"commit", _) => Ok(Change::Commit),
            (_, [b'+', rest @ ..]) => self.row(rest, interner).map(|it| Change::Insert(it.0, it.1)),
            (_, [b'-', rest @ ..]) => self.row(rest, interner).map(|it| Change::Remove(it.0, it.1)),
            _ => Err(format!("{} does not start with `+` or `-`, and is not `commit`", show(line))),
        }
    }

    /// Sends a line for each of the `rows` of `relation`, after `label`: a sign and a name.
    pub fn write(
        &self,
        (label, relation): (&str, RelationId),
        rows: &Rows,
        (interner, control): (&Interner, &Control),
        mut send: impl FnMut(&[u8]) -> std::io::Result<()>,
    ) -> std::io::Result<()> {
        let printer = Printer { types: &self.schema.types, interner, control, style: Style::File };
        let (kinds, mut line) = (self.schema.kinds(relation), Vec::from(label));
        for row in rows.iter() {
            line.truncate(label.len());
            for (&kind, &cell) in kinds.iter().zip(row) {
                line.push(b'\t');
                printer.field(kind, cell, &mut line);
            }
            line.extend(if kinds.is_empty() { &b"\t()\n"[..] } else { b"\n" });
            if control.is_stopped() {
                break;
            }
            send(&line)?;
        }
        Ok(())
    }

    fn row(&self, text: &[u8], interner: &Interner) -> Result<(RelationId, Vec<Cell>), String> {
        let mut fields = text.split(|&byte| byte == b'\t');
        let name = fields.next().unwrap_or_default();
        let &relation = self.inputs.get(name).ok_or_else(|| self.no_input(name))?;
        let (mut fields, declared) = (Vec::from_iter(fields), &self.schema[relation]);
        let (name, columns) = (declared.written_name(), &declared.columns);
        if columns.is_empty() && matches!(fields[..], [b"" | b"()"]) {
            fields.clear();
        } else if fields.len() != columns.len() {
            let count = |count: usize, noun| {
                format!("{count} {noun}{}", ["s", ""][usize::from(count == 1)])
            };
            let (wanted, found) = (count(columns.len(), "column"), count(fields.len(), "field"));
            return Err(format!("`{name}` has {wanted}, but this line has {found}"));
        }
        let (types, format) = (&self.schema.types, Delimited::default());
        let cell = |(text, column): (&[u8], &finita_ir::Column)| {
            Fields::new(types, &format, interner).parse(text, column.ty).map_err(|cause| {
                let (value, at, ty) =
                    (show(text), &column.name, &types[types.root(column.ty)].name);
                format!("{value} in column `{at}` of `{name}` is not of type `{ty}`{cause}")
            })
        };
        Ok((relation, fields.into_iter().zip(columns).map(cell).collect::<Result<_, _>>()?))
    }

    fn no_input(&self, name: &[u8]) -> String {
        let text = String::from_utf8_lossy(name);
        match self.schema.relations().find(|(_, relation)| relation.written_name() == text) {
            Some(_) => format!("`{text}` is derived and has no `.input`, so it cannot be changed"),
            None if text.contains([' ', ',', '(']) => {
                format!("{} is no relation; a tab must come before each field", show(name))
            }
            None => format!("the program has no relation {}", show(name)),
        }
    }
}
