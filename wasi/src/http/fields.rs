//! [`Fields`]: the headers or the trailers of a message, as a guest sees them.
//!
//! Every name and value is checked when it is added, so a guest cannot end a line early and write
//! a header or a request of its own after it. Names keep their case, and are compared without it.
//! The values of one name stay together, which is the order in which they are sent:
//!
//! ```text
//! append("Accept", "a"), append("Age", "1"), append("accept", "b")
//! entries: ("Accept", "a"), ("accept", "b"), ("Age", "1")
//! ```

use std::ops::Range;

use hyper::HeaderMap;
use hyper::header::{HeaderName, HeaderValue};

use crate::resource::Result;
use crate::system::objects::{HeldBytes, Reservation};

/// The most bytes in one set of fields that a guest builds.
const MAX_SIZE: usize = 128 << 10;
/// What an entry counts beyond its name and value, so that tiny entries are limited too.
const ENTRY_OVERHEAD: usize = 64;

/// The fields that are about the connection and not the message, which only the host may set. A
/// guest that could set `transfer-encoding` or `host` could change where its message ends, or which
/// site it reaches. They are also removed from what arrives, so that a guest can forward the rest.
const FORBIDDEN: [&str; 9] = [
    "connection",
    "host",
    "http2-settings",
    "keep-alive",
    "proxy-authenticate",
    "proxy-authorization",
    "proxy-connection",
    "transfer-encoding",
    "upgrade",
];

/// A list of names with values.
pub(crate) struct Fields {
    entries: Vec<(String, HeaderValue)>,
    /// The sum of [`entry_size`] over the entries.
    size: usize,
    reservation: Reservation,
}

/// Why fields could not be changed. Each message continues a sentence about the guest's call.
#[derive(Debug, thiserror::Error)]
pub(crate) enum FieldError {
    #[error("was given an invalid name or value")]
    InvalidSyntax,
    #[error("was given a name that only the host may set")]
    Forbidden,
    #[error("would make the fields larger than {} KiB", MAX_SIZE >> 10)]
    TooLarge,
    #[error("would make the guest's objects hold too much of the host's memory")]
    NoMemory,
}

/// The `content-length` of a message is not one decimal number.
pub(crate) struct InvalidLength;

impl Fields {
    pub(crate) fn new(held: &HeldBytes) -> Result<Self> {
        Self::of(Vec::new(), held)
    }

    /// Converts fields that have arrived. The connection has already limited their size.
    pub(crate) fn received(map: &HeaderMap, held: &HeldBytes) -> Result<Self> {
        let allowed = map.iter().filter(|(name, _)| !FORBIDDEN.contains(&name.as_str()));
        Self::of(allowed.map(|(name, value)| (name.to_string(), value.clone())).collect(), held)
    }

    pub(crate) fn try_clone(&self, held: &HeldBytes) -> Result<Self> {
        Self::of(self.entries.clone(), held)
    }

    fn of(entries: Vec<(String, HeaderValue)>, held: &HeldBytes) -> Result<Self> {
        let size = entries.iter().map(|(name, value)| entry_size(name, value.as_bytes())).sum();
        Ok(Self { entries, size, reservation: held.reserve(size)? })
    }

    pub(crate) fn entries(&self) -> impl Iterator<Item = (&str, &[u8])> {
        self.entries.iter().map(|(name, value)| (name.as_str(), value.as_bytes()))
    }

    /// Returns the values of `name`.
    pub(crate) fn get(&self, name: &str) -> impl Iterator<Item = &[u8]> {
        self.entries().filter(move |(it, _)| it.eq_ignore_ascii_case(name)).map(|(_, value)| value)
    }

    /// Replaces the values of `name`. With no values, this deletes the name.
    pub(crate) fn set(&mut self, name: &str, values: &[Vec<u8>]) -> Result<(), FieldError> {
        self.splice(self.range_of(name), name, values)
    }

    pub(crate) fn append(&mut self, name: &str, value: &[u8]) -> Result<(), FieldError> {
        let end = self.range_of(name).end;
        self.splice(end..end, name, &[value])
    }

    /// Returns the positions of the entries of `name`. For a new name, that is the end of the list.
    fn range_of(&self, name: &str) -> Range<usize> {
        let start = self.entries().take_while(|(it, _)| !it.eq_ignore_ascii_case(name)).count();
        start..start + self.get(name).count()
    }

    /// Replaces the entries in `range` by one for each of `values`. A failure changes nothing.
    fn splice(
        &mut self,
        range: Range<usize>,
        name: &str,
        values: &[impl AsRef<[u8]>],
    ) -> Result<(), FieldError> {
        let lowercase = HeaderName::try_from(name).or(Err(FieldError::InvalidSyntax))?;
        if FORBIDDEN.contains(&lowercase.as_str()) {
            return Err(FieldError::Forbidden);
        }
        let old = self.entries[range.clone()].iter();
        let removed: usize = old.map(|(name, value)| entry_size(name, value.as_bytes())).sum();
        let added = values.iter().map(|value| entry_size(name, value.as_ref()));
        let size = added.fold(self.size - removed, usize::saturating_add);
        // Fields that have arrived may be above the limit, and a copy of them can still shrink.
        if size > MAX_SIZE.max(self.size) {
            return Err(FieldError::TooLarge);
        }
        let entry = |value: &[u8]| HeaderValue::from_bytes(value).map(|it| (name.to_owned(), it));
        let new: Result<Vec<_>, _> = values.iter().map(|value| entry(value.as_ref())).collect();
        let new = new.or(Err(FieldError::InvalidSyntax))?;
        self.reservation.resize(size).or(Err(FieldError::NoMemory))?;
        self.size = size;
        self.entries.splice(range, new);
        // The reservation covers only the entries, so the list must not keep the room of deleted
        // ones.
        self.entries.shrink_to(2 * self.entries.len());
        Ok(())
    }

    /// Returns the length that the fields promise for the body, if they promise one.
    pub(super) fn content_length(&self) -> Result<Option<u64>, InvalidLength> {
        let mut values = self.get("content-length");
        let Some(digits) = values.next() else { return Ok(None) };
        if values.next().is_some() || !digits.iter().all(u8::is_ascii_digit) {
            return Err(InvalidLength);
        }
        let length = str::from_utf8(digits).ok().and_then(|digits| digits.parse().ok());
        length.map(Some).ok_or(InvalidLength)
    }

    /// Converts the fields for `hyper`, which sends the names in lowercase.
    pub(super) fn to_map(&self) -> HeaderMap {
        let checked =
            |name| HeaderName::try_from(name).expect("a name is checked when it is added");
        self.entries.iter().map(|(name, value)| (checked(name), value.clone())).collect()
    }
}

fn entry_size(name: &str, value: &[u8]) -> usize {
    name.len() + value.len() + ENTRY_OVERHEAD
}
