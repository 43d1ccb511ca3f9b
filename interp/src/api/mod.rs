//! The embedder's view of a store. Everything in one is reached through a handle, and a handle
//! that is given another store makes an error.

mod call;
mod caller;
mod context;
mod error;
mod handles;
mod linker;
mod module;
mod observer;
mod store;
#[cfg(feature = "wat")]
mod text;
mod val;

pub use call::{IntoFunc, Paused, Progress, TypedFunc, WasmRet, WasmTy, WasmTyList};
pub use caller::Caller;
pub use context::{AsContext, AsContextMut, StoreContext, StoreContextMut};
pub use error::Error;
pub(crate) use error::Result;
pub use handles::{
    AnyRef, ArrayRef, ExnRef, ExportType, Extern, ExternRef, ExternType, Func, Global, ImportType,
    Instance, Memory, StructRef, Table, Tag,
};
pub use linker::{Linker, UnknownImportError};
pub use observer::{FrameView, MachineView, Observer, ValueView};
pub use store::Store;
#[cfg(feature = "wat")]
pub use text::{check_size, decode_text, to_binary};
pub use val::Val;
