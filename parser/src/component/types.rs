//! The types that validation works out. They contain no indices, so they mean the same in every
//! index space. Explainer: Type Checking.
//!
//! All types of a component, and of those inside it, are in one list, [`Types`], and refer to each
//! other by [`TypeId`]. A type refers only to earlier ones, so none is recursive.
//!
//! # Equal, but not the same
//!
//! Types are equal if they have the same structure, except for resource types, which are equal if
//! they have the same [`ResourceId`]. Equal types can have different `TypeId`s, and that matters
//! for one purpose. Importing or exporting a type gives it a *name* that other components can use,
//! and the name belongs to the new `TypeId` alone:
//!
//! ```text
//! (type $a (resource (rep i32)))       TypeId 13: resource 0
//! (export $b "file" (type $a))         TypeId 14: resource 0, and it has the name "file"
//! (type $c (resource (rep i32)))       TypeId 15: resource 1, which is equal to neither
//! ```

use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::ops::Index;

use super::limits;
use super::names::Name;
use super::syntax::{CoreExternType, FuncType, Member, Primitive, Sort, ValueType};
use crate::error::Result;

/// The position of a type in [`Types`].
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct TypeId(u32);

impl From<Primitive> for TypeId {
    /// [`Types`] starts with the primitive types.
    fn from(ty: Primitive) -> Self {
        Self(ty as u32)
    }
}

/// The identity of a resource type.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ResourceId(u32);

pub enum Type {
    Value(ValueType<TypeId>),
    Func(FuncType<TypeId>),
    Resource(ResourceId),
    Instance(InstanceType),
    Component(ComponentType),
}

pub struct InstanceType {
    pub exports: Externs,
    /// The resource types that this type introduces. They are only placeholders, and each instance
    /// that is declared with this type gets new ones. The type of an actual instance has none.
    pub(super) bound: Vec<ResourceId>,
}

#[derive(Clone)]
pub struct ComponentType {
    pub imports: Externs,
    pub exports: Externs,
    /// The resource types that the component imports or makes. They are only placeholders. Each
    /// instantiation supplies the imported ones, and makes the others anew.
    pub(super) bound: Vec<ResourceId>,
}

/// The type of a core module. Its type indices count in one list for the whole component.
#[derive(Default)]
pub struct ModuleType {
    /// The imports, by their module name and their own.
    pub(super) imports: BTreeMap<(Name, Name), CoreExternType>,
    pub(super) exports: CoreExports,
}

pub(super) type CoreExports = Arc<BTreeMap<Name, CoreExternType>>;

/// The type of an item that a component can import or export.
#[derive(Clone)]
pub enum ExternType {
    Module(Arc<ModuleType>),
    Func(TypeId),
    Instance(TypeId),
    Component(TypeId),
    /// The item is itself a type, and has the new name `id`. It is either `equal_to` a type that
    /// existed before, or it is a resource type that first appears here.
    Type {
        id: TypeId,
        equal_to: Option<TypeId>,
    },
}

impl ExternType {
    pub(super) fn sort(&self) -> Sort {
        match self {
            Self::Module(_) => Sort::CoreModule,
            Self::Func(_) => Sort::Func,
            Self::Instance(_) => Sort::Instance,
            Self::Component(_) => Sort::Component,
            Self::Type { .. } => Sort::Type,
        }
    }

    /// Returns the type's id, which a core module's type does not have.
    pub(super) fn id(&self) -> Option<TypeId> {
        match *self {
            Self::Module(_) => None,
            Self::Func(id) | Self::Instance(id) | Self::Component(id) | Self::Type { id, .. } => {
                Some(id)
            }
        }
    }
}

/// An import or an export.
#[derive(Clone)]
pub struct Extern {
    pub name: Name,
    /// The interface that an instance with a plain name implements.
    pub(super) implements: Option<Name>,
    pub ty: ExternType,
}

/// The imports or the exports of something, in their order. A later one may use the types that an
/// earlier one introduces.
#[derive(Clone, Default)]
pub struct Externs {
    items: Vec<Extern>,
    /// The position of each name in `items`. Copies with other types share this map.
    positions: Arc<BTreeMap<Name, usize>>,
}

impl Externs {
    pub fn iter(&self) -> core::slice::Iter<'_, Extern> {
        self.items.iter()
    }

    pub(super) fn get(&self, name: &Name) -> Option<&ExternType> {
        self.positions.get(name).map(|&position| &self.items[position].ty)
    }

    pub(super) fn push(&mut self, item: Extern) {
        Arc::make_mut(&mut self.positions).insert(item.name.clone(), self.items.len());
        self.items.push(item);
    }

    /// Returns a copy in which each type is replaced by the result of `map`.
    pub(super) fn try_map(
        &self,
        mut map: impl FnMut(&ExternType) -> Result<ExternType>,
    ) -> Result<Self> {
        let mut copy = self.clone();
        for item in &mut copy.items {
            item.ty = map(&item.ty)?;
        }
        Ok(copy)
    }

    fn members(&self) -> impl Iterator<Item = Member<'_, TypeId>> {
        self.iter().map(|item| (Some(&item.name), item.ty.id()))
    }
}

