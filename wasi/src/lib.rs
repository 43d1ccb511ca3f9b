//! WASI preview1 for the `interp` runtime, on Linux.
//!
//! ```
//! use interp::{Engine, Linker, Module, Store};
//! use interp_wasi::{Exit, WasiCtx};
//!
//! let engine = Engine::default();
//! let module = Module::new(&engine, r#"(module
//!     (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
//!     (func (export "_start") (call $exit (i32.const 7))))"#)?;
//! let mut linker = Linker::new(&engine);
//! interp_wasi::add_to_linker(&mut linker, |ctx| ctx)?;
//! let mut store = Store::new(&engine, WasiCtx::new());
//! let instance = linker.instantiate(&mut store, &module)?;
//! let outcome = instance.get_typed_func::<(), ()>(&store, "_start")?.call(&mut store, ());
//! assert_eq!(outcome.unwrap_err().downcast_ref::<Exit>().map(Exit::status), Some(7));
//! # Ok::<(), interp::Error>(())
//! ```
//!
//! Read `preview1` for the table of calls, `descriptors` for rights, and `resolve` for confinement.

mod context;
mod descriptors;
mod errno;
mod guest_memory;
mod preview1;
mod resolve;
mod rights;
mod sys;

pub use context::WasiCtx;
pub use preview1::{Exit, add_to_linker};
