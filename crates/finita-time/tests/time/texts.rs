//! Times as people write them.

use std::fmt::Write;

use expect_test::expect;
use fastrand::Rng;
use finita_time::{Calendar, DateFormat};

use crate::school;

/// What each of the texts, which bars separate, is read as.
fn read(calendar: &Calendar, format: Option<&str>, texts: &str) -> String {
    let (format, mut shown) = (format.map(|text| DateFormat::new(text).unwrap()), String::new());
    for text in texts.split('|').map(str::trim) {
        match calendar.read(text, format.as_ref()).and_then(|read| calendar.settle(read)) {
            Ok(time) => writeln!(shown, "{text} → {}", calendar.display(time)).unwrap(),
            Err(cause) => writeln!(shown, "{text} ✗ {cause}").unwrap(),
        }
    }
    shown
}

#[test]
fn dates() {
    let texts = "1992 | 1992-10 | 1992-10-/ | 1992-/-15 | / | 19921015 | 1992-W42-4 | 1992-289 |
        1992/10/15 | 15 Oct 1992 | October 15, 1992 | Thu, 15 Oct 1992 | 15-OCT-1992 | Oct 1992 |
        15.10.1992 | 10/15/1992 | 04/04/2020 | 1992-10-15 00:00:00 | -0044-03-15 | 2000-02-29 |
        03/04/2020 | 15/10/92 | 1900-02-29 | 1992-13 | Fri, 15 Oct 1992 | 1992-10-15T08 | now | soon";
    expect![[r#"
        1992 → 1992
        1992-10 → 1992-10
        1992-10-/ → 1992-10-/
        1992-/-15 → 1992-/-15
        / → /
        19921015 → 1992-10-15
        1992-W42-4 → 1992-10-15
        1992-289 → 1992-10-15
        1992/10/15 → 1992-10-15
        15 Oct 1992 → 1992-10-15
        October 15, 1992 → 1992-10-15
        Thu, 15 Oct 1992 → 1992-10-15
        15-OCT-1992 → 1992-10-15
        Oct 1992 → 1992-10
        15.10.1992 → 1992-10-15
        10/15/1992 → 1992-10-15
        04/04/2020 → 2020-04-04
        1992-10-15 00:00:00 → 1992-10-15
        -0044-03-15 → -0044-03-15
        2000-02-29 → 2000-02-29
        03/04/2020 ✗ it is ambiguous, 2020-04-03 with the day first and 2020-03-04 with the month first
        15/10/92 ✗ a year needs four digits
        1900-02-29 ✗ February 1900 has only 28 days
        1992-13 ✗ `month` is from 1 to 12, and cannot be 13
        Fri, 15 Oct 1992 ✗ that day is a Thursday
        1992-10-15T08 ✗ the type has no field after `day`
        now ✗ nothing says which time of this type it is now
        soon ✗ expected a form such as `1992-10-15`
    "#]].assert_eq(&read(&Calendar::date(), None, texts));
}

#[test]
fn times_of_day() {
    let texts = "1992-10-15T08 | 1992-10-15 08:30 | 19921015T083000 | 15 Oct 1992 8:30 pm |
        1992-10-15T08:30:00Z | 1992-10-15T00:30:00+02:00 | 1992-10-15 23:30:00 -0530 |
        1992-10-15T08:30:00.250 | 1992-10-15T08:/:/ | 1992-10-15T25 | 1992-10-15T08+05:30";
    expect![[r#"
        1992-10-15T08 → 1992-10-15T08
        1992-10-15 08:30 → 1992-10-15T08:30
        19921015T083000 → 1992-10-15T08:30:00
        15 Oct 1992 8:30 pm → 1992-10-15T20:30
        1992-10-15T08:30:00Z → 1992-10-15T08:30:00
        1992-10-15T00:30:00+02:00 → 1992-10-14T22:30:00
        1992-10-15 23:30:00 -0530 → 1992-10-16T05:00:00
        1992-10-15T08:30:00.250 → 1992-10-15T08:30:00
        1992-10-15T08:/:/ → 1992-10-15T08:/:/
        1992-10-15T25 ✗ `hour` is from 0 to 23, and cannot be 25
        1992-10-15T08+05:30 ✗ it is not precise enough for its zone offset
    "#]]
    .assert_eq(&read(&Calendar::datetime(), None, texts));
}

#[test]
fn formats() {
    let texts = "03/04/2020 | 03/04/20 | 13/04/2020 | 2020-04-03";
    let shown = ["dmy", "mdy", "%d/%m/%y", "MM/DD/YYYY"]
        .map(|format| format!("{format}\n{}", read(&Calendar::date(), Some(format), texts)));
    expect![[r#"
        dmy
        03/04/2020 → 2020-04-03
        03/04/20 ✗ a year needs four digits
        13/04/2020 → 2020-04-13
        2020-04-03 → 2020-04-03
        mdy
        03/04/2020 → 2020-03-04
        03/04/20 ✗ a year needs four digits
        13/04/2020 ✗ `month` is from 1 to 12, and cannot be 13
        2020-04-03 → 2020-04-03
        %d/%m/%y
        03/04/2020 → 2020-04-03
        03/04/20 → 2020-04-03
        13/04/2020 → 2020-04-13
        2020-04-03 → 2020-04-03
        MM/DD/YYYY
        03/04/2020 → 2020-03-04
        03/04/20 ✗ a year needs four digits
        13/04/2020 ✗ `month` is from 1 to 12, and cannot be 13
        2020-04-03 → 2020-04-03
    "#]]
    .assert_eq(&shown.concat());
}

#[test]
fn a_calendar_of_ones_own() {
    let texts = "92:fall | 92:/:mon | 92:fall:mon:9 | 92:spring | 92:fall:mon:1:1";
    expect![[r#"
        92:fall → 92:fall
        92:/:mon → 92:/:mon
        92:fall:mon:9 ✗ `period` is from 1 to 8, and cannot be 9
        92:spring ✗ `term` is one of winter, summer, fall, and cannot be "spring"
        92:fall:mon:1:1 ✗ the type has no field after `period`
    "#]]
    .assert_eq(&read(&school(None), None, texts));
}

#[test]
fn any_text_is_a_time_or_an_error() {
    let parts = Vec::from_iter(
        "1992|0|10|31|99999999999999999999|-|/|:|.|T| |Z|+|W|Oct|pm|é|,|fall".split('|'),
    );
    let mut rng = Rng::with_seed(1);
    for calendar in [Calendar::date(), Calendar::datetime(), school(None)] {
        for _ in 0..20_000 {
            let text: String = (0..rng.usize(..10)).map(|_| *rng.choice(&parts).unwrap()).collect();
            assert!(calendar.parse(&text).ok().is_none_or(|time| calendar.has(time)), "{text}");
        }
    }
}
