//! Recognises a file that was cut off, and says so in the error.
//!
//! The decoder reports a truncated file in the words of the spec's tests, which rarely point to the
//! cause. After a module is refused, `sections.rs` calls [`explain`], which looks at the outline of
//! the file and may append a note:
//!
//! ```text
//! length out of bounds
//! length out of bounds: the file is cut off in its code section
//! ```
//!
//! A module is a header followed by sections in a fixed order, each with an id byte and a size. A
//! file counts as cut off if it ends inside its header or a section, or if it ends before a section
//! that an earlier section has announced.

use alloc::format;
use alloc::string::String;

use crate::decode::{HEADER, NAMES, ORDER, Reader, Section};
use crate::error::{Error, ErrorKind};
use crate::features::Features;

// Section ids. The function section announces the bodies in the code section, and the data count
// section announces the segments in the data section.
const FUNCTION: u8 = 3;
const CODE: u8 = 10;
const DATA: u8 = 11;
const DATA_COUNT: u8 = 12;

/// Appends a note to `error` if the file is cut off, and the error is a decoding error in the
/// incomplete part. Any other error is returned unchanged.
#[cold]
pub(super) fn explain(bytes: &[u8], error: Error) -> Error {
    match find_truncation(bytes) {
        Some((from, note)) if error.kind() == ErrorKind::Malformed && error.offset() >= from => {
            error.with_note(&note)
        }
        _ => error,
    }
}

/// If the file looks cut off, returns the offset at which its incomplete part starts, and a note
/// that says where it ends.
fn find_truncation(bytes: &[u8]) -> Option<(usize, String)> {
    if bytes.is_empty() {
        return Some((0, "the file is empty".into()));
    }
    if !bytes.starts_with(HEADER) {
        return HEADER.starts_with(bytes).then(|| (0, "the file is cut off in its header".into()));
    }
    // `end` is the offset after the last complete section. `last` is the position, in the required
    // order, of the last complete section that is not a custom section.
    let end = Section::all(bytes).last().map_or(HEADER.len(), |last| last.content.end);
    let position = |id| ORDER.iter().position(|&known| known == id);
    let last = Section::all(bytes).filter_map(|section| position(section.id)).last();
    let mut rest = Reader::new(bytes, end..bytes.len(), Features::default());
    let Ok(id) = rest.byte() else {
        // The file ends between two sections. Look for an announced section that has yet to come.
        // Both announcing sections start with the number of entries to come, which may be 0.
        let count = |section: Section<'_>| {
            Reader::new(bytes, section.content, Features::default()).u32().ok()
        };
        let announces =
            |id| Section::all(bytes).any(|section| section.id == id && count(section) != Some(0));
        let (_, missing) = [(FUNCTION, CODE), (DATA_COUNT, DATA)]
            .into_iter()
            .find(|&(declaring, defining)| announces(declaring) && last < position(defining))?;
        let name = NAMES[usize::from(missing)];
        return Some((end, format!("the file is cut off before its {name} section")));
    };
    // The remaining bytes count as a section only if that section may come next. Otherwise a
    // newline (0x0a) after a whole module would look like the start of a code section.
    let name = NAMES.get(usize::from(id)).filter(|_| id == 0 || position(id) > last)?;
    let is_short = match rest.u32() {
        Ok(size) => size as usize > rest.rest().len(),
        // The file ends inside the section's size.
        Err(error) => error.offset() == bytes.len(),
    };
    is_short.then(|| (end, format!("the file is cut off in its {name} section")))
}
