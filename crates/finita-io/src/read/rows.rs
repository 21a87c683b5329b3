//! Parses one chunk into rows, with no knowledge of the others.

use std::borrow::Cow;

use finita_engine::{Cell, Interner, Rows};
use finita_ir::{Input, Kind, Relation, Schema, Types, unknown_variant};
use finita_time::{Calendar, DateFormat, Reading};

use super::dates::{Alternative, Orders};
use super::fields::Dialect;
use super::finding::Finding;
use super::number::{self, Mismatch};
use super::term;
use crate::Error;

/// How the rows of a file map to those of a relation.
pub(super) struct Layout<'a> {
    pub(super) relation: &'a Relation,
    pub(super) types: &'a Types,
    pub(super) kinds: Vec<Kind>,
    pub(super) dialect: Dialect<'a>,
    /// Whether the first row is a header.
    pub(super) headers: bool,
    dates: Option<&'a DateFormat>,
    /// The fields to read, in ascending order, each with the column that it fills.
    targets: Vec<(usize, usize)>,
    /// Whether fields after the last of those are left out on purpose.
    ignores_surplus: bool,
}

/// A parsed chunk. Its lines count from 0.
pub(super) struct Parsed<'t> {
    /// The rows, in which a symbol is still its index in `symbols`.
    pub(super) rows: Rows,
    /// The symbols in order of appearance, but for those that repeat the one above them.
    pub(super) symbols: Vec<Cow<'t, [u8]>>,
    /// Whether the chunk is UTF-8, so that no symbol has to be checked.
    is_text: bool,
    pub(super) lines: usize,
    /// The row at which parsing stopped.
    pub(super) fault: Option<(usize, Finding)>,
    pub(super) doubts: Vec<(usize, Finding)>,
    pub(super) orders: Orders,
    /// The dates that may have the month first. In the rows they have the day first.
    pub(super) alternatives: Vec<Alternative>,
}

impl<'a> Layout<'a> {
    pub(super) fn new(
        schema: &'a Schema,
        input: &'a Input,
        dialect: Dialect<'a>,
    ) -> Result<Self, Error> {
        let (relation, kinds) = (&schema[input.relation], schema.kinds(input.relation));
        let chosen = input.source.columns.clone().unwrap_or_else(|| (0..kinds.len()).collect());
        let mut targets: Vec<_> = chosen.into_iter().zip(0..kinds.len()).collect();
        targets.sort_unstable();
        targets.dedup_by_key(|(field, _)| *field);
        if targets.len() < kinds.len() {
            let cause = "`columns` must name a different field for each column";
            return Err(Error::Options { relation: relation.name.clone(), cause });
        }
        let ignores_surplus = input.source.columns.is_some() || kinds.is_empty();
        let (types, headers) = (&schema.types, input.source.headers);
        let dates = input.source.date_format.as_ref();
        Ok(Layout { relation, types, kinds, dialect, headers, dates, targets, ignores_surplus })
    }

    pub(super) fn has_terms(&self) -> bool {
        self.kinds.contains(&Kind::Term)
    }

    /// How many fields a row must have.
    pub(super) fn width(&self) -> usize {
        self.targets.last().map_or(0, |(field, _)| field.saturating_add(1))
    }

