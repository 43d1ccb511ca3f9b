//! [`Module`] and its parts: imports, exports, constant expressions and segments. Spec: Structure >
//! Modules, `syntax-module`.
//!
//! This file holds the data and the look-ups in it. `parse/` fills a `Module` in and has its
//! constructors, and `validate/bodies.rs` has [`Module::visit_body`].
//!
//! A module refers to its functions, tables, memories, globals and tags by index, and numbers each
//! kind separately, in an *index space*. The *imported* items come first in each space, followed by
//! those that the module *defines* itself. *Instantiation* is the step in which a runtime creates
//! the defined items and copies the *segments* (initial contents) into tables and memories.
//!
//! A *memory* is an array of bytes, and a *table* is an array of references, such as the function
//! pointers of a C program. The instruction `ref.func` makes a reference to a function.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ops::Range;
use core::sync::atomic::AtomicU32;

use super::index::{FuncIdx, GlobalIdx, MemIdx, TableIdx, TagIdx, TypeIdx};
use super::operator::{BlockType, Callee, Operator};
use super::types::{FuncType, GlobalType, MemoryType, RefType, TableType, Types, ValType};
use crate::features::Features;

/// A decoded and validated module.
///
/// A `Module` does not own its binary. It keeps function bodies and data segments as byte ranges,
/// so the methods that read code take the same bytes again.
///
/// `funcs`, `tables`, `memories`, `globals` and `tags` list the imported items first, and then the
/// items that the module defines.
///
/// ```
/// use interp_parser::{ExternIdx, Features, FuncIdx, Module};
///
/// let bytes = wat::parse_str(
///     r#"(module
///          (import "env" "log" (func (param i32)))
///          (func (export "answer") (result i32) i32.const 42))"#,
/// )?;
/// let module = Module::new(&bytes, Features::default())?;
///
/// // The import is function 0, so the only body belongs to function 1.
/// assert_eq!(module.export("answer"), Some(ExternIdx::Func(FuncIdx(1))));
/// assert_eq!(module.func_type(FuncIdx(1)).to_string(), "(func (result i32))");
/// assert_eq!(module.body_index(FuncIdx(1)), Some(0));
/// // The body has no locals, then `i32.const 42` and `end`.
/// assert_eq!(bytes[module.bodies[0].clone()], [0x00, 0x41, 42, 0x0b]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct Module {
    /// The types of the type section. They are in an `Arc` so that a runtime can share them instead
    /// of copying them.
    pub types: Arc<Types>,
    /// The imports, in the order of the import section.
    pub imports: Vec<Import>,
    /// The type of each function.
    pub funcs: Vec<TypeIdx>,
    /// The type of each table.
    pub tables: Vec<TableType>,
    /// The type of each memory.
    pub memories: Vec<MemoryType>,
    /// The type of each global.
    pub globals: Vec<GlobalType>,
    /// The type of each tag (a kind of exception). It is a function type whose parameters are the
    /// values that the exception carries.
    pub tags: Vec<TypeIdx>,
    /// For each defined table, the initial value of all its elements.
    pub table_inits: Vec<ConstExpr>,
    /// The initial value of each defined global.
    pub global_inits: Vec<ConstExpr>,
    /// The exports.
    pub exports: Vec<Export>,
    /// The start function, which runs at the end of instantiation.
    pub start: Option<FuncIdx>,
    /// The element segments.
    pub elems: Vec<ElemSegment>,
    /// For each defined function, the byte range of its locals and instructions in the binary.
    pub bodies: Vec<Range<usize>>,
    /// The data segments.
    pub datas: Vec<DataSegment>,
    /// The modes that do not fit into a [`DataSegment`] itself. See [`DataMode`].
    data_modes: Vec<Mode<MemIdx>>,
    /// Indices into `exports`, sorted by the export's name, for binary search.
    pub(crate) exports_by_name: Vec<u32>,
    /// The proposals (extensions of WebAssembly) that the module is allowed to use.
    pub(crate) features: Features,
    /// The proposals that the module uses outside its function bodies, one bit for each. The field
    /// is atomic because validation rules add to it through a shared `&Module`.
    pub(crate) needed_proposals: AtomicU32,
    /// The number of `globals` that are imported.
    pub(crate) imported_globals: usize,
    /// Whether the module has a data count section, which states the number of data segments ahead
    /// of the code. Without that section, no instruction may name a data segment.
    pub(crate) has_data_count: bool,
    /// The functions that an export or a constant expression names, sorted. A `ref.func` in a
    /// function body may name only these functions.
    pub(crate) declared_funcs: Vec<FuncIdx>,
}

/// An item that the module needs from outside, such as a function of the host.
#[derive(Debug)]
pub struct Import {
    /// The first part of the import's two-part name, such as `wasi_snapshot_preview1`.
    pub module: Box<str>,
    /// The second part of the import's name, such as `fd_write`.
    pub name: Box<str>,
    /// The kind of the item, and the index that it has in the importing module.
    pub item: ExternIdx,
}

