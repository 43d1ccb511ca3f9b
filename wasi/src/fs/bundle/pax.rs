//! Extended headers, whose records override the fields of a header that are too small.
//!
//! A record is its own length in decimal, a space, `keyword=value` and a newline:
//!
//! ```text
//! 18 path=café.txt\n22 mtime=1700000000.5\n
//! ```
//!
//! Only the length says where a record ends, because a value may hold any bytes, newlines included.
//! Spec: POSIX, `pax`, "pax Extended Header".

use std::io;
use std::time::SystemTime;

use super::sparse::PaxSparse;
use super::{header, invalid};
use crate::resource::MAX_PATH_LEN;

/// The records that matter to a bundle.
#[derive(Default)]
pub(super) struct Records {
    pub(super) path: Option<Vec<u8>>,
    pub(super) link_path: Option<Vec<u8>>,
    pub(super) size: Option<u64>,
    pub(super) modified: Option<SystemTime>,
    /// Whether a record for the time was ignored, since it holds none.
    pub(super) has_malformed_time: bool,
    pub(super) sparse: PaxSparse,
}

impl Records {
    pub(super) fn parse(mut data: &[u8]) -> io::Result<Self> {
        let mut records = Self::default();
        // Some programs count padding into the size of the header.
        while data.first().is_some_and(|&byte| byte != 0) {
            take_record(&mut data)
                .and_then(|(keyword, value)| records.set(keyword, value))
                .ok_or_else(|| invalid("it holds a malformed pax record"))?;
        }
        Ok(records)
    }

    /// Returns `None` for a malformed value without which the archive cannot be read.
    fn set(&mut self, keyword: &[u8], value: &[u8]) -> Option<()> {
        match keyword {
            b"path" => self.path = Some(path(value)),
            b"linkpath" => self.link_path = Some(path(value)),
            b"size" => self.size = Some(decimal(value)?),
            b"mtime" => match time(value) {
                Some(time) => self.modified = Some(time),
                None => self.has_malformed_time = true,
            },
            _ => {
                if let Some(keyword) = keyword.strip_prefix(b"GNU.sparse.") {
                    self.sparse.set(keyword, value)?;
                }
            }
        }
        Some(())
    }
}

/// Removes the first record from `data`, and returns its keyword and its value.
fn take_record<'a>(data: &mut &'a [u8]) -> Option<(&'a [u8], &'a [u8])> {
    let (digits, _) = split_once(data.trim_ascii_start(), b' ')?;
    let record = data.split_off(..usize::try_from(decimal(digits)?).ok()?)?;
    let (_, pair) = split_once(record.trim_ascii_start().strip_suffix(b"\n")?, b' ')?;
    split_once(pair.trim_ascii_start(), b'=')
}

fn split_once(bytes: &[u8], separator: u8) -> Option<(&[u8], &[u8])> {
    let position = bytes.iter().position(|&byte| byte == separator)?;
    Some((&bytes[..position], &bytes[position + 1..]))
}

/// A path, which ends at its first NUL. Of one that is too long, only enough is kept to show that.
pub(super) fn path(value: &[u8]) -> Vec<u8> {
    value.iter().copied().take_while(|&byte| byte != 0).take(MAX_PATH_LEN + 1).collect()
}

/// A size or an offset. Those are signed on every host.
pub(super) fn decimal(digits: &[u8]) -> Option<u64> {
    str::from_utf8(digits).ok()?.parse::<i64>().ok()?.try_into().ok()
}

/// Seconds with an optional minus sign and fraction. As in GNU tar, whatever follows is ignored.
fn time(value: &[u8]) -> Option<SystemTime> {
    let magnitude = value.strip_prefix(b"-").unwrap_or(value);
    let whole = leading_digits(magnitude);
    let seconds = decimal(whole)?;
    if value.starts_with(b"-") {
        return Some(SystemTime::UNIX_EPOCH);
    }
    let fraction = magnitude[whole.len()..].strip_prefix(b".").map_or(&[][..], leading_digits);
    let nine_digits = fraction.iter().chain(&[b'0'; 9]).take(9);
    let nanos = nine_digits.fold(0, |nanos, digit| nanos * 10 + u32::from(digit - b'0'));
    Some(header::time(seconds.into(), nanos))
}

fn leading_digits(bytes: &[u8]) -> &[u8] {
    &bytes[..bytes.iter().take_while(|byte| byte.is_ascii_digit()).count()]
}
