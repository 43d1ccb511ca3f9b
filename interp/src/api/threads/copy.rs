//! Gives a new thread its own instance of a module, with the imports of the instance that spawns it.
//!
//! Only a shared memory may be used from two threads, so every other import needs a counterpart in
//! the new store:
//!
//! | The import is | The new thread gets |
//! | --- | --- |
//! | A shared memory | The same memory. So does a module that defines a shared memory itself. |
//! | A host function | The same closure, which is `Send` and `Sync`. |
//! | An export of another instance | That export of a new instance of the same module. |
//! | The host's tag, or its constant number | A copy. |
//! | Anything else that the host has made | Nothing: the spawn fails. |
//!
//! Why not instantiate with the embedder's linker again? Its definitions may belong to the first
//! store, and the function that spawns would have to own the linker that owns that function.

use alloc::collections::{BTreeMap, BTreeSet};
use alloc::format;
use alloc::vec::Vec;

use interp_parser::{ExternIdx, Import, Mode, Module, Printable, ValType};

use crate::api::linker::instantiate_without_start;
use crate::api::{Error, Extern, Global, Instance, Memory, Result, Store, Tag};
use crate::limits::fuel::{price_of_bytes, price_of_values};
use crate::store::{FuncBody, GlobalInst, MemInst, ModuleInst, RawStore};
use crate::values::{FuncAddr, GlobalAddr, InstanceAddr, MemAddr, TableAddr, TagAddr};

/// An item of the spawning thread's store.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Item {
    Func(FuncAddr),
    Table(TableAddr),
    Memory(MemAddr),
    Global(GlobalAddr),
    Tag(TagAddr),
}

impl Item {
    fn of(inst: &ModuleInst, idx: ExternIdx) -> Self {
        match idx {
            ExternIdx::Func(idx) => Self::Func(inst.funcs[idx.index()]),
            ExternIdx::Table(idx) => Self::Table(inst.tables[idx.index()]),
            ExternIdx::Memory(idx) => Self::Memory(inst.memories[idx.index()]),
            ExternIdx::Global(idx) => Self::Global(inst.globals[idx.index()]),
            ExternIdx::Tag(idx) => Self::Tag(inst.tags[idx.index()]),
        }
    }
}

/// Makes a new instance in `to` for `instance` of `from`, and for each instance that it imports
/// from. Returns them in the order of their originals, so that `instance` comes last. Their
/// segments are applied, but their start functions have not run.
pub(super) fn copy_instance<T>(
    from: &Store<T>,
    instance: InstanceAddr,
    to: &mut Store<T>,
) -> Result<Vec<Instance>> {
    let originals = with_dependencies(&from.raw, instance);
    to.raw
        .fuel
        .charge(originals.iter().map(|inst| price_of_instance(&inst.module.0.syntax)).sum())?;
    // With the same types at the same addresses, every type of `from` is valid in `to`.
    to.raw.types = from.raw.types.clone();
    let mut copier = Copier { from, to, counterparts: BTreeMap::new() };
    originals.into_iter().map(|inst| copier.instance(inst)).collect()
}

/// Returns the fuel for making an instance of `module`. The embedder's own instantiation is free,
/// but a guest can spawn again and again, and fuel must bound that work too.
fn price_of_instance(module: &Module) -> u64 {
    let Module { types, funcs, tables, memories, globals, tags, exports, elems, datas, .. } =
        module;
    let lists = [funcs.len(), tables.len(), memories.len(), globals.len(), tags.len()];
    let items = lists.into_iter().chain([types.iter().len(), exports.len(), datas.len()]);
    let items = items.chain(elems.iter().map(|elem| 1 + elem.items.len())).map(|len| len as u64);
    let own_tables = &tables[tables.len() - module.table_inits.len()..];
    let items = items.chain(own_tables.iter().map(|table| table.limits.min));
    let active = datas.iter().filter(|data| matches!(data.mode(module), Mode::Active(..)));
    price_of_values(items.sum())
        + price_of_bytes(active.map(|data| data.bytes().len() as u64).sum())
}

