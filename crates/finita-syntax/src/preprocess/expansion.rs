//! The preprocessor's result, and the way back from it to the files.

use rowan::TextRange;

use super::tokens::{Class, Token, is_in_word};
use crate::lexer::text_range;

/// A program with its files included and its macros expanded.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Expansion {
    text: String,
    files: Vec<SourceFile>,
    /// They cover the text, in order.
    pieces: Vec<Piece>,
    /// Whether the last token was a backslash that joins two lines.
    is_spliced: bool,
    pub(super) findings: Vec<Finding>,
}

/// A file that was read.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceFile {
    /// The path by which it was first found.
    pub name: String,
    /// Its text.
    pub text: String,
}

/// Some bytes of a file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Stretch {
    /// An index into [`Expansion::files`].
    pub file: u32,
    /// The bytes.
    pub range: TextRange,
}

/// Where some of the expanded text comes from.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Trace {
    /// The text itself, or the use of a macro that gave it.
    pub written: Stretch,
    /// In that case, where a macro's body spells it.
    pub spelled: Option<Stretch>,
}

/// A mistake or a doubt, and its place.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Finding {
    /// The text that it is about.
    pub at: Stretch,
    /// What is the matter.
    pub problem: Problem,
}

/// What the preprocessor can find wrong.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Problem {
    /// A `#` is followed by a word that starts no directive.
    UnknownDirective,
    /// A directive lacks what is described.
    Expected(&'static str),
    /// An `#elif`, `#else` or `#endif` has no `#if` that it could belong to.
    Unmatched,
    /// A conditional has no `#endif` in its file.
    Unterminated,
    /// A condition divides by zero.
    DivisionByZero,
    /// A file of this name is in none of these folders.
    NotFound(String, Vec<String>),
    /// The file with this path cannot be read, for this cause.
    Unreadable(String, String),
    /// The arguments of a macro have no `)`.
    OpenArguments,
    /// A macro is given the wrong number of arguments.
    Arity {
        /// How many it needs.
        needed: usize,
        /// How many it is given.
        given: usize,
        /// Its name where it is defined.
        definition: Stretch,
    },
    /// Includes or macros nest beyond [`DEPTH_LIMIT`](super::DEPTH_LIMIT).
    TooDeep,
    /// They add more than [`TOKEN_LIMIT`](super::TOKEN_LIMIT) tokens.
    TooLarge,
    /// `#error`, with its text.
    Error(String),
    /// `#warning`, with its text.
    Warning(String),
}

/// Text that is copied from one stretch of a file, or one token from a macro's body.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Piece {
    /// Its offset in the expanded text.
    start: usize,
    place: Stretch,
    call: Option<Stretch>,
}

impl Stretch {
    pub(super) fn new(file: u32, start: usize, end: usize) -> Self {
        Stretch { file, range: text_range(start..end) }
    }

    fn touches(self, next: Stretch) -> bool {
        (self.file, self.range.end()) == (next.file, next.range.start())
    }

    /// From here to the end of `last`, if that comes later in the same file.
    pub(super) fn to(self, last: Stretch) -> Self {
        let follows = last.file == self.file && last.range.end() >= self.range.end();
        Stretch { range: if follows { self.range.cover(last.range) } else { self.range }, ..self }
    }
}

impl Expansion {
    /// What the parser reads.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// The files, the program's own first.
    pub fn files(&self) -> &[SourceFile] {
        &self.files
    }

    /// The mistakes and warnings, in the order met.
    pub fn findings(&self) -> &[Finding] {
        &self.findings
    }

    /// Where `range` of the [text](Self::text) comes from.
    pub fn trace(&self, range: TextRange) -> Trace {
        let (start, end) = (usize::from(range.start()), usize::from(range.end()));
        let piece = |offset: usize| {
            let after = self.pieces.partition_point(|piece| piece.start <= offset);
            self.pieces.get(after.saturating_sub(1))
        };
        // An empty range marks something missing after the text before it.
        let inside = end.saturating_sub(1);
        let (Some(first), Some(last)) = (piece(start.min(inside)), piece(inside)) else {
            return Trace { written: Stretch::new(0, 0, 0), spelled: None };
        };
        let written = first.at(start).to(last.at(end));
        let is_spelled = first.call.is_some_and(|call| call != first.place);
        let spelled = if last.call.is_some() { first.place.to(last.place) } else { first.place };
        Trace { written, spelled: is_spelled.then_some(spelled) }
    }

    pub(super) fn add_file(&mut self, name: String, text: &str) -> u32 {
        self.files.push(SourceFile { name, text: text.to_owned() });
        self.files.len() as u32 - 1
    }

    pub(super) fn push(&mut self, token: &Token) {
        let Token { place, call, .. } = *token;
        let is_spliced = std::mem::replace(&mut self.is_spliced, token.class == Class::Splice);
        let last = self.pieces.last_mut().filter(|last| last.call.is_none() && call.is_none());
        let text = match token.class {
            Class::Splice => return,
            // The parser would end this comment at the first of its lines.
            Class::Space if token.text().starts_with("//") && token.text().contains('\n') => return,
            _ => token.text(),
        };
        if let Some(last) = last.filter(|last| last.place.touches(place)) {
            last.place = last.place.to(place);
        } else {
            if !is_spliced && self.would_merge(token) {
                self.text.push(' ');
            }
            self.pieces.push(Piece { start: self.text.len(), place, call });
        }
        self.text += text;
    }

    /// Takes back the `.` that was pushed last.
    pub(super) fn pop_dot(&mut self) {
        self.text.pop();
        self.pieces.pop_if(|last| last.start == self.text.len());
    }

    /// Whether a macro has put `token` where it would read as one with the text before it.
    fn would_merge(&self, token: &Token) -> bool {
        let is_meant = self.pieces.last().is_some_and(|last| last.place.touches(token.place));
        match (self.text.as_bytes().last(), token.text().as_bytes().first()) {
            _ if is_meant => false,
            (Some(b':'), Some(b'-')) | (Some(b'/'), Some(b'/' | b'*')) => true,
            (Some(&before), Some(&after)) => is_in_word(before) && is_in_word(after),
            _ => false,
        }
    }
}

impl Piece {
    /// The point that `offset` in the expanded text is copied from, or else the macro's use.
    fn at(&self, offset: usize) -> Stretch {
        self.call.unwrap_or_else(|| {
            let source = std::ops::Range::<usize>::from(self.place.range);
            let point = source.end.min(source.start + offset - self.start);
            Stretch::new(self.place.file, point, point)
        })
    }
}
