//! Terms, by precedence climbing.

use super::clauses::{atom, body};
use super::{constructor_name, list, name, qualified_name, scan_parentheses, separated, type_name};
use crate::SyntaxKind::{self, *};
use crate::parser::{Parsed, Parser};
use crate::{Expected, Problem};

/// The infix operators, from loosest to tightest. Prefix operators bind just looser than `^`.
const LEVELS: &[&[&str]] = &[
    &["union"],
    &["intersection"],
    &[".."],
    &["lor"],
    &["lxor"],
    &["land"],
    &["bor"],
    &["bxor"],
    &["band"],
    &["bshl", "bshr", "bshru"],
    &["+", "-"],
    &["*", "/", "%"],
    &["^"],
];
const POWER: usize = LEVELS.len() - 1;

pub(super) fn term(p: &mut Parser) -> Parsed {
    operators(p, 0)
}

/// A term whose outermost operators are of level `loosest` or tighter.
fn operators(p: &mut Parser, loosest: usize) -> Parsed {
    p.chain(|p| {
        let start = p.checkpoint();
        operand(p)?;
        while is_infix(p, 0)
            && let Some(level) = (loosest..=POWER).find(|&level| LEVELS[level].contains(&p.text()))
        {
            p.sink_chain()?;
            p.bump();
            // `^` alone groups to the right.
            let right = operators(p, POWER.min(level + 1));
            p.wrap(start, Infix);
            right?;
        }
        Ok(())
    })
}

/// Whether the token `ahead`, which follows a term, is an infix operator.
pub(super) fn is_infix(p: &Parser, ahead: usize) -> bool {
    matches!(p.kind(ahead), Minus | InfixOperator | DoubleDot)
        || matches!(p.text_at(ahead), "union" | "intersection")
}

/// Whether the token `ahead`, which follows a term, compares it.
pub(super) fn is_comparator(p: &Parser, ahead: usize) -> bool {
    p.kind(ahead).is_comparator() || matches!(p.text_at(ahead), "in" | "subset")
}

/// `set` starts an aggregate only before what could not follow a variable of that name.
fn at_set_aggregate(p: &Parser) -> bool {
    let starts_term = p.kind(1).is_word()
        || matches!(
            p.kind(1),
            Integer | Unsigned | Float | String | LeftBracket | LeftBrace | Dollar
        );
    p.text() == "set"
        && starts_term
        && !is_infix(p, 1)
        && !is_comparator(p, 1)
        && !super::time::at_test(p, 1)
}

fn operand(p: &mut Parser) -> Parsed {
    if let Some(length @ 2..) = p.callee(0) {
        return p.node(Call, |p| {
            p.bump_as(Identifier, length);
            arguments(p)
        });
    }
    let called = p.kind(1) == LeftParen;
    let (kind, rest): (SyntaxKind, fn(&mut Parser) -> Parsed) = match p.kind(0) {
        Integer | Unsigned | Float | Address | String | NilWord => (Constant, nothing),
        Underscore => (Wildcard, nothing),
        Identifier if at_set_aggregate(p) => (Aggregate, |p| {
            term(p)?;
            p.expect(Colon, &[":"])?;
            rows(p)
        }),
        Identifier if called && !p.token(1).starts_line => (Call, arguments),
        Identifier if !p.at_query_mark() || !p.token(0).starts_line => (Variable, nothing),
        Minus | PrefixOperator => (Prefix, |p| operators(p, POWER)),
        LeftBracket => return p.node(Record, |p| list(p, LeftBracket, term)),
        LeftBrace => return p.node(Set, |p| list(p, LeftBrace, term)),
        LeftParen => (Parenthesized, |p| term(p).and_then(|()| p.expect(RightParen, &[")"]))),
        Dollar if p.kind(1).is_word() => (Construct, construct),
        // `$ land (x)` applies an operator to the legacy counter.
        Dollar if p.is_any_word(1) && p.touches_next(0) => (Construct, construct),
        Dollar => (Counter, nothing),
        At if p.kind(1) == At => (UserAggregate, user_aggregate),
        At => (UserCall, |p| name(p).and_then(|()| arguments(p))),
        AsWord if called => (Cast, |p| pair(p, type_name)),
        CounterWord if called => (Counter, |p| {
            p.bump();
            p.expect(RightParen, &[")"])
        }),
        FunctorWord if called => (Call, arguments),
        AggregatorWord if called && scan_parentheses(p, 1).has_comma => (Call, arguments),
        AggregatorWord if !ends_term(p.kind(1)) => (Aggregate, aggregate),
        _ if !p.at(Identifier) && p.kind(0).is_word() => {
            return p.fail(p.token(0).range, Problem::ReservedWord);
        }
        _ => return p.unexpected(Expected::Term),
    };
    p.node(kind, |p| p.bump_checked().and_then(|()| rest(p)))
}

fn ends_term(kind: SyntaxKind) -> bool {
    kind.nesting() < 0 || kind.is_comparator() || matches!(kind, Comma | Dot | InfixOperator | End)
}

fn nothing(_: &mut Parser) -> Parsed {
    Ok(())
}

/// What follows `$`: `name(arguments)`.
fn construct(p: &mut Parser) -> Parsed {
    let range = p.previous().range.cover(p.token(0).range);
    constructor_name(p, qualified_name)?;
    if !p.at(LeftParen) {
        return p.fail(range, Problem::BareConstructor);
    }
    arguments(p)
}

fn arguments(p: &mut Parser) -> Parsed {
    list(p, LeftParen, term)
}

/// `(term, second)`
pub(super) fn pair(p: &mut Parser, second: fn(&mut Parser) -> Parsed) -> Parsed {
    p.expect(LeftParen, &["("])?;
    term(p)?;
    p.expect(Comma, &[","])?;
    second(p)?;
    p.expect(RightParen, &[")"])
}

/// What follows `sum` and the like: `value : rows`.
fn aggregate(p: &mut Parser) -> Parsed {
    values(p)?;
    rows(p)
}

/// What follows the first `@`: `@name value : initial, rows`.
fn user_aggregate(p: &mut Parser) -> Parsed {
    p.bump();
    name(p)?;
    values(p)?;
    term(p)?;
    p.expect(Comma, &[","])?;
    rows(p)
}

fn values(p: &mut Parser) -> Parsed {
    if !matches!(p.kind(0), Colon | LeftBrace) {
        separated(p, Comma, term)?;
    }
    p.expect(Colon, &[":"])
}

fn rows(p: &mut Parser) -> Parsed {
    // An aggregate takes about twice the stack of any other level, in every pass.
    p.nested(|p| {
        if !p.eat(LeftBrace) {
            return p.nested(atom);
        }
        body(p)?;
        p.expect(RightBrace, &[",", "}"])
    })
}