impl Type {
    /// Returns the fields, parameters, exports or other members of the type, in order.
    pub(super) fn members(&self) -> Vec<Member<'_, TypeId>> {
        match self {
            Self::Value(ty) => ty.members(),
            Self::Func(ty) => ty.members(),
            Self::Resource(_) => Vec::new(),
            Self::Instance(ty) => ty.exports.members().collect(),
            Self::Component(ty) => ty.imports.members().chain(ty.exports.members()).collect(),
        }
    }

    /// Returns the types that this type mentions directly.
    pub(super) fn children(&self) -> impl Iterator<Item = TypeId> {
        self.members().into_iter().filter_map(|(_, ty)| ty)
    }

    /// Returns the placeholders for resource types that this type introduces.
    pub(super) fn bound(&self) -> &[ResourceId] {
        match self {
            Self::Instance(InstanceType { bound, .. })
            | Self::Component(ComponentType { bound, .. }) => bound,
            _ => &[],
        }
    }

    /// Returns the word for this kind of type.
    pub(super) fn keyword(&self) -> &'static str {
        match self {
            Self::Value(ty) => ty.keyword(),
            Self::Func(_) => "func",
            Self::Resource(_) => "resource",
            Self::Instance(_) => "instance",
            Self::Component(_) => "component",
        }
    }
}

/// What holds of a type with everything that it mentions. Each type gets these facts from its
/// children when it is added, so that nobody has to walk the whole type for them.
#[derive(Clone, Copy)]
pub(super) struct Facts {
    /// The measure for [`limits::TYPE_SIZE`].
    size: u32,
    /// The measure for [`limits::TYPE_DEPTH`].
    depth: u8,
    pub(super) has_borrow: bool,
    /// Whether a value has a string, a list or a map, whose content lies elsewhere in memory.
    pub(super) has_pointer: bool,
}

/// The list of all types.
pub struct Types {
    /// The `Arc` lets several names share a type, and lets a walk hold one while it adds others.
    entries: Vec<(Arc<Type>, Facts)>,
    /// The number of resource types so far.
    resources: u32,
}

impl Types {
    pub(super) fn new() -> Self {
        let entry = |&ty: &Primitive| {
            let has_pointer = ty == Primitive::String;
            let facts = Facts { size: 1, depth: 1, has_borrow: false, has_pointer };
            (Arc::new(Type::Value(ValueType::Primitive(ty))), facts)
        };
        Self { entries: Primitive::ALL.iter().map(entry).collect(), resources: 0 }
    }

    pub(super) fn facts(&self, id: TypeId) -> Facts {
        self.entries[id.0 as usize].1
    }

    /// Returns the exports of an instance with the type `id`.
    pub fn exports_of(&self, id: TypeId) -> &Externs {
        match &*self[id] {
            Type::Instance(ty) => &ty.exports,
            _ => unreachable!("every instance has an instance type"),
        }
    }

    /// Returns the parameters and the result of a function with the type `id`.
    pub fn func_type_of(&self, id: TypeId) -> &FuncType<TypeId> {
        match &*self[id] {
            Type::Func(ty) => ty,
            _ => unreachable!("every function has a function type"),
        }
    }

    /// Works out the facts of `ty`. If it is too large or too deep, refuses the item at `offset`.
    fn measure(&self, offset: usize, ty: &Type) -> Result<Facts> {
        let (mut size, mut depth) = (1, 1);
        let mut has_borrow = matches!(ty, Type::Value(ValueType::Borrow(_)));
        let mut has_pointer = matches!(ty, Type::Value(ValueType::List(_) | ValueType::Map { .. }));
        for (_, child) in ty.members() {
            let Some(child) = child.map(|id| self.facts(id)) else {
                size += 1;
                continue;
            };
            size += u64::from(child.size);
            depth = depth.max(child.depth + 1);
            has_borrow |= child.has_borrow;
            has_pointer |= child.has_pointer;
        }
        limits::TYPE_SIZE.check(offset, size)?;
        limits::TYPE_DEPTH.check(offset, depth.into())?;
        Ok(Facts { size: size as u32, depth, has_borrow, has_pointer })
    }

    /// Adds a type for the item at `offset`.
    pub(super) fn add(&mut self, offset: usize, ty: Type) -> Result<TypeId> {
        let facts = self.measure(offset, &ty)?;
        Ok(self.push(Arc::new(ty), facts))
    }

    /// Adds a type that is equal to `id`, for an import or an export to name.
    pub(super) fn add_alias(&mut self, id: TypeId) -> TypeId {
        self.push(self[id].clone(), self.facts(id))
    }

    fn push(&mut self, ty: Arc<Type>, facts: Facts) -> TypeId {
        self.entries.push((ty, facts));
        // The limits on entries and on steps keep this count far below 2^32.
        TypeId(self.entries.len() as u32 - 1)
    }

    /// Returns a resource type that differs from all before it.
    pub(super) fn new_resource(&mut self) -> ResourceId {
        self.resources += 1;
        ResourceId(self.resources - 1)
    }
}

impl Index<TypeId> for Types {
    type Output = Arc<Type>;

    fn index(&self, id: TypeId) -> &Arc<Type> {
        &self.entries[id.0 as usize].0
    }
}
