//! The rules for the definitions of types. Binary: Type Definitions.

use alloc::collections::BTreeMap;

use super::Validator;
use super::scope::{Origin, ScopeKind};
use crate::component::names;
use crate::component::syntax::{FuncType, Index, Member, Primitive, TypeDef, TypeRef, ValueType};
use crate::component::types::{ComponentType, InstanceType, ResourceId, Type, TypeId};
use crate::error::Result;
use crate::syntax::{FuncType as CoreFuncType, ValType};

/// The canonical ABI passes flags as the bits of one `i32`.
const MAX_FLAGS: usize = 32;

impl Validator {
    pub(super) fn type_def(&mut self, definition: &TypeDef) -> Result<TypeId> {
        let ty = match definition {
            &TypeDef::Value(ValueType::Primitive(ty)) => {
                return Ok(self.types.add_alias(ty.into()));
            }
            TypeDef::Value(ty) => Type::Value(self.value_type(ty)?),
            TypeDef::Func(ty) => Type::Func(self.func_type(ty)?),
            TypeDef::Component(declarations) => {
                Type::Component(self.in_scope(ScopeKind::ComponentType, declarations)?)
            }
            TypeDef::Instance(declarations) => {
                let ComponentType { exports, bound, .. } =
                    self.in_scope(ScopeKind::InstanceType, declarations)?;
                Type::Instance(InstanceType { exports, bound })
            }
            &TypeDef::Resource { destructor } => Type::Resource(self.resource_type(destructor)?),
        };
        self.add_type(ty)
    }

    fn value_type(&self, ty: &ValueType<TypeRef>) -> Result<ValueType<TypeId>> {
        let (keyword, members) = (ty.keyword(), ty.members());
        self.require(!members.is_empty(), format_args!("this {keyword} type is empty"))?;
        self.labels(&members)?;
        let is_handle = matches!(ty, ValueType::Own(_) | ValueType::Borrow(_));
        let ty = ty.try_map(|child| match child {
            TypeRef::Defined(index) if is_handle => self.resource_at(index).map(|(id, _)| id),
            _ => self.value_type_ref(child),
        })?;
        match ty {
            ValueType::Flags(ref labels) => self.require(
                labels.len() <= MAX_FLAGS,
                format_args!("a type cannot have more than {MAX_FLAGS} flags"),
            )?,
            ValueType::Map { key, .. } => {
                let is_key = matches!(*self.types[key], Type::Value(ValueType::Primitive(key))
                    if !matches!(key, Primitive::F32 | Primitive::F64));
                self.require(is_key, "a map's key must be a bool, an integer, a char or a string")?;
            }
            _ => {}
        }
        Ok(ty)
    }

    fn func_type(&self, ty: &FuncType<TypeRef>) -> Result<FuncType<TypeId>> {
        self.labels(&ty.members())?;
        let ty = ty.try_map(|child| self.value_type_ref(child))?;
        // A borrow ends when the call returns, so the caller could never use a returned borrow.
        let returns_borrow = ty.result.is_some_and(|result| self.types.facts(result).has_borrow);
        self.require(!returns_borrow, "a function's result cannot contain a `borrow`")?;
        Ok(ty)
    }

    /// Checks that the labels of a type's members are in kebab case, and differ in more than case.
    fn labels(&self, members: &[Member<'_, TypeRef>]) -> Result<()> {
        let mut seen = BTreeMap::new();
        for label in members.iter().filter_map(|&(label, _)| label) {
            let text = names::label(label.as_str()).or_else(|why| self.fail(why))?;
            if let Some(earlier) = seen.insert(text.to_ascii_lowercase(), label) {
                return self.fail(format_args!("the label {label} conflicts with {earlier}"));
            }
        }
        Ok(())
    }

    fn value_type_ref(&self, ty: TypeRef) -> Result<TypeId> {
        match ty {
            TypeRef::Primitive(ty) => Ok(ty.into()),
            TypeRef::Defined(index) => {
                let id = self.type_id(index)?;
                let is_value = matches!(*self.types[id], Type::Value(_));
                self.require(is_value, format_args!("{index} is not a value type"))?;
                Ok(id)
            }
        }
    }

    /// Returns the resource type at `index`.
    pub(super) fn resource_at(&self, index: Index) -> Result<(TypeId, ResourceId)> {
        let id = self.type_id(index)?;
        match *self.types[id] {
            Type::Resource(resource) => Ok((id, resource)),
            _ => self.fail(format_args!("{index} is not a resource type")),
        }
    }

    fn resource_type(&mut self, destructor: Option<Index>) -> Result<ResourceId> {
        let is_in_component = self.scope.kind == ScopeKind::Component;
        self.require(is_in_component, "only a component can define a resource type")?;
        if let Some(destructor) = destructor {
            let expected = CoreFuncType::new([ValType::I32], []);
            self.expect_core_func(destructor, &expected, "the destructor")?;
        }
        Ok(self.new_resource(Origin::Defined))
    }

    /// Returns a resource type that differs from all others, and that the current scope introduces.
    pub(super) fn new_resource(&mut self, origin: Origin) -> ResourceId {
        let resource = self.types.new_resource();
        self.scope.add_resource(resource, origin);
        resource
    }
}
