//! Telling a file that was cut off from one that is malformed in some other way.

use alloc::format;
use alloc::string::String;

use super::Reader;
use super::section::{HEADER, NAMES, Section};
use crate::Features;
use crate::error::{Error, ErrorKind};

/// Adds to an error that arose because the bytes stop too soon.
#[cold]
pub(super) fn explain(bytes: &[u8], error: Error) -> Error {
    match where_cut(bytes) {
        Some((from, note)) if error.kind() == ErrorKind::Malformed && error.offset() >= from => {
            error.with_note(&note)
        }
        _ => error,
    }
}

/// The offset from which the bytes are incomplete, and how.
fn where_cut(bytes: &[u8]) -> Option<(usize, String)> {
    if bytes.is_empty() {
        return Some((0, "the file is empty".into()));
    }
    if !bytes.starts_with(HEADER) {
        return HEADER.starts_with(bytes).then(|| (0, "the file is cut off in its header".into()));
    }
    let end = Section::all(bytes).last().map_or(HEADER.len(), |last| last.content.end);
    let mut rest = Reader::new(bytes, end..bytes.len(), Features::default());
    let Ok(id) = rest.byte() else {
        let has = |name| Section::all(bytes).any(|section| section.id != 0 && section.name == name);
        let missing = match (has("function") && !has("code"), has("data count") && !has("data")) {
            (true, _) => "code",
            (_, true) => "data",
            _ => return None,
        };
        return Some((end, format!("the file is cut off before its {missing} section")));
    };
    let name = NAMES.get(usize::from(id))?;
    let is_short = match rest.u32() {
        Ok(size) => size as usize > rest.rest().len(),
        Err(error) => error.offset() == bytes.len(),
    };
    is_short.then(|| (end, format!("the file is cut off in its {name} section")))
}
