//! The core half of a component: the types of core modules, and the rules for instantiating them.
//!
//! Each module, and each scope, numbers its core types for itself. To compare them, the validator
//! moves them all into the one list of `Validator::core`, as a runtime does when it links modules.
//! Every `TypeIdx` that leaves this file counts in that list.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::{String, ToString};
use alloc::sync::Arc;
use alloc::vec::Vec;

use super::Validator;
use super::scope::Item;
use crate::component::names::Name;
use crate::component::syntax::{
    CoreExternType, CoreInstance, CoreTypeDef, Index, Located, ModuleDecl, RecGroup, Sort,
};
use crate::component::types::{CoreExports, ExternType, ModuleType};
use crate::error::ErrorKind::Limit;
use crate::error::Result;
use crate::limits;
use crate::printable::Printable;
use crate::syntax::{ExternIdx, FuncType, HeapType, Module, TypeIdx, ValType};
use crate::validate::Context;

/// An entry in the index space of core types.
#[derive(Clone)]
pub(super) enum CoreType {
    /// A function, struct or array type.
    Defined(TypeIdx),
    Module(Arc<ModuleType>),
}

impl Validator {
    /// Returns the type of a module, which the decoder has validated already.
    pub(super) fn core_module(&mut self, module: &Module) -> Result<Arc<ModuleType>> {
        let indices = Arc::make_mut(&mut self.core.types).intern_all(&module.types);
        let indices = indices.map_or_else(|| self.too_many_core_types(), Ok)?;
        let type_of = |item| {
            let ty = match item {
                ExternIdx::Func(idx) => CoreExternType::Func(module.funcs[idx.index()]),
                ExternIdx::Table(idx) => CoreExternType::Table(module.tables[idx.index()]),
                ExternIdx::Memory(idx) => CoreExternType::Memory(module.memories[idx.index()]),
                ExternIdx::Global(idx) => CoreExternType::Global(module.globals[idx.index()]),
                ExternIdx::Tag(idx) => CoreExternType::Tag(module.tags[idx.index()]),
            };
            reindex(ty, |idx| indices[idx.index()])
        };
        let exports = module.exports.iter().map(|it| (Name::new(&it.name), type_of(it.item)));
        let mut ty = ModuleType { imports: BTreeMap::new(), exports: Arc::new(exports.collect()) };
        for import in &module.imports {
            let names = (Name::new(&import.module), Name::new(&import.name));
            self.add_core_import(&mut ty, names, type_of(import.item))?;
        }
        Ok(Arc::new(ty))
    }

    /// A module on its own may import one name twice, but a component finds imports by name.
    fn add_core_import(
        &self,
        module: &mut ModuleType,
        names: (Name, Name),
        ty: CoreExternType,
    ) -> Result<()> {
        let is_new = module.imports.insert(names.clone(), ty).is_none();
        self.require(is_new, format_args!("duplicate import {} {}", names.0, names.1))
    }

    fn add_core_export(&self, to: &mut CoreExports, name: &Name, ty: CoreExternType) -> Result<()> {
        let is_new = Arc::make_mut(to).insert(name.clone(), ty).is_none();
        self.require(is_new, format_args!("duplicate export {name}"))
    }

    /// Checks the definition of core types, and adds them to the scope.
    pub(super) fn core_type_def(&mut self, definition: &CoreTypeDef) -> Result<()> {
        match definition {
            CoreTypeDef::Group(group) => {
                let space = self.scope.space(Sort::CoreType);
                let earlier = |index: usize| match space[index] {
                    Item::CoreType(CoreType::Defined(idx)) => Some(idx),
                    _ => None,
                };
                let group = self.reindex_group(group, space.len(), earlier)?;
                for idx in self.add_group(group)? {
                    self.scope.push(Item::CoreType(CoreType::Defined(idx)));
                }
            }
            CoreTypeDef::Module(declarations) => {
                let ty = self.module_type(declarations)?;
                self.scope.push(Item::CoreType(CoreType::Module(Arc::new(ty))));
            }
        }
        Ok(())
    }

    /// Renumbers a group for the common list. In its own index space it follows `count` types, and
    /// `earlier` gives the new index of each, unless that is a module type.
    fn reindex_group(
        &self,
        group: &RecGroup,
        count: usize,
        earlier: impl Fn(usize) -> Option<TypeIdx>,
    ) -> Result<RecGroup> {
        let first = self.core.types.next_index().index();
        limits::TYPES.check(self.offset, (first + group.types.len()) as u64)?;
        let new_index = |idx: TypeIdx| match idx.index().checked_sub(count) {
            Some(position) if position >= group.types.len() => None,
            Some(position) => Some(TypeIdx((first + position) as u32)),
            None => earlier(idx.index()),
        };
        let mut mentioned = group.types.iter().flat_map(|ty| ty.type_indices());
        if let Some(idx) = mentioned.find(|&idx| new_index(idx).is_none()) {
            return self.fail(format_args!("unknown core type {}", idx.0));
        }
        let known = |idx| new_index(idx).expect("every index was looked up above");
        let types = group.types.iter().map(|ty| ty.reindex(known)).collect();
        Ok(RecGroup { types, most_supertypes: group.most_supertypes })
    }

