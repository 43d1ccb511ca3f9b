//! [`StructRef`] and [`ArrayRef`], the handles to a guest's garbage-collected structs and arrays.
//!
//! Each handle holds a [`Rooted`] reference, which keeps the collector from freeing the object, and
//! the address of the object's type in the store. An object is a block of bytes on the heap, and
//! the *layout* of its type has a [`Field`] for each value, with its offset and its storage type.
//! An array's layout has one field, which describes each element.
//!
//! A module numbers its struct and array types, and a store numbers those of all its modules
//! together. A [`HeapType::Defined`] here holds the store's number, called *the store's index*.
//!
//! A guest's accesses were checked by validation, but the embedder's were not. So each access here
//! first finds a [`FieldLocation`], which checks the index, and a write then checks the mutability
//! and the type of the value.

use alloc::format;
use alloc::vec::Vec;

use interp_parser::{CompositeType, FieldType, HeapType};

use super::refs::Rooted;
use crate::api::context::{raw, raw_mut};
use crate::api::{AnyRef, AsContext, AsContextMut, Error, Result, Store, Val};
use crate::engine::fiber::Fibers;
use crate::store::{Field, ObjectKind, RawStore};
use crate::values::{ObjectAddr, TypeAddr};

/// A handle to a struct, which it keeps alive.
///
/// A packed field (`i8` or `i16`) is read as an `i32` without its sign, and a write keeps the low
/// bits. Each method that takes a store fails if the struct or a value belongs to another store.
///
/// ```
/// use interp::{AnyRef, Engine, Linker, Module, Store, StructRef, Val};
///
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module
///     (type $point (struct (field (mut i32)) (field i32)))
///     (func (export "origin") (result (ref $point)) (struct.new_default $point)))"#)?;
/// let mut store = Store::new(&engine, ());
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
/// let origin = instance.get_typed_func::<(), Option<AnyRef>>(&store, "origin")?;
/// let origin = origin.call(&mut store, ())?.unwrap().as_struct(&store).unwrap();
///
/// let point = StructRef::new(&mut store, origin.ty(), &[Val::I32(1), Val::I32(2)])?;
/// point.set_field(&mut store, 0, Val::I32(9))?;
/// assert_eq!(point.field(&mut store, 0)?, Val::I32(9));
/// assert!(point.set_field(&mut store, 1, Val::I32(9)).is_err());
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StructRef(pub(crate) Rooted, pub(crate) TypeAddr);

impl StructRef {
    /// Makes a struct with these field values.
    ///
    /// `ty` must be a struct type with the store's index, as found in the result of
    /// [`Func::ty`](crate::Func::ty) or [`StructRef::ty`]. Fails if it is not, if `fields` do not
    /// match it, or if the heap is out of memory.
    pub fn new(mut store: impl AsContextMut, ty: HeapType, fields: &[Val]) -> Result<Self> {
        let Store { raw: store, fibers, .. } = store.as_context_mut().0;
        let Some((ty, CompositeType::Struct(_))) = definition(store, ty) else {
            return Err(Error::usage("the type is not one of the store's struct types"));
        };
        let layout = store.types.layout(ty).fields.to_vec();
        Ok(Self(new_object(store, fibers, ObjectKind::Struct(ty), &layout, fields)?, ty))
    }

    /// The struct's type, with the store's index.
    pub fn ty(&self) -> HeapType {
        HeapType::Defined(self.1.into())
    }

    /// Reads a field. Fails if the struct has no field with this index.
    pub fn field(&self, mut store: impl AsContextMut, index: usize) -> Result<Val> {
        let store = raw_mut(&mut store);
        Ok(self.locate(store, index)?.read(store))
    }

