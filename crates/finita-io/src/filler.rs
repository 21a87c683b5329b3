//! Turns the typed values of a database, of Parquet or of JSON into rows, and changes none unnoticed.

use std::fmt::Display;

use finita_analysis::Demand;
use finita_engine::{Cell, Control, Interner, Rows};
use finita_ir::{Column, Delimited, Input, Kind, Relation, Schema, Shape, Types};

use crate::error::Misfit;
use crate::read::{Fields, MISSING_HELP, show};
use crate::{Error, Remarks, Store};

/// Rows are handed on this many at a time.
const BATCH: usize = 1 << 16;

/// A value as its source has it.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Datum<'a> {
    Null,
    Truth(bool),
    Integer(i128),
    Float(f64),
    Single(f32),
    /// An exact number, such as `70.50` or `1e3`.
    Decimal(&'a str),
    Text(&'a [u8]),
    /// An array or an object.
    Json(&'a str),
}

/// Fills one relation.
pub(crate) struct Filler<'a> {
    pub(crate) relation: &'a Relation,
    pub(crate) format: &'a Delimited,
    pub(crate) types: &'a Types,
    pub(crate) control: &'a Control,
    store: &'a mut dyn Store,
    rows: Rows,
    cells: Vec<Cell>,
    skipped: usize,
    /// The first value that lost digits, in words.
    loss: Option<String>,
}

impl<'a> Filler<'a> {
    pub(crate) fn new(
        schema: &'a Schema,
        input: &'a Input,
        demand: &Demand,
        store: &'a mut dyn Store,
        control: &'a Control,
    ) -> Self {
        let (relation, types) = (&schema[input.relation], &schema.types);
        let interner = &*store.interner();
        let idle = |(kind, &is_read)| match kind {
            _ if is_read || input.source.encoding.is_positional() => 0,
            Kind::Symbol => interner.symbol(b""),
            Kind::Float => interner.float(0.0),
            Kind::Term => Interner::NIL,
            Kind::Time(ty) => interner.time(types.calendar(ty).start()),
            Kind::Number | Kind::Unsigned | _ => interner.number(0),
        };
        let cells =
            Vec::from_iter(schema.kinds(input.relation).into_iter().zip(&demand.columns).map(idle));
        let (rows, format) = (Rows::new(cells.len()), &input.source);
        Filler { relation, format, types, control, store, rows, cells, skipped: 0, loss: None }
    }

    /// Adds a row with these columns. One that is never given has the same value in every row.
    pub(crate) fn push<'d>(
        &mut self,
        data: impl IntoIterator<Item = (usize, Datum<'d>)>,
    ) -> Result<(), Misfit> {
        let (conventions, fields) =
            (&self.format.conventions, Fields::new(self.types, self.format, self.store.interner()));
        for (at, datum) in data {
            let Column { name, ty, .. } = &self.relation.columns[at];
            let root = &self.types[self.types.root(*ty)];
            let what = |datum| {
                format!("{} in column `{name}` of `{}`", shown(datum), self.relation.written_name())
            };
            let datum = match (datum, &conventions.null) {
                (Datum::Null, Some(text)) => Datum::Text(text.as_bytes()),
                (Datum::Null, None) if conventions.skips_null => {
                    self.skipped += 1;
                    return Ok(());
                }
                (Datum::Null, None) if !matches!(root.shape, Shape::Record(_)) => {
                    return Err((
                        format!("{} gives no `{}`", what(datum), root.name),
                        Some(MISSING_HELP.into()),
                    ));
                }
                _ => datum,
            };
            let (cell, is_exact) = convert(datum, *ty, fields).map_err(|cause| {
                (format!("{} is not of type `{}`{cause}", what(datum), root.name), None)
            })?;
            if !is_exact && self.loss.is_none() {
                self.loss =
                    Some(format!("{} has more digits than a `{}` keeps", what(datum), root.name));
            }
            self.cells[at] = cell;
        }
        self.rows.push(&self.cells);
        if self.rows.len() == BATCH {
            self.flush();
        }
        Ok(())
    }

    /// Whether to go on reading.
    pub(crate) fn wants_more(&self) -> Result<bool, Error> {
        if self.control.is_stopped() { Err(Error::Stopped) } else { Ok(!self.store.is_full()) }
    }

    pub(crate) fn store(&mut self) -> &mut dyn Store {
        self.store
    }

    pub(crate) fn finish(mut self, place: &dyn Display, remarks: &mut Remarks) {
        self.flush();
        remarks.notes.extend(skipped(place, self.skipped));
        remarks.warnings.extend(self.loss.map(|loss| (format!("{place}: {loss}"), None)));
    }

    fn flush(&mut self) {
        self.store.add(vec![std::mem::replace(&mut self.rows, Rows::new(self.cells.len()))]);
    }
}

pub(crate) fn skipped(place: &dyn Display, rows: usize) -> Option<String> {
    let noun =
        if rows == 1 { "row with a missing value is" } else { "rows with missing values are" };
    (rows > 0).then(|| format!("{place}: {rows} {noun} left out"))
}

/// The cell, and whether it says all that `datum` does. An error is empty, or a colon and a cause.
fn convert(datum: Datum, ty: finita_ir::TypeId, fields: Fields) -> Result<(Cell, bool), String> {
    let (interner, kind) = (fields.interner, fields.types[ty].kind);
    let is_whole = matches!(kind, Kind::Number | Kind::Unsigned);
    let whole = |number: Option<i128>| {
        let signed = number.and_then(|it| i64::try_from(it).ok()).map(|it| interner.number(it));
        let unsigned =
            || number.and_then(|it| u64::try_from(it).ok()).map(|it| interner.unsigned(it));
        if kind == Kind::Number { signed } else { unsigned() }.ok_or_else(String::new)
    };
    let cell = match datum {
        Datum::Null => Interner::NIL,
        Datum::Truth(truth) if is_whole => whole(Some(truth.into()))?,
        Datum::Integer(number) if is_whole => whole(Some(number))?,
        Datum::Float(float) if is_whole => whole((float.fract() == 0.0).then_some(float as i128))?,
        Datum::Single(float) if is_whole => return convert(Datum::Float(float.into()), ty, fields),
        Datum::Decimal(text) if is_whole => whole(integer(text))?,
        Datum::Float(float) if kind == Kind::Float => interner.float(float),
        Datum::Integer(number) if kind == Kind::Float => {
            return Ok((interner.float(number as f64), number as f64 as i128 == number));
        }
        Datum::Json(text) if kind == Kind::Term => fields.nested(text, ty)?,
        Datum::Text(text) => {
            let cell = fields.parse(
                if is_whole || kind == Kind::Float { text.trim_ascii() } else { text },
                ty,
            )?;
            return Ok((cell, !matches!(kind, Kind::Time(_)) || !has_fraction_of_second(text)));
        }
        Datum::Decimal(text) if kind == Kind::Float => {
            let cell = fields.parse(text.as_bytes(), ty)?;
            return Ok((cell, is_kept(text, interner.float_of(cell))));
        }
        Datum::Truth(_)
        | Datum::Integer(_)
        | Datum::Float(_)
        | Datum::Single(_)
        | Datum::Decimal(_)
        | Datum::Json(_) => fields.parse(&datum.text(), ty)?,
    };
    Ok((cell, true))
}

impl<'a> Datum<'a> {
    /// What it is as a symbol.
    pub(crate) fn text(self) -> std::borrow::Cow<'a, [u8]> {
        match self {
            Datum::Null => b"NULL".into(),
            Datum::Truth(truth) => truth.to_string().into_bytes().into(),
            Datum::Integer(number) => number.to_string().into_bytes().into(),
            Datum::Float(float) => format!("{float:?}").into_bytes().into(),
            // Widening 0.1 would add digits that nobody wrote.
            Datum::Single(float) => format!("{float:?}").into_bytes().into(),
            Datum::Decimal(text) | Datum::Json(text) => text.as_bytes().into(),
            Datum::Text(text) => text.into(),
        }
    }
}

