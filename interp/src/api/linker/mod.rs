//! The [`Linker`]: finds a module's imports by name, and instantiates the module.
//!
//! A module is only code and declarations. An *instance* is that code together with its own
//! memories, tables and globals, which live in a *store*. An *import* is a function or another item
//! that the module needs from outside.
//!
//! Each import has two names, such as `"host" "log"`, and a type. [`Linker::instantiate`] looks
//! every import up among the linker's definitions and checks its type. Only if all are right does
//! it go on to make the instance.
//!
//! - `matching` decides whether an item has the type that an import asks for.
//! - `error` collects the imports that are missing or mismatched into one error.
//! - `instantiate` allocates the instance, initialises it, and runs its *start function*, if the
//!   module names one.

mod error;
mod instantiate;
mod matching;

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::{FuncType, Printable};

pub(crate) use self::error::ImportErrors;
pub use self::error::UnknownImportError;
use self::instantiate::instantiate;
#[cfg(any(feature = "std", feature = "components"))]
pub(crate) use self::instantiate::instantiate_without_start;
pub(crate) use self::matching::ExpectedType;
#[cfg(feature = "std")]
use crate::api::SharedMemory;
use crate::api::call::HostFunc;
use crate::api::{AsContext, AsContextMut, Caller, Error, Extern, Instance, IntoFunc, Result, Val};
use crate::module::{Engine, Module};

/// A table of named items that modules may import. It instantiates modules in stores whose data is
/// a `T`.
///
/// A host function that is defined here belongs to no store, so one linker can serve any number of
/// stores. An item that is given to [`Linker::define`] works only in its own store.
///
/// ```
/// use interp::{Engine, Linker, Module, Store};
///
/// let engine = Engine::default();
/// let library = Module::new(&engine, r#"(module
///     (import "host" "base" (func $base (result i32)))
///     (func (export "next") (result i32) (i32.add (call $base) (i32.const 1))))"#)?;
/// let program = Module::new(&engine, r#"(module
///     (import "library" "next" (func $next (result i32)))
///     (func (export "run") (result i32) (call $next)))"#)?;
///
/// let (mut store, mut linker) = (Store::new(&engine, ()), Linker::new(&engine));
/// linker.func_wrap("host", "base", || 41)?;
/// let library = linker.instantiate(&mut store, &library)?;
/// linker.instance(&store, "library", library)?;
/// let program = linker.instantiate(&mut store, &program)?;
/// assert_eq!(program.get_typed_func::<(), i32>(&store, "run")?.call(&mut store, ())?, 42);
/// # Ok::<(), interp::Error>(())
/// ```
pub struct Linker<T> {
    engine: Engine,
    /// The definitions, by an import's first name and then by its second.
    modules: BTreeMap<Box<str>, BTreeMap<Box<str>, Definition<T>>>,
    allow_shadowing: bool,
    trap_unknown_imports: bool,
}

enum Definition<T> {
    /// A host function, which is added to a store whenever a module there imports it.
    Host(HostFunc<T>),
    /// An item that is in one store already.
    Extern(Extern),
    /// A shared memory, which is added to a store when a module there first imports it.
    #[cfg(feature = "std")]
    SharedMemory(SharedMemory),
}

impl<T: 'static> Linker<T> {
    /// Makes an empty linker for the modules and stores of `engine`.
    pub fn new(engine: &Engine) -> Self {
        Self {
            engine: engine.clone(),
            modules: BTreeMap::new(),
            allow_shadowing: false,
            trap_unknown_imports: false,
        }
    }

    /// Sets whether a definition may replace an earlier one of the same name. By default, that is
    /// an error.
    pub fn allow_shadowing(&mut self, allow: bool) -> &mut Self {
        self.allow_shadowing = allow;
        self
    }

    /// Sets whether a missing function import is linked to a stub that fails when it is called. By
    /// default, a missing import makes instantiation fail.
    pub fn trap_unknown_imports(&mut self, trap: bool) -> &mut Self {
        self.trap_unknown_imports = trap;
        self
    }

    /// Defines an item, such as a memory or a function, that is in a store already. Fails if the
    /// name is taken, unless [shadowing](Linker::allow_shadowing) is allowed.
    pub fn define(
        &mut self,
        module: &str,
        name: &str,
        item: impl Into<Extern>,
    ) -> Result<&mut Self> {
        self.insert(module, name, Definition::Extern(item.into()))
    }

    /// Defines a shared memory. It belongs to no store, so the modules of any store can import it.
    /// Fails as [`Linker::define`] does.
    #[cfg(feature = "std")]
    pub fn shared_memory(
        &mut self,
        module: &str,
        name: &str,
        memory: &SharedMemory,
    ) -> Result<&mut Self> {
        self.insert(module, name, Definition::SharedMemory(memory.clone()))
    }

    /// Defines every export of `instance`, under the module name `module`. Fails if the instance
    /// belongs to another store, or as [`Linker::define`] does.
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

    /// Defines a host function whose type is that of a closure, as
    /// [`Func::wrap`](crate::Func::wrap) makes one. Fails as [`Linker::define`] does.
    pub fn func_wrap<Params, Results>(
        &mut self,
        module: &str,
        name: &str,
        func: impl IntoFunc<T, Params, Results>,
    ) -> Result<&mut Self> {
        self.insert(module, name, Definition::Host(func.into_host_func()))
    }

    /// Defines a host function whose type is known only at run time, as
    /// [`Func::new`](crate::Func::new) makes one. Fails as [`Linker::define`] does.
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

    /// Makes an instance of `module`: links its imports, initialises its globals, tables and
    /// memories, and runs its start function.
    ///
    /// It fails in these cases:
    ///
    /// - The module, the store and the linker do not have the same engine, or an imported item
    ///   belongs to another store.
    /// - An import is missing or has the wrong type. The message lists such imports, and if one is
    ///   missing, the error downcasts to [`UnknownImportError`].
    /// - A memory or a table exceeds a limit or the store's memory budget.
    /// - Initialisation traps, as when the module's data does not fit its memory, or the start
    ///   function fails.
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
        let mut imports = Vec::new();
        let mut errors = ImportErrors::default();
        // Register the module's types, so that they can be compared with those in the store.
        let types = store.raw.types.intern_all(&module.0.syntax.types)?;
        for import in &module.0.syntax.imports {
            let (module_name, name) = (&import.module, &import.name);
            let expected = ExpectedType::new(module, &types, import.item);
            let declared_type = || module.extern_type(import.item);
            let definition = self.modules.get(module_name).and_then(|names| names.get(name));
            let item = match (definition, expected) {
                (Some(Definition::Extern(item)), _) => *item,
                #[cfg(feature = "std")]
                (Some(Definition::SharedMemory(memory)), _) => memory.add_to(&mut *store)?.into(),
                // Usually the host function has exactly the import's type, which is registered
                // already. That saves looking its type up in the store.
                (Some(Definition::Host(host)), ExpectedType::Func(ty))
                    if store.raw.types.space.is_func(ty.into(), &host.ty) =>
                {
                    host.alloc_with_type(store, ty)?.into()
                }
                (Some(Definition::Host(host)), _) => host.alloc(store)?.into(),
                (None, ExpectedType::Func(ty)) if self.trap_unknown_imports => {
                    let (module_name, name) = (Printable(module_name), Printable(name));
                    let message = format!("called the unknown import {module_name:?} {name:?}");
                    let stub = move |_: Caller<'_, T>, _| Err(Error::msg(&message));
                    store.alloc_func(ty, Arc::new(stub), None)?.into()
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
