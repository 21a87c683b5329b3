//! Facts, rules and queries, down to their literals.

use rowan::TextRange;

use super::terms::{pair, term};
use super::{annotations, list, qualified_name, scan_parentheses, separated};
use crate::SyntaxKind::{self, *};
use crate::parser::{Parsed, Parser};
use crate::{Expected, Problem};

/// `head.`, `head, head :- body.` or `atom <= atom :- body.`, the last two with an optional plan.
pub(super) fn clause(p: &mut Parser, kind: &mut SyntaxKind) -> Parsed {
    atom(p)?;
    if p.eat(LessOrEqual) {
        *kind = Subsumption;
        atom(p)?;
    } else if p.eat(Comma) {
        separated(p, Comma, |p| annotations(p).and_then(|()| atom(p)))?;
    } else if !p.at(If) {
        return final_dot(p, &[".", ":-"]);
    }
    p.expect(If, &[":-"])?;
    annotations(p)?;
    body(p)?;
    final_dot(p, &[",", "."])?;
    if p.text() == ".plan" {
        p.node(Plan, |p| {
            p.bump();
            separated(p, Comma, plan_order)
        })?;
    }
    Ok(())
}

pub(super) fn query(p: &mut Parser) -> Parsed {
    p.bump_as(QueryMark, 2);
    body(p)?;
    final_dot(p, &[",", "."])
}

/// `source(x) :- body.`
pub(super) fn view(p: &mut Parser) -> Parsed {
    atom(p)?;
    p.expect(If, &[":-"])?;
    body(p)?;
    final_dot(p, &[",", "."])
}

/// `premise -> conclusion.`
pub(super) fn implication(p: &mut Parser) -> Parsed {
    body(p)?;
    p.expect(Arrow, &[",", "->"])?;
    body(p)?;
    final_dot(p, &[",", "."])
}

fn final_dot(p: &mut Parser, expected: &'static [&'static str]) -> Parsed {
    if !p.at(Dot) && p.lacks_only_dot() {
        p.report(TextRange::empty(p.previous().range.end()), Problem::MissingDot);
        return Ok(());
    }
    p.expect(Dot, expected)
}

/// `version: (atom, atom, ...)`
fn plan_order(p: &mut Parser) -> Parsed {
    p.node(PlanOrder, |p| {
        p.require(Integer, Expected::Integer)?;
        p.expect(Colon, &[":"])?;
        list(p, LeftParen, |p| p.require(Integer, Expected::Integer))
    })
}

pub(super) fn body(p: &mut Parser) -> Parsed {
    p.node(Disjunction, alternatives)
}

fn alternatives(p: &mut Parser) -> Parsed {
    p.nested(|p| separated(p, Semicolon, |p| p.node(Conjunction, |p| separated(p, Comma, literal))))
}

fn literal(p: &mut Parser) -> Parsed {
    match p.kind(0) {
        Bang => p.node(Negation, |p| {
            p.bump();
            p.nested(literal)
        }),
        TruthWord => p.node(Truth, Parser::bump_checked),
        TextTestWord => p.node(TextTest, |p| {
            p.bump();
            pair(p, term)
        }),
        LeftParen if !continues_term(scan_parentheses(p, 0).next) => p.node(Disjunction, |p| {
            p.bump();
            alternatives(p)?;
            p.expect(RightParen, &[",", ")"])
        }),
        _ if at_atom(p) => atom(p),
        Dot | Comma | Semicolon | RightParen | RightBrace | DirectiveWord | End => {
            p.unexpected(Expected::Literal)
        }
        // Other dialects negate with this word, which would otherwise pass for a variable.
        Identifier if p.text() == "not" && p.kind(1) == Identifier => {
            p.unexpected(Expected::Literal)
        }
        _ => p.node(Comparison, |p| {
            term(p)?;
            if !p.kind(0).is_comparator() {
                return p.unexpected(Expected::Comparator);
            }
            p.bump();
            term(p)
        }),
    }
}

/// A call that no operator follows is read as an atom even if its name is reserved, since that
/// is the mistake to report.
fn at_atom(p: &Parser) -> bool {
    match (p.kind(0), p.kind(1)) {
        (Identifier, Dot) => true,
        (_, LeftParen) if p.kind(0).is_word() => {
            let next = scan_parentheses(p, 1).next;
            !continues_term(next) && (next != Colon || p.at(Identifier))
        }
        _ => false,
    }
}

fn continues_term(kind: SyntaxKind) -> bool {
    kind.is_comparator() || matches!(kind, Minus | InfixOperator)
}

pub(super) fn atom(p: &mut Parser) -> Parsed {
    p.node(Atom, |p| {
        qualified_name(p)?;
        list(p, LeftParen, term)
    })
}
