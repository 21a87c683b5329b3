//! `.valid`, `.recorded`, `.key` and `.constraint`.

use crate::{ask_as_of, check, check_error};

const OPEN: &str = ".decl open(shop: symbol, from: date, to: date) .valid open: from, to\n";

#[test]
fn only_rows_that_surely_share_a_tick_are_coalesced() {
    let text = format!(
        r#"{OPEN} open("meets", "1990-01-01", "1990-12-31"). open("meets", "1991-01-01", "1992").
        open("maybe", "1990", "1991"). open("maybe", "1991", "1992").
        open("sure", "1990", "1992"). open("sure", "1991", "1993")."#
    );
    let counts = "open(s, _, _), n = count : open(s, _, _)";
    check(&text, counts, "maybe, 2; meets, 2; sure, 1");
}

#[test]
fn a_constant_in_a_query_sees_coalesced_rows() {
    let text = format!(
        r#"{OPEN} .decl part(from: date, to: date) part("1990", "1992"). part("1991", "1993").
        open("a", f, t) :- part(f, t)."#
    );
    check(&text, r#"open(s, "1990", t)"#, "a, 1993");
    check(&text, r#"open(s, "1991", t)"#, "");
}

#[test]
fn a_recursive_rule_sees_what_has_been_coalesced() {
    let text = format!(
        r#"{OPEN} open("a", "1990-01-01", "1990-01-02"). .decl long(shop: symbol)
        open("a", t, t + 1) :- open("a", _, t), t precedes "1990-01-20".
        long(s) :- open(s, f, t), t - f > 10.
        open("b", "1991", "1992") :- long("a")."#
    );
    let expected = "a, 1990-01-01, 1990-01-20; b, 1991, 1992";
    check(&text, "open(s, f, t)", expected);
    let choosing = text.replace("long(shop: symbol)", "long(shop: symbol) choice-domain shop");
    check(&choosing, "open(s, f, t)", expected);
}

#[test]
fn a_derived_row_that_ends_before_it_starts_is_dropped() {
    let text = format!(r#"{OPEN} open("a", "1990", "1995"). open("b", t, f) :- open("a", f, t)."#);
    check(&text, "open(s, _, _)", "a");
}

#[test]
fn a_relation_that_chooses_its_rows_has_no_period() {
    let text = OPEN.replace(") .valid", ") choice-domain shop .valid");
    check_error(&text, "open(s, _, _)", "does not keep the rows");
}

#[test]
fn a_key_of_events_or_of_no_time_is_checked_too() {
    let text = r#".decl p(k: number, v: number, at: date) p(1, 1, "1990-01-01"). p(1, 2, "1990-01-02").
        .key p: k "#;
    check_error(text, "p(k, _, _)", "two rows for a key: p(1");
    check(&format!("{text} .valid p: at"), "p(k, _, _)", "1");
    check_error(
        &format!(r#"{text} .valid p: at p(1, 3, "1990-01-02")."#),
        "p(k, _, _)",
        "one time",
    );
}

#[test]
fn a_constraint_is_checked_whatever_is_asked() {
    for body in ["p(x), x < 0", "!p(3)", "count : p(_) < 5"] {
        check_error(&format!(r#"p(-1). q(1). .constraint "odd" :- {body}."#), "q(x)", "odd");
    }
    check(r#"p(1). .constraint "odd" :- p(x), x < 0."#, "p(x)", "1");
}

#[test]
fn rules_see_what_was_on_record() {
    let text = r#".decl pay(amount: number, from: date, to: date, since: date, until: date)
        .valid pay: from, to .recorded pay: since, until .key pay:
        pay(10, "1980", "1990", "1985-01-01", "1988-06-30").
        pay(12, "1980", "1986", "1988-07-01", "now"). pay(12, "1984", "1990", "1988-07-01", "now")."#;
    let seen = |as_of| ask_as_of(text, "pay(a, f, t, _, _)", as_of).unwrap();
    assert_eq!(seen(Some("1984")), "");
    assert_eq!(seen(Some("1988-06-30")), "10, 1980, 1990");
    assert_eq!(seen(Some("1988")), "10, 1980, 1990; 12, 1980, 1990");
    assert_eq!([seen(None), seen(Some("2100"))], ["12, 1980, 1990"; 2]);
}

#[test]
fn a_view_fills_a_relation_of_intervals() {
    let text = format!(
        r#"{OPEN} .decl lease(shop: symbol, from: date, to: date)
        lease("a", "1990", "1992"). lease("a", "1991", "1993").
        .view lease(s, f, t) :- open(s, f, t)."#
    );
    check(&text, "open(s, f, t)", "a, 1990, 1993");
}
