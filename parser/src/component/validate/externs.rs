//! The rules for imports and exports. Binary: Import and Export Definitions.
//!
//! Both give an item a name, and both add an entry to the item's index space. An import or an
//! export of a type also gives the type a new `TypeId`, which counts as named from then on.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::string::String;
use core::fmt;

use super::Validator;
use super::scope::Origin;
use crate::component::names::{ExternName, InterfaceName, Name};
use crate::component::syntax::{ExternDecl, ExternDesc, Index, NameAttributes, Sort, ValueType};
use crate::component::types::{Extern, ExternType, Externs, Type, TypeId};
use crate::error::Result;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Direction {
    Import,
    Export,
}

impl fmt::Display for Direction {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(if *self == Self::Import { "import" } else { "export" })
    }
}

/// The imports or the exports of a scope so far. The two have separate names.
#[derive(Default)]
pub(super) struct Namespace {
    pub(super) externs: Externs,
    /// The names by their [`ExternName::unique_key`].
    keys: BTreeMap<String, Name>,
    /// The resource types among `externs`, by name.
    resources: BTreeMap<Name, TypeId>,
    /// The types that an entry here may mention, because they have a name. See `visibility.rs`.
    pub(super) named_types: BTreeSet<TypeId>,
}

impl Namespace {
    /// Adds an entry, whose name [`Validator::check_name`] has turned into `key`.
    pub(super) fn push(&mut self, key: String, attributes: &NameAttributes, ty: ExternType) {
        let NameAttributes { name, implements } = attributes;
        self.keys.insert(key, name.clone());
        self.externs.push(Extern { name: name.clone(), implements: implements.clone(), ty });
    }
}

impl Validator {
    /// Checks an import, or an export in a type.
    pub(super) fn extern_decl(&mut self, to: Direction, decl: &ExternDecl) -> Result<ExternType> {
        let origin = if to == Direction::Import { Origin::Imported } else { Origin::Generated };
        let ty = self.extern_desc(decl.desc, origin)?;
        self.add_extern(to, &decl.name, ty)
    }

    /// Checks an export of a component.
    pub(super) fn export(
        &mut self,
        name: &NameAttributes,
        item: Index,
        ascribed: Option<ExternDesc>,
    ) -> Result<ExternType> {
        let ty = match (self.extern_item(item)?, ascribed) {
            // The matcher learns which resource type stands behind an ascribed `(sub resource)`. We
            // do not substitute that type, because the purpose of the ascription is to hide it.
            (found, Some(desc)) => {
                let expected = self.extern_desc(desc, Origin::Generated)?;
                self.matcher().extern_type(&found, &expected).map_err(|error| {
                    error.within(format_args!("type mismatch in the export {}", name.name))
                })?;
                expected
            }
            (ExternType::Type { id, equal_to }, None) => {
                ExternType::Type { id: self.types.add_alias(id), equal_to }
            }
            (found, None) => found,
        };
        self.add_extern(Direction::Export, name, ty)
    }

    /// Returns the type of an item that is declared with `desc`. The resource types that it
    /// introduces have this `origin`.
    fn extern_desc(&mut self, desc: ExternDesc, origin: Origin) -> Result<ExternType> {
        Ok(match desc {
            ExternDesc::Item { sort: Sort::CoreModule, ty } => {
                ExternType::Module(self.module_type_at(ty)?)
            }
            ExternDesc::Item { sort, ty } => {
                let id = self.type_id(ty)?;
                match (sort, &*self.types[id]) {
                    (Sort::Func, Type::Func(_)) => ExternType::Func(id),
                    (Sort::Component, Type::Component(_)) => ExternType::Component(id),
                    // Two instances of one type have different resource types.
                    (Sort::Instance, Type::Instance(_)) => {
                        ExternType::Instance(self.open_in_scope(id, origin)?)
                    }
                    _ => return self.fail(format_args!("{ty} is not the type of any {sort}")),
                }
            }
            ExternDesc::Eq(ty) => {
                let id = self.type_id(ty)?;
                ExternType::Type { id: self.types.add_alias(id), equal_to: Some(id) }
            }
            ExternDesc::SubResource => {
                let resource = self.new_resource(origin);
                ExternType::Type { id: self.add_type(Type::Resource(resource))?, equal_to: None }
            }
        })
    }

