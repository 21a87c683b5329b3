//! Building, matching, comparing and counting with times.

use finita::{Error, Options, Program};

use crate::{check, check_error};

const BORN: &str = r#"born("ann", date(1991, 3, 4)). born("bob", date(1991, 3)).
    born("cyd", date(1985)). born("dan", "1992-10-/")."#;

#[test]
fn a_pattern_matches_its_own_form_and_a_wildcard_any_field() {
    check(BORN, "born(w, date(y, m))", "bob, 1991, 3");
    check(BORN, "born(w, date(1991, _, _))", "ann; bob");
    check(BORN, "born(w, _), !born(w, date(1991, _, _))", "cyd; dan");
    let by_year = "born(_, date(y, _, _)), n = count : born(_, date(y, _, _))";
    check(BORN, by_year, "1985, 1; 1991, 2; 1992, 1");
}

#[test]
fn a_lone_time_is_one_tick_that_is_not_known() {
    check(BORN, r#"born(w, d), d within "1991""#, "");
    check(BORN, r#"born(w, d), !(d possibly within "1991")"#, "cyd, 1985; dan, 1992-10-/");
    let year = r#"born(w, d), d within earliest("1991")..latest("1991")"#;
    check(BORN, year, "ann, 1991-03-04; bob, 1991-03");
}

#[test]
fn times_are_ordered_by_their_first_tick_and_then_their_precision() {
    check(BORN, "s = set d : born(_, d)", "{1985, 1991-03, 1991-03-04, 1992-10-/}");
    check(BORN, "x = max d : born(_, d)", "1992-10-/");
    check("", r#"date(1991) < date(1991, 1), date(1991) != date(1991, 1), x = 1"#, "1");
}

#[test]
fn arithmetic_is_in_the_last_known_field() {
    check(
        BORN,
        r#"born(w, d), w != "ann", born(w, e - 10), e = d + 10"#,
        "bob, 1991-03, 1992-01; cyd, 1985, 1995; dan, 1992-10-/, 1993-08-/",
    );
    check("", "n = date(1991, 1, 31) - date(1990)", "395");
    check("", r#"d in "1991-12".."1992-02""#, "1991-12; 1992-01; 1992-02");
    check_error(BORN, "born(_, date(y, m, d)), x = date(y, m - 1, d + 26)", "only 28 days");
    check_error("", "x = date(9999) + 1", "9999");
}

#[test]
fn now_is_as_precise_as_its_type() {
    let text = r#".decl p(d: date, t: datetime) p("now", "now")."#;
    check(text, "p(d, t)", "1992-10-15, 1992-10-15T12:00:00");
}

#[test]
fn times_stand_in_records_subtypes_and_components() {
    let text = r#".type Day <: date .type Stay = [from: Day, to: Day]
        .comp Hotel { .decl stay(from: Day, to: Day) .valid stay: from, to
            .constraint "too early" :- stay(f, _), f precedes "1900".
            stay("1990", "1992"). stay("1991", "1995"). }
        .init ritz = Hotel
        .decl whole(s: Stay) inline whole([f, t]) :- ritz.stay(f, t)."#;
    check(text, "whole(s)", "[1990, 1995]");
    check_error(&format!(r#"{text} ritz.stay("1850", "1851")."#), "whole(s)", "too early");
}

#[test]
fn a_caller_gives_a_time_as_text() {
    let text = ".decl p(d: date) ?- p(d), e = d + 1.";
    let program = Program::compile(text).unwrap();
    let mut run = program.start(Options::default());
    assert!(matches!(run.insert("p", [["30 Feb 1992"]]), Err(Error::Row { .. })));
    run.insert("p", [["29 Feb 1992"]]).unwrap();
    let row = run.finish().unwrap().query(0).unwrap().next().unwrap();
    assert_eq!(program.display(&row[1]), r#""1992-03-01""#);
}

#[test]
fn no_cast_makes_or_unmakes_a_time() {
    let text = ".decl at(t: datetime)  .decl day(d: date)  at(\"2024-01-02T03:04:05\").";
    for cast in ["as(t, date)", "as(ticks(t), date)", "as(to_string(t), date)"] {
        check_error(&format!("{text} day({cast}) :- at(t)."), "day(d)", "a time and another type");
    }
    check(
        text,
        "at(t), t = datetime(y, m, d, _, _, _), day = date(y, m, d), day > \"2024\"",
        "2024-01-02T03:04:05, 2024, 1, 2, 2024-01-02",
    );
}
