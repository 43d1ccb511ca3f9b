//! Decodes the extended headers of a tar archive, also called pax headers.
//!
//! The fields of an ordinary tar header have fixed sizes, too small for a long path or a precise
//! time. An extended header comes before the ordinary one, and holds *records* that override its
//! fields. [`super::members`] passes the extended header's data to [`Records::parse`].
//!
//! A record is its own length in decimal, a space, `keyword=value` and a newline. The length counts
//! every byte of the record, its own digits included. These two records set the path to `café.txt`,
//! and the time to half a second after 1,700,000,000:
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

/// The values of the records that we use. Other records, such as the owner's name, are ignored.
#[derive(Default)]
pub(super) struct Records {
    pub(super) path: Option<Vec<u8>>,
    pub(super) link_path: Option<Vec<u8>>,
    pub(super) size: Option<u64>,
    pub(super) modified: Option<SystemTime>,
    /// Whether an `mtime` record was ignored because its value is not a time.
    pub(super) has_malformed_time: bool,
    /// The records that describe a file with holes.
    pub(super) sparse: PaxSparse,
}

impl Records {
    pub(super) fn parse(mut data: &[u8]) -> io::Result<Self> {
        let mut records = Self::default();
        // A NUL ends the records, because some programs count the padding in the header's size.
        while data.first().is_some_and(|&byte| byte != 0) {
            take_record(&mut data)
                .and_then(|(keyword, value)| records.set(keyword, value))
                .ok_or_else(|| invalid("it holds a malformed pax record"))?;
        }
        Ok(records)
    }

    /// Applies one record. Returns `None` if the value is malformed and the archive cannot be read
    /// without it. A malformed time is only noted.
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

/// Decodes a path, which ends at its first NUL. A path that is too long is cut to one byte over the
/// limit. That bounds its memory, and a later check still sees that it is too long.
pub(super) fn path(value: &[u8]) -> Vec<u8> {
    value.iter().copied().take_while(|&byte| byte != 0).take(MAX_PATH_LEN + 1).collect()
}

/// Decodes a size or an offset. The value must not be negative, and must fit in an `i64`, because
/// file offsets are signed on every host.
pub(super) fn decimal(digits: &[u8]) -> Option<u64> {
    str::from_utf8(digits).ok()?.parse::<i64>().ok()?.try_into().ok()
}

/// Decodes seconds since 1970, with an optional minus sign and fraction. As in GNU tar, any text
/// after the number is ignored. A negative time becomes 0, the earliest that WASI can express.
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
