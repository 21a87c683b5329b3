//! The grammar, by recursive descent: statements here, and their parts in the submodules.
//!
//! A function reads one construct or stops at its first mistake. [`statement`] then puts the rest
//! into an `Error` node, so a statement without such a child has all its parts.

mod clauses;
mod declarations;
mod formulas;
mod terms;
mod time;

pub(crate) use self::formulas::lone_formula;
use crate::SyntaxKind::{self, *};
use crate::parser::{Parsed, Parser};
use crate::{Expected, Problem};

pub(crate) fn program(p: &mut Parser) {
    while !p.at(End) {
        statement(p, false);
    }
}

pub(crate) fn lone_query(p: &mut Parser) {
    p.has_functions = true;
    p.node(Query, |p| {
        if p.at_query_mark() {
            p.bump_as(QueryMark, 2);
        }
        let parsed = clauses::body(p).and_then(|()| {
            let expected: &[&str] = if p.eat(Dot) { &[] } else { &[","] };
            if p.at(End) { Ok(()) } else { p.unexpected(Expected::OneOf(expected)) }
        });
        if parsed.is_err() {
            p.node(Error, |p| {
                while !p.at(End) {
                    p.bump();
                }
            });
        }
    });
}

fn statement(p: &mut Parser, in_component: bool) {
    let start = p.checkpoint();
    let outer = p.statement;
    p.statement = p.position();
    let mut kind = Error;
    if annotations(p).and_then(|()| item(p, &mut kind, in_component)).is_err() {
        p.node(Error, |p| p.skip_statement(in_component));
    }
    p.wrap(start, kind);
    p.statement = outer;
}

/// Reads a statement, and sets `kind` as soon as that is known.
fn item(p: &mut Parser, kind: &mut SyntaxKind, in_component: bool) -> Parsed {
    if p.at(Dot) && p.touches_next(0) && p.kind(1).is_word() {
        *kind = UnknownDirective;
        p.bump_as(DirectiveWord, 2);
        p.skip_statement(in_component);
        return Ok(());
    }
    if p.at(DirectiveWord) {
        return declarations::directive(p, kind, in_component);
    }
    if p.at_query_mark() {
        *kind = Query;
        return clauses::query(p);
    }
    if p.kind(0).is_word() || clauses::at_membership(p) {
        *kind = Clause;
        return clauses::clause(p, kind);
    }
    let after_annotations = p.position() > p.statement;
    if after_annotations && (p.at(End) || in_component && p.at(RightBrace)) {
        return Ok(());
    }
    p.unexpected(Expected::Statement)
}

/// `@[name tokens]` or `@![name tokens]`, any number of times.
fn annotations(p: &mut Parser) -> Parsed {
    while matches!(p.kind(0), At | AtBang) && p.kind(1) == LeftBracket {
        p.node(Annotation, |p| {
            p.bump();
            if !p.kind(1).is_word() {
                p.bump();
                return p.unexpected(Expected::Name);
            }
            token_tree(p)
        })?;
    }
    Ok(())
}

fn token_tree(p: &mut Parser) -> Parsed {
    let (close, shown): (_, &[&str]) = match p.kind(0) {
        LeftParen => (RightParen, &[")"]),
        LeftBracket => (RightBracket, &["]"]),
        LeftBrace => (RightBrace, &["}"]),
        _ => return p.bump_checked(),
    };
    p.bump();
    while p.kind(0).nesting() >= 0 && !(UnclosedString..=End).contains(&p.kind(0)) {
        p.nested(token_tree)?;
    }
    p.expect(close, shown)
}

fn identifier(p: &mut Parser, expected: Expected) -> Parsed {
    if !p.at(Identifier) && p.kind(0).is_word() {
        return p.fail(p.token(0).range, Problem::ReservedWord);
    }
    p.require(Identifier, expected)
}

fn name(p: &mut Parser) -> Parsed {
    p.node(Name, |p| identifier(p, Expected::Name))
}

/// No reserved word has a meaning of its own where a constructor is named, so any word will do.
fn constructor_name(p: &mut Parser, plain: fn(&mut Parser) -> Parsed) -> Parsed {
    if p.at(Identifier) || !p.is_any_word(0) {
        return plain(p);
    }
    p.node(Name, |p| p.bump_as(Identifier, 1));
    Ok(())
}

fn qualified_name(p: &mut Parser) -> Parsed {
    path(p, Expected::Name)
}

fn type_name(p: &mut Parser) -> Parsed {
    if !p.at(LeftBrace) {
        return path(p, Expected::Type);
    }
    p.node(Name, set_type)
}

/// `{T}`, whose tokens make one name.
fn set_type(p: &mut Parser) -> Parsed {
    p.bump();
    if p.at(LeftBrace) { p.nested(set_type) } else { identifier(p, Expected::Type) }?;
    p.expect(RightBrace, &["}"])
}

fn path(p: &mut Parser, expected: Expected) -> Parsed {
    p.node(Name, |p| {
        identifier(p, expected)?;
        // In `.output p.` the dot is a slip, and the next line is not the rest of the name.
        while p.at(Dot) && p.kind(1) == Identifier && !p.token(1).starts_line {
            p.bump();
            p.bump();
        }
        Ok(())
    })
}

/// One `element` or more, with `separator` between them.
fn separated(p: &mut Parser, separator: SyntaxKind, element: fn(&mut Parser) -> Parsed) -> Parsed {
    element(p)?;
    while p.eat(separator) {
        element(p)?;
    }
    Ok(())
}

/// Brackets of the kind `open` around any number of `element`s, with commas between them.
fn list(p: &mut Parser, open: SyntaxKind, element: fn(&mut Parser) -> Parsed) -> Parsed {
    let (close, opening, closing): (_, &[&str], &[&str]) = match open {
        LeftBracket => (RightBracket, &["["], &[",", "]"]),
        LeftBrace => (RightBrace, &["{"], &[",", "}"]),
        Less => (Greater, &["<"], &[",", ">"]),
        _ => (RightParen, &["("], &[",", ")"]),
    };
    p.expect(open, opening)?;
    if open == LeftBrace {
        annotations(p)?;
    }
    if !p.at(close) {
        separated(p, Comma, element)?;
    }
    p.expect(close, closing)
}

/// What stands between a `(` and its partner.
struct Parentheses {
    /// Whether it has a comma that is in no inner bracket.
    has_comma: bool,
    /// The kind of the token after the `)`.
    next: SyntaxKind,
    /// Whether that token is an operator or a comparator.
    continues_term: bool,
}

/// Looks ahead from the `(` that is `start` tokens away, no further than its statement.
fn scan_parentheses(p: &Parser, start: usize) -> Parentheses {
    let (mut ahead, mut open, mut has_comma) = (start, 0, false);
    loop {
        let kind = p.kind(ahead);
        open += kind.nesting();
        has_comma |= open == 1 && kind == Comma;
        ahead += 1;
        let ends_clause = kind == Dot && p.token(ahead).starts_line;
        if ends_clause || matches!(kind, If | DirectiveWord | End) {
            return Parentheses { has_comma, next: End, continues_term: false };
        } else if open <= 0 {
            let next = p.kind(ahead);
            let continues_term = terms::is_comparator(p, ahead)
                || terms::is_infix(p, ahead)
                || time::at_test(p, ahead);
            return Parentheses { has_comma, next, continues_term };
        }
    }
}
