//! Structs and arrays.

use alloc::format;
use alloc::vec::Vec;

use interp_parser::{CompositeType, FieldType, HeapType};

use super::refs::Rooted;
use crate::api::context::{raw, raw_mut};
use crate::api::{AnyRef, AsContext, AsContextMut, Error, Result, Store, Val};
use crate::engine::fiber::Fibers;
use crate::store::{Field, ObjectKind, RawStore};
use crate::values::{ObjectAddr, TypeAddr};

/// A struct. A packed field is read as an unsigned `i32`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StructRef(pub(crate) Rooted, pub(crate) TypeAddr);

impl StructRef {
    /// A struct of a type that the store knows, as from [`Func::ty`](crate::Func::ty).
    pub fn new(mut store: impl AsContextMut, ty: HeapType, fields: &[Val]) -> Result<Self> {
        let Store { raw: store, fibers, .. } = store.as_context_mut().0;
        let Some((ty, CompositeType::Struct(_))) = definition(store, ty) else {
            return Err(Error::usage("the type is not one of the store's struct types"));
        };
        let layout = store.types.layout(ty).fields.to_vec();
        Ok(Self(new_object(store, fibers, ObjectKind::Struct(ty), &layout, fields)?, ty))
    }

    /// The struct's type.
    pub fn ty(&self) -> HeapType {
        HeapType::Defined(self.1.into())
    }

    /// Reads a field.
    pub fn field(&self, mut store: impl AsContextMut, index: usize) -> Result<Val> {
        let store = raw_mut(&mut store);
        Ok(self.locate(store, index)?.read(store))
    }

    /// Writes a mutable field.
    pub fn set_field(&self, mut store: impl AsContextMut, index: usize, val: Val) -> Result<()> {
        let store = raw_mut(&mut store);
        self.locate(store, index)?.write(store, &val)
    }

    fn locate(&self, store: &RawStore, index: usize) -> Result<FieldLocation> {
        let object = self.0.addr(store)?;
        match definition(store, self.ty()) {
            Some((ty, CompositeType::Struct(fields))) if let Some(field) = fields.get(index) => {
                Ok(FieldLocation {
                    object,
                    field: store.types.layout(ty).fields[index],
                    mutable: field.mutable,
                })
            }
            _ => Err(Error::usage(format!("the struct has no field {index}"))),
        }
    }
}

/// An array. A packed element is read as an unsigned `i32`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ArrayRef(pub(crate) Rooted, pub(crate) TypeAddr);

impl ArrayRef {
    /// An array of a type that the store knows, as from [`Func::ty`](crate::Func::ty).
    pub fn new(mut store: impl AsContextMut, ty: HeapType, elements: &[Val]) -> Result<Self> {
        let Store { raw: store, fibers, .. } = store.as_context_mut().0;
        let Some((ty, CompositeType::Array(_))) = definition(store, ty) else {
            return Err(Error::usage("the type is not one of the store's array types"));
        };
        let first = store.types.layout(ty).fields[0];
        let offsets = (0..=u32::MAX).step_by(first.size()).take(elements.len());
        let layout: Vec<Field> = offsets.map(|offset| Field { offset, ..first }).collect();
        Ok(Self(new_object(store, fibers, ObjectKind::Array(ty), &layout, elements)?, ty))
    }

    /// The array's type.
    pub fn ty(&self) -> HeapType {
        HeapType::Defined(self.1.into())
    }

    /// The number of elements.
    pub fn len(&self, store: impl AsContext) -> Result<u32> {
        let store = raw(&store);
        Ok(store.heap.array_len(&store.types, self.0.addr(store)?))
    }

    /// Reads an element.
    pub fn get(&self, mut store: impl AsContextMut, index: u32) -> Result<Val> {
        let store = raw_mut(&mut store);
        Ok(self.locate(store, index)?.read(store))
    }

    /// Writes an element of a mutable array.
    pub fn set(&self, mut store: impl AsContextMut, index: u32, val: Val) -> Result<()> {
        let store = raw_mut(&mut store);
        self.locate(store, index)?.write(store, &val)
    }

    fn locate(&self, store: &RawStore, index: u32) -> Result<FieldLocation> {
        let (object, first) = (self.0.addr(store)?, store.types.layout(self.1).fields[0]);
        let offset = store.heap.elements(object, first.size(), index, 1)?.start as u32;
        let ty = &store.types.space[self.1.into()].composite;
        let mutable = matches!(ty, CompositeType::Array(FieldType { mutable: true, .. }));
        Ok(FieldLocation { object, field: Field { offset, ..first }, mutable })
    }
}

impl From<StructRef> for AnyRef {
    fn from(reference: StructRef) -> Self {
        Self(reference.0)
    }
}

impl From<ArrayRef> for AnyRef {
    fn from(reference: ArrayRef) -> Self {
        Self(reference.0)
    }
}

fn definition(store: &RawStore, ty: HeapType) -> Option<(TypeAddr, &CompositeType)> {
    let HeapType::Defined(idx) = ty else { return None };
    Some((TypeAddr(idx.0), &store.types.space.get(idx)?.composite))
}

/// An object that holds `vals`, which stay roots meanwhile.
pub(crate) fn new_object(
    store: &mut RawStore,
    fibers: &Fibers,
    kind: ObjectKind,
    fields: &[Field],
    vals: &[Val],
) -> Result<Rooted> {
    if fields.len() != vals.len() {
        return Err(Error::usage(format!(
            "expected {} values, found {}",
            fields.len(),
            vals.len()
        )));
    }
    let size = fields.iter().map(|field| field.size() as u64).sum();
    let object = store.allocate(kind, size, fibers)?;
    for (&field, val) in fields.iter().zip(vals) {
        FieldLocation { object, field, mutable: true }.write(store, val)?;
    }
    Ok(Rooted::object(store, object))
}

/// A field or an element.
struct FieldLocation {
    object: ObjectAddr,
    field: Field,
    mutable: bool,
}

impl FieldLocation {
    fn read(self, store: &mut RawStore) -> Val {
        let value = self.field.read(store.heap.bytes(self.object), None);
        Val::from_value(store, self.field.storage.unpacked(), value)
    }

    fn write(self, store: &mut RawStore, val: &Val) -> Result<()> {
        if !self.mutable {
            return Err(Error::usage("the field or array is immutable"));
        }
        let value = val.to_value(store, self.field.storage.unpacked())?;
        self.field.write(store.heap.bytes_mut(self.object), value);
        Ok(())
    }
}
