//! The kinds of tokens and nodes, with the pattern of each token.

use logos::{Lexer, Logos};

/// Ties rowan's trees to [`SyntaxKind`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Datalog;

/// A node of the tree.
pub type SyntaxNode = rowan::SyntaxNode<Datalog>;
/// A leaf of the tree.
pub type SyntaxToken = rowan::SyntaxToken<Datalog>;

macro_rules! kinds {
    ($($(#[$pattern:meta])* $kind:ident,)*) => {
        /// What a token or a node is. Words that the grammar treats alike share a kind.
        #[derive(Logos, Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        #[allow(missing_docs, reason = "a token's pattern, or a node's type in `ast`, defines it")]
        #[non_exhaustive]
        pub enum SyntaxKind { $($(#[$pattern])* $kind,)* }

        const KINDS: &[SyntaxKind] = &[$(SyntaxKind::$kind,)*];
    };
}

kinds! {
    #[regex(r"([ \t\r\n\x0b\x0c\u{feff}]|\\\r?\n)+")] Whitespace,
    #[token("//", rest_of_line)] #[token("/*", block_comment)] Comment,
    #[token("///", rest_of_line)] #[token("//!", rest_of_line)] DocComment,
    #[token("#", continued_line)] PreprocessorLine,

    #[regex(r"[?a-zA-Z]|[_?a-zA-Z][_?a-zA-Z0-9]+")] Identifier,
    #[regex(r"[0-9]+|0b[01]+|0x[0-9a-fA-F]+")] Integer,
    #[regex(r"([0-9]+|0b[01]+|0x[0-9a-fA-F]+)u")] Unsigned,
    #[regex(r"[0-9]+\.[0-9]+")] Float,
    #[regex(r"[0-9]+\.[0-9]+\.[0-9]+\.[0-9]+")] Address,
    #[token("\"", string)] String,

    #[token("(")] LeftParen,
    #[token(")")] RightParen,
    #[token("[")] LeftBracket,
    #[token("]")] RightBracket,
    #[token("{")] LeftBrace,
    #[token("}")] RightBrace,
    #[token(",")] Comma,
    #[token(";")] Semicolon,
    #[token(".")] Dot,
    #[token(":")] Colon,
    #[token("::")] DoubleColon,
    #[token(":-")] If,
    #[token("<:")] SubtypeOf,
    #[token("->")] #[token("→")] Arrow,
    #[token("<->")] #[token("↔")] BothWays,
    #[token("&")] #[token("∧")] Ampersand,
    #[token("|")] #[token("∨")] Pipe,
    #[token("!")] #[token("¬")] Bang,
    #[token("∀")] #[token("∃")] QuantifierSign,
    #[token("$")] Dollar,
    #[token("@")] At,
    #[token("@!")] AtBang,
    #[token("_")] Underscore,
    #[token("=")] Equal,
    #[token("!=")] #[token("≠")] NotEqual,
    #[token("<")] Less,
    #[token("<=")] LessOrEqual,
    #[token(">")] Greater,
    #[token(">=")] GreaterOrEqual,
    #[token("-")] Minus,
    #[regex(r"[+*/%^]|band|bor|bxor|bshl|bshr|bshru|land|lor|lxor", priority = 20)] InfixOperator,
    #[regex("bnot|lnot", priority = 20)] PrefixOperator,

    #[regex("cat|ord|range|strlen|substr|to_(float|number|string|unsigned)", priority = 20)]
    FunctorWord,
    #[regex("count|max|mean|min|sum", priority = 20)] AggregatorWord,
    #[regex("autoinc|recursive_iteration_cnt", priority = 20)] CounterWord,
    #[regex("match|contains", priority = 20)] TextTestWord,
    #[regex("true|false", priority = 20)] TruthWord,
    #[regex("input|output|printsize|overridable|eqrel|brie|btree|btree_delete", priority = 20)]
    #[regex("(no_)?(inline|magic)", priority = 20)]
    QualifierWord,
    #[token("as")] AsWord,
    #[token("nil")] NilWord,
    #[token("stateful")] StatefulWord,
    #[token("debug_delta")] DebugDeltaWord,
    #[token("choice-domain")] ChoiceDomainWord,

    // Tokens that depend on their surroundings, and those that are mistakes.
    DirectiveWord, DoubleDot, QueryMark, UnclosedString, UnclosedComment, Stray, End,

    File, Error, Name, Annotation,
    RelationDecl, FunctionDecl, Field, Qualifier, ChoiceDomain, ChoiceKey, DebugDelta,
    TypeDecl, SubtypeDef, UnionDef, RecordDef, AlgebraicDef, Branch,
    LatticeDecl, LatticeOperator, FunctorDecl, Component, ComponentType, Init, Override,
    Pragma, Include, Once, Directive, Parameter, Source, UnknownDirective,
    Infinite, FinitenessConstraint, FunctionalDependency, Columns, Column, View, Dependency,
    TimeDecl, TimeField, TimeColumns, IntegrityConstraint, IntervalTest,
    Theory, Defined, Varying, Axiom, Unknown,
    Connective, Not, Quantified, Fixpoint, Group, Proposition, Leaf,
    Clause, Subsumption, Query, Plan, PlanOrder,
    Disjunction, Conjunction, Negation, Atom, Comparison, TextTest, Truth,
    Constant, Variable, Wildcard, Counter, Record, Set, Construct, Parenthesized, Cast, Call, UserCall,
    Prefix, Infix, Aggregate, UserAggregate,
}

impl SyntaxKind {
    /// Whether the grammar passes over such a token.
    pub fn is_trivia(self) -> bool {
        matches!(self, Self::Whitespace | Self::Comment | Self::DocComment | Self::PreprocessorLine)
    }

    /// Whether it is an identifier, or a reserved word other than an infix operator.
    pub(crate) fn is_word(self) -> bool {
        self == Self::Identifier || (Self::PrefixOperator..=Self::ChoiceDomainWord).contains(&self)
    }

    pub(crate) fn is_comparator(self) -> bool {
        (Self::Equal..=Self::GreaterOrEqual).contains(&self)
    }

    /// How such a token changes the number of open brackets.
    pub(crate) fn nesting(self) -> isize {
        match self {
            Self::LeftParen | Self::LeftBracket | Self::LeftBrace => 1,
            Self::RightParen | Self::RightBracket | Self::RightBrace => -1,
            _ => 0,
        }
    }
}

impl rowan::Language for Datalog {
    type Kind = SyntaxKind;

    fn kind_from_raw(raw: rowan::SyntaxKind) -> SyntaxKind {
        KINDS[usize::from(raw.0)]
    }

    fn kind_to_raw(kind: SyntaxKind) -> rowan::SyntaxKind {
        rowan::SyntaxKind(kind as u16)
    }
}

fn rest_of_line(lexer: &mut Lexer<SyntaxKind>) {
    let rest = lexer.remainder();
    lexer.bump(rest.find(['\r', '\n']).unwrap_or(rest.len()));
}

fn continued_line(lexer: &mut Lexer<SyntaxKind>) {
    rest_of_line(lexer);
    while lexer.slice().ends_with('\\') && !lexer.remainder().is_empty() {
        lexer.bump(if lexer.remainder().starts_with("\r\n") { 2 } else { 1 });
        rest_of_line(lexer);
    }
}

fn block_comment(lexer: &mut Lexer<SyntaxKind>) -> bool {
    let end = lexer.remainder().find("*/");
    lexer.bump(end.map_or(lexer.remainder().len(), |end| end + 2));
    end.is_some()
}

/// A string ends with its line at the latest, so a lost quote spoils no other statement.
fn string(lexer: &mut Lexer<SyntaxKind>) -> bool {
    let rest = lexer.remainder().as_bytes();
    let mut length = 0;
    let closed = loop {
        length += match rest[length..] {
            [b'"', ..] => break true,
            [] | [b'\n', ..] | [b'\r', b'\n', ..] => break false,
            [b'\\', b'\r', b'\n', ..] => 3,
            [b'\\', _, ..] => 2,
            _ => 1,
        };
    };
    lexer.bump(length + usize::from(closed));
    closed
}
