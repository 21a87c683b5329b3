//! A PostgreSQL database as a source. Values travel as text, which the server makes exact.

mod connect;
mod write;

use finita_analysis::Condition;
use postgres::Client;
use postgres::fallible_iterator::FallibleIterator;
use postgres::types::{FromSql, ToSql, Type};
use postgres_protocol::escape::escape_literal;

use super::sql::{self, quoted};
use super::{Database, Request, Table, Visit};
use crate::Error;
use crate::filler::Datum;
use crate::write::Export;

/// The tables and views, each under the name that finds it and with its name in SQL.
const TABLES: &str = "SELECT CASE WHEN pg_table_is_visible(c.oid) THEN relname::text ELSE nspname || '.' || relname END,
           format('%I.%I', nspname, relname), nspname || '.' || relname, pg_table_is_visible(c.oid) AND NOT relispartition
    FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace
    WHERE relkind IN ('r', 'p', 'v', 'm', 'f') AND nspname NOT IN ('pg_catalog', 'information_schema') ORDER BY 1";

type Failure = Box<dyn std::error::Error + Send + Sync>;

pub(super) struct Postgres {
    client: Client,
    place: String,
}

struct Entry {
    name: String,
    sql: String,
    qualified: String,
    /// Whether it is on the search path, and no part of another.
    is_listed: bool,
}

struct Selection<'c> {
    client: &'c mut Client,
    place: String,
    sql: String,
    names: Vec<String>,
    /// Each column's type, and its length or precision as the server encodes it.
    types: Vec<(Type, i32)>,
}

/// The bytes of a `text` or a `bytea`.
struct Raw<'a>(&'a [u8]);

impl Postgres {
    pub(super) fn open(address: &str, place: String, writes: bool) -> Result<Self, Error> {
        let open = || -> Result<_, Failure> {
            let mut client = connect::connect(address)?;
            let begin =
                if writes { "BEGIN" } else { "BEGIN ISOLATION LEVEL REPEATABLE READ READ ONLY" };
            client.batch_execute(&format!(
                "{begin}; SET LOCAL DateStyle = ISO; SET LOCAL TimeZone = UTC; SET LOCAL extra_float_digits = 3;
                 SET LOCAL synchronize_seqscans = off; SET LOCAL max_parallel_workers_per_gather = 0"
            ))?;
            Ok(client)
        };
        let client = open()
            .map_err(|cause| Error::at(&place, format!("cannot connect: {}", words(&*cause))))?;
        Ok(Postgres { client, place })
    }

    fn entries(&mut self) -> Result<Vec<Entry>, Error> {
        let rows = self
            .client
            .query(TABLES, &[])
            .map_err(|cause| Error::at(&self.place, words(&cause)))?;
        let entry = |row: &postgres::Row| Entry {
            name: row.get(0),
            sql: row.get(1),
            qualified: row.get(2),
            is_listed: row.get(3),
        };
        Ok(rows.iter().map(entry).collect())
    }

    fn selection(&mut self, entry: &Entry) -> Result<Selection<'_>, postgres::Error> {
        let statement = self.client.prepare(&format!("SELECT * FROM {}", entry.sql))?;
        let column = |it: &postgres::Column| {
            (it.name().to_owned(), (it.type_().clone(), it.type_modifier()))
        };
        let (names, types) = statement.columns().iter().map(column).unzip();
        let place = format!("{}, table `{}`", self.place, entry.name);
        Ok(Selection { client: &mut self.client, place, sql: entry.sql.clone(), names, types })
    }
}

impl Entry {
    /// Its name, with its schema if `wanted` has that.
    fn name_like(&self, wanted: &str) -> String {
        let is_qualified = self.qualified.eq_ignore_ascii_case(wanted);
        if is_qualified { &self.qualified } else { &self.name }.clone()
    }
}

impl Database for Postgres {
    fn tables(&mut self) -> Result<Vec<String>, Error> {
        Ok(self.entries()?.into_iter().filter(|it| it.is_listed).map(|it| it.name).collect())
    }

    fn table(&mut self, name: &str) -> Result<Box<dyn Table + '_>, Error> {
        let (entries, place) = (self.entries()?, self.place.clone());
        let names = Vec::from_iter(entries.iter().map(|it| it.name_like(name)));
        let selection = self.selection(&entries[super::find_table(&names, name, &place)?]);
        Ok(Box::new(selection.map_err(|cause| Error::at(place, words(&cause)))?))
    }

    fn replace(&mut self, table: &str, rows: &Export) -> Result<bool, Error> {
        self.write(table, rows).map_err(|cause| match cause.downcast::<Error>() {
            Ok(own) => *own,
            Err(cause) => {
                Error::at(&self.place, format!("cannot write table `{table}`: {}", words(&*cause)))
            }
        })
    }

    fn prepare(&mut self) -> Result<(), Error> {
        let checked = self.client.batch_execute("SET CONSTRAINTS ALL IMMEDIATE");
        checked.map_err(|cause| Error::at(&self.place, format!("cannot write: {}", words(&cause))))
    }

    fn commit(&mut self) -> Result<(), Error> {
        let committed = self.client.batch_execute("COMMIT");
        committed
            .map_err(|cause| Error::at(&self.place, format!("cannot commit: {}", words(&cause))))
    }
}

