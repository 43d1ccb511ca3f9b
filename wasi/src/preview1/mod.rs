//! The 46 calls of `wasi_snapshot_preview1`.
//!
//! Linking, tracing and [`signatures`] all come from the table below. The macro around the table
//! defines `SIGNATURES`, the rows as data, and `link`, which adds the calls to a linker.
//! [`crate::bind`] turns each row into a host function, which checks the arguments and then runs
//! the method of the same name in [`calls`]. In a row, `name[len]` is a parameter that the guest
//! passes as an address and a length, and each result after `->` is stored at an address that the
//! guest passes last.
//!
//! Traces and refusals recognise a descriptor or a path by how a row spells its type. Write `Fd`,
//! `Path` and `AnyPath`, and not an alias or a qualified name.
//!
//! | File | Holds |
//! | --- | --- |
//! | `calls/` | The methods, which translate each call to an operation of [`crate::system`]. |
//! | `unstable` | `wasi_unstable`, the snapshot of WASI before preview1. |

pub(crate) mod calls;
pub(crate) mod unstable;

use interp::{Error, Linker, Module};

use crate::bind::guest_memory::{Iovecs, Pointer};
use crate::bind::import_table;
use crate::bind::params::{Buffer, Path, Signal};
use crate::bind::signature::Signature;
use crate::resource::{
    Advice, AnyPath, Clock, Dircookie, Fd, Fdflags, Fdstat, Filedelta, Filesize, Filestat,
    Fstflags, Lookupflags, Oflags, Prestat, Riflags, Rights, Roflags, Sdflags, Size, Timestamp,
    Whence,
};
use crate::system::WasiCtx;

/// Returns every call that [`add_to_linker`] defines, in the order of the specification.
///
/// ```
/// let calls = interp_wasi::signatures();
/// assert_eq!((calls.len(), calls[0].name()), (46, "args_get"));
/// ```
pub fn signatures() -> &'static [Signature] {
    SIGNATURES
}

/// Defines the calls of the module `wasi_snapshot_preview1` in `linker`.
///
/// `ctx` finds a guest's [`WasiCtx`] in the data of its store. If the data is the context itself,
/// pass `|ctx| ctx`.
///
/// A guest that passes pointers must export its memory as `memory`. When the guest calls
/// `proc_exit`, its run ends with an [`Exit`](crate::Exit) error.
///
/// ```
/// use interp::{Engine, Linker, Module, Store};
/// use interp_wasi::WasiCtx;
///
/// struct Host {
///     wasi: WasiCtx,
/// }
///
/// let engine = Engine::default();
/// let mut linker = Linker::new(&engine);
/// interp_wasi::add_to_linker(&mut linker, |host: &mut Host| &mut host.wasi)?;
///
/// let module = Module::new(&engine, r#"(module
///     (import "wasi_snapshot_preview1" "fd_close" (func $close (param i32) (result i32)))
///     (func (export "close_stdin") (result i32) (call $close (i32.const 0))))"#)?;
/// let wasi = WasiCtx::builder().stdin_bytes("").build()?;
/// let mut store = Store::new(&engine, Host { wasi });
/// let instance = linker.instantiate(&mut store, &module)?;
///
/// let close_stdin = instance.get_typed_func::<(), i32>(&store, "close_stdin")?;
/// assert_eq!(close_stdin.call(&mut store, ())?, 0); // success
/// assert_eq!(close_stdin.call(&mut store, ())?, 8); // EBADF
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// # Errors
///
/// Fails if the linker already defines one of the calls, and does not allow shadowing.
pub fn add_to_linker<T: 'static>(
    linker: &mut Linker<T>,
    ctx: fn(&mut T) -> &mut WasiCtx,
) -> Result<(), Error> {
    link(linker, ctx, |_| true)
}

/// Defines the calls of preview1, and those of `wasi_unstable` too if `module` imports any of them.
pub(crate) fn link_for<T: 'static>(
    module: &Module,
    linker: &mut Linker<T>,
    ctx: fn(&mut T) -> &mut WasiCtx,
) -> Result<(), Error> {
    if module.imports().any(|import| import.module() == unstable::MODULE) {
        unstable::add_unstable_to_linker(linker, ctx)?;
    }
    add_to_linker(linker, ctx)
}

