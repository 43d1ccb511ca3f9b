//! The embedder's view of a store. Everything in one is reached through a handle, and a handle
//! that is given another store makes an error.

mod call;
mod error;
mod handles;
mod linker;
mod observer;
mod store;
mod val;

pub use call::{IntoFunc, Paused, Progress, TypedFunc, WasmRet, WasmTy, WasmTyList};
pub(crate) use error::Result;
pub use error::{Error, ErrorKind};
pub use handles::*;
pub use linker::{Linker, UnknownImportError};
pub(crate) use observer::StepHook;
pub use observer::{FrameView, MachineView, Observer, ValueView};
pub use store::{AsContext, AsContextMut, Caller, Store, StoreContext, StoreContextMut};
pub use val::Val;
