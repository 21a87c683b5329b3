//! Calendars, and the ticks that a time's fields stand for.

use std::ops::RangeInclusive;

use crate::{Error, Flaw, Form, MOST_FIELDS, Time, gregorian};

/// No calendar has a tick this far from its first field's zero.
const MOST_TICKS: i64 = 1 << 52;

/// A type of time: its fields, from the largest unit down to the tick.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Calendar {
    pub(crate) fields: Vec<Field>,
    pub(crate) is_gregorian: bool,
    /// The values of each field.
    ranges: Vec<RangeInclusive<i64>>,
    /// The ticks in one unit of each field. A Gregorian year and month have none that is fixed.
    pub(crate) units: Vec<i64>,
    /// The ticks from the first field's zero to the start.
    pub(crate) origin: i64,
    direction: Option<Direction>,
    /// All its ticks.
    ticks: RangeInclusive<i64>,
    now: Option<Time>,
}

/// One field of a calendar.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Field {
    /// What it is called.
    pub name: String,
    /// Its values.
    pub domain: Domain,
}

/// The values of a field, in the order of time.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Domain {
    /// Any number. Only the first field can have this.
    Number,
    /// The numbers from the first to the second.
    Range(i64, i64),
    /// These names. Where a number is needed, each has its position from 1.
    Names(Vec<String>),
}

/// The side of its start on which a calendar has times, if it does not have them on both.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[expect(clippy::exhaustive_enums, reason = "time has two directions")]
pub enum Direction {
    /// From the start on.
    Forward,
    /// Up to the start.
    Backward,
}

/// A value for each field.
pub(crate) type Values = [i64; MOST_FIELDS];

impl Calendar {
    /// Days of the proleptic Gregorian calendar, in the years -9999 to 9999. It starts at 1970-01-01.
    pub fn date() -> Self {
        Calendar::gregorian(&[0, 0, 1])
    }

    /// The same in seconds, without zones or leap seconds.
    pub fn datetime() -> Self {
        Calendar::gregorian(&[0, 0, 86_400, 3600, 60, 1])
    }

    fn gregorian(units: &[i64]) -> Self {
        let names = ["year", "month", "day", "hour", "minute", "second"];
        let ranges = [gregorian::YEARS, 1..=12, 1..=31, 0..=23, 0..=59, 0..=59];
        let ranges = ranges[..units.len()].to_vec();
        let field = |(name, range): (&str, &RangeInclusive<i64>)| Field {
            name: name.into(),
            domain: Domain::Range(*range.start(), *range.end()),
        };
        let mut calendar = Calendar {
            fields: names.into_iter().zip(&ranges).map(field).collect(),
            is_gregorian: true,
            ranges,
            units: units.to_vec(),
            origin: 0,
            direction: None,
            ticks: 0..=0,
            now: None,
        };
        calendar.ticks = calendar.extent();
        calendar
    }

    /// A calendar in which every unit of a field has all the values of the next.
    ///
    /// Ticks count from the first of `start`, or else from the least time whose first field is 0
    /// or, if that field is bounded, from the least of all.
    pub fn new(
        fields: Vec<Field>,
        start: Option<&str>,
        direction: Option<Direction>,
    ) -> Result<Self, Flaw> {
        if !(1..=MOST_FIELDS).contains(&fields.len()) {
            return Err(Flaw::FieldCount);
        }
        let ranges = fields.iter().enumerate().map(|(index, field)| field.domain.range(index));
        let mut ranges: Vec<_> = ranges.collect::<Result<_, _>>()?;
        let mut units = vec![1_i64; fields.len()];
        for index in (1..fields.len()).rev() {
            let count = ranges[index].end().abs_diff(*ranges[index].start()).saturating_add(1);
            let unit = count.saturating_mul(units[index] as u64);
            units[index - 1] =
                (unit < MOST_TICKS as u64).then_some(unit as i64).ok_or(Flaw::TooLarge)?;
        }
        let most = MOST_TICKS / units[0] - 1;
        let origin = if fields[0].domain == Domain::Number {
            ranges[0] = -most..=most;
            0
        } else if *ranges[0].start() < -most || *ranges[0].end() > most {
            return Err(Flaw::TooLarge);
        } else {
            ranges[0].start() * units[0]
        };
        let (is_gregorian, ticks, now) = (false, 0..=0, None);
        let mut calendar =
            Calendar { fields, is_gregorian, ranges, units, origin, direction, ticks, now };
        calendar.ticks = calendar.extent();
        if let Some(start) = start {
            calendar.origin += calendar.parse(start).map_err(Flaw::Start)?.first_tick();
        }
        let ([top, ..], all) = (calendar.values(0), calendar.extent());
        let (first, last) = calendar.ranges[0].clone().into_inner();
        (calendar.ranges[0], calendar.ticks) = match direction {
            None => (first..=last, all),
            Some(Direction::Forward) => (top..=last, 0..=*all.end()),
            Some(Direction::Backward) => (first..=top, *all.start()..=0),
        };
        Ok(calendar)
    }

