//! The three encodings of strings. CanonicalABI: Loading, and Storing.
//!
//! Each component chooses an encoding: UTF-8 as in Rust, UTF-16 as in C#, or `latin1+utf16` as in
//! Java and JavaScript, which use one byte for each character if they can. A length counts *code
//! units*, which are bytes or pairs of bytes.
//!
//! Between two different encodings, the size of the result is not known until all of the string has
//! been read. The spec avoids reading it twice: it asks `realloc` for the likely size, grows the
//! block to the worst case if need be, and shrinks it at the end. A guest can see those calls, so
//! we make exactly the same ones. For "añb" from UTF-16 to UTF-8:
//!
//! ```text
//! realloc to 3 bytes    61               one byte for each code unit, in case all are ASCII
//! realloc to 9 bytes    61 c3 b1 62      "ñ" is not, and a code unit can take three bytes
//! realloc to 4 bytes                     the true size
//! ```

use alloc::string::String;
use alloc::vec::Vec;

use interp_parser::component::syntax::StringEncoding;

use super::context::Context;
use super::lower::{Contents, Stage};
use super::value::SourceEncoding::{self, Latin1, TaggedUtf16, Utf8, Utf16};
use super::{Value, check_byte_length, trap};
use crate::api::Result;

/// Under `latin1+utf16`, this bit of a length says that the string is in UTF-16.
const UTF16_TAG: u32 = 1 << 31;

pub(super) fn load_string_from_range(
    cx: &mut Context<'_>,
    ptr: u32,
    tagged_code_units: u32,
) -> Result<Value> {
    let units = u64::from(tagged_code_units);
    let (source, alignment, byte_length) = match cx.string_encoding {
        StringEncoding::Utf8 => (Utf8, 1, units),
        StringEncoding::Utf16 => (Utf16, 2, 2 * units),
        StringEncoding::Latin1OrUtf16 if tagged_code_units & UTF16_TAG == 0 => (Latin1, 2, units),
        StringEncoding::Latin1OrUtf16 => (TaggedUtf16, 2, 2 * (units ^ u64::from(UTF16_TAG))),
    };
    let range = cx.range_to_load("a string", ptr, alignment, byte_length)?;
    check_byte_length("a string", byte_length)?;
    // In UTF-8, text from another encoding takes at most twice its bytes.
    cx.allowance.take(if source == Utf8 { range.len() } else { 2 * range.len() })?;
    Ok(Value::String(decode(&cx.memory[range], source)?, source))
}

fn decode(bytes: &[u8], encoding: SourceEncoding) -> Result<String> {
    match encoding {
        Utf8 => str::from_utf8(bytes).map(String::from).map_err(|error| {
            trap(format_args!("invalid utf-8 at byte {} of a string", error.valid_up_to()))
        }),
        Latin1 => Ok(bytes.iter().copied().map(char::from).collect()),
        Utf16 | TaggedUtf16 => {
            let units = bytes.as_chunks().0.iter().copied().map(u16::from_le_bytes);
            char::decode_utf16(units).collect::<Result<_, _>>().map_err(|error| {
                let unit = error.unpaired_surrogate();
                trap(format_args!("invalid utf-16: the surrogate {unit:#x} has no partner"))
            })
        }
    }
}

/// The way to store one string.
pub(super) struct StoredString {
    /// The words for an observer.
    pub(super) what: &'static str,
    pub(super) stages: Vec<Stage>,
    /// The length that the guest gets.
    pub(super) tagged_code_units: u32,
}

/// Works out the calls of `realloc` and the writes that put `text` into the encoding `target`.
pub(super) fn store_string_into_range(
    text: String,
    source: SourceEncoding,
    target: StringEncoding,
) -> Result<StoredString> {
    let src_code_units = match source {
        Utf8 => text.len(),
        Latin1 => text.chars().count(),
        Utf16 | TaggedUtf16 => text.encode_utf16().count(),
    };
    // Lifting has checked a guest's string already, but not one from the host.
    check_byte_length("a string", src_code_units as u64)?;
    Ok(match (source, target) {
        (Utf8, StringEncoding::Utf8) => in_utf8(store_string_copy(1, text.into_bytes())),
        (Latin1, StringEncoding::Utf8) => store_string_to_utf8(&text, src_code_units, 2),
        (_, StringEncoding::Utf8) => store_string_to_utf8(&text, src_code_units, 3),
        (Utf8, StringEncoding::Utf16) => store_utf8_to_utf16(&text),
        (_, StringEncoding::Utf16) => in_utf16(store_string_copy(2, utf16(&text)), 0),
        (Latin1, _) => in_latin1(store_string_copy(2, latin1_prefix(&text).0)),
        (TaggedUtf16, _) => store_probably_utf16_to_latin1_or_utf16(&text, src_code_units),
        (Utf8 | Utf16, _) => store_string_to_latin1_or_utf16(&text, src_code_units),
    })
}

