//! [`Instance`]: the embedder's handle to an instance of a component, and the lookup of its exports.

use alloc::format;
use alloc::string::String;

use interp_parser::Printable;

use super::{ComponentNamedList, Func, Lift, Lower, TypedFunc};
use crate::api::{AsContext, Error, Result, Store};
use crate::component::store::Components;
use crate::component::store::items::Item;
use crate::component::types::{ComponentAddr, ResourceType};
use crate::component::{Component, ComponentExportIndex};
use crate::module::Module;
use crate::store::Handle;

/// An instance of a component, which lives in a store. [`Linker::instantiate`] makes one.
///
/// Once a call in it has failed, for a trap or any other reason, the instance refuses all further
/// calls, because its memory may be in any state. Other instances in the store stay usable.
///
/// A lookup returns `None` if there is no export of that name and kind, or if the instance belongs
/// to another store.
///
/// [`Linker::instantiate`]: super::Linker::instantiate
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instance(pub(super) Handle<ComponentAddr>);

/// A way to name an export: by its name, as a `&str`, if it is at the top level, or by a [`ComponentExportIndex`].
#[expect(private_bounds, reason = "the private supertrait seals the public trait")]
pub trait ExportLookup: Lookup {}

impl<L: Lookup + ?Sized> ExportLookup for L {}

pub(super) trait Lookup {
    /// Returns the index of the export in `component`.
    fn lookup(&self, component: &Component) -> Option<ComponentExportIndex>;

    /// Returns the export's name for a message, if that is how it is looked up.
    fn name(&self) -> Option<&str> {
        None
    }
}

impl Instance {
    /// Looks up an export of the instance, or of its exported `instance`, as
    /// [`Component::get_export`] does.
    pub fn get_export_index(
        &self,
        store: impl AsContext,
        instance: Option<&ComponentExportIndex>,
        name: &str,
    ) -> Option<ComponentExportIndex> {
        self.exports(store.as_context().0).ok()?.0.get_export_index(instance, name)
    }

    /// Looks up an exported function.
    pub fn get_func(&self, store: impl AsContext, name: impl ExportLookup) -> Option<Func> {
        let (export, item) = self.item(store.as_context().0, &name)?;
        matches!(item, Item::Func(_)).then_some(Func { instance: *self, export })
    }

    /// Looks up an exported function, and checks its type as [`Func::typed`] does. Fails if there
    /// is no such function.
    pub fn get_typed_func<Params, Results>(
        &self,
        store: impl AsContext,
        name: impl ExportLookup,
    ) -> Result<TypedFunc<Params, Results>>
    where
        Params: ComponentNamedList + Lower,
        Results: ComponentNamedList + Lift,
    {
        self.exports(store.as_context().0)?;
        let missing = || match name.name() {
            Some(name) => format!("the component exports no function {:?}", Printable(name)),
            None => "the index is not that of a function that the component exports".into(),
        };
        self.get_func(&store, &name).ok_or_else(|| Error::usage(missing()))?.typed(store)
    }

    /// Looks up an exported resource type.
    pub fn get_resource(
        &self,
        store: impl AsContext,
        name: impl ExportLookup,
    ) -> Option<ResourceType> {
        match self.item(store.as_context().0, &name)? {
            (_, Item::Resource(resource)) => Some(resource.ty),
            _ => None,
        }
    }

    /// Looks up an exported core module.
    pub fn get_module(&self, store: impl AsContext, name: impl ExportLookup) -> Option<Module> {
        match self.item(store.as_context().0, &name)? {
            (_, Item::Module(module)) => Some(module.clone()),
            _ => None,
        }
    }

    /// Returns an export's position in the component's list of all exports, and its item.
    fn item<'a, T>(&self, store: &'a Store<T>, name: &dyn Lookup) -> Option<(usize, &'a Item)> {
        let (component, items) = self.exports(store).ok()?;
        let position = component.position(name.lookup(component)?)?;
        Some((position, items[position].as_ref()?))
    }

    /// Returns the instance's component, and the items of all its exports.
    pub(super) fn exports<'a, T>(
        &self,
        store: &'a Store<T>,
    ) -> Result<(&'a Component, &'a [Option<Item>])> {
        let root = store.raw.id.resolve(self.0)?;
        let exports = Components::of_ref(store).instances[root].exports.as_ref();
        let (component, items) = exports.expect("the host has made the instance");
        Ok((component, items))
    }
}

impl Lookup for ComponentExportIndex {
    fn lookup(&self, _: &Component) -> Option<ComponentExportIndex> {
        Some(*self)
    }
}

impl Lookup for str {
    fn lookup(&self, component: &Component) -> Option<ComponentExportIndex> {
        component.get_export_index(None, self)
    }

    fn name(&self) -> Option<&str> {
        Some(self)
    }
}

impl Lookup for String {
    fn lookup(&self, component: &Component) -> Option<ComponentExportIndex> {
        self.as_str().lookup(component)
    }

    fn name(&self) -> Option<&str> {
        Some(self)
    }
}

impl<L: Lookup + ?Sized> Lookup for &L {
    fn lookup(&self, component: &Component) -> Option<ComponentExportIndex> {
        L::lookup(self, component)
    }

    fn name(&self) -> Option<&str> {
        L::name(self)
    }
}
