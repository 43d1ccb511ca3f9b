//! The [`Linker`]: the functions, resource types and modules that the host offers to components.
//!
//! A component imports mostly instances, such as `wasi:io/poll@0.2.0`, each of which has functions
//! and resource types with names. So the definitions form a tree. `imports.rs` searches it.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::sync::Arc;
use alloc::vec;
use core::fmt;
use core::marker::PhantomData;

use interp_parser::Printable;

use super::imports::resolve;
use super::typed::Signature;
use super::{ComponentNamedList, Instance, Lift, Lower, Val};
use crate::api::{AsContextMut, Error, Result, StoreContextMut};
use crate::component::Component;
use crate::component::abi::value::Allowance;
use crate::component::instantiate::instantiate;
use crate::component::store::items::{Callee, Exports, HostFunc, ResourceInst};
use crate::component::types::{ComponentFunc, Identity, ResourceType};
use crate::module::{Engine, Module};

/// The items that components may import. It instantiates components in stores whose data is a `T`.
///
/// The definitions belong to no store, so one linker can serve any number of stores and threads.
/// An interface is found under any compatible version: a definition of `wasi:io/poll@0.2.12` serves
/// an import of `wasi:io/poll@0.2.0`. The [module's documentation](crate::component) has an example.
pub struct Linker<T> {
    pub(super) engine: Engine,
    pub(super) definitions: Definitions,
    pub(super) trap_unknown_imports: bool,
    allow_shadowing: bool,
    data: PhantomData<fn(T)>,
}

pub(super) type Definitions = BTreeMap<Box<str>, Definition>;

#[derive(Clone)]
pub(super) enum Definition {
    Instance(Definitions),
    Func(Arc<MakeFunc>),
    Resource(ResourceInst),
    Module(Module),
}

/// Makes the host function for an import of some type, or else describes the type that it has.
type MakeFunc = dyn Fn(&ComponentFunc) -> Result<HostFunc, String> + Send + Sync;

/// The part of a [`Linker`] that holds the definitions of one instance, or those at the top level.
///
/// Each method fails if the name is taken, unless the linker [allows
/// shadowing](Linker::allow_shadowing).
pub struct LinkerInstance<'a, T> {
    definitions: &'a mut Definitions,
    allow_shadowing: bool,
    data: PhantomData<fn(T)>,
}

/// A component whose imports have been found and checked, so that it can be instantiated many times
/// without that work. Clones are cheap.
pub struct InstancePre<T> {
    component: Component,
    imports: Arc<Exports>,
    data: PhantomData<fn(T)>,
}

impl<T: 'static> Linker<T> {
    /// Makes an empty linker for the components and stores of `engine`.
    pub fn new(engine: &Engine) -> Self {
        Self {
            engine: engine.clone(),
            definitions: Definitions::new(),
            trap_unknown_imports: false,
            allow_shadowing: false,
            data: PhantomData,
        }
    }

    /// The engine that this linker was made for.
    pub fn engine(&self) -> &Engine {
        &self.engine
    }

    /// Sets whether a definition may replace an earlier one of the same name. By default, that is
    /// an error.
    pub fn allow_shadowing(&mut self, allow: bool) -> &mut Self {
        self.allow_shadowing = allow;
        self
    }

    /// Sets whether a missing function is linked to a stub that fails when it is called, and a
    /// missing resource type to one without objects. By default, both make instantiation fail.
    pub fn trap_unknown_imports(&mut self, trap: bool) -> &mut Self {
        self.trap_unknown_imports = trap;
        self
    }

    /// Returns the definitions at the top level, for the imports that are in no instance.
    pub fn root(&mut self) -> LinkerInstance<'_, T> {
        let allow_shadowing = self.allow_shadowing;
        LinkerInstance { definitions: &mut self.definitions, allow_shadowing, data: PhantomData }
    }

    /// Returns the definitions of the instance `name`, and adds the instance if it is new.
    pub fn instance(&mut self, name: &str) -> Result<LinkerInstance<'_, T>> {
        self.root().into_instance(name)
    }

    /// Finds the imports of `component`, and checks their types.
    ///
    /// Fails if the component has another engine. Fails with [`ErrorKind::Link`](crate::ErrorKind)
    /// if imports are missing or have the wrong types, and the message lists them.
    pub fn instantiate_pre(&self, component: &Component) -> Result<InstancePre<T>> {
        if *component.engine() != self.engine {
            return Err(Error::usage("the component and the linker must have the same engine"));
        }
        let imports = resolve(self, component)?;
        Ok(InstancePre { component: component.clone(), imports, data: PhantomData })
    }

    /// Makes an instance of `component`. Fails as [`Linker::instantiate_pre`] and
    /// [`InstancePre::instantiate`] do.
    pub fn instantiate(
        &self,
        store: impl AsContextMut<Data = T>,
        component: &Component,
    ) -> Result<Instance> {
        self.instantiate_pre(component)?.instantiate(store)
    }
}

