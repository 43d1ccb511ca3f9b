//! Copies a type with other types in place of some that it mentions.
//!
//! This has two uses. After an instantiation, the types that the component imports are replaced by
//! the arguments. And *opening* the type of an instance or a component replaces its placeholders by
//! new resource types, so that two uses of one type are not confused with each other.
//!
//! A part of the type in which nothing changes is not copied. It keeps its `TypeId`, and with that
//! any name that it has.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::Validator;
use super::scope::Origin;
use crate::component::types::{
    ComponentType, ExternType, Externs, InstanceType, ResourceId, Type, TypeId,
};
use crate::error::Result;

/// What to replace by what.
#[derive(Default)]
pub(super) struct Substitution {
    pub(super) resources: BTreeMap<ResourceId, ResourceId>,
    /// This map also remembers each type that has been visited, so that none is copied twice.
    pub(super) types: BTreeMap<TypeId, TypeId>,
}

impl Validator {
    /// Opens the type of an instance or a component. Returns the copy, which has no placeholders,
    /// and the new resource types in it.
    pub(super) fn open(&mut self, id: TypeId) -> Result<(TypeId, Vec<ResourceId>)> {
        let ty = self.types[id].clone();
        if ty.bound().is_empty() {
            return Ok((id, Vec::new()));
        }
        self.spend(ty.bound().len() + ty.members().len())?;
        let resources: Vec<_> = ty.bound().iter().map(|_| self.types.new_resource()).collect();
        let mut substitution = Substitution::default();
        substitution.resources.extend(ty.bound().iter().zip(&resources));
        let copy = self.copy(&ty, Vec::new(), &mut substitution)?;
        Ok((self.add_type(copy)?, resources))
    }

    /// Opens a type for an item of the current scope, to which the new resource types then belong.
    pub(super) fn open_in_scope(&mut self, id: TypeId, origin: Origin) -> Result<TypeId> {
        let (id, resources) = self.open(id)?;
        resources.into_iter().for_each(|resource| self.scope.add_resource(resource, origin));
        Ok(id)
    }

    fn substitute(&mut self, id: TypeId, substitution: &mut Substitution) -> Result<TypeId> {
        if let Some(&known) = substitution.types.get(&id) {
            return Ok(known);
        }
        let ty = self.types[id].clone();
        self.spend(1 + ty.members().len() + ty.bound().len())?;
        let copy = self.copy(&ty, ty.bound().into(), substitution)?;
        let is_changed = match (&*ty, &copy) {
            (Type::Resource(old), Type::Resource(new)) => old != new,
            _ => !ty.children().eq(copy.children()),
        };
        let result = if is_changed { self.add_type(copy)? } else { id };
        substitution.types.insert(id, result);
        Ok(result)
    }

    /// Copies one level of `ty`, with its children substituted and `bound` as its placeholders.
    fn copy(&mut self, ty: &Type, bound: Vec<ResourceId>, with: &mut Substitution) -> Result<Type> {
        Ok(match ty {
            Type::Value(ty) => Type::Value(ty.try_map(|child| self.substitute(child, with))?),
            Type::Func(ty) => Type::Func(ty.try_map(|child| self.substitute(child, with))?),
            Type::Resource(old) => Type::Resource(*with.resources.get(old).unwrap_or(old)),
            Type::Instance(ty) => {
                let exports = self.substitute_externs(&ty.exports, with)?;
                Type::Instance(InstanceType { exports, bound })
            }
            Type::Component(ty) => {
                let imports = self.substitute_externs(&ty.imports, with)?;
                let exports = self.substitute_externs(&ty.exports, with)?;
                Type::Component(ComponentType { imports, exports, bound })
            }
        })
    }

    pub(super) fn substitute_externs(
        &mut self,
        externs: &Externs,
        substitution: &mut Substitution,
    ) -> Result<Externs> {
        self.spend(externs.iter().len())?;
        let mut map = |id| self.substitute(id, substitution);
        externs.try_map(|ty| {
            Ok(match *ty {
                ExternType::Module(_) => ty.clone(),
                ExternType::Func(id) => ExternType::Func(map(id)?),
                ExternType::Instance(id) => ExternType::Instance(map(id)?),
                ExternType::Component(id) => ExternType::Component(map(id)?),
                ExternType::Type { id, equal_to } => {
                    ExternType::Type { id: map(id)?, equal_to: equal_to.map(&mut map).transpose()? }
                }
            })
        })
    }
}
