//! The rules for making an instance. Binary: Instance Definitions.
//!
//! Instantiating a component is like calling a generic function. The resource types that it imports
//! are its type parameters, and the arguments decide what they stand for:
//!
//! ```text
//! component    (import "t" (type $t (sub resource)))  (export "make" (func (result (own $t))))
//! arguments    (with "t" (type $file))
//! instance     (export "make" (func (result (own $file))))
//! ```

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use super::Validator;
use super::externs::Namespace;
use super::scope::Origin;
use crate::component::names::Name;
use crate::component::syntax::{Index, Instance, NameAttributes};
use crate::component::types::{Externs, InstanceType, Type, TypeId};
use crate::error::Result;

impl Validator {
    /// Checks the definition of an instance, and returns the instance's type.
    pub(super) fn instance(&mut self, instance: &Instance) -> Result<TypeId> {
        let exports = match instance {
            Instance::Instantiate { component, args } => self.instantiate(*component, args)?,
            Instance::FromExports(exports) => self.gather(exports)?,
        };
        self.add_type(Type::Instance(InstanceType { exports, bound: Vec::new() }))
    }

    fn instantiate(&mut self, component: Index, args: &[(Name, Index)]) -> Result<Externs> {
        let component = self.type_id(component)?;
        let mut supplied = BTreeMap::new();
        for (name, index) in args {
            let is_new = supplied.insert(name, self.extern_item(*index)?).is_none();
            self.require(is_new, format_args!("duplicate argument {name}"))?;
        }
        // Each instance gets resource types of its own, even from the same component.
        let component = self.open_in_scope(component, Origin::Generated)?;
        let component = self.types[component].clone();
        let Type::Component(component) = &*component else {
            unreachable!("every component has a component type");
        };
        let mut matcher = self.matcher();
        matcher.externs("import", |name| supplied.get(name), &component.imports)?;
        let mut substitution = matcher.into_substitution();
        self.substitute_externs(&component.exports, &mut substitution)
    }

    /// Checks an instance that is only a list of exports. Unlike a component's export, such an
    /// entry makes no new type, so no `[method]` or the like can refer to one.
    fn gather(&self, exports: &[(NameAttributes, Index)]) -> Result<Externs> {
        let mut namespace = Namespace::default();
        for (attributes, index) in exports {
            let ty = self.extern_item(*index)?;
            let key = self.check_name(&namespace, attributes, &ty)?;
            namespace.push(key, attributes, ty);
        }
        Ok(namespace.externs)
    }
}
