//! Theories and their formulas.

use super::clauses::literal;
use super::declarations::field;
use super::terms::{is_comparator, is_infix, term};
use super::{list, name, qualified_name, scan_parentheses, separated};
use crate::SyntaxKind::{self, *};
use crate::parser::{Parsed, Parser};
use crate::{Expected, Problem};

/// The connectives, from loosest to tightest. The arrows group to the right.
const LEVELS: [SyntaxKind; 4] = [BothWays, Arrow, Pipe, Ampersand];

pub(crate) fn lone_formula(p: &mut Parser) {
    p.node(Axiom, |p| {
        let parsed = formula(p).and_then(|()| {
            p.eat(Dot);
            if p.at(End) { Ok(()) } else { p.unexpected(Expected::OneOf(&["&", "|", "->", "<->"])) }
        });
        if parsed.is_err() {
            skip(p, |_| false);
        }
    });
}

/// `minimal a(x: number), b(y: symbol) varying c, d { formulas }`
pub(super) fn theory(p: &mut Parser) -> Parsed {
    let result = header(p);
    // After a wrong header the formulas are still read as such, so that they bring no more errors.
    if result.is_err() {
        let mut ahead = (0..).map(|ahead| p.kind(ahead));
        if ahead.find(|kind| matches!(kind, LeftBrace | Dot | DirectiveWord | End))
            != Some(LeftBrace)
        {
            return result;
        }
        skip(p, |p| p.at(LeftBrace));
    }
    p.bump();
    while !matches!(p.kind(0), RightBrace | DirectiveWord | End) && !p.at_query_mark() {
        p.node(Axiom, axiom);
    }
    p.expect(RightBrace, &["}"])
}

fn header(p: &mut Parser) -> Parsed {
    if !matches!(p.text(), "minimal" | "maximal") {
        return p.unexpected(Expected::OneOf(&["minimal", "maximal"]));
    }
    p.bump();
    separated(p, Comma, |p| {
        p.node(Defined, |p| qualified_name(p).and_then(|()| list(p, LeftParen, field)))
    })?;
    if p.text() == "varying" {
        p.node(Varying, |p| {
            p.bump();
            separated(p, Comma, qualified_name)
        })?;
    }
    if p.at(LeftBrace) { Ok(()) } else { p.unexpected(Expected::OneOf(&[",", "varying", "{"])) }
}

fn axiom(p: &mut Parser) {
    let (outer, start) = (p.statement, p.position());
    p.statement = start;
    let parsed = formula(p).and_then(|()| {
        if p.at(RightBrace) || p.token(0).starts_line && at_quantifier(p) {
            p.report(rowan::TextRange::empty(p.previous().range.end()), Problem::MissingDot);
            return Ok(());
        }
        p.expect(Dot, &["&", "|", "->", "<->", "."])
    });
    if parsed.is_err() {
        skip(p, |p| {
            let read = (start..p.position()).map(|at| p.token_at(at).kind);
            let open = read.filter(|kind| matches!(kind, LeftBrace | RightBrace));
            p.position() > start && p.previous().kind == Dot
                || p.at(DirectiveWord)
                || p.at(RightBrace) && open.map(SyntaxKind::nesting).sum::<isize>() <= 0
        });
    }
    p.statement = outer;
}

fn skip(p: &mut Parser, is_over: impl Fn(&Parser) -> bool) {
    p.node(Error, |p| {
        while !p.at(End) && !is_over(p) {
            p.bump();
        }
    });
}

fn formula(p: &mut Parser) -> Parsed {
    p.nested(|p| connectives(p, 0))
}

/// A formula whose outermost connectives are of level `loosest` or tighter.
fn connectives(p: &mut Parser, loosest: usize) -> Parsed {
    let start = p.checkpoint();
    operand(p)?;
    while let Some(level) = (loosest..LEVELS.len()).find(|&level| p.at(LEVELS[level])) {
        let sign = LEVELS[level];
        p.bump();
        let rest = p.nested(|p| match sign {
            BothWays | Arrow => connectives(p, level),
            _ => loop {
                connectives(p, level + 1)?;
                if !p.eat(sign) {
                    break Ok(());
                }
            },
        });
        p.wrap(start, Connective);
        rest?;
    }
    Ok(())
}

fn operand(p: &mut Parser) -> Parsed {
    match p.kind(0) {
        Bang => p.node(Not, |p| {
            p.bump();
            p.nested(operand)
        }),
        _ if at_quantifier(p) => p.node(Quantified, |p| {
            p.bump();
            separated(p, Comma, name)?;
            if !at_quantifier(p) {
                p.expect(Colon, &[",", ":"])?;
            }
            formula(p)
        }),
        LeftBracket if matches!(p.text_at(1), "lfp" | "gfp") && p.kind(2) == Identifier => {
            p.node(Fixpoint, fixpoint)
        }
        LeftParen if !scan_parentheses(p, 0).continues_term => p.node(Group, |p| {
            p.bump();
            formula(p)?;
            p.expect(RightParen, &["&", "|", "->", "<->", ")"])
        }),
        Identifier if at_proposition(p) => p.node(Proposition, name),
        Dot | Comma | Semicolon | Colon | Ampersand | Pipe | Arrow | BothWays | RightParen
        | RightBracket | RightBrace | Stray | DirectiveWord | End => {
            p.unexpected(Expected::Formula)
        }
        _ => p.node(Leaf, literal),
    }
}

/// `forall` and `exists` are keywords only before a name.
fn at_quantifier(p: &Parser) -> bool {
    p.at(QuantifierSign)
        || matches!(p.text(), "forall" | "exists") && p.kind(1).is_word() && !is_comparator(p, 1)
}

fn at_proposition(p: &Parser) -> bool {
    let is_qualified = p.kind(1) == Dot && p.touches_next(1) && p.kind(2) == Identifier;
    let ends = matches!(p.kind(1), Dot | RightParen | RightBracket | RightBrace | End);
    (ends || LEVELS.contains(&p.kind(1))) && !is_qualified && !is_infix(p, 1)
}

/// `[lfp P(x, y): formula](s, t)`
fn fixpoint(p: &mut Parser) -> Parsed {
    p.bump();
    p.bump();
    name(p)?;
    list(p, LeftParen, name)?;
    p.expect(Colon, &[":"])?;
    formula(p)?;
    p.expect(RightBracket, &["&", "|", "->", "<->", "]"])?;
    list(p, LeftParen, term)
}
