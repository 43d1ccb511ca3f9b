//! The steps of an instantiation that deal with core code: instantiating a module, and making the
//! functions that stand between core code and a component's types.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::component::names::Name;
use interp_parser::component::plan;
use interp_parser::component::syntax::{CoreInstance, Index};
use interp_parser::component::types::{ResourceId, TypeId};
use interp_parser::{FuncType, Printable, ValType};

use super::Instantiation;
use super::cost::{STEP_BYTES, bytes_of_instance};
use super::scope::CoreExports;
use crate::api::linker::{ExpectedType, instantiate_without_start};
use crate::api::{Caller, Error, Extern, Instance, Result};
use crate::component::call::Run;
use crate::component::store::items::{Callee, Canon, Item, Lifted, Lowered, Options, ResourceInst};
use crate::component::types::{ComponentFunc, Fields, Identity, Record, ResourceType, Type};
use crate::module::Module;
use crate::values::{ErrorKind, FuncAddr};

/// Returns the type of every destructor.
pub(in crate::component) fn destructor_type() -> ComponentFunc {
    let params = Fields::new([Name::new("rep")].into(), [Type::U32].into());
    ComponentFunc { params: Type::Record(Record(params)), results: Type::tuple(Vec::new()) }
}

impl<T: 'static> Instantiation<'_, T> {
    pub(super) fn core_instance(&mut self, instance: &CoreInstance) -> Result<()> {
        let (CoreInstance::Instantiate { args: list, .. } | CoreInstance::FromExports(list)) =
            instance;
        // A core name can have any length, and is compared with others.
        self.spend(list.iter().map(|(name, _)| STEP_BYTES + name.as_str().len()).sum())?;
        let scope = self.scope();
        let exports = match instance {
            CoreInstance::Instantiate { module, args } => {
                let Item::Module(module) = scope.item(*module).clone() else {
                    unreachable!("the index is that of a module")
                };
                CoreExports::Of(self.instantiate_module(&module, args)?)
            }
            CoreInstance::FromExports(items) => {
                let items = items.iter().map(|(name, at)| (name.clone(), scope.core_item(*at)));
                CoreExports::Gathered(items.collect())
            }
        };
        self.scope().core_instances.push(exports);
        Ok(())
    }

    /// Instantiates a module. Each of `args` supplies the imports that have its name as their first.
    fn instantiate_module(&mut self, module: &Module, args: &[(Name, Index)]) -> Result<Instance> {
        self.spend(bytes_of_instance(module))?;
        let syntax = &module.0.syntax;
        let args: BTreeMap<_, _> =
            args.iter().map(|(name, index)| (name.as_str(), index.1)).collect();
        let types = self.store.raw.types.intern_all(&syntax.types)?;
        let mut imports = Vec::with_capacity(syntax.imports.len());
        for import in &syntax.imports {
            let item = self.core_export(args[&*import.module], &import.name)?;
            // Validation has compared these types. The fast engine's safety rests on them, so we do
            // not leave that to the long chain of reasoning through components.
            if !ExpectedType::new(module, &types, import.item)
                .is_matched_by(&self.store.raw, item)?
            {
                let name = Printable(&import.name);
                return Err(Error::new(
                    ErrorKind::Link,
                    format!("incompatible import type for {name:?}"),
                ));
            }
            imports.push(item);
        }
        let instance = instantiate_without_start(self.store, module, types, &imports)?;
        if let Some(start) = syntax.start {
            let start = self.store.raw.instances[instance].funcs[start.index()];
            Run::start(self.store, self.root, start)?;
        }
        Ok(Instance(self.store.raw.id.handle(instance)))
    }

    /// Returns an export of the core instance with this index.
    pub(super) fn core_export(&mut self, instance: u32, name: &str) -> Result<Extern> {
        self.spend(name.len())?;
        let item = match &self.scopes[self.position()].core_instances[instance as usize] {
            CoreExports::Of(instance) => instance.get_export(&*self.store, name),
            CoreExports::Gathered(items) => items.get(name).copied(),
        };
        Ok(item.expect("validation has found the export"))
    }

