//! References in the embedder's hands. Each keeps its object alive until its last clone is dropped.

use alloc::boxed::Box;
use alloc::sync::Arc;
use core::any::Any;

use crate::api::context::raw;
use crate::api::{ArrayRef, AsContext, AsContextMut, Error, Result, Store, StructRef};
use crate::store::{Handle, ObjectKind, RawStore};
use crate::values::{ObjectAddr, Ref, Referent};

/// A reference that is neither null nor a function, and that the collector counts as a root.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Rooted {
    /// It belongs to no store.
    I31(Ref),
    Object(Handle<ObjectAddr>, Arc<()>),
}

impl Rooted {
    pub(crate) fn new(store: &mut RawStore, reference: Ref) -> Self {
        match reference.referent() {
            Referent::Object(addr) => Self::object(store, addr),
            _ => Self::I31(reference),
        }
    }

    pub(crate) fn object(store: &mut RawStore, addr: ObjectAddr) -> Self {
        Self::Object(store.id.handle(addr), store.heap.pin(addr))
    }

    pub(crate) fn resolve(&self, store: &RawStore) -> Result<Ref> {
        match *self {
            Self::I31(reference) => Ok(reference),
            Self::Object(handle, _) => Ok(Ref::object(store.id.resolve(handle)?)),
        }
    }

    pub(crate) fn addr(&self, store: &RawStore) -> Result<ObjectAddr> {
        match *self {
            Self::I31(_) => Err(Error::usage("the reference is an i31")),
            Self::Object(handle, _) => Ok(store.id.resolve(handle)?),
        }
    }

    fn kind(&self, store: &RawStore) -> Option<ObjectKind> {
        self.addr(store).ok().map(|addr| store.heap.kind(addr))
    }
}

/// A value of the host that a guest can hold but not look into.
///
/// It is dropped by the first collection that finds neither a handle nor a guest holding it. The
/// collector cannot look into it either, so a handle inside it keeps that handle's object alive.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExternRef(pub(crate) Rooted);

impl ExternRef {
    /// Moves `data` into the store.
    pub fn new(mut store: impl AsContextMut, data: impl Any + Send + Sync) -> Result<Self> {
        let Store { raw: store, fibers, .. } = store.as_context_mut().0;
        // It lives in a box. As many bytes on the heap make it count towards the next collection.
        let addr = store.allocate(ObjectKind::Host, size_of_val(&data) as u64, fibers)?;
        store.heap.attach(addr, Box::new(data));
        Ok(Self(Rooted::object(store, addr)))
    }

    /// What was given to [`ExternRef::new`]. Fails if this is a guest's value in disguise.
    pub fn data<'a, C: AsContext<Data: 'a>>(&self, store: &'a C) -> Result<&'a dyn Any> {
        let store = raw(store);
        match store.heap.host_value(self.0.addr(store)?) {
            Some(value) => Ok(&**value),
            None => Err(Error::usage("the reference is not to a value of the host")),
        }
    }
}

/// A struct, an array, an `i31`, or a converted [`ExternRef`]. Equal handles refer to the same.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AnyRef(pub(crate) Rooted);

impl AnyRef {
    /// The low 31 bits of `value`.
    pub fn from_i31(value: i32) -> Self {
        Self(Rooted::I31(Ref::i31(value.cast_unsigned())))
    }

    /// The value with its sign extended, if this is an `i31`.
    pub fn as_i31(&self) -> Option<i32> {
        match self.0 {
            Rooted::I31(reference) if let Referent::I31(value) = reference.referent() => {
                Some(value)
            }
            _ => None,
        }
    }

    /// The struct, if this is one of `store`.
    pub fn as_struct(&self, store: impl AsContext) -> Option<StructRef> {
        let ObjectKind::Struct(ty) = self.0.kind(raw(&store))? else { return None };
        Some(StructRef(self.0.clone(), ty))
    }

    /// The array, if this is one of `store`.
    pub fn as_array(&self, store: impl AsContext) -> Option<ArrayRef> {
        let ObjectKind::Array(ty) = self.0.kind(raw(&store))? else { return None };
        Some(ArrayRef(self.0.clone(), ty))
    }
}

/// `any.convert_extern`.
impl From<ExternRef> for AnyRef {
    fn from(reference: ExternRef) -> Self {
        Self(reference.0)
    }
}

/// `extern.convert_any`.
impl From<AnyRef> for ExternRef {
    fn from(reference: AnyRef) -> Self {
        Self(reference.0)
    }
}
