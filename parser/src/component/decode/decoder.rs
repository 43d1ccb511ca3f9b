//! [`Decoder`]: the cursor in a component, with the methods that read its smallest pieces.
//!
//! Each method is told what its piece means, as in `self.list("fields", ...)`. Normally it ignores
//! those words. For `interp inspect --bytes` it makes a note of them, so one walk both decodes and
//! explains. Modules have a separate walk for their notes, because their decoder must be as fast as
//! it can be. A component's own definitions are small beside the modules that it contains.

use alloc::string::ToString;
use alloc::vec::Vec;
use core::fmt::Display;
use core::mem;
use core::ops::Range;

use crate::component::limits;
use crate::component::names::Name;
use crate::component::syntax::{Index, Located, Sort};
use crate::decode::Reader;
use crate::error::ErrorKind::Malformed;
use crate::error::Result;
use crate::features::Features;
use crate::inspect::{Annotator, Note};
use crate::syntax::Module;
use crate::validate::Workers;

pub(super) struct Decoder<'a> {
    bytes: &'a [u8],
    /// The cursor. It is limited to the innermost section.
    pub(super) r: Reader<'a>,
    pub(super) workers: Option<Workers<'a>>,
    on_note: Option<&'a mut dyn FnMut(Note)>,
    /// The [`Note::depth`] of the next note.
    indentation: usize,
    /// The count for [`limits::NESTING`].
    nesting: u64,
    /// The count for [`limits::ENTRIES`].
    entries: u64,
    /// The core modules so far, each with the place of its bytes.
    pub(super) modules: Vec<(Module, Range<usize>)>,
}

impl<'a> Decoder<'a> {
    pub(super) fn new(
        bytes: &'a [u8],
        features: Features,
        workers: Option<Workers<'a>>,
        on_note: Option<&'a mut dyn FnMut(Note)>,
    ) -> Self {
        let r = Reader::new(bytes, 0..bytes.len(), features);
        let modules = Vec::new();
        Self { bytes, r, workers, on_note, indentation: 0, nesting: 0, entries: 0, modules }
    }

    /// Explains the bytes that were read since `start`.
    pub(super) fn note(&mut self, start: usize, text: impl Display) {
        if let Some(on_note) = &mut self.on_note {
            let (bytes, depth) = (start..self.r.offset, self.indentation);
            on_note(Note { bytes, depth, text: text.to_string(), leb128: None });
        }
    }

    /// Explains the byte that was just read.
    pub(super) fn means(&mut self, text: impl Display) -> &mut Self {
        self.note(self.r.offset - 1, text);
        self
    }

    /// Has the annotator of modules explain the piece that comes next, without consuming it.
    pub(super) fn explain<T>(&mut self, piece: impl FnOnce(&mut Annotator<'_>) -> Result<T>) {
        if let Some(on_note) = &mut self.on_note {
            // If the piece is malformed, the caller finds out when it reads the piece.
            let _ =
                piece(&mut Annotator::new(self.bytes, self.r.clone(), self.indentation, on_note));
        }
    }

    /// Refuses the byte that was just read, which should have been a `what`.
    pub(super) fn unknown<T>(&self, what: &str) -> Result<T> {
        let offset = self.r.offset - 1;
        Malformed.at(offset, format_args!("malformed {what}: {:#04x}", self.bytes[offset]))
    }

    /// Reads a byte that can have only one value, which means `text`.
    pub(super) fn expect(&mut self, byte: u8, text: &str) -> Result<()> {
        let (start, found) = (self.r.offset, self.r.byte()?);
        if found != byte {
            let message = format_args!("expected {byte:#04x} ({text}), found {found:#04x}");
            return Malformed.at(start, message);
        }
        self.note(start, text);
        Ok(())
    }

    pub(super) fn number(&mut self, what: impl Display) -> Result<u32> {
        self.explain(|annotator| annotator.number(what));
        self.r.u32()
    }

    pub(super) fn index(&mut self, sort: Sort) -> Result<Index> {
        Ok(Index(sort, self.number(sort)?))
    }

    /// Reads a string of any length, such as a name in a core module.
    pub(super) fn string(&mut self, what: &str) -> Result<Name> {
        self.explain(|annotator| annotator.name(what));
        self.r.name().map(Name::new)
    }

    /// Reads a label, or the name of a component's import or export.
    pub(super) fn name(&mut self, what: &str) -> Result<Name> {
        let (start, name) = (self.r.offset, self.string(what)?);
        limits::NAME_BYTES.check(start, name.as_str().len() as u64)?;
        Ok(name)
    }

    /// Reads a byte that says whether a `what` follows, and then that item if it does.
    pub(super) fn optional<T>(
        &mut self,
        what: &str,
        item: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<Option<T>> {
        match self.r.byte()? {
            0 => {
                self.means(format_args!("no {what}"));
                Ok(None)
            }
            1 => self.means(format_args!("{what}:")).indented(item).map(Some),
            _ => self.unknown("flag for an optional part"),
        }
    }

    /// Reads a count, and then that many items.
    pub(super) fn list<T>(
        &mut self,
        what: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<T>> {
        let count = self.number(what)?;
        // No room is reserved, so a false count costs nothing.
        self.indented(|d| (0..count).map(|_| d.count_entry().and_then(|()| item(d))).collect())
    }

    /// Like [`Decoder::list`], but keeps the offset of each item for the validator's errors.
    pub(super) fn located_list<T>(
        &mut self,
        what: &str,
        mut item: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<Vec<Located<T>>> {
        self.list(what, |d| Ok(Located { offset: d.r.offset, item: item(d)? }))
    }

    pub(super) fn count_entry(&mut self) -> Result<()> {
        self.entries += 1;
        limits::ENTRIES.check(self.r.offset, self.entries)
    }

    /// Reads the size of a section, and then has `content` read exactly that many bytes.
    pub(super) fn sized<T>(
        &mut self,
        section: &str,
        content: impl FnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let (start, size) = (self.r.offset, self.number("size")? as usize);
        if size > self.r.rest().len() {
            let whole = if self.nesting == 0 { "the file" } else { "a nested component" };
            let note = format_args!("{whole} is cut off in its {section} section");
            return Malformed.at(start, format_args!("length out of bounds: {note}"));
        }
        let inside = Reader::new(self.bytes, self.r.offset..self.r.offset + size, self.r.features);
        self.r.offset += size;
        let outside = mem::replace(&mut self.r, inside);
        let item = content(self)?;
        mem::replace(&mut self.r, outside).finish()?;
        Ok(item)
    }

    /// Runs `part` with its notes one level deeper.
    pub(super) fn indented<T>(&mut self, part: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.indentation += 1;
        let item = part(self)?;
        self.indentation -= 1;
        Ok(item)
    }

    /// Runs `part`, which reads something that can contain more of its kind.
    pub(super) fn nested<T>(&mut self, part: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        self.nesting += 1;
        limits::NESTING.check(self.r.offset, self.nesting)?;
        let item = self.indented(part)?;
        self.nesting -= 1;
        Ok(item)
    }
}
