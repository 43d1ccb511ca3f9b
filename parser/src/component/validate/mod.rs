//! Checks a component's definitions, and works out its type.
//!
//! The validator goes through the definitions in order. For each, it looks up the types of the
//! items that the definition mentions, checks a rule, and appends the type of the new item to an
//! index space. A nested component or type gets a [`Scope`] of its own. What a scope has imported
//! and exported by its end is its type.
//!
//! Every file adds methods to [`Validator`]:
//!
//! | File | Holds |
//! | --- | --- |
//! | `mod.rs` | The loop over the definitions, and the count of the work done |
//! | `scope.rs` | The index spaces, and aliases into them |
//! | `type_defs.rs` | The rules for the definitions of types |
//! | `externs.rs` | The rules for imports and exports and their names |
//! | `visibility.rs` | The rule that the types in an import or an export must have names |
//! | `instances.rs` | The rules for instantiating a component |
//! | `subtyping.rs` | Whether an item fits where one of another type is expected |
//! | `substitution.rs` | Copying a type with other resource types in it |
//! | `canon.rs` | The rules for `canon lift`, `canon lower` and the built-ins for resources |
//! | `flatten.rs` | The core type that the canonical ABI gives to a component's function |
//! | `core_items.rs` | The types of core modules, and the rules for instantiating them |
//! | `planning.rs` | The steps that a runtime takes for each definition |

mod canon;
mod core_items;
mod externs;
mod flatten;
mod instances;
mod planning;
mod scope;
mod substitution;
mod subtyping;
mod type_defs;
mod visibility;

use alloc::vec::Vec;
use core::fmt::Display;
use core::mem;

use self::externs::Direction;
use self::scope::{Item, Scope, ScopeKind};
use super::plan::Plan;
use super::syntax::{Definition, Definitions};
use super::types::{ComponentType, ExternType, ModuleType, Type, TypeId, Types};
use super::{Component, limits};
use crate::error::ErrorKind::Invalid;
use crate::error::Result;
use crate::features::Features;
use crate::syntax::Module;

/// Validates a component, and adds its steps to the `plan` that the decoder has begun.
pub(super) fn component(
    definitions: &Definitions,
    plan: Plan,
    features: Features,
) -> Result<(Component, Plan)> {
    let mut core = Module::default();
    core.features = features;
    let mut validator = Validator::new(core, plan);
    validator.definitions(definitions)?;
    let Validator { mut types, core, plan, scope, offset, .. } = validator;
    let ty = scope.into_type();
    // The component's own type is within the same limits as that of a nested one.
    types.add(offset, Type::Component(ty.clone()))?;
    Ok((Component { types, ty, core }, plan))
}

/// Checks that a module from outside fits an import of `component` that has the type `expected`.
pub(super) fn imported_module(
    component: &Component,
    module: &Module,
    expected: &ModuleType,
) -> Result<()> {
    let mut core = Module::default();
    (core.features, core.types) = (component.core.features, component.core.types.clone());
    let mut validator = Validator::new(core, Plan::default());
    let found = validator.core_module(module)?;
    validator.match_module(&found, expected)
}

struct Validator {
    types: Types,
    /// A module that has nothing but the core types of all scopes. With them in one list, types
    /// from different modules can be compared, and the rules for modules can check them.
    core: Module,
    plan: Plan,
    /// The innermost component or type.
    scope: Scope,
    /// The scopes around it, from the outermost inwards.
    outer_scopes: Vec<Scope>,
    /// The offset of the definition that is being checked. Errors report it.
    offset: usize,
    /// The count for [`limits::STEPS`].
    steps: u64,
}

impl Validator {
    fn new(core: Module, plan: Plan) -> Self {
        Self {
            types: Types::new(),
            core,
            plan,
            scope: Scope::new(ScopeKind::Component),
            outer_scopes: Vec::new(),
            offset: 0,
            steps: 0,
        }
    }

    /// Checks all the definitions of the current scope.
    fn definitions(&mut self, definitions: &Definitions) -> Result<()> {
        for definition in definitions {
            self.offset = definition.offset;
            self.definition(&definition.item)?;
        }
        if self.scope.kind == ScopeKind::Component {
            self.plan.components.push(mem::take(&mut self.scope.steps));
        }
        Ok(())
    }

    fn definition(&mut self, definition: &Definition) -> Result<()> {
        let item = match definition {
            &Definition::CoreModule(position) => {
                // The rule needs the whole validator, so the list is taken out of it meanwhile.
                let modules = mem::take(&mut self.plan.modules);
                let ty = self.core_module(&modules[position].0)?;
                self.plan.modules = modules;
                ExternType::Module(ty).into()
            }
            Definition::CoreInstance(it) => Item::CoreInstance(self.core_instance(it)?),
            // A group of core types adds several items, so this rule adds them itself.
            Definition::CoreType(ty) => return self.core_type_def(ty),
            Definition::Component(definitions) => {
                let ty = self.in_scope(ScopeKind::Component, definitions)?;
                ExternType::Component(self.add_type(Type::Component(ty))?).into()
            }
            Definition::Instance(it) => ExternType::Instance(self.instance(it)?).into(),
            Definition::Alias(alias) => self.alias(alias)?,
            Definition::Type(ty) => {
                let id = self.type_def(ty)?;
                ExternType::Type { id, equal_to: Some(id) }.into()
            }
            Definition::Canon(canon) => self.canon(canon)?,
            Definition::Import(decl) => self.extern_decl(Direction::Import, decl)?.into(),
            Definition::ExportDecl(decl) => self.extern_decl(Direction::Export, decl)?.into(),
            Definition::Export { name, item, ascribed } => {
                self.export(name, *item, *ascribed)?.into()
            }
        };
        if self.scope.kind == ScopeKind::Component {
            self.plan(definition, &item)?;
        }
        self.scope.push(item);
        Ok(())
    }

    /// Checks `definitions` in a new scope, and returns what they import and export.
    fn in_scope(&mut self, kind: ScopeKind, definitions: &Definitions) -> Result<ComponentType> {
        let offset = self.offset;
        self.outer_scopes.push(mem::replace(&mut self.scope, Scope::new(kind)));
        self.definitions(definitions)?;
        self.offset = offset;
        let outer = self.outer_scopes.pop().expect("the scope was pushed above");
        Ok(mem::replace(&mut self.scope, outer).into_type())
    }

    fn add_type(&mut self, ty: Type) -> Result<TypeId> {
        self.types.add(self.offset, ty)
    }

    /// Counts work that the length of the binary does not bound.
    fn spend(&mut self, steps: usize) -> Result<()> {
        self.steps += steps as u64;
        limits::STEPS.check(self.offset, self.steps)
    }

    /// Returns the types that `id` mentions directly, and counts the work of visiting them.
    fn visit_children(&mut self, id: TypeId) -> Result<Vec<TypeId>> {
        let members = self.types[id].members();
        let (count, children) = (members.len(), members.iter().filter_map(|it| it.1).collect());
        self.spend(1 + count)?;
        Ok(children)
    }

    /// Refuses the current definition as invalid.
    fn fail<T>(&self, message: impl Display) -> Result<T> {
        Invalid.at(self.offset, message)
    }

    /// Fails with the message `otherwise` unless the condition `holds`.
    fn require(&self, holds: bool, otherwise: impl Display) -> Result<()> {
        if holds { Ok(()) } else { self.fail(otherwise) }
    }
}
