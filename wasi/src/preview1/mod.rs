//! The table of preview1's calls. Each is a method of [`Call`] with the ABI's own parameters.
#![expect(clippy::too_many_arguments, reason = "the ABI fixes the parameters")]

mod fd;
mod path;
mod poll;
mod process;
mod sock;
mod trace;

use std::ffi::c_int;

use interp::{Caller, Error, Extern, Linker};

use crate::descriptors::Fd;
use crate::errno::{Errno::*, Result};
use crate::guest_memory::{GuestMemory, Ptr};
use crate::rights::Rights;
use crate::{WasiCtx, sys};

const MODULE: &str = "wasi_snapshot_preview1";

/// The error with which `proc_exit` ends the guest, whatever its status. The host goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the guest exited with status {0}")]
pub struct Exit(u32);

impl Exit {
    /// What the guest gave to `proc_exit`.
    pub fn status(&self) -> u32 {
        self.0
    }
}

/// All that a call can reach.
struct Call<'a> {
    ctx: &'a mut WasiCtx,
    memory: GuestMemory<'a>,
}

/// Joins the host's flag for each bit that is set. A bit beyond them is `EINVAL`.
fn host_flags(bits: u32, flags: &[c_int]) -> Result<c_int> {
    let set = (0..).zip(flags).filter(|(bit, _)| bits >> bit & 1 != 0);
    if bits >> flags.len() == 0 {
        Ok(set.fold(0, |all, (_, flag)| all | flag))
    } else {
        Err(EINVAL)
    }
}

fn serve<T>(
    mut caller: Caller<'_, T>,
    ctx: fn(&mut T) -> &mut WasiCtx,
    name: &str,
    args: &[trace::Arg],
    call: impl FnOnce(&mut Call<'_>) -> Result,
) -> Result<u32, Error> {
    let (bytes, data) = match caller.get_export("memory").and_then(Extern::into_memory) {
        Some(memory) => memory.data_and_store_mut(&mut caller)?,
        None => {
            return Err(Error::msg(
                "a module that calls WASI must export its memory as \"memory\"",
            ));
        }
    };
    let mut this = Call { ctx: ctx(data), memory: GuestMemory(bytes) };
    let traced = this.ctx.trace.is_some().then(|| trace::call(name, args, &this.memory));
    let outcome = call(&mut this);
    if let Some(line) = traced {
        this.ctx
            .trace_line(format_args!("{line} -> {}", trace::result(outcome, args, &this.memory)));
    }
    Ok(outcome.err().unwrap_or(SUCCESS) as u32)
}

/// Ends the guest as the signal's default action would, with the status that a shell reports.
fn raise(signal: u32) -> Result<u32, Error> {
    match signal {
        // None, and those that are ignored: child, continue, urgent, window change.
        0 | 16 | 17 | 22 | 27 => Ok(SUCCESS as u32),
        // Nothing could continue a stopped guest.
        18..=21 => Ok(ENOTSUP as u32),
        31.. => Ok(EINVAL as u32),
        _ => Err(Error::host(Exit(128 + signal))),
    }
}

macro_rules! calls {
    ($($name:ident($($param:ident: $ty:ty),*);)*) => {
        /// Defines preview1's 46 calls. `ctx` finds a store's [`WasiCtx`] in its data.
        pub fn add_to_linker<T: 'static>(linker: &mut Linker<T>, ctx: fn(&mut T) -> &mut WasiCtx) -> Result<(), Error> {
            $(linker.func_wrap(MODULE, stringify!($name), move |caller: Caller<'_, T>, $($param: $ty),*| {
                let args = [$((stringify!($param), $param.into())),*];
                serve(caller, ctx, stringify!($name), &args, |call| call.$name($($param),*))
            })?;)*
            // These two need neither memory nor grants.
            linker.func_wrap(MODULE, "proc_exit", move |mut caller: Caller<'_, T>, status| {
                ctx(caller.data_mut()).trace_line(format_args!("proc_exit({status})"));
                Err::<(), _>(Error::host(Exit(status)))
            })?;
            linker.func_wrap(MODULE, "proc_raise", move |mut caller: Caller<'_, T>, signal| {
                ctx(caller.data_mut()).trace_line(format_args!("proc_raise({signal})"));
                raise(signal)
            })?;
            Ok(())
        }
    };
}

