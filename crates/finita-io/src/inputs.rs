//! Reads any `.input`, whatever its format.

use std::path::Path;

use finita_analysis::Demand;
use finita_engine::{Control, Interner, Rows};
use finita_ir::{Channel, Encoding, Input, Schema, unknown_variant};

use crate::filler::Filler;
use crate::read::{json_lines, open_input};
use crate::sources::{self, Opened, Sources};
use crate::{Error, Reader, read_whole};

/// Takes the rows of one input.
pub trait Store {
    /// Gives values their cells.
    fn interner(&mut self) -> &mut Interner;

    /// Takes some more rows.
    fn add(&mut self, rows: Vec<Rows>);

    /// Whether it wants no more.
    fn is_full(&self) -> bool {
        false
    }
}

/// What a user should know of inputs that were read.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Remarks {
    /// What may not be as its author meant, each with what may put it right.
    pub warnings: Vec<(String, Option<String>)>,
    /// What was assumed, or left out on request.
    pub notes: Vec<String>,
}

/// The inputs of one run. All that it reads from a database is from one moment.
pub struct Inputs<'a> {
    schema: &'a Schema,
    folder: &'a Path,
    control: &'a Control,
    sources: Sources<'a>,
    remarks: Remarks,
}

impl<'a> Inputs<'a> {
    /// Relative paths start from `folder`. Reading ends once `control` is stopped.
    pub fn new(schema: &'a Schema, folder: &'a Path, control: &'a Control) -> Self {
        Inputs {
            schema,
            folder,
            control,
            sources: Sources::new(folder),
            remarks: Remarks::default(),
        }
    }

    /// Gives `store` at least the part of `input` that is in `demand`.
    pub fn read(
        &mut self,
        input: &Input,
        demand: &Demand,
        store: &mut dyn Store,
    ) -> Result<(), Error> {
        let Inputs { schema, folder, control, .. } = *self;
        let mut filler = Filler::new(schema, input, demand, store, control);
        let place = match &input.source.encoding {
            Encoding::Text | Encoding::Table => return self.text(input, demand, filler.store()),
            Encoding::Json { .. } | Encoding::Sqlite { .. } => {
                let rows = read_whole(schema, input, folder, filler.store().interner())?;
                filler.store().add(Vec::from_iter(rows));
                return Ok(());
            }
            Encoding::JsonLines => {
                let (path, stream) = open_input(schema, input, folder)?;
                json_lines::read(stream, &path, &mut filler, &demand.columns)?;
                path.display().to_string()
            }
            Encoding::Parquet => {
                let mut table = sources::parquet_file(&self.path(input), filler.relation)?;
                sources::fill(&mut *table, &mut filler, demand)?;
                table.place().to_owned()
            }
            Encoding::Source { source, table } => {
                match self.sources.open(source, filler.relation)? {
                    Opened::Database(database) => {
                        let mut table = database.table(table)?;
                        sources::fill(&mut *table, &mut filler, demand)?;
                        table.place().to_owned()
                    }
                    Opened::Folder(folder) => {
                        let file = folder.input(table, input)?;
                        return self.read(&file, demand, filler.store());
                    }
                }
            }
            Encoding::Cells { source, table } => {
                let opened = self.sources.open(source, filler.relation)?;
                sources::cells::read(
                    opened,
                    table.as_deref(),
                    &mut filler,
                    demand,
                    &mut self.remarks,
                )?;
                sources::place(source)
            }
            other => unknown_variant(other),
        };
        filler.finish(&place, &mut self.remarks);
        Ok(())
    }

    /// About how many rows [`read`](Self::read) would give, if that can be told without reading them.
    pub fn estimate(&mut self, input: &Input, demand: &Demand) -> Result<Option<f64>, Error> {
        let relation = &self.schema[input.relation];
        match &input.source.encoding {
            Encoding::Text | Encoding::Table | Encoding::JsonLines
                if input.source.channel != Channel::Standard =>
            {
                let path = self.path(input);
                sources::folder::lines(&path)
                    .map_err(|source| Error::reading(&path, relation, source))
            }
            Encoding::Parquet => {
                let mut table = sources::parquet_file(&self.path(input), relation)?;
                sources::count(&mut *table, relation, &input.source, demand).map(Some)
            }
            Encoding::Source { source, table } => match self.sources.open(source, relation)? {
                Opened::Database(database) => {
                    sources::count(&mut *database.table(table)?, relation, &input.source, demand)
                        .map(Some)
                }
                Opened::Folder(folder) => {
                    let file = folder.input(table, input)?;
                    self.estimate(&file, demand)
                }
            },
            Encoding::Text
            | Encoding::Table
            | Encoding::JsonLines
            | Encoding::Json { .. }
            | Encoding::Sqlite { .. }
            | Encoding::Cells { .. } => Ok(None),
            other => unknown_variant(other),
        }
    }

    /// The file that `input` is read from, unless that is a stream or a source.
    pub fn file(&self, input: &Input) -> Option<std::path::PathBuf> {
        let is_file =
            input.source.encoding.source().is_none() && input.source.channel != Channel::Standard;
        is_file.then(|| self.path(input))
    }

    /// Lets go of the sources. It fails if a file of one has changed since it was first opened.
    pub fn finish(self) -> Result<Remarks, Error> {
        self.sources.check().map(|()| self.remarks)
    }

    fn text(&mut self, input: &Input, demand: &Demand, store: &mut dyn Store) -> Result<(), Error> {
        let mut reader = Reader::open(self.schema, input, self.folder)?;
        reader.keep_only(&demand.columns);
        while !store.is_full()
            && let Some(batch) = reader.next_batch(store.interner(), self.control)?
        {
            store.add(batch);
        }
        self.remarks.take_from(&reader);
        Ok(())
    }

    fn path(&self, input: &Input) -> std::path::PathBuf {
        let name = self.schema[input.relation].written_name();
        crate::locate(&input.source, self.folder, name, true).unwrap_or_default()
    }
}

impl Remarks {
    pub(crate) fn take_from(&mut self, reader: &Reader) {
        self.notes.extend(reader.notes());
        self.warnings.extend(reader.warnings().into_iter().map(|it| (it.to_string(), it.help)));
    }
}
