//! Reads the inputs that are not lines of text.

use std::path::Path;

use finita_engine::{Cell, Interner, Rows};
use finita_ir::{Encoding, Input, Kind, Schema, TypeId, Types, unknown_variant};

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
    match &input.source.encoding {
        Encoding::Text => Ok(None),
        Encoding::Json { .. } => {
            let ((path, mut stream), mut bytes) = (super::open(schema, input, folder)?, Vec::new());
            if let Err(source) = stream.read_to_end(&mut bytes) {
                return Err(Error::Read { path, relation: relation.written_name().into(), source });
            }
            json::parse(&bytes, path, relation, &schema.types, interner)
                .map(Some)
                .map_err(Error::Malformed)
        }
        #[cfg(feature = "sqlite")]
        Encoding::Sqlite { table } => {
            let name = relation.written_name();
            let path = crate::locate(&input.source, folder, name, true).unwrap_or_default();
            crate::sqlite::read(
                &path,
                table.as_deref().unwrap_or(name),
                relation,
                &schema.types,
                interner,
            )
            .map(Some)
        }
        #[cfg(not(feature = "sqlite"))]
        Encoding::Sqlite { .. } => Err(crate::without_sqlite(relation.written_name())),
        other => unknown_variant(other),
    }
}

/// The value of type `ty` that `text` would be as a field of a text file.
pub(crate) fn field(text: &[u8], ty: TypeId, types: &Types, interner: &Interner) -> Option<Cell> {
    match types[ty].kind {
        Kind::Number => number::signed(text).ok().map(|number| interner.number(number)),
        Kind::Unsigned => number::unsigned(text).ok().map(|number| interner.unsigned(number)),
        Kind::Float => number::float(text).ok().map(|float| interner.float(float)),
        Kind::Symbol => Some(interner.symbol(text)),
        Kind::Time(own) => {
            let time = types.calendar(own).parse(str::from_utf8(text).ok()?).ok()?;
            Some(interner.time(time))
        }
        Kind::Term => term::parse(text, ty, (types, None), interner).ok(),
        other => unknown_variant(&other),
    }
}
