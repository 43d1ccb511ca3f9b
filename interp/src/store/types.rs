//! The defined types of all instances, each once, and how their objects lie on the heap.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::{
    CompositeType, Extension, FuncType, HeapType, StorageType, TypeIdx, Types, ValType,
};

use crate::values::{ErrorKind, LittleEndian, RawError, Result, TypeAddr, V128, Value};

/// Equal types have equal addresses. Inside a type of the store, a `TypeIdx` is such an address.
#[derive(Default)]
pub(crate) struct TypeRegistry {
    pub(crate) space: Arc<Types>,
    layouts: Vec<Layout>,
    /// Of the function types that tags have. A million tags may have the same.
    payloads: BTreeMap<TypeIdx, Arc<Layout>>,
}

impl From<TypeAddr> for TypeIdx {
    #[inline(always)]
    fn from(addr: TypeAddr) -> Self {
        Self(addr.0)
    }
}

impl TypeRegistry {
    pub(crate) fn intern_func(&mut self, ty: &FuncType) -> Result<TypeAddr> {
        ty.params().iter().chain(ty.results()).try_for_each(|&ty| self.check(ty))?;
        Ok(TypeAddr(Arc::make_mut(&mut self.space).intern_func(ty).ok_or_else(full)?.0))
    }

    pub(crate) fn intern_all(&mut self, module: &Arc<Types>) -> Result<Box<[TypeAddr]>> {
        // Most stores hold one module, whose types then need no copy.
        if self.space.iter().len() == 0 && module.are_distinct() {
            self.space = module.clone();
        }
        let indices = match Arc::ptr_eq(&self.space, module) {
            true => (0..module.iter().len() as u32).map(TypeIdx).collect(),
            false => Arc::make_mut(&mut self.space).intern_all(module).ok_or_else(full)?,
        };
        let new = (self.layouts.len() as u32..).map_while(|index| self.space.get(TypeIdx(index)));
        self.layouts.extend(new.map(|ty| Layout::of(&ty.composite)));
        Ok(indices.into_iter().map(|idx| TypeAddr(idx.0)).collect())
    }

    /// Checks a type that the embedder gave.
    pub(crate) fn check(&self, ty: ValType) -> Result<()> {
        match ty.type_index() {
            Some(idx) if self.space.get(idx).is_none() => {
                Err(RawError::new(ErrorKind::Usage, format!("the store has no type {}", idx.0)))
            }
            _ => Ok(()),
        }
    }

    #[inline]
    pub(crate) fn func(&self, ty: TypeAddr) -> &FuncType {
        self.space.func(ty.into())
    }

    /// The layout of a struct, or of one element of an array.
    #[inline]
    pub(crate) fn layout(&self, ty: TypeAddr) -> &Layout {
        &self.layouts[ty.0 as usize]
    }

    /// How an exception holds its payload, if its tag has this type.
    pub(crate) fn payload(&mut self, ty: TypeAddr) -> Arc<Layout> {
        let fields = self.space.func(ty.into()).params().iter().copied().map(StorageType::Val);
        self.payloads.entry(ty.into()).or_insert_with(|| Layout::new(fields).into()).clone()
    }

    pub(crate) fn is_subtype(&self, found: TypeAddr, expected: TypeAddr) -> bool {
        self.space.heap_matches(HeapType::Defined(found.into()), HeapType::Defined(expected.into()))
    }
}

fn full() -> RawError {
    RawError::new(ErrorKind::Limit, "the store has too many types")
}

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

    fn new(types: impl IntoIterator<Item = StorageType>) -> Self {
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
