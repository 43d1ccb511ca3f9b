//! The types of the items that a component imports and exports.

use alloc::sync::Arc;
use core::fmt;

use interp_parser::component::names::Name;
use interp_parser::component::types::ModuleType;

use super::{ResourceType, Type};

/// The type of an import or an export.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum ComponentItem {
    /// A function.
    ComponentFunc(ComponentFunc),
    /// An instance: a group of items with names, such as the functions of an interface.
    ComponentInstance(ComponentInstance),
    /// A resource type.
    Resource(ResourceType),
    /// A name for a value type.
    Type(Type),
    /// A core module.
    Module(Module),
    /// A component. A [`Linker`](crate::component::Linker) cannot supply one.
    #[non_exhaustive]
    Component,
    /// A name for the type of a function, an instance or a component.
    #[non_exhaustive]
    OtherType,
}

/// The type of a component's function. It displays as it would be written in WIT.
#[derive(Clone, PartialEq, Eq)]
pub struct ComponentFunc {
    /// A record of the parameters, because the canonical ABI passes them as one.
    pub(in crate::component) params: Type,
    /// A tuple of the result, or an empty one.
    pub(in crate::component) results: Type,
}

impl ComponentFunc {
    /// Returns the name and the type of each parameter.
    pub fn params(&self) -> impl ExactSizeIterator<Item = (&str, Type)> {
        let fields = self.params.fields();
        fields.labels.iter().map(Name::as_str).zip(fields.types.iter().cloned())
    }

    /// Returns the type of the result. A function has at most one.
    pub fn results(&self) -> impl ExactSizeIterator<Item = Type> {
        self.results.fields().types.iter().cloned()
    }

    /// Returns a copy in which each resource type is replaced by the result of `map`.
    pub(in crate::component) fn map_resources(
        &self,
        map: &dyn Fn(ResourceType) -> ResourceType,
    ) -> Self {
        Self { params: self.params.map_resources(map), results: self.results.map_resources(map) }
    }
}

/// The type of an instance.
#[derive(Clone)]
pub struct ComponentInstance(pub(in crate::component) Arc<[(Name, ComponentItem)]>);

impl ComponentInstance {
    /// Returns the name and the type of each export, in the order of the binary.
    pub fn exports(&self) -> impl ExactSizeIterator<Item = (&str, &ComponentItem)> {
        self.0.iter().map(|(name, item)| (name.as_str(), item))
    }
}

impl fmt::Debug for ComponentInstance {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_map().entries(self.exports()).finish()
    }
}

/// The type of a core module.
#[derive(Clone)]
pub struct Module(pub(in crate::component) Arc<ModuleType>);

impl fmt::Debug for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Module").finish_non_exhaustive()
    }
}
