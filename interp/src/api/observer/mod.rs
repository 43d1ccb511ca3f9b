//! Lets the embedder watch the reference engine, one instruction at a time. Tracers and debuggers
//! are built on this. The reference engine is the slower of our two, and runs each WebAssembly
//! instruction as it is written.
//!
//! - This file has the [`Observer`] trait, and the adapter that `api/call` hands to the engine. The
//!   engine knows nothing of the embedder's data, so it calls a plain [`StepHook`] with a
//!   [`Snapshot`] of its state. [`ObserverHook`] turns that into a call of the observer.
//! - `views` has the read-only views through which an observer sees the snapshot.
//! - `instance` has one more view, of an instance's globals and memories.
//! - `threads` tells an observer when a thread that takes turns begins, pauses or ends.
//! - `canon` tells an observer how values pass between components.

#[cfg(feature = "components")]
pub(crate) mod canon;
mod instance;
#[cfg(feature = "std")]
pub(super) mod threads;
mod views;

pub use self::instance::InstanceView;
pub use self::views::{FrameView, MachineView, ValueView};
use crate::api::{Error, Result};
use crate::engine::reference::{Snapshot, StepHook};
use crate::values::Trap;

/// Sees each instruction that the reference engine runs in a store whose data is a `T`.
///
/// [`Store::set_observer`](crate::Store::set_observer) installs one. Each method does nothing by
/// default.
///
/// ```
/// use interp::{Config, Engine, EngineKind, Linker, MachineView, Module, Observer, Store};
///
/// struct Tracer;
///
/// impl Observer<Vec<String>> for Tracer {
///     fn after(&mut self, log: &mut Vec<String>, machine: &MachineView<'_>) {
///         let frame = machine.frame();
///         let operands: Vec<_> = frame.operands().map(|value| value.to_string()).collect();
///         log.push(format!("{} [{}]", frame.instruction(), operands.join(" ")));
///     }
/// }
///
/// let engine = Engine::new(Config::new().engine(EngineKind::Reference));
/// let module = Module::new(&engine, r#"(module
///     (func (export "run") (result i32) (i32.add (i32.const 1) (i32.const 2))))"#)?;
/// let mut store = Store::new(&engine, Vec::new());
/// store.set_observer(Tracer)?;
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
/// instance.get_typed_func::<(), i32>(&store, "run")?.call(&mut store, ())?;
/// assert_eq!(*store.data(), ["i32.const 1 [1]", "i32.const 2 [1 2]", "i32.add [3]", "end [3]"]);
/// # Ok::<(), interp::Error>(())
/// ```
pub trait Observer<T>: Send + Sync {
    /// Called before an instruction. An error stops the guest, as the error of a host function
    /// does. If the call pauses here, this is called again when the call is resumed.
    fn before(&mut self, _data: &mut T, _machine: &MachineView<'_>) -> Result<()> {
        Ok(())
    }

    /// Called after an instruction that did not trap. For a call, that is when the callee returns.
    fn after(&mut self, _data: &mut T, _machine: &MachineView<'_>) {}

    /// Called in place of `after` when an instruction traps. It may have popped some operands.
    /// A [deadlock](Trap::Deadlock) counts as a trap of the instruction that the main thread waits in.
    /// A trap of the canonical ABI counts as one of the call that has led to it.
    fn trapped(&mut self, _data: &mut T, _machine: &MachineView<'_>, _trap: Trap) {}

    /// Called when something happens to a `thread` that takes turns. Like all of `interp::threads`,
    /// this is not part of the supported API.
    #[cfg(feature = "std")]
    #[doc(hidden)]
    fn thread_event(&mut self, _thread: u32, _event: threads::ThreadEvent<'_>) {}

    /// Called for each step of a call between two components, or between a component and the host.
    #[cfg(feature = "components")]
    fn canon_event(&mut self, _data: &mut T, _event: canon::CanonEvent<'_>) {}
}

/// An [`Observer`] together with the embedder's data, for the time that the engine runs.
pub(super) struct ObserverHook<'a, T> {
    pub(super) observer: &'a mut dyn Observer<T>,
    pub(super) data: &'a mut T,
    /// The error with which the observer stopped the guest, if it did.
    pub(super) error: Option<Error>,
}

impl<T> StepHook for ObserverHook<'_, T> {
    fn before(&mut self, snapshot: Snapshot<'_>) -> bool {
        self.error = self.observer.before(self.data, &MachineView(snapshot)).err();
        self.error.is_none()
    }

    fn after(&mut self, snapshot: Snapshot<'_>, trap: Option<Trap>) {
        match trap {
            None => self.observer.after(self.data, &MachineView(snapshot)),
            Some(trap) => self.observer.trapped(self.data, &MachineView(snapshot), trap),
        }
    }
}
