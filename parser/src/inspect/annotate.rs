//! Says what each byte of a binary means.
//!
//! Why not let the decoder say so as it goes? Every module would pay for the question. So this walks the
//! sections again, and leaves each value to the same [`Reader`].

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
use crate::syntax::*;

/// Some bytes, and what they mean.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Note {
    /// Where they are.
    pub bytes: Range<usize>,
    /// How many sections, entries and blocks they lie in.
    pub depth: usize,
    /// What they mean. A name of the module's stands in it with Rust's escapes.
    pub text: String,
    /// How those numbers among them are worked out whose value is not just their one byte.
    pub leb128: Option<String>,
}

/// Gives `each` a note for all bytes in order, as far as they can be read. Nothing is validated.
pub fn annotate(bytes: &[u8], each: &mut dyn FnMut(Note)) {
    let r = Reader::new(bytes, 0..bytes.len(), Features::default());
    // The decoder is the one to say what is wrong.
    let _ = Annotator { bytes, r, on_note: each, part_offsets: None, depth: 0, funcs: 0 }.module();
}

impl Section<'_> {
    /// Where each of the section's entries starts, in order. In the code section, that is each
    /// function's locals and then each of its instructions. Nothing is validated, and the list ends
    /// with the first part that cannot be read. `bytes` is the module that has the section.
    ///
    /// It serves the runtime's messages about text modules, and is not part of the supported API.
    #[doc(hidden)]
    pub fn part_offsets(&self, bytes: &[u8]) -> Vec<usize> {
        let r = Reader::new(bytes, self.content.clone(), Features::default());
        let (on_note, part_offsets) = (&mut drop, Some(Vec::new()));
        let mut annotator = Annotator { bytes, r, on_note, part_offsets, depth: 0, funcs: 0 };
        if self.id != 0 {
            let _ = annotator.section(self.id);
        }
        annotator.part_offsets.unwrap_or_default()
    }
}

struct Annotator<'a> {
    bytes: &'a [u8],
    r: Reader<'a>,
    on_note: &'a mut dyn FnMut(Note),
    /// What [`Section::part_offsets`] returns, if that is the caller.
    part_offsets: Option<Vec<usize>>,
    depth: usize,
    /// How many functions have been imported or given a body.
    funcs: u32,
}

const KINDS: [&str; 5] = ["func", "table", "memory", "global", "tag"];