    /// Checks a renumbered group as a module's would be, and returns the indices of its types.
    fn add_group(&mut self, group: RecGroup) -> Result<Vec<TypeIdx>> {
        let first = self.core.types.next_index();
        self.core_rules().rec_group_indices(&group.types, group.most_supertypes)?;
        Arc::make_mut(&mut self.core.types).push_group(group.types);
        self.core_rules().subtypes(first)?;
        Ok((first.0..self.core.types.next_index().0).map(TypeIdx).collect())
    }

    fn module_type(&mut self, declarations: &[Located<ModuleDecl>]) -> Result<ModuleType> {
        let mut module = ModuleType::default();
        // A module type has an index space of its own, which cannot hold module types.
        let mut space: Vec<TypeIdx> = Vec::new();
        for Located { offset, item } in declarations {
            self.offset = *offset;
            match *item {
                ModuleDecl::Type(ref group) => {
                    let group =
                        self.reindex_group(group, space.len(), |index| Some(space[index]))?;
                    space.extend(self.add_group(group)?);
                }
                ModuleDecl::OuterAlias { count: 0, item } => {
                    space.push(self.core_type_in(&space, TypeIdx(item.1))?);
                }
                ModuleDecl::OuterAlias { count, item } => match self.outer_item(count - 1, item)? {
                    Item::CoreType(CoreType::Defined(idx)) => space.push(idx),
                    _ => return self.fail("a module type cannot contain a module type"),
                },
                ModuleDecl::Import { module: ref first, ref name, ty } => {
                    let ty = self.core_extern_type(&space, ty)?;
                    self.add_core_import(&mut module, (first.clone(), name.clone()), ty)?;
                }
                ModuleDecl::Export { ref name, ty } => {
                    let ty = self.core_extern_type(&space, ty)?;
                    self.add_core_export(&mut module.exports, name, ty)?;
                }
            }
        }
        Ok(module)
    }

    fn core_type_in(&self, space: &[TypeIdx], idx: TypeIdx) -> Result<TypeIdx> {
        let found = space.get(idx.index()).copied();
        found.map_or_else(|| self.fail(format_args!("unknown core type {}", idx.0)), Ok)
    }

    /// Renumbers and checks the type of an import or an export in a module type.
    fn core_extern_type(&self, space: &[TypeIdx], ty: CoreExternType) -> Result<CoreExternType> {
        let mentioned = match ty {
            CoreExternType::Func(idx) | CoreExternType::Tag(idx) => Some(idx),
            CoreExternType::Table(table) => ValType::from(table.element).type_index(),
            CoreExternType::Global(global) => global.content.type_index(),
            CoreExternType::Memory(_) => None,
        };
        mentioned.map(|idx| self.core_type_in(space, idx)).transpose()?;
        let ty = reindex(ty, |idx| space[idx.index()]);
        match ty {
            CoreExternType::Func(idx) => self.core_rules().func_type(idx).map(drop)?,
            CoreExternType::Table(table) => self.core_rules().table_type(table)?,
            CoreExternType::Memory(memory) => self.core_rules().memory_type(memory)?,
            CoreExternType::Global(_) => {}
            CoreExternType::Tag(idx) => self.core_rules().tag_type(idx)?,
        }
        Ok(ty)
    }

