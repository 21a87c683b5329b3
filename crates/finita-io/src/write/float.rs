//! Floats in the layout of C's `%.17g`, which is what a 64-bit Soufflé writes.

use std::io::Write;

const DIGITS: usize = 17;

/// Appends `value` with 17 significant digits or, if `shortest`, the fewest that read back as it.
pub(super) fn write(value: f64, shortest: bool, text: &mut Vec<u8>) {
    if value.is_nan() {
        return text.extend(b"nan");
    }
    if value < 0.0 {
        text.push(b'-');
    }
    if value.is_infinite() {
        return text.extend(b"inf");
    }

    let mut buffer = [0; 32];
    let (digits, exponent) = decompose(value.abs(), shortest, &mut buffer);
    let zeros = |count: usize| std::iter::repeat_n(b'0', count);
    if !(-4..DIGITS as i32).contains(&exponent) {
        with_point(digits, 1, text);
        write!(text, "e{exponent:+03}").expect("writing to memory cannot fail");
    } else if let Ok(exponent) = usize::try_from(exponent) {
        with_point(digits, exponent + 1, text);
        text.extend(zeros((exponent + 1).saturating_sub(digits.len())));
    } else {
        text.extend(b"0.");
        text.extend(zeros((-exponent - 1) as usize));
        text.extend(digits);
    }
}

/// The significant digits without trailing zeros, and the power of ten of the first.
fn decompose(value: f64, shortest: bool, buffer: &mut [u8; 32]) -> (&[u8], i32) {
    let mut free = &mut buffer[..];
    let written =
        if shortest { write!(free, "{value:e}") } else { write!(free, "{value:.*e}", DIGITS - 1) };
    written.expect("the buffer holds any float");
    let end = 32 - free.len();

    let mark = buffer.iter().position(|&byte| byte == b'e').expect("`e` was asked for");
    let exponent = str::from_utf8(&buffer[mark + 1..end]).ok().and_then(|text| text.parse().ok());
    // Turn `d.ddd` into `dddd` by moving the first digit onto the point.
    let start = usize::from(mark > 1);
    buffer[start] = buffer[0];
    let digits = &buffer[start..mark];
    let significant = digits.iter().rposition(|&digit| digit != b'0').unwrap_or(0) + 1;
    (&digits[..significant], exponent.expect("an exponent is an integer"))
}

fn with_point(digits: &[u8], whole: usize, text: &mut Vec<u8>) {
    let (whole, fraction) = digits.split_at(whole.min(digits.len()));
    text.extend(whole);
    if !fraction.is_empty() {
        text.push(b'.');
        text.extend(fraction);
    }
}

#[cfg(test)]
mod tests {
    fn text(value: f64, shortest: bool) -> String {
        let mut text = Vec::new();
        super::write(value, shortest, &mut text);
        String::from_utf8(text).unwrap()
    }

    #[test]
    fn lays_digits_out_as_printf_does() {
        for (value, file, answer) in [
            (0.0, "0", "0"),
            (-300.0, "-300", "-300"),
            (0.1, "0.10000000000000001", "0.1"),
            (187.5, "187.5", "187.5"),
            (0.0009765625, "0.0009765625", "0.0009765625"),
            (1e-5, "1.0000000000000001e-05", "1e-05"),
            (1e16, "10000000000000000", "10000000000000000"),
            (1.5e17, "1.5e+17", "1.5e+17"),
            (f64::NEG_INFINITY, "-inf", "-inf"),
            (f64::NAN, "nan", "nan"),
        ] {
            assert_eq!([text(value, false), text(value, true)], [file, answer]);
        }
    }

    #[test]
    fn every_float_reads_back() {
        let mut rng = fastrand::Rng::with_seed(0);
        for _ in 0..5_000 {
            let ordinary = rng.f64() * 10_f64.powi(rng.i32(-8..20));
            for value in [ordinary, f64::from_bits(rng.u64(..f64::INFINITY.to_bits()))] {
                assert_eq!(text(value, rng.bool()).parse(), Ok(value));
            }
        }
    }
}
