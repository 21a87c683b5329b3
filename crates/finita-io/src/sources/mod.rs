//! Databases and folders: tables whose columns have names and whose values have types.

pub(crate) mod cells;
pub(crate) mod folder;
mod location;
#[cfg(feature = "postgres")]
mod postgres;
#[cfg(any(feature = "postgres", feature = "sqlite"))]
mod sql;
#[cfg(feature = "sqlite")]
pub(crate) mod sqlite;
mod transactions;

use std::path::Path;

use finita_analysis::{Condition, Demand};
use finita_ir::{Delimited, Relation, Source};

use crate::filler::{Datum, Filler};
use crate::write::Export;
use crate::{Error, names};
use folder::Folder;
pub(crate) use location::Location;
pub use transactions::Transactions;

#[cfg(not(feature = "sqlite"))]
pub(crate) const NO_SQLITE: &str = "SQLite needs the Cargo feature `sqlite`";

/// Takes a row, and says whether it wants another.
pub(crate) type Visit<'v> = dyn FnMut(&[Datum]) -> Result<bool, Error> + 'v;

pub(crate) trait Table {
    /// What messages call it.
    fn place(&self) -> &str;

    fn names(&self) -> &[String];

    /// Streams the fields of `request`. Rows that fail its filter may come too.
    fn scan(&mut self, request: &Request, visit: &mut Visit) -> Result<(), Error>;

    /// About how many rows that would be.
    fn count(&mut self, request: &Request) -> Result<f64, Error>;
}

/// A connection in one transaction, which is undone if it is dropped.
pub(crate) trait Database: Send {
    /// The names of its tables and views, in order.
    fn tables(&mut self) -> Result<Vec<String>, Error>;

    fn table(&mut self, name: &str) -> Result<Box<dyn Table + '_>, Error>;

    /// Gives `table` just these rows, and says whether one of other columns had to be dropped.
    fn replace(&mut self, table: &str, rows: &Export) -> Result<bool, Error>;

    /// The same in the layout of `IO=sqlite`, which only SQLite has.
    fn replace_as_souffle(&mut self, table: &str, rows: &Export) -> Result<(), Error> {
        self.replace(table, rows).map(drop)
    }

    /// Fails if a commit would be refused.
    fn prepare(&mut self) -> Result<(), Error>;

    fn commit(&mut self) -> Result<(), Error>;
}

/// A part of a table.
pub(crate) struct Request {
    pub(crate) fields: Vec<usize>,
    /// As in a [`Demand`], with each condition on a field of the table.
    pub(crate) filter: Vec<Vec<Condition>>,
    /// Whether a NULL passes every condition, since it stands for some value.
    pub(crate) keeps_null: bool,
}

pub(crate) enum Opened {
    Database(Box<dyn Database>),
    Folder(Folder),
}

/// The sources that have been opened for reading.
pub(crate) struct Sources<'a> {
    base: &'a Path,
    open: Vec<(Location, Opened)>,
}

impl<'a> Sources<'a> {
    pub(crate) fn new(base: &'a Path) -> Self {
        Sources { base, open: Vec::new() }
    }

    /// Two names for one address share their snapshot.
    pub(crate) fn open(
        &mut self,
        source: &Source,
        relation: &Relation,
    ) -> Result<&mut Opened, Error> {
        let location = Location::of(source, self.base)?;
        let known = self.open.iter().position(|it| it.0 == location);
        if known.is_none() {
            let opened = match &location {
                Location::Folder(path) => Opened::Folder(Folder::open(path, place(source))?),
                Location::Sqlite(_) | Location::Postgres(_) => {
                    Opened::Database(connect(&location, place(source), relation, false)?)
                }
            };
            self.open.push((location, opened));
        }
        let at = known.unwrap_or(self.open.len() - 1);
        Ok(&mut self.open[at].1)
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        self.open.iter().try_for_each(|(_, opened)| match opened {
            Opened::Folder(folder) => folder.check(),
            Opened::Database(_) => Ok(()),
        })
    }
}

/// What messages call `source`. Its address may hold a password.
pub(crate) fn place(source: &Source) -> String {
    format!("source `{}`", source.name)
}

