//! The report of one finished call, which an embedder gets through
//! [`on_call`](crate::WasiCtxBuilder::on_call) or [`trace`](crate::WasiCtxBuilder::trace).
//!
//! [`crate::bind::trace`] writes the summary, and [`super::call_details`] collects the details.

use std::fmt::{self, Display};
use std::sync::{Arc, Mutex};

use super::call_details::Detail;

/// A callback of the embedder, which receives the record of every call.
pub(crate) type CallListener = Arc<Mutex<dyn FnMut(&CallRecord) + Send>>;

/// The report of one call that a guest has made. It displays as one line of a trace.
///
/// [`WasiCtxBuilder::on_call`](crate::WasiCtxBuilder::on_call) delivers these records:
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
/// let (sender, records) = std::sync::mpsc::channel();
/// let ctx = WasiCtx::builder()
///     .stdout_writer(std::io::sink())
///     .on_call(move |record| sender.send(record.clone()).unwrap())
///     .build()?;
/// run(ctx)?; // The guest writes "Hello\n" to descriptor 1.
///
/// let record = records.try_recv()?;
/// assert_eq!(record.to_string(), "[WASI] fd_write(1, 6 bytes) -> nwritten=6");
/// let check = record.details.iter().find(|detail| detail.kind == "rights").unwrap();
/// assert_eq!(check.text, "needs FD_WRITE: held");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct CallRecord {
    /// The process that made the call, under an ABI that has processes.
    pub pid: Option<u32>,
    /// The thread that made the call, if the guest has been granted threads. The main thread is 0.
    pub thread: Option<u32>,
    /// The call with its arguments and results, such as `path_open(3, "in.txt", O_RDONLY) -> fd=4`.
    pub summary: String,
    /// The steps that the runtime took for the call, in order. Only the first 64 are kept.
    pub details: Vec<Detail>,
}

impl Display for CallRecord {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.pid, self.thread) {
            (Some(pid), _) => write!(f, "[WASI {pid}] {}", self.summary),
            (None, Some(thread)) => write!(f, "[WASI thread {thread}] {}", self.summary),
            (None, None) => write!(f, "[WASI] {}", self.summary),
        }
    }
}
