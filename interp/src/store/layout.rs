//! How objects lie on the heap.

use alloc::boxed::Box;

use interp_parser::{CompositeType, Extension, StorageType, ValType};

use crate::values::{LittleEndian, V128, Value};

/// Fields in their order, without padding: so a subtype's layout starts with its supertype's.
#[derive(Default)]
pub(crate) struct Layout {
    pub(crate) fields: Box<[Field]>,
    pub(crate) size: usize,
    /// The offsets of the fields that hold references.
    pub(crate) refs: Box<[u32]>,
}

impl Layout {
    pub(crate) fn of(ty: &CompositeType) -> Self {
        match ty {
            CompositeType::Func(_) => Self::default(),
            CompositeType::Struct(fields) => Self::new(fields.iter().map(|field| field.storage)),
            CompositeType::Array(element) => Self::new([element.storage]),
        }
    }

    pub(super) fn new(types: impl IntoIterator<Item = StorageType>) -> Self {
        let mut size = 0;
        let fields = types.into_iter().map(|storage| {
            let field = Field { offset: size as u32, storage };
            size += field.size();
            field
        });
        let fields: Box<[Field]> = fields.collect();
        let refs =
            fields.iter().filter(|field| matches!(field.storage.unpacked(), ValType::Ref(_)));
        Self { refs: refs.map(|field| field.offset).collect(), fields, size }
    }
}

/// A place in a [`Layout`]. It holds its value as a memory would.
#[derive(Clone, Copy)]
pub(crate) struct Field {
    pub(crate) offset: u32,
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

    /// A packed value is unsigned unless `extension` says otherwise.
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

    /// Whether writing `value` here leaves only zero bytes.
    pub(crate) fn stores_zero(self, value: Value) -> bool {
        let mut bytes = [0; size_of::<V128>()];
        Self { offset: 0, ..self }.write(&mut bytes, value);
        bytes == [0; size_of::<V128>()]
    }

    #[inline]
    pub(crate) fn write(self, object: &mut [u8], value: Value) {
        let (bytes, slots) = (&mut object[self.offset as usize..], value.to_slots());
        match self.size() {
            1 => (slots[0] as u8).write(bytes),
            2 => (slots[0] as u16).write(bytes),
            4 => (slots[0] as u32).write(bytes),
            8 => slots[0].write(bytes),
            _ => slots.write(bytes),
        }
    }
}
