//! The typing rules for the instructions on structs and arrays, which the spec calls *aggregates*.
//! Spec: Validation > Instructions > Aggregate Reference Instructions.
//!
//! `func.rs` calls [`Validator::aggregate`] for each such instruction. The validator keeps a stack
//! of operand types, and `self.apply((operands, results))` pops the first list and pushes the
//! second. `c`, the [`Context`], looks up the struct or array type that the instruction names. For
//! example:
//!
//! ```text
//! (type $point (struct (field i8) (field (mut f64))))
//!
//! struct.new $point       [i32 f64] -> [(ref $point)]
//! struct.get_s $point 0   [(ref null $point)] -> [i32]
//! struct.set $point 1     [(ref null $point) f64] -> []
//! ```
//!
//! A field of the type `i8` or `i16` is *packed*. On the stack it is *unpacked* to an `i32`. The
//! plain `I32` operands in the rules for arrays are indices, lengths and offsets into segments.
//! A *segment* is a part of the module from which an array can be filled: a data segment holds
//! bytes, and an element segment holds references.
//!
//! `pop_list` is `pop_all` for a list that may be thousands of types long, and `check_once` caches
//! the result of a slow check. Both are in `stack/tuples.rs`.

use super::stack::{Fact, TypeList};
use super::{Context, Validator};
use crate::error::Result;
use crate::limits;
use crate::syntax::ValType::I32;
use crate::syntax::{
    AggregateOp, DataIdx, ElemIdx, Extension, FieldType, HeapType, RefType, StorageType, TypeIdx,
    ValType,
};

impl Validator<'_> {
    pub(super) fn aggregate(&mut self, op: AggregateOp) -> Result<()> {
        use AggregateOp::*;
        let c = self.context;
        // A new object is never null. An operand may be null, which traps at run time.
        let non_null = |ty| RefType::new(false, HeapType::Defined(ty)).into();
        let nullable = |ty| RefType::new(true, HeapType::Defined(ty)).into();
        match op {
            StructNew(ty) => {
                self.pop_list(TypeList::Fields(c.struct_type(ty)?))?;
                self.apply((&[], &[non_null(ty)]))
            }
            StructNewDefault(ty) => {
                let fields = c.struct_type(ty)?;
                // A struct may have thousands of fields, so the answer is cached for its type.
                self.check_once(Fact::Defaultable(ty), fields.len(), |_| {
                    fields.iter().try_for_each(|&field| c.defaultable(field))
                })?;
                self.apply((&[], &[non_null(ty)]))
            }
            StructGet(ty, field, extension) => {
                let value = c.readable(c.field(ty, field)?, extension)?;
                self.apply((&[nullable(ty)], &[value]))
            }
            StructSet(ty, field) => {
                let value = c.writable(c.field(ty, field)?, "field")?;
                self.pop_all(&[nullable(ty), value])
            }

            ArrayNew(ty) => {
                let element = c.array_type(ty)?.storage.unpacked();
                self.apply((&[element, I32], &[non_null(ty)]))
            }
            ArrayNewDefault(ty) => {
                c.defaultable(c.array_type(ty)?)?;
                self.apply((&[I32], &[non_null(ty)]))
            }
            ArrayNewFixed(ty, len) => {
                let element = c.array_type(ty)?.storage.unpacked();
                limits::FIXED_ELEMENTS.check(c.offset, len.into())?;
                self.pop_list(TypeList::Repeated(element, len as usize))?;
                self.apply((&[], &[non_null(ty)]))
            }
            ArrayNewData(ty, data) => {
                c.data_fits_array(ty, data)?;
                self.apply((&[I32, I32], &[non_null(ty)]))
            }
            ArrayNewElem(ty, elem) => {
                c.elem_fits_array(ty, elem)?;
                self.apply((&[I32, I32], &[non_null(ty)]))
            }
            ArrayGet(ty, extension) => {
                let element = c.readable(c.array_type(ty)?, extension)?;
                self.apply((&[nullable(ty), I32], &[element]))
            }
            ArraySet(ty) => self.pop_all(&[nullable(ty), I32, c.writable_element(ty)?]),
            ArrayLen => self.apply((&[RefType::new(true, HeapType::Array).into()], &[I32])),
            ArrayFill(ty) => self.pop_all(&[nullable(ty), I32, c.writable_element(ty)?, I32]),
            ArrayCopy { dst, src } => {
                // The operands are the destination and an index, the source and an index, and the
                // number of elements.
                c.writable_element(dst)?;
                let (to, from) = (c.array_type(dst)?.storage, c.array_type(src)?.storage);
                c.require(c.module.types.storage_matches(from, to), "array types do not match")?;
                self.pop_all(&[nullable(dst), I32, nullable(src), I32, I32])
            }
            ArrayInitData(ty, data) => {
                c.writable_element(ty)?;
                c.data_fits_array(ty, data)?;
                self.pop_all(&[nullable(ty), I32, I32, I32])
            }
            ArrayInitElem(ty, elem) => {
                c.writable_element(ty)?;
                c.elem_fits_array(ty, elem)?;
                self.pop_all(&[nullable(ty), I32, I32, I32])
            }
        }
    }
}

impl Context<'_> {
    /// Checks that a field has a default value, which is zero or null.
    fn defaultable(self, field: FieldType) -> Result<()> {
        self.require(field.storage.unpacked().is_defaultable(), "field type is not defaultable")
    }

    /// Returns the type that a read of `field` pushes. A packed field must be read with an
    /// `extension`, which says whether to widen it as signed (`_s`) or as unsigned (`_u`). Any
    /// other field must be read without one.
    fn readable(self, field: FieldType, extension: Option<Extension>) -> Result<ValType> {
        match (field.storage, extension) {
            (StorageType::Val(_), Some(_)) => self.fail("field is unpacked"),
            (StorageType::I8 | StorageType::I16, None) => self.fail("field is packed"),
            (storage, _) => Ok(storage.unpacked()),
        }
    }

    /// Checks that `field` is mutable, and returns the type of the operand to store in it. `what`
    /// is a word for the message.
    fn writable(self, field: FieldType, what: &str) -> Result<ValType> {
        match field.mutable {
            true => Ok(field.storage.unpacked()),
            false => self.fail(format_args!("immutable {what}")),
        }
    }

    /// Like [`Context::writable`], for the elements of the array type `ty`.
    fn writable_element(self, ty: TypeIdx) -> Result<ValType> {
        self.writable(self.array_type(ty)?, "array")
    }

    /// Checks that the data segment exists, and that an array of the type `ty` can be filled from
    /// its bytes. An array of references cannot.
    fn data_fits_array(self, ty: TypeIdx, data: DataIdx) -> Result<()> {
        let is_ref = matches!(self.array_type(ty)?.storage.unpacked(), ValType::Ref(_));
        self.require(!is_ref, "array type is not numeric or vector")?;
        self.data(data)
    }

    /// Checks that the references in the element segment match the elements of the array type `ty`.
    fn elem_fits_array(self, ty: TypeIdx, elem: ElemIdx) -> Result<()> {
        self.expect(self.elem(elem)?, self.array_type(ty)?.storage.unpacked())
    }
}
