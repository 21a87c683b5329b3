//! The statements that start with a dotted word.

use super::clauses::{implication, view};
use super::terms::term;
use super::{
    annotations, constructor_name, list, name, qualified_name, separated, statement, time,
    type_name,
};
use crate::Expected;
use crate::SyntaxKind::{self, *};
use crate::parser::{Parsed, Parser};

pub(super) fn directive(p: &mut Parser, kind: &mut SyntaxKind, in_component: bool) -> Parsed {
    let (found, rest): (_, fn(&mut Parser) -> Parsed) = match p.text() {
        ".decl" => (RelationDecl, relation),
        ".function" => (FunctionDecl, function),
        ".type" => (TypeDecl, type_definition),
        ".number_type" | ".symbol_type" => (TypeDecl, name),
        ".input" | ".output" | ".printsize" | ".limitsize" => (Directive, transfer),
        ".source" => (Source, |p| super::name(p).and_then(|()| string(p))),
        ".infinite" => (Infinite, |p| separated(p, Comma, qualified_name)),
        ".fc" => (FinitenessConstraint, dependency),
        ".fd" => (FunctionalDependency, dependency),
        ".view" => (View, view),
        ".tgd" | ".egd" => (Dependency, implication),
        ".time" => (TimeDecl, time::definition),
        ".valid" | ".recorded" | ".key" => (TimeColumns, time::columns),
        ".constraint" => (IntegrityConstraint, time::constraint),
        ".theory" => (Theory, super::formulas::theory),
        ".unknown" => (Unknown, super::clauses::unknown),
        ".functor" => (FunctorDecl, functor),
        ".lattice" => (LatticeDecl, lattice),
        ".comp" => (Component, component),
        ".init" => (Init, init),
        ".override" if in_component => (Override, name),
        ".pragma" => (Pragma, pragma),
        ".include" => (Include, string),
        ".once" => (Once, |_| Ok(())),
        ".plan" | ".override" => return p.unexpected(Expected::Statement),
        _ => {
            *kind = UnknownDirective;
            p.skip_directive();
            return Ok(());
        }
    };
    *kind = found;
    p.bump();
    rest(p)
}

/// `a, b(x: number) btree choice-domain x` or `d = debug_delta(a)`
fn relation(p: &mut Parser) -> Parsed {
    separated(p, Comma, qualified_name)?;
    if p.at(Equal) && p.kind(1) == DebugDeltaWord {
        p.bump();
        p.node(DebugDelta, |p| {
            p.bump();
            p.expect(LeftParen, &["("])?;
            qualified_name(p)?;
            p.expect(RightParen, &[")"])
        })?;
    } else {
        list(p, LeftParen, field)?;
    }
    while p.at(QualifierWord) && p.kind(1) != LeftParen {
        p.node(Qualifier, Parser::bump);
    }
    if p.at(ChoiceDomainWord) {
        p.node(ChoiceDomain, |p| {
            p.bump();
            separated(p, Comma, |p| {
                p.node(
                    ChoiceKey,
                    |p| if p.at(LeftParen) { list(p, LeftParen, name) } else { name(p) },
                )
            })
        })?;
    }
    Ok(())
}

/// `f(x: number): symbol`
fn function(p: &mut Parser) -> Parsed {
    qualified_name(p)?;
    list(p, LeftParen, field)?;
    p.expect(Colon, &[":"])?;
    type_name(p)
}

/// `name: type`, with `<>` after a lattice.
pub(super) fn field(p: &mut Parser) -> Parsed {
    p.node(Field, |p| {
        annotations(p)?;
        name(p)?;
        p.expect(Colon, &[":"])?;
        type_name(p)?;
        if p.eat(Less) { p.expect(Greater, &[">"]) } else { Ok(()) }
    })
}

fn type_definition(p: &mut Parser) -> Parsed {
    qualified_name(p)?;
    if p.eat(SubtypeOf) {
        p.node(SubtypeDef, type_name)
    } else if p.eat(Equal) {
        match p.kind(0) {
            LeftBracket => p.node(RecordDef, |p| list(p, LeftBracket, field)),
            LeftBrace => p.node(UnionDef, type_name),
            _ if p.at(At) || p.kind(name_length(p)) == LeftBrace => {
                p.node(AlgebraicDef, |p| separated(p, Pipe, branch))
            }
            _ => p.node(UnionDef, |p| separated(p, Pipe, type_name)),
        }
    } else if p.token(0).starts_line
        || matches!((p.kind(0), p.kind(1)), (DirectiveWord | RightBrace, _) | (_, LeftParen))
    {
        Ok(())
    } else {
        p.unexpected(Expected::OneOf(&["=", "<:"]))
    }
}

