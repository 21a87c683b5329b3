//! Times that may be imprecise, and what surely or possibly holds between intervals of them.
//!
//! This is the temporal data type of Nonen's TKL. A [`Calendar`] counts *ticks* and gives them
//! fields. A [`Time`] leaves out or marks as unknown any of those, and so stands for a range of
//! ticks. Nothing here knows about rules, relations or files, or reads the system's clock.
//!
//! ```
//! use finita_time::{Calendar, Certainty, Interval, Test};
//!
//! let calendar = Calendar::datetime();
//! let shift = Interval::new(calendar.parse("1992-10-15T08")?, calendar.parse("1992-10-15T17")?);
//! let alarm = Interval::event(calendar.parse("15 Oct 1992 08:30:00")?);
//! assert!(calendar.holds(alarm, Certainty::Possibly, Test::Within, shift));
//! assert!(!calendar.holds(alarm, Certainty::Surely, Test::Within, shift));
//! assert_eq!(calendar.display(calendar.add(shift.to, 8)?).to_string(), "1992-10-16T01");
//! # Ok::<(), finita_time::Error>(())
//! ```

mod arithmetic;
mod calendar;
mod coalesce;
mod error;
mod format;
mod gregorian;
mod interval;
mod read;
mod text;
mod time;

pub use calendar::{Calendar, Direction, Domain, Field};
pub use coalesce::Coalesced;
pub use error::{Error, Flaw};
pub use format::DateFormat;
pub use interval::{Certainty, Condition, End, Interval, Point, Test};
pub use read::Reading;
pub use time::{Form, MOST_FIELDS, Time};
