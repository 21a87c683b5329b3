//! An SQLite database as a source.

pub(crate) mod souffle;

use std::path::Path;
use std::time::Duration;

use finita_analysis::Condition;
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, OpenFlags, OptionalExtension, Params, params_from_iter};

use super::sql::{self, quoted};
use super::{Database, Request, Table, Visit};
use crate::Error;
use crate::filler::Datum;
use crate::write::{Export, Stored};

/// How long to wait for another program's lock.
const PATIENCE: Duration = Duration::from_secs(10);
/// The other tables that change when rows of one are deleted.
const CHILDREN: &str = "SELECT child.name FROM sqlite_schema child, pragma_foreign_key_list(child.name) link
    WHERE child.type = 'table' AND link.\"table\" = ?1 COLLATE NOCASE AND child.name != ?1 COLLATE NOCASE
    AND on_delete NOT IN ('NO ACTION', 'RESTRICT')";
/// The columns of a table that fill themselves.
const AUTOMATIC: &str = "SELECT name FROM pragma_table_xinfo(?)
    WHERE dflt_value NOT NULL OR hidden OR pk AND upper(type) = 'INTEGER'";

type Failure = Box<dyn std::error::Error + Send + Sync>;

pub(super) struct Sqlite {
    connection: Connection,
    place: String,
}

struct Selection<'c> {
    connection: &'c Connection,
    place: String,
    name: String,
    names: Vec<String>,
    affinities: Vec<Affinity>,
}

/// What a column converts values to: see "Datatypes In SQLite", section 3.1.
#[derive(Clone, Copy, PartialEq)]
enum Affinity {
    Integer,
    Text,
    None,
    Real,
    Numeric,
}

impl Sqlite {
    pub(super) fn open(path: &Path, place: String, writes: bool) -> Result<Self, Error> {
        let open = || -> Result<_, Failure> {
            if !writes {
                path.metadata()?;
            }
            let flags =
                if writes { OpenFlags::default() } else { OpenFlags::SQLITE_OPEN_READ_WRITE };
            // Only a writer can undo what a killed one left; a protected file is opened to read anyway.
            let connection = Connection::open_with_flags(path, flags)?;
            connection.busy_timeout(PATIENCE)?;
            // A snapshot is taken by the first read.
            connection.execute_batch(if writes {
                "BEGIN IMMEDIATE"
            } else {
                "PRAGMA query_only = ON; BEGIN"
            })?;
            connection.query_row("SELECT count(*) FROM sqlite_schema", [], |_| Ok(()))?;
            Ok(connection)
        };
        let connection = open().map_err(|cause| {
            Error::at(&place, format!("cannot open {}: {cause}", path.display()))
        })?;
        Ok(Sqlite { connection, place })
    }