    pub(super) fn parse<'t>(&self, mut text: &'t [u8], interner: &Interner) -> Parsed<'t> {
        let (rows, symbols) = (Rows::new(self.kinds.len()), Vec::new());
        let is_text = !self.kinds.contains(&Kind::Symbol) || str::from_utf8(text).is_ok();
        let (doubts, orders, alternatives) = Default::default();
        let mut parsed =
            Parsed { rows, symbols, is_text, lines: 0, fault: None, doubts, orders, alternatives };
        let mut cells = vec![0; self.kinds.len()];
        while !text.is_empty() {
            let row;
            (row, text) = text.split_at(self.dialect.row_length(text).unwrap_or(text.len()));
            if let Err(finding) = self.parse_row(row, &mut cells, &mut parsed, interner) {
                parsed.fault = Some((parsed.lines, finding));
                break;
            }
            parsed.rows.push(&cells);
            let may_span_lines = self.dialect.is_quoted();
            parsed.lines +=
                if may_span_lines { memchr::memchr_iter(b'\n', row).count() } else { 1 };
        }
        parsed
    }

    /// Replaces each symbol's index in its chunk by its entry in `ids`.
    pub(super) fn resolve(&self, rows: &mut Rows, ids: &[Cell]) {
        let arity = self.kinds.len();
        for column in (0..arity).filter(|&column| self.kinds[column] == Kind::Symbol) {
            let cells = rows.cells_mut().iter_mut().skip(column).step_by(arity);
            cells.for_each(|cell| *cell = ids[*cell as usize]);
        }
    }

    #[inline]
    fn parse_row<'t>(
        &self,
        row: &'t [u8],
        cells: &mut [Cell],
        parsed: &mut Parsed<'t>,
        interner: &Interner,
    ) -> Result<(), Finding> {
        let mut fields = self.dialect.fields(row);
        let too_few = |found| Finding::TooFewFields { found, row: row.into() };
        let mut found = 0;
        for &(field, column) in &self.targets {
            let text = loop {
                let text = fields.next()?.ok_or_else(|| too_few(found))?;
                found += 1;
                if found > field {
                    break text;
                }
            };
            cells[column] = if self.kinds[column] == Kind::Symbol {
                parsed.symbol(text, cells[column])
            } else {
                // In a row that is also too short, the likelier mistake is the delimiter.
                let wrong = |cause| match fields.rest() {
                    None if found < self.width() => too_few(found),
                    _ => Finding::Value { column, value: text.as_ref().into(), cause },
                };
                match interner.calendar(self.kinds[column]) {
                    Some(calendar) => {
                        self.time(calendar, column, &text, parsed).map(|time| interner.time(time))
                    }
                    None => self.value(column, &text, interner),
                }
                .map_err(wrong)?
            };
        }
        if !self.ignores_surplus
            && let Some(surplus) = fields.rest()
        {
            Finding::Surplus(surplus.into()).add_to(&mut parsed.doubts, parsed.lines);
        }
        Ok(())
    }

    #[inline]
    fn time(
        &self,
        calendar: &Calendar,
        column: usize,
        text: &[u8],
        parsed: &mut Parsed,
    ) -> Result<finita_time::Time, Mismatch> {
        if let Some(time) = self.dates.is_none().then(|| calendar.read_exact(text)).flatten() {
            return Ok(time);
        }
        let reading =
            calendar.read(str::from_utf8(text).map_err(|_| Mismatch::Syntax)?, self.dates);
        let reading = reading.map_err(|cause| Mismatch::Time(cause.into()))?;
        if let Reading::Plain(time) = reading {
            return Ok(time);
        }
        parsed.orders.note(column, parsed.lines, text, reading);
        if let Reading::Either { day_first, month_first } = reading {
            parsed.alternatives.push(Alternative { row: parsed.rows.len(), column, month_first });
            return Ok(day_first);
        }
        Ok(calendar.settle(reading).expect("it has one meaning"))
    }

    #[inline]
    fn value(&self, column: usize, text: &[u8], interner: &Interner) -> Result<Cell, Mismatch> {
        match self.kinds[column] {
            Kind::Number => number::signed(text).map(|number| interner.number(number)),
            Kind::Unsigned => number::unsigned(text).map(|number| interner.unsigned(number)),
            Kind::Float => number::float(text).map(|float| interner.float(float)),
            Kind::Term => term::parse(
                text,
                self.relation.columns[column].ty,
                (self.types, self.dates),
                interner,
            ),
            Kind::Symbol | Kind::Time(_) => unreachable!("its chunk keeps notes on such a value"),
            other => unknown_variant(&other),
        }
    }
}

impl<'t> Parsed<'t> {
    /// The index of `text`, in a column where the row before has the index `above`.
    #[inline]
    fn symbol(&mut self, text: Cow<'t, [u8]>, above: Cell) -> Cell {
        if self.symbols.get(above as usize) == Some(&text) {
            return above;
        }
        if !self.is_text && str::from_utf8(&text).is_err() {
            Finding::Encoding(text.as_ref().into()).add_to(&mut self.doubts, self.lines);
        }
        self.symbols.push(text);
        self.symbols.len() as Cell - 1
    }
}
