//! What `"now"` stands for, and when the rows of a `.recorded` relation are seen.

use std::time::{SystemTime, UNIX_EPOCH};

use finita_ir::Shape;
use finita_time::{Calendar, Error, Time};

use crate::Declared;

/// The times that a program is compiled for. Of each list, a type takes the first that it can read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Clock {
    /// What `"now"` means.
    pub now: Vec<String>,
    /// When recorded rows are seen. With none, it is now.
    pub as_of: Vec<String>,
    /// For a `date` or `datetime` that can read none of [`now`](Self::now): the time in UTC.
    fallback: Option<String>,
}

impl Clock {
    /// A clock at which it is `time` unless [`now`](Self::now) says otherwise.
    pub fn at(time: SystemTime) -> Self {
        let (calendar, elapsed) = (Calendar::datetime(), time.duration_since(UNIX_EPOCH).ok());
        let time = elapsed.and_then(|elapsed| calendar.at_tick(elapsed.as_secs().try_into().ok()?));
        Clock { fallback: time.map(|time| calendar.display(time).to_string()), ..Clock::default() }
    }

    pub(crate) fn as_of(&self, calendar: &Calendar) -> Result<Time, Error> {
        let mut readings = self.as_of.iter().map(|text| calendar.parse_enclosing(text));
        let first = readings.next().unwrap_or_else(|| calendar.now().ok_or(Error::NoNow));
        first.or_else(|error| readings.find_map(Result::ok).ok_or(error))
    }

    fn now(&self, calendar: &Calendar) -> Option<Time> {
        let fallback = self.fallback.iter().filter(|_| calendar.is_gregorian());
        self.now.iter().chain(fallback).find_map(|text| calendar.parse_enclosing(text).ok())
    }
}

impl Declared {
    /// Tells each type of time when it is now. Until then `"now"` is an error.
    pub fn set_clock(&mut self, clock: &Clock) {
        for ty in self.scope.calendars.clone() {
            let types = &mut self.scope.schema.types;
            let mut calendar = Calendar::clone(types.calendar(ty));
            calendar.set_now(clock.now(&calendar));
            types.redefine(ty, Shape::Time(calendar.into()));
            self.scope.clock.clone_from(clock);
        }
    }
}
