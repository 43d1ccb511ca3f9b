//! [`Refusal`], the report of a call that failed because the guest was not allowed to make it.
//!
//! A guest often reports such a failure badly or not at all. These reports let the embedder say
//! which grant was missing. `WasiCtx::report_if_refused`, in the `system` layer, creates them.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::sync::{Arc, Mutex};

use crate::resource::Errno::{self, EACCES, EBUSY, ENOSPC, ENOSYS, ENOTCAPABLE, EPERM, EROFS};
use crate::resource::{Budget, MAX_PATH_LEN};

/// A call that failed because the guest lacked a grant or a right, or had run out of budget or
/// space. An ordinary failure, such as opening a file that does not exist, is not a refusal.
///
/// [`WasiCtxBuilder::on_refusal`](crate::WasiCtxBuilder::on_refusal) delivers these reports:
///
/// ```
/// use interp_wasi::WasiCtx;
/// # fn run(ctx: WasiCtx) -> Result<(), interp::Error> {
/// #     let engine = interp::Engine::default();
/// #     let module = interp::Module::new(&engine, r#"(module
/// #         (import "wasi_snapshot_preview1" "fd_write"
/// #             (func $write (param i32 i32 i32 i32) (result i32)))
/// #         (memory (export "memory") 1) (data (i32.const 0) "\08\00\00\00\06\00\00\00Hello\n")
/// #         (func (export "_start")
/// #             i32.const 1 i32.const 0 i32.const 1 i32.const 16 call $write drop))"#)?;
/// #     let mut linker = interp::Linker::new(&engine);
/// #     interp_wasi::add_to_linker(&mut linker, |ctx| ctx)?;
/// #     let mut store = interp::Store::new(&engine, ctx);
/// #     let instance = linker.instantiate(&mut store, &module)?;
/// #     instance.get_typed_func::<(), ()>(&store, "_start")?.call(&mut store, ())
/// # }
///
/// let (sender, refusals) = std::sync::mpsc::channel();
/// let ctx = WasiCtx::builder()
///     .on_refusal(move |refusal| sender.send(refusal.clone()).unwrap())
///     .build()?;
/// run(ctx)?; // The guest writes "Hello\n" to stdout, which was not granted.
///
/// let refusal = refusals.try_recv()?;
/// assert_eq!((refusal.call, refusal.fd, refusal.errno), ("fd_write", Some(1), "EBADF"));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refusal {
    /// The name of the call, such as `path_open`, or `descriptor.open-at` for a component.
    pub call: &'static str,
    /// The descriptor that the call was made on, if any.
    pub fd: Option<u32>,
    /// The name of that descriptor, if it is a directory that the embedder has granted.
    pub preopen: Option<OsString>,
    /// The paths or network addresses among the call's arguments, as the guest wrote them.
    pub paths: Vec<OsString>,
    /// The name of the errno that the guest got, such as `EROFS`. A component gets the error code
    /// that stands for this errno, or else a trap.
    pub errno: &'static str,
    /// The budget that had run out, if that was the reason.
    pub budget: Option<Budget>,
}

/// A callback of the embedder, which receives every refusal.
pub(crate) type RefusalObserver = Arc<Mutex<dyn FnMut(&Refusal) + Send>>;

/// Whether `errno` means that the guest was not allowed to do something. A missing clock or missing
/// randomness gives `ENOSYS`, a full file system gives `ENOSPC`, and removing or renaming the name
/// at which a grant is mounted gives `EBUSY`.
pub(crate) fn is_refusal(errno: Errno) -> bool {
    matches!(errno, ENOTCAPABLE | EROFS | EACCES | EPERM | EBUSY | ENOSYS | ENOSPC)
}

/// Copies a path for a [`Refusal`]. A guest can pass any amount of text, so the copy is cut off at
/// the length of the longest valid path.
pub(crate) fn reported_path(path: &[u8]) -> OsString {
    OsStr::from_bytes(&path[..path.len().min(MAX_PATH_LEN)]).into()
}
