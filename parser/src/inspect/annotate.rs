//! Explains every byte of a binary. This is the source of `interp inspect --bytes`.
//!
//! [`annotate`] splits a module into small runs of bytes, and makes a [`Note`] for each. A type
//! section that defines `(func (param i32))` gives:
//!
//! ```text
//! bytes  depth  text
//! 01     0      type section
//! 05     1        size: 5
//! 01     1        types: 1
//! 60     2          func type
//! 01     3            params: 1
//! 7f     4              i32
//! 00     3            results: 0
//! ```
//!
//! [`Annotator`] is a recursive-descent parser with a method for each construct of the binary
//! format (Spec: Binary Format, `binary`). Its first methods are building blocks, which read
//! something and emit its note: [`Annotator::byte`], [`Annotator::number`], [`Annotator::list`] and
//! [`Annotator::sized`]. The later methods combine those into sections and their entries.
//!
//! Why does the real decoder not emit the notes as it goes? Every module would then pay for them.
//! So this file walks the sections a second time, and shares only the [`Reader`], the cursor that
//! decodes single integers, types and instructions. A change to the layout of a section must be
//! made both here and in `parse/sections.rs`, which also says what the entries mean.
//!
//! Most integers in a module are in *LEB128*: seven bits to a byte, the lowest first, with the top
//! bit set on every byte but the last.

use alloc::format;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use core::fmt::{Display, Write};
use core::ops::Range;

use super::Names;
use crate::decode::{HAS_MAX, HAS_PAGE_SIZE, IS_64, IS_SHARED, NAMES, Reader, Section};
use crate::error::ErrorKind::Malformed;
use crate::error::Result;
use crate::features::Features;
use crate::syntax::{BlockType, Instruction, LegacyExceptionOp, Operator};

/// The explanation of a run of bytes, as made by [`annotate`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Note {
    /// The range of the bytes in the binary.
    pub bytes: Range<usize>,
    /// The number of sections, lists and blocks that enclose the bytes, for indentation.
    pub depth: usize,
    /// The meaning of the bytes. A name from the module appears in it with Rust's escapes.
    pub text: String,
    /// The arithmetic that turns the LEB128 integers among the bytes into their values, such as
    /// `44 + 2*128`. It is `None` if each integer is just the value of its single byte.
    pub leb128: Option<String>,
}

/// Explains a binary, by calling `each` with a [`Note`] for every run of bytes, in order.
///
/// Nothing is validated. If the binary is malformed, the notes end where it can no longer be read.
///
/// ```
/// let bytes = wat::parse_str("(module (func (result i32) i32.const 300))")?;
/// let mut notes = Vec::new();
/// interp_parser::annotate(&bytes, &mut |note| notes.push(note));
///
/// assert_eq!(notes[2].text, "type section");
/// let constant = notes.iter().find(|note| note.text == "i32.const 300").unwrap();
/// assert_eq!(bytes[constant.bytes.clone()], [0x41, 0xac, 0x02]);
/// assert_eq!(constant.leb128.as_deref(), Some("44 + 2*128"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn annotate(bytes: &[u8], each: &mut dyn FnMut(Note)) {
    let r = Reader::new(bytes, 0..bytes.len(), Features::default());
    // An error only ends the notes. A caller that wants to know the fault asks `Module::new`.
    let _ = Annotator::new(bytes, r, 0, each).module();
}

impl Section<'_> {
    /// Returns the offset at which each of the section's entries starts, in order. For the code
    /// section, it returns the offsets of each function's locals and of each of its instructions.
    /// Nothing is validated, and the list ends with the first part that cannot be read. `bytes`
    /// must be the binary that contains the section.
    ///
    /// The runtime uses this to point into the source of a text module in its messages. It is not
    /// part of the supported API.
    #[doc(hidden)]
    pub fn part_offsets(&self, bytes: &[u8]) -> Vec<usize> {
        let r = Reader::new(bytes, self.content.clone(), Features::default());
        // Only the offsets are wanted, so the notes are dropped.
        let on_note = &mut drop;
        let mut annotator = Annotator::new(bytes, r, 0, on_note);
        annotator.part_offsets = Some(Vec::new());
        if self.id != 0 {
            // An error only ends the list of offsets.
            let _ = annotator.section(self.id);
        }
        annotator.part_offsets.unwrap_or_default()
    }
}

