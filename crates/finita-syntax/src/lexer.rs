//! Splits text into tokens, and decodes the tokens that stand for values.

use std::ops::Range;

use logos::Logos;
use rowan::{TextRange, TextSize};

use crate::SyntaxKind;
use crate::ast::DIRECTIVES;

/// A token and what recovery needs to know of its place.
#[derive(Clone, Copy)]
pub(crate) struct Token {
    pub(crate) kind: SyntaxKind,
    pub(crate) range: TextRange,
    /// Whether only trivia stand before it on its line.
    pub(crate) starts_line: bool,
    /// How many bytes stand before the first token of its line.
    pub(crate) indent: u32,
}

/// The tokens that the grammar reads, closed by [`SyntaxKind::End`], and the trivia between them.
pub(crate) fn tokens(text: &str) -> (Vec<Token>, Vec<Token>) {
    let (mut tokens, mut trivia) = (Vec::new(), Vec::new());
    let mut lexer = SyntaxKind::lexer(text);
    let (mut line_start, mut indent) = (Some(0), 0);
    while let Some(kind) = lexer.next() {
        let start = lexer.span().start;
        let kind = match kind {
            Ok(SyntaxKind::Dot) => match directive_length(&text[..start], lexer.remainder()) {
                Some(length) => {
                    lexer.bump(length);
                    SyntaxKind::DirectiveWord
                }
                None if starts_interval(&text[..start + 1], lexer.remainder()) => {
                    lexer.bump(1);
                    SyntaxKind::DoubleDot
                }
                None => SyntaxKind::Dot,
            },
            Ok(kind) => kind,
            Err(()) if lexer.slice().starts_with('"') => SyntaxKind::UnclosedString,
            Err(()) if lexer.slice().starts_with("/*") => SyntaxKind::UnclosedComment,
            Err(()) => SyntaxKind::Stray,
        };
        let range = text_range(lexer.span());
        if kind.is_trivia() {
            if let Some(newline) = lexer.slice().rfind('\n') {
                line_start = Some(start + newline + 1);
            } else if start == 0 && text.starts_with('\u{feff}') {
                line_start = Some('\u{feff}'.len_utf8());
            }
            trivia.push(Token { kind, range, starts_line: false, indent });
        } else {
            indent = line_start.map_or(indent, |line| (start - line) as u32);
            tokens.push(Token { kind, range, starts_line: line_start.take().is_some(), indent });
        }
    }
    let range = TextRange::empty(TextSize::of(text));
    tokens.push(Token { kind: SyntaxKind::End, range, starts_line: true, indent: 0 });
    (tokens, trivia)
}

/// Whether the `.` that ends `before` is the first of `..`. In `p(1)..decl q()` it ends a clause.
fn starts_interval(before: &str, after: &str) -> bool {
    after.strip_prefix('.').is_some_and(|rest| directive_length(before, rest).is_none())
}

/// The length of the word after a `.`, if the two make a directive.
///
/// The same characters may end a clause and start the next (`p(1).type(2).`), or continue a
/// qualified name (`graph.init`), so the white space around them decides.
fn directive_length(before: &str, after: &str) -> Option<usize> {
    let in_name = |c: char| c.is_ascii_alphanumeric() || c == '_' || c == '?';
    let (word, rest) = after.split_at(after.find(|c| !in_name(c)).unwrap_or(after.len()));
    let apart = before.chars().next_back().is_none_or(|c| c.is_whitespace() || c == '\u{feff}');
    let operand = rest.trim_start_matches([' ', '\t']);
    let blank = operand.len() < rest.len();
    let is_directive = if DIRECTIVES.contains(&word) {
        // Soufflé has no such directives, so there `graph.view` is a name whatever follows it.
        let is_own =
            matches!(word, "egd" | "fd" | "function" | "tgd" | "theory" | "unknown" | "view")
                || matches!(word, "constraint" | "key" | "recorded" | "time" | "valid");
        let blank = blank && (apart || !is_own);
        blank || apart && !rest.starts_with(['(', '.'])
    } else {
        let is_word = word.starts_with(|c: char| c.is_ascii_alphabetic());
        is_word && apart && blank && operand.starts_with(|c| in_name(c) || c == '"')
    };
    is_directive.then_some(word.len())
}

pub(crate) fn text_range(range: Range<usize>) -> TextRange {
    TextRange::new(TextSize::new(range.start as u32), TextSize::new(range.end as u32))
}

/// The text that a closed string token stands for, or the place of its first unknown escape.
pub(crate) fn unescape(token: &str) -> Result<String, Range<usize>> {
    let mut value = String::with_capacity(token.len() - 2);
    let mut characters = token[..token.len() - 1].char_indices().skip(1).peekable();
    while let Some((start, character)) = characters.next() {
        let Some((_, escaped)) = characters.next_if(|_| character == '\\') else {
            value.push(character);
            continue;
        };
        value.push(match escaped {
            '"' | '\'' | '\\' => escaped,
            'a' => '\x07',
            'b' => '\x08',
            'f' => '\x0c',
            'n' => '\n',
            'r' => '\r',
            't' => '\t',
            'v' => '\x0b',
            '\n' => continue,
            '\r' if characters.next_if(|(_, next)| *next == '\n').is_some() => continue,
            _ => return Err(start..start + 1 + escaped.len_utf8()),
        });
    }
    Ok(value)
}

/// The number that an IP address stands for. As in Soufflé, it is a signed 32-bit one.
pub(crate) fn address(token: &str) -> Option<i32> {
    token.split('.').try_fold(0, |high, part| Some(high << 8 | i32::from(part.parse::<u8>().ok()?)))
}
