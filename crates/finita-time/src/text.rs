//! Times as text in their standard form: ISO 8601, or fields between colons.

use std::fmt::{self, Display, from_fn};

use crate::{Calendar, Domain, Error, MOST_FIELDS, Reading, Time};

/// What stands before each field of a Gregorian time.
const SEPARATORS: [&str; 6] = ["", "-", "-", "T", ":", ":"];

impl Calendar {
    /// `time` as text that [`parse`](Self::parse) reads back.
    pub fn display(&self, time: Time) -> impl Display {
        from_fn(move |f| self.write(f, time))
    }

    /// The time that `text` can only mean. It may have any form that [`read`](Self::read) takes.
    pub fn parse(&self, text: &str) -> Result<Time, Error> {
        self.settle(self.read(text, None)?)
    }

    /// The time of a reading, unless it has two.
    pub fn settle(&self, reading: Reading) -> Result<Time, Error> {
        let text = |time| self.display(time).to_string();
        match reading {
            Reading::Plain(time) | Reading::DayFirst(time) | Reading::MonthFirst(time) => Ok(time),
            Reading::Either { day_first, month_first } => {
                Err(Error::Ambiguous(text(day_first), text(month_first)))
            }
        }
    }

    /// The same, but a time of day in a text for a date is dropped, and is no error.
    pub fn parse_enclosing(&self, text: &str) -> Result<Time, Error> {
        match self.parse(text) {
            Err(Error::TooPrecise(_)) if self.is_gregorian => {
                let seconds = Calendar::datetime();
                let tick = seconds.parse(text)?.first_tick();
                Ok(self.exact(tick.div_euclid(seconds.units[2])))
            }
            other => other,
        }
    }

    /// Reads `92:fall:/:1`.
    pub(crate) fn read_fields(&self, text: &str) -> Result<Time, Error> {
        let (mut fields, mut count) = ([None; MOST_FIELDS], 0);
        for part in text.split(':').map(str::trim) {
            if count == self.fields.len() {
                return Err(self.too_precise());
            } else if part.is_empty() {
                return Err(self.unreadable());
            }
            fields[count] = (part != "/").then(|| self.value(count, part)).transpose()?;
            count += 1;
        }
        self.time(&fields[..count])
    }

    pub(crate) fn unreadable(&self) -> Error {
        let example = if self.is_gregorian { 8323 * self.units[2] + self.units[2] / 3 } else { 0 };
        Error::Unreadable(self.display(self.exact(example)).to_string())
    }

    fn write(&self, f: &mut fmt::Formatter<'_>, time: Time) -> fmt::Result {
        let (form, values) = (time.form(), self.values(time.first_tick()));
        for (index, (field, value)) in
            self.fields.iter().zip(values).enumerate().take(form.written())
        {
            f.write_str(if self.is_gregorian || index == 0 { SEPARATORS[index] } else { ":" })?;
            match &field.domain {
                _ if !form.knows(index) => f.write_str("/"),
                Domain::Names(names) => f.write_str(&names[value as usize - 1]),
                _ if !self.is_gregorian => value.fmt(f),
                _ if index > 0 => write!(f, "{value:02}"),
                _ if value < 0 => write!(f, "{value:05}"),
                _ => write!(f, "{value:04}"),
            }?;
        }
        Ok(())
    }
}
