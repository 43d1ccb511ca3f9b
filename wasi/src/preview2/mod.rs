//! WASI 0.2, the system interface of components. This module needs the Cargo feature `components`.
//!
//! A component gets the same [`WasiCtx`] as a module, so each grant and budget means the same for
//! both. [`add_to_linker`] defines the interfaces, and [`Command`] runs a program.
//!
//! ```
//! use interp::component::{Component, Linker};
//! use interp::{Engine, Store};
//! use interp_wasi::preview2::{self, Command};
//! use interp_wasi::{Exit, WasiCtx};
//!
//! let engine = Engine::default();
//! let component = Component::new(&engine, r#"(component
//!     (import "wasi:cli/exit@0.2.12" (instance $exit
//!         (export "exit-with-code" (func (param "status-code" u8)))))
//!     (core func $exit (canon lower (func $exit "exit-with-code")))
//!     (core module $Main
//!         (import "wasi" "exit" (func $exit (param i32)))
//!         (func (export "run") (result i32) (call $exit (i32.const 3)) unreachable))
//!     (core instance $main (instantiate $Main (with "wasi" (instance (export "exit" (func $exit))))))
//!     (func $run (result (result)) (canon lift (core func $main "run")))
//!     (instance $run (export "run" (func $run)))
//!     (export "wasi:cli/run@0.2.0" (instance $run)))"#)?;
//!
//! let mut linker = Linker::new(&engine);
//! preview2::add_to_linker(&mut linker, |ctx| ctx)?;
//! let mut store = Store::new(&engine, WasiCtx::builder().inherit_stdio()?.build()?);
//! let instance = linker.instantiate(&mut store, &component)?;
//!
//! let stopped = Command::new(&store, &instance)?.run(&mut store).unwrap_err();
//! assert_eq!(stopped.downcast_ref::<Exit>().map(Exit::status), Some(3));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! # Code map
//!
//! WASI 0.2 is a set of *packages*, such as `wasi:io`, each with several *interfaces*. Each package
//! here has a table with one row for each function, and the functions that the rows name. Those
//! only translate to the operations of the layer `system`, as the calls of preview1 do.
//!
//! | Part | Holds |
//! | --- | --- |
//! | `table/` | The macro that makes host functions from a table, and the steps around each call |
//! | `io/` | Streams, pollables and errors, on which the other packages build |
//! | `cli.rs` | Arguments, variables, stdio, terminals and exit |
//! | `clocks.rs` | The monotonic clock with its timers, and the wall clock |
//! | `random.rs` | Random bytes |
//! | `filesystem/` | Files and directories |
//! | `sockets/` | TCP, UDP and the lookup of names |
//! | `http/` | Requests and responses, with the Cargo feature `http` |
//! | `command.rs` | [`Command`], which calls a program's `wasi:cli/run` |

mod cli;
mod clocks;
mod command;
mod filesystem;
#[cfg(feature = "http")]
pub mod http;
mod io;
mod random;
mod sockets;
mod table;

use interp::Error;
use interp::component::Linker;

pub use self::command::Command;
pub use self::table::function::Function;
#[doc(hidden)]
pub use self::table::shape::Shape;
use crate::system::WasiCtx;

/// The version under which the interfaces are defined. An import of any `0.2.x` finds them.
const VERSION: &str = "0.2.12";

/// Defines every interface of WASI 0.2 in `linker`. That grants nothing: each call checks the
/// grants of the guest's [`WasiCtx`].
///
/// `ctx` finds that context in the data of a store. If the data is the context itself, pass
/// `|ctx| ctx`. When the guest calls `exit`, its run ends with an [`Exit`](crate::Exit) error. The
/// [module's documentation](self) has an example.
///
/// # Errors
///
/// Fails if the linker already defines one of the functions, and does not allow shadowing.
pub fn add_to_linker<T: 'static>(
    linker: &mut Linker<T>,
    ctx: fn(&mut T) -> &mut WasiCtx,
) -> Result<(), Error> {
    io::link(linker, ctx)?;
    cli::link(linker, ctx)?;
    clocks::link(linker, ctx)?;
    random::link(linker, ctx)?;
    filesystem::link(linker, ctx)?;
    sockets::link(linker, ctx)?;
    #[cfg(feature = "http")]
    http::link(linker, ctx)?;
    Ok(())
}

/// Returns every function that [`add_to_linker`] defines, interface by interface. The destructor of
/// a resource type is among them, with a name such as `[resource-drop]pollable`.
///
/// ```
/// let poll = interp_wasi::preview2::functions().find(|it| it.name() == "poll").unwrap();
/// assert_eq!(poll.interface(), "wasi:io/poll");
/// ```
pub fn functions() -> impl Iterator<Item = &'static Function> {
    PACKAGES.iter().copied().flatten()
}

#[rustfmt::skip]
const PACKAGES: &[&[Function]] = &[
    io::FUNCTIONS,
    cli::FUNCTIONS,
    clocks::FUNCTIONS,
    random::FUNCTIONS,
    filesystem::FUNCTIONS,
    sockets::FUNCTIONS,
    #[cfg(feature = "http")]
    http::FUNCTIONS,
];
