//! Parses sizes such as `64MiB` and durations such as `1.5s`, for options and for manifests.
//!
//! No float is involved, so that even the largest 64-bit count is read exactly.

use std::time::Duration;

/// Parses a size such as `4096`, `64MiB` or `1.5GB`, and returns it in bytes.
pub(crate) fn size(text: &str) -> Result<u64, String> {
    const UNITS: [(&str, u64); 8] = [
        ("", 1),
        ("B", 1),
        ("KiB", 1 << 10),
        ("MiB", 1 << 20),
        ("GiB", 1 << 30),
        ("kB", 1_000),
        ("MB", 1_000_000),
        ("GB", 1_000_000_000),
    ];
    scaled(text, &UNITS).ok_or_else(|| "expected a size such as 4096, 100KiB, 64MiB or 2GB".into())
}

/// Parses a duration such as `500ms` or `1.5s`. A number without a unit counts seconds.
pub(crate) fn duration(text: &str) -> Result<Duration, String> {
    const SECOND: u64 = 1_000_000_000;
    const UNITS: [(&str, u64); 5] = [
        ("", SECOND),
        ("ms", SECOND / 1000),
        ("s", SECOND),
        ("m", 60 * SECOND),
        ("h", 3600 * SECOND),
    ];
    scaled(text, &UNITS)
        .map(Duration::from_nanos)
        .ok_or_else(|| "expected a duration such as 500ms, 2s, 5m or 1h".into())
}

/// Rewrites a number without its exponent: `1.5e3` becomes `1500`, and `25e-3` becomes `0.025`.
///
/// This serves the floats of a TOML manifest, such as `fuel = 1e9`. It pads the digits with zeros
/// and moves the decimal point within the text. Going through a float would round the integers
/// above 2^53.
pub(crate) fn without_exponent(text: &str) -> Option<String> {
    let (number, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    // `i8` bounds the padding. It is ample, since a 64-bit count has at most 20 digits.
    let exponent: i8 = exponent.parse().ok()?;
    let zeros = "0".repeat(exponent.unsigned_abs().into());
    let digits = [&zeros, whole, fraction, &zeros].concat();
    if !digits.bytes().all(|byte| byte.is_ascii_digit()) {
        return None;
    }
    let point = (zeros.len() + whole.len()).checked_add_signed(exponent.into())?;
    let (whole, fraction) = digits.split_at(point);
    let whole = Some(whole.trim_start_matches('0')).filter(|it| !it.is_empty()).unwrap_or("0");
    Some(format!("{whole}.{}", fraction.trim_end_matches('0')).trim_end_matches('.').into())
}

/// Parses a decimal number and one of the `units`, and returns their product, rounded down. For
/// example, `1.5kB` is computed as 15 * 1000 / 10.
fn scaled(text: &str, units: &[(&str, u64)]) -> Option<u64> {
    let unit_start = text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len());
    let (number, unit) = text.split_at(unit_start);
    let (_, factor) =
        units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit.trim_start()))?;
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits: u128 = [whole, fraction].concat().parse().ok()?;
    let product = digits.checked_mul((*factor).into())?;
    let divisor = 10_u128.checked_pow(fraction.len() as u32)?;
    (product / divisor).try_into().ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_exponent_moves_the_point_exactly() {
        for (text, expected) in [
            ("1e9", "1000000000"),
            ("1.5E+3", "1500"),
            ("25e-3", "0.025"),
            ("1200e-2", "12"),
            ("0.0", "0"),
            ("9.007199254740993e15", "9007199254740993"),
        ] {
            assert_eq!(without_exponent(text).as_deref(), Some(expected));
        }
        for wrong in ["inf", "nan", "-1e3", "1e999999999"] {
            assert_eq!(without_exponent(wrong), None, "{wrong}");
        }
    }

    #[test]
    fn numbers_take_a_unit_and_a_fraction() {
        assert_eq!(
            ["0", "64MiB", "1.5 kb", ".5KiB"].map(size),
            [Ok(0), Ok(64 << 20), Ok(1500), Ok(512)]
        );
        assert_eq!(
            ["2", "0.25s", "250ms"].map(|text| duration(text).unwrap().as_millis()),
            [2000, 250, 250]
        );
        for wrong in ["", "-1", "MiB", "1.2.3", "64M", "1e3", "99999999999GiB"] {
            assert!(size(wrong).is_err(), "{wrong}");
        }
    }
}
