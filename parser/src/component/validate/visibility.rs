//! The rule that the types in an import or an export must have names. Explainer: External
//! Visibility of Types.
//!
//! Whoever uses a component must be able to write down the type of each of its functions. A
//! resource type can be written only by its name. The same goes, in most languages, for a record, a
//! variant, an enum and a set of flags. So each such type must have been imported or exported
//! before a function mentions it:
//!
//! ```text
//! (type $point (record (field "x" u32)))
//! (import "f" (func (result $point)))              invalid
//! (import "point" (type $named (eq $point)))
//! (import "f" (func (result $named)))              valid
//! ```
//!
//! An export may use the names of imports, but an import cannot use those of exports, which exist
//! only once the imports have been supplied.

use alloc::vec::Vec;

use super::Validator;
use super::externs::Direction;
use super::scope::{Origin, Scope, ScopeKind};
use crate::component::types::{ExternType, Type, TypeId};
use crate::error::Result;

impl Validator {
    /// Checks the type of a new import or export, and notes the types that it gives names to.
    pub(super) fn check_visibility(&mut self, to: Direction, ty: &ExternType) -> Result<()> {
        // An instance type may rely on names from the scope in which an instance is declared with
        // it. So the check waits until then.
        if self.scope.kind == ScopeKind::InstanceType {
            return Ok(());
        }
        match *ty {
            ExternType::Func(id) => self.members_are_named(to, id),
            ExternType::Type { id, equal_to } => {
                let is_named = |at, id| self.namespace(at).named_types.contains(&id);
                let is_export = |id| is_named(Direction::Export, id) && !is_named(to, id);
                self.require(!equal_to.is_some_and(is_export), "it is equal to an exported type")?;
                self.members_are_named(to, id)?;
                if let Type::Resource(resource) = *self.types[id] {
                    self.scope.named_resources.insert(resource);
                }
                self.scope.exports.named_types.insert(id);
                if to == Direction::Import {
                    self.scope.imports.named_types.insert(id);
                }
                Ok(())
            }
            ExternType::Instance(id) => {
                let exports = self.types.exports_of(id).clone();
                self.spend(1 + exports.iter().len())?;
                exports.iter().try_for_each(|export| self.check_visibility(to, &export.ty))
            }
            // A component's type was checked in its own scope, except for the resource types that
            // `check_own_resources` looks at. A core type needs no name.
            ExternType::Component(_) | ExternType::Module(_) => Ok(()),
        }
    }

    /// Checks the resource types in a new import or export that the current scope has made itself.
    /// They can be anywhere in the type, even inside the type of a component.
    pub(super) fn check_own_resources(&mut self, to: Direction, ty: &ExternType) -> Result<()> {
        let Some(id) = ty.id().filter(|_| self.scope.kind != ScopeKind::InstanceType) else {
            return Ok(());
        };
        let mentioned = self.free_resources(id)?;
        let Scope { resources, named_resources, .. } = &self.scope;
        let is_own = |it: &_| resources.get(it).is_some_and(|&origin| origin != Origin::Imported);
        let mut own = mentioned.into_iter().filter(is_own);
        match to {
            // Imports are supplied before the component has made any resource type.
            Direction::Import => {
                self.require(own.next().is_none(), "it uses a resource type of its own component")
            }
            Direction::Export => self.require(
                own.all(|resource| named_resources.contains(&resource)),
                "it uses a resource type that has not been exported",
            ),
        }
    }

    /// Checks that each type inside `id` has a name if it needs one. `id` itself need not have one.
    fn members_are_named(&mut self, to: Direction, id: TypeId) -> Result<()> {
        match *self.types[id] {
            Type::Resource(_) | Type::Component(_) => Ok(()),
            Type::Instance(_) => {
                let mut added = Vec::new();
                self.exports_are_named(to, id, &mut added)?;
                // No instance of this type need exist, so its names do not outlast the check.
                added.iter().for_each(|id| _ = self.namespace_mut(to).named_types.remove(id));
                Ok(())
            }
            Type::Value(_) | Type::Func(_) => {
                let members = self.visit_children(id)?;
                members.into_iter().try_for_each(|member| self.can_be_written(to, member))
            }
        }
    }

    /// Checks the exports of an instance type that is itself imported or exported. Each may use the
    /// names of those before it. `added` collects these names.
    fn exports_are_named(
        &mut self,
        to: Direction,
        id: TypeId,
        added: &mut Vec<TypeId>,
    ) -> Result<()> {
        let exports = self.types.exports_of(id).clone();
        self.spend(1 + exports.iter().len())?;
        exports.iter().try_for_each(|export| match export.ty {
            ExternType::Func(id) => self.members_are_named(to, id),
            ExternType::Type { id, .. } => {
                self.members_are_named(to, id)?;
                added.extend(self.namespace_mut(to).named_types.insert(id).then_some(id));
                Ok(())
            }
            ExternType::Instance(id) => self.exports_are_named(to, id, added),
            ExternType::Component(_) | ExternType::Module(_) => Ok(()),
        })
    }

    fn can_be_written(&mut self, to: Direction, id: TypeId) -> Result<()> {
        match &*self.types[id] {
            Type::Value(ty) if !ty.needs_name() => self.members_are_named(to, id),
            ty => self.require(
                self.namespace(to).named_types.contains(&id),
                format_args!(
                    "it uses a type ({}) that no earlier {} names",
                    ty.keyword(),
                    match to {
                        Direction::Import => "import",
                        Direction::Export => "import or export",
                    }
                ),
            ),
        }
    }
}
