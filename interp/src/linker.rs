//! Finds a module's imports by name.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::vec::Vec;

use interp_parser::FuncType;

use crate::api::*;
use crate::config::Engine;
use crate::error::{Error, ErrorKind, Result};
use crate::instantiate::instantiate;
use crate::module::Module;

/// A table of what modules may import. Its host functions serve any number of stores.
pub struct Linker<T> {
    engine: Engine,
    modules: BTreeMap<Box<str>, BTreeMap<Box<str>, Definition<T>>>,
    allow_shadowing: bool,
    trap_unknown_imports: bool,
}

enum Definition<T> {
    Host(HostFunc<T>),
    Extern(Extern),
}

impl<T: 'static> Linker<T> {
    /// An empty linker.
    pub fn new(engine: &Engine) -> Self {
        Self {
            engine: engine.clone(),
            modules: BTreeMap::new(),
            allow_shadowing: false,
            trap_unknown_imports: false,
        }
    }

    /// Lets a definition replace one of the same name, which is otherwise an error.
    pub fn allow_shadowing(&mut self, allow: bool) -> &mut Self {
        self.allow_shadowing = allow;
        self
    }

    /// Links a missing function import to a function that fails when it is called.
    pub fn trap_unknown_imports(&mut self, trap: bool) -> &mut Self {
        self.trap_unknown_imports = trap;
        self
    }

    /// Defines an item of one store.
    pub fn define(
        &mut self,
        module: &str,
        name: &str,
        item: impl Into<Extern>,
    ) -> Result<&mut Self> {
        self.insert(module, name, Definition::Extern(item.into()))
    }

    /// Defines every export of an instance.
    pub fn instance(
        &mut self,
        store: impl AsContext,
        module: &str,
        instance: Instance,
    ) -> Result<&mut Self> {
        for (name, item) in instance.exports(&store)? {
            self.define(module, name, item)?;
        }
        Ok(self)
    }

    /// Defines a host function, as [`Func::wrap`] makes one.
    pub fn func_wrap<Params, Results>(
        &mut self,
        module: &str,
        name: &str,
        func: impl IntoFunc<T, Params, Results>,
    ) -> Result<&mut Self> {
        self.insert(module, name, Definition::Host(func.into_host()))
    }

    /// Defines a host function, as [`Func::new`] makes one.
    pub fn func_new(
        &mut self,
        module: &str,
        name: &str,
        ty: FuncType,
        func: impl Fn(Caller<'_, T>, &[Val], &mut [Val]) -> Result<()> + Send + Sync + 'static,
    ) -> Result<&mut Self> {
        self.insert(module, name, Definition::Host(HostFunc::untyped(ty, func)))
    }

    fn insert(&mut self, module: &str, name: &str, definition: Definition<T>) -> Result<&mut Self> {
        let names = self.modules.entry(module.into()).or_default();
        if names.contains_key(name) && !self.allow_shadowing {
            return Err(Error::usage(format!("{module:?} {name:?} is defined twice")));
        }
        names.insert(name.into(), definition);
        Ok(self)
    }

    /// Links and initialises a module, and runs its start function. A link error lists every import
    /// that is missing or has the wrong type.
    pub fn instantiate(
        &self,
        mut store: impl AsContextMut<Data = T>,
        module: &Module,
    ) -> Result<Instance> {
        let store = store.as_context_mut().0;
        if *module.engine() != self.engine || store.raw.engine != self.engine {
            return Err(Error::usage(
                "the module, the store and the linker must have the same engine",
            ));
        }
        let (mut imports, mut problems) = (Vec::new(), Vec::<String>::new());
        for ImportType { module, name, ty } in module.imports() {
            let item = match (self.modules.get(module).and_then(|names| names.get(name)), &ty) {
                (Some(Definition::Extern(item)), _) => *item,
                (Some(Definition::Host(host)), _) => host.alloc(store)?.into(),
                (None, ExternType::Func(ty)) if self.trap_unknown_imports => {
                    let message = format!("called the unknown import {module:?} {name:?}");
                    Func::new(&mut *store, ty.clone(), move |_, _, _| Err(Error::msg(&message)))?
                        .into()
                }
                (None, _) => {
                    problems.push(format!("unknown import {module:?} {name:?} {ty}"));
                    continue;
                }
            };
            let found = item.ty(&*store)?;
            if !found.matches(&ty) {
                problems.push(format!(
                    "incompatible import type for {module:?} {name:?}: expected {ty}, found {found}"
                ));
            }
            imports.push(item);
        }
        if !problems.is_empty() {
            return Err(Error::new(ErrorKind::Link, problems.join("\n")));
        }
        let instance = instantiate(store, module, &imports)?;
        Ok(Instance(store.raw.id.handle(instance)))
    }
}