#[cfg_attr(
    all(feature = "postgres", feature = "sqlite"),
    expect(unused_variables, reason = "only a missing feature names it")
)]
fn connect(
    location: &Location,
    place: String,
    relation: &Relation,
    writes: bool,
) -> Result<Box<dyn Database>, Error> {
    match location {
        #[cfg(feature = "sqlite")]
        Location::Sqlite(path) => Ok(Box::new(sqlite::Sqlite::open(path, place, writes)?)),
        #[cfg(not(feature = "sqlite"))]
        Location::Sqlite(_) => Err(Error::without(relation.written_name(), NO_SQLITE)),
        #[cfg(feature = "postgres")]
        Location::Postgres(address) => {
            Ok(Box::new(postgres::Postgres::open(address, place, writes)?))
        }
        #[cfg(not(feature = "postgres"))]
        Location::Postgres(_) => Err(Error::without(
            relation.written_name(),
            "PostgreSQL needs the Cargo feature `postgres`",
        )),
        Location::Folder(_) => unreachable!("a folder has no connection"),
    }
}

#[cfg(feature = "parquet")]
pub(crate) fn parquet_file(path: &Path, relation: &Relation) -> Result<Box<dyn Table>, Error> {
    let file =
        std::fs::File::open(path).map_err(|source| Error::reading(path, relation, source))?;
    Ok(Box::new(crate::parquet::File::new(file, path)?))
}

#[cfg(not(feature = "parquet"))]
pub(crate) fn parquet_file(_: &Path, relation: &Relation) -> Result<Box<dyn Table>, Error> {
    Err(Error::without(relation.written_name(), "Parquet needs the Cargo feature `parquet`"))
}

/// Fills a relation from the columns of `table` that have its columns' names.
pub(crate) fn fill(
    table: &mut dyn Table,
    filler: &mut Filler,
    demand: &Demand,
) -> Result<(), Error> {
    let (columns, request) = request(table, filler.relation, filler.format, demand)?;
    let (place, mut row) = (table.place().to_owned(), 0);
    table.scan(&request, &mut |data| {
        row += 1;
        let pushed = filler.push(columns.iter().copied().zip(data.iter().copied()));
        pushed.map_err(|misfit| {
            Error::advising(format!("{place}, {}", row_in_words(row, data)), misfit)
        })?;
        filler.wants_more()
    })
}

pub(crate) fn count(
    table: &mut dyn Table,
    relation: &Relation,
    format: &Delimited,
    demand: &Demand,
) -> Result<f64, Error> {
    table.count(&request(table, relation, format, demand)?.1)
}

/// A database's rows have no order, so their values say more than their number.
fn row_in_words(number: u64, data: &[Datum]) -> String {
    let values = Vec::from_iter(
        data.iter().take(6).map(|it| String::from_utf8_lossy(&it.text()).into_owned()),
    );
    format!("row {number} {}", crate::read::show(values.join(", ").as_bytes()))
}

/// The columns that are read, and the request for their fields.
fn request(
    table: &dyn Table,
    relation: &Relation,
    format: &Delimited,
    demand: &Demand,
) -> Result<(Vec<usize>, Request), Error> {
    let (wanted, present) = (names::wanted(relation, format), table.names());
    let mut places = names::matched(&wanted, present);
    if let Some(chosen) = &format.columns {
        places = chosen.iter().map(|&field| (field < present.len()).then_some(field)).collect();
    } else if places.contains(&None)
        && names::are_numbered(&wanted)
        && wanted.len() == present.len()
    {
        places = (0..wanted.len()).map(Some).collect();
    }
    let field = |(place, name): (&Option<usize>, &String)| {
        place.ok_or_else(|| Error::advising(table.place(), names::absence(name, present)))
    };
    let fields = places.iter().zip(&wanted).map(field).collect::<Result<Vec<_>, _>>()?;
    // Under `skipnull` every column has a say in which rows there are.
    let columns = Vec::from_iter(
        (0..fields.len()).filter(|&at| demand.columns[at] || format.conventions.skips_null),
    );
    let mut filter = demand.rows.clone();
    filter.iter_mut().flatten().for_each(|condition| condition.column = fields[condition.column]);
    let fields = columns.iter().map(|&at| fields[at]).collect();
    Ok((columns, Request { fields, filter, keeps_null: format.conventions.null.is_some() }))
}

/// The one of `tables` that is called `name`, in any case.
fn find_table(tables: &[String], name: &str, place: &str) -> Result<usize, Error> {
    match names::places(name, tables)[..] {
        [at] => Ok(at),
        _ if tables.is_empty() => {
            Err(Error::at(place, format!("there is no table `{name}`, nor any other")))
        }
        _ => Err(Error::at(
            place,
            format!("there is no table `{name}`, only {}", names::listed(tables)),
        )),
    }
}
