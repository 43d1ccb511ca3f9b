//! Makes an instance of a module whose imports have been found. Spec: Execution > Modules,
//! `exec-instantiation`.
//!
//! An instance, a [`ModuleInst`], is mostly a map from the module's indices to addresses in the
//! store. Functions, tables, memories, globals and tags (the kinds of exception) are each numbered
//! separately, with the imports first and the module's own definitions after them. Take this
//! module, in a store that holds five functions and one memory already:
//!
//! ```text
//! (import "host" "log" (func $log))    ;; the linker found it at address 2
//! (memory 1)
//! (global $at i32 (i32.const 16))
//! (data (global.get $at) "hi")
//! (func $main (call $log))
//! (start $main)
//! ```
//!
//! 1. [`allocate`] adds the module's definitions to the store, filled with zeros and nulls. The
//!    instance maps its functions to the addresses `[2, 5]`, and its memory to `[1]`.
//! 2. `initialize` evaluates the *constant expressions* that give globals and tables their first
//!    values, so `$at` becomes 16. It then copies the *segments*, which are lists of references for
//!    a table (`elem`) or of bytes for a memory (`data`). Here, "hi" goes to byte 16 of the memory.
//! 3. The start function `$main` is called.
//!
//! Constant expressions consist of ordinary instructions, without locals, branches or calls. So
//! they are run by the [`Executor`] that the engines use for such instructions.

use alloc::boxed::Box;
use alloc::vec;
use alloc::vec::Vec;
use core::mem;

use interp_parser::{ConstExpr, FuncIdx, Mode, TagIdx};

use crate::api::call::Call;
use crate::api::{Extern, Result, Store};
use crate::engine::shared::Executor;
use crate::limits::turn::Turn;
use crate::module::Module;
use crate::store::{FuncBody, FuncInst, GlobalInst, MemInst, ModuleInst, RawStore, TableInst};
use crate::values::{InstanceAddr, Operand, Ref, TypeAddr, Value, ValueStack};

/// Makes an instance from `imports` that the linker has checked. If a segment or the start function
/// traps, the instance stays in the store: an imported table may hold its functions by then.
pub(crate) fn instantiate<T>(
    store: &mut Store<T>,
    module: &Module,
    types: Box<[TypeAddr]>,
    imports: &[Extern],
) -> Result<InstanceAddr> {
    let instance = instantiate_without_start(store, module, types, imports)?;
    if let Some(start) = module.0.syntax.start {
        let start = store.raw.instances[instance].funcs[start.index()];
        Call::begin(store)?.run(start)?;
    }
    Ok(instance)
}

/// Takes the first two steps, which run no function of the guest.
pub(crate) fn instantiate_without_start<T>(
    store: &mut Store<T>,
    module: &Module,
    types: Box<[TypeAddr]>,
    imports: &[Extern],
) -> Result<InstanceAddr> {
    let instance = allocate(&mut store.raw, module, types, imports)?;
    let stack = &mut ValueStack::default();
    // A constant expression may burn fuel but cannot be paused, so no thread's turn may end in one.
    let turn = mem::replace(&mut store.raw.fuel.turn, Turn::ENDLESS);
    let mut executor = Executor { store: &mut store.raw, instance, stack, roots: &store.fibers };
    let outcome = executor.initialize(module);
    store.raw.fuel.turn = turn;
    store.raw.fuel.start_batch(0);
    outcome.map(|()| instance)
}