/// The state of the walk over a binary.
pub(crate) struct Annotator<'a> {
    bytes: &'a [u8],
    /// The cursor. It is limited to the innermost part that has a size, such as a section.
    r: Reader<'a>,
    on_note: &'a mut dyn FnMut(Note),
    /// The offsets collected for [`Section::part_offsets`], or `None` if [`annotate`] is the
    /// caller.
    part_offsets: Option<Vec<usize>>,
    /// The [`Note::depth`] of the next note.
    depth: usize,
    /// The number of function imports and bodies seen so far, which is the next function's index.
    funcs: u32,
}

/// The kinds of imports and exports, indexed by the byte that encodes them.
const KINDS: [&str; 5] = ["func", "table", "memory", "global", "tag"];

impl<'a> Annotator<'a> {
    /// Starts at the cursor `r` in `bytes`, with notes of this `depth`.
    pub(crate) fn new(
        bytes: &'a [u8],
        r: Reader<'a>,
        depth: usize,
        on_note: &'a mut dyn FnMut(Note),
    ) -> Self {
        Self { bytes, r, on_note, part_offsets: None, depth, funcs: 0 }
    }

    /// Emits a note for the bytes that were read since `start`.
    fn note(&mut self, start: usize, text: impl Display, leb128: Option<String>) {
        let bytes = start..self.r.offset;
        let text = text.to_string();
        (self.on_note)(Note { bytes, depth: self.depth, text, leb128 });
    }

    /// Adds the offset of the next byte to `part_offsets`, unless no byte is left.
    fn record_offset(&mut self) {
        if let Some(part_offsets) = &mut self.part_offsets
            && !self.r.rest().is_empty()
        {
            part_offsets.push(self.r.offset);
        }
    }

    /// Runs `part` with its notes one level deeper.
    fn nested(&mut self, part: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let depth = self.depth;
        self.depth += 1;
        part(self)?;
        self.depth = depth;
        Ok(())
    }

    /// Reads and explains one byte. Fails if `meaning` does not know the byte.
    fn byte(&mut self, meaning: impl FnOnce(u8) -> Option<String>) -> Result<u8> {
        let (start, byte) = (self.r.offset, self.r.byte()?);
        let Some(text) = meaning(byte) else { return Malformed.at(start, "unknown byte") };
        self.note(start, text, None);
        Ok(byte)
    }

    /// Reads and explains the next byte if it is `expected`, and returns whether it did.
    fn accept(&mut self, expected: u8, text: impl Display) -> bool {
        let (start, is_next) = (self.r.offset, self.r.accept(expected));
        if is_next {
            self.note(start, text, None);
        }
        is_next
    }

    /// Reads an unsigned LEB128 integer, and explains it as `what: value`.
    pub(crate) fn number(&mut self, what: impl Display) -> Result<u64> {
        let (start, number) = (self.r.offset, self.r.u64()?);
        let leb128 = leb128_sum(&self.bytes[start..self.r.offset], false);
        self.note(start, format_args!("{what}: {number}"), leb128);
        Ok(number)
    }

    /// Reads a count, and calls `item` that many times, with the index of each item.
    fn list(&mut self, what: &str, item: impl Fn(&mut Self, u64) -> Result<()>) -> Result<()> {
        let count = self.number(what)?;
        self.nested(|this| (0..count).try_for_each(|index| item(this, index)))
    }

    /// Like [`Annotator::list`], for the list that makes up a section. It also records the offset
    /// of each entry.
    fn entries(&mut self, what: &str, entry: impl Fn(&mut Self, u64) -> Result<()>) -> Result<()> {
        self.list(what, |this, index| {
            this.record_offset();
            entry(this, index)
        })
    }

    /// Reads a size, and runs `part` with the cursor limited to that many bytes. `part` must read
    /// all of them.
    fn sized(
        &mut self,
        what: impl Display,
        part: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let size = self.number(what)?;
        // If the file is cut off, the bytes that are present can still be explained.
        let end = self.r.offset + size.min(self.r.rest().len() as u64) as usize;
        let inside = Reader::new(self.bytes, self.r.offset..end, self.r.features);
        let mut outside = core::mem::replace(&mut self.r, inside);
        part(self)?;
        self.r.finish()?;
        outside.offset = end;
        self.r = outside;
        Ok(())
    }

