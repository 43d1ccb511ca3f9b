//! One method for each of axeberg's 13 imports.
//!
//! `imports.rs` lists the imports, and turns the errno of a failed call into axeberg's negative
//! code. A method gets arguments that [`crate::bind`] has already checked: a [`Buffer`] lies inside
//! the guest's memory, `self.memory`. `self.ctx` is the calling [`Command`], whose [`WasiCtx`] does
//! the work and enforces the grants.
//!
//! The guest sees its files as one tree, so every path is resolved from the descriptor [`ROOT_FD`].
//! An [`AnyPath`] is a guest's path that may be absolute, and a [`Size`] is a `u32`. A method that
//! has a [`ReturnValue`] gives the guest that number, and any other gives 0.

use interp::Error;

use crate::bind::guest_memory::Pointer;
use crate::bind::params::Buffer;
use crate::bind::results::{Record, ReturnValue};
use crate::bind::{AbiContext, Call};
use crate::extensions::shared::single_root::{Cwd, env_var};
use crate::resource::Errno::{EBADF, EILSEQ, EINVAL, EISDIR};
use crate::resource::{
    Access, AnyPath, Budget, Fd, Fdflags, Filetype, Oflags, RelativePath, Result, Riflags, Rights,
    Size,
};
use crate::system::builder::MAX_STRINGS_SIZE;
use crate::system::descriptors::ROOT_FD;
use crate::system::operations::OpenRequest;
use crate::system::{CallResult, Exit, WasiCtx};

/// The size of axeberg's table of descriptors, stdio included.
const MAX_FDS: u32 = 64;
/// The flag of `open` that creates a missing file.
const CREATE: u32 = 4;
/// The flag of `open` that empties the file.
const TRUNCATE: u32 = 8;

/// The host's state for one command. It is the data of the command's store.
pub(super) struct Command {
    pub(super) wasi: WasiCtx,
    pub(super) cwd: Cwd,
    /// Whether the arguments are in place for `main`. Until then every import traps. So the
    /// module's start function, which runs during instantiation, cannot use an import.
    pub(super) is_running: bool,
}

impl AbiContext for Command {
    fn wasi(&mut self) -> &mut WasiCtx {
        &mut self.wasi
    }

    fn check_can_call(&self) -> Result<(), Error> {
        if self.is_running { Ok(()) } else { Err(Error::msg("a start function cannot make calls")) }
    }
}

