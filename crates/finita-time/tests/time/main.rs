//! Calendars, texts and intervals.

mod calendars;
mod intervals;
mod texts;

use finita_time::{Calendar, Direction, Domain, Field};

/// Nonen's Example 4.17.
fn school(direction: Option<Direction>) -> Calendar {
    let names = |text: &str| Domain::Names(text.split(' ').map(String::from).collect());
    let fields = [
        ("year", Domain::Number),
        ("term", names("winter summer fall")),
        ("day", names("mon tues wed thurs fri")),
        ("period", Domain::Range(1, 8)),
    ];
    let fields = fields.map(|(name, domain)| Field { name: name.into(), domain });
    Calendar::new(fields.into(), Some("92:winter:mon:1"), direction).unwrap()
}