    fn add_extern(
        &mut self,
        to: Direction,
        attributes: &NameAttributes,
        ty: ExternType,
    ) -> Result<ExternType> {
        let name = &attributes.name;
        self.check_visibility(to, &ty)
            .and_then(|()| self.check_own_resources(to, &ty))
            .map_err(|error| error.within(format_args!("{to} {name}")))?;
        let key = self.check_name(self.namespace(to), attributes, &ty)?;
        if let ExternType::Type { id, .. } = ty
            && let Type::Resource(_) = *self.types[id]
        {
            self.namespace_mut(to).resources.insert(name.clone(), id);
        }
        self.namespace_mut(to).push(key, attributes, ty.clone());
        Ok(ty)
    }

    pub(super) fn namespace(&self, direction: Direction) -> &Namespace {
        match direction {
            Direction::Import => &self.scope.imports,
            Direction::Export => &self.scope.exports,
        }
    }

    pub(super) fn namespace_mut(&mut self, direction: Direction) -> &mut Namespace {
        match direction {
            Direction::Import => &mut self.scope.imports,
            Direction::Export => &mut self.scope.exports,
        }
    }

    /// Checks that an item of the type `ty` may have this name in `namespace`. Returns the name's
    /// [`ExternName::unique_key`].
    pub(super) fn check_name(
        &self,
        namespace: &Namespace,
        NameAttributes { name, implements }: &NameAttributes,
        ty: &ExternType,
    ) -> Result<String> {
        let check = || {
            let parts = ExternName::parse(name.as_str()).or_else(|why| self.fail(why))?;
            if let Some(interface) = implements {
                let is_plain =
                    matches!((parts, ty), (ExternName::Label(_), ExternType::Instance(_)));
                self.require(is_plain, "only an instance with a plain name can have `implements`")?;
                InterfaceName::parse(interface.as_str()).or_else(|why| self.fail(why))?;
            }
            self.resource_function(namespace, parts, ty)?;
            let key = parts.unique_key();
            match namespace.keys.get(&key) {
                Some(earlier) => self.fail(format_args!("it conflicts with {earlier}")),
                None => Ok(key),
            }
        };
        check().map_err(|error| error.within(format_args!("invalid name {name}")))
    }

    /// If `name` says that a function belongs to a resource type, checks that its type agrees.
    fn resource_function(
        &self,
        namespace: &Namespace,
        name: ExternName<'_>,
        ty: &ExternType,
    ) -> Result<()> {
        let Some(label) = name.resource() else { return Ok(()) };
        let &ExternType::Func(func) = ty else { return self.fail("the item is not a function") };
        let Some(&resource) = namespace.resources.get(&Name::new(label)) else {
            return self.fail(format_args!("no resource type `{label}` comes before it"));
        };
        let func = self.types.func_type_of(func);
        let value = |id: TypeId| match &*self.types[id] {
            Type::Value(ty) => ty,
            _ => unreachable!("parameters and results have value types"),
        };
        match name {
            ExternName::Constructor { .. } => {
                let made = match func.result.map(value) {
                    Some(&ValueType::Result { ok, .. }) => ok.map(value),
                    result => result,
                };
                self.require(
                    matches!(made, Some(&ValueType::Own(id)) if id == resource),
                    format_args!("the result must be `own<{label}>`, or a `result` of that"),
                )
            }
            ExternName::Method { .. } => {
                let first = func.params.first().map(|(name, ty)| (name.as_str(), value(*ty)));
                self.require(
                    matches!(first, Some(("self", &ValueType::Borrow(id))) if id == resource),
                    format_args!("the first parameter must be `self: borrow<{label}>`"),
                )
            }
            _ => Ok(()),
        }
    }
}
