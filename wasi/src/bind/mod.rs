//! Turns a table of imports into host functions, for preview1 and for every extension.
//!
//! A guest passes only integers, some of which are addresses in its memory. An ABI, which is a set
//! of imports such as WASI preview1, lists its calls with Rust types instead, as rows in an
//! [`import_table!`]:
//!
//! ```text
//! fd_write(fd: Fd, iovs[iovs_len]: Iovecs) -> (nwritten: Size);
//! ```
//!
//! This row becomes a host function of four `i32`s. The function checks the arguments, passes them
//! to the method `fd_write` of [`Call`], stores the result, and returns an errno. Tracing comes
//! from the row too, and so does the report of *refusals*: the calls that fail for lack of a grant,
//! a right or budget.
//!
//! | File | Holds |
//! | --- | --- |
//! | `host_function` | The macro, and the steps that surround every call. |
//! | `guest_memory` | A call's access to the guest's memory, with its bounds checks. |
//! | `shared_bytes` | Copies in and out of a memory that other threads may write. |
//! | `transfer` | Lends a guest's buffers to a read or a write, or copies them in chunks. |
//! | `params` | Converts WebAssembly's integers to typed arguments. |
//! | `results` | Lays results out in the guest's memory. |
//! | `signature` | A row of a table, as data. |
//! | `trace` | Describes a call's arguments and results as a line of text. |
//! | `audit` | Finds the descriptor and the paths of a call that was refused. |

mod audit;
pub(crate) mod guest_memory;
pub(crate) mod host_function;
pub(crate) mod params;
pub(crate) mod results;
mod shared_bytes;
pub(crate) mod signature;
pub(crate) mod trace;
mod transfer;

pub(crate) use self::host_function::import_table;
use crate::bind::guest_memory::GuestMemory;
use crate::system::WasiCtx;

/// Everything that the implementation of a call can reach: the guest's context and its memory. Each
/// row of a table is implemented as a method of this type.
pub(crate) struct Call<'a, Ctx = WasiCtx> {
    pub(crate) ctx: &'a mut Ctx,
    pub(crate) memory: GuestMemory<'a>,
}

/// The state of one guest under some ABI. For preview1 this is a plain [`WasiCtx`]. An extension
/// has a type of its own, which contains a `WasiCtx`.
pub(crate) trait AbiContext {
    fn wasi(&mut self) -> &mut WasiCtx;

    /// Runs before every call. An error stops the guest without making the call.
    fn check_can_call(&self) -> Result<(), interp::Error> {
        Ok(())
    }
}

impl AbiContext for WasiCtx {
    fn wasi(&mut self) -> &mut WasiCtx {
        self
    }
}
