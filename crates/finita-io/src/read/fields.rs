//! Finds where rows and fields end.

use std::borrow::Cow;

use memchr::{memchr, memchr2, memmem, memrchr};

use super::finding::Finding;

/// How a file marks its fields.
#[derive(Clone, Copy)]
pub(super) struct Dialect<'a> {
    pub(super) delimiter: &'a [u8],
    grouping: Grouping,
    /// Whether a field that starts with a brace runs to its partner.
    pub(super) has_sets: bool,
    /// Whether spaces around a field are no part of it.
    pub(super) is_padded: bool,
}

/// What lets a field hold the delimiter.
#[derive(Clone, Copy, PartialEq)]
enum Grouping {
    None,
    /// Square brackets, where the delimiter would otherwise split a record at its commas.
    Brackets,
    /// Double quotes, as in RFC 4180.
    Quotes,
}

/// The fields of one row, from left to right.
pub(super) struct Fields<'a, 't> {
    dialect: Dialect<'a>,
    /// What follows the last delimiter; none once the row is used up.
    rest: Option<&'t [u8]>,
}

impl<'a> Dialect<'a> {
    pub(super) fn new(delimiter: &'a [u8], quoted: bool) -> Self {
        let unquoted = if delimiter.contains(&b',') { Grouping::Brackets } else { Grouping::None };
        let grouping = if quoted { Grouping::Quotes } else { unquoted };
        Dialect { delimiter, grouping, has_sets: false, is_padded: false }
    }

    /// That of a table, in which brackets are ordinary text.
    pub(super) fn of_table(delimiter: &'a [u8], quoted: bool, is_padded: bool) -> Self {
        let grouping = if quoted { Grouping::Quotes } else { Grouping::None };
        Dialect { delimiter, grouping, has_sets: false, is_padded }
    }

    pub(super) fn is_quoted(self) -> bool {
        self.grouping == Grouping::Quotes
    }

    /// The offset after each newline that ends a row.
    pub(super) fn row_ends(self, text: &[u8]) -> impl Iterator<Item = usize> {
        let next = move |&start: &usize| Some(start + self.row_length(&text[start..])?);
        std::iter::successors(next(&0), next)
    }

    pub(super) fn last_row_end(self, text: &[u8]) -> Option<usize> {
        if self.is_quoted() && memchr(b'"', text).is_some() {
            return self.row_ends(text).last();
        }
        Some(memrchr(b'\n', text)? + 1)
    }

    /// The length of the first row with its newline, if it has one.
    #[inline]
    pub(super) fn row_length(self, text: &[u8]) -> Option<usize> {
        if !self.is_quoted() {
            return Some(find_near(b'\n', text)? + 1);
        }
        let mut at = 0;
        loop {
            at += memchr2(b'\n', b'"', &text[at..])?;
            if text[at] == b'\n' {
                return Some(at + 1);
            }
            let before = self.trim_end(&text[..at]);
            let opens_a_field = before.is_empty() || before.ends_with(self.delimiter);
            at += if opens_a_field { quoted_length(&text[at..])? } else { 1 };
        }
    }

    #[inline]
    fn is_padding(self, byte: u8) -> bool {
        self.is_padded && matches!(byte, b' ' | b'\t' | b'\r') && !self.delimiter.contains(&byte)
    }

    #[inline]
    fn trim_start(self, text: &[u8]) -> &[u8] {
        &text[text.iter().take_while(|&&byte| self.is_padding(byte)).count()..]
    }

    #[inline]
    fn trim_end(self, text: &[u8]) -> &[u8] {
        &text[..text.len() - text.iter().rev().take_while(|&&byte| self.is_padding(byte)).count()]
    }

    /// The fields of `row`, which may end in LF or CRLF.
    #[inline]
    pub(super) fn fields<'t>(self, row: &'t [u8]) -> Fields<'a, 't> {
        let row = row.strip_suffix(b"\n").unwrap_or(row);
        Fields { dialect: self, rest: Some(row.strip_suffix(b"\r").unwrap_or(row)) }
    }
}

