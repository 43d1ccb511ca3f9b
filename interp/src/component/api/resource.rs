//! The host's handles: [`Resource`] for its own objects, and [`ResourceAny`] for those of any type.
//!
//! The runtime never sees the object behind a handle, only its *representation*: a number that the
//! type's implementation has chosen. For the host that is usually an index into a
//! [`ResourceTable`](super::ResourceTable).

use core::fmt;
use core::marker::PhantomData;

use interp_parser::component::names::Name;

use super::typed::CHECKED;
use super::{ComponentType, Lift, Lower};
use crate::api::{AsContextMut, Error, Result, StoreContextMut};
use crate::component::abi::Value;
use crate::component::abi::value::Handle;
use crate::component::call::{Entry, Run};
use crate::component::instantiate::destructor_type;
use crate::component::store::Components;
use crate::component::store::items::Callee;
use crate::component::types::{Identity, ResourceType, Type};

/// A handle to an object of the host, whose resource type is [`ResourceType::host::<T>`].
///
/// It serves for both `own` and `borrow`. A host function that receives an owned handle must destroy
/// the object in the end, and one that returns it leaves that to the guest. When a guest drops an
/// owned handle, the destructor that was given to [`LinkerInstance::resource`] is called.
///
/// [`LinkerInstance::resource`]: super::LinkerInstance::resource
pub struct Resource<T> {
    rep: u32,
    is_owned: bool,
    ty: PhantomData<fn() -> T>,
}

impl<T: 'static> Resource<T> {
    /// Makes an owned handle to the object with this representation.
    pub fn new_own(rep: u32) -> Self {
        Self { rep, is_owned: true, ty: PhantomData }
    }

    /// Makes a handle that can only be lent to a call.
    pub fn new_borrow(rep: u32) -> Self {
        Self { rep, is_owned: false, ty: PhantomData }
    }

    /// The number by which the host knows the object.
    pub fn rep(&self) -> u32 {
        self.rep
    }

    /// Whether this is an `own`, and not a `borrow`.
    pub fn owned(&self) -> bool {
        self.is_owned
    }

    fn handle(&self) -> Handle {
        let Self { rep, is_owned, .. } = *self;
        Handle { ty: ResourceType::host::<T>(), rep, is_owned, host_key: None }
    }
}

impl<T> fmt::Debug for Resource<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Resource").field("rep", &self.rep).field("owned", &self.is_owned).finish()
    }
}

/// A handle to an object of any resource type, such as one that a guest has defined.
///
/// It can be copied, but an object of a guest has only one owner. Once the host has passed it on as
/// an `own` or has [dropped](Self::resource_drop) it, any further use is an error. So is the use of
/// a `borrow` after the host function that received it has returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct ResourceAny(pub(super) Handle);

impl ResourceAny {
    /// Makes a handle to an object of the host, whose type is [`ResourceType::host_dynamic`] of
    /// this `number`. It is an `own` if `owned`, and otherwise a `borrow`.
    pub fn new_dynamic(number: u32, rep: u32, owned: bool) -> Self {
        Self(Handle {
            ty: ResourceType::host_dynamic(number),
            rep,
            is_owned: owned,
            host_key: None,
        })
    }

    /// The object's type.
    pub fn ty(&self) -> ResourceType {
        self.0.ty
    }

    /// Whether this is an `own`, and not a `borrow`.
    pub fn owned(&self) -> bool {
        self.0.is_owned
    }

    /// Returns the representation of an object of the host. That of a guest's object is private.
    pub fn host_rep(&self) -> Option<u32> {
        (!self.0.ty.is_guest()).then_some(self.0.rep)
    }

    /// Gives the handle up. For an `own`, this runs the destructor of the object. An object that
    /// is never dropped lives as long as its store.
    ///
    /// Fails if the destructor cannot be called, or fails. For an object of a guest, it also fails if
    /// the host no longer holds the handle, or has lent it to a call that is in progress. The host
    /// keeps track of its own objects itself, so dropping one twice runs the destructor twice.
    pub fn resource_drop<T: 'static>(self, mut store: impl AsContextMut<Data = T>) -> Result<()> {
        let store = store.as_context_mut().0;
        let components = Components::of(&mut store.components);
        if let Identity::Guest(..) = self.0.ty.0 {
            components.host_handles.check(&self.0, true)?;
        }
        let destructor = components.destructors.get(&self.0.ty).cloned().flatten();
        let destructor = destructor.filter(|_| self.0.is_owned);
        if let Some((Callee::Lifted(_), root)) = destructor {
            components.check_may_enter(root)?;
        }
        self.0.host_key.into_iter().for_each(|key| components.host_handles.remove(key));
        let args = (self.0.rep,).lower();
        match destructor {
            Some((Callee::Host(host), _)) => {
                host.call(StoreContextMut(store), args).map(drop).map_err(Error::without_suspension)
            }
            Some((callee, root)) => {
                let (name, ty) = (Name::new("[resource-drop]"), destructor_type());
                Run::new(store, Entry { root, callee, name, ty }, args)?.finish().map(drop)
            }
            None => Ok(()),
        }
    }
}

impl<T: 'static> From<Resource<T>> for ResourceAny {
    fn from(resource: Resource<T>) -> Self {
        Self(resource.handle())
    }
}

/// Fails unless the handle's type is [`ResourceType::host::<T>`].
impl<T: 'static> TryFrom<ResourceAny> for Resource<T> {
    type Error = Error;

    fn try_from(ResourceAny(handle): ResourceAny) -> Result<Self> {
        if handle.ty != ResourceType::host::<T>() {
            return Err(Error::usage("the resource has another type"));
        }
        Ok(Self::lift(Value::Handle(handle)))
    }
}

impl<T: 'static> ComponentType for Resource<T> {
    fn matches(ty: &Type) -> bool {
        matches!(ty, Type::Own(ty) | Type::Borrow(ty) if *ty == ResourceType::host::<T>())
    }
}

impl<T: 'static> Lift for Resource<T> {
    fn lift(value: Value) -> Self {
        let Handle { rep, is_owned, .. } = ResourceAny::lift(value).0;
        Self { rep, is_owned, ty: PhantomData }
    }
}

impl<T: 'static> Lower for Resource<T> {
    fn lower(&self) -> Value {
        Value::Handle(self.handle())
    }
}

impl ComponentType for ResourceAny {
    fn matches(ty: &Type) -> bool {
        matches!(ty, Type::Own(_) | Type::Borrow(_))
    }
}

impl Lift for ResourceAny {
    fn lift(value: Value) -> Self {
        let Value::Handle(handle) = value else { unreachable!("{CHECKED}") };
        Self(handle)
    }
}

impl Lower for ResourceAny {
    fn lower(&self) -> Value {
        Value::Handle(self.0)
    }
}