    fn selection(&self, name: &str) -> rusqlite::Result<Selection<'_>> {
        let statement = self.connection.prepare(&format!("SELECT * FROM {}", quoted(name)))?;
        let kind = "SELECT type FROM sqlite_schema WHERE name = ? COLLATE NOCASE AND rootpage > 0";
        let is_stored = self.connection.query_row(kind, [name], |_| Ok(())).optional()?.is_some();
        let affinity =
            |declared: Option<&str>| Affinity::of(declared.filter(|_| is_stored).unwrap_or(""));
        let (names, affinities) =
            statement.columns().map(|it| (it.name().to_owned(), affinity(it.decl_type()))).unzip();
        let place = format!("{}, table `{name}`", self.place);
        Ok(Selection { connection: &self.connection, place, name: name.into(), names, affinities })
    }

    fn names(&self, query: &str, values: impl Params) -> rusqlite::Result<Vec<String>> {
        self.connection.prepare(query)?.query_map(values, |row| row.get(0))?.collect()
    }

    fn write(&mut self, table: &str, rows: &Export) -> Result<bool, Failure> {
        let exists = self.tables()?.iter().any(|it| it.eq_ignore_ascii_case(table));
        if let Some(child) = self.names(CHILDREN, [table])?.first() {
            return Err(sql::cascade(child).into());
        }
        let automatic = self.names(AUTOMATIC, [table])?;
        let kept = exists.then(|| self.selection(table)).transpose()?.and_then(|old| {
            let fits = |own: usize, its: usize| old.affinities[its].keeps(rows.stored[own]);
            let places = sql::same_columns(&rows.names, &old.names, &automatic, fits)?;
            Some(Vec::from_iter(places.into_iter().map(|at| old.names[at].clone())))
        });
        let (name, is_dropped) = (quoted(table), exists && kept.is_none());
        let columns = rows
            .names
            .iter()
            .zip(&rows.stored)
            .map(|(name, &it)| format!("{} {}", quoted(name), type_name(it)));
        self.connection.execute_batch(&match kept {
            Some(_) => format!("DELETE FROM {name}"),
            None => {
                format!("DROP TABLE IF EXISTS {name}; CREATE TABLE {name} ({})", sql::list(columns))
            }
        })?;
        let names = sql::list(kept.as_ref().unwrap_or(&rows.names).iter().map(|it| quoted(it)));
        let slots = vec!["?"; rows.names.len()].join(", ");
        // `OR ABORT` overrides a constraint that would drop or replace rows without a word.
        let mut insert = self
            .connection
            .prepare(&format!("INSERT OR ABORT INTO {name} ({names}) VALUES ({slots})"))?;
        let mut values = Vec::new();
        for chunk in rows.chunks() {
            for row in chunk?.iter() {
                for (at, &cell) in row.iter().enumerate() {
                    let refused = || {
                        format!(
                            "SQLite cannot hold the value of `{}` in {}",
                            rows.names[at],
                            rows.shown(row)
                        )
                    };
                    values.push(match rows.stored[at] {
                        Stored::Integer => Value::Integer(rows.interner.number_of(cell)),
                        Stored::Unsigned => Value::Integer(
                            rows.interner.unsigned_of(cell).try_into().map_err(|_| refused())?,
                        ),
                        Stored::Float => Value::Real(
                            Some(rows.interner.float_of(cell))
                                .filter(|it| !it.is_nan())
                                .ok_or_else(refused)?,
                        ),
                        Stored::Text | Stored::Date | Stored::Timestamp => {
                            text(rows.text(at, cell))
                        }
                    });
                }
                insert
                    .execute(params_from_iter(values.drain(..)))
                    .map_err(|cause| format!("{cause}, for {}", rows.shown(row)))?;
            }
        }
        Ok(is_dropped)
    }

    fn failure(&self, table: &str, cause: Failure) -> Error {
        cause.downcast::<Error>().map_or_else(
            |cause| Error::at(&self.place, format!("cannot write table `{table}`: {cause}")),
            |own| *own,
        )
    }
}

impl Database for Sqlite {
    fn tables(&mut self) -> Result<Vec<String>, Error> {
        let all = "SELECT name FROM pragma_table_list WHERE schema = 'main' AND type != 'shadow'
                   AND substr(name, 1, 7) != 'sqlite_' ORDER BY name";
        self.names(all, []).map_err(|cause| Error::at(&self.place, cause))
    }

    fn table(&mut self, name: &str) -> Result<Box<dyn Table + '_>, Error> {
        let tables = self.tables()?;
        let selection = self.selection(&tables[super::find_table(&tables, name, &self.place)?]);
        Ok(Box::new(selection.map_err(|cause| Error::at(&self.place, cause))?))
    }

    fn replace(&mut self, table: &str, rows: &Export) -> Result<bool, Error> {
        self.write(table, rows).map_err(|cause| self.failure(table, cause))
    }

    fn replace_as_souffle(&mut self, table: &str, rows: &Export) -> Result<(), Error> {
        souffle::replace(&self.connection, table, rows).map_err(|cause| self.failure(table, cause))
    }

    fn prepare(&mut self) -> Result<(), Error> {
        self.connection
            .cache_flush()
            .map_err(|cause| Error::at(&self.place, format!("cannot write: {cause}")))
    }

    fn commit(&mut self) -> Result<(), Error> {
        let committed = self.connection.execute_batch("COMMIT");
        committed.map_err(|cause| Error::at(&self.place, format!("cannot commit: {cause}")))
    }
}

