//! The public API: everything that an *embedder*, the Rust program that runs modules, works with.
//!
//! The embedder is also called the *host*, and the WebAssembly code that it runs is the *guest*.
//!
//! This is the top layer, and the only one that is generic over the embedder's own data. It checks
//! the embedder's arguments, converts between public and internal values, and calls the layers
//! below. `lib.rs` exports its items from the crate's root.
//!
//! In the order in which an embedder meets them:
//!
//! - `module` loads a module, and lists its imports and exports. `text` helps programs that read
//!   the text format themselves.
//! - `store` has the [`Store`], which owns all state at run time.
//! - `linker` finds a module's imports by name, and instantiates the module.
//! - `handles` has the handles that refer to a store's functions, memories and other items. A
//!   handle that is used with another store gives an error.
//! - `val` has [`Val`], a WebAssembly value of any type.
//! - `call` makes calls from the host into a guest, and from the guest out to host functions.
//! - `caller` has the [`Caller`] that a host function receives, and `context` the traits that let a
//!   method take either a `Caller` or a `Store`.
//! - `observer` shows the embedder each instruction that the reference engine runs.
//! - `threads` lets a guest wait for another thread, and has the means to spawn and schedule threads.
//! - `error` has the one [`Error`] type.

pub(crate) mod call;
mod caller;
mod context;
mod error;
mod handles;
pub(crate) mod linker;
mod module;
pub(crate) mod observer;
mod store;
#[cfg(feature = "wat")]
mod text;
#[cfg(feature = "std")]
#[doc(hidden)]
pub mod threads;
mod val;

pub use call::{IntoFunc, Paused, Progress, TypedFunc, WasmRet, WasmTy, WasmTyList};
pub use caller::Caller;
pub use context::{AsContext, AsContextMut, StoreContext, StoreContextMut};
pub use error::Error;
pub(crate) use error::Result;
#[cfg(feature = "std")]
pub use handles::SharedMemory;
pub use handles::{
    AnyRef, ArrayRef, ExnRef, ExportType, Extern, ExternRef, ExternType, Func, Global, ImportType,
    Instance, Memory, StructRef, Table, Tag,
};
pub use linker::{Linker, UnknownImportError};
pub use observer::{FrameView, InstanceView, MachineView, Observer, ValueView};
pub use store::Store;
#[cfg(feature = "wat")]
pub use text::{check_size, decode_text, to_binary};
#[cfg(feature = "std")]
pub use threads::wait::WaitResult;
pub use val::Val;
