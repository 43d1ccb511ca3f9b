//! The identity of a resource type. Explainer: Type Checking.
//!
//! A resource type has no structure to compare: two are equal only if they are the same one. Each
//! instance of a component makes its resource types anew, so a type that a component mentions is
//! only a placeholder until the component is instantiated.

use core::any::TypeId;

use interp_parser::component::types::ResourceId;

use crate::store::{Handle, StoreId};
use crate::values::Addr;

/// A type of object that components pass to each other by *handle*, such as an open file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ResourceType(pub(in crate::component) Identity);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
// ANCHOR: identity
pub(in crate::component) enum Identity {
    /// The host has defined the type, and names it by a Rust type.
    Host(TypeId),
    /// The host has defined the type, and names it by a number.
    HostDynamic(u32),
    /// This instance has defined the type.
    Guest(Handle<ComponentAddr>, ResourceId),
    /// A placeholder in a component's own types. Each instance says what it stands for.
    Uninstantiated(ComponentId, ResourceId),
}
// ANCHOR_END: identity

impl ResourceType {
    /// Returns the host's resource type whose handles are [`Resource<T>`](crate::component::Resource).
    pub fn host<T: 'static>() -> Self {
        Self(Identity::Host(TypeId::of::<T>()))
    }

    /// Returns a resource type of the host that has no Rust type of its own. Two such types are
    /// equal if their numbers are. Their handles are [`ResourceAny`](crate::component::ResourceAny).
    pub fn host_dynamic(number: u32) -> Self {
        Self(Identity::HostDynamic(number))
    }

    pub(in crate::component) fn is_guest(self) -> bool {
        matches!(self.0, Identity::Guest(..))
    }
}

/// The identity of a loaded component. It comes from the same counter as that of a store.
pub(in crate::component) type ComponentId = StoreId;

/// The address of a component instance in its store.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(in crate::component) struct ComponentAddr(u32);

impl Addr for ComponentAddr {
    fn new(index: u32) -> Self {
        Self(index)
    }

    fn index(self) -> usize {
        self.0 as usize
    }
}
