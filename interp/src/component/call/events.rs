//! Tells the store's observer about the work of the canonical ABI. `api/observer/canon.rs` has the
//! events. A value is turned into text only if the observer displays it.

use core::fmt::{self, Display};
use core::ops::Range;

use super::Run;
use crate::api::Store;
use crate::api::observer::canon::CanonEvent;
use crate::component::abi::Value;
use crate::component::abi::value::Allowance;
use crate::component::api::Val;
use crate::component::store::items::Options;
use crate::component::text::separated;
use crate::component::types::Type;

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

    pub(super) fn show_realloc(&mut self, [old_pointer, old_size, alignment, new_size]: [u32; 4]) {
        let Store { observer: Some(observer), data, .. } = self.call.store else { return };
        observer
            .canon_event(data, CanonEvent::Realloc { old_pointer, old_size, alignment, new_size });
    }

    pub(super) fn show_stored(&mut self, side: &Options, what: &'static str, range: &Range<usize>) {
        let Store { observer: Some(observer), data, raw, .. } = self.call.store else { return };
        let memory = side.memory.and_then(|memory| raw.memories[memory].unshared_bytes());
        let memory = memory.expect("the value was stored there");
        observer.canon_event(data, CanonEvent::Stored { what, range, memory });
    }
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