impl Selection<'_> {
    fn select(&self, request: &Request) -> String {
        let field = |&at: &usize| {
            let (name, ty) = (quoted(&self.names[at]), &self.types[at].0);
            match *ty {
                Type::BYTEA => name,
                // This has ISO's `T`, as a timestamp from any other source does.
                Type::TIMESTAMP | Type::TIMESTAMPTZ => {
                    format!("to_json({name}::timestamp) #>> '{{}}'")
                }
                Type::INET => format!("abbrev({name})"),
                _ => format!("{name}::text"),
            }
        };
        let filter = sql::filter(request, &self.names, |it| self.test(it));
        format!("SELECT {} FROM {}{filter}", sql::list(request.fields.iter().map(field)), self.sql)
    }

    fn test(&self, condition: &Condition) -> Option<String> {
        let (column, ty) = (quoted(&self.names[condition.column]), &self.types[condition.column].0);
        if let Some(test) = sql::with_integers(&column, condition) {
            return [Type::INT2, Type::INT4, Type::INT8, Type::NUMERIC]
                .contains(ty)
                .then_some(test);
        }
        let symbols = sql::list(sql::symbols(condition)?.into_iter().map(escape_literal));
        let is_text = [Type::TEXT, Type::VARCHAR, Type::BPCHAR].contains(ty)
            || matches!(ty.kind(), postgres::types::Kind::Enum(_));
        is_text.then(|| format!("{column}::text IN ({symbols})"))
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
        /// Rows are fetched this many at a time, so that a scan can end early.
        const FETCH: &str = "FETCH 50000 FROM finita";
        let (select, failed) =
            (self.select(request), |cause| Error::at(&self.place, words(&cause)));
        let cursor = format!(
            "SET LOCAL cursor_tuple_fraction = 1; DECLARE finita NO SCROLL CURSOR FOR {select}"
        );
        self.client.batch_execute(&cursor).map_err(failed)?;
        let mut goes_on = true;
        while std::mem::take(&mut goes_on) {
            let mut rows = self.client.query_raw(FETCH, [] as [&dyn ToSql; 0]).map_err(failed)?;
            while let Some(row) = rows.next().map_err(failed)? {
                let datum = |(at, &field): (usize, &usize)| {
                    row.try_get(at).map(|raw| datum(&self.types[field].0, raw))
                };
                goes_on = visit(
                    &request
                        .fields
                        .iter()
                        .enumerate()
                        .map(datum)
                        .collect::<Result<Vec<_>, _>>()
                        .map_err(failed)?,
                )?;
                if !goes_on {
                    break;
                }
            }
        }
        self.client.batch_execute("CLOSE finita").map_err(failed)
    }

    fn count(&mut self, request: &Request) -> Result<f64, Error> {
        let plan = self.client.query(&format!("EXPLAIN {}", self.select(request)), &[]);
        let top = plan
            .map_err(|cause| Error::at(&self.place, words(&cause)))?
            .first()
            .map(|row| row.get::<_, String>(0));
        let rows = top.and_then(|top| top.rsplit_once("rows=")?.1.split(' ').next()?.parse().ok());
        rows.ok_or_else(|| Error::at(&self.place, "the server's plan has no estimate"))
    }
}

fn datum<'a>(ty: &Type, raw: Option<Raw<'a>>) -> Datum<'a> {
    let Some(Raw(bytes)) = raw else { return Datum::Null };
    match (ty, str::from_utf8(bytes)) {
        (&Type::BOOL, Ok(text)) => Datum::Truth(text == "true"),
        (&Type::INT2 | &Type::INT4 | &Type::INT8 | &Type::NUMERIC, Ok(text)) => {
            Datum::Decimal(text)
        }
        (&Type::FLOAT4, Ok(text)) => text.parse().map_or(Datum::Text(bytes), Datum::Single),
        (&Type::FLOAT8, Ok(text)) => text.parse().map_or(Datum::Text(bytes), Datum::Float),
        (&Type::JSON | &Type::JSONB, Ok(text)) => Datum::Json(text),
        _ => Datum::Text(bytes),
    }
}

/// The driver's own message seldom has the cause.
fn words(cause: &(dyn std::error::Error + 'static)) -> String {
    let chain = Vec::from_iter(std::iter::successors(Some(cause), |cause| cause.source()));
    match chain.iter().find_map(|cause| cause.downcast_ref::<postgres::error::DbError>()) {
        Some(server) => [Some(server.message()), server.detail()]
            .into_iter()
            .flatten()
            .collect::<Vec<_>>()
            .join(": "),
        None if chain.iter().any(|cause| is_lost(*cause)) => "the connection was lost".into(),
        None => Vec::from_iter(chain.iter().map(ToString::to_string)).join(": "),
    }
}

fn is_lost(cause: &(dyn std::error::Error + 'static)) -> bool {
    use std::io::ErrorKind::{BrokenPipe, ConnectionReset, UnexpectedEof};
    let kind = cause.downcast_ref::<std::io::Error>().map(std::io::Error::kind);
    matches!(kind, Some(BrokenPipe | ConnectionReset | UnexpectedEof))
        || cause.downcast_ref().is_some_and(postgres::Error::is_closed)
}

impl<'a> FromSql<'a> for Raw<'a> {
    fn from_sql(_: &Type, bytes: &'a [u8]) -> Result<Self, Failure> {
        Ok(Raw(bytes))
    }

    fn accepts(_: &Type) -> bool {
        true
    }
}
