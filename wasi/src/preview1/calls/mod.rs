//! What each call does.

mod args;
mod clock;
mod fd;
mod file;
mod path;
mod poll;
mod process;
mod readdir;
mod sock;
mod stream;

pub(super) use self::path::access;
use crate::WasiCtx;
use crate::guest_memory::GuestMemory;

/// All that a call can reach.
pub(super) struct Call<'a> {
    pub(super) ctx: &'a mut WasiCtx,
    pub(super) memory: GuestMemory<'a>,
}
