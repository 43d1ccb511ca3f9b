//! Sizes and durations, as people write them.

use std::time::Duration;

/// Such as `4096`, `64MiB` or `1.5GB`.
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

/// Such as `500ms` or `1.5s`. A bare number counts seconds.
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

fn scaled(text: &str, units: &[(&str, u64)]) -> Option<u64> {
    let (number, unit) =
        text.split_at(text.find(|c: char| !c.is_ascii_digit() && c != '.').unwrap_or(text.len()));
    let (_, factor) =
        units.iter().find(|(name, _)| name.eq_ignore_ascii_case(unit.trim_start()))?;
    let (whole, fraction) = number.split_once('.').unwrap_or((number, ""));
    let digits: u128 = [whole, fraction].concat().parse().ok()?;
    (digits.checked_mul((*factor).into())? / 10_u128.checked_pow(fraction.len() as u32)?)
        .try_into()
        .ok()
}

#[cfg(test)]
mod tests {
    use super::*;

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
