//! What components add to a store. CanonicalABI: Component Instances.
//!
//! The core modules inside a component become ordinary instances in the store. Beside those, a
//! component instance has only a table of handles and a flag. The core knows nothing of this: its
//! `Store` has one untyped field, in which [`Components::of`] keeps the state.
//!
//! | File | Holds |
//! | --- | --- |
//! | `mod.rs` | The instances of components |
//! | `items.rs` | Their functions, and the other items that they import and export |
//! | `host_handles.rs` | The objects of guests that the host holds |

pub(super) mod host_handles;
pub(super) mod items;

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::any::Any;

use self::host_handles::HostHandles;
use self::items::{Callee, Canon, Item, Options};
use super::Component;
use super::abi::context::{BorrowScope, Context, ResourceTypes};
use super::abi::handles::{HandleTable, TaskId};
use super::abi::value::Allowance;
use super::abi::{trap, trap_if};
use super::types::{ComponentAddr, ResourceType};
use crate::api::{Result, Store};
use crate::store::{Arena, RawStore};

/// The state of all the components in one store.
#[derive(Default)]
pub(super) struct Components {
    pub(super) instances: Arena<ComponentAddr, ComponentInst>,
    /// The meaning of each function that `canon` has made for core code. To an engine it is a host
    /// function, and its position here is its number among those.
    pub(super) canon_funcs: Vec<Option<Canon>>,
    /// The destructor of each resource type. A guest's destructor runs in the root beside it.
    pub(super) destructors: BTreeMap<ResourceType, Option<(Callee, ComponentAddr)>>,
    pub(super) host_handles: HostHandles,
    /// The id of the latest call.
    pub(super) last_task: TaskId,
}

/// An instance of a component. It is a *root* if the host has made it, and otherwise a part of one.
pub(super) struct ComponentInst {
    pub(super) handles: HandleTable,
    pub(super) resource_types: ResourceTypes,
    /// This is `false` during `realloc` and `post-return`. They run while a value is half copied,
    /// so they must not call any other component.
    pub(super) may_leave: bool,
    /// Only a root uses this field. Its status holds for all the instances inside it.
    pub(super) status: Status,
    /// For a root: its component, and the item for each entry of `Component::all_exports`.
    pub(super) exports: Option<(Component, Vec<Option<Item>>)>,
}

/// Whether an instance can be called.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Status {
    Ready,
    /// A call has been paused. It may stand anywhere, as in the middle of `malloc`, and the
    /// instance's code does not expect another call there.
    Paused,
    /// A call has failed, and may have left the instance's memory in any state.
    Poisoned,
}

impl Components {
    /// Returns the state in a store's field `components`.
    pub(super) fn of(field: &mut Option<Box<dyn Any + Send + Sync>>) -> &mut Self {
        let state = field.get_or_insert_with(|| Box::new(Self::default()));
        state.downcast_mut().expect("only this function sets the field")
    }

    /// Returns the state of a store in which some component has been instantiated.
    pub(super) fn of_ref<T>(store: &Store<T>) -> &Self {
        let state = store.components.as_ref().and_then(|state| state.downcast_ref());
        state.expect("the store has a component instance")
    }

    /// Traps unless the instance `root` can be called.
    pub(super) fn check_may_enter(&self, root: ComponentAddr) -> Result<()> {
        let reason = match self.instances[root].status {
            Status::Ready => return Ok(()),
            Status::Paused => "another call is paused in it, or was abandoned",
            Status::Poisoned => "an earlier call has failed in it",
        };
        Err(trap(format_args!("cannot enter component instance: {reason}")))
    }

    /// Traps unless the core code of `instance` may call out of it.
    pub(super) fn check_may_leave(&self, instance: ComponentAddr) -> Result<()> {
        trap_if(
            !self.instances[instance].may_leave,
            "cannot leave component instance during `realloc` or `post-return`",
        )
    }

    /// Returns the context for lifting or lowering with `options`, in the call of `borrow_scope`.
    pub(super) fn context<'a>(
        &'a mut self,
        raw: &'a mut RawStore,
        options: &Options,
        borrow_scope: &'a mut BorrowScope,
    ) -> Context<'a> {
        let ComponentInst { handles, resource_types, .. } = &mut self.instances[options.instance];
        let memory = options.memory.map(|memory| raw.memories[memory].unshared_bytes_mut());
        Context {
            memory: memory
                .map(|it| it.expect("validation refuses a shared one"))
                .unwrap_or_default(),
            string_encoding: options.string_encoding,
            instance: raw.id.handle(options.instance),
            handles,
            resource_types,
            borrow_scope,
            allowance: Allowance::new(&raw.account),
            account: &mut raw.account,
            loaded: None,
        }
    }
}
