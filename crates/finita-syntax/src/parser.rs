//! The cursor over tokens and the tree builder that the grammar drives.

use rowan::TextRange;

use crate::builder::{Builder, Checkpoint};
use crate::lexer::{self, Token};
use crate::{Expected, Finding, NESTING_LIMIT, Parse, Problem, SyntaxKind};

/// The statement cannot be read further, and a finding says why.
pub(crate) struct Stop;

pub(crate) type Parsed<T = ()> = Result<T, Stop>;

pub(crate) struct Parser<'t> {
    text: &'t str,
    tokens: Vec<Token>,
    position: usize,
    trivia: std::iter::Peekable<std::vec::IntoIter<Token>>,
    builder: Builder,
    findings: Vec<Finding>,
    /// How many levels enclose the cursor.
    depth: usize,
    /// The deepest level of what has been read since the innermost [`Parser::chain`] began.
    deepest: usize,
    /// The position of the first token of the statement being read.
    pub(crate) statement: usize,
    /// Whether `c.f(x)` can be a term. To Soufflé, `y = c.f(x).` is the end of a rule and a fact.
    pub(crate) has_functions: bool,
}

pub(crate) fn run(text: &str, grammar: fn(&mut Parser)) -> Parse {
    run_on_part(text, grammar, false)
}

/// The same for a part of a text, whose rest may have a `.function`.
pub(crate) fn run_on_part(text: &str, grammar: fn(&mut Parser), has_functions: bool) -> Parse {
    if u32::try_from(text.len()).is_err() {
        let findings = vec![Finding { range: TextRange::default(), problem: Problem::TooLong }];
        return Parse { findings, ..run("", grammar) };
    }
    let (tokens, trivia) = lexer::tokens(text);
    let lines = trivia.iter().filter(|token| token.kind == SyntaxKind::PreprocessorLine);
    let preprocessor_lines = lines.map(|token| token.range).collect();
    let has_functions = has_functions
        || tokens.iter().any(|token| {
            token.kind == SyntaxKind::DirectiveWord && &text[token.range] == ".function"
        });
    let mut parser = Parser {
        has_functions,
        text,
        tokens,
        position: 0,
        trivia: trivia.into_iter().peekable(),
        builder: Builder::default(),
        findings: Vec::new(),
        depth: 0,
        deepest: 0,
        statement: 0,
    };
    grammar(&mut parser);
    parser.flush_trivia();
    let (green, findings) = (parser.builder.finish(), parser.findings);
    Parse { green, findings, preprocessor_lines, has_functions }
}

/// Looking at tokens.
impl<'t> Parser<'t> {
    pub(crate) fn position(&self) -> usize {
        self.position
    }

    pub(crate) fn token_at(&self, position: usize) -> Token {
        self.tokens[position.min(self.tokens.len() - 1)]
    }

    pub(crate) fn token(&self, ahead: usize) -> Token {
        self.token_at(self.position + ahead)
    }

    pub(crate) fn previous(&self) -> Token {
        self.token_at(self.position.saturating_sub(1))
    }

    pub(crate) fn kind(&self, ahead: usize) -> SyntaxKind {
        self.token(ahead).kind
    }

    pub(crate) fn text(&self) -> &'t str {
        self.text_at(0)
    }

    pub(crate) fn text_at(&self, ahead: usize) -> &'t str {
        &self.text[self.token(ahead).range]
    }

    pub(crate) fn at(&self, kind: SyntaxKind) -> bool {
        self.kind(0) == kind
    }

    /// Whether nothing stands between the token `ahead` and the one after it.
    pub(crate) fn touches_next(&self, ahead: usize) -> bool {
        self.token(ahead).range.end() == self.token(ahead + 1).range.start()
    }

    /// Whether the token `ahead` is a word, be it even an operator such as `land`.
    pub(crate) fn is_any_word(&self, ahead: usize) -> bool {
        let Token { kind, range, .. } = self.token(ahead);
        kind.is_word()
            || kind == SyntaxKind::InfixOperator
                && self.text[range].starts_with(char::is_alphabetic)
    }

    /// How many tokens, from the one `ahead`, name a function, if a `(` follows them.
    pub(crate) fn callee(&self, ahead: usize) -> Option<usize> {
        let mut last = ahead;
        while self.has_functions
            && [last + 1, last + 2].map(|at| self.kind(at))
                == [SyntaxKind::Dot, SyntaxKind::Identifier]
            && self.touches_next(last)
            && self.touches_next(last + 1)
        {
            last += 2;
        }
        let is_call = self.kind(ahead) == SyntaxKind::Identifier
            && self.kind(last + 1) == SyntaxKind::LeftParen;
        is_call.then_some(last + 1 - ahead)
    }

    /// `?` is a name and `?-1` a difference, so only the start of a statement asks this.
    pub(crate) fn at_query_mark(&self) -> bool {
        self.text() == "?" && self.kind(1) == SyntaxKind::Minus && self.touches_next(0)
    }
}

