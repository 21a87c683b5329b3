//! Reads the inputs that are not lines of text.

use std::path::Path;

use finita_engine::{Cell, Interner, Rows};
use finita_ir::{Delimited, Encoding, Input, Kind, Schema, TypeId, Types, unknown_variant};

use finita_time::DateFormat;

use super::{json, json_lines, number, term};
use crate::Error;

/// All the rows of `input` under `IO=json`, `IO=jsonfile` or `IO=sqlite`. For another there are none.
pub fn read_whole(
    schema: &Schema,
    input: &Input,
    folder: &Path,
    interner: &Interner,
) -> Result<Option<Rows>, Error> {
    let relation = &schema[input.relation];
    let fields = Fields::new(&schema.types, &input.source, interner);
    match &input.source.encoding {
        Encoding::Text
        | Encoding::Table
        | Encoding::JsonLines
        | Encoding::Parquet
        | Encoding::Source { .. }
        | Encoding::Cells { .. } => Ok(None),
        Encoding::Json { .. } => {
            let ((path, stream), mut bytes) =
                (super::open_input(schema, input, folder)?, Vec::new());
            let read = json_lines::decoded(stream, &input.source)
                .and_then(|mut it| it.read_to_end(&mut bytes));
            read.map_err(|source| Error::reading(&path, relation, source))?;
            json::parse(&bytes, path, relation, fields).map(Some).map_err(Error::Malformed)
        }
        #[cfg(feature = "sqlite")]
        Encoding::Sqlite { table } => {
            let name = relation.written_name();
            let path = crate::locate(&input.source, folder, name, true).unwrap_or_default();
            crate::sources::sqlite::souffle::read(
                &path,
                table.as_deref().unwrap_or(name),
                relation,
                fields,
            )
            .map(Some)
        }
        #[cfg(not(feature = "sqlite"))]
        Encoding::Sqlite { .. } => {
            Err(Error::without(relation.written_name(), crate::sources::NO_SQLITE))
        }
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

impl<'a> Fields<'a> {
    pub(crate) fn new(types: &'a Types, format: &'a Delimited, interner: &'a Interner) -> Self {
        Fields { types, interner, dates: format.date_format.as_ref() }
    }

    /// The value of type `ty` that some JSON stands for.
    pub(crate) fn nested(self, text: &str, ty: TypeId) -> Result<Cell, String> {
        let value = serde_json::from_str(text).map_err(|cause| format!(": {cause}"))?;
        json::Decoder(self).value(&value, ty).map_err(|cause| format!(": {cause}"))
    }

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
