//! [`Instance`], the handle to an instantiated module, through which the embedder finds its
//! exports.
//!
//! A module lists each export as a name and an index, such as "function 3". The store's record of
//! the instance, a [`ModuleInst`], maps that index to an address in the store. A lookup follows
//! both steps, and wraps the address in a [`Handle`], which also remembers the store.

use alloc::format;
use alloc::vec::Vec;

use interp_parser::{ExternIdx, Printable};

use crate::api::context::raw;
use crate::api::{
    AsContext, Error, Extern, Func, Global, Memory, Result, Table, Tag, TypedFunc, WasmTyList,
};
use crate::store::{Handle, ModuleInst, StoreId};
use crate::values::InstanceAddr;

/// A handle to an instantiated module: its code, with its own memories, tables and globals.
///
/// [`Linker::instantiate`](crate::Linker::instantiate) makes one. The `get_` methods that return an
/// `Option` give `None` if there is no export of that name and kind, or if the instance belongs to
/// another store.
///
/// ```
/// use interp::{Engine, Linker, Module, Store, Val};
///
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module
///     (global $count (export "count") (mut i32) (i32.const 0))
///     (func (export "bump") (global.set $count (i32.add (global.get $count) (i32.const 1)))))"#)?;
/// let (mut store, linker) = (Store::new(&engine, ()), Linker::new(&engine));
/// let first = linker.instantiate(&mut store, &module)?;
/// let second = linker.instantiate(&mut store, &module)?;
///
/// // Each instance has a global of its own.
/// first.get_typed_func::<(), ()>(&store, "bump")?.call(&mut store, ())?;
/// assert_eq!(first.get_global(&store, "count").unwrap().get(&mut store)?, Val::I32(1));
/// assert_eq!(second.get_global(&store, "count").unwrap().get(&mut store)?, Val::I32(0));
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instance(pub(crate) Handle<InstanceAddr>);

impl Instance {
    /// Returns every export with its name, in the order in which the module declares them. Fails if
    /// the instance belongs to another store.
    pub fn exports<'a, C: AsContext<Data: 'a>>(
        self,
        store: &'a C,
    ) -> Result<impl Iterator<Item = (&'a str, Extern)>> {
        let store = raw(store);
        let inst = &store.instances[store.id.resolve(self.0)?];
        let exports = inst.module.0.syntax.exports.iter();
        Ok(exports.map(|export| (&*export.name, export_handle(store.id, inst, export.item))))
    }

    /// Looks up an export of any kind.
    pub fn get_export(self, store: impl AsContext, name: &str) -> Option<Extern> {
        let store = raw(&store);
        let inst = &store.instances[store.id.resolve(self.0).ok()?];
        inst.module.0.syntax.export(name).map(|idx| export_handle(store.id, inst, idx))
    }

    /// Looks up an exported function.
    pub fn get_func(self, store: impl AsContext, name: &str) -> Option<Func> {
        self.get_export(store, name)?.into_func()
    }

    /// Looks up an exported function, and checks its type as [`Func::typed`] does. Fails if there
    /// is no such function in this store, or if its type differs.
    pub fn get_typed_func<Params: WasmTyList, Results: WasmTyList>(
        self,
        store: impl AsContext,
        name: &str,
    ) -> Result<TypedFunc<Params, Results>> {
        let missing =
            || Error::usage(format!("the module exports no function {:?}", Printable(name)));
        self.get_func(&store, name).ok_or_else(missing)?.typed(store)
    }

    /// Looks up an exported table.
    pub fn get_table(self, store: impl AsContext, name: &str) -> Option<Table> {
        self.get_export(store, name)?.into_table()
    }

    /// Looks up an exported memory.
    pub fn get_memory(self, store: impl AsContext, name: &str) -> Option<Memory> {
        self.get_export(store, name)?.into_memory()
    }

    /// Looks up an exported global.
    pub fn get_global(self, store: impl AsContext, name: &str) -> Option<Global> {
        self.get_export(store, name)?.into_global()
    }

    /// Looks up an exported tag, which identifies a kind of exception.
    pub fn get_tag(self, store: impl AsContext, name: &str) -> Option<Tag> {
        self.get_export(store, name)?.into_tag()
    }

    /// Returns the indices that a function has in this instance's module, in ascending order. There
    /// are none if the instance neither defines nor imports the function, and several if it imports
    /// it more than once.
    ///
    /// This serves the runner of spec scripts, and is not part of the supported API.
    #[doc(hidden)]
    pub fn func_indices(self, store: impl AsContext, func: Func) -> Result<Vec<u32>> {
        let store = &store.as_context().0.raw;
        let inst = &store.instances[store.id.resolve(self.0)?];
        let func = store.id.resolve(func.0)?;
        let indices = (0..).zip(&inst.funcs).filter(|&(_, &addr)| addr == func);
        Ok(indices.map(|(index, _)| index).collect())
    }
}

/// Makes a handle to the item that has the index `idx` in the instance's module.
fn export_handle(store: StoreId, inst: &ModuleInst, idx: ExternIdx) -> Extern {
    match idx {
        ExternIdx::Func(idx) => Func(store.handle(inst.funcs[idx.index()])).into(),
        ExternIdx::Table(idx) => Table(store.handle(inst.tables[idx.index()])).into(),
        ExternIdx::Memory(idx) => Memory(store.handle(inst.memories[idx.index()])).into(),
        ExternIdx::Global(idx) => Global(store.handle(inst.globals[idx.index()])).into(),
        ExternIdx::Tag(idx) => Tag(store.handle(inst.tags[idx.index()])).into(),
    }
}