    /// Writes a field. Fails if the field does not exist, is immutable, or has another type.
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

/// A handle to an array, which it keeps alive.
///
/// A packed element (`i8` or `i16`) is read as an `i32` without its sign, and a write keeps the low
/// bits. Each method that takes a store fails if the array or a value belongs to another store.
///
/// ```
/// use interp::{AnyRef, Engine, Linker, Module, Store, Val};
///
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module
///     (type $bytes (array (mut i8)))
///     (func (export "make") (result (ref $bytes)) (array.new_default $bytes (i32.const 3))))"#)?;
/// let mut store = Store::new(&engine, ());
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
/// let make = instance.get_typed_func::<(), Option<AnyRef>>(&store, "make")?;
/// let bytes = make.call(&mut store, ())?.unwrap().as_array(&store).unwrap();
///
/// assert_eq!(bytes.len(&store)?, 3);
/// bytes.set(&mut store, 2, Val::I32(-1))?;
/// assert_eq!(bytes.get(&mut store, 2)?, Val::I32(255));
/// assert!(bytes.get(&mut store, 3).is_err());
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ArrayRef(pub(crate) Rooted, pub(crate) TypeAddr);

impl ArrayRef {
    /// Makes an array with these elements.
    ///
    /// `ty` must be an array type with the store's index, as found in the result of
    /// [`Func::ty`](crate::Func::ty) or [`ArrayRef::ty`]. Fails if it is not, if an element has
    /// another type, or if the heap is out of memory.
    pub fn new(mut store: impl AsContextMut, ty: HeapType, elements: &[Val]) -> Result<Self> {
        let Store { raw: store, fibers, .. } = store.as_context_mut().0;
        let Some((ty, CompositeType::Array(_))) = definition(store, ty) else {
            return Err(Error::usage("the type is not one of the store's array types"));
        };
        // Treat the array as a struct with one field for each element.
        let first = store.types.layout(ty).fields[0];
        let offsets = (0..=u32::MAX).step_by(first.size()).take(elements.len());
        let layout: Vec<Field> = offsets.map(|offset| Field { offset, ..first }).collect();
        Ok(Self(new_object(store, fibers, ObjectKind::Array(ty), &layout, elements)?, ty))
    }

    /// The array's type, with the store's index.
    pub fn ty(&self) -> HeapType {
        HeapType::Defined(self.1.into())
    }

    /// Returns the number of elements.
    pub fn len(&self, store: impl AsContext) -> Result<u32> {
        let store = raw(&store);
        Ok(store.heap.array_len(&store.types, self.0.addr(store)?))
    }

    /// Reads an element. Fails if `index` is out of bounds.
    pub fn get(&self, mut store: impl AsContextMut, index: u32) -> Result<Val> {
        let store = raw_mut(&mut store);
        Ok(self.locate(store, index)?.read(store))
    }

    /// Writes an element. Fails if `index` is out of bounds, the array is immutable, or `val` has
    /// another type.
    pub fn set(&self, mut store: impl AsContextMut, index: u32, val: Val) -> Result<()> {
        let store = raw_mut(&mut store);
        self.locate(store, index)?.write(store, &val)
    }

    fn locate(&self, store: &RawStore, index: u32) -> Result<FieldLocation> {
        let object = self.0.addr(store)?;
        let first = store.types.layout(self.1).fields[0];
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

/// Looks up a struct, array or function type in the store. Returns `None` for a built-in type such
/// as `any`, and for an index that the store does not have.
fn definition(store: &RawStore, ty: HeapType) -> Option<(TypeAddr, &CompositeType)> {
    let HeapType::Defined(idx) = ty else { return None };
    Some((TypeAddr(idx.0), &store.types.space.get(idx)?.composite))
}

/// Allocates a struct, an array or an exception, and writes one of `vals` to each of its `fields`.
///
/// The allocation may collect garbage. The objects that `vals` refer to survive because their
/// handles keep them alive. `fibers` reports the references that the calls in progress hold.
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
    // A layout has no padding.
    let size = fields.iter().map(|field| field.size() as u64).sum();
    let object = store.allocate(kind, size, fibers)?;
    for (&field, val) in fields.iter().zip(vals) {
        // An immutable field, too, is written this once.
        FieldLocation { object, field, mutable: true }.write(store, val)?;
    }
    Ok(Rooted::object(store, object))
}

/// One field of a struct, or one element of an array.
struct FieldLocation {
    object: ObjectAddr,
    field: Field,
    mutable: bool,
}

impl FieldLocation {
    fn read(self, store: &mut RawStore) -> Val {
        // With `None`, an `i8` or an `i16` is read without its sign. `unpacked` makes it an `i32`.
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
