//! The handles through which the embedder reaches the items in a store.
//!
//! The *store* owns all state at run time. A handle does not own its item: it holds an address in a
//! store, and that store's identity. So its methods take the store as an argument, and fail if it
//! is a different one.
//!
//! These handles are `Copy`, because their items live as long as the store:
//!
//! - `instance` looks up the exports of an instantiated module.
//! - `func`, `memory`, `table` and `global` each have one kind of item. `exception` has *tags*, the
//!   kinds of exception.
//! - `externs` has the enum of all those kinds, and describes imports and exports.
//!
//! These refer to garbage-collected objects, and keep their object alive until they are dropped:
//!
//! - `refs` has the references to host values and to any object. It also has `Rooted`, by which all
//!   of these keep their objects alive.
//! - `aggregate` has structs and arrays, and `exception` has exceptions.
//!
//! `shared_memory` has the one handle that belongs to no store: a memory for several threads.

mod aggregate;
mod exception;
mod externs;
mod func;
mod global;
mod instance;
mod memory;
mod refs;
#[cfg(feature = "std")]
mod shared_memory;
mod table;

pub use aggregate::{ArrayRef, StructRef};
pub use exception::{ExnRef, Tag};
pub use externs::{ExportType, Extern, ExternType, ImportType};
pub use func::Func;
pub use global::Global;
pub use instance::Instance;
pub use memory::Memory;
pub(super) use refs::Rooted;
pub use refs::{AnyRef, ExternRef};
#[cfg(feature = "std")]
pub use shared_memory::SharedMemory;
pub use table::Table;
