//! Writes a relation as Parquet, one row group at a time.

use std::path::Path;
use std::sync::Arc;

use finita_engine::{Cell, Rows};
use parquet::basic::{Compression, LogicalType, Repetition, TimeUnit, Type as Physical};
use parquet::data_type::{ByteArray, ByteArrayType, DoubleType, Int32Type, Int64Type};
use parquet::file::properties::WriterProperties;
use parquet::file::writer::{SerializedColumnWriter, SerializedFileWriter};
use parquet::schema::types::Type;

use super::values::epoch;
use crate::Error;
use crate::write::{Export, Stored};

/// A row group has about this many rows.
const GROUP: usize = 1 << 18;

type Failure = Box<dyn std::error::Error>;

/// Gives `send` the bytes of the file, which messages call `path`.
pub(crate) fn write(
    rows: &Export,
    path: &Path,
    send: &mut dyn FnMut(&[u8]) -> Result<(), Error>,
) -> Result<(), Error> {
    let mut write = || -> Result<(), Failure> {
        let properties = WriterProperties::builder().set_compression(Compression::SNAPPY).build();
        let mut file =
            SerializedFileWriter::new(Vec::new(), Arc::new(schema(rows)?), Arc::new(properties))?;
        let mut chunks = rows.chunks().peekable();
        while chunks.peek().is_some() {
            let (mut held, mut count) = (Vec::new(), 0);
            while let Some(chunk) = chunks.next_if(|_| count < GROUP).transpose()? {
                count += chunk.len();
                held.push(chunk);
            }
            let (mut group, mut at) = (file.next_row_group()?, 0);
            while let Some(mut writer) = group.next_column()? {
                held.iter().try_for_each(|chunk| column(rows, at, chunk, &mut writer))?;
                writer.close()?;
                at += 1;
            }
            group.close()?;
            send(&std::mem::take(file.inner_mut()))?;
        }
        Ok(send(&file.into_inner()?)?)
    };
    write().map_err(|cause| {
        cause.downcast::<Error>().map_or_else(|cause| Error::at(path.display(), cause), |own| *own)
    })
}

fn schema(rows: &Export) -> Result<Type, Failure> {
    let field = |(name, stored): (&String, &Stored)| {
        let (physical, logical) = match stored {
            Stored::Integer => (Physical::INT64, None),
            Stored::Unsigned => (Physical::INT64, Some(LogicalType::integer(64, false))),
            Stored::Float => (Physical::DOUBLE, None),
            Stored::Text => (Physical::BYTE_ARRAY, Some(LogicalType::String)),
            Stored::Date => (Physical::INT32, Some(LogicalType::Date)),
            Stored::Timestamp => {
                (Physical::INT64, Some(LogicalType::timestamp(false, TimeUnit::MILLIS)))
            }
        };
        let builder = Type::primitive_type_builder(name, physical).with_logical_type(logical);
        builder.with_repetition(Repetition::REQUIRED).build().map(Arc::new)
    };
    let fields = rows.names.iter().zip(&rows.stored).map(field).collect::<Result<Vec<_>, _>>()?;
    fields.first().ok_or("Parquet needs a column")?;
    Ok(Type::group_type_builder("schema").with_fields(fields).build()?)
}

fn column(
    rows: &Export,
    at: usize,
    chunk: &Rows,
    writer: &mut SerializedColumnWriter,
) -> Result<(), Failure> {
    let (interner, cells) = (rows.interner, chunk.iter().map(|row| row[at]));
    let start = interner
        .calendar(rows.types[rows.columns[at].ty].kind)
        .filter(|it| it.is_gregorian())
        .map_or(0, |it| epoch(it));
    let ticks = |cell: Cell| interner.time_of(cell).first_tick() - start;
    match rows.stored[at] {
        Stored::Integer | Stored::Unsigned => writer.typed::<Int64Type>().write_batch(
            &Vec::from_iter(cells.map(|it| interner.number_of(it))),
            None,
            None,
        ),
        Stored::Float => writer.typed::<DoubleType>().write_batch(
            &Vec::from_iter(cells.map(|it| interner.float_of(it))),
            None,
            None,
        ),
        Stored::Date => writer.typed::<Int32Type>().write_batch(
            &Vec::from_iter(cells.map(|it| ticks(it) as i32)),
            None,
            None,
        ),
        Stored::Timestamp => writer.typed::<Int64Type>().write_batch(
            &Vec::from_iter(cells.map(|it| ticks(it) * 1000)),
            None,
            None,
        ),
        Stored::Text => {
            let texts = Vec::from_iter(cells.map(|cell| ByteArray::from(rows.text(at, cell))));
            if let Some(text) = texts.iter().find(|text| text.as_utf8().is_err()) {
                return Err(format!(
                    "{} is not UTF-8, which a string in Parquet must be",
                    crate::read::show(text.data())
                )
                .into());
            }
            writer.typed::<ByteArrayType>().write_batch(&texts, None, None)
        }
    }?;
    Ok(())
}