impl<'a, T: 'static> LinkerInstance<'a, T> {
    /// Defines a function whose parameters and results are tuples of Rust types.
    ///
    /// An error that `func` returns stops the guest. If it is marked by [`Error::suspend`], a
    /// resumable call pauses instead, and calls `func` again when it is resumed.
    pub fn func_wrap<F, Params, Results>(&mut self, name: &str, func: F) -> Result<()>
    where
        F: Fn(StoreContextMut<'_, T>, Params) -> Result<Results> + Send + Sync + 'static,
        Params: ComponentNamedList + Lift,
        Results: ComponentNamedList + Lower,
    {
        let host = HostFunc::new(move |store, args| Ok(func(store, Params::lift(args))?.lower()));
        self.define_typed(name, host, Signature::of::<Params, Results>())
    }

    /// The part of [`Self::func_wrap`] that is not compiled again for each function.
    fn define_typed(&mut self, name: &str, host: HostFunc, signature: Signature) -> Result<()> {
        let make = move |ty: &ComponentFunc| signature.check(ty).map(|()| host.clone());
        self.insert(name, Definition::Func(Arc::new(make)))
    }

    /// Defines a function that serves an import of any type.
    ///
    /// `func` gets that type and the arguments, and must overwrite each of the results with a value
    /// of its type. Its errors are treated as in [`LinkerInstance::func_wrap`].
    pub fn func_new<F>(&mut self, name: &str, func: F) -> Result<()>
    where
        F: Fn(StoreContextMut<'_, T>, ComponentFunc, &[Val], &mut [Val]) -> Result<()>,
        F: Send + Sync + 'static,
    {
        let func = Arc::new(func);
        let make = move |ty: &ComponentFunc| {
            let (func, ty) = (func.clone(), ty.clone());
            Ok(HostFunc::new(move |store: StoreContextMut<'_, T>, args| {
                let args =
                    Val::from_fields(&args, &ty.params, Allowance::new(&store.0.raw.account))?;
                let mut results = vec![Val::Bool(false); ty.results().len()];
                func(store, ty.clone(), &args, &mut results)?;
                Val::to_fields(&results, &ty.results)
            }))
        };
        self.insert(name, Definition::Func(Arc::new(make)))
    }

    /// Defines a resource type. When a guest drops an owned handle of the type, `destructor` is
    /// called with the object's representation.
    pub fn resource(
        &mut self,
        name: &str,
        ty: ResourceType,
        destructor: impl Fn(StoreContextMut<'_, T>, u32) -> Result<()> + Send + Sync + 'static,
    ) -> Result<()> {
        if let Identity::Uninstantiated(..) = ty.0 {
            return Err(Error::usage(
                "a resource type of a component exists only in its instances",
            ));
        }
        let host = HostFunc::new(move |store, args| {
            let (rep,) = Lift::lift(args);
            Ok(destructor(store, rep)?.lower())
        });
        let resource = ResourceInst { ty, destructor: Some(Callee::Host(host)) };
        self.insert(name, Definition::Resource(resource))
    }

    /// Defines a core module, which a component can then instantiate.
    pub fn module(&mut self, name: &str, module: &Module) -> Result<()> {
        self.insert(name, Definition::Module(module.clone()))
    }

    /// Returns the definitions of the instance `name` inside this one, and adds it if it is new.
    pub fn instance(&mut self, name: &str) -> Result<LinkerInstance<'_, T>> {
        LinkerInstance { definitions: &mut *self.definitions, ..*self }.into_instance(name)
    }

    /// Like [`LinkerInstance::instance`], but the result can outlive this value.
    pub fn into_instance(mut self, name: &str) -> Result<LinkerInstance<'a, T>> {
        if !matches!(self.definitions.get(name), Some(Definition::Instance(_))) {
            self.insert(name, Definition::Instance(Definitions::new()))?;
        }
        let Some(Definition::Instance(definitions)) = self.definitions.get_mut(name) else {
            unreachable!("the instance was added above")
        };
        Ok(LinkerInstance { definitions, ..self })
    }

    fn insert(&mut self, name: &str, definition: Definition) -> Result<()> {
        if self.definitions.contains_key(name) && !self.allow_shadowing {
            return Err(Error::usage(format!("{:?} is defined twice", Printable(name))));
        }
        self.definitions.insert(name.into(), definition);
        Ok(())
    }
}

impl<T: 'static> InstancePre<T> {
    /// The component that will be instantiated.
    pub fn component(&self) -> &Component {
        &self.component
    }

    /// Makes an instance: instantiates the core modules, and runs their start functions.
    ///
    /// Fails if the store has another engine, if a memory, a table or the number of instances
    /// exceeds a limit or the memory budget, or if a core module traps as it is initialised.
    pub fn instantiate(&self, mut store: impl AsContextMut<Data = T>) -> Result<Instance> {
        let store = store.as_context_mut().0;
        if store.raw.engine != *self.component.engine() {
            return Err(Error::usage("the component and the store must have the same engine"));
        }
        let root = instantiate(store, &self.component, self.imports.clone())?;
        Ok(Instance(store.raw.id.handle(root)))
    }
}

impl<T> Clone for Linker<T> {
    fn clone(&self) -> Self {
        Self { engine: self.engine.clone(), definitions: self.definitions.clone(), ..*self }
    }
}

impl<T> Clone for InstancePre<T> {
    fn clone(&self) -> Self {
        Self { component: self.component.clone(), imports: self.imports.clone(), ..*self }
    }
}

impl<T> fmt::Debug for Linker<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Linker").field(&self.definitions.keys()).finish()
    }
}

impl<T> fmt::Debug for LinkerInstance<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("LinkerInstance").field(&self.definitions.keys()).finish()
    }
}

impl<T> fmt::Debug for InstancePre<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("InstancePre").field(&self.component).finish()
    }
}
