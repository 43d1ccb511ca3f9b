//! A record of what the encoder wrote into each word of threaded code. Only debug builds have it.
//!
//! The words themselves are bare bits: a 5 could be a slot, a constant or the distance of a jump.
//! So [`Code::put`](super::Code::put) also pushes a [`Tag`] for each word, and `handlers/checks`
//! compares the tag with what a handler expects before the handler reads the word. These are the
//! tags of `s2 = i32.add s0, 5` on a 64-bit host, if it is a function's first instruction:
//!
//! ```text
//! word   holds               instruction   size   meaning
//! 0      handler, one half   0             2      HANDLER
//! 1      the other half      0             0      HANDLER
//! 2      0                   0             1      FIRST as the slot of I32
//! 3      5                   0             1      SECOND as a constant I32
//! 4      2                   0             1      RESULT as the slot of I32
//! ```
//!
//! Names such as `FIRST` are *roles*, which `role.rs` lists. The glossary in `fast/mod.rs` defines
//! the engine's other terms.

use alloc::vec::Vec;
use core::any::TypeId;
use core::fmt;

use interp_parser::ValType;

use super::role::Name;

/// The tags of one function.
#[derive(Default)]
pub(in crate::engine::fast) struct Tags {
    /// One tag for each word of the code.
    pub(in crate::engine::fast) words: Vec<Tag>,
    /// One entry for each instruction, in order.
    pub(in crate::engine::fast) steps: Vec<StepTag>,
}

/// The record of what one word of the code holds.
#[derive(Clone, Copy)]
pub(in crate::engine::fast) struct Tag {
    /// The instruction that the word belongs to, as an index into [`Tags::steps`].
    pub(in crate::engine::fast) instruction: u32,
    /// The size in words of the operand that starts here, or 0 if the word continues an operand.
    pub(in crate::engine::fast) size: u8,
    pub(in crate::engine::fast) meaning: Meaning,
}

/// The step (the type that implements an instruction) for which the operands were written.
#[derive(Clone, Copy)]
pub(in crate::engine::fast) struct StepTag {
    pub(in crate::engine::fast) id: TypeId,
    /// Whether the step's handler may use the processor's vector instructions.
    pub(in crate::engine::fast) needs_simd: bool,
}

/// An operand's role, together with the form in which the code holds the operand.
#[derive(Clone, Copy)]
pub(in crate::engine::fast) struct Meaning {
    pub(in crate::engine::fast) name: Name,
    pub(super) form: Form,
    pub(super) ty: Type,
}

#[derive(Clone, Copy)]
pub(super) enum Form {
    /// The operand is no WebAssembly value, so it has only one form.
    Plain,
    /// The code holds the number of the slot that has the value.
    Slot,
    /// The code holds the value itself.
    Constant,
}

/// The type of a value as the handlers see it. A reference has 32 bits, and counts as an `I32`.
#[derive(Clone, Copy, Debug)]
pub(super) enum Type {
    /// The operand is no WebAssembly value.
    None,
    I32,
    I64,
    F32,
    F64,
    V128,
}

impl Type {
    #[inline(always)]
    pub(super) fn of(ty: ValType) -> Self {
        match ty {
            ValType::I32 | ValType::Ref(_) => Self::I32,
            ValType::I64 => Self::I64,
            ValType::F32 => Self::F32,
            ValType::F64 => Self::F64,
            ValType::V128 => Self::V128,
        }
    }
}

impl Tags {
    /// Tags the next `size` words as one operand of the instruction that is being written.
    pub(super) fn push(&mut self, meaning: Meaning, size: usize) {
        let first = Tag { instruction: self.steps.len() as u32, size: size as u8, meaning };
        self.words.push(first);
        for _ in 1..size {
            self.words.push(Tag { size: 0, ..first });
        }
    }

    /// Checks that an operand is overwritten only by one of the same meaning and size.
    pub(super) fn check_patch(&self, at: usize, meaning: Meaning, size: usize) {
        let tag = self.words[at];
        assert!(tag.starts(meaning, size), "CODE-WELL-FORMED: {meaning} is patched over {tag}");
    }

    /// Ends the instruction that is being written, and records which step must run it.
    pub(in crate::engine::fast) fn end_instruction(&mut self, step: StepTag) {
        self.steps.push(step);
    }
}

impl Tag {
    /// Whether an operand with this meaning and this size in words starts at the tagged word.
    #[inline(always)]
    pub(in crate::engine::fast) fn starts(&self, meaning: Meaning, size: usize) -> bool {
        // This runs for every operand, and a derived `==` would be four calls in a debug build.
        self.size as usize == size
            && self.meaning.name as u8 == meaning.name as u8
            && self.meaning.form as u8 == meaning.form as u8
            && self.meaning.ty as u8 == meaning.ty as u8
    }
}

impl fmt::Display for Tag {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.size {
            0 => write!(f, "the middle of {}", self.meaning),
            size => write!(f, "{} (size {size})", self.meaning),
        }
    }
}

impl fmt::Display for Meaning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { name, form, ty } = self;
        match form {
            Form::Plain => write!(f, "{name:?}"),
            Form::Slot => write!(f, "{name:?} as the slot of {ty:?}"),
            Form::Constant => write!(f, "{name:?} as a constant {ty:?}"),
        }
    }
}