    /// Shows the remaining bytes of the current part as strings, sixteen bytes to a note.
    fn raw(&mut self) -> Result<()> {
        for chunk in self.r.rest().chunks(16) {
            let start = self.r.offset;
            self.r.offset += chunk.len();
            self.note(start, format_args!("\"{}\"", chunk.escape_ascii()), None);
        }
        Ok(())
    }

    pub(crate) fn name(&mut self, what: &str) -> Result<()> {
        self.sized(format_args!("length of the {what}"), Self::raw)
    }

    pub(crate) fn module(&mut self) -> Result<()> {
        let (start, magic) = (self.r.offset, self.r.array::<4>()?);
        self.note(start, format_args!("magic number \"{}\"", magic.escape_ascii()), None);
        let version = u32::from_le_bytes(self.r.array()?);
        self.note(start + 4, format_args!("version {version}"), None);
        while !self.r.rest().is_empty() {
            let id = self.byte(|id| Some(format!("{} section", NAMES.get(usize::from(id))?)))?;
            self.nested(|this| this.sized("size", |this| this.section(id)))?;
        }
        Ok(())
    }

    /// Explains the content of the section with this id, which is an index into [`NAMES`].
    fn section(&mut self, id: u8) -> Result<()> {
        match id {
            0 => self.custom(),
            1 => self.entries("types", |this, _| this.rec_group()),
            2 => self.entries("imports", |this, _| this.import()),
            3 => self.entries("functions", |this, index| {
                // This section comes after the imports and before the bodies, so `funcs` is the
                // number of imported functions, which take the first indices.
                let func = u64::from(this.funcs) + index;
                this.number(format_args!("type of func {func}")).map(drop)
            }),
            4 => self.entries("tables", |this, _| {
                let has_init =
                    this.accept(0x40, "with a first value") && this.accept(0, "reserved");
                this.table_type()?;
                if has_init { this.expression() } else { Ok(()) }
            }),
            5 => self.entries("memories", |this, _| this.limits("pages")),
            6 => self.entries("globals", |this, _| {
                this.field()?;
                this.expression()
            }),
            7 => self.entries("exports", |this, _| {
                this.name("name")?;
                this.kind()?;
                this.number("index").map(drop)
            }),
            8 => {
                self.record_offset();
                self.number("func").map(drop)
            }
            9 => self.entries("segments", |this, _| this.elem()),
            10 => self.list("bodies", |this, _| this.body()),
            11 => self.entries("segments", |this, _| {
                this.mode("memory")?;
                this.sized("length", Self::raw)
            }),
            12 => self.number("data segments").map(drop),
            // 13, the tag section. A tag is a kind of exception.
            _ => self.entries("tags", |this, _| this.tag_type()),
        }
    }

    /// Explains a custom section. Its content need not follow any format, so it is shown as raw
    /// bytes. Only the name section is divided further, into its subsections.
    pub(crate) fn custom(&mut self) -> Result<()> {
        // A custom section starts with its name, here the four bytes of "name".
        let is_names = self.r.rest().starts_with(b"\x04name");
        self.name("name")?;
        while is_names && Names::subsection(&mut self.r.clone()).is_ok() {
            self.byte(|id| {
                Some(match id {
                    0 => "the module's name".into(),
                    1 => "names of functions".into(),
                    2 => "names of locals".into(),
                    3 => "names of labels".into(),
                    4 => "names of types".into(),
                    7 => "names of globals".into(),
                    _ => format!("names of kind {id}"),
                })
            })?;
            self.nested(|this| this.sized("size", Self::raw))?;
        }
        self.raw()
    }

    /// Explains an entry of the type section: a group of types that may refer to each other, or a
    /// lone type.
    pub(crate) fn rec_group(&mut self) -> Result<()> {
        match self.accept(0x4e, "recursive group") {
            true => self.list("types", |this, _| this.sub_type()),
            false => self.sub_type(),
        }
    }

