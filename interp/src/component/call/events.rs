//! Tells the store's observer about the work of the canonical ABI. `api/observer/canon.rs` has the
//! events. A value is turned into text only if the observer displays it.

use core::fmt::{self, Display};
use core::ops::Range;

use super::Run;
use crate::api::observer::canon::{CanonEvent, MemoryBlock};
use crate::api::{Error, MachineView, Store};
use crate::component::abi::Value;
use crate::component::abi::context::LoadedBlocks;
use crate::component::abi::value::Allowance;
use crate::component::api::Val;
use crate::component::store::items::Options;
use crate::component::text::separated;
use crate::component::types::Type;
use crate::engine::shared::Next;
use crate::store::RawStore;
use crate::values::Trap;

impl<T> Run<'_, T> {
    pub(super) fn show_call(&mut self, args: &Value, is_host: bool) {
        let Store { observer: Some(observer), data, .. } = self.call.store else { return };
        let (name, ty, _) = self.stack.tasks.last().expect("a task is running").signature();
        let args = &fmt::from_fn(|f| separated(f, "(", fields(args, &ty.params), ")"));
        observer.canon_event(data, CanonEvent::Call { name: name.as_str(), args, is_host });
    }

    pub(super) fn show_return(&mut self, results: &Value) {
        let Store { observer: Some(observer), data, .. } = self.call.store else { return };
        let (name, ty, _) = self.stack.tasks.last().expect("a task is running").signature();
        let result = fields(results, &ty.results).next();
        let result = result.as_ref().map(|result| result as _);
        observer.canon_event(data, CanonEvent::Return { name: name.as_str(), result });
    }

    pub(super) fn show_post_return(&mut self) {
        let Store { observer: Some(observer), data, .. } = self.call.store else { return };
        let (name, ..) = self.stack.tasks.last().expect("a task is running").signature();
        observer.canon_event(data, CanonEvent::PostReturn { name: name.as_str() });
    }

    pub(super) fn show_realloc(&mut self, what: &'static str, args: [u32; 4]) {
        let Store { observer: Some(observer), data, .. } = self.call.store else { return };
        let [old_pointer, old_size, alignment, new_size] = args;
        let event = CanonEvent::Realloc { what, old_pointer, old_size, alignment, new_size };
        observer.canon_event(data, event);
    }

    /// Shows `error` if it is a trap of the canonical ABI. The engine has shown its own traps.
    pub(super) fn show_trap(&mut self, error: &Error) {
        let Store { observer: Some(observer), data, raw, fibers, .. } = self.call.store else {
            return;
        };
        // An error that has a backtrace comes from a nested call, which has shown it.
        if error.trap() == Some(Trap::CanonicalAbi) && error.backtrace().is_none() {
            observer.canon_event(data, CanonEvent::Trap { message: error });
            // A `throw` that nothing catches has not trapped itself, and the observer has seen it end.
            let has_thrown = matches!(self.stack.next, Some(Next::Throw(_)));
            if let Some(snapshot) = fibers.chain_snapshot(raw).filter(|_| !has_thrown) {
                observer.trapped(data, &MachineView(snapshot), Trap::CanonicalAbi);
            }
        }
    }

    /// Returns a list for the blocks that lifting will read, if there is an observer to show them to.
    pub(super) fn list_for_loads(&self) -> Option<LoadedBlocks> {
        self.call.store.observer.is_some().then(LoadedBlocks::new)
    }

    pub(super) fn show_loaded(&mut self, side: &Options, blocks: Option<LoadedBlocks>) {
        let Store { observer: Some(observer), data, raw, .. } = self.call.store else { return };
        for (what, range) in blocks.iter().flatten() {
            observer.canon_event(data, CanonEvent::Loaded(block(raw, side, what, range)));
        }
    }

    pub(super) fn show_stored(&mut self, side: &Options, what: &'static str, range: &Range<usize>) {
        let Store { observer: Some(observer), data, raw, .. } = self.call.store else { return };
        observer.canon_event(data, CanonEvent::Stored(block(raw, side, what, range)));
    }
}

fn block<'a>(
    raw: &'a RawStore,
    side: &Options,
    what: &'static str,
    range: &'a Range<usize>,
) -> MemoryBlock<'a> {
    let address = side.memory.expect("the value lies in a memory");
    let memory = raw.memories[address].unshared_bytes().expect("validation refuses a shared one");
    MemoryBlock { what, range, memory, memory_id: address.0 }
}

/// The most memory that the `Val` for one displayed value may take.
const MAX_SHOWN_BYTES: usize = 1 << 20;

/// Returns each field of a record of the type `ty`, to be displayed in WAVE.
fn fields<'a>(record: &'a Value, ty: &'a Type) -> impl Iterator<Item = impl Display + 'a> {
    let Value::Record(values) = record else { unreachable!("arguments and results are records") };
    values.iter().zip(&ty.fields().types).map(|(value, ty)| {
        fmt::from_fn(move |f| match Val::from_value(value, ty, &mut Allowance(MAX_SHOWN_BYTES)) {
            Ok(val) => val.fmt(f),
            Err(_) => f.write_str("<too large to show>"),
        })
    })
}
