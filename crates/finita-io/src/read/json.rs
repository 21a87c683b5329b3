//! Reads a JSON array of rows. A row or a record is an array, or an object with the fields' names.

use std::path::PathBuf;

use finita_engine::{Cell, Interner, Rows};
use finita_ir::{Column, Kind, Relation, Shape, TypeId};
use serde_json::Value;
use serde_json::value::RawValue;

use super::whole::Fields;
use crate::Problem;

pub(super) fn parse(
    bytes: &[u8],
    path: PathBuf,
    relation: &Relation,
    fields: Fields,
) -> Result<Rows, Problem> {
    let problem = |line, message| Problem { path: path.clone(), line, message, help: None };
    let texts: Vec<&RawValue> = serde_json::from_slice(bytes).map_err(|cause| {
        problem(cause.line().max(1), format!("this is no JSON array of rows: {cause}"))
    })?;
    let (decoder, mut rows) = (Decoder(fields), Rows::new(relation.columns.len()));
    for text in texts.into_iter().map(RawValue::get) {
        let row = serde_json::from_str(text).map_err(|cause| cause.to_string());
        rows.push(&row.and_then(|row| decoder.fields(&row, &relation.columns)).map_err(
            |cause| {
                let before = &bytes[..text.as_ptr().addr() - bytes.as_ptr().addr()];
                let line = memchr::memchr_iter(b'\n', before).count() + 1;
                problem(line, format!("in a row of `{}`, {cause}", relation.written_name()))
            },
        )?);
    }
    Ok(rows)
}

#[derive(Clone, Copy)]
pub(super) struct Decoder<'a>(pub(super) Fields<'a>);

impl Decoder<'_> {
    fn fields(&self, whole: &Value, columns: &[Column]) -> Result<Vec<Cell>, String> {
        let values: Vec<_> = match whole {
            Value::Array(values) if values.len() == columns.len() => values.iter().collect(),
            Value::Object(values) => {
                if let Some(key) =
                    values.keys().find(|&key| columns.iter().all(|it| it.name != *key))
                {
                    return Err(format!("the key {key:?} names no field"));
                }
                let value = |it: &Column| {
                    values.get(&it.name).ok_or_else(|| format!("the key {:?} is missing", it.name))
                };
                columns.iter().map(value).collect::<Result<_, _>>()?
            }
            Value::Null if columns.is_empty() => Vec::new(),
            Value::Null
            | Value::Bool(_)
            | Value::Number(_)
            | Value::String(_)
            | Value::Array(_) => {
                return Err(format!("{} does not have {} fields", shown(whole), columns.len()));
            }
        };
        values
            .into_iter()
            .zip(columns)
            .map(|(value, column)| self.value(value, column.ty))
            .collect()
    }

    pub(super) fn value(&self, value: &Value, ty: TypeId) -> Result<Cell, String> {
        let Fields { types, interner, .. } = self.0;
        let root = &types[types.root(ty)];
        let found = match (value, &root.shape) {
            (Value::Null, Shape::Record(_)) => Ok(Interner::NIL),
            (Value::Array(_) | Value::Object(_), Shape::Record(id)) => {
                Ok(interner.term(*id, &self.fields(value, &types[*id].fields)?))
            }
            (Value::Array(members), Shape::Set(member)) => {
                let members = members.iter().map(|each| self.value(each, *member));
                Ok(interner.set(types[*member].kind, &mut members.collect::<Result<Vec<_>, _>>()?))
            }
            (Value::Number(number), _) if root.kind != Kind::Symbol => {
                let text = number.to_string();
                self.0.parse(text.trim_end_matches(".0").as_bytes(), ty)
            }
            // JSON has no notation for algebraic values, or for the floats that are not finite.
            (Value::String(text), _) if !matches!(root.kind, Kind::Number | Kind::Unsigned) => {
                self.0.parse(text.as_bytes(), ty)
            }
            _ => Err(String::new()),
        };
        found.map_err(|cause| format!("{} is not of type `{}`{cause}", shown(value), root.name))
    }
}

fn shown(value: &Value) -> String {
    const LONGEST: usize = 80;
    let text = value.to_string();
    let cut = if text.chars().nth(LONGEST).is_some() { "…" } else { "" };
    format!("`{}{cut}`", text.chars().take(LONGEST).collect::<String>())
}