    pub(super) fn canon_lift(
        &mut self,
        core_func: Index,
        options: plan::Options,
        ty: TypeId,
    ) -> Item {
        Item::Func(self.lift(core_func, options, self.component.0.func_types[&ty].clone()))
    }

    fn lift(&mut self, core_func: Index, options: plan::Options, ty: ComponentFunc) -> Callee {
        let (core_func, options) = (self.core_func(core_func), self.options(options));
        Callee::Lifted(Arc::new(Lifted { core_func, options, ty }))
    }

    pub(super) fn canon_lower(
        &mut self,
        func: Index,
        options: plan::Options,
        ty: TypeId,
        core_type: &FuncType,
    ) -> Result<()> {
        let Item::Func(callee) = self.scope().item(func).clone() else {
            unreachable!("the index is that of a function")
        };
        let (name, options) = (self.scope().name(func), self.options(options));
        let ty = self.component.0.func_types[&ty].clone();
        self.add_canon(Canon::Lower(Arc::new(Lowered { callee, name, options, ty })), core_type)
    }

    /// Makes a resource type that differs from all others, also from those of other instances.
    pub(super) fn define_resource(&mut self, id: ResourceId, destructor: Option<Index>) {
        let instance = self.scope().instance;
        let ty = ResourceType(Identity::Guest(self.store.raw.id.handle(instance), id));
        let lift = |func| self.lift(func, plan::Options::default(), destructor_type());
        let destructor = destructor.map(lift);
        self.bind(id, ResourceInst { ty, destructor });
    }

    pub(super) fn resource_new(&mut self, id: ResourceId) -> Result<()> {
        let canon = Canon::ResourceNew(self.scope().instance, self.scope().resources[&id].ty);
        self.add_canon(canon, &FuncType::new([ValType::I32], [ValType::I32]))
    }

    pub(super) fn resource_rep(&mut self, id: ResourceId) -> Result<()> {
        let canon = Canon::ResourceRep(self.scope().instance, self.scope().resources[&id].ty);
        self.add_canon(canon, &FuncType::new([ValType::I32], [ValType::I32]))
    }

    pub(super) fn resource_drop(&mut self, id: ResourceId) -> Result<()> {
        let ResourceInst { ty, destructor } = self.scope().resources[&id].clone();
        let options = self.options(plan::Options::default());
        let destructor = destructor.map(|callee| {
            let name = Name::new("[resource-drop]");
            Arc::new(Lowered { callee, name, options, ty: destructor_type() })
        });
        let canon = Canon::ResourceDrop(options.instance, ty, destructor);
        self.add_canon(canon, &FuncType::new([ValType::I32], []))
    }

    /// Adds a core function of the type `ty`, which does what `canon` says.
    fn add_canon(&mut self, canon: Canon, ty: &FuncType) -> Result<()> {
        let (ty, index) = (self.store.raw.types.intern_func(ty)?, self.store.host_funcs.len());
        // Core functions never leave their component, so the loop in `api/call` never calls this.
        let code =
            |_: Caller<'_, T>, _| Err(Error::usage("only its component can call a built-in"));
        let func = self.store.alloc_func(ty, Arc::new(code), None)?;
        let canon_funcs = &mut self.components().canon_funcs;
        canon_funcs.resize(index, None);
        canon_funcs.push(Some(canon));
        self.scope().push_core(func.into());
        Ok(())
    }

    fn options(&mut self, options: plan::Options) -> Options {
        let memory = options.memory.and_then(|memory| self.scope().core_item(memory).into_memory());
        Options {
            instance: self.scope().instance,
            string_encoding: options.string_encoding,
            memory: memory.map(|memory| self.store.raw.id.resolve(memory.0).expect(SAME_STORE)),
            realloc: options.realloc.map(|func| self.core_func(func)),
            post_return: options.post_return.map(|func| self.core_func(func)),
        }
    }

    fn core_func(&mut self, index: Index) -> FuncAddr {
        let func = self.scope().core_item(index).into_func().expect("the index is a function's");
        self.store.raw.id.resolve(func.0).expect(SAME_STORE)
    }
}

const SAME_STORE: &str = "this instantiation has made the item";