/// How many tokens the qualified name that starts here has.
fn name_length(p: &Parser) -> usize {
    (1..).step_by(2).find(|&ahead| p.kind(ahead) != Dot).expect("the text ends")
}

fn branch(p: &mut Parser) -> Parsed {
    p.node(Branch, |p| {
        annotations(p)?;
        constructor_name(p, qualified_name)?;
        list(p, LeftBrace, field)
    })
}

/// `a, b(key=value, ...)`
fn transfer(p: &mut Parser) -> Parsed {
    separated(p, Comma, qualified_name)?;
    if p.at(LeftParen) { list(p, LeftParen, parameter) } else { Ok(()) }
}

fn parameter(p: &mut Parser) -> Parsed {
    p.node(Parameter, |p| {
        name(p)?;
        p.expect(Equal, &["="])?;
        match p.kind(0) {
            String | Identifier | Integer | TruthWord => p.bump_checked(),
            _ => p.unexpected(Expected::Value),
        }
    })
}

/// `relation: a, 2 -> 3, d`
fn dependency(p: &mut Parser) -> Parsed {
    qualified_name(p)?;
    // In `p:->1` the lexer sees `:-` and `>`.
    if p.at(If) && p.kind(1) == Greater && p.touches_next(0) {
        p.node(Columns, |_| ());
        p.bump_as(Arrow, 2);
    } else {
        p.expect(Colon, &[":"])?;
        p.node(Columns, |p| if p.at(Arrow) { Ok(()) } else { separated(p, Comma, column) })?;
        p.expect(Arrow, &[",", "->"])?;
    }
    p.node(Columns, |p| separated(p, Comma, column))
}

pub(super) fn column(p: &mut Parser) -> Parsed {
    if p.at(Integer) || p.at(Identifier) && p.kind(1) != LeftParen {
        return p.node(Column, Parser::bump_checked);
    }
    p.unexpected(Expected::Column)
}

/// `f(x: number, symbol): number stateful`
fn functor(p: &mut Parser) -> Parsed {
    name(p)?;
    list(p, LeftParen, |p| {
        annotations(p)?;
        if p.kind(1) == Colon { field(p) } else { type_name(p) }
    })?;
    p.expect(Colon, &[":"])?;
    type_name(p)?;
    p.eat(StatefulWord);
    Ok(())
}

/// `T<> { Lub -> @lub(_, _), ... }`
fn lattice(p: &mut Parser) -> Parsed {
    qualified_name(p)?;
    p.expect(Less, &["<"])?;
    p.expect(Greater, &[">"])?;
    list(p, LeftBrace, |p| {
        p.node(LatticeOperator, |p| {
            name(p)?;
            p.expect(Arrow, &["->"])?;
            term(p)
        })
    })
}

/// `C<T> : Base<T>, Other { statements }`
fn component(p: &mut Parser) -> Parsed {
    component_type(p)?;
    while p.eat(Colon) || p.eat(Comma) {
        component_type(p)?;
    }
    p.nested(|p| {
        p.expect(LeftBrace, &["{"])?;
        while !matches!(p.kind(0), RightBrace | End) {
            statement(p, true);
        }
        p.expect(RightBrace, &["}"])
    })
}

fn component_type(p: &mut Parser) -> Parsed {
    p.node(ComponentType, |p| {
        name(p)?;
        if p.at(Less) { list(p, Less, name) } else { Ok(()) }
    })
}

fn init(p: &mut Parser) -> Parsed {
    name(p)?;
    p.expect(Equal, &["="])?;
    component_type(p)
}

fn pragma(p: &mut Parser) -> Parsed {
    string(p)?;
    if p.at(String) { string(p) } else { Ok(()) }
}

fn string(p: &mut Parser) -> Parsed {
    p.require(String, Expected::String)
}
