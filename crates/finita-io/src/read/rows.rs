//! Parses one chunk into rows, with no knowledge of the others.

use std::borrow::Cow;

use finita_engine::{Cell, Interner, Rows};
use finita_ir::{Delimited, Input, Kind, Relation, Schema, Types, unknown_variant};
use finita_time::{Calendar, DateFormat, Reading};

use super::dates::{Alternative, Orders};
use super::fields::Dialect;
use super::finding::Finding;
use super::grouped::Marks;
use super::number::{self, Mismatch};
use super::table::Manner;
use super::term;
use crate::{Error, LINE_LIMIT};

/// How the rows of a file map to those of a relation.
#[derive(Clone)]
pub(super) struct Layout<'a> {
    pub(super) relation: &'a Relation,
    pub(super) types: &'a Types,
    pub(super) kinds: Vec<Kind>,
    pub(super) dialect: Dialect<'a>,
    pub(super) format: &'a Delimited,
    pub(super) dates: Option<&'a DateFormat>,
    /// The fields to read, in ascending order, each with the column that it fills.
    pub(super) targets: Vec<(usize, usize)>,
    /// Whether fields after the last of those are left out on purpose.
    pub(super) ignores_surplus: bool,
    /// Whether anything reads each column. The symbols of the others are not kept.
    pub(super) is_read: Vec<bool>,
    /// How the rows are read as a table; none if they are read as Soufflé does.
    pub(super) table: Option<Manner>,
}

/// A parsed chunk. Its lines count from 0.
pub(super) struct Parsed<'t> {
    /// The rows, in which a symbol is still its index in `symbols`.
    pub(super) rows: Rows,
    /// The symbols in order of appearance, but for those that repeat the one above them.
    pub(super) symbols: Vec<Cow<'t, [u8]>>,
    /// The line at which the chunk stops being UTF-8.
    pub(super) foreign: Option<usize>,
    pub(super) is_ascii: bool,
    pub(super) lines: usize,
    /// Each row that is not on the line after the one before it, and its line.
    pub(super) jumps: Vec<(usize, usize)>,
    /// How many rows were left out for a missing value.
    pub(super) skipped: usize,
    /// The row at which parsing stopped.
    pub(super) fault: Option<(usize, Finding)>,
    pub(super) doubts: Vec<(usize, Finding)>,
    pub(super) orders: Orders,
    pub(super) marks: Marks,
    /// The dates that may have the month first. In the rows they have the day first.
    pub(super) alternatives: Vec<Alternative>,
}

impl<'a> Layout<'a> {
    /// The layout that Soufflé would read by.
    pub(super) fn new(schema: &'a Schema, input: &'a Input) -> Result<Self, Error> {
        let (relation, kinds) = (&schema[input.relation], schema.kinds(input.relation));
        let (types, format) = (&schema.types, &input.source);
        let delimiter = crate::delimiter(format, &relation.name)?;
        let mut dialect = Dialect::new(delimiter.as_bytes(), format.rfc4180);
        dialect.has_sets = relation.columns.iter().any(|column| types.member(column.ty).is_some());
        let (chosen, arity) = (format.columns.clone(), kinds.len());
        let ignores_surplus = chosen.is_some() || arity == 0;
        let (dates, targets) =
            (format.date_format.as_ref(), targets(chosen.unwrap_or_else(|| (0..arity).collect())));
        if targets.len() != arity || targets.windows(2).any(|pair| pair[0].0 == pair[1].0) {
            let cause = "`columns` must name a different field for each column";
            return Err(Error::Options { relation: relation.name.clone(), cause });
        }
        Ok(Layout {
            relation,
            types,
            kinds,
            dialect,
            format,
            dates,
            targets,
            ignores_surplus,
            is_read: vec![true; arity],
            table: None,
        })
    }

    pub(super) fn has_terms(&self) -> bool {
        self.kinds.contains(&Kind::Term)
    }

    /// How many fields a row must have.
    pub(super) fn width(&self) -> usize {
        self.targets.last().map_or(0, |(field, _)| field.saturating_add(1))
    }