impl Call<'_, Command> {
    /// Opens a file, and returns its descriptor, the lowest free number. `flags` is 0 to read, 1 to
    /// write or 2 for both, plus [`CREATE`] and [`TRUNCATE`].
    pub(super) fn open(&mut self, path: AnyPath, flags: u32) -> CallResult<ReturnValue<u32>> {
        let access = match flags & !(CREATE | TRUNCATE) {
            0 => Access::Read,
            1 => Access::Write,
            2 => Access::ReadWrite,
            _ => return Err(EINVAL.into()),
        };
        let path = self.path_from_root(&path)?;
        let mut oflags = Oflags::empty();
        oflags.set(Oflags::CREAT, flags & CREATE != 0);
        oflags.set(Oflags::TRUNC, flags & TRUNCATE != 0);
        // This check comes before the open, so that a full table leaves no new file behind.
        if self.ctx.wasi.fds.lowest_free()?.0 >= MAX_FDS {
            return Err(Budget::Fds.into());
        }
        let request = OpenRequest {
            follow: true,
            oflags,
            fdflags: Fdflags::empty(),
            base: access.rights(),
            inheriting: Rights::empty(),
        };
        let fd = self.ctx.wasi.open_at(ROOT_FD, &path, request)?;
        // A directory is refused, because no import of axeberg could use its descriptor.
        if self.ctx.wasi.descriptor_stat(fd)?.filetype == Filetype::Directory {
            self.ctx.wasi.close(fd)?;
            return Err(EISDIR.into());
        }
        Ok(ReturnValue(fd.0))
    }

    /// Closes a descriptor. Stdio cannot be closed.
    pub(super) fn close(&mut self, fd: Fd) -> CallResult {
        if fd.0 <= 2 { Err(EBADF.into()) } else { self.ctx.wasi.close(fd) }
    }

    /// Reads into `buf`, and returns the count, which is 0 at the end of the input.
    pub(super) fn read(&mut self, fd: Fd, buf: Buffer) -> CallResult<ReturnValue<Size>> {
        // Stdout and stderr cannot be read.
        if matches!(fd.0, 1 | 2) {
            return Err(EINVAL.into());
        }
        let iovecs = check_len_fits_i32(buf)?.0.into();
        self.scatter(fd, &iovecs, Riflags::empty(), |wasi, buffers, _| wasi.read(fd, buffers))
            .map(ReturnValue)
    }

    /// Writes `buf`, and returns the count.
    pub(super) fn write(&mut self, fd: Fd, buf: Buffer) -> CallResult<ReturnValue<Size>> {
        // Stdin cannot be written.
        if fd.0 == 0 {
            return Err(EINVAL.into());
        }
        let iovecs = check_len_fits_i32(buf)?.0.into();
        self.gather(fd, &iovecs, |wasi, buffers, _| wasi.write(fd, buffers)).map(ReturnValue)
    }

    /// Stores the attributes of a file in the 32 bytes at `out`:
    ///
    /// | Offset | Type | Field |
    /// | --- | --- | --- |
    /// | 0 | `u32` | The size, or `u32::MAX` if it is larger. |
    /// | 4 | `u32` | 1 for a directory, and otherwise 0. |
    /// | 8 | `u64` | The time of the last modification, in seconds since 1970. |
    /// | 16 | `u64` | The time of creation. |
    /// | 24 | `u64` | Zero. |
    ///
    /// Not every file system records when a file was created, so both times are that of the last
    /// modification.
    pub(super) fn stat(&mut self, path: AnyPath, out: Pointer) -> CallResult {
        let out = self.memory.span(out, 32)?;
        let stat = self.ctx.wasi.stat_at(ROOT_FD, &self.path_from_root(&path)?, true)?;
        let seconds = stat.mtim / 1_000_000_000;
        let record = &mut [0; 32];
        stat.size.try_into().unwrap_or(u32::MAX).put(record, 0);
        u32::from(stat.filetype == Filetype::Directory).put(record, 4);
        seconds.put(record, 8);
        seconds.put(record, 16);
        self.memory.set(out, record);
        Ok(())
    }

    /// Stores the sorted names in a directory, each followed by a NUL, and returns the number of
    /// bytes stored. The list stops before the first name that does not fit.
    pub(super) fn readdir(&mut self, path: AnyPath, buf: Buffer) -> CallResult<ReturnValue<Size>> {
        let entries = self.ctx.wasi.list_from_root(&self.path_from_root(&path)?)?;
        let mut unfilled = check_len_fits_i32(buf)?.0;
        let mut used = 0;
        for entry in entries {
            // The NUL takes one more byte than the name.
            if entry.name.len() >= unfilled.len() {
                break;
            }
            used += self.memory.append(&mut unfilled, &entry.name);
            used += self.memory.append(&mut unfilled, b"\0");
        }
        Ok(ReturnValue(used as Size))
    }

    /// Creates a directory. Its parent must exist.
    pub(super) fn mkdir(&mut self, path: AnyPath) -> CallResult {
        self.ctx.wasi.create_directory_at(ROOT_FD, &self.path_from_root(&path)?)
    }

    /// Removes an empty directory.
    pub(super) fn rmdir(&mut self, path: AnyPath) -> CallResult {
        self.ctx.wasi.remove_directory_at(ROOT_FD, &self.path_from_root(&path)?)
    }

    /// Removes a file.
    pub(super) fn unlink(&mut self, path: AnyPath) -> CallResult {
        self.ctx.wasi.unlink_file_at(ROOT_FD, &self.path_from_root(&path)?)
    }

    /// Moves a file or a directory.
    pub(super) fn rename(&mut self, from: AnyPath, to: AnyPath) -> CallResult {
        let (from, to) = (self.path_from_root(&from)?, self.path_from_root(&to)?);
        self.ctx.wasi.rename_at(ROOT_FD, &from, ROOT_FD, &to)
    }

    /// Ends the command with this exit code. The call does not return to the guest.
    pub(super) fn exit(&mut self, code: i32) -> CallResult {
        Err(Exit(code.cast_unsigned()).into())
    }

    /// Stores as much of a variable's value as fits, and returns the number of bytes stored. That
    /// is 0 for a variable that is not set.
    pub(super) fn getenv(&mut self, name: Buffer, buf: Buffer) -> CallResult<ReturnValue<Size>> {
        let name = self.memory.get_at_most(name.0, MAX_STRINGS_SIZE);
        let value = name.and_then(|name| env_var(&self.ctx.wasi.env, &name)).unwrap_or_default();
        Ok(ReturnValue(self.memory.set(buf.0, value) as Size))
    }

    /// Stores as much of the working directory's path as fits, and returns the number of bytes
    /// stored.
    pub(super) fn getcwd(&mut self, buf: Buffer) -> CallResult<ReturnValue<Size>> {
        Ok(ReturnValue(self.memory.set(buf.0, &self.ctx.cwd.0) as Size))
    }

    /// Checks that `path` is UTF-8, and joins it to the working directory.
    fn path_from_root(&self, path: &AnyPath) -> Result<RelativePath> {
        str::from_utf8(path.as_bytes()).or(Err(EILSEQ))?;
        self.ctx.cwd.join(path)
    }
}

/// Refuses a buffer of 2 GiB or more. The count of its bytes would be negative as an `i32`, and the
/// guest would take it for an error.
fn check_len_fits_i32(buf: Buffer) -> Result<Buffer> {
    if i32::try_from(buf.0.len()).is_ok() { Ok(buf) } else { Err(EINVAL) }
}
