//! Replaces a set of tables only once all of their successors are complete.

use std::path::Path;

use finita_engine::{Control, Model};
use finita_ir::{Delimited, Encoding, RelationId, Schema};

use super::{Database, Location, connect, place};
use crate::write::Export;
use crate::{Destination, Error};

/// One open transaction for each database that is written. Dropping this undoes them.
pub struct Transactions<'a> {
    schema: &'a Schema,
    /// Where the relative paths of sources start.
    base: &'a Path,
    open: Vec<(Location, Box<dyn Database>)>,
    notes: Vec<String>,
}

impl<'a> Transactions<'a> {
    /// The relative path of a `.source` starts from `base`.
    pub fn new(schema: &'a Schema, base: &'a Path) -> Self {
        Transactions { schema, base, open: Vec::new(), notes: Vec::new() }
    }

    /// Fails if the server of `format` cannot be reached, so that no run is spent before that shows.
    pub fn check(&self, relation: RelationId, format: &Delimited) -> Result<(), Error> {
        let Some(source) = format.encoding.source() else { return Ok(()) };
        match Location::of(source, self.base)? {
            Location::Sqlite(path) => Destination::of(&path).map(drop),
            location @ Location::Postgres(_) => {
                connect(&location, place(source), &self.schema[relation], true).map(drop)
            }
            Location::Folder(_) => Ok(()),
        }
    }

    /// Gives the rows of `relation` to the table of `format`, if `destination` is in a database.
    pub fn replace(
        &mut self,
        relation: RelationId,
        destination: &Destination,
        format: &Delimited,
        model: &Model,
        control: &Control,
    ) -> Result<(), Error> {
        let (schema, rows) =
            (self.schema, || Export::new(self.schema, relation, format, model, control));
        match (&format.encoding, destination) {
            (_, Destination::Table) if schema[relation].columns.is_empty() => Err(Error::Options {
                relation: schema[relation].name.clone(),
                cause: "a table needs a column",
            }),
            (Encoding::Source { source, table }, Destination::Table) => {
                let (location, rows) = (Location::of(source, self.base)?, rows());
                if self.database(location, place(source), relation)?.replace(table, &rows)? {
                    self.notes.push(format!(
                        "{}: table `{table}` had other columns or types, so it is made anew",
                        place(source)
                    ));
                }
                Ok(())
            }
            (Encoding::Sqlite { table }, Destination::Database(path)) => {
                let (table, rows) =
                    (table.as_deref().unwrap_or(schema[relation].written_name()), rows());
                self.database(Location::Sqlite(path.clone()), path.display().to_string(), relation)?
                    .replace_as_souffle(table, &rows)
            }
            _ => Ok(()),
        }
    }

    /// Commits each, once all are known to be ready. It gives what a user should know.
    pub fn commit(mut self) -> Result<Vec<String>, Error> {
        self.open.iter_mut().try_for_each(|it| it.1.prepare())?;
        self.open.iter_mut().try_for_each(|it| it.1.commit())?;
        Ok(self.notes)
    }

    /// A second connection to one file would wait for the lock of the first.
    fn database(
        &mut self,
        mut location: Location,
        place: String,
        relation: RelationId,
    ) -> Result<&mut dyn Database, Error> {
        if let Location::Sqlite(path) = &mut location
            && !crate::is_uri(path)
            && let Some(name) = path.file_name()
            && let Ok(folder) = Path::new(".").join(path.parent().unwrap_or(path)).canonicalize()
        {
            *path = path.canonicalize().unwrap_or(folder.join(name));
        }
        let known = self.open.iter().position(|it| it.0 == location);
        if known.is_none() {
            let database = connect(&location, place, &self.schema[relation], true)?;
            self.open.push((location, database));
        }
        let at = known.unwrap_or(self.open.len() - 1);
        Ok(&mut *self.open[at].1)
    }
}