/// Building the tree.
impl Parser<'_> {
    pub(crate) fn bump(&mut self) {
        self.bump_as(self.kind(0), 1);
    }

    /// Adds the next `count` tokens, which touch, to the tree as one.
    pub(crate) fn bump_as(&mut self, kind: SyntaxKind, count: usize) {
        assert!(!self.at(SyntaxKind::End), "the grammar stops at the end of the text");
        self.flush_trivia();
        let range = self.token(0).range.cover(self.token(count - 1).range);
        self.builder.token(kind, &self.text[range]);
        self.position += count;
    }

    pub(crate) fn eat(&mut self, kind: SyntaxKind) -> bool {
        let found = self.at(kind);
        if found {
            self.bump();
        }
        found
    }

    pub(crate) fn node<T>(&mut self, kind: SyntaxKind, inside: impl FnOnce(&mut Self) -> T) -> T {
        let start = self.checkpoint();
        let result = inside(self);
        self.wrap(start, kind);
        result
    }

    /// Marks where a node may start. The trivia before the next token stay outside it.
    pub(crate) fn checkpoint(&mut self) -> Checkpoint {
        self.flush_trivia();
        self.builder.checkpoint()
    }

    /// Makes a node of everything since `start`.
    pub(crate) fn wrap(&mut self, start: Checkpoint, kind: SyntaxKind) {
        self.builder.wrap(start, kind);
    }

    fn flush_trivia(&mut self) {
        let next = self.token(0).range.start();
        while let Some(token) = self.trivia.next_if(|token| token.range.start() < next) {
            self.builder.token(token.kind, &self.text[token.range]);
        }
    }
}

/// Bounding the height of the tree.
impl Parser<'_> {
    /// Reads something one level down.
    pub(crate) fn nested(&mut self, inside: impl FnOnce(&mut Self) -> Parsed) -> Parsed {
        self.reach(self.depth + 1)?;
        self.depth += 1;
        let result = inside(self);
        self.depth -= 1;
        result
    }

    /// Reads a chain of operators, which grows upwards: see [`Parser::sink_chain`].
    pub(crate) fn chain(&mut self, inside: impl FnOnce(&mut Self) -> Parsed) -> Parsed {
        let outer = std::mem::replace(&mut self.deepest, self.depth);
        let result = self.nested(inside);
        self.deepest = self.deepest.max(outer);
        result
    }

    /// Notes that the chain so far becomes the left operand of one more operator.
    pub(crate) fn sink_chain(&mut self) -> Parsed {
        self.reach(self.deepest + 1)
    }

    fn reach(&mut self, level: usize) -> Parsed {
        if level > NESTING_LIMIT {
            return self.fail(self.token(0).range, Problem::TooDeep);
        }
        self.deepest = self.deepest.max(level);
        Ok(())
    }
}

/// Reporting.
impl Parser<'_> {
    pub(crate) fn expect(&mut self, kind: SyntaxKind, shown: &'static [&'static str]) -> Parsed {
        self.require(kind, Expected::OneOf(shown))
    }

    pub(crate) fn require(&mut self, kind: SyntaxKind, expected: Expected) -> Parsed {
        if !self.at(kind) {
            return self.unexpected(expected);
        }
        self.bump_checked()
    }

    /// Takes the next token, unless it is a literal that stands for no value.
    pub(crate) fn bump_checked(&mut self) -> Parsed {
        let (range, text) = (self.token(0).range, self.text());
        if self.at(SyntaxKind::String)
            && text.contains('\\')
            && let Err(escape) = lexer::unescape(text)
        {
            return self.fail(lexer::text_range(escape) + range.start(), Problem::UnknownEscape);
        }
        if self.at(SyntaxKind::Address) && lexer::address(text).is_none() {
            return self.fail(range, Problem::AddressOutOfRange);
        }
        self.bump();
        Ok(())
    }

    pub(crate) fn unexpected<T>(&mut self, expected: Expected) -> Parsed<T> {
        let Token { kind: found, range, .. } = self.token(0);
        match found {
            SyntaxKind::UnclosedString => self.fail(range, Problem::UnclosedString),
            SyntaxKind::UnclosedComment => {
                self.fail(TextRange::at(range.start(), 2.into()), Problem::UnclosedComment)
            }
            _ if self.position > self.statement && self.at_next_statement() => {
                let end = TextRange::empty(self.previous().range.end());
                self.fail(end, Problem::Unexpected { expected, found: SyntaxKind::End })
            }
            _ => self.fail(range, Problem::Unexpected { expected, found }),
        }
    }

    pub(crate) fn fail<T>(&mut self, range: TextRange, problem: Problem) -> Parsed<T> {
        self.report(range, problem);
        Err(Stop)
    }

    pub(crate) fn report(&mut self, range: TextRange, problem: Problem) {
        // Each component that is open at the end of the text would report the same thing.
        if self.findings.last().is_none_or(|last| last.range != range) {
            self.findings.push(Finding { range, problem });
        }
    }
}
