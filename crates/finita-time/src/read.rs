//! Gregorian times as people write them.

use jiff::civil::{ISOWeekDate, Weekday};

use crate::gregorian::{self, MONTHS, WEEKDAYS};
use crate::{Calendar, DateFormat, Error, Time};

/// What a text may mean.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Reading {
    /// This, and it says nothing of how other texts are meant.
    Plain(Time),
    /// This, since only with the day first is it a date, as `15/10/1992` is.
    DayFirst(Time),
    /// This, since only with the month first is it one.
    MonthFirst(Time),
    /// One of two, as `03/04/2020` does.
    Either {
        /// What it means if the day is first.
        day_first: Time,
        /// What it means if the month is.
        month_first: Time,
    },
}

/// The fields of a text, which are not yet checked.
#[derive(Clone, Copy, Default)]
pub(crate) struct Written {
    fields: [Option<i64>; 6],
    count: usize,
    /// The seconds by which its zone is ahead of UTC.
    pub(crate) offset: i64,
    weekday: Option<usize>,
    /// Whether the day was taken to stand before the month, and might not.
    is_day_assumed: bool,
    has_short_year: bool,
}

impl Calendar {
    /// Reads `text` as `now` or as a time. A user's calendar has one form, with fields between
    /// colons. A Gregorian one has these, each of which may end after any field:
    ///
    /// | Part | Forms |
    /// |---|---|
    /// | Date | `1992-10-15`, `19921015`, `1992-289`, `1992-W42-4`, `1992/10/15`, `Thu, 15 Oct 1992`, `October 15th, 1992`, `15.10.1992`, `10/15/1992` |
    /// | Time, after `T` or a space | `08:30:00`, `083000`, `08:30:00.25`, `8:30 pm` |
    /// | Zone | `Z`, `UTC`, `GMT`, `+02:00`, `-0530` |
    ///
    /// A time with a zone becomes the same time in UTC. A `format` is tried before all of these.
    #[inline]
    pub fn read(&self, text: &str, format: Option<&DateFormat>) -> Result<Reading, Error> {
        if format.is_none()
            && let Some(time) = self.read_exact(text.as_bytes())
        {
            return Ok(Reading::Plain(time));
        }
        self.read_any(text.trim(), format)
    }

    /// The quick way for most of a large file: `1992-10-15` for a date, and else with `T08:30:00`.
    /// Any other text needs [`read`](Self::read).
    #[inline]
    pub fn read_exact(&self, text: &[u8]) -> Option<Time> {
        let two = |at: usize, below: i64| {
            let digit = |at: usize| i64::from(text[at].wrapping_sub(b'0'));
            let (tens, ones) = (digit(at), digit(at + 1));
            (tens < 10 && ones < 10 && tens * 10 + ones < below).then_some(tens * 10 + ones)
        };
        let seconds = match (self.is_gregorian, self.fields.len(), text) {
            (true, 3, [_, _, _, _, b'-', _, _, b'-', _, _]) => 0,
            (
                true,
                6,
                [_, _, _, _, b'-', _, _, b'-', _, _, b'T' | b' ', _, _, b':', _, _, b':', _, _],
            ) => two(11, 24)? * 3600 + two(14, 60)? * 60 + two(17, 60)?,
            _ => return None,
        };
        let day =
            gregorian::day_number(two(0, 100)? * 100 + two(2, 100)?, two(5, 13)?, two(8, 32)?)?;
        Some(self.exact(day * self.units[2] + seconds))
    }

    fn read_any(&self, text: &str, format: Option<&DateFormat>) -> Result<Reading, Error> {
        if text.eq_ignore_ascii_case("now") {
            return self.now().map(Reading::Plain).ok_or(Error::NoNow);
        } else if !self.is_gregorian {
            return self.read_fields(text).map(Reading::Plain);
        } else if let Some(written) = format.and_then(|format| format.apply(text)) {
            return self.resolve(written).map(Reading::Plain);
        }
        let written = Scanner(text.as_bytes()).whole().ok_or_else(|| self.unreadable())?;
        let mut turned = written;
        turned.fields.swap(1, 2);
        let [_, month, day, ..] = written.fields;
        match format.and_then(|format| format.day_first) {
            _ if written.has_short_year => Err(Error::ShortYear),
            _ if !written.is_day_assumed || month == day => {
                self.resolve(written).map(Reading::Plain)
            }
            Some(true) => self.resolve(written).map(Reading::Plain),
            Some(false) => self.resolve(turned).map(Reading::Plain),
            None if day > Some(12) => self.resolve(written).map(Reading::DayFirst),
            None if month > Some(12) => self.resolve(turned).map(Reading::MonthFirst),
            None => match (self.resolve(written), self.resolve(turned)) {
                (Ok(day_first), Ok(month_first)) => Ok(Reading::Either { day_first, month_first }),
                (Err(Error::Weekday(_)), Ok(time)) => Ok(Reading::MonthFirst(time)),
                (day_first, _) => day_first.map(Reading::DayFirst),
            },
        }
    }