impl Selection<'_> {
    fn select(&self, what: &str, request: &Request) -> String {
        format!(
            "SELECT {what} FROM {}{}",
            quoted(&self.name),
            sql::filter(request, &self.names, |it| self.test(it))
        )
    }

    /// Any column may hold a value of another type, which Finita converts and SQLite may not.
    fn test(&self, condition: &Condition) -> Option<String> {
        let (column, affinity) =
            (quoted(&self.names[condition.column]), self.affinities[condition.column]);
        if let Some(test) = sql::with_integers(&column, condition) {
            let is_numeric = matches!(affinity, Affinity::Integer | Affinity::Numeric);
            return Some(if is_numeric {
                test
            } else {
                format!("{test} OR typeof({column}) IN ('text', 'blob')")
            });
        }
        let both = |text: &str| format!("'{0}', CAST('{0}' AS BLOB)", text.replace('\'', "''"));
        let test =
            format!("{column} IN ({})", sql::list(sql::symbols(condition)?.into_iter().map(both)));
        Some(if affinity == Affinity::Text {
            test
        } else {
            format!("{test} OR typeof({column}) IN ('integer', 'real')")
        })
    }
}

impl Table for Selection<'_> {
    fn place(&self) -> &str {
        &self.place
    }

    fn names(&self) -> &[String] {
        &self.names
    }

    fn scan(&mut self, request: &Request, visit: &mut Visit) -> Result<(), Error> {
        let failed = |cause| Error::at(&self.place, cause);
        let fields =
            sql::list(request.fields.iter().map(|&at| quoted(&self.names[at])).chain(["1".into()]));
        let mut statement =
            self.connection.prepare(&self.select(&fields, request)).map_err(failed)?;
        let mut rows = statement.query([]).map_err(failed)?;
        while let Some(row) = rows.next().map_err(failed)? {
            let datum = |at| match row.get_ref_unwrap(at) {
                ValueRef::Null => Datum::Null,
                ValueRef::Integer(number) => Datum::Integer(number.into()),
                ValueRef::Real(float) => Datum::Float(float),
                ValueRef::Text(bytes) | ValueRef::Blob(bytes) => Datum::Text(bytes),
            };
            if !visit(&Vec::from_iter((0..request.fields.len()).map(datum)))? {
                break;
            }
        }
        Ok(())
    }

    fn count(&mut self, request: &Request) -> Result<f64, Error> {
        let count =
            self.connection.query_row(&self.select("count(*)", request), [], |row| row.get(0));
        count.map_err(|cause| Error::at(&self.place, cause))
    }
}

impl Affinity {
    fn of(declared: &str) -> Self {
        let has =
            |parts: &[&str]| parts.iter().any(|part| declared.to_ascii_uppercase().contains(part));
        if has(&["INT"]) {
            Affinity::Integer
        } else if has(&["CHAR", "CLOB", "TEXT"]) {
            Affinity::Text
        } else if has(&["BLOB"]) || declared.is_empty() || declared.eq_ignore_ascii_case("any") {
            Affinity::None
        } else if has(&["REAL", "FLOA", "DOUB"]) {
            Affinity::Real
        } else {
            Affinity::Numeric
        }
    }

    /// Whether it leaves every such value as it is.
    fn keeps(self, stored: Stored) -> bool {
        self == Affinity::None
            || match stored {
                Stored::Integer | Stored::Unsigned => {
                    matches!(self, Affinity::Integer | Affinity::Numeric)
                }
                Stored::Float => matches!(self, Affinity::Real | Affinity::Numeric),
                Stored::Text => self == Affinity::Text,
                Stored::Date | Stored::Timestamp => true,
            }
    }
}

fn type_name(stored: Stored) -> &'static str {
    match stored {
        Stored::Integer | Stored::Unsigned => "INTEGER",
        Stored::Float => "REAL",
        Stored::Text | Stored::Date | Stored::Timestamp => "TEXT",
    }
}

fn text(bytes: Vec<u8>) -> Value {
    String::from_utf8(bytes).map_or_else(|other| Value::Blob(other.into_bytes()), Value::Text)
}
