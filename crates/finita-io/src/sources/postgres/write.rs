//! Replaces the rows of a PostgreSQL table.

use std::io::Write;

use postgres::types::Type;

use super::{Entry, Failure, Postgres};
use crate::names;
use crate::sources::sql::{self, quoted};
use crate::write::{Export, Stored};

/// The server cuts a longer name short.
const LONGEST_NAME: usize = 63;
/// What the server adds to a length or a precision.
const HEADER: i32 = 4;
/// The other tables that change when rows of one are deleted.
const CHILDREN: &str = "SELECT conrelid::regclass::text FROM pg_constraint
    WHERE confrelid = $1::text::regclass AND conrelid != confrelid AND confdeltype IN ('c', 'n', 'd')";
/// The columns of a table that fill themselves.
const AUTOMATIC: &str = "SELECT attname::text FROM pg_attribute
    WHERE attrelid = $1::text::regclass AND (atthasdef OR attidentity != '')";

/// A column that is written.
struct Target {
    name: String,
    /// The length of a `varchar`, to which the server would cut trailing spaces.
    length: Option<usize>,
}

impl Postgres {
    /// Says whether a table of other columns had to be dropped.
    pub(super) fn write(&mut self, table: &str, rows: &Export) -> Result<bool, Failure> {
        let mut all = rows.names.iter().map(String::as_str).chain([table]);
        if let Some(long) = all.find(|it| it.len() > LONGEST_NAME) {
            let limit = format!("PostgreSQL's {LONGEST_NAME} bytes for a name");
            return Err(format!("`{long}` is longer than {limit}").into());
        }
        let entries = self.entries()?;
        let names = Vec::from_iter(entries.iter().map(|it| it.name_like(table)));
        let old = names::written_over(table, &names).map(|at| &entries[at]);
        let kept = old.map(|old| self.targets(old, rows)).transpose()?.flatten();
        let name = old.map_or_else(|| self.new_name(table), |entry| Ok(entry.sql.clone()))?;
        let is_dropped = old.is_some() && kept.is_none();
        let columns = rows.names.iter().zip(&rows.stored);
        let columns = columns.map(|(name, &it)| format!("{} {}", quoted(name), type_name(it)));
        // `TRUNCATE` would show an empty table to a reader whose snapshot is older.
        self.client.batch_execute(&match kept {
            Some(_) => format!("LOCK {name} IN EXCLUSIVE MODE; DELETE FROM {name}"),
            None => {
                format!("DROP TABLE IF EXISTS {name}; CREATE TABLE {name} ({})", sql::list(columns))
            }
        })?;
        let own =
            || rows.names.iter().map(|it| Target { name: it.clone(), length: None }).collect();
        self.copy(&name, &kept.unwrap_or_else(own), rows).map(|()| is_dropped)
    }

    /// The column of `old` for each of `rows`, if it can keep its definition.
    fn targets(&mut self, old: &Entry, rows: &Export) -> Result<Option<Vec<Target>>, Failure> {
        let mut names = |query: &str| {
            let found = self.client.query(query, &[&old.sql]);
            found.map(|rows| Vec::<String>::from_iter(rows.iter().map(|row| row.get(0))))
        };
        if let Some(child) = names(CHILDREN)?.first() {
            return Err(sql::cascade(child).into());
        }
        let (automatic, old) = (names(AUTOMATIC)?, self.selection(old)?);
        let fits = |own: usize, its: usize| keeps(&old.types[its], rows.stored[own]);
        let target = |at: usize| {
            let (ty, modifier) = &old.types[at];
            let length = usize::try_from(modifier - HEADER).ok().filter(|_| *ty == Type::VARCHAR);
            Target { name: old.names[at].clone(), length }
        };
        let places = sql::same_columns(&rows.names, &old.names, &automatic, fits);
        Ok(places.map(|places| places.into_iter().map(target).collect()))
    }

    /// The name in SQL of a new table: in the schema before its dot, if there is such a one.
    fn new_name(&mut self, table: &str) -> Result<String, Failure> {
        let exists = "SELECT 1 FROM pg_namespace WHERE nspname = $1::text";
        if let Some((schema, name)) = table.split_once('.')
            && self.client.query_opt(exists, &[&schema])?.is_some()
        {
            return Ok(format!("{}.{}", quoted(schema), quoted(name)));
        }
        Ok(quoted(table))
    }

    /// Sends `rows` in the text format of `COPY`.
    fn copy(&mut self, table: &str, targets: &[Target], rows: &Export) -> Result<(), Failure> {
        let names = sql::list(targets.iter().map(|it| quoted(&it.name)));
        let mut stream = self.client.copy_in(&format!("COPY {table} ({names}) FROM STDIN"))?;
        for chunk in rows.chunks() {
            let mut text = Vec::new();
            for row in chunk?.iter() {
                for (at, (&cell, Target { name, length })) in row.iter().zip(targets).enumerate() {
                    let value = rows.text(at, cell);
                    if length.is_some_and(|it| String::from_utf8_lossy(&value).chars().count() > it)
                    {
                        return Err(format!("`{name}` is too short for {}", rows.shown(row)).into());
                    }
                    for byte in value {
                        match byte {
                            b'\\' | b'\t' | b'\n' | b'\r' => text.extend(byte.escape_ascii()),
                            _ => text.push(byte),
                        }
                    }
                    text.push(if at + 1 == row.len() { b'\n' } else { b'\t' });
                }
            }
            stream.write_all(&text)?;
        }
        Ok(stream.finish().map(drop)?)
    }
}

/// Whether such a column holds each such value as it is, or else refuses it.
fn keeps(&(ref ty, modifier): &(Type, i32), stored: Stored) -> bool {
    match stored {
        Stored::Integer | Stored::Unsigned => {
            // The scale is the low eleven bits, and a negative one rounds to tens or more.
            let rounds = modifier >= 0 && (modifier - HEADER) & 0x400 != 0;
            [Type::INT2, Type::INT4, Type::INT8].contains(ty) || *ty == Type::NUMERIC && !rounds
        }
        Stored::Float => *ty == Type::FLOAT8 || *ty == Type::NUMERIC && modifier < 0,
        Stored::Text => {
            [Type::TEXT, Type::VARCHAR].contains(ty)
                || matches!(ty.kind(), postgres::types::Kind::Enum(_))
        }
        Stored::Date => [Type::DATE, Type::TEXT].contains(ty),
        Stored::Timestamp => [Type::TIMESTAMP, Type::TIMESTAMPTZ, Type::TEXT].contains(ty),
    }
}

fn type_name(stored: Stored) -> &'static str {
    match stored {
        Stored::Integer => "bigint",
        Stored::Unsigned => "numeric(20)",
        Stored::Float => "double precision",
        Stored::Text => "text",
        Stored::Date => "date",
        Stored::Timestamp => "timestamp",
    }
}
