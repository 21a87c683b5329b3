//! A file's text, and places in it as the protocol gives them.

use std::ops::Range;
use std::path::{Component, Path, PathBuf};

use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use serde::{Deserialize, Serialize};

/// What a column counts.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unit {
    Utf8,
    Utf16,
    Utf32,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
pub(crate) struct Position {
    pub(crate) line: usize,
    pub(crate) character: usize,
}

#[derive(Clone, Copy, Deserialize, Serialize)]
pub(crate) struct Span {
    pub(crate) start: Position,
    pub(crate) end: Position,
}

pub(crate) struct Text {
    pub(crate) text: String,
    unit: Unit,
    line_starts: Vec<usize>,
}

impl Unit {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Unit::Utf8 => "utf-8",
            Unit::Utf16 => "utf-16",
            Unit::Utf32 => "utf-32",
        }
    }

    fn of(self, character: char) -> usize {
        match self {
            Unit::Utf8 => character.len_utf8(),
            Unit::Utf16 => character.len_utf16(),
            Unit::Utf32 => 1,
        }
    }
}

impl Text {
    /// A line ends in LF, CRLF or CR.
    pub(crate) fn new(text: String, unit: Unit) -> Self {
        let bytes = text.as_bytes();
        let ends_line = |&at: &usize| {
            bytes[at] == b'\n' || bytes[at] == b'\r' && bytes.get(at + 1) != Some(&b'\n')
        };
        let later = (0..bytes.len()).filter(ends_line).map(|at| at + 1);
        Text { line_starts: std::iter::once(0).chain(later).collect(), text, unit }
    }

    /// A position beyond the end of its line, or of the text, means that end.
    pub(crate) fn offset(&self, position: Position) -> usize {
        let Some(&start) = self.line_starts.get(position.line) else { return self.text.len() };
        let mut column = 0;
        let mut rest = self.text[start..].char_indices();
        let end = rest.find(|&(_, character)| {
            column += self.unit.of(character);
            column > position.character || matches!(character, '\n' | '\r')
        });
        end.map_or(self.text.len(), |(at, _)| start + at)
    }

    pub(crate) fn position(&self, offset: usize) -> Position {
        let offset = self.text.floor_char_boundary(offset);
        let line = self.line_starts.partition_point(|&start| start <= offset) - 1;
        Position { line, character: self.length(&self.text[self.line_starts[line]..offset]) }
    }

    pub(crate) fn span(&self, range: impl Into<Range<usize>>) -> Span {
        let range = range.into();
        Span { start: self.position(range.start), end: self.position(range.end) }
    }

    pub(crate) fn length(&self, piece: &str) -> usize {
        piece.chars().map(|it| self.unit.of(it)).sum()
    }

    /// Replaces `span`, or else everything.
    pub(crate) fn edit(&mut self, span: Option<Span>, new: &str) {
        let (start, end) =
            span.map_or((0, self.text.len()), |it| (self.offset(it.start), self.offset(it.end)));
        self.text.replace_range(start..end.max(start), new);
        *self = Text::new(std::mem::take(&mut self.text), self.unit);
    }
}

/// The file of `uri`. A buffer that has none goes by the address itself.
pub(crate) fn path_of(uri: &str) -> PathBuf {
    let Some(path) = uri.strip_prefix("file://") else { return uri.into() };
    let path =
        percent_decode_str(path.strip_prefix("localhost").unwrap_or(path)).decode_utf8_lossy();
    let has_drive = cfg!(windows) && path.as_bytes().get(2) == Some(&b':');
    normal(Path::new(&path[usize::from(has_drive)..]))
}

pub(crate) fn uri_of(path: &Path) -> String {
    const ESCAPED: &AsciiSet =
        &NON_ALPHANUMERIC.remove(b'/').remove(b'.').remove(b'-').remove(b'_');
    let path = path.to_string_lossy().replace(std::path::MAIN_SEPARATOR, "/");
    format!("file:///{}", utf8_percent_encode(path.trim_start_matches('/'), ESCAPED))
}

/// `path` without `.` and `..`. Links stay, since the editor knows a file by the name that it opened.
pub(crate) fn normal(path: &Path) -> PathBuf {
    let mut normal = PathBuf::new();
    for part in path.components() {
        if part != Component::ParentDir || !normal.pop() {
            normal.push(part);
        }
    }
    normal
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_position_is_counted_in_the_agreed_unit() {
        for (unit, character) in [(Unit::Utf8, 6), (Unit::Utf16, 3), (Unit::Utf32, 2)] {
            let text = Text::new("a\r\nb\ré😀x\n".into(), unit);
            let position = text.position(11);
            assert_eq!((position.line, position.character), (2, character));
            assert_eq!(text.offset(position), 11);
            assert_eq!(text.offset(Position { line: 0, character: 9 }), 1);
            assert_eq!(text.offset(Position { line: 9, character: 0 }), 13);
        }
    }
}
