//! Writes finished relations: chunks of sorted rows are formatted in parallel and sent in order.

mod csv;
mod destination;
mod export;
mod float;
mod json;
mod staging;
mod table;
mod texts;
mod value;

use std::io::Write;
use std::path::Path;

use finita_engine::{Control, Model, Rows};
use finita_ir::{Delimited, Encoding, Kind, RelationId, Schema};
use rayon::prelude::*;

pub use destination::Destination;
pub(crate) use export::{Export, Stored};
pub use staging::Staging;
pub use texts::answer_text;

use crate::Error;
pub(crate) use value::{Printer, Style};

/// Writes the relations of one model to one stream.
pub struct Writer<'a> {
    schema: &'a Schema,
    model: &'a Model,
    control: &'a Control,
    stream: &'a mut dyn Write,
    /// What messages call the stream.
    path: &'a Path,
}

impl<'a> Writer<'a> {
    /// A writer to `stream`, which messages call `path`. It gives up once `control` is stopped.
    pub fn new(
        schema: &'a Schema,
        model: &'a Model,
        control: &'a Control,
        stream: &'a mut dyn Write,
        path: &'a Path,
    ) -> Self {
        Writer { schema, model, control, stream, path }
    }

    /// The rows as the file of an `.output` holds them.
    pub fn file(&mut self, relation: RelationId, format: &Delimited) -> Result<(), Error> {
        if let Encoding::Json { objects } = format.encoding {
            return self.json(relation, objects);
        } else if format.encoding == Encoding::Parquet {
            return self.parquet(relation, format);
        } else if format.compress {
            return self.compressed(relation, format);
        } else if format.encoding == Encoding::JsonLines {
            return self.json_lines(relation, format);
        } else if format.conventions.has_mark {
            self.send("\u{feff}".as_bytes())?;
        }
        if format.encoding == Encoding::Table {
            return self.csv(relation, format);
        } else if format.headers {
            self.line(&self.header(relation, format)?)?;
        }
        self.delimited(relation, format)
    }

    #[cfg(feature = "parquet")]
    fn parquet(&mut self, relation: RelationId, format: &Delimited) -> Result<(), Error> {
        let (rows, path) =
            (Export::new(self.schema, relation, format, self.model, self.control), self.path);
        crate::parquet::write(&rows, path, &mut |bytes| self.send(bytes))
    }

    #[cfg(not(feature = "parquet"))]
    fn parquet(&mut self, relation: RelationId, _: &Delimited) -> Result<(), Error> {
        Err(Error::without(
            self.schema[relation].written_name(),
            "Parquet needs the Cargo feature `parquet`",
        ))
    }

    fn compressed(&mut self, relation: RelationId, format: &Delimited) -> Result<(), Error> {
        let mut packer =
            flate2::write::GzEncoder::new(&mut *self.stream, flate2::Compression::fast());
        let mut plain = format.clone();
        plain.compress = false;
        Writer::new(self.schema, self.model, self.control, &mut packer, self.path)
            .file(relation, &plain)?;
        packer.try_finish().map_err(|source| Error::Write { path: self.path.to_owned(), source })
    }

    /// The rows under the relation's name and between rules, as an `.output` prints them. `texts`
    /// stand in for those of the model.
    pub fn framed(
        &mut self,
        relation: RelationId,
        format: &Delimited,
        texts: Option<&[Vec<String>]>,
    ) -> Result<(), Error> {
        const RULE: &str = "===============";
        self.line(&format!("---------------\n{}", self.schema[relation].written_name()))?;
        if format.headers {
            self.line(&self.header(relation, format)?)?;
        }
        self.line(RULE)?;
        match texts {
            Some(texts) => self.texts(texts)?,
            None => self.delimited(relation, format)?,
        }
        self.line(RULE)
    }

