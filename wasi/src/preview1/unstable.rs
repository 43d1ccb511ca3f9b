//! `wasi_unstable`, the version of WASI before preview1, which programs from before 2020 import.
//!
//! It has all of preview1's calls except `sock_accept`, and only three of its types differ. This
//! file defines the four calls that use those types, each as a conversion around preview1's method.
//! The other calls are preview1's own host functions, linked under this module's name.
//!
//! | Type | `wasi_unstable` | Preview1 |
//! | --- | --- | --- |
//! | `whence` | 0 is `CUR`, 1 is `END`, 2 is `SET` | 0 is `SET`, 1 is `CUR`, 2 is `END` |
//! | `filestat` | 56 bytes, with 32 bits for the count of links | 64 bytes |
//! | `subscription` | 56 bytes, with an identifier before the clock | 48 bytes |
//!
//! The table below is expanded by [`import_table!`], which defines `SIGNATURES` and `link`. A row
//! `import as method(...)` becomes a host function that runs `method` of [`Call`].

use interp::{Error, Linker};

use super::calls::SubscriptionLayout;
use crate::bind::guest_memory::{GuestMemory, Pointer};
use crate::bind::params::{Args, Param, Path};
use crate::bind::results::Record;
use crate::bind::trace::Show;
use crate::bind::{Call, import_table};
use crate::resource::{self, Errno, Fd, Filedelta, Filesize, Lookupflags, Result, Size};
use crate::system::{CallResult, WasiCtx};

pub(crate) const MODULE: &str = "wasi_unstable";

/// Like [`add_to_linker`](crate::add_to_linker), but defines the module `wasi_unstable`, the
/// version of WASI before preview1. A guest may import from both modules, which then share one
/// table of descriptors.
///
/// ```
/// let mut linker = interp::Linker::new(&interp::Engine::default());
/// interp_wasi::add_to_linker(&mut linker, |ctx| ctx)?;
/// assert!(interp_wasi::add_unstable_to_linker(&mut linker, |ctx| ctx).is_ok());
/// # Ok::<(), interp::Error>(())
/// ```
///
/// # Errors
///
/// Fails if the linker already defines one of the calls, and does not allow shadowing.
pub fn add_unstable_to_linker<T: 'static>(
    linker: &mut Linker<T>,
    ctx: fn(&mut T) -> &mut WasiCtx,
) -> Result<(), Error> {
    // First link preview1's unchanged calls under the old module's name, and then the four below.
    let is_unchanged = |name| name != "sock_accept" && SIGNATURES.iter().all(|it| it.name != name);
    super::link_as(linker, ctx, &|call| is_unchanged(call.name).then_some(MODULE))?;
    link(linker, ctx, |_| true)
}

import_table! {
    WasiCtx;

    "wasi_unstable" {
        fd_filestat_get as unstable_fd_filestat_get(fd: Fd) -> (stat: Filestat);
        fd_seek as unstable_fd_seek(fd: Fd, delta: Filedelta, whence: Whence) -> (offset: Filesize);
        path_filestat_get as unstable_path_filestat_get(dir: Fd, flags: Lookupflags,
            path[path_len]: Path) -> (stat: Filestat);
        poll_oneoff as unstable_poll_oneoff(subscriptions: Pointer, events: Pointer, count: Size)
            -> (nevents: Size);
    }
}

impl Call<'_> {
    fn unstable_fd_filestat_get(&mut self, fd: Fd) -> CallResult<Filestat> {
        self.fd_filestat_get(fd).map(Filestat)
    }

    fn unstable_fd_seek(
        &mut self,
        fd: Fd,
        delta: Filedelta,
        whence: Whence,
    ) -> CallResult<Filesize> {
        self.fd_seek(fd, delta, whence.0)
    }

    fn unstable_path_filestat_get(
        &mut self,
        dir: Fd,
        flags: Lookupflags,
        path: Path,
    ) -> CallResult<Filestat> {
        self.path_filestat_get(dir, flags, path).map(Filestat)
    }

    fn unstable_poll_oneoff(
        &mut self,
        subscriptions: Pointer,
        events: Pointer,
        count: Size,
    ) -> CallResult<Size> {
        // A clock subscription has an extra identifier at offset 16. Events do not report that
        // identifier, so we skip it.
        self.poll(SubscriptionLayout { size: 56, clock_offset: 24 }, subscriptions, events, count)
    }
}

/// The origin of a seek, decoded from the numbers of `wasi_unstable`.
struct Whence(resource::Whence);

impl Param for Whence {
    type Wasm = u32;

    fn from_args(args: &mut Args<'_>, memory: &GuestMemory<'_>) -> Result<Self> {
        match u32::from_args(args, memory)? {
            0 => Ok(Self(resource::Whence::Cur)),
            1 => Ok(Self(resource::Whence::End)),
            2 => Ok(Self(resource::Whence::Set)),
            _ => Err(Errno::EINVAL),
        }
    }
}

impl Show for Whence {
    fn show(&self) -> String {
        self.0.show()
    }
}

/// The attributes of a file, encoded in the layout of `wasi_unstable`.
struct Filestat(resource::Filestat);

impl Record for Filestat {
    const SIZE: Size = 56;

    fn encode(&self, bytes: &mut [u8]) {
        let Self(stat) = self;
        stat.dev.put(bytes, 0);
        stat.ino.put(bytes, 8);
        (stat.filetype as u8).put(bytes, 16);
        u32::try_from(stat.nlink).unwrap_or(u32::MAX).put(bytes, 20);
        stat.size.put(bytes, 24);
        stat.atim.put(bytes, 32);
        stat.mtim.put(bytes, 40);
        stat.ctim.put(bytes, 48);
    }
}

impl Show for Filestat {
    fn show(&self) -> String {
        self.0.show()
    }
}
