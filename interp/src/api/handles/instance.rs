//! An instance's exports.

use alloc::format;
use alloc::vec::Vec;

use interp_parser::{ExternIdx, Printable};

use crate::api::context::raw;
use crate::api::{
    AsContext, Error, Extern, Func, Global, Memory, Result, Table, Tag, TypedFunc, WasmTyList,
};
use crate::store::{Handle, ModuleInst, StoreId};
use crate::values::InstanceAddr;

/// An instantiated module. [`Linker::instantiate`](crate::Linker::instantiate) makes one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Instance(pub(crate) Handle<InstanceAddr>);

impl Instance {
    /// Every export, in order.
    pub fn exports<'a, C: AsContext<Data: 'a>>(
        self,
        store: &'a C,
    ) -> Result<impl Iterator<Item = (&'a str, Extern)>> {
        let store = raw(store);
        let inst = &store.instances[store.id.resolve(self.0)?];
        Ok(inst
            .module
            .0
            .syntax
            .exports
            .iter()
            .map(|export| (&*export.name, export_handle(store.id, inst, export.item))))
    }

    /// The export of this name. An instance of another store has none.
    pub fn get_export(self, store: impl AsContext, name: &str) -> Option<Extern> {
        let store = raw(&store);
        let inst = &store.instances[store.id.resolve(self.0).ok()?];
        inst.module.0.syntax.export(name).map(|idx| export_handle(store.id, inst, idx))
    }

    /// The exported function of this name.
    pub fn get_func(self, store: impl AsContext, name: &str) -> Option<Func> {
        self.get_export(store, name)?.into_func()
    }

    /// The exported function of this name, if it has these types.
    pub fn get_typed_func<Params: WasmTyList, Results: WasmTyList>(
        self,
        store: impl AsContext,
        name: &str,
    ) -> Result<TypedFunc<Params, Results>> {
        let missing =
            || Error::usage(format!("the module exports no function {:?}", Printable(name)));
        self.get_func(&store, name).ok_or_else(missing)?.typed(store)
    }

    /// The exported table of this name.
    pub fn get_table(self, store: impl AsContext, name: &str) -> Option<Table> {
        self.get_export(store, name)?.into_table()
    }

    /// The exported memory of this name.
    pub fn get_memory(self, store: impl AsContext, name: &str) -> Option<Memory> {
        self.get_export(store, name)?.into_memory()
    }

    /// The exported global of this name.
    pub fn get_global(self, store: impl AsContext, name: &str) -> Option<Global> {
        self.get_export(store, name)?.into_global()
    }

    /// The exported tag of this name.
    pub fn get_tag(self, store: impl AsContext, name: &str) -> Option<Tag> {
        self.get_export(store, name)?.into_tag()
    }

    /// The indices that a function has in this instance's module, in ascending order. There are none
    /// if the instance neither defines nor imports it, and several if it is imported more than once.
    ///
    /// It serves the runner of spec scripts, and is not part of the supported API.
    #[doc(hidden)]
    pub fn func_indices(self, store: impl AsContext, func: Func) -> Result<Vec<u32>> {
        let store = &store.as_context().0.raw;
        let (inst, func) = (&store.instances[store.id.resolve(self.0)?], store.id.resolve(func.0)?);
        let indices = (0..).zip(&inst.funcs).filter(|&(_, &addr)| addr == func);
        Ok(indices.map(|(index, _)| index).collect())
    }
}

fn export_handle(store: StoreId, inst: &ModuleInst, idx: ExternIdx) -> Extern {
    match idx {
        ExternIdx::Func(idx) => Func(store.handle(inst.funcs[idx.index()])).into(),
        ExternIdx::Table(idx) => Table(store.handle(inst.tables[idx.index()])).into(),
        ExternIdx::Memory(idx) => Memory(store.handle(inst.memories[idx.index()])).into(),
        ExternIdx::Global(idx) => Global(store.handle(inst.globals[idx.index()])).into(),
        ExternIdx::Tag(idx) => Tag(store.handle(inst.tags[idx.index()])).into(),
    }
}
