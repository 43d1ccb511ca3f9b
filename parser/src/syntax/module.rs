//! A module's parts. Spec: Structure > Modules.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ops::Range;
use core::sync::atomic::AtomicU32;

use super::index::*;
use super::operator::{BlockType, Callee, Operator};
use super::types::*;
use crate::features::Features;

/// A valid module. It keeps positions in the binary, not the bytes, so some methods take them again.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Module {
    /// The types. A store may share them.
    pub types: Arc<Types>,
    /// The imports. They come first in each of the next five index spaces.
    pub imports: Vec<Import>,
    /// The type of each function.
    pub funcs: Vec<TypeIdx>,
    /// The type of each table.
    pub tables: Vec<TableType>,
    /// The type of each memory.
    pub memories: Vec<MemoryType>,
    /// The type of each global.
    pub globals: Vec<GlobalType>,
    /// The type of each tag: a function type whose parameters are the payload.
    pub tags: Vec<TypeIdx>,
    /// The first value of the elements of each defined table.
    pub table_inits: Vec<ConstExpr>,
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
    data_modes: Vec<Mode<MemIdx>>,
    /// Indices into `exports`.
    pub(crate) exports_by_name: Vec<u32>,
    pub(crate) features: Features,
    /// The set of proposals that everything but the bodies needs. It is atomic because the rules of
    /// validation, which add to it, share the module.
    pub(crate) needed_proposals: AtomicU32,
    pub(crate) imported_globals: usize,
    pub(crate) has_data_count: bool,
    /// The functions named outside of bodies, sorted: only these may a body's `ref.func` name.
    pub(crate) declared_funcs: Vec<FuncIdx>,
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ExternIdx {
    /// A function.
    Func(FuncIdx),
    /// A table.
    Table(TableIdx),
    /// A memory.
    Memory(MemIdx),
    /// A global.
    Global(GlobalIdx),
    /// A tag.
    Tag(TagIdx),
}

/// An expression that is evaluated during instantiation.
#[derive(Clone, Debug)]
pub struct ConstExpr(Operators);

/// There is one for each element of a table, so the usual cases allocate nothing.
#[derive(Clone, Debug)]
enum Operators {
    I32Const(i32),
    RefFunc(FuncIdx),
    Others(Box<[Operator]>),
}

impl ConstExpr {
    pub(crate) fn new(operators: &[Operator]) -> Self {
        Self(match *operators {
            [Operator::I32Const(value)] => Operators::I32Const(value),
            [Operator::RefFunc(func)] => Operators::RefFunc(func),
            _ => Operators::Others(operators.into()),
        })
    }

    /// Its instructions, without the final `end`.
    pub fn operators(&self) -> impl Iterator<Item = Operator> {
        let (only, others) = match &self.0 {
            &Operators::I32Const(value) => (Some(Operator::I32Const(value)), &[][..]),
            &Operators::RefFunc(func) => (Some(Operator::RefFunc(func)), &[][..]),
            Operators::Others(operators) => (None, &**operators),
        };
        only.into_iter().chain(others.iter().cloned())
    }
}

/// When a segment is copied.
#[derive(Clone, Debug)]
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

/// Bytes for a memory. Go emits 100,000 segments, so one takes little room.
#[derive(Debug)]
pub struct DataSegment {
    bytes: Range<u32>,
    mode: DataMode,
}

#[derive(Clone, Copy, Debug)]
enum DataMode {
    /// Active in memory 0, at a constant offset.
    At(i32),
    /// An index into `Module::data_modes`.
    Other(u32),
}

impl DataSegment {
    pub(crate) fn new(module: &mut Module, mode: Mode<MemIdx>, bytes: Range<usize>) -> Self {
        let mode = match mode {
            Mode::Active(MemIdx(0), ConstExpr(Operators::I32Const(offset))) => DataMode::At(offset),
            other => {
                module.data_modes.push(other);
                DataMode::Other(module.data_modes.len() as u32 - 1)
            }
        };
        Self { bytes: bytes.start as u32..bytes.end as u32, mode }
    }

    /// Where they lie.
    pub fn bytes(&self) -> Range<usize> {
        self.bytes.start as usize..self.bytes.end as usize
    }

    /// When they are copied. `module` is the one that has the segment.
    pub fn mode(&self, module: &Module) -> Mode<MemIdx> {
        match self.mode {
            DataMode::At(offset) => Mode::Active(MemIdx(0), ConstExpr(Operators::I32Const(offset))),
            DataMode::Other(index) => module.data_modes[index as usize].clone(),
        }
    }
}

impl Module {
    /// What is exported under this name.
    pub fn export(&self, name: &str) -> Option<ExternIdx> {
        let at = |index: u32| &self.exports[index as usize];
        let position = self.exports_by_name.binary_search_by(|&index| (*at(index).name).cmp(name));
        position.ok().map(|position| at(self.exports_by_name[position]).item)
    }

    /// The type of a function.
    #[inline]
    pub fn func_type(&self, func: FuncIdx) -> &FuncType {
        self.types.func(self.funcs[func.index()])
    }

    /// The type of the function that a call reaches.
    #[inline]
    pub fn callee_type(&self, callee: Callee) -> &FuncType {
        match callee {
            Callee::Direct(func) => self.func_type(func),
            Callee::Indirect(ty, _) | Callee::Ref(ty) => self.types.func(ty),
        }
    }

    /// What a block takes, and what it leaves.
    #[inline]
    pub fn block_type<'a>(&'a self, ty: &'a BlockType) -> (&'a [ValType], &'a [ValType]) {
        match ty {
            BlockType::Empty => (&[], &[]),
            BlockType::Value(ty) => (&[], core::slice::from_ref(ty)),
            BlockType::Func(ty) => {
                let ty = self.types.func(*ty);
                (&ty.params, &ty.results)
            }
        }
    }

    /// The place of a function in `bodies`, unless it is imported.
    #[inline]
    pub fn body_index(&self, func: FuncIdx) -> Option<usize> {
        func.index().checked_sub(self.funcs.len() - self.bodies.len())
    }
}
