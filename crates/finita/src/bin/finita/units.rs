//! Sizes, durations and thread counts as people type and read them.

use std::time::Duration;

const MOST_THREADS: usize = 1024;

/// Reads `512M`, `2GB` or `1.5GiB`, all in powers of 1024. A bare number is bytes.
pub(crate) fn bytes(text: &str) -> Result<u64, &'static str> {
    let scale = |unit: &str| {
        let unit = unit.strip_suffix("ib").or(unit.strip_suffix('b')).unwrap_or(unit);
        let power = ["", "k", "m", "g", "t"].iter().position(|&each| each == unit)?;
        Some(1024_f64.powi(power as i32))
    };
    quantity(text, scale).map(|bytes| bytes as u64).ok_or("expected a size such as 512M or 2G")
}

/// Reads `250ms`, `1.5s`, `2m` or `1h`. A bare number is seconds.
pub(crate) fn duration(text: &str) -> Result<Duration, &'static str> {
    let scale = |unit: &str| match unit {
        "ms" => Some(0.001),
        "" | "s" | "sec" => Some(1.0),
        "m" | "min" => Some(60.0),
        "h" => Some(3600.0),
        _ => None,
    };
    let duration = quantity(text, scale).and_then(|time| Duration::try_from_secs_f64(time).ok());
    duration.ok_or("expected a time such as 30, 1.5s or 2m")
}

/// Reads a number of threads. As in Soufflé, `auto` and 0 mean one for each core.
pub(crate) fn threads(text: &str) -> Result<usize, String> {
    match if text == "auto" { Ok(0) } else { text.parse() } {
        Ok(0) => Ok(std::thread::available_parallelism().map_or(1, usize::from)),
        Ok(count @ 1..=MOST_THREADS) => Ok(count),
        _ => Err(format!("expected `auto` or a number up to {MOST_THREADS}")),
    }
}

/// A positive number, times the `scale` of the unit after it.
fn quantity(text: &str, scale: impl Fn(&str) -> Option<f64>) -> Option<f64> {
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let number = number.trim().parse::<f64>().ok().filter(|&number| number > 0.0)?;
    Some(number * scale(&unit.to_lowercase())?)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn units_are_optional_and_quantities_positive() {
        assert_eq!(bytes("4096"), Ok(4096));
        assert_eq!(bytes("512m"), Ok(512 << 20));
        assert_eq!([bytes("2G"), bytes("2GB"), bytes("2 GiB")], [Ok(2 << 30); 3]);
        assert_eq!([duration("90"), duration("1.5m")], [Ok(Duration::from_secs(90)); 2]);
        assert_eq!(duration("250ms"), Ok(Duration::from_millis(250)));
        for text in ["", "0", "-1", "inf", "G", "2 parsecs"] {
            assert!(bytes(text).is_err() && duration(text).is_err(), "{text:?}");
        }
    }
}
