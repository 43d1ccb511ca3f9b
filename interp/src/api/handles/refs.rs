//! [`ExternRef`] and [`AnyRef`], and the rooting that all handles to garbage-collected objects
//! share.
//!
//! Inside the store, a reference is a bare 32-bit [`Ref`]. The collector frees each object that it
//! cannot reach from a *root*, and it cannot see the embedder's variables. So a reference that is
//! given to the embedder is wrapped in a [`Rooted`], which *pins* its object: the heap and the
//! handle share an `Arc`, and the heap treats the object as a root while the count of that `Arc` is
//! above one. Cloning or dropping a handle therefore needs no access to the store.
//!
//! An `i31` is a 31-bit integer that is stored in the reference itself. It has no object to pin.
//!
//! WebAssembly's `externref` is meant for values of the host, and its `anyref` for a guest's own
//! objects. But a guest can convert either to the other, so both handles can hold any [`Rooted`].

use alloc::boxed::Box;
use alloc::sync::Arc;
use core::any::Any;

use crate::api::context::raw;
use crate::api::{ArrayRef, AsContext, AsContextMut, Error, Result, Store, StructRef};
use crate::store::{Handle, ObjectKind, RawStore};
use crate::values::{ObjectAddr, Ref, Referent};

/// A reference that the embedder holds, and that is neither null nor a function. It keeps its
/// object alive until its last clone is dropped.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) enum Rooted {
    /// An integer, which is valid in every store.
    I31(Ref),
    /// An object's address with the identity of its store, and the `Arc` that pins the object.
    Object(Handle<ObjectAddr>, Arc<()>),
}

impl Rooted {
    /// Roots `reference`, which must be an object or an `i31`.
    pub(crate) fn new(store: &mut RawStore, reference: Ref) -> Self {
        match reference.referent() {
            Referent::Object(addr) => Self::object(store, addr),
            _ => Self::I31(reference),
        }
    }

    pub(crate) fn object(store: &mut RawStore, addr: ObjectAddr) -> Self {
        Self::Object(store.id.handle(addr), store.heap.pin(addr))
    }

    /// Returns the bare reference. Fails if its object belongs to another store.
    pub(crate) fn resolve(&self, store: &RawStore) -> Result<Ref> {
        match *self {
            Self::I31(reference) => Ok(reference),
            Self::Object(handle, _) => Ok(Ref::object(store.id.resolve(handle)?)),
        }
    }

    /// Returns the object's address. Fails for an `i31`, and for an object of another store.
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

/// A reference to a value of the host, which a guest can hold and pass on but cannot look into.
///
/// The value is dropped by the first garbage collection that finds neither a handle nor a guest
/// holding it. The collector cannot look into the value either, so a handle that is stored inside
/// it keeps its own object alive.
///
/// ```
/// use interp::{Engine, ExternRef, Linker, Module, Store};
///
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module
///     (func (export "echo") (param externref) (result externref) (local.get 0)))"#)?;
/// let mut store = Store::new(&engine, ());
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
/// let echo = instance.get_typed_func::<Option<ExternRef>, Option<ExternRef>>(&store, "echo")?;
///
/// let sent = ExternRef::new(&mut store, String::from("hello"))?;
/// let received = echo.call(&mut store, Some(sent))?.unwrap();
/// assert_eq!(received.data(&store)?.downcast_ref::<String>().unwrap(), "hello");
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExternRef(pub(crate) Rooted);

impl ExternRef {
    /// Moves `data` into the store, and returns a reference to it. Fails if the heap is out of
    /// memory.
    pub fn new(mut store: impl AsContextMut, data: impl Any + Send + Sync) -> Result<Self> {
        let Store { raw: store, fibers, .. } = store.as_context_mut().0;
        // The data lives in a box outside the heap. We allocate as many bytes on the heap, so that
        // its size counts towards the next collection.
        let addr = store.allocate(ObjectKind::Host, size_of_val(&data) as u64, fibers)?;
        store.heap.set_host_value(addr, Box::new(data));
        Ok(Self(Rooted::object(store, addr)))
    }

    /// Borrows the data that was given to [`ExternRef::new`].
    ///
    /// Fails if the reference belongs to another store, or if it was converted from a struct, an
    /// array or an `i31`, as `extern.convert_any` does.
    pub fn data<'a, C: AsContext<Data: 'a>>(&self, store: &'a C) -> Result<&'a dyn Any> {
        let store = raw(store);
        match store.heap.host_value(self.0.addr(store)?) {
            Some(value) => Ok(&**value),
            None => Err(Error::usage("the reference is not to a value of the host")),
        }
    }
}

/// A reference to a struct, an array, an `i31` (a 31-bit integer), or a converted [`ExternRef`].
///
/// It keeps its object alive. Two handles are equal if they refer to the same object, or hold the
/// same integer.
///
/// ```
/// use interp::{AnyRef, Engine, Linker, Module, Store};
///
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module
///     (type $box (struct (field anyref)))
///     (func (export "wrap") (param anyref) (result anyref) (struct.new $box (local.get 0))))"#)?;
/// let mut store = Store::new(&engine, ());
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
/// let wrap = instance.get_typed_func::<Option<AnyRef>, Option<AnyRef>>(&store, "wrap")?;
///
/// let small = AnyRef::from_i31(-5);
/// assert_eq!(small.as_i31(), Some(-5));
/// let boxed = wrap.call(&mut store, Some(small))?.unwrap();
/// assert!(boxed.as_struct(&store).is_some() && boxed.as_i31().is_none());
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct AnyRef(pub(crate) Rooted);

impl AnyRef {
    /// Makes an `i31` of the low 31 bits of `value`. It can be used with any store.
    pub fn from_i31(value: i32) -> Self {
        Self(Rooted::I31(Ref::i31(value.cast_unsigned())))
    }

    /// Returns the integer, extended with its sign, if this is an `i31`.
    pub fn as_i31(&self) -> Option<i32> {
        match self.0 {
            Rooted::I31(reference) if let Referent::I31(value) = reference.referent() => {
                Some(value)
            }
            _ => None,
        }
    }

    /// Returns a handle to the struct, if this refers to a struct in `store`.
    pub fn as_struct(&self, store: impl AsContext) -> Option<StructRef> {
        let ObjectKind::Struct(ty) = self.0.kind(raw(&store))? else { return None };
        Some(StructRef(self.0.clone(), ty))
    }

    /// Returns a handle to the array, if this refers to an array in `store`.
    pub fn as_array(&self, store: impl AsContext) -> Option<ArrayRef> {
        let ObjectKind::Array(ty) = self.0.kind(raw(&store))? else { return None };
        Some(ArrayRef(self.0.clone(), ty))
    }
}

/// Converts as the instruction `any.convert_extern` does. The reference itself does not change.
impl From<ExternRef> for AnyRef {
    fn from(reference: ExternRef) -> Self {
        Self(reference.0)
    }
}

/// Converts as the instruction `extern.convert_any` does. The reference itself does not change.
impl From<AnyRef> for ExternRef {
    fn from(reference: AnyRef) -> Self {
        Self(reference.0)
    }
}
