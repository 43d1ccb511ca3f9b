//! The items that components import and export, as they exist at run time.
//!
//! `canon lift` and `canon lower` make functions out of functions, in opposite directions. A call
//! from one component to another goes through both:
//!
//! ```text
//! core code  ->  Canon::Lower  ->  Callee::Lifted  ->  core function
//!                                  Callee::Host    ->  the embedder's closure
//! ```

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use core::any::Any;

use interp_parser::component::names::Name;
use interp_parser::component::syntax::StringEncoding;

use crate::api::{Result, StoreContextMut};
use crate::component::abi::Value;
use crate::component::types::{ComponentAddr, ComponentFunc, ResourceType};
use crate::module::Module;
use crate::values::{FuncAddr, MemAddr};

/// An item that a component can import or export.
#[derive(Clone)]
pub(in crate::component) enum Item {
    Func(Callee),
    Instance(Arc<Exports>),
    Resource(ResourceInst),
    Module(Module),
    /// A nested component. It can use the modules and components that come before it in the
    /// component around it, so it remembers the scope of the instantiation that defined it.
    Component {
        steps: usize,
        scope: usize,
    },
}

/// The exports of an instance.
#[derive(Default)]
pub(in crate::component) struct Exports {
    pub(in crate::component) items: BTreeMap<Name, Item>,
    /// How many levels of instances lie within this one.
    pub(in crate::component) depth: usize,
}

/// A component's function.
#[derive(Clone)]
pub(in crate::component) enum Callee {
    Lifted(Arc<Lifted>),
    Host(HostFunc),
}

/// The result of `canon lift`.
pub(in crate::component) struct Lifted {
    pub(in crate::component) core_func: FuncAddr,
    pub(in crate::component) options: Options,
    pub(in crate::component) ty: ComponentFunc,
}

/// The result of `canon lower`.
pub(in crate::component) struct Lowered {
    pub(in crate::component) callee: Callee,
    /// The name under which the component knows the callee.
    pub(in crate::component) name: Name,
    pub(in crate::component) options: Options,
    pub(in crate::component) ty: ComponentFunc,
}

/// One side of a call: an instance, and its choices within the canonical ABI.
#[derive(Clone, Copy)]
pub(in crate::component) struct Options {
    pub(in crate::component) instance: ComponentAddr,
    pub(in crate::component) string_encoding: StringEncoding,
    pub(in crate::component) memory: Option<MemAddr>,
    pub(in crate::component) realloc: Option<FuncAddr>,
    pub(in crate::component) post_return: Option<FuncAddr>,
}

/// A core function that `canon` has made.
#[derive(Clone)]
pub(in crate::component) enum Canon {
    Lower(Arc<Lowered>),
    ResourceNew(ComponentAddr, ResourceType),
    ResourceRep(ComponentAddr, ResourceType),
    /// A destructor belongs to the instance that has defined the type, so it is called as an import.
    ResourceDrop(ComponentAddr, ResourceType, Option<Arc<Lowered>>),
}

/// A resource type, with the function that is given the representation of an object to destroy.
#[derive(Clone)]
pub(in crate::component) struct ResourceInst {
    pub(in crate::component) ty: ResourceType,
    pub(in crate::component) destructor: Option<Callee>,
}

/// A function of the embedder, from a record of the arguments to a tuple of the results.
///
/// Its closure's type depends on the store's data `T`. That type is hidden here, so that the rest of
/// the state, and most of the code, need not be generic.
#[derive(Clone)]
pub(in crate::component) struct HostFunc(Arc<dyn Any + Send + Sync>);

type HostCode<T> = Box<dyn Fn(StoreContextMut<'_, T>, Value) -> Result<Value> + Send + Sync>;

impl HostFunc {
    pub(in crate::component) fn new<T: 'static>(
        code: impl Fn(StoreContextMut<'_, T>, Value) -> Result<Value> + Send + Sync + 'static,
    ) -> Self {
        Self(Arc::new(Box::new(code) as HostCode<T>))
    }

    pub(in crate::component) fn call<T: 'static>(
        &self,
        store: StoreContextMut<'_, T>,
        args: Value,
    ) -> Result<Value> {
        let code: &HostCode<T> = self.0.downcast_ref().expect("a `Linker<T>` serves a `Store<T>`");
        code(store, args)
    }
}