fn shown(datum: Datum) -> String {
    if matches!(datum, Datum::Null) { "NULL".into() } else { show(&datum.text()) }
}

/// The digits of a decimal without zeros at either end, and the power of ten of the last.
fn digits(text: &str) -> Option<(String, i64)> {
    let (number, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let all = [whole.trim_start_matches(['-', '+']), fraction].concat();
    let kept = all.trim_end_matches('0');
    let power = i64::from(exponent.parse::<i32>().ok()?) + (all.len() - kept.len()) as i64
        - fraction.len() as i64;
    Some((kept.trim_start_matches('0').into(), power))
}

fn integer(text: &str) -> Option<i128> {
    text.parse().ok().or_else(|| {
        let (digits, power) = digits(text)?;
        let size = || {
            digits.parse::<i128>().ok()?.checked_mul(10_i128.checked_pow(power.try_into().ok()?)?)
        };
        let size = if digits.is_empty() { 0 } else { size()? };
        Some(if text.starts_with('-') { -size } else { size })
    })
}

/// Whether `float`, printed with as many digits as `text` has, is `text`.
fn is_kept(text: &str, float: f64) -> bool {
    const ALWAYS_KEPT: usize = 15;
    text.len() <= ALWAYS_KEPT
        || digits(text).is_none_or(|own| {
            let decimals = own.0.len().saturating_sub(1).min(40);
            own.0.is_empty() || digits(&format!("{float:.decimals$e}")) == Some(own)
        })
}

fn has_fraction_of_second(text: &[u8]) -> bool {
    let point = text.windows(4).position(|it| it[0] == b':' && it[3] == b'.');
    point.is_some_and(|at| {
        text[at + 4..].iter().take_while(|it| it.is_ascii_digit()).any(|&it| it != b'0')
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_decimal_is_an_integer_or_a_float_only_if_it_loses_nothing() {
        let integers =
            ["70.00", "-1.5e3", "0.0", "1200e-2", "70.5", "1e40", "NaN", "1e-9999999999"]
                .map(integer);
        assert_eq!(integers, [Some(70), Some(-1500), Some(0), Some(12), None, None, None, None]);
        let texts = [
            "0.1",
            "0.10000000000000001",
            "2.50000000000000000000",
            "9007199254740993",
            "0.12345678901234567890",
        ];
        assert_eq!(
            texts.map(|it| is_kept(it, it.parse().unwrap())),
            [true, true, true, false, false]
        );
    }
}
