//! Tokens as C sees them: `?x` is two, and `1.5` is one.

use std::rc::Rc;

use super::Stretch;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Class {
    Word,
    /// A macro's name that was met within its own expansion, and so is never expanded.
    Inert,
    Number,
    String,
    /// White space within a line, or a comment.
    Space,
    Newline,
    /// A backslash that joins two lines.
    Splice,
    Other,
}

#[derive(Clone)]
pub(super) struct Token {
    pub(super) class: Class,
    source: Rc<str>,
    /// Its bytes in `source`.
    bounds: (u32, u32),
    /// Where it is spelled.
    pub(super) place: Stretch,
    /// If it comes from a macro's body, the outermost use that led there.
    pub(super) call: Option<Stretch>,
}

impl Token {
    /// The token at `offset` in `source`, which is the text of `file`.
    pub(super) fn scan(source: &Rc<str>, file: u32, offset: usize) -> Option<Token> {
        let (class, length) = measure(&source[offset..])?;
        let place = Stretch::new(file, offset, offset + length);
        let bounds = (offset as u32, (offset + length) as u32);
        Some(Token { class, source: Rc::clone(source), bounds, place, call: None })
    }

    /// A token that no file spells, on account of the text at `call`.
    pub(super) fn made(class: Class, text: &str, call: Stretch) -> Token {
        let bounds = (0, text.len() as u32);
        Token { class, source: text.into(), bounds, place: call, call: Some(call) }
    }

    /// The two as one. Their text need not be a token of C: `?` and `x` make a name here.
    pub(super) fn pasted(&self, right: &Token, call: Stretch) -> Token {
        let text = [self.text(), right.text()].concat();
        let whole = measure(&text).filter(|&(_, length)| length == text.len());
        Token::made(whole.map_or(Class::Other, |(class, _)| class), &text, call)
    }

    pub(super) fn text(&self) -> &str {
        &self.source[self.bounds.0 as usize..self.bounds.1 as usize]
    }

    pub(super) fn is_blank(&self) -> bool {
        matches!(self.class, Class::Space | Class::Newline | Class::Splice)
    }

    /// Where a reader of the program would look for it.
    pub(super) fn written(&self) -> Stretch {
        self.call.unwrap_or(self.place)
    }
}

/// `tokens` without the blank ones at either end.
pub(super) fn trimmed(tokens: &[Token]) -> &[Token] {
    let start = tokens.iter().take_while(|token| token.is_blank()).count();
    let end = tokens.iter().rposition(|token| !token.is_blank()).map_or(start, |last| last + 1);
    &tokens[start..end]
}

/// The text of `tokens`, with one space wherever they have any.
pub(super) fn spelling(tokens: &[Token]) -> String {
    let mut text = String::new();
    for run in trimmed(tokens).chunk_by(|one, next| one.is_blank() && next.is_blank()) {
        if run.iter().any(|token| token.class != Class::Splice) {
            text += if run[0].is_blank() { " " } else { run[0].text() };
        }
    }
    text
}

/// The class and the length of the token that `text` starts with.
fn measure(text: &str) -> Option<(Class, usize)> {
    let bytes = text.as_bytes();
    let run = |wanted: fn(u8) -> bool| bytes.iter().take_while(|&&byte| wanted(byte)).count();
    Some(match bytes {
        [] => return None,
        [b'\n', ..] => (Class::Newline, 1),
        [b'\\', b'\n', ..] => (Class::Splice, 2),
        [b'\\', b'\r', b'\n', ..] => (Class::Splice, 3),
        [first, ..] if is_space(*first) => (Class::Space, run(is_space)),
        [0xef, 0xbb, 0xbf, ..] => (Class::Space, 3),
        [b'/', b'/', ..] => (Class::Space, comment_length(text)),
        // The parser reports a comment or a string that is not closed.
        [b'/', b'*', ..] => {
            text[2..].find("*/").map_or((Class::Other, text.len()), |end| (Class::Space, end + 4))
        }
        [b'"', ..] => string(bytes),
        [b'0'..=b'9', ..] => (Class::Number, number_length(bytes)),
        [first, ..] if is_in_word(*first) => (Class::Word, run(is_in_word)),
        [b'#', b'#', ..] => (Class::Other, 2),
        [b'.', b'.', b'.', ..] => (Class::Other, 3),
        _ => (Class::Other, text.chars().next()?.len_utf8()),
    })
}

fn is_space(byte: u8) -> bool {
    matches!(byte, b' ' | b'\t' | b'\r' | 0x0b | 0x0c)
}

pub(super) fn is_in_word(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || byte == b'_'
}

/// Unlike in C, a dot belongs to a number only before a digit, since it may end a clause.
fn number_length(bytes: &[u8]) -> usize {
    let ends = |&at: &usize| match bytes[at..] {
        [b'.', next, ..] => !next.is_ascii_digit(),
        _ => !is_in_word(bytes[at]),
    };
    (0..bytes.len()).find(ends).unwrap_or(bytes.len())
}

fn comment_length(text: &str) -> usize {
    let mut ends = text.match_indices('\n').map(|(at, _)| at);
    ends.find(|&at| !text[..at].trim_end_matches('\r').ends_with('\\')).unwrap_or(text.len())
}

fn string(bytes: &[u8]) -> (Class, usize) {
    let mut length = 1;
    loop {
        length += match bytes[length..] {
            [b'"', ..] => return (Class::String, length + 1),
            [] | [b'\n', ..] => return (Class::Other, length),
            [b'\\', b'\r', b'\n', ..] => 3,
            [b'\\', _, ..] => 2,
            _ => 1,
        };
    }
}
