//! Facts, rules and queries, down to their literals.

use rowan::TextRange;

use super::terms::{is_comparator, pair, term};
use super::{annotations, list, qualified_name, scan_parentheses, separated, time};
use crate::SyntaxKind::{self, *};
use crate::parser::{Parsed, Parser};
use crate::{Expected, Problem};

/// `head.`, `head, head :- body.` or `atom <= atom :- body.`, the last two with an optional plan.
pub(super) fn clause(p: &mut Parser, kind: &mut SyntaxKind) -> Parsed {
    head(p)?;
    if p.eat(LessOrEqual) {
        *kind = Subsumption;
        atom(p)?;
    } else if p.eat(Comma) {
        separated(p, Comma, |p| annotations(p).and_then(|()| head(p)))?;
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

/// `relation(x)`, `function(x) = y` or `y in function(x)`.
fn head(p: &mut Parser) -> Parsed {
    let is_equation = p.callee(0).is_some_and(|length| scan_parentheses(p, length).next == Equal);
    if is_equation || at_membership(p) { comparison(p) } else { atom(p) }
}

/// Whether the head that starts here has `in function(` after a term.
pub(super) fn at_membership(p: &Parser) -> bool {
    let (mut ahead, mut open) = (0, 0);
    loop {
        let kind = p.kind(ahead);
        open += kind.nesting();
        let is_next_line = open == 0 && ahead > 0 && p.token(ahead).starts_line && kind.is_word();
        if matches!(kind, Dot | If | DirectiveWord | End) || open < 0 || open == 0 && kind == Comma
        {
            return false;
        }
        if open == 0 && ahead > 0 && p.text_at(ahead) == "in" && p.kind(ahead + 1) == Identifier {
            return p.callee(ahead + 1).is_some();
        } else if is_next_line {
            return false;
        }
        ahead += 1;
    }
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

/// `atom.` or `atom :- body.`
pub(super) fn unknown(p: &mut Parser) -> Parsed {
    atom(p)?;
    if !p.eat(If) {
        return final_dot(p, &[".", ":-"]);
    }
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

pub(super) fn final_dot(p: &mut Parser, expected: &'static [&'static str]) -> Parsed {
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

pub(super) fn literal(p: &mut Parser) -> Parsed {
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
        LeftParen if !scan_parentheses(p, 0).continues_term => p.node(Disjunction, |p| {
            p.bump();
            alternatives(p)?;
            p.expect(RightParen, &[",", ")"])
        }),
        _ if at_atom(p) => atom(p),
        Dot | Comma | Semicolon | RightParen | RightBrace | DirectiveWord | End => {
            p.unexpected(Expected::Literal)
        }
        // Other dialects negate with this word, which would otherwise pass for a variable.
        Identifier
            if p.text() == "not"
                && p.kind(1) == Identifier
                && !is_comparator(p, 1)
                && !time::at_test(p, 1) =>
        {
            p.unexpected(Expected::Literal)
        }
        _ => comparison(p),
    }
}

fn comparison(p: &mut Parser) -> Parsed {
    let (start, mut kind) = (p.checkpoint(), Comparison);
    let parsed = term(p).and_then(|()| {
        if time::at_test(p, 0) {
            kind = IntervalTest;
            time::test(p)?;
        } else if is_comparator(p, 0) {
            p.bump();
        } else {
            return p.unexpected(Expected::Comparator);
        }
        term(p)
    });
    p.wrap(start, kind);
    parsed
}

/// A call that no operator follows is read as an atom even if its name is reserved, since that
/// is the mistake to report.
fn at_atom(p: &Parser) -> bool {
    match (p.kind(0), p.kind(1)) {
        (Identifier, Dot) => p.callee(0).is_none_or(|at| !scan_parentheses(p, at).continues_term),
        (_, LeftParen) if p.kind(0).is_word() => {
            let call = scan_parentheses(p, 1);
            !call.continues_term && (call.next != Colon || p.at(Identifier))
        }
        _ => false,
    }
}

pub(super) fn atom(p: &mut Parser) -> Parsed {
    p.node(Atom, |p| {
        qualified_name(p)?;
        list(p, LeftParen, term)
    })
}
