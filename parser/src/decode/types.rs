//! Decodes types. Spec: Binary Format > Types.
//!
//! These are methods of [`Reader`], the cursor in the binary. `parse/` calls them for the entries
//! of sections, and `operators.rs` for the types inside instructions. A type starts with a byte
//! that says which form follows:
//!
//! ```text
//! 7f                  i32
//! 70                  funcref, which is short for (ref null func)
//! 64 03               (ref 3): a reference to the defined type 3 that cannot be null
//! 60 02 7f 7f 01 7e   (func (param i32 i32) (result i64))
//! ```
//!
//! A reference type names a *heap type*, the type of the thing referred to. That is either
//! *abstract* (built in, like `func`) or the index of a type that the module defines. The types
//! themselves are described in `syntax/types/`.
//!
//! Where a form belongs to a *proposal* (an extension of WebAssembly), `self.require` fails if that
//! proposal is switched off. Type indices are not checked here; that is the validator's job.

use alloc::vec::Vec;

use super::{Reader, unsupported};
use crate::error::ErrorKind::Malformed;
use crate::error::Result;
use crate::features::Proposal;
use crate::limits;
use crate::syntax::{
    AddressType, CompositeType, FieldType, FuncType, GlobalType, HeapType, Limits, MemoryType,
    RefType, StorageType, SubType, TableType, TypeIdx, ValType,
};

