//! *Components*: core modules that are wrapped in an interface with strings, records, resources and
//! other rich types. This module needs the Cargo feature `components`.
//!
//! A [`Component`] is validated code. A [`Linker`] supplies its imports and makes an [`Instance`] of
//! it in an ordinary [`Store`](crate::Store), whose fuel, interrupts and memory budget all apply.
//! Values pass as Rust's own types, or as [`Val`]s if their types are known only at run time.
//! With the feature `bindgen`, the macro `bindgen!` makes those types, and traits, from WIT.
//!
//! ```
//! use interp::component::{Component, Linker};
//! use interp::{Engine, Store};
//!
//! # #[cfg(feature = "wat")] {
//! let engine = Engine::default();
//! let component = Component::new(&engine, r#"(component
//!     (import "log" (func $log (param "line" string)))
//!     (core module $Memory (memory (export "memory") 1) (data (i32.const 0) "Hello"))
//!     (core instance $memory (instantiate $Memory))
//!     (core func $log (canon lower (func $log) (memory (core memory $memory "memory"))))
//!     (core module $Main
//!         (import "host" "log" (func $log (param i32 i32)))
//!         (func (export "greet") (param $length i32) (call $log (i32.const 0) (local.get $length))))
//!     (core instance $main (instantiate $Main (with "host" (instance (export "log" (func $log))))))
//!     (func (export "greet") (param "length" u8) (canon lift (core func $main "greet"))))"#)?;
//!
//! let mut linker = Linker::<Vec<String>>::new(&engine);
//! linker.root().func_wrap("log", |mut store, (line,): (String,)| {
//!     store.data_mut().push(line);
//!     Ok(())
//! })?;
//! let mut store = Store::new(&engine, Vec::new());
//! let instance = linker.instantiate(&mut store, &component)?;
//! instance.get_typed_func::<(u8,), ()>(&store, "greet")?.call(&mut store, (4,))?;
//! assert_eq!(*store.data(), ["Hell"]);
//! # }
//! # Ok::<(), interp::Error>(())
//! ```
//!
//! # Code map
//!
//! The spec is the repository `WebAssembly/component-model`. Comments in this folder cite its
//! `Explainer.md` and `CanonicalABI.md` by their headings. Read the parts in this order:
//!
//! | Part | Holds |
//! | --- | --- |
//! | `types/` | The types of values, functions, imports and exports |
//! | `abi/` | The canonical ABI: how a value is lifted out of one memory, and lowered into another |
//! | `loaded.rs` | A validated component, with its modules |
//! | `store/` | The state of component instances, and their functions |
//! | `call/` | The run loop that carries a call through components |
//! | `instantiate/` | The steps that make an instance |
//! | `api/` | What an embedder holds: linkers, instances, functions and values |
//! | `versions.rs`, `text.rs` | Compatible versions in names, and a helper for text |

mod abi;
mod api;
mod call;
mod instantiate;
mod loaded;
mod store;
mod text;
pub mod types;
mod versions;

pub use self::api::*;
pub use self::loaded::{Component, ComponentExportIndex};
pub use self::types::{ResourceType, Type};
pub use crate::api::observer::canon::{CanonEvent, MemoryBlock};