/// Lists `instance` after the instances whose items it imports, directly or through others.
fn with_dependencies(store: &RawStore, instance: InstanceAddr) -> Vec<&ModuleInst> {
    let mut wanted = BTreeSet::new();
    let mut needed = Vec::new();
    // An instance can import only from older ones, so one pass from the newest finds them all.
    for inst in store.instances.items[..=instance.0 as usize].iter().rev() {
        let syntax = &inst.module.0.syntax;
        let imports: BTreeSet<_> =
            syntax.imports.iter().map(|import| Item::of(inst, import.item)).collect();
        let defines = |item| match item {
            Item::Memory(addr) if store.memories[addr].shared().is_some() => false,
            _ => wanted.contains(&item) && !imports.contains(&item),
        };
        if needed.is_empty() || syntax.exports.iter().any(|it| defines(Item::of(inst, it.item))) {
            wanted.extend(imports);
            needed.push(inst);
        }
    }
    needed.reverse();
    needed
}

struct Copier<'a, T> {
    from: &'a Store<T>,
    to: &'a mut Store<T>,
    /// The item in `to` that stands for each item of `from`.
    counterparts: BTreeMap<Item, Extern>,
}

impl<T> Copier<'_, T> {
    fn instance(&mut self, original: &ModuleInst) -> Result<Instance> {
        let syntax = &original.module.0.syntax;
        let mut items = Vec::new();
        for import in &syntax.imports {
            let item = self.counterpart(Item::of(original, import.item))?;
            items.push(item.ok_or_else(|| cannot_share(import))?);
        }
        // The module's own memories are passed like further imports, so that a shared one stays
        // the same memory.
        let imported = items.iter().filter(|item| matches!(item, Extern::Memory(_))).count();
        for (&addr, &ty) in original.memories.iter().zip(&syntax.memories).skip(imported) {
            items.push(match self.counterpart(Item::Memory(addr))? {
                Some(shared) => shared,
                None => Memory::new(&mut *self.to, ty)?.into(),
            });
        }
        let types = original.types.clone();
        let copy = instantiate_without_start(self.to, &original.module, types, &items)?;
        let copy = Instance(self.to.raw.id.handle(copy));
        for (export, (_, item)) in syntax.exports.iter().zip(copy.exports(&*self.to)?) {
            self.counterparts.insert(Item::of(original, export.item), item);
        }
        Ok(copy)
    }

    /// Returns the counterpart of `item`, or `None` if it has none and cannot get one.
    fn counterpart(&mut self, item: Item) -> Result<Option<Extern>> {
        if let Some(&known) = self.counterparts.get(&item) {
            return Ok(Some(known));
        }
        let (from, to) = (&self.from.raw, &mut self.to.raw);
        let counterpart: Extern = match item {
            Item::Func(addr) if let FuncBody::Host(index) = from.funcs[addr].body => {
                self.to.copy_host_func(self.from, index, from.funcs[addr].ty)?.into()
            }
            Item::Memory(addr) if let Some(shared) = from.memories[addr].shared() => {
                Memory(to.id.handle(to.memories.alloc(MemInst::from(shared.clone()))?)).into()
            }
            Item::Global(addr)
                if let GlobalInst { ty, slots } = from.globals[addr]
                    && !ty.mutable
                    && !matches!(ty.content, ValType::Ref(_)) =>
            {
                Global(to.id.handle(to.globals.alloc(GlobalInst { ty, slots })?)).into()
            }
            // No exception passes between threads, so each may have a tag of its own.
            Item::Tag(addr) => {
                let tag = to.alloc_tag(from.tags[addr].ty, None)?;
                Tag(to.id.handle(tag)).into()
            }
            _ => return Ok(None),
        };
        self.counterparts.insert(item, counterpart);
        Ok(Some(counterpart))
    }
}

fn cannot_share(import: &Import) -> Error {
    let (module, name) = (Printable(&import.module), Printable(&import.name));
    Error::usage(format!("the import {module:?} {name:?} cannot be shared with another thread"))
}
