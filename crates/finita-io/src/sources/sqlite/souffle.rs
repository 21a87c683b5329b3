//! Relations in SQLite databases, laid out as Soufflé lays them out.
//!
//! A relation `r` is a table `_r`, whose symbols are ids into `__SymbolTable`, and a view `r` that
//! spells them out. Any table or view can be read.

use std::io;
use std::path::Path;

use finita_engine::Rows;
use finita_ir::{Column, Kind, Relation};
use rusqlite::types::{Value, ValueRef};
use rusqlite::{Connection, OpenFlags, params_from_iter};
use rustc_hash::FxHashMap;

use super::Failure;
use crate::Error;
use crate::read::Fields;
use crate::sources::sql::quoted;
use crate::write::Export;

/// The rows of `table`, whose first columns fill those of `relation`.
pub(crate) fn read(
    path: &Path,
    table: &str,
    relation: &Relation,
    fields: Fields,
) -> Result<Rows, Error> {
    let failed = |source| Error::Read {
        path: path.into(),
        relation: relation.written_name().into(),
        source,
    };
    if !crate::is_uri(path) {
        path.metadata().map_err(failed)?;
    }
    select(path, table, &relation.columns, fields).map_err(|cause| failed(io::Error::other(cause)))
}

fn select(path: &Path, table: &str, columns: &[Column], fields: Fields) -> Result<Rows, Failure> {
    let Fields { types, interner, .. } = fields;
    let flags = OpenFlags::SQLITE_OPEN_READ_ONLY | OpenFlags::SQLITE_OPEN_URI;
    let connection = Connection::open_with_flags(path, flags)?;
    let mut statement = connection.prepare(&format!("SELECT * FROM {}", quoted(table)))?;
    if statement.column_count() < columns.len() {
        return Err(format!(
            "`{table}` has only {} of {} columns",
            statement.column_count(),
            columns.len()
        )
        .into());
    }
    let (mut found, mut rows, mut cells) =
        (statement.query([])?, Rows::new(columns.len()), Vec::new());
    while let Some(row) = found.next()? {
        cells.clear();
        for (at, Column { name, ty, .. }) in columns.iter().enumerate() {
            let parse = |text: &[u8]| fields.parse(text, *ty);
            let cell = match (row.get_ref(at)?, types[*ty].kind) {
                // An `unsigned` is stored by its bits.
                (ValueRef::Integer(number), Kind::Number | Kind::Unsigned) => {
                    Ok(interner.number(number))
                }
                (ValueRef::Integer(number), _) => parse(number.to_string().as_bytes()),
                (ValueRef::Real(float), Kind::Symbol) => parse(format!("{float:?}").as_bytes()),
                (ValueRef::Real(float), _) => parse(float.to_string().as_bytes()),
                (ValueRef::Text(text) | ValueRef::Blob(text), _) => parse(text),
                (ValueRef::Null, _) => parse(b""),
            };
            let (number, ty) = (rows.len() + 1, &types[types.root(*ty)].name);
            cells.push(cell.map_err(|cause| {
                format!("row {number} of `{table}` has no `{ty}` for column `{name}`{cause}")
            })?);
        }
        rows.push(&cells);
    }
    Ok(rows)
}

/// Makes `rows` those of the relation called `name`.
pub(super) fn replace(connection: &Connection, name: &str, rows: &Export) -> Result<(), Failure> {
    connection.execute_batch(&definition(name, rows))?;
    let slots = if rows.columns.is_empty() { vec!["0"] } else { vec!["?"; rows.columns.len()] };
    let table = quoted(&format!("_{name}"));
    let mut insert =
        connection.prepare(&format!("INSERT INTO {table} VALUES ({})", slots.join(", ")))?;
    let mut intern = connection.prepare(
        "INSERT INTO __SymbolTable (symbol) VALUES (?)
         ON CONFLICT (symbol) DO UPDATE SET symbol = symbol RETURNING id",
    )?;
    let (mut ids, mut values) = (FxHashMap::default(), Vec::new());
    for chunk in rows.chunks() {
        for row in chunk?.iter() {
            for (at, &cell) in row.iter().enumerate() {
                let kind = rows.types[rows.columns[at].ty].kind;
                values.push(if matches!(kind, Kind::Number | Kind::Unsigned) {
                    Value::Integer(rows.interner.number_of(cell))
                } else if kind == Kind::Float && !rows.interner.float_of(cell).is_nan() {
                    Value::Real(rows.interner.float_of(cell))
                } else if kind != Kind::Symbol {
                    super::text(rows.text(at, cell))
                } else if let Some(&id) = ids.get(&cell) {
                    Value::Integer(id)
                } else {
                    let id =
                        intern.query_row([super::text(rows.text(at, cell))], |row| row.get(0))?;
                    Value::Integer(*ids.entry(cell).or_insert(id))
                });
            }
            insert.execute(params_from_iter(values.drain(..)))?;
        }
    }
    Ok(())
}

/// SQL has no table without columns, so a relation that has none gets a column of zeros.
fn definition(name: &str, rows: &Export) -> String {
    let (view, table) = (quoted(name), quoted(&format!("_{}", name)));
    let (mut stored, mut shown, mut joins) = (Vec::new(), Vec::new(), String::new());
    for (at, column) in rows.columns.iter().enumerate() {
        let (kind, name) = (rows.types[column.ty].kind, quoted(&column.name));
        let affinity = if matches!(kind, Kind::Term | Kind::Time(_)) {
            "TEXT"
        } else if kind == Kind::Float {
            "REAL"
        } else {
            "INTEGER"
        };
        stored.push(format!("\"{at}\" {affinity}"));
        if kind == Kind::Symbol {
            shown.push(format!("s{at}.symbol AS {name}"));
            joins += &format!(" JOIN __SymbolTable AS s{at} ON s{at}.id = r.\"{at}\"");
        } else {
            shown.push(format!("r.\"{at}\" AS {name}"));
        }
    }
    if rows.columns.is_empty() {
        stored.push("\"0\" INTEGER".into());
        shown.push("*".into());
    }
    format!(
        "CREATE TABLE IF NOT EXISTS __SymbolTable (id INTEGER PRIMARY KEY, symbol TEXT UNIQUE);
         DROP VIEW IF EXISTS {view};
         DROP TABLE IF EXISTS {table};
         CREATE TABLE {table} ({});
         CREATE VIEW {view} AS SELECT {} FROM {table} AS r{joins};",
        stored.join(", "),
        shown.join(", "),
    )
}
