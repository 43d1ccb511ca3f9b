//! From a table of imports to host functions, for preview1 and for every other ABI.
//!
//! Each row of a table names a method of [`Call`], which is ordinary Rust. It gets arguments that have
//! been checked (`param`), and returns results that are stored for it (`record`). Tracing and the audit
//! come from the row too.

mod audit;
pub(crate) mod guest_memory;
pub(crate) mod host_function;
pub(crate) mod params;
pub(crate) mod results;
pub(crate) mod signature;
pub(crate) mod trace;

pub(crate) use self::host_function::import_table;
use crate::bind::guest_memory::GuestMemory;
use crate::system::WasiCtx;

/// All that a call can reach.
pub(crate) struct Call<'a, Ctx = WasiCtx> {
    pub(crate) ctx: &'a mut Ctx,
    pub(crate) memory: GuestMemory<'a>,
}

/// What a guest of some ABI holds.
pub(crate) trait AbiContext {
    fn wasi(&mut self) -> &mut WasiCtx;

    /// Fails if the guest may make no call now.
    fn check_can_call(&self) -> Result<(), interp::Error> {
        Ok(())
    }
}

impl AbiContext for WasiCtx {
    fn wasi(&mut self) -> &mut WasiCtx {
        self
    }
}