fn store_string_copy(alignment: u32, encoded: Vec<u8>) -> Vec<Stage> {
    [stage(alignment, encoded.len(), 0, encoded)].into()
}

/// `worst_case` is the most bytes that one code unit of the source can need.
fn store_string_to_utf8(text: &str, src_code_units: usize, worst_case: usize) -> StoredString {
    let ascii = text.bytes().take_while(u8::is_ascii).count();
    let (prefix, rest) = text.as_bytes().split_at(ascii);
    let mut stages = Vec::from([stage(1, src_code_units, 0, prefix.into())]);
    if !rest.is_empty() {
        stages.push(stage(1, worst_case * src_code_units, ascii, rest.into()));
    }
    in_utf8(shrunk(stages, 1, text.len()))
}

fn store_utf8_to_utf16(text: &str) -> StoredString {
    let encoded = utf16(text);
    let size = encoded.len();
    in_utf16(shrunk([stage(2, 2 * text.len(), 0, encoded)].into(), 2, size), 0)
}

fn store_string_to_latin1_or_utf16(text: &str, src_code_units: usize) -> StoredString {
    let (prefix, is_all) = latin1_prefix(text);
    let size = prefix.len();
    let first = stage(2, src_code_units, 0, prefix);
    if is_all {
        return in_latin1(shrunk([first].into(), 2, size));
    }
    let encoded = utf16(text);
    let size = encoded.len();
    in_utf16(shrunk([first, stage(2, 2 * src_code_units, 0, encoded)].into(), 2, size), UTF16_TAG)
}

/// The sender chose UTF-16 although it had Latin-1, so the text probably needs it.
fn store_probably_utf16_to_latin1_or_utf16(text: &str, src_code_units: usize) -> StoredString {
    match latin1_prefix(text) {
        (encoded, true) => {
            let first = stage(2, 2 * src_code_units, 0, encoded);
            in_latin1([first, stage(1, src_code_units, 0, Vec::new())].into())
        }
        (_, false) => in_utf16(store_string_copy(2, utf16(text)), UTF16_TAG),
    }
}

/// Returns a call of `realloc` for `size` bytes, after which `bytes` are written at `offset`.
fn stage(alignment: u32, size: usize, offset: usize, bytes: Vec<u8>) -> Stage {
    Stage { alignment, size: size as u32, contents: Contents::Bytes { offset, bytes } }
}

/// Adds a last call of `realloc` if the block is larger than `size`.
fn shrunk(mut stages: Vec<Stage>, alignment: u32, size: usize) -> Vec<Stage> {
    if final_size(&stages) as usize > size {
        stages.push(stage(alignment, size, 0, Vec::new()));
    }
    stages
}

fn final_size(stages: &[Stage]) -> u32 {
    stages.last().expect("every string has a stage").size
}

fn in_utf8(stages: Vec<Stage>) -> StoredString {
    StoredString { what: "a string in UTF-8", tagged_code_units: final_size(&stages), stages }
}

fn in_latin1(stages: Vec<Stage>) -> StoredString {
    StoredString { what: "a string in Latin-1", ..in_utf8(stages) }
}

fn in_utf16(stages: Vec<Stage>, tag: u32) -> StoredString {
    let tagged_code_units = (final_size(&stages) / 2) | tag;
    StoredString { what: "a string in UTF-16", tagged_code_units, stages }
}

fn utf16(text: &str) -> Vec<u8> {
    text.encode_utf16().flat_map(u16::to_le_bytes).collect()
}

/// Encodes `text` up to the first character that Latin-1 lacks. Also returns whether that is all.
fn latin1_prefix(text: &str) -> (Vec<u8>, bool) {
    let prefix: Vec<u8> = text.chars().map_while(|char| char.try_into().ok()).collect();
    let is_all = prefix.len() == text.chars().count();
    (prefix, is_all)
}
