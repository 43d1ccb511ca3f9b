//! Telling a file that was cut off from one that is malformed in some other way.

use alloc::format;
use alloc::string::String;

use crate::decode::{HEADER, NAMES, ORDER, Reader, Section};
use crate::error::{Error, ErrorKind};
use crate::features::Features;

const FUNCTION: u8 = 3;
const CODE: u8 = 10;
const DATA: u8 = 11;
const DATA_COUNT: u8 = 12;

/// Adds to an error that arose because the bytes stop too soon.
#[cold]
pub(super) fn explain(bytes: &[u8], error: Error) -> Error {
    match find_truncation(bytes) {
        Some((from, note)) if error.kind() == ErrorKind::Malformed && error.offset() >= from => {
            error.with_note(&note)
        }
        _ => error,
    }
}

/// The offset from which the bytes are incomplete, and how.
fn find_truncation(bytes: &[u8]) -> Option<(usize, String)> {
    if bytes.is_empty() {
        return Some((0, "the file is empty".into()));
    }
    if !bytes.starts_with(HEADER) {
        return HEADER.starts_with(bytes).then(|| (0, "the file is cut off in its header".into()));
    }
    let end = Section::all(bytes).last().map_or(HEADER.len(), |last| last.content.end);
    let position = |id| ORDER.iter().position(|&known| known == id);
    let last = Section::all(bytes).filter_map(|section| position(section.id)).last();
    let mut rest = Reader::new(bytes, end..bytes.len(), Features::default());
    let Ok(id) = rest.byte() else {
        let announces =
            |id| Section::all(bytes).any(|section| section.id == id && section.count != Some(0));
        let (_, missing) = [(FUNCTION, CODE), (DATA_COUNT, DATA)]
            .into_iter()
            .find(|&(declaring, defining)| announces(declaring) && last < position(defining))?;
        let name = NAMES[usize::from(missing)];
        return Some((end, format!("the file is cut off before its {name} section")));
    };
    // A newline at the end of a whole module looks like the start of a section.
    let name = NAMES.get(usize::from(id)).filter(|_| id == 0 || position(id) > last)?;
    let is_short = match rest.u32() {
        Ok(size) => size as usize > rest.rest().len(),
        Err(error) => error.offset() == bytes.len(),
    };
    is_short.then(|| (end, format!("the file is cut off in its {name} section")))
}