    fn resolve(
        &self,
        Written { fields, count, offset, weekday, .. }: Written,
    ) -> Result<Time, Error> {
        // Spreadsheets and databases write a date as its midnight.
        if count > self.fields.len() && fields[3..count].iter().all(|&field| field == Some(0)) {
            return self.resolve(Written { fields, count: 3, weekday, ..Written::default() });
        }
        let time = self.time(&fields[..count])?;
        let (precision, is_countable) = (time.form().precision(), time.form().is_countable());
        let actual = gregorian::weekday(time.first_tick().div_euclid(self.units[2]));
        if precision >= 3 && weekday.is_some_and(|written| written != actual) {
            return Err(Error::Weekday(WEEKDAYS[actual]));
        } else if offset == 0 {
            return Ok(time);
        } else if !is_countable || precision <= 3 || offset % self.units[precision - 1] != 0 {
            return Err(Error::Offset);
        }
        self.add(time, -offset / self.units[precision - 1])
    }
}

impl Written {
    pub(crate) fn push(&mut self, field: Option<i64>) {
        self.fields[self.count] = field;
        self.count += 1;
    }
}

/// One piece of a date.
#[derive(Clone, Copy)]
enum Part {
    /// A number, and how many digits it has. A signed one counts as having four.
    Number(i64, usize),
    Month(i64),
    Unknown,
}

/// The text that is left to read.
struct Scanner<'t>(&'t [u8]);

impl<'t> Scanner<'t> {
    fn whole(mut self) -> Option<Written> {
        let mut written = Written { weekday: self.name(&WEEKDAYS), ..Written::default() };
        self.take(|byte| written.weekday.is_some() && b"., ".contains(&byte));
        self.date(&mut written)?;
        if written.count == 3 && !self.0.is_empty() && !self.eat("z") {
            let has_gap = !self.take(|byte| b", ".contains(&byte)).is_empty();
            (self.eat("t") || self.eat("at ") || has_gap).then_some(())?;
            self.clock(&mut written)?;
            written.offset = self.zone()?;
        }
        self.0.is_empty().then_some(written)
    }

    fn date(&mut self, written: &mut Written) -> Option<()> {
        use Part::*;
        let mut parts = [Unknown; 3];
        parts[0] = if self.eat("-") {
            Number(-self.number()?.0, 4)
        } else if self.eat("+") {
            Number(self.number()?.0, 4)
        } else {
            self.part()?
        };
        let mut count = 1;
        match parts[0] {
            Number(all, 8) => {
                (parts, count) = (
                    [Number(all / 10_000, 4), Number(all / 100 % 100, 2), Number(all % 100, 2)],
                    3,
                );
            }
            Number(year, 4) if self.eat("-w") || self.eat("w") => {
                (parts, count) = (self.week(year)?, 3)
            }
            Number(..) | Month(_) | Unknown => {}
        }
        while count < 3 && !self.0.is_empty() {
            let is_marked = ["-", "/", ".", ","].into_iter().any(|mark| self.eat(mark));
            let is_spaced = !self.take(|byte| byte == b' ').is_empty();
            parts[count] = self.part()?;
            let is_named = matches!(parts[count - 1..=count], [Month(_), _] | [_, Month(_)]);
            (is_marked || is_spaced || is_named).then_some(())?;
            count += 1;
            if let [Number(year, 4), Number(ordinal, 3)] = parts[..count] {
                let [found, month, day] =
                    gregorian::civil(gregorian::day_number(year, 1, 1)? + ordinal - 1);
                (found == year).then_some(())?;
                (parts, count) = ([parts[0], Number(month, 2), Number(day, 2)], 3);
            }
        }
        let order: &[usize] = match parts[..count] {
            [Number(_, 4..) | Unknown, _, Month(_)] => return None,
            [Number(_, 4..) | Unknown, ..] | [Number(..)] => &[0, 1, 2],
            [Month(_) | Number(..), Number(..)] => &[1, 0],
            [Month(_), Number(..), Number(..)] => &[2, 0, 1],
            [Number(..), Month(_) | Number(..), Number(..)] => &[2, 1, 0],
            _ => return None,
        };
        written.is_day_assumed = order == [2, 1, 0] && matches!(parts[1], Number(..));
        written.has_short_year = matches!(parts[order[0]], Number(_, ..4));
        for &at in &order[..count] {
            written.push(if let Number(value, _) | Month(value) = parts[at] {
                Some(value)
            } else {
                None
            });
        }
        Some(())
    }