    /// Explains the definition of a function, struct or array type, with its supertypes if any.
    fn sub_type(&mut self) -> Result<()> {
        if self.accept(0x50, "a type that can be extended") || self.accept(0x4f, "a final type") {
            self.list("supertypes", |this, _| this.number("type").map(drop))?;
        }
        let form = self.byte(|form| {
            let names = [(0x60, "func type"), (0x5f, "struct type"), (0x5e, "array type")];
            names.iter().find(|(code, _)| *code == form).map(|&(_, name)| name.into())
        })?;
        self.nested(|this| match form {
            0x60 => ["params", "results"]
                .into_iter()
                .try_for_each(|side| this.list(side, |this, _| this.val_type())),
            0x5f => this.list("fields", |this, _| this.field()),
            _ => this.field(),
        })
    }

    fn val_type(&mut self) -> Result<()> {
        let (start, ty) = (self.r.offset, self.r.val_type()?);
        self.note(start, ty, leb128_sums(&self.bytes[start..self.r.offset]));
        Ok(())
    }

    /// Explains the type of a field or of a global. Both are a type and a mutability flag.
    fn field(&mut self) -> Result<()> {
        if !self.accept(0x78, "i8") && !self.accept(0x77, "i16") {
            self.val_type()?;
        }
        self.byte(|flag| ["constant", "mutable"].get(usize::from(flag)).map(|&it| it.into()))
            .map(drop)
    }

    /// Explains the minimum and maximum size of a table or a memory, which are counted in `unit`.
    fn limits(&mut self, unit: &str) -> Result<()> {
        let flags = self.byte(|flags| {
            let mut text =
                format!("limits with {} maximum", if flags & HAS_MAX != 0 { "a" } else { "no" });
            let others =
                [(IS_SHARED, ", shared"), (IS_64, ", 64-bit"), (HAS_PAGE_SIZE, ", a page size")];
            text.extend(others.iter().filter(|(flag, _)| flags & flag != 0).map(|(_, it)| *it));
            Some(text)
        })?;
        self.number(format_args!("minimum {unit}"))?;
        if flags & HAS_MAX != 0 {
            self.number(format_args!("maximum {unit}"))?;
        }
        if flags & HAS_PAGE_SIZE != 0 {
            self.number("page size, as a power of two")?;
        }
        Ok(())
    }

    fn table_type(&mut self) -> Result<()> {
        self.val_type()?;
        self.limits("elements")
    }

    fn tag_type(&mut self) -> Result<()> {
        self.byte(|attribute| (attribute == 0).then(|| "for exceptions".into()))?;
        self.number("type").map(drop)
    }

    /// Explains the kind of an import or an export, and returns its index in [`KINDS`].
    fn kind(&mut self) -> Result<u8> {
        self.byte(|kind| Some(format!("kind: {}", KINDS.get(usize::from(kind))?)))
    }

    fn import(&mut self) -> Result<()> {
        self.name("module's name")?;
        self.name("name")?;
        self.extern_type()
    }

    /// Explains the kind and the type of an imported item.
    pub(crate) fn extern_type(&mut self) -> Result<()> {
        match self.kind()? {
            0 => {
                self.number("type")?;
                self.funcs += 1;
                Ok(())
            }
            1 => self.table_type(),
            2 => self.limits("pages"),
            3 => self.field(),
            _ => self.tag_type(),
        }
    }

    /// Explains how an element or data segment starts: its flags, and for an active segment its
    /// table or memory (the `target`) and its offset. Returns the flags.
    ///
    /// A segment holds contents for a table or a memory. An *active* segment is copied there when
    /// the module is instantiated, a *passive* one by an instruction, and a *declared* one never.
    fn mode(&mut self, target: &str) -> Result<u32> {
        let (start, flags) = (self.r.offset, self.r.u32()?);
        let text = match flags & 3 {
            0 => format!("active in {target} 0, at the offset that follows"),
            1 => "passive".into(),
            2 => format!("active, in the {target} and at the offset that follow"),
            _ => "declared".into(),
        };
        self.note(start, text, leb128_sums(&self.bytes[start..self.r.offset]));
        if flags & 3 == 2 {
            self.number(target)?;
        }
        if flags & 1 == 0 {
            self.nested(Self::expression)?;
        }
        Ok(flags)
    }

