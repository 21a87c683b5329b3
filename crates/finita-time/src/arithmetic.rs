//! Counts in the units of a field.

use std::ops::RangeInclusive;

use crate::{Calendar, Error, Form, MOST_FIELDS, Time, gregorian};

impl Calendar {
    /// `time` moved by `count` units of its last known field.
    #[inline]
    pub fn add(&self, time: Time, count: i64) -> Result<Time, Error> {
        self.nth(time.form(), self.position(time)?.saturating_add(count))
    }

    /// How far `to` is after `from`, in units of the last known field of the more precise of them.
    /// The other counts as its beginning.
    pub fn distance(&self, from: Time, to: Time) -> Result<i64, Error> {
        if !from.form().is_countable() || !to.form().is_countable() {
            return Err(Error::Uncountable);
        }
        let form = Calendar::finer(from, to);
        Ok(self.position_at(form, to.first_tick()) - self.position_at(form, from.first_tick()))
    }

    /// The times from `from` to `to`, in units of the last known field of the more precise of them.
    pub fn instants(&self, from: Time, to: Time) -> impl Iterator<Item = Time> {
        let (form, positions) = self.between(from, to);
        positions.filter_map(move |position| self.nth(form, position).ok())
    }

    /// Whether `time` is among those [`instants`](Self::instants).
    pub fn is_among(&self, time: Time, from: Time, to: Time) -> bool {
        let (form, positions) = self.between(from, to);
        time.form() == form && positions.contains(&self.position_at(form, time.first_tick()))
    }

    /// The place of `time` among those of its form. The next has a place that is greater by one.
    #[inline]
    pub fn position(&self, time: Time) -> Result<i64, Error> {
        if !time.form().is_countable() {
            return Err(Error::Uncountable);
        }
        Ok(self.position_at(time.form(), time.first_tick()))
    }

    /// The time of this `form` that has this [`position`](Self::position).
    #[inline]
    pub fn nth(&self, form: Form, position: i64) -> Result<Time, Error> {
        if !form.is_countable() || form.written() > self.fields.len() {
            return Err(Error::Uncountable);
        }
        let tick = match self.units[form.precision() - 1] {
            0 => {
                let mut values = [0; MOST_FIELDS];
                let (year, month) = (position.div_euclid(12), position.rem_euclid(12) + 1);
                let date = if form.precision() == 1 { [position, 1, 1] } else { [year, month, 1] };
                values[..3].copy_from_slice(&date);
                self.tick(&values)
            }
            unit => position.checked_mul(unit).and_then(|count| count.checked_sub(self.origin)),
        };
        // What is far out of range would not fit in a time, and so could not be checked as one.
        let (first, last) = self.tick_range().clone().into_inner();
        match tick.filter(|tick| (first - self.units[0]..=last).contains(tick)) {
            Some(tick) => self.checked(Time::new(tick, form)),
            None => Err(self.beyond(position > self.position_at(form, 0))),
        }
    }

    /// The positions of all the times of a countable `form`.
    pub fn positions(&self, form: Form) -> RangeInclusive<i64> {
        let ticks = self.tick_range();
        self.position_at(form, *ticks.start())..=self.position_at(form, *ticks.end())
    }

    /// After how many times of a countable `form` the values of the known field with this `index`
    /// repeat, if that is not the first. For no field, after how many the lengths of the times do.
    pub fn period(&self, form: Form, index: Option<usize>) -> i64 {
        let (unit, (years, days)) = (self.units[form.precision() - 1], gregorian::CYCLE);
        match (index.map(|index| self.units[index - 1]), unit) {
            (_, 0) if form.precision() == 1 => years,
            (None, 0) => 12 * years,
            (Some(_), 0) => 12,
            (None, _) => 1,
            (Some(0), _) => days * self.units[2] / unit,
            (Some(outer), _) => outer / unit,
        }
    }

    /// The position of the time of a countable `form` that holds `tick`.
    #[inline]
    fn position_at(&self, form: Form, tick: i64) -> i64 {
        match self.units[form.precision() - 1] {
            1 => tick + self.origin,
            0 => {
                let [year, month, ..] = self.values(tick);
                if form.precision() == 1 { year } else { 12 * year + month - 1 }
            }
            unit => (tick + self.origin).div_euclid(unit),
        }
    }

    fn between(&self, from: Time, to: Time) -> (Form, RangeInclusive<i64>) {
        let (form, ticks) = (Calendar::finer(from, to), self.tick_range());
        let first = self.position_at(form, from.first_tick().max(*ticks.start()));
        (form, first..=self.position_at(form, self.last_tick(to).min(*ticks.end())))
    }

    /// A countable form that is as precise as the last known field of either time.
    fn finer(one: Time, other: Time) -> Form {
        let (one, other) = (one.form(), other.form());
        if one == other && one.is_countable() {
            return one;
        }
        let last = (0..MOST_FIELDS).rfind(|&index| one.knows(index) || other.knows(index));
        Form::known(last.unwrap_or(0) + 1)
    }
}
