//! The index spaces of one instance that is being made. Explainer: Index Spaces.
//!
//! They are those that the validator has, with the items themselves in place of their types.

use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::slice;

use interp_parser::component::names::Name;
use interp_parser::component::plan::{Operand, Step};
use interp_parser::component::syntax::{Index, Sort};
use interp_parser::component::types::ResourceId;

use crate::api::{Extern, Instance};
use crate::component::store::items::{Exports, Item, ResourceInst};
use crate::component::types::ComponentAddr;

pub(super) struct Scope<'a> {
    /// The steps that are left.
    pub(super) steps: slice::Iter<'a, Step>,
    pub(super) instance: ComponentAddr,
    /// The position of the scope that has defined this component, if it is a nested one.
    pub(super) outer: Option<usize>,
    pub(super) imports: Arc<Exports>,
    pub(super) exports: Exports,
    /// The item that was made last, in which a [`Step::Bind`] finds a resource type.
    pub(super) latest: Option<Item>,
    pub(super) resources: BTreeMap<ResourceId, ResourceInst>,
    pub(super) core_instances: Vec<CoreExports>,
    /// Each item is kept with the name that it came by, if any, for an observer to show.
    items: BTreeMap<Sort, Vec<(Option<Name>, Item)>>,
    core_items: BTreeMap<Sort, Vec<Extern>>,
}

/// An entry in the index space of core instances.
pub(super) enum CoreExports {
    Of(Instance),
    Gathered(BTreeMap<Name, Extern>),
}

impl<'a> Scope<'a> {
    pub(super) fn new(
        steps: &'a [Step],
        instance: ComponentAddr,
        outer: Option<usize>,
        imports: Arc<Exports>,
    ) -> Self {
        Self {
            steps: steps.iter(),
            instance,
            outer,
            imports,
            exports: Exports::default(),
            latest: None,
            resources: BTreeMap::new(),
            core_instances: Vec::new(),
            items: BTreeMap::new(),
            core_items: BTreeMap::new(),
        }
    }

    pub(super) fn push(&mut self, name: Option<&Name>, item: Item) {
        self.latest = Some(item.clone());
        let sort = match item {
            Item::Func(_) => Sort::Func,
            Item::Instance(_) => Sort::Instance,
            Item::Module(_) => Sort::CoreModule,
            Item::Component { .. } => Sort::Component,
            // A step names a resource type by its id, and never by an index.
            Item::Resource(_) => return,
        };
        self.items.entry(sort).or_default().push((name.cloned(), item));
    }

    pub(super) fn push_core(&mut self, item: Extern) {
        let sort = match item {
            Extern::Func(_) => Sort::CoreFunc,
            Extern::Table(_) => Sort::CoreTable,
            Extern::Memory(_) => Sort::CoreMemory,
            Extern::Global(_) => Sort::CoreGlobal,
            Extern::Tag(_) => Sort::CoreTag,
        };
        self.core_items.entry(sort).or_default().push(item);
    }

    pub(super) fn item(&self, Index(sort, at): Index) -> &Item {
        &self.items[&sort][at as usize].1
    }

    /// Returns the name by which an item came, or else its index.
    pub(super) fn name(&self, index @ Index(sort, at): Index) -> Name {
        let name = self.items[&sort][at as usize].0.clone();
        name.unwrap_or_else(|| Name::new(&alloc::format!("{index}")))
    }

    pub(super) fn core_item(&self, Index(sort, at): Index) -> Extern {
        self.core_items[&sort][at as usize]
    }

    pub(super) fn operand(&self, operand: Operand) -> Item {
        match operand {
            Operand::Item(index) => self.item(index).clone(),
            Operand::Resource(id) => Item::Resource(self.resources[&id].clone()),
        }
    }
}
