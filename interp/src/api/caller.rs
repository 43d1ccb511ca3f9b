//! The [`Caller`], through which a host function reaches the store while a guest waits for it.
//!
//! A *host function* is a Rust closure that WebAssembly code, the *guest*, imports. `call/host.rs`
//! makes a `Caller` whenever it calls one. The engine has returned by then and holds no borrow of
//! the store, so the function may change memories, or even call back into the guest.

use crate::api::{Extern, Instance, Store};
use crate::limits::InterruptHandle;
use crate::values::InstanceAddr;

/// A host function's access to the store, and to the instance that called the function.
///
/// A host function receives one if its first parameter has this type. A `Caller` can be passed to
/// every method that takes [`AsContext`](crate::AsContext) or
/// [`AsContextMut`](crate::AsContextMut).
///
/// ```
/// use interp::{Caller, Engine, Error, Extern, Linker, Module, Store};
///
/// fn log(mut caller: Caller<'_, Vec<u8>>, address: u32) -> Result<(), Error> {
///     let memory = caller.get_export("memory").and_then(Extern::into_memory);
///     let memory = memory.ok_or_else(|| Error::msg("no memory"))?;
///     let byte = memory.data(&caller)?.get(address as usize).copied();
///     caller.data_mut().push(byte.ok_or_else(|| Error::msg("bad address"))?);
///     Ok(())
/// }
///
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module
///     (import "host" "log" (func $log (param i32)))
///     (memory (export "memory") 1) (data (i32.const 0) "hi")
///     (func (export "run") (call $log (i32.const 1))))"#)?;
/// let mut linker = Linker::new(&engine);
/// linker.func_wrap("host", "log", log)?;
/// let mut store = Store::new(&engine, Vec::new());
/// let instance = linker.instantiate(&mut store, &module)?;
/// instance.get_typed_func::<(), ()>(&store, "run")?.call(&mut store, ())?;
/// assert_eq!(store.data(), b"i");
/// # Ok::<(), interp::Error>(())
/// ```
pub struct Caller<'a, T> {
    pub(crate) store: &'a mut Store<T>,
    /// The calling instance. It is `None` if the embedder called the host function directly.
    pub(crate) instance: Option<InstanceAddr>,
}

impl<T> Caller<'_, T> {
    /// The embedder's data.
    pub fn data(&self) -> &T {
        &self.store.data
    }

    /// The embedder's data, for changing it.
    pub fn data_mut(&mut self) -> &mut T {
        &mut self.store.data
    }

    /// Returns the store's interrupt handle, if the engine is
    /// [interruptible](crate::Config::interruptible). A host function that blocks can use it to
    /// notice an interrupt and stop waiting.
    pub fn interrupt_handle(&self) -> Option<&InterruptHandle> {
        self.store.raw.fuel.interrupt.as_ref()
    }

    /// The bytes that the store's garbage-collected objects take, as [`Store::heap_size`] counts
    /// them.
    pub fn heap_size(&self) -> usize {
        self.store.heap_size()
    }

    /// Collects garbage now, as [`Store::gc`] does.
    pub fn gc(&mut self) {
        self.store.gc();
    }

    /// Looks up an export of the calling instance. Returns `None` if it has no export of this name,
    /// or if the embedder called this host function directly.
    pub fn get_export(&self, name: &str) -> Option<Extern> {
        let instance = Instance(self.store.raw.id.handle(self.instance?));
        instance.get_export(self, name)
    }
}
