//! A WebAssembly interpreter to embed and to learn from.
//!
//! ```
//! use interp::{Engine, Linker, Module, Store};
//!
//! let engine = Engine::default();
//! let module = Module::new(&engine, r#"(module
//!     (import "host" "double" (func $double (param i32) (result i32)))
//!     (func (export "answer") (result i32) (call $double (i32.const 21))))"#)?;
//! let mut linker = Linker::new(&engine);
//! linker.func_wrap("host", "double", |x: i32| 2 * x)?;
//! let mut store = Store::new(&engine, ());
//! let instance = linker.instantiate(&mut store, &module)?;
//! let answer = instance.get_typed_func::<(), i32>(&store, "answer")?;
//! assert_eq!(answer.call(&mut store, ())?, 42);
//! # Ok::<(), interp::Error>(())
//! ```
//!
//! Read `value` and `store` for the state, `numerics` and `execute` for what instructions do to it,
//! `reference` for control flow, `fast` for the same at speed, and
//! `thread` for how guests and the host call each other.
#![no_std]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod api;
mod diagnostics;
mod engine;
mod limits;
mod module;
mod numerics;
mod store;
mod values;

pub use api::*;
#[cfg(feature = "symbols")]
pub use diagnostics::demangle;
pub use diagnostics::{Backtrace, FrameInfo, ProfiledCall};
pub use engine::fast::Threaded;
pub use interp_parser::{
    AddressType, FuncType, GlobalType, HeapType, Limits, MemoryType, Proposal, RefType, TableType,
    ValType,
};
pub use limits::{InterruptHandle, MemoryBudget};
#[cfg(feature = "symbols")]
pub use module::dwarf::SourceLocation;
#[cfg(feature = "wat")]
pub use module::text::quote_text;
pub use module::{Config, Engine, EngineKind, Module};
pub use values::{ErrorKind, Trap};