    /// Explains an element segment. It states its type unless the low two bits of its flags are
    /// zero. The third bit says that its items are expressions, not function indices.
    fn elem(&mut self) -> Result<()> {
        let flags = self.mode("table")?;
        let states_type = flags & 3 != 0;
        let has_expressions = flags & 4 != 0;
        match (states_type, has_expressions) {
            (true, true) => self.val_type()?,
            (true, false) => _ = self.byte(|kind| (kind == 0).then(|| "of functions".into()))?,
            (false, _) => {}
        }
        self.list("elements", |this, _| {
            if has_expressions { this.expression() } else { this.number("func").map(drop) }
        })
    }

    fn body(&mut self) -> Result<()> {
        self.funcs += 1;
        self.sized(format_args!("size of func {}", self.funcs - 1), |this| {
            this.nested(|this| {
                this.record_offset();
                this.list("groups of locals", |this, _| {
                    this.number("locals")?;
                    this.val_type()
                })?;
                this.instructions(Self::record_offset)
            })
        })
    }

    fn expression(&mut self) -> Result<()> {
        self.instructions(|_| {})
    }

    /// Explains instructions up to and including the `end` that closes the expression. The
    /// instructions inside a block are one level deeper.
    fn instructions(&mut self, before_each: fn(&mut Self)) -> Result<()> {
        let outside = self.depth;
        loop {
            before_each(self);
            let (start, op) = (self.r.offset, self.r.instruction()?);
            let is_last = op == Instruction::Core(Operator::End) && self.depth == outside;
            // `end` and `else` line up with the start of their block. The last `end` closes no
            // block, so it stays at the depth of the expression.
            self.depth = (self.depth - usize::from(op.closes_block())).max(outside);
            self.instruction(start, &op);
            self.depth += usize::from(op.opens_block());
            if is_last {
                return Ok(());
            }
        }
    }

    /// Emits the note for `op`, which was read from `start`.
    fn instruction(&mut self, start: usize, op: &Instruction) {
        use Instruction::{Atomic, Core, LegacyException};
        use Operator::*;
        // The bytes after the first: the rest of a long opcode, and then the *immediates*, such as
        // an index or a constant.
        let immediates = &self.bytes[start + 1..self.r.offset];
        let leb128 = match op {
            Core(I32Const(_) | I64Const(_)) => leb128_sum(immediates, true),
            // These immediates are plain bytes, not LEB128.
            Core(F32Const(_) | F64Const(_) | V128Const(_) | I8x16Shuffle(_)) => None,
            _ => leb128_sums(immediates),
        };
        let remark = match *op {
            Core(Load(_, arg) | Store(_, arg) | LoadLane { arg, .. } | StoreLane { arg, .. })
            | Atomic(_, arg) => {
                format!(" (alignment 2^{}, offset {})", arg.align, arg.offset)
            }
            Core(Block(ty) | Loop(ty) | If(ty)) | LegacyException(LegacyExceptionOp::Try(ty))
                if ty == BlockType::Empty =>
            {
                " (no result)".into()
            }
            _ => String::new(),
        };
        self.note(start, format_args!("{op}{remark}"), leb128);
    }
}

/// Applies [`leb128_sum`] to each unsigned integer in `bytes`, and joins the sums with `; `.
fn leb128_sums(bytes: &[u8]) -> Option<String> {
    let numbers = bytes.split_inclusive(|byte| byte & 0x80 == 0);
    numbers.filter_map(|number| leb128_sum(number, false)).reduce(|all, next| all + "; " + &next)
}

/// Writes a LEB128 integer as a sum: `e5 8e 26` gives `101 + 14*128 + 38*128^2`. For a negative
/// integer the next power of 128 is subtracted, so `7f` gives `127 - 128`. Returns `None` for a
/// single byte that is its own value.
fn leb128_sum(number: &[u8], is_signed: bool) -> Option<String> {
    let is_negative = is_signed && number.last()? & 0x40 != 0;
    if number.len() == 1 && !is_negative {
        return None;
    }
    let power = |exponent| if exponent == 1 { "128".into() } else { format!("128^{exponent}") };
    let mut text = (number.first()? & 0x7f).to_string();
    for (exponent, byte) in number.iter().enumerate().skip(1) {
        write!(text, " + {}*{}", byte & 0x7f, power(exponent)).ok()?;
    }
    Some(if is_negative { format!("{text} - {}", power(number.len())) } else { text })
}
