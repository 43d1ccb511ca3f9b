//! Spec: Execution > Modules, `exec-instantiation`.

use alloc::boxed::Box;
use alloc::vec::Vec;

use interp_parser::{ConstExpr, FuncIdx, Mode};

use crate::api::{Extern, Store};
use crate::error::Result;
use crate::execute::execute;
use crate::module::Module;
use crate::store::*;
use crate::thread::Call;
use crate::value::{Operand, Ref, Stack, Value};

/// The linker has checked `imports` against the module's. If a segment or the start function
/// traps, the instance stays in the store: an imported table may hold its functions by then.
pub(crate) fn instantiate<T>(
    store: &mut Store<T>,
    module: &Module,
    imports: &[Extern],
) -> Result<InstanceAddr> {
    let instance = allocate(&mut store.raw, module, imports)?;
    Initializer { store: &mut store.raw, instance, stack: Stack::default() }.run(module)?;
    if let Some(start) = module.0.syntax.start {
        let start = store.raw.instances[instance].funcs[start.index()];
        Call::begin(store)?.run(start)?;
    }
    Ok(instance)
}

/// Spec: `alloc-module`.
fn allocate(store: &mut RawStore, module: &Module, imports: &[Extern]) -> Result<InstanceAddr> {
    let syntax = &module.0.syntax;
    let mut inst = ModuleInst {
        module: module.clone(),
        types: syntax.types.iter().map(|ty| store.intern(ty)).collect::<Result<_>>()?,
        funcs: Vec::new(),
        tables: Vec::new(),
        memories: Vec::new(),
        globals: Vec::new(),
        elems: Vec::new(),
        datas: syntax.datas.iter().map(|data| data.bytes.clone()).collect(),
    };
    for import in imports {
        match *import {
            Extern::Func(func) => inst.funcs.push(store.id.resolve(func.0)?),
            Extern::Table(table) => inst.tables.push(store.id.resolve(table.0)?),
            Extern::Memory(memory) => inst.memories.push(store.id.resolve(memory.0)?),
            Extern::Global(global) => inst.globals.push(store.id.resolve(global.0)?),
        }
    }
    for &ty in &syntax.tables[inst.tables.len()..] {
        inst.tables.push(store.tables.alloc(TableInst::new(ty, Ref::NULL)?)?);
    }
    for &ty in &syntax.memories[inst.memories.len()..] {
        inst.memories.push(store.memories.alloc(MemInst::new(ty)?)?);
    }
    for &ty in &syntax.globals[inst.globals.len()..] {
        inst.globals.push(store.globals.alloc(GlobalInst::new(ty, Value::default_of(ty.content)))?);
    }
    let instance = store.instances.alloc(inst)?;
    let inst = &mut store.instances[instance];
    for (func, ty) in syntax.funcs.iter().enumerate().skip(inst.funcs.len()) {
        let body = FuncBody::Guest { instance, func: FuncIdx(func as u32) };
        inst.funcs.push(store.funcs.alloc(FuncInst { ty: inst.types[ty.index()], body })?);
    }
    Ok(instance)
}

struct Initializer<'a> {
    store: &'a mut RawStore,
    instance: InstanceAddr,
    stack: Stack,
}

impl Initializer<'_> {
    fn run(&mut self, module: &Module) -> Result<()> {
        let (syntax, instance) = (&module.0.syntax, self.instance);
        let imported = syntax.globals.len() - syntax.global_inits.len();
        for (index, init) in (imported..).zip(&syntax.global_inits) {
            let value = self.evaluate(init)?;
            self.store.globals[self.store.instances[instance].globals[index]].set(value);
        }
        for elem in &syntax.elems {
            let items = elem.items.iter().map(|item| self.evaluate(item).map(Ref::from_value));
            let items: Box<[Ref]> = items.collect::<Result<_>>()?;
            self.store.instances[instance].elems.push(items);
        }
        for (index, elem) in syntax.elems.iter().enumerate() {
            if let Mode::Active(table, offset) = &elem.mode {
                let offset = u32::from_value(self.evaluate(offset)?);
                let inst = &self.store.instances[instance];
                let table = &mut self.store.tables[inst.tables[table.index()]];
                let span = table.span(offset.into(), elem.items.len() as u64)?;
                table.elements[span].copy_from_slice(&inst.elems[index]);
            }
            if !matches!(elem.mode, Mode::Passive) {
                self.store.instances[instance].elems[index] = [].into();
            }
        }
        for (index, data) in syntax.datas.iter().enumerate() {
            if let Mode::Active(memory, offset) = &data.mode {
                let offset = u32::from_value(self.evaluate(offset)?);
                let (inst, bytes) =
                    (&mut self.store.instances[instance], &module.0.bytes[data.bytes.clone()]);
                let memory = &mut self.store.memories[inst.memories[memory.index()]];
                memory.slice_mut(offset.into(), bytes.len())?.copy_from_slice(bytes);
                inst.datas[index] = 0..0;
            }
        }
        Ok(())
    }

    fn evaluate(&mut self, expr: &ConstExpr) -> Result<Value> {
        for op in expr.operators() {
            execute(self.store, self.instance, &mut self.stack, op)?;
        }
        Ok(self.stack.pop_value())
    }
}
