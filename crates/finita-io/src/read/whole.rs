//! Reads the inputs that are not lines of text.

use std::path::Path;

use finita_engine::{Cell, Interner, Rows};
use finita_ir::{Encoding, Input, Kind, Schema, TypeId, Types, unknown_variant};

use finita_time::DateFormat;

use super::{json, number, term};
use crate::Error;

/// All the rows of `input`, unless it is text, which a [`Reader`](crate::Reader) reads in batches.
pub fn read_whole(
    schema: &Schema,
    input: &Input,
    folder: &Path,
    interner: &Interner,
) -> Result<Option<Rows>, Error> {
    let relation = &schema[input.relation];
    let fields =
        Fields { types: &schema.types, dates: input.source.date_format.as_ref(), interner };
    match &input.source.encoding {
        Encoding::Text => Ok(None),
        Encoding::Json { .. } => {
            let ((path, mut stream), mut bytes) = (super::open(schema, input, folder)?, Vec::new());
            if let Err(source) = stream.read_to_end(&mut bytes) {
                return Err(Error::Read { path, relation: relation.written_name().into(), source });
            }
            json::parse(&bytes, path, relation, fields).map(Some).map_err(Error::Malformed)
        }
        #[cfg(feature = "sqlite")]
        Encoding::Sqlite { table } => {
            let name = relation.written_name();
            let path = crate::locate(&input.source, folder, name, true).unwrap_or_default();
            crate::sqlite::read(&path, table.as_deref().unwrap_or(name), relation, fields).map(Some)
        }
        #[cfg(not(feature = "sqlite"))]
        Encoding::Sqlite { .. } => Err(crate::without_sqlite(relation.written_name())),
        other => unknown_variant(other),
    }
}

/// Reads values that come one by one.
#[derive(Clone, Copy)]
pub(crate) struct Fields<'a> {
    pub(crate) types: &'a Types,
    pub(crate) interner: &'a Interner,
    dates: Option<&'a DateFormat>,
}

impl Fields<'_> {
    /// The value of type `ty` that `text` would be as a field of a text file. An error is empty, or
    /// a colon and a cause.
    pub(crate) fn parse(self, text: &[u8], ty: TypeId) -> Result<Cell, String> {
        let Fields { types, interner, dates } = self;
        let cell = match types[ty].kind {
            Kind::Number => number::signed(text).map(|number| interner.number(number)),
            Kind::Unsigned => number::unsigned(text).map(|number| interner.unsigned(number)),
            Kind::Float => number::float(text).map(|float| interner.float(float)),
            Kind::Symbol => Ok(interner.symbol(text)),
            Kind::Time(own) => {
                let (calendar, text) = (types.calendar(own), String::from_utf8_lossy(text));
                let time = calendar.read(&text, dates).and_then(|read| calendar.settle(read));
                return time.map(|time| interner.time(time)).map_err(|cause| format!(": {cause}"));
            }
            Kind::Term => term::parse(text, ty, (types, dates), interner),
            other => unknown_variant(&other),
        };
        cell.map_err(|_| String::new())
    }
}