/// An item that the module offers to the outside.
#[derive(Debug)]
pub struct Export {
    /// The name of the export, which is unique within the module.
    pub name: Box<str>,
    /// The kind and the index of the exported item.
    pub item: ExternIdx,
}

/// The index of an item of any kind that can be imported and exported.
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

/// A constant expression: a short sequence of instructions that is evaluated during instantiation.
/// It gives the initial value of a global or a table element, or the offset of a segment.
#[derive(Clone, Debug)]
pub struct ConstExpr(Operators);

/// The instructions of a [`ConstExpr`]. Every item of an element segment is a constant expression,
/// so the two usual forms have variants that allocate nothing.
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

    /// Returns the instructions of the expression, without the final `end`.
    pub fn operators(&self) -> impl Iterator<Item = Operator> {
        let (only, others) = match &self.0 {
            &Operators::I32Const(value) => (Some(Operator::I32Const(value)), &[][..]),
            &Operators::RefFunc(func) => (Some(Operator::RefFunc(func)), &[][..]),
            Operators::Others(operators) => (None, &**operators),
        };
        only.into_iter().chain(others.iter().cloned())
    }
}

/// Says when a segment is copied into a table or a memory. `Target` is the index type of that table
/// or memory.
#[derive(Clone, Debug)]
pub enum Mode<Target> {
    /// The segment is copied only by an instruction, such as `memory.init` or `table.init`.
    Passive,
    /// The segment is never copied. It only declares functions that `ref.func` may name.
    Declared,
    /// The segment is copied during instantiation, into this table or memory, at this offset.
    Active(Target, ConstExpr),
}

/// An element segment: a list of references that can be copied into a table.
#[derive(Debug)]
pub struct ElemSegment {
    /// The type of the references.
    pub ty: RefType,
    /// When and where the references are copied.
    pub mode: Mode<TableIdx>,
    /// One expression for each reference.
    pub items: Vec<ConstExpr>,
}

/// A data segment: bytes that can be copied into a memory.
///
/// The Go compiler emits modules with 100,000 data segments, so this struct is kept small.
#[derive(Debug)]
pub struct DataSegment {
    bytes: Range<u32>,
    mode: DataMode,
}

/// A compact form of a data segment's [`Mode`].
#[derive(Clone, Copy, Debug)]
enum DataMode {
    /// The usual mode: active in memory 0, at an offset that is this `i32.const`.
    At(i32),
    /// Any other mode, as an index into `Module::data_modes`.
    Other(u32),
}

impl DataSegment {
    /// Makes a segment of `module`, and stores its mode there unless the mode is the usual one.
    pub(crate) fn new(module: &mut Module, mode: Mode<MemIdx>, bytes: Range<usize>) -> Self {
        let mode = match mode {
            Mode::Active(MemIdx(0), ConstExpr(Operators::I32Const(offset))) => DataMode::At(offset),
            other => {
                module.data_modes.push(other);
                DataMode::Other(module.data_modes.len() as u32 - 1)
            }
        };
        // The offsets fit into 32 bits, because `limits::MODULE_BYTES` bounds the binary.
        Self { bytes: bytes.start as u32..bytes.end as u32, mode }
    }

    /// Returns the byte range of the segment's contents in the binary.
    pub fn bytes(&self) -> Range<usize> {
        self.bytes.start as usize..self.bytes.end as usize
    }

    /// Returns when and where the bytes are copied. `module` must be the module that this segment
    /// belongs to.
    pub fn mode(&self, module: &Module) -> Mode<MemIdx> {
        match self.mode {
            DataMode::At(offset) => Mode::Active(MemIdx(0), ConstExpr(Operators::I32Const(offset))),
            DataMode::Other(index) => module.data_modes[index as usize].clone(),
        }
    }
}

impl Module {
    /// Returns the item that is exported under `name`.
    pub fn export(&self, name: &str) -> Option<ExternIdx> {
        let at = |index: u32| &self.exports[index as usize];
        let position = self.exports_by_name.binary_search_by(|&index| (*at(index).name).cmp(name));
        position.ok().map(|position| at(self.exports_by_name[position]).item)
    }

    /// Returns the type of a function. Panics if the module has no such function.
    #[inline]
    pub fn func_type(&self, func: FuncIdx) -> &FuncType {
        self.types.func(self.funcs[func.index()])
    }

    /// Returns the function type that a call instruction expects of its callee.
    #[inline]
    pub fn callee_type(&self, callee: Callee) -> &FuncType {
        match callee {
            Callee::Direct(func) => self.func_type(func),
            Callee::Indirect(ty, _) | Callee::Ref(ty) => self.types.func(ty),
        }
    }

    /// Returns the parameter types and the result types of a block.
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

    /// Returns the index in `bodies` of a function's body, or `None` if the function is imported.
    #[inline]
    pub fn body_index(&self, func: FuncIdx) -> Option<usize> {
        func.index().checked_sub(self.funcs.len() - self.bodies.len())
    }
}
