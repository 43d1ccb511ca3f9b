//! The handles through which the embedder reaches what a store holds.

mod aggregate;
mod exception;
mod externs;
mod func;
mod global;
mod instance;
mod memory;
mod refs;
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
pub use table::Table;
