//! The examples of chapter 4 of Nonen's thesis.

use crate::{check, check_error};

const COMPANY: &str = r#"
    .decl emp(name: symbol, manager: symbol, salary: float, commissions: float, from: date, to: date)
    .decl boss(name: symbol, manager: symbol, from: date, to: date)
    .valid emp: from, to
    .valid boss: from, to
    .key emp: name
    emp("willy", "howard", 50, 20, "1984-01-01", "1990-12-31").
    emp("howard", "olds", 40, 0, "1984-01-01", "1985-12-31").
    emp("howard", "grim", 70, 0, "1986-01-01", "1987-12-31").
    emp("biff", "howard", 90, 0, "1988-01-01", "1990-12-31").
    emp("howard", "grim", 60, 0, "1988-01-01", "1990-12-31").
    emp("happy", "howard", 90, 0, "1984-01-01", "1985-12-31").
    boss(e, m, f, t) :- emp(e, m, _, _, f, t).
    boss(e, b, f, t) :- emp(e, m, _, _, f1, t1), boss(m, b, f2, t2), f1..t1 concurrent f2..t2,
        f..t = f1..t1 intersection f2..t2."#;

#[test]
fn example_4_15_finds_each_boss_for_the_time_in_common() {
    let bosses = "grim, 1986-01-01, 1987-12-31; grim, 1988-01-01, 1990-12-31; \
        howard, 1984-01-01, 1990-12-31; olds, 1984-01-01, 1985-12-31";
    check(COMPANY, r#"boss("willy", b, f, t)"#, bosses);
}

/// Willy also earned more for a while, but not for all the time that Howard was his boss.
#[test]
fn examples_4_16_and_4_21_find_who_earns_more_than_a_boss() {
    let text = format!(
        r#"{COMPANY} .decl query(name: symbol, boss: symbol, from: date, to: date)
        query(w, h, f, t) :- emp(w, h, sw, cw, f1, t1), emp(h, _, sh, ch, f2, t2), boss(w, h, f, t),
            sw + cw > (sh + ch) * 1.1, f1..t1 concurrent f2..t2,
            f1..t1 intersection f2..t2 = f..t, t >= "1987-01-01"."#
    );
    check(&text, "query(w, h, f, t)", "biff, howard, 1988-01-01, 1990-12-31");
}

#[test]
fn examples_4_17_and_4_18_count_and_match_in_a_school_calendar() {
    for direction in ["", "forward"] {
        let text = format!(
            r#".time S {{ year: number, term: ["winter", "summer", "fall"],
                day: ["mon", "tues", "wed", "thurs", "fri"], period: 1..8 }}
                start "92:winter:mon:1" {direction}
            .decl at(t: S) at("92:fall:mon:1")."#
        );
        check(&text, "at(t), n = ticks(t)", "92:fall:mon:1, 80");
        check(&text, r#"at(S(92, term, "mon", 1))"#, "fall");
        check(&text, "at(t), u = t + 40", "92:fall:mon:1, 93:winter:mon:1");
    }
}

/// From 8 hours and 1 second to 9 hours, 59 minutes and 59 seconds.
#[test]
fn example_4_19_has_a_narrow_and_a_broad_reading() {
    for ends in
        [r#""1992-10-15T08", "1992-10-15T17""#, r#""1992-10-15T08:/:/", "1992-10-15T17:/:/""#]
    {
        let text = format!(
            ".decl worked(from: datetime, to: datetime) worked({ends}).
            .decl length(seconds: number)
            length(earliest(t) - latest(f)), length(latest(t) - earliest(f)) :- worked(f, t)."
        );
        check(&text, "length(n)", &format!("{}; {}", 8 * 3600 + 1, 10 * 3600 - 1));
    }
}

/// As printed its rules are not safe, since the time of payment is only in a negation.
#[test]
fn example_4_20_is_strict_with_clients_and_lenient_with_itself() {
    let text = r#".decl due, paid(who: symbol, at: date) .decl late_receipt, late_paying(who: symbol)
        due("early", "1992-10"). due("during", "1992-10"). due("after", "1992-10"). due("never", "1992-10").
        paid("early", "1992-09-30"). paid("during", "1992-10-20"). paid("after", "1992-11-01").
        late_receipt(c) :- due(c, t), 0 = count : { paid(c, p), p surely precedes t }.
        late_paying(c) :- due(c, t), 0 = count : { paid(c, p), p possibly precedes t }."#;
    check(text, "late_receipt(c)", "after; during; never");
    check(text, "late_paying(c)", "after; never");
}

#[test]
fn section_4_4_2_has_keys_duplicates_and_ordered_ends() {
    let with = |row: &str| format!(r#"{COMPANY} emp("biff", "howard", {row})."#);
    let query = r#"emp("biff", _, _, _, f, t)"#;
    check(&with(r#"90, 0, "1990-12-31", "1991""#), query, "1988-01-01, 1991");
    check_error(&with(r#"95, 0, "1990-12-31", "1991""#), query, "two rows for a key at one time");
    check_error(&with(r#"90, 0, "1999", "1998""#), query, "ends before it starts");
}
