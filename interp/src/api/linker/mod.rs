//! Finds a module's imports by name.

mod error;
mod instantiate;
mod matching;

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::{FuncType, Printable};

use self::error::ImportErrors;
pub use self::error::UnknownImportError;
use self::instantiate::instantiate;
use self::matching::ExpectedType;
use crate::api::call::HostFunc;
use crate::api::{AsContext, AsContextMut, Caller, Error, Extern, Instance, IntoFunc, Result, Val};
use crate::module::{Engine, Module};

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
        self.insert(module, name, Definition::Host(func.into_host_func()))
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
            let (module, name) = (Printable(module), Printable(name));
            return Err(Error::usage(format!("{module:?} {name:?} is defined twice")));
        }
        names.insert(name.into(), definition);
        Ok(self)
    }

    /// Links and initialises a module, and runs its start function. A link error lists the imports
    /// that are missing or have the wrong type. If one is missing, the error downcasts to
    /// [`UnknownImportError`](crate::UnknownImportError).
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
        let (mut imports, mut errors) = (Vec::new(), ImportErrors::default());
        let types = store.raw.types.intern_all(&module.0.syntax.types)?;
        for import in &module.0.syntax.imports {
            let (module_name, name) = (&import.module, &import.name);
            let expected = ExpectedType::new(module, &types, import.item);
            let declared_type = || module.extern_type(import.item);
            let definition = self.modules.get(module_name).and_then(|names| names.get(name));
            let item = match (definition, expected) {
                (Some(Definition::Extern(item)), _) => *item,
                (Some(Definition::Host(host)), ExpectedType::Func(ty))
                    if store.raw.types.space.is_func(ty.into(), &host.ty) =>
                {
                    host.alloc_with_type(store, ty)?.into()
                }
                (Some(Definition::Host(host)), _) => host.alloc(store)?.into(),
                (None, ExpectedType::Func(ty)) if self.trap_unknown_imports => {
                    let (module_name, name) = (Printable(module_name), Printable(name));
                    let message = format!("called the unknown import {module_name:?} {name:?}");
                    store
                        .alloc_func(ty, Arc::new(move |_, _| Err(Error::msg(&message))), None)?
                        .into()
                }
                (None, _) => {
                    errors.add_unknown(import, declared_type());
                    continue;
                }
            };
            if !expected.is_matched_by(&store.raw, item)? {
                errors.add_incompatible(import, &declared_type(), &item.ty(&*store)?);
            }
            imports.push(item);
        }
        errors.into_result()?;
        let instance = instantiate(store, module, types, &imports)?;
        Ok(Instance(store.raw.id.handle(instance)))
    }
}
