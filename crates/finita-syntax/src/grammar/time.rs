//! The directives about time, and the words of an interval test.

use super::clauses::{body, final_dot};
use super::declarations::column;
use super::{list, name, qualified_name, separated};
use crate::Expected;
use crate::SyntaxKind::*;
use crate::parser::{Parsed, Parser};

const TESTS: &[&str] = &[
    "concurrent",
    "congruent",
    "equivalent",
    "follows",
    "meets",
    "met_by",
    "overlaps",
    "overlaps_after",
    "overlaps_before",
    "precedes",
    "within",
];

/// Whether the token `ahead`, which follows a term, starts an interval test. A line that starts
/// with `meets(` is more likely a clause, after one that lacks its dot.
pub(super) fn at_test(p: &Parser, ahead: usize) -> bool {
    let starts_clause =
        p.token(ahead).starts_line && p.kind(ahead + 1) == LeftParen && p.touches_next(ahead);
    (is_certainty(p, ahead) || TESTS.contains(&p.text_at(ahead))) && !starts_clause
}

fn is_certainty(p: &Parser, ahead: usize) -> bool {
    matches!(p.text_at(ahead), "surely" | "possibly")
}

/// `precedes`, `surely precedes` or `possibly precedes`.
pub(super) fn test(p: &mut Parser) -> Parsed {
    if is_certainty(p, 0) {
        p.bump();
    }
    if TESTS.contains(&p.text()) { p.bump_checked() } else { p.unexpected(Expected::OneOf(TESTS)) }
}

/// `T { year: number, term: 1..3 } start "92:1" forward`
pub(super) fn definition(p: &mut Parser) -> Parsed {
    name(p)?;
    list(p, LeftBrace, |p| p.node(TimeField, field))?;
    let at_word = |p: &Parser, words: &[&str]| words.contains(&p.text()) && p.kind(1) != LeftParen;
    if at_word(p, &["start"]) {
        p.bump();
        string(p)?;
    }
    if at_word(p, &["forward", "backward"]) {
        p.bump();
    }
    Ok(())
}

fn field(p: &mut Parser) -> Parsed {
    name(p)?;
    p.expect(Colon, &[":"])?;
    match p.kind(0) {
        LeftBracket => list(p, LeftBracket, string),
        Integer | Minus => {
            bound(p).and_then(|()| p.expect(DoubleDot, &[".."])).and_then(|()| bound(p))
        }
        _ if p.text() == "number" => p.bump_checked(),
        _ => p.unexpected(Expected::OneOf(&["number", "1..12", "[\"first\", \"second\"]"])),
    }
}

fn bound(p: &mut Parser) -> Parsed {
    let integer = |p: &mut Parser| p.node(Constant, |p| p.require(Integer, Expected::Integer));
    if p.at(Minus) {
        p.node(Prefix, |p| p.bump_checked().and_then(|()| integer(p)))
    } else {
        integer(p)
    }
}

/// `relation: from, to`. A `.key` may have no column.
pub(super) fn columns(p: &mut Parser) -> Parsed {
    qualified_name(p)?;
    p.expect(Colon, &[":"])?;
    p.node(Columns, |p| if p.at_next_statement() { Ok(()) } else { separated(p, Comma, column) })
}

/// `"message" :- body.`
pub(super) fn constraint(p: &mut Parser) -> Parsed {
    string(p)?;
    p.expect(If, &[":-"])?;
    body(p)?;
    final_dot(p, &[",", "."])
}

fn string(p: &mut Parser) -> Parsed {
    p.node(Constant, |p| p.require(String, Expected::String))
}