impl<'t> Fields<'_, 't> {
    /// The next field without its quotes, or none if the row has no more.
    #[inline(always)]
    pub(super) fn next(&mut self) -> Result<Option<Cow<'t, [u8]>>, Finding> {
        // Nearly every field ends at the next delimiter, and has neither quotes nor padding.
        if let (Some(text @ [b'#'..=u8::MAX, ..]), &[delimiter]) =
            (self.rest, self.dialect.delimiter)
            && self.dialect.grouping != Grouping::Brackets
        {
            let end = find_near(delimiter, text).unwrap_or(text.len());
            if end == 0 || text[end - 1] > b' ' {
                self.rest = text.get(end + 1..);
                return Ok(Some(Cow::Borrowed(&text[..end])));
            }
        }
        self.next_of_any_form()
    }

    fn next_of_any_form(&mut self) -> Result<Option<Cow<'t, [u8]>>, Finding> {
        let Some(text) = self.rest.map(|rest| self.dialect.trim_start(rest)) else {
            return Ok(None);
        };
        let delimiter = self.dialect.delimiter;
        let end = match self.dialect.grouping {
            Grouping::Quotes if text.first() == Some(&b'"') => return self.quoted(text).map(Some),
            Grouping::Brackets if self.dialect.has_sets && text.starts_with(b"{") => {
                set_length(text, delimiter)
            }
            Grouping::Brackets => bracketed_length(text, delimiter)?,
            Grouping::None | Grouping::Quotes => match delimiter {
                [byte] => find_near(*byte, text).unwrap_or(text.len()),
                _ => memmem::find(text, delimiter).unwrap_or(text.len()),
            },
        };
        self.rest = text.get(end + delimiter.len()..);
        Ok(Some(Cow::Borrowed(self.dialect.trim_end(&text[..end]))))
    }

    /// All the fields that are left.
    pub(super) fn all(mut self) -> Result<Vec<Cow<'t, [u8]>>, Finding> {
        std::iter::from_fn(|| self.next().transpose()).collect()
    }

    /// What is left of the row, if there are more fields.
    pub(super) fn rest(&self) -> Option<&'t [u8]> {
        self.rest
    }

    fn quoted(&mut self, text: &'t [u8]) -> Result<Cow<'t, [u8]>, Finding> {
        let end = quoted_length(text).ok_or_else(|| Finding::OpenQuote(text.into()))?;
        let after = self.dialect.trim_start(&text[end..]);
        self.rest = after.strip_prefix(self.dialect.delimiter);
        if self.rest.is_none() && after.iter().any(|&byte| byte != b'\r') {
            return Err(Finding::AfterQuote(text.into()));
        }
        let inner = &text[1..end - 1];
        if !inner.contains(&b'"') {
            return Ok(Cow::Borrowed(inner));
        }
        let mut quotes = 0_usize;
        let is_kept = |&byte: &u8| {
            quotes += usize::from(byte == b'"');
            byte != b'"' || quotes.is_multiple_of(2)
        };
        Ok(Cow::Owned(inner.iter().copied().filter(is_kept).collect()))
    }
}

/// Where `byte` first is in `text`. If that is near the start, it is found without a call.
#[inline(always)]
fn find_near(byte: u8, text: &[u8]) -> Option<usize> {
    const ONES: u64 = u64::from_le_bytes([1; 8]);
    const NEAR_WORDS: usize = 4;
    let (words, tail) = text.as_chunks::<8>();
    for (at, &word) in words.iter().take(NEAR_WORDS).enumerate() {
        let differences = u64::from_le_bytes(word) ^ (ONES * u64::from(byte));
        let zeros = differences.wrapping_sub(ONES) & !differences & (ONES << 7);
        if zeros != 0 {
            return Some(8 * at + zeros.trailing_zeros() as usize / 8);
        }
    }
    if words.len() > NEAR_WORDS {
        return Some(8 * NEAR_WORDS + memchr(byte, &text[8 * NEAR_WORDS..])?);
    }
    Some(8 * words.len() + tail.iter().position(|&each| each == byte)?)
}

/// The length, with both quotes, of the quoted field that `text` starts with.
fn quoted_length(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr(b'"', &text[at..])? + 1;
        if text.get(at) != Some(&b'"') {
            return Some(at);
        }
        at += 1;
    }
}

/// The offset of the first delimiter outside all brackets, or the length of `text`.
fn bracketed_length(text: &[u8], delimiter: &[u8]) -> Result<usize, Finding> {
    let unbalanced = || Finding::Brackets(text.into());
    let mut depth = 0_usize;
    for (at, &byte) in text.iter().enumerate() {
        if depth == 0 && byte == delimiter[0] && text[at..].starts_with(delimiter) {
            return Ok(at);
        } else if byte == b'[' {
            depth += 1;
        } else if byte == b']' {
            depth = depth.checked_sub(1).ok_or_else(unbalanced)?;
        }
    }
    if depth == 0 { Ok(text.len()) } else { Err(unbalanced()) }
}

/// The offset of the first delimiter after the set that `text` starts with, or the length of `text`.
fn set_length(text: &[u8], delimiter: &[u8]) -> usize {
    let (mut depth, mut is_quoted, mut at) = (0, false, 0);
    while at < text.len() && (depth > 0 || at == 0 || !text[at..].starts_with(delimiter)) {
        match text[at] {
            b'\\' if is_quoted => at += 1,
            b'"' if is_quoted => is_quoted = false,
            b'"' => {
                is_quoted =
                    text[..at].trim_ascii_end().last().is_some_and(|it| b",{[(".contains(it))
            }
            b'{' if !is_quoted => depth += 1,
            b'}' if !is_quoted => depth -= 1,
            _ => {}
        }
        at += 1;
    }
    at.min(text.len())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_byte_is_found_wherever_it_first_is() {
        let mut rng = fastrand::Rng::with_seed(1);
        for length in (0..60).cycle().take(20_000) {
            let byte = rng.u8(..);
            let near = |_| byte ^ [0, 1, 0x80, 0xFF][rng.usize(..24).div_ceil(8)];
            let text = Vec::from_iter((0..length).map(near));
            assert_eq!(find_near(byte, &text), memchr(byte, &text), "{byte} in {text:?}");
        }
    }
}