impl Reader<'_> {
    /// Reads a value type. Spec: `binary-valtype`.
    pub(crate) fn val_type(&mut self) -> Result<ValType> {
        let start = self.offset;
        Ok(match self.byte()? {
            0x7f => ValType::I32,
            0x7e => ValType::I64,
            0x7d => ValType::F32,
            0x7c => ValType::F64,
            0x7b => {
                self.require(Proposal::Simd, start)?;
                ValType::V128
            }
            // 0x63 is `(ref null ...)`, and 0x64 is `(ref ...)`.
            code @ (0x63 | 0x64) => {
                self.require(Proposal::FunctionReferences, start)?;
                RefType::new(code == 0x63, self.heap_type()?).into()
            }
            // An abstract heap type on its own stands for a nullable reference to that type.
            code => RefType::new(true, self.abstract_type(start, code, "value")?).into(),
        })
    }

    pub(crate) fn ref_type(&mut self) -> Result<RefType> {
        match (self.offset, self.val_type()?) {
            (_, ValType::Ref(ty)) => Ok(ty),
            (start, _) => Malformed.at(start, "malformed reference type"),
        }
    }

    /// Reads the type that a reference refers to. Spec: `binary-heaptype`.
    ///
    /// A heap type is encoded as a signed LEB128 integer. The negative integers of one byte,
    /// `0x40..0x80`, are the abstract (built-in) types. Integers from zero up are type indices, and
    /// have 33 bits so that every `u32` fits.
    pub(super) fn heap_type(&mut self) -> Result<HeapType> {
        let start = self.offset;
        if let Some(0x40..0x80) = self.rest().first() {
            let code = self.byte()?;
            return self.abstract_type(start, code, "heap");
        }
        let Ok(index) = u32::try_from(self.signed(33)?) else {
            return Malformed.at(start, "malformed heap type");
        };
        self.require(Proposal::FunctionReferences, start)?;
        Ok(HeapType::Defined(TypeIdx(index)))
    }

    /// Returns the abstract heap type for the byte `code`, which was read at `start`. `expected` is
    /// "value" or "heap", for the error message.
    fn abstract_type(&mut self, start: usize, code: u8, expected: &str) -> Result<HeapType> {
        let (ty, proposal) = match HeapType::from_code(code) {
            // `Bot` is the validator's type for an unknown reference. A module cannot write it.
            None | Some(HeapType::Bot) => {
                return unsupported::type_code(start, code, expected);
            }
            Some(ty @ (HeapType::Func | HeapType::Extern)) => return Ok(ty),
            Some(ty @ (HeapType::Exn | HeapType::NoExn)) => (ty, Proposal::ExceptionHandling),
            Some(ty) => (ty, Proposal::Gc),
        };
        self.require(proposal, start)?;
        Ok(ty)
    }

    /// Reads one entry of the type section: a *recursive group* of types that may refer to each
    /// other, or a lone type, which is a group of one. Spec: `binary-rectype`.
    ///
    /// Also returns the length of the longest list of supertypes in the group. The format allows
    /// any length, but a [`SubType`] keeps only the first supertype, and validation refuses a
    /// length above one.
    pub(crate) fn rec_group(&mut self) -> Result<(Vec<SubType>, usize)> {
        // Every form but a plain function type belongs to the garbage collection proposal.
        if let Some(0x4e..=0x50 | 0x5e | 0x5f) = self.rest().first() {
            self.require(Proposal::Gc, self.offset)?;
        }
        let mut most_supertypes = 0;
        let mut sub_type = |r: &mut Self| {
            // 0x50 starts a type that may have subtypes, and 0x4f a final type. A list of
            // supertypes follows either byte. A type without such a byte is final.
            let is_final = !r.accept(0x50);
            let has_list = !is_final || r.accept(0x4f);
            let supertypes = if has_list { r.vec(|r| r.u32().map(TypeIdx))? } else { Vec::new() };
            most_supertypes = most_supertypes.max(supertypes.len());
            let supertype = supertypes.first().copied();
            Ok(SubType { is_final, supertype, composite: r.composite_type()? })
        };
        // 0x4e starts an explicit group.
        let group = if self.accept(0x4e) {
            self.vec_within(limits::TYPES, sub_type)?
        } else {
            [sub_type(self)?].into()
        };
        Ok((group, most_supertypes))
    }

    /// Reads a function, struct or array type. Spec: `binary-comptype`.
    fn composite_type(&mut self) -> Result<CompositeType> {
        let start = self.offset;
        Ok(match self.byte()? {
            0x60 => {
                let mut types = || self.vec_within(limits::PARAMS, Self::val_type);
                let (params, results) = (types()?, types()?);
                CompositeType::Func(FuncType { params: params.into(), results: results.into() })
            }
            0x5f => {
                CompositeType::Struct(self.vec_within(limits::FIELDS, Self::field_type)?.into())
            }
            0x5e => CompositeType::Array(self.field_type()?),
            code => return unsupported::definition(start, code),
        })
    }

    /// Reads the type of a struct's field or of an array's elements. Spec: `binary-fieldtype`.
    fn field_type(&mut self) -> Result<FieldType> {
        let storage = if self.accept(0x78) {
            StorageType::I8
        } else if self.accept(0x77) {
            StorageType::I16
        } else {
            StorageType::Val(self.val_type()?)
        };
        match (self.offset, self.byte()?) {
            (_, flag @ (0 | 1)) => Ok(FieldType { storage, mutable: flag == 1 }),
            (start, _) => Malformed.at(start, "malformed mutability"),
        }
    }

    pub(crate) fn global_type(&mut self) -> Result<GlobalType> {
        let content = self.val_type()?;
        match (self.offset, self.byte()?) {
            (_, flag @ (0 | 1)) => Ok(GlobalType { content, mutable: flag == 1 }),
            (start, flags) => unsupported::global_flags(start, flags),
        }
    }

    /// Reads the limits of a table or a memory: a byte of flags, the minimum size, and perhaps a
    /// maximum. Only the flags in `allowed` may be set. Returns the flags too, because a memory has
    /// further uses for them. Spec: `binary-limits`.
    fn limits(&mut self, allowed: u8) -> Result<(AddressType, Limits, u8)> {
        let (start, flags) = (self.offset, self.byte()?);
        if flags & !allowed != 0 {
            return Malformed.at(start, "malformed limits flags");
        }
        let min = self.limit_or_offset()?;
        let max = if flags & HAS_MAX != 0 { Some(self.limit_or_offset()?) } else { None };
        let address = if flags & IS_64 != 0 {
            self.require(Proposal::Memory64, start)?;
            AddressType::I64
        } else {
            AddressType::I32
        };
        Ok((address, Limits { min, max }, flags))
    }

    /// Reads a minimum or maximum size, or the offset of a load or a store. The memory64 proposal
    /// widened these from `u32` to `u64`, so an integer that is no well-formed `u32` requires it.
    #[inline(always)]
    pub(super) fn limit_or_offset(&mut self) -> Result<u64> {
        let (start, size) = (self.offset, self.u64()?);
        // A `u32` takes at most five bytes in LEB128.
        if self.offset - start > 5 || size > u32::MAX.into() {
            self.require(Proposal::Memory64, start)?;
        }
        Ok(size)
    }

    pub(crate) fn table_type(&mut self) -> Result<TableType> {
        let element = self.ref_type()?;
        let start = self.offset;
        let (address, limits, flags) = self.limits(HAS_MAX | IS_SHARED | IS_64)?;
        if flags & IS_SHARED != 0 {
            return unsupported::refuse(start, unsupported::SHARED_EVERYTHING);
        }
        Ok(TableType { element, limits, address })
    }

    /// Reads the type of a tag (a kind of exception), which is the index of a function type.
    pub(crate) fn tag_type(&mut self) -> Result<TypeIdx> {
        match (self.offset, self.byte()?) {
            (_, 0) => self.u32().map(TypeIdx),
            (start, _) => Malformed.at(start, "malformed tag attribute"),
        }
    }

    pub(crate) fn memory_type(&mut self) -> Result<MemoryType> {
        let start = self.offset;
        let (address, limits, flags) = self.limits(HAS_MAX | IS_SHARED | IS_64 | HAS_PAGE_SIZE)?;
        let mut ty = MemoryType::with_limits(address, limits);
        if flags & IS_SHARED != 0 {
            self.require(Proposal::Threads, start)?;
            ty = ty.shared();
        }
        if flags & HAS_PAGE_SIZE != 0 {
            // The page size is stored as an exponent of two. An exponent above 64 is malformed.
            // Of the others, validation accepts only 0 (one byte) and 16 (64 KiB).
            ty.page_size_log2 = match (self.offset, self.u32()?) {
                (_, log2 @ ..=64) => log2 as u8,
                (start, _) => return Malformed.at(start, "invalid custom page size"),
            };
            self.require(Proposal::CustomPageSizes, start)?;
        }
        Ok(ty)
    }
}

// The bits of the flags byte that starts the limits of a table or a memory.
pub(crate) const HAS_MAX: u8 = 1;
/// The memory is shared between threads.
pub(crate) const IS_SHARED: u8 = 2;
/// Addresses have 64 bits, not 32.
pub(crate) const IS_64: u8 = 4;
pub(crate) const HAS_PAGE_SIZE: u8 = 8;
