//! WASI for the `interp` runtime.
//!
//! By itself, a WebAssembly module can only compute. WASI, the WebAssembly System Interface, is the
//! set of imports through which a module reaches files, sockets, clocks and randomness.
//!
//! The running module is the *guest*, and the program that uses this crate is the *embedder*. A
//! guest can reach only what the embedder *grants*. A [`WasiCtx`] holds one guest's grants, and
//! [`add_to_linker`] defines the calls of WASI preview1. A component uses WASI 0.2 instead, with the
//! same grants. That is in the module `preview2`, behind the Cargo feature `components`.
//!
//! ```
//! use interp::{Engine, Linker, Module, Store};
//! use interp_wasi::{Exit, WasiCtx};
//!
//! let engine = Engine::default();
//! let module = Module::new(&engine, r#"(module
//!     (import "wasi_snapshot_preview1" "fd_write"
//!         (func $write (param i32 i32 i32 i32) (result i32)))
//!     (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
//!     (memory (export "memory") 1)
//!     (data (i32.const 0) "\08\00\00\00\06\00\00\00" "Hello\n")
//!     (func (export "_start")
//!         ;; Write one buffer, described at address 0, to stdout. Exit with the errno.
//!         (call $exit
//!             (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 16)))))"#)?;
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
//! # Code map
//!
//! The source has eleven layers, one folder each. They are listed from the bottom up, and a layer
//! uses only those listed before it. In the table, an *ABI* is a set of imports, and a *refusal* is
//! a call that fails for lack of a grant, a right or budget.
//!
//! | Layer | What it is for |
//! | --- | --- |
//! | `resource` | The vocabulary: errnos, rights, flags, and the traits behind a descriptor. |
//! | `observe` | The reports for the embedder: call records, their details, and refusals. |
//! | `os` | The host's system calls as safe functions. Only this layer uses `libc` or `unsafe`. |
//! | `fs` | Path resolution, and the file systems: the host's, in memory, bundles and mounts. |
//! | `system` | One guest's descriptors, rights, budgets and clocks, and the operations on them. |
//! | `http` | HTTP/1.1, as a client for a guest and as a server. It is a Cargo feature. |
//! | `bind` | Makes host functions from a table of imports, and checks access to guest memory. |
//! | `preview1` | The 46 calls of WASI preview1, as thin translations to `system`. |
//! | `preview2` | WASI 0.2 for components, as translations to `system` too. It is a Cargo feature. |
//! | `threads` | wasi-threads: spawning, and running the threads at once or in turns. |
//! | `extensions` | The ABIs `agentos`, `axeberg` and `codepod`, each behind a Cargo feature. |
//!
//! ## The path of one `fd_write`
//!
//! 1. `preview1/mod.rs` has the call's row in the table. The macro `import_table!` has turned that
//!    row into a host function of four `i32`s.
//! 2. `run_call` in `bind/host_function.rs` finds the guest's memory and context, and checks the
//!    address for the result. `bind/params.rs` and `bind/guest_memory.rs` check the arguments.
//! 3. `fd_write` in `preview1/calls/stream.rs` borrows the guest's buffers, without copying them.
//! 4. `write` in `system/operations/stream.rs` does the work. It uses `system/descriptors/` to
//!    check the right to write, `system/usage.rs` to charge the budgets, and `system/wait/` to
//!    block whenever the stream is full.
//! 5. The descriptor's resource implements the trait `Stream` of `resource/traits.rs`. For a file
//!    of the host, that implementation is in `fs/host/file.rs`.
//! 6. `write` in `os/read_write.rs` makes the system call.
//! 7. `run_call` stores the count in the guest's memory, and the host function returns the errno.
//!
//! ## Adding a call
//!
//! Add a row to the table in `preview1/mod.rs`, or to an extension's `imports.rs`, and a method of
//! the same name in the `calls` module next to that table. Linking, tracing and the report of
//! refusals all come from the row. If no operation does the work yet, add one in
//! `system/operations/`. The rights that an opened file inherits from its directory are decided in
//! `system/descriptors/inheritance.rs`. For WASI 0.2, `preview2/table/mod.rs` explains the rows.

#![cfg_attr(
    not(all(feature = "agentos", feature = "axeberg", feature = "codepod", feature = "http")),
    allow(dead_code, unused_imports, reason = "some of the core serves only the other ABIs")
)]

mod bind;
#[cfg(any(feature = "agentos", feature = "axeberg", feature = "codepod"))]
mod extensions;
mod fs;
#[cfg(feature = "http")]
mod http;
mod observe;
mod os;
mod preview1;
#[cfg(feature = "components")]
pub mod preview2;
mod resource;
mod system;
mod threads;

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
pub use system::network::Network;
pub use system::random::Random;
pub use system::stdio::Capture;
pub use system::usage::Usage;
pub use system::{Bundle, Exit, HostGrant, WasiCtx, WasiCtxBuilder};
pub use threads::{Threads, add_threads_to_linker};