import_table! {
    WasiCtx;

    "wasi_snapshot_preview1" {
        args_get(argv: Pointer, argv_buf: Pointer);
        args_sizes_get() -> (count: Size, size: Size);
        environ_get(environ: Pointer, environ_buf: Pointer);
        environ_sizes_get() -> (count: Size, size: Size);

        clock_res_get(id: Clock) -> (resolution: Timestamp);
        clock_time_get(id: Clock, precision: Timestamp) -> (time: Timestamp);

        fd_advise(fd: Fd, offset: Filesize, len: Filesize, advice: Advice);
        fd_allocate(fd: Fd, offset: Filesize, len: Filesize);
        fd_close(fd: Fd);
        fd_datasync(fd: Fd);
        fd_fdstat_get(fd: Fd) -> (stat: Fdstat);
        fd_fdstat_set_flags(fd: Fd, flags: Fdflags);
        fd_fdstat_set_rights(fd: Fd, base: Rights, inheriting: Rights);
        fd_filestat_get(fd: Fd) -> (stat: Filestat);
        fd_filestat_set_size(fd: Fd, size: Filesize);
        fd_filestat_set_times(fd: Fd, atim: Timestamp, mtim: Timestamp, fst_flags: Fstflags);
        fd_pread(fd: Fd, iovs[iovs_len]: Iovecs, offset: Filesize) -> (nread: Size);
        fd_prestat_get(fd: Fd) -> (prestat: Prestat);
        fd_prestat_dir_name(fd: Fd, buf[buf_len]: Buffer);
        fd_pwrite(fd: Fd, iovs[iovs_len]: Iovecs, offset: Filesize) -> (nwritten: Size);
        fd_read(fd: Fd, iovs[iovs_len]: Iovecs) -> (nread: Size);
        fd_readdir(fd: Fd, buf[buf_len]: Buffer, cookie: Dircookie) -> (used: Size);
        fd_renumber(fd: Fd, to: Fd);
        fd_seek(fd: Fd, delta: Filedelta, whence: Whence) -> (offset: Filesize);
        fd_sync(fd: Fd);
        fd_tell(fd: Fd) -> (offset: Filesize);
        // ANCHOR: fd_write_row
        fd_write(fd: Fd, iovs[iovs_len]: Iovecs) -> (nwritten: Size);
        // ANCHOR_END: fd_write_row

        path_create_directory(dir: Fd, path[path_len]: Path);
        path_filestat_get(dir: Fd, flags: Lookupflags, path[path_len]: Path) -> (stat: Filestat);
        path_filestat_set_times(dir: Fd, flags: Lookupflags, path[path_len]: Path,
            atim: Timestamp, mtim: Timestamp, fst_flags: Fstflags);
        path_link(old_dir: Fd, old_flags: Lookupflags, old_path[old_len]: Path,
            new_dir: Fd, new_path[new_len]: Path);
        path_open(dir: Fd, dirflags: Lookupflags, path[path_len]: Path, oflags: Oflags,
            base: Rights, inheriting: Rights, fdflags: Fdflags) -> (fd: Fd);
        path_readlink(dir: Fd, path[path_len]: Path, buf[buf_len]: Buffer) -> (used: Size);
        path_remove_directory(dir: Fd, path[path_len]: Path);
        path_rename(old_dir: Fd, old_path[old_len]: Path, new_dir: Fd, new_path[new_len]: Path);
        path_symlink(target[target_len]: AnyPath, dir: Fd, path[path_len]: Path);
        path_unlink_file(dir: Fd, path[path_len]: Path);

        poll_oneoff(subscriptions: Pointer, events: Pointer, count: Size) -> (nevents: Size);

        #[noreturn] proc_exit(status: u32);
        proc_raise(signal: Signal);
        sched_yield();
        random_get(buf[buf_len]: Buffer);

        sock_accept(listener: Fd, flags: Fdflags) -> (fd: Fd);
        sock_recv(fd: Fd, iovs[iovs_len]: Iovecs, ri_flags: Riflags)
            -> (nread: Size, ro_flags: Roflags);
        sock_send(fd: Fd, iovs[iovs_len]: Iovecs, si_flags: u32) -> (nwritten: Size);
        sock_shutdown(fd: Fd, how: Sdflags);
    }
}
