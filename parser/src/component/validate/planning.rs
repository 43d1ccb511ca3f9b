//! Writes the [`Plan`](crate::component::plan::Plan): turns each definition that has passed its
//! rule into the steps that a runtime takes for it.

use alloc::collections::BTreeSet;
use alloc::vec::Vec;

use super::Validator;
use super::flatten::Context;
use super::scope::Item;
use crate::component::names::Name;
use crate::component::plan::{Operand, Step};
use crate::component::syntax::{Alias, Canon, Definition, Index, Instance, Sort, TypeDef};
use crate::component::types::{ExternType, ResourceId, Type, TypeId};
use crate::error::Result;

impl Validator {
    /// Adds the steps for a definition, which has made an `item`.
    pub(super) fn plan(&mut self, definition: &Definition, item: &Item) -> Result<()> {
        let Some(step) = self.step(definition, item)? else { return Ok(()) };
        let can_bind =
            matches!(step, Step::Instantiate { .. } | Step::Import(_) | Step::Export(..));
        if let Step::DefineResource { id, .. } = step {
            self.scope.unbound.remove(&id);
        }
        self.scope.steps.push(step);
        if can_bind && let Item::Extern(ty) = item {
            self.bind_resources(ty, &mut Vec::new(), &mut BTreeSet::new())?;
            // What is left is private to the instance, and no later definition can mention it.
            self.scope.unbound.clear();
        }
        Ok(())
    }

    fn step(&mut self, definition: &Definition, item: &Item) -> Result<Option<Step>> {
        Ok(Some(match definition {
            Definition::CoreModule(position) => Step::CoreModule(*position),
            Definition::CoreInstance(instance) => Step::CoreInstance(instance.clone()),
            // The nested component has just ended, so its steps are the latest.
            Definition::Component(_) => Step::Component(self.plan.components.len() - 1),
            Definition::Instance(Instance::Instantiate { component, args }) => {
                let args = self.operands(args.iter().map(|(name, index)| (name, *index)))?;
                Step::Instantiate { component: *component, args }
            }
            Definition::Instance(Instance::FromExports(exports)) => {
                Step::Gather(self.operands(exports.iter().map(|(it, index)| (&it.name, *index)))?)
            }
            Definition::Alias(
                alias @ (Alias::Export { sort, .. } | Alias::Outer { item: Index(sort, _), .. }),
            ) if !matches!(sort, Sort::Type | Sort::CoreType) => Step::Alias(alias.clone()),
            &Definition::Type(TypeDef::Resource { destructor }) => {
                let Item::Extern(ty) = item else { unreachable!("a type is an extern item") };
                let id = self.resource_of(ty).expect("the type is a resource type");
                Step::DefineResource { id, destructor }
            }
            Definition::Canon(canon) => self.canon_step(canon)?,
            Definition::Import(import) => match item {
                // The component knows this type already, whatever is passed for it.
                Item::Extern(ExternType::Type { equal_to: Some(_), .. }) => return Ok(None),
                _ => Step::Import(import.name.name.clone()),
            },
            Definition::Export { name, item, .. } => match self.operand(*item)? {
                Some(operand) => Step::Export(name.name.clone(), operand),
                None => return Ok(None),
            },
            Definition::Alias(_)
            | Definition::Type(_)
            | Definition::CoreType(_)
            | Definition::ExportDecl(_) => return Ok(None),
        }))
    }

    fn canon_step(&mut self, canon: &Canon) -> Result<Step> {
        Ok(match *canon {
            Canon::Lift { core_func, ref options, ty } => {
                Step::Lift { core_func, options: self.options(options)?, ty: self.type_id(ty)? }
            }
            Canon::Lower { func, ref options } => {
                let ty = self.type_id(func)?;
                let core_type = self.flatten_functype(ty, Context::Lower)?.ty;
                Step::Lower { func, options: self.options(options)?, ty, core_type }
            }
            Canon::ResourceNew(ty) => Step::ResourceNew(self.resource_at(ty)?.1),
            Canon::ResourceDrop(ty) => Step::ResourceDrop(self.resource_at(ty)?.1),
            Canon::ResourceRep(ty) => Step::ResourceRep(self.resource_at(ty)?.1),
        })
    }

    /// Returns those of the `items` that exist at run time.
    fn operands<'a>(
        &self,
        items: impl Iterator<Item = (&'a Name, Index)>,
    ) -> Result<Vec<(Name, Operand)>> {
        let mut operands = Vec::new();
        for (name, index) in items {
            operands.extend(self.operand(index)?.map(|operand| (name.clone(), operand)));
        }
        Ok(operands)
    }

    /// Returns `None` for a type that is not a resource type.
    fn operand(&self, index: Index) -> Result<Option<Operand>> {
        Ok(match index.0 {
            Sort::Type => self.resource_of(&self.extern_item(index)?).map(Operand::Resource),
            _ => Some(Operand::Item(index)),
        })
    }

    fn resource_of(&self, ty: &ExternType) -> Option<ResourceId> {
        match **ty.id().map(|id| &self.types[id])? {
            Type::Resource(resource) => Some(resource),
            _ => None,
        }
    }

    /// Adds a [`Step::Bind`] for each new resource type in the item that lies at `path` and has the
    /// type `ty`. One path to a resource type is enough, so the walk skips what it has `seen`.
    fn bind_resources(
        &mut self,
        ty: &ExternType,
        path: &mut Vec<Name>,
        seen: &mut BTreeSet<TypeId>,
    ) -> Result<()> {
        if let Some(id) = self.resource_of(ty)
            && self.scope.unbound.remove(&id)
        {
            self.spend(path.len())?;
            self.scope.steps.push(Step::Bind { id, path: path.clone() });
        } else if let &ExternType::Instance(instance) = ty
            && !self.scope.unbound.is_empty()
            && seen.insert(instance)
        {
            let exports = self.types.exports_of(instance).clone();
            self.spend(exports.iter().len())?;
            for export in exports.iter() {
                path.push(export.name.clone());
                self.bind_resources(&export.ty, path, seen)?;
                path.pop();
            }
        }
        Ok(())
    }
}
