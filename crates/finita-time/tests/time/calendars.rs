//! Ticks and arithmetic.

use fastrand::Rng;
use finita_time::{Calendar, Direction, Error};
use jiff::civil::date;

use crate::school;

#[test]
fn days_are_those_of_jiff() {
    let (calendar, mut rng) = (Calendar::date(), Rng::with_seed(1));
    for _ in 0..5000 {
        let tick = rng.i64(-719_000..2_900_000);
        let day = date(1970, 1, 1) + jiff::Span::new().days(tick);
        let time = calendar.at_tick(tick).unwrap();
        assert_eq!(calendar.display(time).to_string(), day.to_string());
        let month = calendar.time(&[Some(day.year().into()), Some(day.month().into())]).unwrap();
        assert_eq!(calendar.last_tick(month) - month.first_tick() + 1, day.days_in_month().into());
    }
}

#[test]
fn every_time_reads_back_and_steps_by_its_last_field() {
    let mut rng = Rng::with_seed(2);
    for calendar in [Calendar::date(), Calendar::datetime(), school(None)] {
        for _ in 0..2000 {
            let scale = if calendar.fields().len() == 6 { 86_400 } else { 1 };
            let exact = calendar.at_tick(rng.i64(-900_000 * scale..900_000 * scale)).unwrap();
            let mut fields: Vec<_> = (0..rng.usize(1..=calendar.fields().len()))
                .map(|index| calendar.field(exact, index).ok())
                .collect();
            let time = calendar.time(&fields).unwrap();
            assert!((time.first_tick()..=calendar.last_tick(time)).contains(&exact.first_tick()));
            let (next, count) = (calendar.add(time, 1).unwrap(), rng.i64(-500..500));
            assert_eq!(next.first_tick(), calendar.last_tick(time) + 1);
            assert_eq!(calendar.distance(time, calendar.add(time, count).unwrap()), Ok(count));
            assert_eq!(calendar.nth(time.form(), calendar.position(time).unwrap()), Ok(time));

            let unknown = rng.usize(..fields.len());
            fields[unknown] = None;
            for time in [time, calendar.time(&fields).unwrap()] {
                let text = calendar.display(time).to_string();
                assert_eq!(calendar.parse(&text), Ok(time), "{text}");
                assert!(calendar.has(time), "{text}");
            }
        }
    }
}

#[test]
fn ticks_count_from_the_start_in_the_direction_that_is_allowed() {
    let tick = |direction, text| school(direction).parse(text).map(|time| time.first_tick()).ok();
    let both = |direction| ["92:fall:mon:1", "91:fall:fri:8"].map(|text| tick(direction, text));
    assert_eq!(both(None), [Some(80), Some(-1)]);
    assert_eq!(both(Some(Direction::Forward)), [Some(80), None]);
    assert_eq!(both(Some(Direction::Backward)), [None, Some(-1)]);
}

#[test]
fn arithmetic_fails_rather_than_wraps() {
    let calendar = Calendar::datetime();
    for text in ["9999", "9999-12", "9999-12-31T23:59:59"] {
        for count in [1, i64::MAX, i64::MIN] {
            assert!(calendar.add(calendar.parse(text).unwrap(), count).is_err());
        }
    }
    assert_eq!(calendar.add(calendar.parse("1992-/-15").unwrap(), 1), Err(Error::Uncountable));
}
