//! Days of the proleptic Gregorian calendar, counted from 1 January 1970.

use jiff::SignedDuration;
use jiff::civil::{Date, date};

pub(crate) const YEARS: std::ops::RangeInclusive<i64> = -9999..=9999;

/// The calendar repeats after so many years, which have so many days.
pub(crate) const CYCLE: (i64, i64) = (400, 146_097);

pub(crate) const MONTHS: [&str; 12] = [
    "January",
    "February",
    "March",
    "April",
    "May",
    "June",
    "July",
    "August",
    "September",
    "October",
    "November",
    "December",
];

pub(crate) const WEEKDAYS: [&str; 7] =
    ["Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday"];

const EPOCH: Date = date(1970, 1, 1);

const SECONDS_PER_DAY: i64 = 86_400;

/// The number of a day, if there is such a day.
#[inline]
pub(crate) fn day_number(year: i64, month: i64, day: i64) -> Option<i64> {
    let date = Date::new(year.try_into().ok()?, month.try_into().ok()?, day.try_into().ok()?);
    Some(date.ok()?.duration_since(EPOCH).as_secs() / SECONDS_PER_DAY)
}

/// The year, month and day of any day's number.
#[inline]
pub(crate) fn civil(number: i64) -> [i64; 3] {
    let (cycles, rest) = (number.div_euclid(CYCLE.1), number.rem_euclid(CYCLE.1));
    let date = EPOCH + SignedDuration::from_secs(rest * SECONDS_PER_DAY);
    [i64::from(date.year()) + cycles * CYCLE.0, date.month().into(), date.day().into()]
}

/// `month` is from 1 to 12.
pub(crate) fn days_in_month(year: i64, month: i64) -> i64 {
    date(year.rem_euclid(CYCLE.0) as i16, month as i8, 1).days_in_month().into()
}

/// The position of a day among the [`WEEKDAYS`].
pub(crate) fn weekday(number: i64) -> usize {
    (number + 3).rem_euclid(7) as usize
}
