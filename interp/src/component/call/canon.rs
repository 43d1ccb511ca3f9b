//! The core functions that `canon` makes: lowered imports, and the three built-ins for resources.
//! CanonicalABI: Canonical Definitions.
//!
//! To an engine they are host functions, so it returns with their arguments on the fiber's stack. A
//! built-in is done at once. An import becomes a [`Task`], and the fiber waits until that ends.

use alloc::sync::Arc;

use super::Run;
use super::task::{Caller, Task};
use crate::api::{Result, Store};
use crate::component::abi::context::Context;
use crate::component::abi::handles::ResourceHandle;
use crate::component::abi::lift::lift_flat_values;
use crate::component::abi::{MAX_FLAT_PARAMS, MAX_FLAT_RESULTS};
use crate::component::store::Components;
use crate::component::store::items::{Canon, Lowered};
use crate::engine::shared::Next;
use crate::store::FuncBody;
use crate::values::{self, FuncAddr};

impl<T: 'static> Run<'_, T> {
    /// Carries out a call of `func`, whose arguments are on the innermost fiber's stack.
    pub(super) fn call_canon(&mut self, func: FuncAddr) -> Result<()> {
        let Store { raw, fibers, components, .. } = self.call.store;
        // A pointer for the result may follow the most parameters that can be flat.
        let mut buffer = [0; MAX_FLAT_PARAMS + 1];
        let flat = &mut buffer[..raw.func_type(func).params().len()];
        for bits in flat.iter_mut().rev() {
            *bits = fibers.values().pop_value().to_slots()[0];
        }
        let components = Components::of(components);
        let FuncBody::Host(index) = raw.funcs[func].body else {
            unreachable!("a guest has a body")
        };
        let canon = components.canon_funcs[index as usize].as_ref();
        let result = match *canon.expect("`canon` has made every host function in a component") {
            Canon::Lower(ref import) => {
                let import = import.clone();
                return self.canon_lower(func, import, flat);
            }
            Canon::ResourceNew(instance, ty) => {
                components.check_may_leave(instance)?;
                let rep = flat[0] as u32;
                let handle = ResourceHandle { ty, rep, borrow_scope: None, num_lends: 0 };
                components.instances[instance].handles.add(handle, &mut raw.account)?
            }
            Canon::ResourceRep(instance, ty) => {
                components.instances[instance].handles.get(flat[0] as u32, ty)?.rep
            }
            Canon::ResourceDrop(instance, ty, ref destructor) => {
                let destructor = destructor.clone();
                components.check_may_leave(instance)?;
                let handle = components.instances[instance].handles.remove(flat[0] as u32, ty)?;
                match destructor.filter(|_| handle.borrow_scope.is_none()) {
                    Some(destructor) => {
                        return self.canon_lower(func, destructor, &[handle.rep.into()]);
                    }
                    None => 0,
                }
            }
        };
        self.return_from_canon(func, result.into());
        Ok(())
    }

    /// Lifts the arguments of a call of `import`, and starts its task.
    fn canon_lower(
        &mut self,
        core_func: FuncAddr,
        import: Arc<Lowered>,
        flat: &[u64],
    ) -> Result<()> {
        let loaded = self.list_for_loads();
        let Store { raw, components, .. } = self.call.store;
        let components = Components::of(components);
        components.check_may_leave(import.options.instance)?;
        let mut scope = components.new_borrow_scope();
        let mut cx = Context { loaded, ..components.context(raw, &import.options, &mut scope) };
        let args = lift_flat_values(&mut cx, MAX_FLAT_PARAMS, flat, &import.ty.params)?;
        let loaded = cx.loaded;
        self.show_loaded(&import.options, loaded);
        let is_result_flat = import.ty.results.layout().flat_count <= MAX_FLAT_RESULTS;
        let out_pointer = flat.last().filter(|_| !is_result_flat).map(|&ptr| ptr as u32);
        let callee = import.callee.clone();
        let caller = Caller::Guest { core_func, import, out_pointer };
        self.stack.tasks.push(Task::new(caller, callee, args, scope));
        (self.stack.next, self.stack.returned) = (None, None);
        Ok(())
    }

    /// Lets the core code that has called `func` go on. It gets `result` if `func` has one.
    pub(super) fn return_from_canon(&mut self, func: FuncAddr, result: u64) {
        let Store { raw, fibers, .. } = self.call.store;
        let ty = raw.func_type(func).results().first();
        fibers.values().0.extend(ty.map(|&ty| values::Value::from_slots(ty, &[result])));
        self.stack.next = Some(Next::Continue);
    }
}
