//! Where the fields of a struct, an array element or an exception lie in the object's bytes.
//!
//! An object on the garbage-collected heap is a plain run of bytes. Its fields follow each other in
//! the order of their declaration, little-endian and without padding:
//!
//! ```text
//! (struct (field i8) (field f64) (field (ref null $node)))
//!
//! offset   0    1                   9          13
//!          | i8 | f64               | ref      |        size = 13, ref_offsets = [9]
//! ```
//!
//! A subtype may only add fields at the end. Its layout therefore starts with that of its
//! supertype, and `struct.get` can use one offset for both. An array repeats the layout of its one
//! element.
//!
//! The store's type registry computes a [`Layout`] for each type. Instructions use it to read and
//! write fields, and the collector uses it to find references.

use alloc::boxed::Box;
use alloc::vec::Vec;

use interp_parser::{CompositeType, Extension, StorageType, ValType};

use crate::values::{LittleEndian, V128, Value};

/// The positions of the fields of a struct, of an exception, or of one array element.
#[derive(Clone, Default)]
pub(crate) struct Layout {
    pub(crate) fields: Box<[Field]>,
    /// The size of all fields together, in bytes.
    pub(crate) size: usize,
    /// The offsets of the fields that hold references.
    pub(crate) ref_offsets: Box<[u32]>,
}

impl Layout {
    /// Returns the layout for a type that a module defines. A function type has no objects, so its
    /// layout is empty.
    pub(crate) fn of(ty: &CompositeType) -> Self {
        match ty {
            CompositeType::Func(_) => Self::default(),
            CompositeType::Struct(fields) => Self::new(fields.iter().map(|field| field.storage)),
            CompositeType::Array(element) => Self::new([element.storage]),
        }
    }

    pub(super) fn new(types: impl IntoIterator<Item = StorageType>) -> Self {
        let mut size = 0;
        let types = types.into_iter();
        let mut fields = Vec::with_capacity(types.size_hint().0);
        for storage in types {
            let field = Field { offset: size as u32, storage };
            size += field.size();
            fields.push(field);
        }
        let refs =
            fields.iter().filter(|field| matches!(field.storage.unpacked(), ValType::Ref(_)));
        let ref_offsets = refs.map(|field| field.offset).collect();
        Self { fields: fields.into(), size, ref_offsets }
    }
}

/// One field of a [`Layout`].
#[derive(Clone, Copy)]
pub(crate) struct Field {
    /// The position of the field's first byte in the object.
    pub(crate) offset: u32,
    /// The field's type: a value type, or one of the *packed* types `i8` and `i16`. Those exist
    /// only in objects, and are *unpacked* to an `i32` when they are read.
    pub(crate) storage: StorageType,
}

impl Field {
    #[inline]
    pub(crate) fn size(self) -> usize {
        match self.storage {
            StorageType::I8 => 1,
            StorageType::I16 => 2,
            StorageType::Val(ValType::I32 | ValType::F32 | ValType::Ref(_)) => 4,
            StorageType::Val(ValType::I64 | ValType::F64) => 8,
            StorageType::Val(ValType::V128) => 16,
        }
    }

    /// Reads this field from the bytes of an object. A packed field becomes an `i32`, and is
    /// zero-extended unless `extension` asks for its sign.
    pub(crate) fn read(self, object: &[u8], extension: Option<Extension>) -> Value {
        let bytes = &object[self.offset as usize..];
        let bits = match (self.size(), extension) {
            (1, Some(Extension::Signed)) => i8::read(bytes) as u64,
            (2, Some(Extension::Signed)) => i16::read(bytes) as u64,
            (1, _) => u8::read(bytes).into(),
            (2, _) => u16::read(bytes).into(),
            (4, _) => u32::read(bytes).into(),
            (8, _) => u64::read(bytes),
            _ => return Value::V128(V128::read(bytes)),
        };
        Value::from_slots(self.storage.unpacked(), &[bits])
    }

    /// Returns whether `value` is all zero bytes when it is stored in this field. A new object is
    /// zeroed already, so such a value need not be written.
    pub(crate) fn stores_zero(self, value: Value) -> bool {
        let mut bytes = [0; size_of::<V128>()];
        Self { offset: 0, ..self }.write(&mut bytes, value);
        bytes == [0; size_of::<V128>()]
    }

    /// Writes this field in the bytes of an object. A packed field keeps only the low bits of
    /// `value`.
    #[inline]
    pub(crate) fn write(self, object: &mut [u8], value: Value) {
        let bytes = &mut object[self.offset as usize..];
        // The slots are the value's bits, as two `u64`. Only a vector uses the second.
        let slots = value.to_slots();
        match self.size() {
            1 => (slots[0] as u8).write(bytes),
            2 => (slots[0] as u16).write(bytes),
            4 => (slots[0] as u32).write(bytes),
            8 => slots[0].write(bytes),
            _ => slots.write(bytes),
        }
    }
}