    /// Its fields.
    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    /// Whether it is [`date`](Self::date) or [`datetime`](Self::datetime).
    pub fn is_gregorian(&self) -> bool {
        self.is_gregorian
    }

    /// The time of tick 0.
    pub fn start(&self) -> Time {
        self.exact(0)
    }

    /// The side of the start to which it keeps, if it does.
    pub fn direction(&self) -> Option<Direction> {
        self.direction
    }

    /// Whether it ends in this `direction` only because no further tick can be held.
    pub fn is_endless(&self, direction: Direction) -> bool {
        self.direction.is_none_or(|own| own == direction)
            && (self.is_gregorian || self.fields[0].domain == Domain::Number)
    }

    /// Whether `time`, which may have any bits, is one of its times.
    pub fn has(&self, time: Time) -> bool {
        let (form, values) = (time.form(), self.values(time.first_tick()));
        let fields: Vec<_> =
            (0..form.written()).map(|index| form.knows(index).then_some(values[index])).collect();
        !fields.is_empty() && self.time(&fields) == Ok(time)
    }

    /// What the text `now` stands for.
    pub fn now(&self) -> Option<Time> {
        self.now
    }

    /// Says what the text `now` stands for.
    pub fn set_now(&mut self, now: Option<Time>) {
        self.now = now;
    }

    /// The time that is written with these `fields`, of which there is at least one. `None` is an
    /// unknown value.
    pub fn time(&self, fields: &[Option<i64>]) -> Result<Time, Error> {
        if fields.len() > self.fields.len() {
            return Err(self.too_precise());
        }
        for (index, (field, range)) in fields.iter().zip(&self.ranges).enumerate() {
            if let Some(value) = field.filter(|value| !range.contains(value)) {
                return Err(self.misfit(index, value));
            }
        }
        let field = |index: usize| fields.get(index).copied().flatten();
        let values = self.fill(field, false);
        let Some(tick) = self.tick(&values) else {
            let name = gregorian::MONTHS[values[1] as usize - 1];
            let month = field(0).map_or(name.into(), |year| format!("{name} {year}"));
            return Err(Error::NoSuchDay(month, gregorian::days_in_month(values[0], values[1])));
        };
        let form = Form::new(fields.iter().map(Option::is_some)).expect("no calendar has more");
        self.checked(Time::new(tick, form))
    }

    /// The value of the field with this `index`, if it is known.
    pub fn field(&self, time: Time, index: usize) -> Result<i64, Error> {
        if !time.form().knows(index) {
            return Err(Error::Unknown(self.fields[index].name.clone()));
        }
        Ok(self.values(time.first_tick())[index])
    }

    /// The name of `value`, if the field with this `index` has names.
    pub fn name(&self, index: usize, value: i64) -> Option<&str> {
        let Domain::Names(names) = &self.fields[index].domain else { return None };
        names.get(usize::try_from(value).ok()?.checked_sub(1)?).map(String::as_str)
    }

    /// The value that `text`, a name or a number, gives the field with this `index`.
    pub fn value(&self, index: usize, text: &str) -> Result<i64, Error> {
        let Field { name, domain } = &self.fields[index];
        let value = match domain {
            Domain::Names(names) => (1..).zip(names).find(|each| each.1 == text).map(|each| each.0),
            Domain::Number | Domain::Range(..) => text.parse().ok(),
        };
        let (field, allowed) = (|| name.clone(), || domain.to_string());
        value.ok_or_else(|| Error::Field {
            field: field(),
            value: format!("{text:?}"),
            allowed: allowed(),
        })
    }

    /// The last tick that `time` may stand for.
    #[inline]
    pub fn last_tick(&self, time: Time) -> i64 {
        if self.is_exact(time) { time.first_tick() } else { self.last_of_several(time) }
    }

    /// Whether every field of `time` is known, so that it stands for one tick.
    #[inline]
    pub fn is_exact(&self, time: Time) -> bool {
        time.form() == Form::known(self.fields.len())
    }

    /// The first exact time that `time` may stand for.
    #[inline]
    pub fn earliest(&self, time: Time) -> Time {
        self.exact(time.first_tick())
    }

    /// The last exact time that `time` may stand for.
    #[inline]
    pub fn latest(&self, time: Time) -> Time {
        self.exact(self.last_tick(time))
    }

    /// The exact time of a tick, if the calendar has that one.
    pub fn at_tick(&self, tick: i64) -> Option<Time> {
        self.ticks.contains(&tick).then(|| self.exact(tick))
    }

    #[inline]
    pub(crate) fn exact(&self, tick: i64) -> Time {
        Time::new(tick, Form::known(self.fields.len()))
    }

    pub(crate) fn tick_range(&self) -> &RangeInclusive<i64> {
        &self.ticks
    }

