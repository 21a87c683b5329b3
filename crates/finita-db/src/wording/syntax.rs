//! Words for the parser's findings.

use finita_ir::unknown_variant;
use finita_syntax::{Expected, NESTING_LIMIT, Problem, SyntaxKind};

use super::{Wording, either};
use crate::Code;
use crate::diagnostic::Draft;

impl Wording<'_> {
    pub(crate) fn syntax(&self, problem: &Problem) -> Draft {
        let (new, text) =
            (|code, message: &str| Draft::new(code, self.span, message), self.quote(self.span));
        match problem {
            Problem::Unexpected { expected, found } => self.unexpected(*expected, *found),
            Problem::MissingDot => {
                new(Code::MissingDot, "missing `.` at the end of this clause").here("add `.` here")
            }
            Problem::ReservedWord => new(Code::ReservedWord, &format!("{text} is a reserved word"))
                .note("a relation, column, type or variable needs another name"),
            Problem::BareConstructor => new(Code::Syntax, &format!("{text} needs parentheses"))
                .note("a constructor without fields is written as in `$Leaf()`"),
            Problem::UnclosedString => {
                new(Code::Unclosed, "this string has no closing `\"` on its line")
            }
            Problem::UnclosedComment => new(Code::Unclosed, "this comment has no closing `*/`"),
            Problem::UnknownEscape => new(Code::BadLiteral, &format!("unknown escape {text}"))
                .note(r"a backslash, also one in a regular expression, is written `\\`"),
            Problem::AddressOutOfRange => {
                new(Code::BadLiteral, &format!("{text} is not an IP address"))
                    .note("each of its four parts must be at most 255")
            }
            Problem::TooDeep => new(
                Code::TooLarge,
                &format!("this is nested more than {NESTING_LIMIT} levels deep"),
            )
            .note("each operator of a chain is a level; name a part with `=` to start afresh"),
            Problem::TooLong => new(Code::TooLarge, "a program must be shorter than 4 GiB")
                .note("facts can be loaded from a file with `.input`"),
            other => unknown_variant(other),
        }
    }

    fn unexpected(&self, expected: Expected, found: SyntaxKind) -> Draft {
        let wanted = match expected {
            Expected::OneOf([]) => "the end of the query",
            Expected::OneOf(tokens) => &either(tokens.iter().map(|token| format!("`{token}`"))),
            Expected::Statement => "a fact, rule, query or directive",
            Expected::Name => "a name",
            Expected::Type => "a type",
            Expected::Term => "a term",
            Expected::Literal => "an atom or a constraint",
            Expected::Formula => "a formula",
            Expected::Comparator => "a comparison such as `=`",
            Expected::Integer => "an integer",
            Expected::String => "a string",
            Expected::Column => "a column's name or position",
            Expected::Value => "a string, a name or an integer",
            other => unknown_variant(&other),
        };
        let message = match found {
            SyntaxKind::End => format!("expected {wanted} after this"),
            _ => format!("expected {wanted}, found {}", self.quote(self.span)),
        };
        let advice = match (self.texts.slice(self.span), expected) {
            ("%" | "-", Expected::Statement) => Some("a comment starts with `//`"),
            ("'" | "“" | "‘", _) => {
                Some("a symbol is written in double quotes, as in \"text\"")
            }
            ("\\" | "~", _) | ("not", Expected::Literal) => {
                Some("negation is written `!`, and inequality `!=`")
            }
            ("." | ":-", Expected::OneOf(["("])) => {
                Some("an atom without arguments is written as in `done()`")
            }
            ("," | ";", Expected::OneOf(["&", ..])) => {
                Some("in a formula, `&` is and, and `|` is or")
            }
            (".", Expected::Statement) => Some("only a fact, rule or query ends with `.`"),
            ("=" | "<" | ">", Expected::Term) => {
                Some("the comparisons are `=`, `!=`, `<`, `<=`, `>` and `>=`")
            }
            ("contains" | "during" | "necessarily", Expected::Comparator) => {
                Some("intervals are tested as in `a..b within c..d`, with `surely` or `possibly`")
            }
            (":-", _) => Some("if a new rule starts here, the one before it must end with `.`"),
            _ => None,
        };
        advice.into_iter().fold(Draft::new(Code::Syntax, self.span, message), Draft::note)
    }
}
