//! A finished relation, for a format or a database whose columns have types.

use finita_engine::{Cell, Control, Interner, Model, Rows, Sorted};
use finita_ir::{Column, Delimited, Kind, RelationId, Schema, Types};

use super::value::{Printer, Style};
use crate::{Error, names};

/// The type that a column is given there.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Stored {
    Integer,
    Unsigned,
    Float,
    Text,
    Date,
    Timestamp,
}

pub(crate) struct Export<'a> {
    pub(crate) names: Vec<String>,
    pub(crate) stored: Vec<Stored>,
    pub(crate) columns: &'a [Column],
    pub(crate) types: &'a Types,
    pub(crate) interner: &'a Interner,
    control: &'a Control,
    sorted: Sorted<'a>,
}

impl<'a> Export<'a> {
    pub(crate) fn new(
        schema: &'a Schema,
        relation: RelationId,
        format: &Delimited,
        model: &'a Model,
        control: &'a Control,
    ) -> Self {
        let (types, interner, sorted) = (&schema.types, model.interner(), model.sorted(relation));
        let stored = |(at, kind)| match kind {
            Kind::Number => Stored::Integer,
            Kind::Unsigned => Stored::Unsigned,
            Kind::Float => Stored::Float,
            Kind::Time(ty) if types.calendar(ty).is_gregorian() => {
                let calendar = types.calendar(ty);
                // Other programs know no time that is imprecise, or far from ours.
                let is_plain = |time| {
                    calendar.is_exact(time)
                        && calendar.field(time, 0).is_ok_and(|it| (1..=9999).contains(&it))
                };
                let are_plain = |rows: Rows| {
                    rows.iter().all(|row: &[Cell]| is_plain(interner.time_of(row[at])))
                };
                match (0..sorted.chunks()).all(|chunk| are_plain(sorted.chunk(chunk))) {
                    true if calendar.fields().len() == 3 => Stored::Date,
                    true => Stored::Timestamp,
                    false => Stored::Text,
                }
            }
            Kind::Symbol | Kind::Term | Kind::Time(_) => Stored::Text,
            other => finita_ir::unknown_variant(&other),
        };
        let stored = schema.kinds(relation).into_iter().enumerate().map(stored).collect();
        let (names, columns) =
            (names::wanted(&schema[relation], format), &schema[relation].columns[..]);
        Export { names, stored, columns, types, interner, control, sorted }
    }

    /// The rows in order, until the run is stopped.
    pub(crate) fn chunks(&self) -> impl Iterator<Item = Result<Rows, Error>> {
        let chunk = |at| {
            if self.control.is_stopped() { Err(Error::Stopped) } else { Ok(self.sorted.chunk(at)) }
        };
        (0..self.sorted.chunks()).map(chunk)
    }

    /// The value in column `at`, as text that can be read back.
    pub(crate) fn text(&self, at: usize, cell: Cell) -> Vec<u8> {
        let (Export { types, interner, control, .. }, mut text) = (self, Vec::new());
        Printer { types, interner, control, style: Style::Answer }.embedded(
            types[self.columns[at].ty].kind,
            cell,
            &mut text,
        );
        text
    }

    pub(crate) fn shown(&self, row: &[Cell]) -> String {
        let values = Vec::from_iter(row.iter().enumerate().map(|(at, &cell)| self.text(at, cell)));
        format!("the row {}", crate::read::show(&values.join(&b", "[..])))
    }
}