calls! {
    args_sizes_get(argc: Ptr, total: Ptr);
    args_get(pointers: Ptr, buf: Ptr);
    environ_sizes_get(argc: Ptr, total: Ptr);
    environ_get(pointers: Ptr, buf: Ptr);
    clock_res_get(id: u32, resolution: Ptr);
    clock_time_get(id: u32, precision: u64, time: Ptr);
    random_get(buf: Ptr, len: u32);
    sched_yield();
    fd_read(fd: Fd, iovs: Ptr, count: u32, nread: Ptr);
    fd_write(fd: Fd, iovs: Ptr, count: u32, nwritten: Ptr);
    fd_pread(fd: Fd, iovs: Ptr, count: u32, offset: u64, nread: Ptr);
    fd_pwrite(fd: Fd, iovs: Ptr, count: u32, offset: u64, nwritten: Ptr);
    fd_seek(fd: Fd, offset: i64, whence: u32, new_offset: Ptr);
    fd_tell(fd: Fd, new_offset: Ptr);
    fd_advise(fd: Fd, offset: u64, len: u64, advice: u32);
    fd_allocate(fd: Fd, offset: u64, len: u64);
    fd_close(fd: Fd);
    fd_renumber(from: Fd, to: Fd);
    fd_sync(fd: Fd);
    fd_datasync(fd: Fd);
    fd_fdstat_get(fd: Fd, stat: Ptr);
    fd_fdstat_set_flags(fd: Fd, flags: u32);
    fd_fdstat_set_rights(fd: Fd, base: u64, inheriting: u64);
    fd_filestat_get(fd: Fd, stat: Ptr);
    fd_filestat_set_size(fd: Fd, size: u64);
    fd_filestat_set_times(fd: Fd, atim: u64, mtim: u64, flags: u32);
    fd_prestat_get(fd: Fd, prestat: Ptr);
    fd_prestat_dir_name(fd: Fd, buf: Ptr, len: u32);
    fd_readdir(fd: Fd, buf: Ptr, len: u32, cookie: u64, used: Ptr);
    path_open(fd: Fd, dirflags: u32, path: Ptr, len: u32, oflags: u32, base: u64, inheriting: u64, fdflags: u32, opened: Ptr);
    path_create_directory(fd: Fd, path: Ptr, len: u32);
    path_remove_directory(fd: Fd, path: Ptr, len: u32);
    path_unlink_file(fd: Fd, path: Ptr, len: u32);
    path_filestat_get(fd: Fd, flags: u32, path: Ptr, len: u32, stat: Ptr);
    path_filestat_set_times(fd: Fd, flags: u32, path: Ptr, len: u32, atim: u64, mtim: u64, fst_flags: u32);
    path_readlink(fd: Fd, path: Ptr, len: u32, buf: Ptr, buf_len: u32, used: Ptr);
    path_symlink(target: Ptr, target_len: u32, fd: Fd, path: Ptr, len: u32);
    path_link(old_fd: Fd, flags: u32, old: Ptr, old_len: u32, new_fd: Fd, new: Ptr, new_len: u32);
    path_rename(old_fd: Fd, old: Ptr, old_len: u32, new_fd: Fd, new: Ptr, new_len: u32);
    poll_oneoff(subscriptions: Ptr, events: Ptr, count: u32, nevents: Ptr);
    sock_accept(fd: Fd, fdflags: u32, accepted: Ptr);
    sock_recv(fd: Fd, iovs: Ptr, count: u32, flags: u32, received: Ptr, roflags: Ptr);
    sock_send(fd: Fd, iovs: Ptr, count: u32, flags: u32, sent: Ptr);
    sock_shutdown(fd: Fd, how: u32);
}
