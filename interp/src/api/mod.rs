//! The embedder's view of a store. Everything in one is reached through a handle, and a handle
//! that is given another store makes an error.

mod context;
mod externs;
mod func;
mod global;
mod instance;
mod memory;
mod table;
mod typed;
mod val;

pub use context::{AsContext, AsContextMut, Caller, Store, StoreContext, StoreContextMut};
pub use externs::{ExportType, Extern, ExternType, ImportType};
pub use func::Func;
pub(crate) use func::{HostCode, HostFunc};
pub use global::Global;
pub use instance::Instance;
pub use memory::Memory;
pub use table::Table;
pub use typed::{IntoFunc, TypedFunc, WasmRet, WasmTy, WasmTyList};
pub use val::{ExternRef, Val};
