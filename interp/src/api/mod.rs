//! The embedder's view of a store. Everything in one is reached through a handle, and a handle
//! that is given another store makes an error.

mod aggregate;
mod context;
mod exception;
mod externs;
mod func;
mod global;
mod instance;
mod memory;
mod reference;
mod resumable;
mod table;
mod typed;
mod val;

pub use aggregate::{ArrayRef, StructRef};
pub use context::{AsContext, AsContextMut, Caller, Store, StoreContext, StoreContextMut};
pub use exception::{ExnRef, Tag};
pub use externs::{ExportType, Extern, ExternType, ImportType};
pub use func::Func;
pub(crate) use func::{HostFunc, HostSlot};
pub use global::Global;
pub use instance::Instance;
pub use memory::Memory;
pub use reference::{AnyRef, ExternRef};
pub use resumable::{Paused, Progress};
pub use table::Table;
pub use typed::{IntoFunc, TypedFunc, WasmRet, WasmTy, WasmTyList};
pub use val::Val;
