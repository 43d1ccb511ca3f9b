//! WASI preview1 for the `interp` runtime.
//!
//! A WebAssembly module can only compute. WASI is the set of imports through which it reaches
//! files, sockets, clocks and randomness, and it reaches only what the embedder grants: a
//! [`WasiCtx`] holds one guest's grants, and [`add_to_linker`] defines the calls.
//!
//! ```
//! use interp::{Engine, Linker, Module, Store};
//! use interp_wasi::{Exit, WasiCtx};
//!
//! let engine = Engine::default();
//! let module = Module::new(&engine, r#"(module
//!     (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
//!     (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
//!     (memory (export "memory") 1)
//!     (data (i32.const 0) "\08\00\00\00\06\00\00\00" "Hello\n")
//!     (func (export "_start")
//!         (call $exit (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 16)))))"#)?;
//!
//! let mut linker = Linker::new(&engine);
//! interp_wasi::add_to_linker(&mut linker, |ctx| ctx)?;
//! let ctx = WasiCtx::builder().arg("hello").inherit_stdio()?.build()?;
//! let mut store = Store::new(&engine, ctx);
//! let instance = linker.instantiate(&mut store, &module)?;
//!
//! let stopped = instance.get_typed_func::<(), ()>(&store, "_start")?.call(&mut store, ());
//! assert_eq!(stopped.unwrap_err().downcast_ref::<Exit>().map(Exit::status), Some(0));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Reading order
//!
//! The modules follow a call from the guest down to the kernel.
//!
//! 1. `abi`: the specification's vocabulary of error numbers, rights and flags.
//! 2. `preview1` and `table`: the calls, and how their arguments are checked.
//! 3. `guest_memory`: what a guest's pointer may refer to.
//! 4. `context`, `descriptors` and `implied_rights`: what a guest holds, and where its rights are checked.
//! 5. `resource`: the traits behind a descriptor.
//! 6. `resolve`: why no path leaves the directory that it starts from.
//! 7. `wait`: the one place where a guest blocks.
//! 8. `host` and `sys`: those traits on the host's descriptors, and the system calls under them.
//! 9. `vfs`, `stdio` and `mount`: the same traits on what is not the host's, and how grants nest.
//! 10. `budget`, `refusal`, `detail` and `deterministic`: limits on a run, its records, and making it repeat.
//! 11. `hosts`: other ABIs over all that, as the Cargo features `agentos`, `axeberg` and `codepod`.

#![cfg_attr(
    not(all(feature = "agentos", feature = "axeberg", feature = "codepod")),
    allow(dead_code, unused_imports, reason = "some of the core serves only the other ABIs")
)]

mod bind;
#[cfg(any(feature = "agentos", feature = "axeberg", feature = "codepod"))]
mod extensions;
mod fs;
mod observe;
mod os;
mod preview1;
mod resource;
mod system;

pub use bind::signature::Signature;
#[cfg(any(feature = "agentos", feature = "axeberg", feature = "codepod"))]
pub use extensions::*;
pub use fs::memory::MemoryFs;
pub use fs::mount::Mode;
pub use fs::node::{Metadata, NewEntry, Node, NodeKind};
pub use observe::call_details::Detail;
pub use observe::call_record::CallRecord;
pub use observe::refusal::Refusal;
pub use preview1::unstable::add_unstable_to_linker;
pub use preview1::{add_to_linker, signatures};
pub use resource::{Access, Budget, Clock};
pub use system::clocks::Clocks;
pub use system::random::Random;
pub use system::stdio::Capture;
pub use system::usage::Usage;
pub use system::{Exit, WasiCtx, WasiCtxBuilder};