    /// Returns the rules that modules are validated by, for the current definition.
    fn core_rules(&self) -> Context<'_> {
        Context { module: &self.core, offset: self.offset }
    }

    /// Checks the definition of a core instance, and returns the instance's exports.
    pub(super) fn core_instance(&mut self, instance: &CoreInstance) -> Result<CoreExports> {
        match instance {
            CoreInstance::Instantiate { module, args } => self.instantiate_module(*module, args),
            CoreInstance::FromExports(items) => {
                let mut exports = CoreExports::default();
                for (name, index) in items {
                    self.add_core_export(&mut exports, name, self.core_item(*index)?)?;
                }
                Ok(exports)
            }
        }
    }

    fn instantiate_module(&mut self, module: Index, args: &[(Name, Index)]) -> Result<CoreExports> {
        let ExternType::Module(module) = self.extern_item(module)? else {
            unreachable!("the index is that of a core module");
        };
        let mut supplied = BTreeMap::new();
        for (name, index) in args {
            let Item::CoreInstance(exports) = self.item(*index)? else {
                unreachable!("the index is that of a core instance");
            };
            let is_new = supplied.insert(name, exports).is_none();
            self.require(is_new, format_args!("duplicate argument {name}"))?;
        }
        self.match_core_imports(|(first, name)| supplied.get(first)?.get(name), &module)?;
        Ok(module.exports.clone())
    }

    /// Checks that a module imports no more, and exports no less, than is expected of it.
    pub(super) fn match_module(&mut self, found: &ModuleType, expected: &ModuleType) -> Result<()> {
        self.match_core_imports(|names| expected.imports.get(names), found)?;
        expected.exports.iter().try_for_each(|(name, &ty)| {
            self.spend(steps_to_find(name))?;
            self.match_named(format_args!("export {name}"), found.exports.get(name), ty)
        })
    }

    fn match_core_imports<'a>(
        &mut self,
        supplied: impl Fn(&(Name, Name)) -> Option<&'a CoreExternType>,
        module: &ModuleType,
    ) -> Result<()> {
        module.imports.iter().try_for_each(|(names @ (first, name), &ty)| {
            self.spend(steps_to_find(first) + steps_to_find(name))?;
            self.match_named(format_args!("import {first} {name}"), supplied(names), ty)
        })
    }

    fn match_named(
        &self,
        what: core::fmt::Arguments<'_>,
        found: Option<&CoreExternType>,
        expected: CoreExternType,
    ) -> Result<()> {
        let Some(&found) = found else { return self.fail(format_args!("missing {what}")) };
        self.match_core(found, expected)
            .map_err(|error| error.within(format_args!("type mismatch in {what}")))
    }

    /// Checks that `found` is a subtype of `expected`. Spec: `match-externtype`.
    pub(super) fn match_core(&self, found: CoreExternType, expected: CoreExternType) -> Result<()> {
        use CoreExternType::{Func, Global, Memory, Table, Tag};
        let types = &self.core.types;
        let is_subtype = |a, b| types.heap_matches(HeapType::Defined(a), HeapType::Defined(b));
        // What can be both read and written must match in both directions.
        let is_same = |a, b| types.matches(a, b) && types.matches(b, a);
        let is_match = match (found, expected) {
            (Func(a), Func(b)) => is_subtype(a, b),
            (Tag(a), Tag(b)) => is_subtype(a, b) && is_subtype(b, a),
            (Table(a), Table(b)) => {
                a.address == b.address
                    && a.limits.matches(b.limits)
                    && is_same(a.element.into(), b.element.into())
            }
            (Memory(a), Memory(b)) => {
                (a.address, a.page_size(), a.is_shared())
                    == (b.address, b.page_size(), b.is_shared())
                    && a.limits.matches(b.limits)
            }
            (Global(a), Global(b)) if a.mutable => b.mutable && is_same(a.content, b.content),
            (Global(a), Global(b)) => !b.mutable && types.matches(a.content, b.content),
            _ => false,
        };
        if is_match {
            return Ok(());
        }
        let [found, expected] = [found, expected].map(|ty| Printable(self.core_text(ty)));
        self.fail(format_args!("expected {expected}, found {found}"))
    }

    fn core_text(&self, ty: CoreExternType) -> String {
        match ty {
            CoreExternType::Func(idx) => self.core.types.func(idx).to_string(),
            CoreExternType::Table(ty) => ty.to_string(),
            CoreExternType::Memory(ty) => ty.to_string(),
            CoreExternType::Global(ty) => ty.to_string(),
            CoreExternType::Tag(idx) => format!("(tag {})", self.core.types.func(idx)),
        }
    }

    pub(super) fn core_item(&self, index: Index) -> Result<CoreExternType> {
        match self.item(index)? {
            Item::Core(ty) => Ok(ty),
            _ => self.fail(format_args!("a core instance cannot export a {}", index.0)),
        }
    }

    pub(super) fn module_type_at(&self, index: Index) -> Result<Arc<ModuleType>> {
        match self.item(index)? {
            Item::CoreType(CoreType::Module(ty)) => Ok(ty),
            _ => self.fail(format_args!("{index} is not a module type")),
        }
    }

    /// Checks the parameters and results of the core function at `index`, which serves as `what`.
    pub(super) fn expect_core_func(
        &self,
        index: Index,
        expected: &FuncType,
        what: &str,
    ) -> Result<()> {
        let CoreExternType::Func(found) = self.core_item(index)? else {
            unreachable!("the index is that of a core function");
        };
        let found = self.core.types.func(found);
        self.require(
            found == expected,
            format_args!(
                "type mismatch in {what}: expected {expected}, found {}",
                Printable(found)
            ),
        )
    }

    pub(super) fn intern_core_func(&mut self, ty: &FuncType) -> Result<TypeIdx> {
        let idx = Arc::make_mut(&mut self.core.types).intern_func(ty);
        idx.map_or_else(|| self.too_many_core_types(), Ok)
    }

    fn too_many_core_types<T>(&self) -> Result<T> {
        Limit.at(self.offset, "too many core types in all modules together")
    }
}

/// Returns `ty` with its type index, if it has one, replaced by `map(index)`.
fn reindex(mut ty: CoreExternType, map: impl Fn(TypeIdx) -> TypeIdx) -> CoreExternType {
    match &mut ty {
        CoreExternType::Func(idx) | CoreExternType::Tag(idx) => *idx = map(*idx),
        CoreExternType::Table(table) => table.element = table.element.reindex(map),
        CoreExternType::Global(global) => global.content = global.content.reindex(map),
        CoreExternType::Memory(_) => {}
    }
    ty
}

/// Returns the price of looking a core name up. Such a name can have any length.
fn steps_to_find(name: &Name) -> usize {
    1 + name.as_str().len() / 256
}
