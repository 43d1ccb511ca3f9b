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
//! The *guest* is the WebAssembly code that runs, and the *host* is the Rust program around it. A
//! [`Module`] is validated code. A [`Linker`] supplies its imports and makes an [`Instance`] of it
//! in a [`Store`], which owns all the state. A [`Config`] chooses the engine and its limits.
//!
//! # Code map
//!
//! The source has nine layers, one folder each. They are listed from the bottom up, and a layer
//! uses only those listed before it. The one exception is that a module owns the engines' code, for
//! a reason that `engine/code_cache.rs` gives.
//!
//! | Layer | What it is for |
//! | --- | --- |
//! | `values` | Values, references, addresses in a store, and traps. |
//! | `numerics` | What each numeric instruction computes. |
//! | `limits` | Fuel, the memory budget, interrupts and the stack limit. |
//! | `module` | A validated module and its configuration, the text format, and DWARF. |
//! | `store` | Memories, tables, globals, and the heap with its garbage collector. |
//! | `engine` | The two engines, `reference` and `fast`, and the instructions that they share. |
//! | `diagnostics` | Backtraces and profiles. |
//! | `api` | The store, the linker, handles and calls, as an embedder sees them. |
//! | `component` | Components, which wrap modules, and the canonical ABI (feature `components`). |
//!
//! ## The path of an `i32.add`
//!
//! 1. `api/module.rs` has the crate `interp-parser` decode and validate the module.
//! 2. A call from the host runs in the loop of `api/call/mod.rs`. `engine/fiber.rs` gives the call
//!    a stack, and hands it to one of the engines.
//! 3. The reference engine fetches the instruction in `engine/reference/step.rs`. Then
//!    `engine/shared/mod.rs` pops two values and pushes their sum.
//! 4. The fast engine instead translates the function on its first call, in
//!    `engine/fast/translate/`. Then `engine/fast/encode/` selects a function to run each
//!    instruction, which for an addition is made from `Binary` in `engine/fast/handlers/data.rs`.
//! 5. On both engines, the sum is computed by the row `I32Add` in `numerics/scalar.rs`.
//!
//! `unsafe` code is found only in `engine/fast` and `store/linear`. Each block names the invariant
//! that it relies on, and debug builds check the invariants.
#![no_std]

extern crate alloc;
#[cfg(feature = "std")]
extern crate std;

mod api;
#[cfg(feature = "components")]
pub mod component;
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
pub use module::text::{quote_text, unfold_try};
pub use module::{Config, Engine, EngineKind, Module};
pub use values::{ErrorKind, Trap};
