//! [`Context`]: what a rule of validation knows about the module. Spec: Validation > Conventions >
//! Contexts.
//!
//! Every rule gets a context, which the code calls `c`. Most of its methods look up an index and
//! return the type of the item, or fail if there is no such item: `c.global(GlobalIdx(3))` returns
//! the type of global 3, or the error "unknown global 3". The other methods test a condition and
//! make the error. `module.rs` and `aggregate.rs` add whole rules as further methods.

use core::fmt::Display;
use core::sync::atomic::Ordering::Relaxed;

use crate::error::ErrorKind::{Invalid, Malformed};
use crate::error::{Result, require_enabled};
use crate::features::Proposal;
use crate::syntax::{
    CompositeType, DataIdx, ElemIdx, FieldIdx, FieldType, FuncIdx, FuncType, GlobalIdx, GlobalType,
    MemIdx, MemoryType, Module, TableIdx, TableType, TagIdx, TypeIdx, ValType,
};

/// The module against which an item or an instruction is checked, and the place to report.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    /// The module, as far as it has been read.
    pub(crate) module: &'a Module,
    /// The offset at which the item or instruction being checked starts. Errors report it.
    pub(crate) offset: usize,
}

impl<'a> Context<'a> {
    /// Refuses the module as invalid.
    #[inline]
    pub(crate) fn fail<T>(self, message: impl Display) -> Result<T> {
        Invalid.at(self.offset, message)
    }

    /// Fails with the message `otherwise` unless the condition `holds`.
    #[inline]
    pub(super) fn require(self, holds: bool, otherwise: &str) -> Result<()> {
        if holds { Ok(()) } else { self.fail(otherwise) }
    }

    /// Records that the module uses `proposal`, an extension of WebAssembly, and fails if that
    /// proposal is disabled.
    pub(super) fn require_proposal(self, proposal: Proposal) -> Result<()> {
        self.module.needed_proposals.fetch_or(proposal.required_bits(), Relaxed);
        require_enabled(self.module.features, proposal, self.offset)
    }

    /// Fails unless `found` is `expected` or a subtype of it. Equal types are the usual case, so
    /// only that test is inlined.
    #[inline]
    pub(crate) fn expect(self, found: ValType, expected: ValType) -> Result<()> {
        if found == expected { Ok(()) } else { self.expect_subtype(found, expected) }
    }

    #[cold]
    fn expect_subtype(self, found: ValType, expected: ValType) -> Result<()> {
        match self.module.types.matches(found, expected) {
            true => Ok(()),
            false => self.fail(format_args!("type mismatch: expected {expected}, found {found}")),
        }
    }

    #[inline(always)]
    pub(super) fn unknown<T>(self, what: &str, index: u32) -> Result<T> {
        self.fail(format_args!("unknown {what} {index}"))
    }

    #[inline]
    fn lookup<T>(self, space: &'a [T], index: u32, what: &str) -> Result<&'a T> {
        space.get(index as usize).map_or_else(|| self.unknown(what, index), Ok)
    }

    /// Checks that the type index in `ty` exists, if `ty` is a reference such as `(ref 3)`.
    pub(crate) fn val_type(self, ty: ValType) -> Result<()> {
        ty.type_index().map_or(Ok(()), |idx| self.composite_type(idx).map(drop))
    }

    /// Returns the function, struct or array type that the module defines at `idx`.
    #[inline]
    fn composite_type(self, idx: TypeIdx) -> Result<&'a CompositeType> {
        self.module
            .types
            .get(idx)
            .map_or_else(|| self.unknown("type", idx.0), |ty| Ok(&ty.composite))
    }

    #[inline]
    pub(crate) fn func_type(self, idx: TypeIdx) -> Result<&'a FuncType> {
        match self.composite_type(idx)? {
            CompositeType::Func(ty) => Ok(ty),
            _ => self.fail(format_args!("non-function type {}", idx.0)),
        }
    }

    pub(super) fn struct_type(self, idx: TypeIdx) -> Result<&'a [FieldType]> {
        match self.composite_type(idx)? {
            CompositeType::Struct(fields) => Ok(fields),
            _ => self.fail(format_args!("non-structure type {}", idx.0)),
        }
    }

    pub(super) fn field(self, ty: TypeIdx, idx: FieldIdx) -> Result<FieldType> {
        self.lookup(self.struct_type(ty)?, idx.0, "field").copied()
    }

    /// Returns the type of the elements of the array type at `idx`.
    pub(super) fn array_type(self, idx: TypeIdx) -> Result<FieldType> {
        match *self.composite_type(idx)? {
            CompositeType::Array(element) => Ok(element),
            _ => self.fail(format_args!("non-array type {}", idx.0)),
        }
    }

    /// Returns the index of a function's type.
    #[inline]
    pub(super) fn func(self, idx: FuncIdx) -> Result<TypeIdx> {
        self.lookup(&self.module.funcs, idx.0, "function").copied()
    }

    pub(crate) fn table(self, idx: TableIdx) -> Result<&'a TableType> {
        self.lookup(&self.module.tables, idx.0, "table")
    }

    #[inline]
    pub(crate) fn memory(self, idx: MemIdx) -> Result<&'a MemoryType> {
        self.lookup(&self.module.memories, idx.0, "memory")
    }

    #[inline]
    pub(super) fn global(self, idx: GlobalIdx) -> Result<GlobalType> {
        self.lookup(&self.module.globals, idx.0, "global").copied()
    }

    /// Returns the types of the values that an exception with this tag carries.
    pub(super) fn tag(self, idx: TagIdx) -> Result<&'a [ValType]> {
        let ty = *self.lookup(&self.module.tags, idx.0, "tag")?;
        Ok(&self.func_type(ty)?.params)
    }

    /// Returns the type of the references in an element segment (contents for a table).
    pub(super) fn elem(self, idx: ElemIdx) -> Result<ValType> {
        Ok(self.lookup(&self.module.elems, idx.0, "elem segment")?.ty.into())
    }

    /// Checks that a data segment (contents for a memory) exists. The data section comes after the
    /// code, so the binary format requires a data count section in front of any code that names a
    /// segment. Without that section the module is therefore malformed, not invalid.
    pub(super) fn data(self, idx: DataIdx) -> Result<()> {
        match self.module.has_data_count {
            true => self.lookup(&self.module.datas, idx.0, "data segment").map(drop),
            false => Malformed.at(self.offset, "data count section required"),
        }
    }
}
