//! What the parser can find wrong.

use rowan::TextRange;

use crate::SyntaxKind;

/// A mistake and its place.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The text that is wrong; empty where something is missing.
    pub range: TextRange,
    /// What is wrong.
    pub problem: Problem,
}

/// A kind of mistake.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Problem {
    /// The grammar does not allow this token here.
    Unexpected {
        /// What it allows.
        expected: Expected,
        /// The token's kind; [`SyntaxKind::End`] if the statement or the text stops short.
        found: SyntaxKind,
    },
    /// A clause is complete but for its final `.`.
    MissingDot,
    /// A reserved word stands where a name should.
    ReservedWord,
    /// A constructor has no parentheses.
    BareConstructor,
    /// A string does not end on its line.
    UnclosedString,
    /// A `/*` has no `*/`.
    UnclosedComment,
    /// A backslash in a string is followed by a character that it cannot escape.
    UnknownEscape,
    /// A part of an IP address is above 255.
    AddressOutOfRange,
    /// A statement nests deeper than [`NESTING_LIMIT`](crate::NESTING_LIMIT).
    TooDeep,
    /// The text has 4 GiB or more. This is the one case in which the tree is empty.
    TooLong,
}

/// What the grammar allows at some point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Expected {
    /// One of these pieces of punctuation.
    OneOf(&'static [&'static str]),
    /// A fact, rule, query or directive.
    Statement,
    /// An identifier.
    Name,
    /// The name of a type.
    Type,
    /// An argument.
    Term,
    /// An atom or a constraint.
    Literal,
    /// An atom, a comparison, or what else starts a formula.
    Formula,
    /// `=`, `<` and the like.
    Comparator,
    /// An integer.
    Integer,
    /// A quoted string.
    String,
    /// A column's name or position.
    Column,
    /// The value of an option.
    Value,
}
