//! Numbers as C's `strtoll` and `strtod` read them, except that the whole text must be used.

/// Why a text is not a value of its type.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Mismatch {
    Syntax,
    Range,
    /// It is empty, or a word for that.
    Missing,
    /// Its point or comma may start a fraction or a group.
    EitherMark,
    /// It does not have this decimal mark, which its file has.
    OtherMark(u8),
    /// A term needed this at that offset.
    Expected(Box<str>, usize),
    Time(Box<finita_time::Error>),
}

/// Most numbers are plain digits, and too few to overflow.
#[inline(always)]
pub(super) fn digits(text: &[u8]) -> Option<i64> {
    let append = |value: i64, digit: &u8| {
        digit.is_ascii_digit().then(|| value * 10 + i64::from(digit - b'0'))
    };
    if (1..=18).contains(&text.len()) { text.iter().try_fold(0, append) } else { None }
}

#[inline]
pub(super) fn signed(text: &[u8]) -> Result<i64, Mismatch> {
    if let Some(value) = digits(text) {
        return Ok(value);
    }
    let (negative, digits) = split_sign(text);
    let magnitude = i128::from(magnitude(digits, 10)?);
    i64::try_from(if negative { -magnitude } else { magnitude }).map_err(|_| Mismatch::Range)
}

pub(super) fn unsigned(text: &[u8]) -> Result<u64, Mismatch> {
    match split_sign(text) {
        (true, digits) => magnitude(digits, 10).and(Err(Mismatch::Range)),
        (_, [b'0', b'x', digits @ ..]) => magnitude(digits, 16),
        (_, [b'0', b'b', digits @ ..]) => magnitude(digits, 2),
        (_, digits) => magnitude(digits, 10),
    }
}

pub(super) fn float(text: &[u8]) -> Result<f64, Mismatch> {
    let (negative, text) = split_sign(text);
    let text = str::from_utf8(text).ok().filter(|text| !text.starts_with(['+', '-']));
    let text = text.ok_or(Mismatch::Syntax)?;
    let (value, exponent_marks) = match text.strip_prefix("0x").or(text.strip_prefix("0X")) {
        Some(digits) => (hexadecimal(digits), ['p', 'P']),
        None => (text.parse().ok(), ['e', 'E']),
    };
    let value = value.ok_or(Mismatch::Syntax)?;
    if value == 0.0 || value.is_infinite() {
        // Digits that say otherwise mean that the value was too small or too great to hold.
        let significand = text.split(exponent_marks).next().unwrap_or(text);
        if significand.contains(|digit| matches!(digit, '1'..='9')) {
            return Err(Mismatch::Range);
        }
    }
    Ok(if negative { -value } else { value })
}

/// Reads `1.8p3`, the part of a hexadecimal float after `0x`.
fn hexadecimal(text: &str) -> Option<f64> {
    let (digits, exponent) = text.split_once(['p', 'P']).unwrap_or((text, "0"));
    let (whole, fraction) = digits.split_once('.').unwrap_or((digits, ""));
    let significand = magnitude([whole, fraction].concat().as_bytes(), 16).ok()?;
    let exponent =
        i32::from(exponent.parse::<i16>().ok()?) - 4 * i32::try_from(fraction.len()).ok()?;
    // In two steps, since the power alone may be out of range where the product is not.
    Some(significand as f64 * 2_f64.powi(exponent / 2) * 2_f64.powi(exponent - exponent / 2))
}

#[inline]
fn split_sign(text: &[u8]) -> (bool, &[u8]) {
    match text.trim_ascii_start() {
        [b'-', rest @ ..] => (true, rest),
        [b'+', rest @ ..] | rest => (false, rest),
    }
}

#[inline]
fn magnitude(digits: &[u8], radix: u32) -> Result<u64, Mismatch> {
    let mut value = Some(0_u64);
    for &digit in digits {
        let digit = char::from(digit).to_digit(radix).ok_or(Mismatch::Syntax)?;
        value = value.and_then(|value| value.checked_mul(radix.into())?.checked_add(digit.into()));
    }
    if digits.is_empty() { Err(Mismatch::Syntax) } else { value.ok_or(Mismatch::Range) }
}

#[cfg(test)]
mod tests {
    use super::Mismatch::{Range, Syntax};
    use super::*;

    #[test]
    fn integers_take_a_sign_and_leading_space_and_nothing_else() {
        assert_eq!(signed(b" +12"), Ok(12));
        assert_eq!(signed(b"-9223372036854775808"), Ok(i64::MIN));
        assert_eq!(signed(b"9223372036854775808"), Err(Range));
        for text in ["", "-", "1 ", "1.0", "1e3", "0x10", "--1", "1,000", "1_000"] {
            assert_eq!(signed(text.as_bytes()), Err(Syntax), "{text:?}");
        }
        assert_eq!(unsigned(b"0xffffFFFFffffffff"), Ok(u64::MAX));
        assert_eq!(unsigned(b"0b101"), Ok(5));
        assert_eq!(unsigned(b"18446744073709551616"), Err(Range));
        assert_eq!(unsigned(b" -1"), Err(Range));
    }

    #[test]
    fn floats_are_never_rounded_to_zero_or_infinity() {
        for (text, value) in [("-.5", -0.5), ("1E3", 1e3), ("0e99", 0.0), ("0x1.8p1", 3.0)] {
            assert_eq!(float(text.as_bytes()), Ok(value));
        }
        assert_eq!(float(b"-Infinity"), Ok(f64::NEG_INFINITY));
        assert_eq!(float(b"1e999"), Err(Range));
        assert_eq!(float(b"1e-999"), Err(Range));
        for text in ["", "1,5", "+-1", "1.5 ", "1.5f", "0x"] {
            assert_eq!(float(text.as_bytes()), Err(Syntax), "{text:?}");
        }
    }
}
