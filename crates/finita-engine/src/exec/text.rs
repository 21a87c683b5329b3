//! Functions and tests on symbols.

use finita_ir::{Function, TextTest, unknown_variant};
use rustc_hash::FxHashMap;

use super::Report;
use super::functions::Call;
use crate::value::{Word, float_word};
use crate::{Cell, Interner};

/// Patterns may come from data, so only this many are kept compiled.
const CACHED_PATTERNS: usize = 4096;

/// Applies a function that takes a symbol and makes none.
#[expect(clippy::wildcard_enum_match_arm, reason = "a new function has to visit `integers`")]
pub(super) fn apply(function: Function, call: Call<'_>, interner: &Interner) {
    let text = |word: Word| interner.symbol_of(word as Cell);
    match function {
        Function::ToString | Function::Ordinal => call.unary(Some),
        Function::Length => call.unary(|word| Some(text(word).len() as Word)),
        Function::ToNumber => call.unary(|word| leading_integer(text(word))?.try_into().ok()),
        Function::ToUnsigned => call.unary(|word| {
            let text = Some(text(word)).filter(|text| !text.starts_with(b"-"))?;
            Some(u64::try_from(leading_integer(text)?).ok()? as Word)
        }),
        Function::ToFloat => call.unary(|word| leading_float(text(word)).map(float_word)),
        _ => unreachable!("{function:?} is no operation on symbols"),
    }
}

/// The integer that `text` starts with, after any white space.
fn leading_integer(text: &[u8]) -> Option<i128> {
    let (sign, text) = match text.trim_ascii_start() {
        [b'-', rest @ ..] => (-1, rest),
        [b'+', rest @ ..] | rest => (1, rest),
    };
    let (radix, text) = match text {
        [b'0', b'x', rest @ ..] if rest.first().is_some_and(u8::is_ascii_hexdigit) => (16, rest),
        [b'0', b'b', rest @ ..] if matches!(rest.first(), Some(b'0' | b'1')) => (2, rest),
        _ => (10, text),
    };
    let mut digits =
        text.iter().map_while(|&byte| char::from(byte).to_digit(radix)).map(i128::from);
    let first = digits.next()?;
    digits
        .try_fold(first, |total, digit| total.checked_mul(radix.into())?.checked_add(digit))
        .map(|n| sign * n)
}

/// The float that `text` starts with, after any white space.
fn leading_float(text: &[u8]) -> Option<f64> {
    fast_float2::parse_partial(text.trim_ascii_start()).ok().map(|(float, _)| float)
}

/// Compiled regular expressions, by the cell of their text; none where that is not one.
#[derive(Default)]
pub(super) struct Patterns(FxHashMap<Cell, Option<Pattern>>);

enum Pattern {
    Automaton(regex::bytes::Regex),
    /// For what ECMAScript has and automata lack, such as back references.
    Backtracking(regress::Regex),
}

impl Patterns {
    /// Whether `test` holds, or none if the pattern is invalid.
    pub(super) fn test(
        &mut self,
        test: TextTest,
        pattern: Word,
        text: Word,
        interner: &Interner,
        report: &mut Report,
    ) -> Option<bool> {
        let (source, text) =
            (interner.symbol_of(pattern as Cell), interner.symbol_of(text as Cell));
        match test {
            TextTest::Contains => return Some(memchr::memmem::find(text, source).is_some()),
            TextTest::Match if self.0.len() > CACHED_PATTERNS => self.0.clear(),
            TextTest::Match => {}
            other => unknown_variant(&other),
        }
        match self.0.entry(pattern as Cell).or_insert_with(|| compile(source)) {
            Some(Pattern::Automaton(regex)) => Some(regex.is_match(text)),
            Some(Pattern::Backtracking(regex)) => Some(regex.find(&bytes_as_chars(text)).is_some()),
            None => {
                let source = String::from_utf8_lossy(source).into_owned();
                report.invalid_pattern =
                    report.invalid_pattern.take().into_iter().chain([source]).min();
                None
            }
        }
    }
}

/// Patterns match bytes, as Soufflé's do, so `.` is one byte of a longer character.
fn compile(source: &[u8]) -> Option<Pattern> {
    let source = bytes_as_chars(source);
    // Checked alone first, or `a)(b` would pass inside the parentheses below.
    regress::Regex::new(&source).ok().filter(|_| !has_stray_brace(&source))?;
    let anchored = format!("^(?:{source})$");
    let escape =
        |c: char| if c.is_ascii() { c.to_string() } else { format!("\\x{:02X}", u32::from(c)) };
    let escaped: String = anchored.chars().map(escape).collect();
    // These mean something to the `regex` crate that they do not in ECMAScript.
    let differs = ["&&", "--", "~~", "\\<", "\\>", "\\A", "\\z", "[]", "[^]"]
        .iter()
        .any(|s| source.contains(s));
    match regex::bytes::RegexBuilder::new(&escaped).unicode(false).crlf(true).build() {
        Ok(regex) if !differs => Some(Pattern::Automaton(regex)),
        _ => regress::Regex::new(&anchored).ok().map(Pattern::Backtracking),
    }
}

/// Whether a `{` starts no count. Browsers take it literally, but Soufflé rejects the pattern.
fn has_stray_brace(pattern: &str) -> bool {
    let (mut chars, mut in_class) = (pattern.chars(), false);
    while let Some(next) = chars.next() {
        match next {
            '\\' => _ = chars.next(),
            '[' | ']' => in_class = next == '[',
            '{' if !in_class => {
                let Some((count, _)) = chars.as_str().split_once('}') else { return true };
                let (least, most) = count.split_once(',').unwrap_or((count, ""));
                if least.is_empty()
                    || !least.chars().chain(most.chars()).all(|c| c.is_ascii_digit())
                {
                    return true;
                }
            }
            _ => {}
        }
    }
    false
}

fn bytes_as_chars(bytes: &[u8]) -> String {
    bytes.iter().copied().map(char::from).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matches(pattern: &str, text: &str) -> Option<bool> {
        let interner = Interner::new(&Default::default());
        let [pattern, text] = [pattern, text].map(|each| interner.symbol(each.as_bytes()).into());
        Patterns::default().test(TextTest::Match, pattern, text, &interner, &mut Report::default())
    }

    #[test]
    fn a_pattern_matches_all_the_bytes_of_a_text() {
        assert_eq!(matches("a|ab", "ab"), Some(true));
        assert_eq!(matches("a", "ab"), Some(false));
        assert_eq!(matches("a", "a\nb"), Some(false));
        assert_eq!(matches("..", "é"), Some(true));
        assert_eq!(matches("é+", "é"), Some(true));
        assert_eq!(matches("[[:alpha:]]{2,}", "abc"), Some(true));
        assert_eq!(matches(r"(a+)b\1", "aabaa"), Some(true));
        assert_eq!(matches(r"[{]\{", "{{"), Some(true));
    }

    #[test]
    fn malformed_patterns_neither_match_nor_fail_to() {
        for pattern in ["a)(b", "[a", "a{b}", "a{", "a{,2}", "*"] {
            assert_eq!(matches(pattern, "a"), None, "{pattern}");
        }
    }
}