    pub(super) fn parse<'t>(&self, mut text: &'t [u8], interner: &Interner) -> Parsed<'t> {
        let (mut parsed, mut cells) =
            (Parsed::new(text, self.kinds.len()), vec![0; self.kinds.len()]);
        let may_span_lines = self.dialect.is_quoted()
            && self.table.as_ref().is_none_or(|table| !table.is_sheet)
            && memchr::memchr(b'"', text).is_some();
        // Growing it step by step would copy it several times.
        parsed.symbols.reserve(if self.kinds.contains(&Kind::Symbol) {
            text.len() / 16
        } else {
            0
        });
        let mut lead = 0;
        while !text.is_empty() {
            let row;
            (row, text) = text.split_at(self.dialect.row_length(text).unwrap_or(text.len()));
            let outcome = match &self.table {
                _ if row.len() > LINE_LIMIT => Err(Finding::TooLong),
                None => self.parse_row(row, &mut cells, &mut parsed, interner).map(|()| true),
                Some(table) => self.parse_table_row(table, row, &mut cells, &mut parsed, interner),
            };
            match outcome {
                Ok(true) => {
                    if parsed.rows.len() + lead != parsed.lines {
                        lead = parsed.lines - parsed.rows.len();
                        parsed.jumps.push((parsed.rows.len(), parsed.lines));
                    }
                    parsed.rows.push(&cells);
                }
                Ok(false) => {}
                Err(finding) => {
                    parsed.fault = Some((parsed.lines, finding));
                    break;
                }
            }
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
        if row.len() <= self.targets.len() + 1 && row.trim_ascii().is_empty() && !cells.is_empty() {
            Finding::EmptyRow.add_to(&mut parsed.doubts, parsed.lines);
        }
        for &(field, column) in &self.targets {
            let text = loop {
                let text = fields.next()?.ok_or_else(|| too_few(found))?;
                found += 1;
                if found > field {
                    break text;
                }
            };
            cells[column] = if self.kinds[column] == Kind::Symbol {
                if let [b'"', .., b'"'] = *text
                    && !self.dialect.is_quoted()
                {
                    parsed.note_quotes(&text);
                }
                parsed.symbol(self.kept(column, text), cells[column])
            } else {
                // In a row that is also too short, the likelier mistake is the delimiter.
                let wrong = |cause| match fields.rest() {
                    None if found < self.width() => too_few(found),
                    _ => Finding::Value { column, value: text.as_ref().into(), cause },
                };
                self.cell(column, &text, parsed, interner).map_err(wrong)?
            };
        }
        if !self.ignores_surplus
            && let Some(surplus) = fields.rest()
        {
            Finding::Surplus(surplus.into()).add_to(&mut parsed.doubts, parsed.lines);
        }
        Ok(())
    }

    /// What stands for the symbol `text` in `column`.
    #[inline]
    pub(super) fn kept<'t>(&self, column: usize, text: Cow<'t, [u8]>) -> Cow<'t, [u8]> {
        if self.is_read[column] { text } else { Cow::default() }
    }

    /// The value of a field that is no symbol.
    #[inline(always)]
    pub(super) fn cell(
        &self,
        column: usize,
        text: &[u8],
        parsed: &mut Parsed,
        interner: &Interner,
    ) -> Result<Cell, Mismatch> {
        if self.kinds[column] == Kind::Number
            && let Some(number) = number::digits(text)
        {
            return Ok(interner.number(number));
        }
        self.any_cell(column, text, parsed, interner)
    }

    fn any_cell(
        &self,
        column: usize,
        text: &[u8],
        parsed: &mut Parsed,
        interner: &Interner,
    ) -> Result<Cell, Mismatch> {
        match interner.calendar(self.kinds[column]) {
            Some(calendar) => self.time(calendar, column, text, parsed).map(|it| interner.time(it)),
            None => self.value(column, text, interner),
        }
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

/// The `fields` of the columns, in the order of the file.
pub(super) fn targets(fields: Vec<usize>) -> Vec<(usize, usize)> {
    let mut targets = Vec::from_iter(fields.into_iter().zip(0..));
    targets.sort_unstable();
    targets
}

impl<'t> Parsed<'t> {
    pub(super) fn new(text: &[u8], arity: usize) -> Self {
        let is_ascii = text.is_ascii();
        let fault = if is_ascii { None } else { str::from_utf8(text).err() };
        Parsed {
            rows: Rows::new(arity),
            symbols: Vec::new(),
            foreign: fault.map(|it| memchr::memchr_iter(b'\n', &text[..it.valid_up_to()]).count()),
            is_ascii,
            lines: 0,
            jumps: Vec::new(),
            skipped: 0,
            fault: None,
            doubts: Vec::new(),
            orders: Orders::default(),
            marks: Marks::default(),
            alternatives: Vec::new(),
        }
    }

    /// The index of `text`, in a column where the row before has the index `above`.
    #[inline]
    pub(super) fn symbol(&mut self, text: Cow<'t, [u8]>, above: Cell) -> Cell {
        let is_same = |it: &Cow<[u8]>| it.last_chunk::<4>() == text.last_chunk() && *it == text;
        if self.symbols.get(above as usize).is_some_and(is_same) {
            return above;
        }
        self.symbols.push(text);
        self.symbols.len() as Cell - 1
    }

    fn note_quotes(&mut self, text: &[u8]) {
        if !self.doubts.iter().any(|doubt| matches!(doubt.1, Finding::Quoted(_))) {
            self.doubts.push((self.lines, Finding::Quoted(text.into())));
        }
    }
}
