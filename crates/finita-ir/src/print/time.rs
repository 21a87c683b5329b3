//! Prints `.time`, `.valid` and `.recorded`.

use std::fmt::{self, Display, Formatter, from_fn};

use finita_time::{Calendar, Direction, Domain};

use super::{commas, quoted};
use crate::{Period, unknown_variant};

pub(super) fn definition(f: &mut Formatter, name: &str, calendar: &Calendar) -> fmt::Result {
    let fields = commas(calendar.fields(), |f, field| match &field.domain {
        Domain::Number => write!(f, "{}: number", field.name),
        Domain::Range(first, last) => write!(f, "{}: {first}..{last}", field.name),
        Domain::Names(names) => {
            write!(f, "{}: [{}]", field.name, commas(names, |f, name| quoted(name).fmt(f)))
        }
        other => unknown_variant(other),
    });
    let start = calendar.display(calendar.start()).to_string();
    write!(f, ".time {name} {{ {fields} }} start {}", quoted(&start))?;
    f.write_str(match calendar.direction() {
        Some(Direction::Forward) => " forward",
        Some(Direction::Backward) => " backward",
        None => "",
    })
}

/// `3, 4`
pub(super) fn columns(period: Period) -> impl Display {
    from_fn(move |f| {
        write!(f, "{}", period.from + 1)?;
        if period.is_interval() { write!(f, ", {}", period.to + 1) } else { Ok(()) }
    })
}
