//! A module's parts. Spec: Structure > Modules.

use alloc::boxed::Box;
use alloc::vec::Vec;
use core::ops::Range;

use crate::error::Result;
use crate::index::*;
use crate::operator::{BlockType, Operator};
use crate::reader::Reader;
use crate::types::*;
use crate::{Visitor, decode, validate};

/// A valid module. It keeps positions in the binary, not the bytes, so some methods take them again.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Module {
    /// The types.
    pub types: Vec<FuncType>,
    /// The imports. They come first in each of the next four index spaces.
    pub imports: Vec<Import>,
    /// The type of each function.
    pub funcs: Vec<TypeIdx>,
    /// The type of each table.
    pub tables: Vec<TableType>,
    /// The type of each memory.
    pub memories: Vec<MemoryType>,
    /// The type of each global.
    pub globals: Vec<GlobalType>,
    /// The first value of each defined global.
    pub global_inits: Vec<ConstExpr>,
    /// The exports.
    pub exports: Vec<Export>,
    /// What runs at the end of instantiation.
    pub start: Option<FuncIdx>,
    /// The element segments.
    pub elems: Vec<ElemSegment>,
    /// Where the locals and instructions of each defined function lie.
    pub bodies: Vec<Range<usize>>,
    /// The data segments.
    pub datas: Vec<DataSegment>,
    pub(crate) has_data_count: bool,
    /// The functions named outside of bodies, sorted: only these may a body's `ref.func` name.
    pub(crate) declared_funcs: Vec<FuncIdx>,
    pub(crate) name_section: Range<usize>,
}

/// Something that a module needs.
#[derive(Debug)]
pub struct Import {
    /// The first part of its name.
    pub module: Box<str>,
    /// The second part.
    pub name: Box<str>,
    /// The index that it gets.
    pub item: ExternIdx,
}

/// Something that a module offers.
#[derive(Debug)]
pub struct Export {
    /// Its name.
    pub name: Box<str>,
    /// What it is.
    pub item: ExternIdx,
}

/// What can be imported and exported.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ExternIdx {
    /// A function.
    Func(FuncIdx),
    /// A table.
    Table(TableIdx),
    /// A memory.
    Memory(MemIdx),
    /// A global.
    Global(GlobalIdx),
}

/// An expression that is evaluated during instantiation.
#[derive(Clone, Debug)]
pub struct ConstExpr(pub(crate) Operator);

impl ConstExpr {
    /// Its instructions, without the final `end`.
    pub fn operators(&self) -> &[Operator] {
        core::slice::from_ref(&self.0)
    }
}

/// When a segment is copied.
#[derive(Debug)]
pub enum Mode<Target> {
    /// When an instruction asks for it.
    Passive,
    /// Never: it only declares the functions that `ref.func` may name.
    Declared,
    /// During instantiation, to this offset in a table or a memory.
    Active(Target, ConstExpr),
}

/// References for a table.
#[derive(Debug)]
pub struct ElemSegment {
    /// Their type.
    pub ty: RefType,
    /// When they are copied.
    pub mode: Mode<TableIdx>,
    /// The references.
    pub items: Vec<ConstExpr>,
}

/// Bytes for a memory.
#[derive(Debug)]
pub struct DataSegment {
    /// When they are copied.
    pub mode: Mode<MemIdx>,
    /// Where they lie.
    pub bytes: Range<usize>,
}

impl Module {
    /// Decodes and validates a binary.
    pub fn new(bytes: &[u8]) -> Result<Self> {
        decode::module(bytes)
    }

    /// The type of a function.
    #[inline]
    pub fn func_type(&self, func: FuncIdx) -> &FuncType {
        &self.types[self.funcs[func.index()].index()]
    }

    /// What a block takes, and what it leaves.
    #[inline]
    pub fn block_type<'a>(&'a self, ty: &'a BlockType) -> (&'a [ValType], &'a [ValType]) {
        match ty {
            BlockType::Empty => (&[], &[]),
            BlockType::Value(ty) => (&[], core::slice::from_ref(ty)),
            BlockType::Func(ty) => {
                (&self.types[ty.index()].params, &self.types[ty.index()].results)
            }
        }
    }

    /// The place of a function in `bodies`, unless it is imported.
    #[inline]
    pub fn body_index(&self, func: FuncIdx) -> Option<usize> {
        func.index().checked_sub(self.funcs.len() - self.bodies.len())
    }

    /// Validates a defined function again, and shows `visitor` its locals and its instructions.
    pub fn visit_body(
        &self,
        bytes: &[u8],
        func: FuncIdx,
        visitor: &mut impl Visitor,
    ) -> Result<()> {
        let body = self.body_index(func).expect("only a defined function has a body");
        let reader = Reader::new(bytes, self.bodies[body].clone());
        validate::FuncValidator::new(self).body(func, reader, visitor)
    }
}