    /// The answers to a query, separated by tabs; `true` or `false` if it has no columns.
    pub fn answers(&mut self, relation: RelationId) -> Result<(), Error> {
        if self.schema[relation].columns.is_empty() {
            return self.line(if self.model.len(relation) > 0 { "true" } else { "false" });
        }
        self.rows(relation, Style::Answer, "\t", false)
    }

    /// One line of text.
    pub fn line(&mut self, text: &str) -> Result<(), Error> {
        self.send(format!("{text}\n").as_bytes())
    }

    fn header(&self, relation: RelationId, format: &Delimited) -> Result<String, Error> {
        let names =
            self.names(relation).join(crate::delimiter(format, &self.schema[relation].name)?);
        Ok(format.header.clone().unwrap_or(names))
    }

    fn names(&self, relation: RelationId) -> Vec<String> {
        self.schema[relation].columns.iter().map(|column| column.name.clone()).collect()
    }

    fn delimited(&mut self, relation: RelationId, format: &Delimited) -> Result<(), Error> {
        let style = if format.rfc4180 { Style::Quoted } else { Style::File };
        let delimiter = crate::delimiter(format, &self.schema[relation].name)?;
        self.rows(relation, style, delimiter, format.conventions.spreadsheet == Some(true))
    }

    fn rows(
        &mut self,
        relation: RelationId,
        style: Style,
        delimiter: &str,
        guards: bool,
    ) -> Result<(), Error> {
        let (kinds, printer) = (self.schema.kinds(relation), self.printer(style));
        let format =
            |rows: Rows| format_rows(&rows, &kinds, &printer, delimiter.as_bytes(), guards);
        self.for_each_chunk(relation, format, |writer, text| writer.send(&text))
    }

    /// Calls `map` on the sorted chunks in parallel, and `take` on the results in order.
    fn for_each_chunk<T: Send>(
        &mut self,
        relation: RelationId,
        map: impl Fn(Rows) -> T + Sync,
        mut take: impl FnMut(&mut Self, T) -> Result<(), Error>,
    ) -> Result<(), Error> {
        let sorted = self.model.sorted(relation);
        let at_once = 4 * rayon::current_num_threads();
        let mut ready = Vec::new();
        for first in (0..sorted.chunks() + at_once).step_by(at_once) {
            let chunks =
                (first..sorted.chunks().min(first + at_once)).into_par_iter().with_max_len(1);
            let earlier = std::mem::take(&mut ready);
            // The other threads map the next chunks while this one takes the last.
            rayon::in_place_scope(|scope| {
                scope.spawn(|_| ready = chunks.map(|chunk| map(sorted.chunk(chunk))).collect());
                earlier.into_iter().try_for_each(|result| match self.control.is_stopped() {
                    true => Err(Error::Stopped),
                    false => take(self, result),
                })
            })?;
        }
        Ok(())
    }

    fn printer(&self, style: Style) -> Printer<'a> {
        let (types, interner) = (&self.schema.types, self.model.interner());
        Printer { types, interner, control: self.control, style }
    }

    fn send(&mut self, text: &[u8]) -> Result<(), Error> {
        let sent = self.stream.write_all(text).and_then(|()| self.stream.flush());
        sent.map_err(|source| Error::Write { path: self.path.to_owned(), source })
    }
}

fn format_rows(
    rows: &Rows,
    kinds: &[Kind],
    printer: &Printer,
    delimiter: &[u8],
    guards: bool,
) -> Vec<u8> {
    let mut text = Vec::with_capacity(rows.len() * kinds.len() * 8);
    for row in rows.iter() {
        for (column, (&kind, &cell)) in kinds.iter().zip(row).enumerate() {
            match delimiter {
                _ if column == 0 => {}
                [byte] => text.push(*byte),
                _ => text.extend_from_slice(delimiter),
            }
            if guards {
                printer.guarded_field(kind, cell, &mut text);
            } else {
                printer.field(kind, cell, &mut text);
            }
        }
        if row.is_empty() {
            text.extend_from_slice(b"()");
        }
        text.push(b'\n');
    }
    text
}
