//! The index spaces of one component or type, and the rules for aliases. Explainer: Index Spaces,
//! and Alias Definitions.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::vec::Vec;

use super::Validator;
use super::core_items::CoreType;
use super::externs::Namespace;
use crate::component::names::Name;
use crate::component::plan::Step;
use crate::component::syntax::{Alias, CoreExternType, Index, Sort};
use crate::component::types::{ComponentType, CoreExports, ExternType, ResourceId, Type, TypeId};
use crate::error::Result;

/// What a list of definitions describes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ScopeKind {
    Component,
    ComponentType,
    InstanceType,
}

/// All that the validator knows about the definitions of one component or type so far.
pub(super) struct Scope {
    pub(super) kind: ScopeKind,
    spaces: BTreeMap<Sort, Vec<Item>>,
    pub(super) imports: Namespace,
    pub(super) exports: Namespace,
    /// Every resource type that has come into being in this scope.
    pub(super) resources: BTreeMap<ResourceId, Origin>,
    /// The resource types that an import or an export has given a name to.
    pub(super) named_resources: BTreeSet<ResourceId>,
    /// The plan of a component so far. A type has none.
    pub(super) steps: Vec<Step>,
    /// The new resource types for which the plan has yet to say what they stand for.
    pub(super) unbound: BTreeSet<ResourceId>,
}

/// Where a resource type comes from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Origin {
    Imported,
    /// The component has defined it, and so knows its representation.
    Defined,
    /// An instance inside the component has made it, or the type of an export declares it.
    Generated,
}

/// The type of an entry in an index space.
#[derive(Clone)]
pub(super) enum Item {
    Extern(ExternType),
    Core(CoreExternType),
    CoreType(CoreType),
    CoreInstance(CoreExports),
}

impl From<ExternType> for Item {
    fn from(ty: ExternType) -> Self {
        Self::Extern(ty)
    }
}

impl Item {
    fn sort(&self) -> Sort {
        match self {
            Self::Extern(ty) => ty.sort(),
            Self::Core(ty) => ty.sort(),
            Self::CoreType(_) => Sort::CoreType,
            Self::CoreInstance(_) => Sort::CoreInstance,
        }
    }
}

impl Scope {
    pub(super) fn new(kind: ScopeKind) -> Self {
        Self {
            kind,
            spaces: BTreeMap::new(),
            imports: Namespace::default(),
            exports: Namespace::default(),
            resources: BTreeMap::new(),
            named_resources: BTreeSet::new(),
            steps: Vec::new(),
            unbound: BTreeSet::new(),
        }
    }

    pub(super) fn add_resource(&mut self, resource: ResourceId, origin: Origin) {
        self.resources.insert(resource, origin);
        self.unbound.insert(resource);
    }

    /// Appends an item to the index space of its sort.
    pub(super) fn push(&mut self, item: Item) {
        self.spaces.entry(item.sort()).or_default().push(item);
    }

    /// Returns the index space of `sort`.
    pub(super) fn space(&self, sort: Sort) -> &[Item] {
        self.spaces.get(&sort).map_or(&[], Vec::as_slice)
    }

    pub(super) fn into_type(self) -> ComponentType {
        let Self { imports, exports, resources, .. } = self;
        let bound = resources.into_keys().collect();
        ComponentType { imports: imports.externs, exports: exports.externs, bound }
    }
}

impl Validator {
    pub(super) fn item(&self, index: Index) -> Result<Item> {
        self.outer_item(0, index)
    }

    /// Looks an item up in the scope that lies `count` levels outside the current one.
    pub(super) fn outer_item(&self, count: u32, index: Index) -> Result<Item> {
        let Some(scope) = self.scopes().nth(count as usize) else {
            return self.fail("invalid outer alias count: there are not that many levels");
        };
        let item = scope.space(index.0).get(index.1 as usize).cloned();
        item.map_or_else(|| self.fail(format_args!("unknown {index}")), Ok)
    }

    /// Returns the scopes from the current one outwards.
    fn scopes(&self) -> impl Iterator<Item = &Scope> {
        [&self.scope].into_iter().chain(self.outer_scopes.iter().rev())
    }

    /// Returns the type that the item has if it is exported or passed to another component.
    pub(super) fn extern_item(&self, index: Index) -> Result<ExternType> {
        match self.item(index)? {
            Item::Extern(ExternType::Type { id, .. }) => {
                Ok(ExternType::Type { id, equal_to: Some(id) })
            }
            Item::Extern(ty) => Ok(ty),
            // Otherwise core code could call another component without the canonical ABI.
            _ => self.fail(format_args!("{index} cannot leave its component")),
        }
    }

    /// Returns the type at `index`, or the type of the function, instance or component there.
    pub(super) fn type_id(&self, index: Index) -> Result<TypeId> {
        Ok(self.extern_item(index)?.id().expect("the decoder has chosen a sort that has ids"))
    }

    /// Checks an alias, and returns the item that it stands for.
    pub(super) fn alias(&mut self, alias: &Alias) -> Result<Item> {
        let (item, is_allowed_in_types) = match *alias {
            Alias::Export { instance, ref name, sort } => {
                let item = self.export_of(instance, name)?;
                let found = item.sort();
                self.require(
                    found == sort,
                    format_args!("the export {name} of {instance} is a {found}, not a {sort}"),
                )?;
                (item, matches!(sort, Sort::Type | Sort::Instance))
            }
            Alias::Outer { count, item } => {
                (self.outer_alias(count, item)?, matches!(item.0, Sort::Type | Sort::CoreType))
            }
        };
        self.require(
            is_allowed_in_types || self.scope.kind == ScopeKind::Component,
            format_args!("an alias in a type cannot refer to a {}", item.sort()),
        )?;
        Ok(item)
    }

    fn export_of(&self, instance: Index, name: &Name) -> Result<Item> {
        let export = match self.item(instance)? {
            Item::CoreInstance(exports) => exports.get(name).copied().map(Item::Core),
            _ => {
                self.types.exports_of(self.type_id(instance)?).get(name).cloned().map(Item::Extern)
            }
        };
        export.map_or_else(|| self.fail(format_args!("{instance} has no export {name}")), Ok)
    }

    fn outer_alias(&mut self, count: u32, index: Index) -> Result<Item> {
        let item = self.outer_item(count, index)?;
        // A nested component must mean the same wherever it is instantiated. But each instance of
        // the outer component has resource types of its own.
        let leaves_component =
            self.scopes().take(count as usize).any(|scope| scope.kind == ScopeKind::Component);
        if let Item::Extern(ExternType::Type { id, .. }) = item
            && leaves_component
        {
            let is_closed = self.free_resources(id)?.is_empty();
            self.require(is_closed, format_args!("the outer {index} refers to a resource type"))?;
        }
        Ok(item)
    }

    /// Returns the resource types that `id` mentions, but does not introduce itself.
    pub(super) fn free_resources(&mut self, id: TypeId) -> Result<BTreeSet<ResourceId>> {
        let (mut mentioned, mut bound) = (BTreeSet::new(), BTreeSet::new());
        let (mut pending, mut seen) = (Vec::from([id]), BTreeSet::new());
        while let Some(id) = pending.pop() {
            if let Type::Resource(resource) = *self.types[id] {
                mentioned.insert(resource);
            }
            self.spend(self.types[id].bound().len())?;
            bound.extend(self.types[id].bound());
            pending
                .extend(self.visit_children(id)?.into_iter().filter(|&child| seen.insert(child)));
        }
        Ok(&mentioned - &bound)
    }
}
