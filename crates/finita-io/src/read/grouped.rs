//! Numbers as people write them: `1,234.5`, `1.234,5`, `1 234,5`, `−7` or `12.0`.

use super::finding::Finding;
use super::number::Mismatch;

/// What a file has shown about the mark before a fraction.
#[derive(Clone, Copy)]
pub(super) struct Notation {
    pub(super) mark: Option<u8>,
    /// The first byte of the delimiter, or 0 if that is no hint. Spreadsheets use `;` where they
    /// have decimal commas.
    pub(super) delimiter: u8,
}

/// In a file that started without showing its mark, the first number that was read with a point and
/// the first with a comma, each with its line and its column.
#[derive(Default)]
pub(super) struct Marks([Option<Sighting>; 2]);

type Sighting = (usize, usize, Box<[u8]>);

impl Marks {
    /// Notes that `text` was read as `plain`.
    #[inline]
    pub(super) fn note(&mut self, line: usize, column: usize, text: &[u8], plain: &[u8]) {
        let Some(&last) = text.iter().rfind(|it| b".,".contains(it)) else { return };
        // Otherwise it only parts groups.
        let digits = |text: &[u8]| text.iter().filter(|it| it.is_ascii_digit()).count();
        let is_mark = plain.contains(&b'.') || digits(plain) < digits(text);
        self.0[usize::from((last == b',') == is_mark)]
            .get_or_insert_with(|| (line, column, text.into()));
    }

    /// Adds what later lines say, which count from `start`. It fails if the file has both marks.
    pub(super) fn extend(&mut self, later: Marks, start: usize) -> Result<(), (usize, Finding)> {
        for (own, later) in self.0.iter_mut().zip(later.0) {
            *own = own.take().or(later.map(|(line, column, text)| (start + line, column, text)));
        }
        let [Some(point), Some(comma)] = &self.0 else { return Ok(()) };
        let ((line, column, value), mark) =
            if point < comma { (comma, b'.') } else { (point, b',') };
        let cause = Mismatch::OtherMark(mark);
        Err((*line, Finding::Value { column: *column, value: value.clone(), cause }))
    }
}

impl Notation {
    /// Whether a number that C can read may still mean something else.
    pub(super) fn doubts_points(self) -> bool {
        self.mark.map_or(self.delimiter == b';', |mark| mark == b',')
    }

    /// `text` with no groups and with a point, which an `is_whole` number loses with its zeros.
    pub(super) fn plain(self, text: &[u8], is_whole: bool) -> Result<String, Mismatch> {
        let plain = match (with_mark(text, b'.'), with_mark(text, b','), self.mark) {
            (None, None, _) => return Err(Mismatch::Syntax),
            (Some(plain), _, Some(b'.')) | (_, Some(plain), Some(b',')) => plain,
            (_, _, Some(mark)) => return Err(Mismatch::OtherMark(mark)),
            (Some(point), Some(comma), None) if point != comma => {
                match (text.contains(&b'.'), is_whole, self.delimiter) {
                    (true, true, b';') | (false, false, b';') => comma,
                    (false, true, b',') => point,
                    (true, false, delimiter) if delimiter != b';' => point,
                    _ => return Err(Mismatch::EitherMark),
                }
            }
            (Some(plain), _, None) | (_, Some(plain), None) => plain,
        };
        match plain.split_once('.') {
            Some((whole, zeros)) if is_whole && zeros.bytes().all(|it| it == b'0') => {
                Ok(whole.into())
            }
            _ => Ok(plain),
        }
    }
}

/// The only mark under which `text` is a number.
pub(super) fn evidence(text: &[u8]) -> Option<u8> {
    text.iter().find(|it| b".,".contains(it))?;
    match [b'.', b','].map(|mark| with_mark(text, mark).map(|_| mark)) {
        [Some(mark), None] | [None, Some(mark)] => Some(mark),
        _ => None,
    }
}

fn with_mark(text: &[u8], mark: u8) -> Option<String> {
    let text = str::from_utf8(text).ok()?.trim().replace('−', "-");
    let (sign, text) = text.split_at(usize::from(text.starts_with(['+', '-'])));
    let (digits, exponent) = text.split_at(text.find(['e', 'E']).unwrap_or(text.len()));
    let (whole, fraction) = digits.split_once(char::from(mark)).unwrap_or((digits, ""));
    let groups =
        Vec::from_iter(whole.split(['.', ',', ' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’']));
    let is_grouped = match &groups[..] {
        // India has groups of two before the last.
        [first, middle @ .., last] => {
            (1..=3).contains(&first.len())
                && !first.starts_with('0')
                && [2, 3]
                    .iter()
                    .any(|&size| first.len() <= size && middle.iter().all(|it| it.len() == size))
                && last.len() == 3
        }
        _ => !whole.is_empty() || !fraction.is_empty(),
    };
    let (whole, point) = (groups.concat(), if fraction.is_empty() { "" } else { "." });
    let is_digits = whole.bytes().chain(fraction.bytes()).all(|it| it.is_ascii_digit());
    (is_grouped && is_digits).then(|| format!("{sign}{whole}{point}{fraction}{exponent}"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_number_is_read_only_where_it_has_one_meaning() {
        let read = |text: &str, mark, delimiter, is_whole| {
            Notation { mark, delimiter }.plain(text.as_bytes(), is_whole)
        };
        for (text, plain) in [
            ("1,234.5", "1234.5"),
            ("1.234,5", "1234.5"),
            ("−1\u{a0}234,5", "-1234.5"),
            ("1'234'567", "1234567"),
            ("12,34,567", "1234567"),
            ("0,125", "0.125"),
            ("1,5E3", "1.5E3"),
        ] {
            assert_eq!(read(text, None, b'\t', false).as_deref(), Ok(plain));
        }
        for text in ["1,2,3", "12 34", "1.2.3", "$5", "5%", "", "-", "1,234,56"] {
            assert_eq!(read(text, None, b'\t', false), Err(Mismatch::Syntax), "{text}");
        }
        assert_eq!(read("1,234", None, b'\t', false), Err(Mismatch::EitherMark));
        assert_eq!(read("1.234", None, b';', false), Err(Mismatch::EitherMark));
        assert_eq!(read("12.000", None, b',', true), Err(Mismatch::EitherMark));
        assert_eq!(read("1.234", Some(b','), b';', true).as_deref(), Ok("1234"));
        assert_eq!(read("12.0", None, b',', true).as_deref(), Ok("12"));
        assert_eq!(read("1.5", Some(b','), b';', false), Err(Mismatch::OtherMark(b',')));
    }
}
