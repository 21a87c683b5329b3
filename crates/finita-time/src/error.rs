//! Why there is no such time, or no such calendar.

use std::fmt;

use crate::MOST_FIELDS;

/// Why a text or an operation gives no time. It displays as a clause that can follow a colon.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Error {
    /// The text has no form that is understood. This one would be.
    Unreadable(String),
    /// A field does not have the value.
    Field {
        /// The field's name.
        field: String,
        /// The value, as it was given.
        value: String,
        /// The values that it has.
        allowed: String,
    },
    /// The month, which is named with its year if that is known, has only so many days.
    NoSuchDay(String, i64),
    /// The date falls on this day of the week, and is written with another.
    Weekday(&'static str),
    /// The day may come first, which gives the first of these dates, or the month may.
    Ambiguous(String, String),
    /// The year has fewer than four digits.
    ShortYear,
    /// It has more fields than the calendar, whose last is this one.
    TooPrecise(String),
    /// A zone offset would move it by a part of its last field.
    Offset,
    /// It lies before the calendar's first time, which is this.
    Before(String),
    /// It lies after the calendar's last time, which is this.
    After(String),
    /// It is not [countable](crate::Form::is_countable), so it has no sum or difference.
    Uncountable,
    /// The field of this name is not known.
    Unknown(String),
    /// It is `now`, and the calendar has not been told when that is.
    NoNow,
}

/// Why some fields make no calendar.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Flaw {
    /// There are none, or more than [`MOST_FIELDS`].
    FieldCount,
    /// The field with this index is a plain number, and is not the first.
    Unbounded(usize),
    /// The field with this index has no values.
    Empty(usize),
    /// The field with this index lists this name twice, or it is one that no time could hold.
    Name(usize, String),
    /// There are too many ticks to count.
    TooLarge,
    /// The start is not a time of the calendar.
    Start(Error),
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Error::Unreadable(example) => write!(f, "expected a form such as `{example}`"),
            Error::Field { field, value, allowed } => {
                write!(f, "`{field}` is {allowed}, and cannot be {value}")
            }
            Error::NoSuchDay(month, days) => write!(f, "{month} has only {days} days"),
            Error::Weekday(day) => write!(f, "that day is a {day}"),
            Error::Ambiguous(day_first, month_first) => write!(
                f,
                "it is ambiguous, {day_first} with the day first and {month_first} with the month first"
            ),
            Error::ShortYear => f.write_str("a year needs four digits"),
            Error::TooPrecise(field) => write!(f, "the type has no field after `{field}`"),
            Error::Offset => f.write_str("it is not precise enough for its zone offset"),
            Error::Before(first) => write!(f, "the type has no time before {first}"),
            Error::After(last) => write!(f, "the type has no time after {last}"),
            Error::Uncountable => {
                f.write_str("counting needs each field to be known up to the last that is")
            }
            Error::Unknown(field) => write!(f, "its `{field}` is not known"),
            Error::NoNow => f.write_str("nothing says which time of this type it is now"),
        }
    }
}

impl fmt::Display for Flaw {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Flaw::FieldCount => write!(f, "a time has from 1 to {MOST_FIELDS} fields"),
            Flaw::Unbounded(_) => f.write_str("only the first field can be any `number`"),
            Flaw::Empty(_) => f.write_str("this field has no values"),
            Flaw::Name(_, name) => write!(
                f,
                "{name:?} cannot name a value: names differ, hold no `:`, and are not blank, `/` or `now`"
            ),
            Flaw::TooLarge => f.write_str("these fields make more than 2^52 ticks"),
            Flaw::Start(cause) => write!(f, "the start is not a time of this type: {cause}"),
        }
    }
}

impl std::error::Error for Error {}

impl std::error::Error for Flaw {}