impl Annotator<'_> {
    /// Explains the bytes that were read since `start`.
    fn note(&mut self, start: usize, text: impl Display, leb128: Option<String>) {
        let (bytes, text) = (start..self.r.offset, text.to_string());
        (self.on_note)(Note { bytes, depth: self.depth, text, leb128 });
    }

    /// Records that a part of the section starts at the next byte, if there is one.
    fn record_offset(&mut self) {
        if let Some(part_offsets) = &mut self.part_offsets
            && !self.r.rest().is_empty()
        {
            part_offsets.push(self.r.offset);
        }
    }

    fn nested(&mut self, part: impl FnOnce(&mut Self) -> Result<()>) -> Result<()> {
        let depth = self.depth;
        self.depth += 1;
        part(self).map(|()| self.depth = depth)
    }

    fn byte(&mut self, meaning: impl FnOnce(u8) -> Option<String>) -> Result<u8> {
        let (start, byte) = (self.r.offset, self.r.byte()?);
        let Some(text) = meaning(byte) else { return Malformed.at(start, "unknown byte") };
        self.note(start, text, None);
        Ok(byte)
    }

    /// Explains the next byte if it is `expected`.
    fn accept(&mut self, expected: u8, text: impl Display) -> bool {
        let (start, is_next) = (self.r.offset, self.r.accept(expected));
        is_next.then(|| self.note(start, text, None)).is_some()
    }

    fn number(&mut self, what: impl Display) -> Result<u64> {
        let (start, number) = (self.r.offset, self.r.u64()?);
        let leb128 = leb128_sum(&self.bytes[start..self.r.offset], false);
        self.note(start, format_args!("{what}: {number}"), leb128);
        Ok(number)
    }

    fn list(&mut self, what: &str, item: impl Fn(&mut Self, u64) -> Result<()>) -> Result<()> {
        let count = self.number(what)?;
        self.nested(|this| (0..count).try_for_each(|index| item(this, index)))
    }

    /// The list that makes up a section.
    fn entries(&mut self, what: &str, entry: impl Fn(&mut Self, u64) -> Result<()>) -> Result<()> {
        self.list(what, |this, index| {
            this.record_offset();
            entry(this, index)
        })
    }

    /// Reads a size, and lets `part` explain just so many bytes.
    fn sized(
        &mut self,
        what: impl Display,
        part: impl FnOnce(&mut Self) -> Result<()>,
    ) -> Result<()> {
        let size = self.number(what)?;
        // In a file that is cut off, what is there can still be explained.
        let end = self.r.offset + size.min(self.r.rest().len() as u64) as usize;
        let inside = Reader::new(self.bytes, self.r.offset..end, self.r.features);
        let mut outside = core::mem::replace(&mut self.r, inside);
        part(self).and_then(|()| self.r.finish())?;
        outside.offset = end;
        self.r = outside;
        Ok(())
    }

    /// The rest of the bytes, sixteen to a note.
    fn raw(&mut self) -> Result<()> {
        for chunk in self.r.rest().chunks(16) {
            self.r.offset += chunk.len();
            self.note(
                self.r.offset - chunk.len(),
                format_args!("\"{}\"", chunk.escape_ascii()),
                None,
            );
        }
        Ok(())
    }

    fn name(&mut self, what: &str) -> Result<()> {
        self.sized(format_args!("length of the {what}"), Self::raw)
    }

    fn module(&mut self) -> Result<()> {
        let magic = self.r.array::<4>()?;
        self.note(0, format_args!("magic number \"{}\"", magic.escape_ascii()), None);
        let version = u32::from_le_bytes(self.r.array()?);
        self.note(4, format_args!("version {version}"), None);
        while !self.r.rest().is_empty() {
            let id = self.byte(|id| Some(format!("{} section", NAMES.get(usize::from(id))?)))?;
            self.nested(|this| this.sized("size", |this| this.section(id)))?;
        }
        Ok(())
    }

    fn section(&mut self, id: u8) -> Result<()> {
        match id {
            0 => self.custom(),
            1 => self.entries("types", |this, _| this.rec_group()),
            2 => self.entries("imports", |this, _| this.import()),
            3 => self.entries("functions", |this, index| {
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
            6 => self.entries("globals", |this, _| this.field().and_then(|()| this.expression())),
            7 => self.entries("exports", |this, _| {
                this.name("name").and_then(|()| this.kind())?;
                this.number("index").map(drop)
            }),
            8 => {
                self.record_offset();
                self.number("func").map(drop)
            }
            9 => self.entries("segments", |this, _| this.elem()),
            10 => self.list("bodies", |this, _| this.body()),
            11 => self.entries("segments", |this, _| {
                this.mode("memory").and_then(|_| this.sized("length", Self::raw))
            }),
            12 => self.number("data segments").map(drop),
            _ => self.entries("tags", |this, _| this.tag_type()),
        }
    }

    /// What a custom section holds cannot be wrong, so only its outline is read.
    fn custom(&mut self) -> Result<()> {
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

    fn rec_group(&mut self) -> Result<()> {
        match self.accept(0x4e, "recursive group") {
            true => self.list("types", |this, _| this.sub_type()),
            false => self.sub_type(),
        }
    }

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

    /// The type of a field or of a global.
    fn field(&mut self) -> Result<()> {
        if !self.accept(0x78, "i8") && !self.accept(0x77, "i16") {
            self.val_type()?;
        }
        self.byte(|flag| ["constant", "mutable"].get(usize::from(flag)).map(|&it| it.into()))
            .map(drop)
    }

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
        self.val_type().and_then(|()| self.limits("elements"))
    }

    fn tag_type(&mut self) -> Result<()> {
        self.byte(|attribute| (attribute == 0).then(|| "for exceptions".into()))?;
        self.number("type").map(drop)
    }

    fn kind(&mut self) -> Result<u8> {
        self.byte(|kind| Some(format!("kind: {}", KINDS.get(usize::from(kind))?)))
    }

    fn import(&mut self) -> Result<()> {
        self.name("module's name").and_then(|()| self.name("name"))?;
        match self.kind()? {
            0 => self.number("type").map(|_| self.funcs += 1),
            1 => self.table_type(),
            2 => self.limits("pages"),
            3 => self.field(),
            _ => self.tag_type(),
        }
    }

    /// Returns the segment's flags.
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

    fn elem(&mut self) -> Result<()> {
        let flags = self.mode("table")?;
        match (flags & 3 != 0, flags & 4 != 0) {
            (true, true) => self.val_type()?,
            (true, false) => _ = self.byte(|kind| (kind == 0).then(|| "of functions".into()))?,
            (false, _) => {}
        }
        self.list("elements", |this, _| match flags & 4 {
            0 => this.number("func").map(drop),
            _ => this.expression(),
        })
    }

    fn body(&mut self) -> Result<()> {
        self.funcs += 1;
        self.sized(format_args!("size of func {}", self.funcs - 1), |this| {
            this.nested(|this| {
                this.record_offset();
                this.list("groups of locals", |this, _| {
                    this.number("locals").and_then(|_| this.val_type())
                })?;
                this.instructions(Self::record_offset)
            })
        })
    }

    fn expression(&mut self) -> Result<()> {
        self.instructions(|_| {})
    }

    /// The instructions up to the `end` that closes an expression.
    fn instructions(&mut self, before_each: fn(&mut Self)) -> Result<()> {
        let outside = self.depth;
        loop {
            before_each(self);
            let (start, op) = (self.r.offset, self.r.operator()?);
            let is_last = op == Operator::End && self.depth == outside;
            self.depth = (self.depth - usize::from(op.closes_block())).max(outside);
            self.instruction(start, &op);
            self.depth += usize::from(op.opens_block());
            if is_last {
                return Ok(());
            }
        }
    }

    fn instruction(&mut self, start: usize, op: &Operator) {
        use Operator::*;
        let immediates = &self.bytes[start + 1..self.r.offset];
        let leb128 = match op {
            I32Const(_) | I64Const(_) => leb128_sum(immediates, true),
            F32Const(_) | F64Const(_) | V128Const(_) | I8x16Shuffle(_) => None,
            _ => leb128_sums(immediates),
        };
        let remark = match *op {
            Load(_, arg) | Store(_, arg) | LoadLane { arg, .. } | StoreLane { arg, .. } => {
                format!(" (alignment 2^{}, offset {})", arg.align, arg.offset)
            }
            Block(BlockType::Empty) | Loop(BlockType::Empty) | If(BlockType::Empty) => {
                " (no result)".into()
            }
            _ => String::new(),
        };
        self.note(start, format_args!("{op}{remark}"), leb128);
    }
}

/// For unsigned numbers in a row.
fn leb128_sums(bytes: &[u8]) -> Option<String> {
    let numbers = bytes.split_inclusive(|byte| byte & 0x80 == 0);
    numbers.filter_map(|number| leb128_sum(number, false)).reduce(|all, next| all + "; " + &next)
}

/// Such as `101 + 14*128 + 38*128^2`. A negative number lacks the next power.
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