    fn part(&mut self) -> Option<Part> {
        if self.eat("/") {
            return Some(Part::Unknown);
        } else if let Some(month) = self.name(&MONTHS) {
            return Some(Part::Month(month as i64 + 1));
        }
        let (value, digits) = self.number()?;
        let _ = digits <= 2 && ["st", "nd", "rd", "th"].into_iter().any(|suffix| self.eat(suffix));
        Some(Part::Number(value, digits))
    }

    /// What follows the `W` of `1992-W42-4` or `1992W424`.
    fn week(&mut self, year: i64) -> Option<[Part; 3]> {
        let (week, day) = match self.number()? {
            (both, 3) => (both / 10, both % 10),
            (week, 2) if self.eat("-") => (week, self.number()?.0),
            _ => return None,
        };
        let day = Weekday::from_monday_one_offset(day.try_into().ok()?).ok()?;
        let date = ISOWeekDate::new(year.try_into().ok()?, week as i8, day).ok()?.date();
        Some([
            Part::Number(date.year().into(), 4),
            Part::Number(date.month().into(), 2),
            Part::Number(date.day().into(), 2),
        ])
    }

    fn clock(&mut self, written: &mut Written) -> Option<()> {
        loop {
            if self.eat("/") {
                written.push(None);
            } else {
                match self.number()? {
                    (value, 1 | 2) => written.push(Some(value)),
                    (all, digits @ (4 | 6)) if written.count == 3 => {
                        let pairs = (0..digits as u32 / 2).rev();
                        pairs.for_each(|pair| written.push(Some(all / 100_i64.pow(pair) % 100)));
                    }
                    _ => return None,
                }
            }
            if written.count == 6 || !self.eat(":") {
                break;
            }
        }
        if written.count == 6 && (self.eat(".") || self.eat(",")) {
            (!self.take(|byte| byte.is_ascii_digit()).is_empty()).then_some(())?;
        }
        // A leap second counts as the second before it.
        if written.fields[4..] == [Some(59), Some(60)] {
            written.fields[5] = Some(59);
        }
        self.take(|byte| byte == b' ');
        let halves = [("am", 0), ("a.m.", 0), ("pm", 12), ("p.m.", 12)];
        if let Some((_, hours)) = halves.into_iter().find(|half| self.eat(half.0)) {
            let hour = written.fields[3].filter(|hour| (1..=12).contains(hour))?;
            written.fields[3] = Some(hour % 12 + hours);
        }
        Some(())
    }

    fn zone(&mut self) -> Option<i64> {
        self.take(|byte| byte == b' ');
        let _ = self.eat("z") || self.eat("utc") || self.eat("gmt");
        let Some((_, sign)) = [("+", 1), ("-", -1)].into_iter().find(|sign| self.eat(sign.0))
        else {
            return Some(0);
        };
        let (hours, minutes) = match self.number()? {
            (both, 4) => (both / 100, both % 100),
            (hours, 1 | 2) if self.eat(":") => (hours, self.number()?.0),
            (hours, 1 | 2) => (hours, 0),
            _ => return None,
        };
        (hours < 24 && minutes < 60).then(|| sign * (hours * 3600 + minutes * 60))
    }

    /// The position of the one of `names` that the next word spells, or starts with three letters of.
    fn name(&mut self, names: &[&str]) -> Option<usize> {
        let mut ahead = Scanner(self.0);
        let word = ahead.take(|byte| byte.is_ascii_alphabetic());
        let fits = |name: &&str| {
            name.as_bytes().get(..word.len()).is_some_and(|start| start.eq_ignore_ascii_case(word))
        };
        let found = names.iter().position(fits).filter(|_| word.len() >= 3)?;
        *self = ahead;
        Some(found)
    }

    fn number(&mut self) -> Option<(i64, usize)> {
        let digits = self.take(|byte| byte.is_ascii_digit());
        let value = || digits.iter().fold(0, |value, digit| value * 10 + i64::from(digit - b'0'));
        (1..=8).contains(&digits.len()).then(|| (value(), digits.len()))
    }

    /// Takes `word`, in any case.
    fn eat(&mut self, word: &str) -> bool {
        let found = self.0.split_at_checked(word.len());
        let found = found.filter(|(start, _)| start.eq_ignore_ascii_case(word.as_bytes()));
        found.map(|(_, rest)| self.0 = rest).is_some()
    }

    fn take(&mut self, wanted: impl Fn(u8) -> bool) -> &'t [u8] {
        let taken;
        (taken, self.0) = self.0.split_at(self.0.iter().take_while(|&&byte| wanted(byte)).count());
        taken
    }
}