/// Adds the instance to the store, with everything that the module defines. `types` holds the
/// store's address for each of the module's types. Spec: `alloc-module`.
fn allocate(
    store: &mut RawStore,
    module: &Module,
    types: Box<[TypeAddr]>,
    imports: &[Extern],
) -> Result<InstanceAddr> {
    let syntax = &module.0.syntax;
    let mut inst = ModuleInst {
        module: module.clone(),
        types,
        funcs: Vec::with_capacity(syntax.funcs.len()),
        tables: Vec::new(),
        memories: Vec::new(),
        globals: Vec::new(),
        // The fast engine reaches the instance's own globals by their offsets from this one, so
        // they must be allocated in a row.
        first_own_global: store.globals.items.len(),
        tags: Vec::new(),
        elems: Vec::new(),
        dropped_datas: vec![false; syntax.datas.len()],
    };
    for import in imports {
        match *import {
            Extern::Func(func) => inst.funcs.push(store.id.resolve(func.0)?),
            Extern::Table(table) => inst.tables.push(store.id.resolve(table.0)?),
            Extern::Memory(memory) => inst.memories.push(store.id.resolve(memory.0)?),
            Extern::Global(global) => inst.globals.push(store.id.resolve(global.0)?),
            Extern::Tag(tag) => inst.tags.push(store.id.resolve(tag.0)?),
        }
    }
    // Each of the module's lists starts with its imports, which `inst` has by now. Where a type
    // names one of the module's types by index, `ref_type` or `reindex` puts its address there.
    for mut ty in syntax.tables[inst.tables.len()..].iter().copied() {
        ty.element = inst.ref_type(ty.element);
        let table = TableInst::new(ty, Ref::NULL, &mut store.account)?;
        inst.tables.push(store.tables.alloc(table)?);
    }
    for &ty in &syntax.memories[inst.memories.len()..] {
        let memory = MemInst::new(ty, &mut store.account)?;
        inst.memories.push(store.memories.alloc(memory)?);
    }
    for (tag, ty) in syntax.tags.iter().enumerate().skip(inst.tags.len()) {
        // The origin lets the message for an uncaught exception name the tag.
        let origin = Some((module.clone(), TagIdx(tag as u32)));
        inst.tags.push(store.alloc_tag(inst.types[ty.index()], origin)?);
    }
    for mut ty in syntax.globals[inst.globals.len()..].iter().copied() {
        ty.content = ty.content.reindex(|idx| inst.types[idx.index()].into());
        let global = GlobalInst::new(ty, Value::default_of(ty.content));
        inst.globals.push(store.globals.alloc(global)?);
    }
    // The functions come last, because each one records the address of its instance.
    let instance = store.instances.alloc(inst)?;
    let inst = &mut store.instances[instance];
    for (func, ty) in syntax.funcs.iter().enumerate().skip(inst.funcs.len()) {
        let body = FuncBody::Guest { instance, func: FuncIdx(func as u32) };
        inst.funcs.push(store.funcs.alloc(FuncInst { ty: inst.types[ty.index()], body })?);
    }
    Ok(instance)
}

impl Executor<'_> {
    /// Gives the instance's globals and tables their first values, and applies its segments.
    ///
    /// An *active* segment is copied into its table or memory now, and then dropped. A *passive*
    /// one is kept for instructions such as `table.init` and `memory.init`. A *declarative* element
    /// segment serves only validation, and is dropped too.
    fn initialize(&mut self, module: &Module) -> Result<()> {
        let syntax = &module.0.syntax;
        // Imported globals and tables come first, and have no initialiser.
        let imported_globals = syntax.globals.len() - syntax.global_inits.len();
        for (index, init) in (imported_globals..).zip(&syntax.global_inits) {
            self.evaluate(init)?;
            let global = self.inst().globals[index];
            self.store.globals[global].set(self.stack.pop_value());
        }
        let imported_tables = syntax.tables.len() - syntax.table_inits.len();
        for (index, init) in (imported_tables..).zip(&syntax.table_inits) {
            self.evaluate(init)?;
            let table = self.inst().tables[index];
            self.store.tables[table].initialize(0, self.stack.pop());
        }
        for elem in &syntax.elems {
            // An item may allocate, and so collect garbage. The earlier items stay on the stack
            // meanwhile, where the collector sees them.
            elem.items.iter().try_for_each(|item| self.evaluate(item))?;
            let items = self.stack.0.drain(..).map(Ref::from_value).collect();
            self.store.instances[self.instance].elems.push(items);
        }
        for (index, elem) in syntax.elems.iter().enumerate() {
            if let Mode::Active(table, offset) = &elem.mode {
                self.evaluate(offset)?;
                let inst = &self.store.instances[self.instance];
                let table = &mut self.store.tables[inst.tables[table.index()]];
                let range = table.range(self.stack.pop_size(), elem.items.len() as u64);
                let range = range.map_err(|trap| module.trap_in_segment(trap, "element", index))?;
                table.elements[range].copy_from_slice(&inst.elems[index]);
            }
            if !matches!(elem.mode, Mode::Passive) {
                self.store.instances[self.instance].elems[index] = [].into();
            }
        }
        for (index, data) in syntax.datas.iter().enumerate() {
            if let Mode::Active(memory, offset) = &data.mode(syntax) {
                self.evaluate(offset)?;
                let inst = &mut self.store.instances[self.instance];
                let bytes = &module.0.bytes[data.bytes()];
                let memory = &mut self.store.memories[inst.memories[memory.index()]];
                let range = memory.range(self.stack.pop_size(), bytes.len() as u64);
                let range = range.map_err(|trap| module.trap_in_segment(trap, "data", index))?;
                memory.write(range, bytes);
                inst.dropped_datas[index] = true;
            }
        }
        Ok(())
    }

    /// Evaluates a constant expression, and leaves its value on the stack.
    fn evaluate(&mut self, expr: &ConstExpr) -> Result<()> {
        Ok(expr.operators().try_for_each(|op| self.execute(&op))?)
    }
}
