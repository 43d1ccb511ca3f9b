//! The sections of a binary, without their contents. Spec: `binary-section`.

use core::ops::Range;

use super::Reader;
use crate::features::Features;

// ANCHOR: order
/// The ids of the sections other than custom ones, in the order that they must have.
pub(crate) const ORDER: [u8; 13] = [1, 2, 3, 4, 5, 13, 6, 7, 8, 9, 12, 10, 11];
// ANCHOR_END: order

/// By id.
pub(crate) const NAMES: [&str; 14] = [
    "custom",
    "type",
    "import",
    "function",
    "table",
    "memory",
    "global",
    "export",
    "start",
    "element",
    "code",
    "data",
    "data count",
    "tag",
];

/// The magic number and the version.
pub(crate) const HEADER: &[u8] = b"\0asm\x01\0\0\0";

/// Where a section lies.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Section<'a> {
    /// Its first byte, which is 0 for a custom section.
    pub id: u8,
    /// The spec's name for that id, or else the name that a custom section gives itself.
    pub name: &'a str,
    /// What follows its size, and for a custom section its name.
    pub content: Range<usize>,
    /// How many entries it has, if it is a list.
    pub count: Option<u32>,
}

impl<'a> Section<'a> {
    /// The sections of a binary, up to the first that is malformed.
    pub fn all(bytes: &'a [u8]) -> impl Iterator<Item = Self> {
        let reader = move |part| Reader::new(bytes, part, Features::default());
        let mut rest = reader(HEADER.len().min(bytes.len())..bytes.len());
        core::iter::from_fn(move || {
            let (id, mut content) = (rest.byte().ok()?, rest.sized().ok()?);
            let (mut inside, mut name) = (reader(content.clone()), *NAMES.get(usize::from(id))?);
            if id == 0 {
                name = inside.name().ok()?;
                content.start = inside.offset;
            }
            let count = inside.u32().ok().filter(|_| !matches!(id, 0 | 8 | 12));
            Some(Self { id, name, content, count })
        })
        .fuse()
    }

    /// The first custom section of this name.
    pub fn custom(bytes: &'a [u8], name: &str) -> Option<Self> {
        Self::all(bytes).find(|section| section.id == 0 && section.name == name)
    }
}