    fn last_of_several(&self, time: Time) -> i64 {
        let form = time.form();
        if form.is_countable() && self.units[form.precision() - 1] > 0 {
            return time.first_tick() + self.units[form.precision() - 1] - 1;
        }
        let values = self.values(time.first_tick());
        let last = self.fill(|index| form.knows(index).then_some(values[index]), true);
        self.tick(&last).expect("the greatest values make a day")
    }

    /// `time`, unless none of its ticks is in the calendar.
    #[inline]
    pub(crate) fn checked(&self, time: Time) -> Result<Time, Error> {
        if time.first_tick() > *self.ticks.end() {
            Err(self.beyond(true))
        } else if time.first_tick() < *self.ticks.start()
            && self.last_tick(time) < *self.ticks.start()
        {
            Err(self.beyond(false))
        } else {
            Ok(time)
        }
    }

    #[cold]
    pub(crate) fn beyond(&self, is_late: bool) -> Error {
        let text = |tick: &i64| self.display(self.exact(*tick)).to_string();
        if is_late {
            Error::After(text(self.ticks.end()))
        } else {
            Error::Before(text(self.ticks.start()))
        }
    }

    pub(crate) fn too_precise(&self) -> Error {
        Error::TooPrecise(self.fields[self.fields.len() - 1].name.clone())
    }

    fn misfit(&self, index: usize, value: i64) -> Error {
        let Field { name, domain } = &self.fields[index];
        if index == 0
            && (*domain == Domain::Number || domain.range(0).is_ok_and(|all| all.contains(&value)))
        {
            return self.beyond(value > *self.ranges[0].end());
        }
        Error::Field { field: name.clone(), value: value.to_string(), allowed: domain.to_string() }
    }

    fn extent(&self) -> RangeInclusive<i64> {
        let tick = |is_last| self.tick(&self.fill(|_| None, is_last)).expect("it is a day");
        tick(false)..=tick(true)
    }

    /// The `known` values, with the least or else the greatest that can stand for each of the others.
    fn fill(&self, known: impl Fn(usize) -> Option<i64>, is_last: bool) -> Values {
        let mut values = [0; MOST_FIELDS];
        for (index, range) in self.ranges.iter().enumerate() {
            values[index] =
                known(index).unwrap_or(*if is_last { range.end() } else { range.start() });
        }
        if self.is_gregorian && known(0).is_none() && known(1) == Some(2) && known(2) >= Some(29) {
            // The first and the last leap year.
            values[0] -= 3 * values[0].signum();
        } else if self.is_gregorian && is_last && known(2).is_none() {
            values[2] = gregorian::days_in_month(values[0], values[1]);
        }
        values
    }

    /// The tick of `values`, which are in their ranges, unless they name no day.
    #[inline]
    pub(crate) fn tick(&self, values: &Values) -> Option<i64> {
        let (top, rest) = if self.is_gregorian {
            (gregorian::day_number(values[0], values[1], values[2])? * self.units[2], 3)
        } else {
            (values[0] * self.units[0] - self.origin, 1)
        };
        let part = |index: usize| (values[index] - self.ranges[index].start()) * self.units[index];
        Some(top + (rest..self.fields.len()).map(part).sum::<i64>())
    }

    /// The value of every field at `tick`.
    pub(crate) fn values(&self, tick: i64) -> Values {
        let (mut values, top) = ([0; MOST_FIELDS], if self.is_gregorian { 2 } else { 0 });
        let count = tick + self.origin;
        let (whole, mut rest) =
            (count.div_euclid(self.units[top]), count.rem_euclid(self.units[top]));
        if self.is_gregorian {
            values[..3].copy_from_slice(&gregorian::civil(whole));
        } else {
            values[0] = whole;
        }
        for (index, value) in values[..self.fields.len()].iter_mut().enumerate().skip(top + 1) {
            *value = self.ranges[index].start() + rest / self.units[index];
            rest %= self.units[index];
        }
        values
    }
}

impl Domain {
    /// Its values as numbers, if it can be the domain of the field with this `index`.
    fn range(&self, index: usize) -> Result<RangeInclusive<i64>, Flaw> {
        let range = match self {
            Domain::Number if index > 0 => return Err(Flaw::Unbounded(index)),
            Domain::Number => 0..=0,
            Domain::Range(first, last) => *first..=*last,
            Domain::Names(names) => {
                let mut seen = std::collections::HashSet::new();
                let is_unfit = |name: &&String| {
                    name.contains(':')
                        || name.trim() != *name
                        || ["", "/", "now"].contains(&name.as_str())
                };
                if let Some(name) = names.iter().find(|name| is_unfit(name) || !seen.insert(*name))
                {
                    return Err(Flaw::Name(index, name.clone()));
                }
                1..=names.len() as i64
            }
        };
        if range.is_empty() { Err(Flaw::Empty(index)) } else { Ok(range) }
    }
}

impl std::fmt::Display for Domain {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Domain::Number => f.write_str("a number"),
            Domain::Range(first, last) => write!(f, "from {first} to {last}"),
            Domain::Names(names) => write!(f, "one of {}", names.join(", ")),
        }
    }
}
