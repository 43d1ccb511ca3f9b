//! What each import does.

use std::io::IoSliceMut;

use interp::Error;

use crate::bind::guest_memory::Pointer;
use crate::bind::params::Buffer;
use crate::bind::results::{Record, ReturnValue};
use crate::bind::{AbiContext, Call};
use crate::extensions::shared::single_root::{Cwd, env_var};
use crate::resource::Errno::{EBADF, EILSEQ, EINVAL, EISDIR};
use crate::resource::{
    Access, AnyPath, Budget, Fd, Fdflags, Filetype, Oflags, RelativePath, Result, Rights, Size,
    copy_some,
};
use crate::system::descriptors::ROOT;
use crate::system::operations::OpenRequest;
use crate::system::{CallResult, Exit, WasiCtx};

/// The size of the table of descriptors.
const MAX_FDS: u32 = 64;
const CREATE: u32 = 4;
const TRUNCATE: u32 = 8;

/// What a command holds.
pub(super) struct Command {
    pub(super) wasi: WasiCtx,
    pub(super) cwd: Cwd,
    pub(super) is_running: bool,
}

impl AbiContext for Command {
    fn wasi(&mut self) -> &mut WasiCtx {
        &mut self.wasi
    }

    fn check_can_call(&self) -> Result<(), Error> {
        self.is_running
            .then_some(())
            .ok_or_else(|| Error::msg("a start function cannot make calls"))
    }
}

impl Call<'_, Command> {
    pub(super) fn open(&mut self, path: AnyPath, flags: u32) -> CallResult<ReturnValue<u32>> {
        let access = match flags & !(CREATE | TRUNCATE) {
            0 => Access::Read,
            1 => Access::Write,
            2 => Access::ReadWrite,
            _ => return Err(EINVAL.into()),
        };
        let (path, mut oflags) = (self.path_from_root(&path)?, Oflags::empty());
        oflags.set(Oflags::CREAT, flags & CREATE != 0);
        oflags.set(Oflags::TRUNC, flags & TRUNCATE != 0);
        if self.ctx.wasi.fds.lowest_free()?.0 >= MAX_FDS {
            return Err(Budget::Fds.into());
        }
        let (fdflags, base, inheriting) = (Fdflags::empty(), access.rights(), Rights::empty());
        let request = OpenRequest { follow: true, oflags, fdflags, base, inheriting };
        let fd = self.ctx.wasi.open_at(ROOT, &path, request)?;
        // No call could do anything with it.
        if self.ctx.wasi.descriptor_stat(fd)?.filetype == Filetype::Directory {
            return self.ctx.wasi.close(fd).and(Err(EISDIR.into()));
        }
        Ok(ReturnValue(fd.0))
    }

    pub(super) fn close(&mut self, fd: Fd) -> CallResult {
        if fd.0 <= 2 { Err(EBADF.into()) } else { self.ctx.wasi.close(fd) }
    }

    pub(super) fn read(&mut self, fd: Fd, buf: Buffer) -> CallResult<ReturnValue<Size>> {
        if matches!(fd.0, 1 | 2) {
            return Err(EINVAL.into());
        }
        let buffer = IoSliceMut::new(self.memory.get_mut(check_len_fits_i32(buf)?.0));
        Ok(ReturnValue(self.ctx.wasi.read(fd, &mut [buffer])? as Size))
    }

    pub(super) fn write(&mut self, fd: Fd, buf: Buffer) -> CallResult<ReturnValue<Size>> {
        if fd.0 == 0 {
            return Err(EINVAL.into());
        }
        let mut buffers = self.memory.gather(&check_len_fits_i32(buf)?.0.into());
        Ok(ReturnValue(self.ctx.wasi.write(fd, &mut buffers)? as Size))
    }

    /// Not every file system knows when a file was made, so that time is the last change's too.
    pub(super) fn stat(&mut self, path: AnyPath, out: Pointer) -> CallResult {
        let (out, stat) = (
            self.memory.span(out, 32)?,
            self.ctx.wasi.stat_at(ROOT, &self.path_from_root(&path)?, true)?,
        );
        let (record, seconds) = (self.memory.get_mut(out), stat.mtim / 1_000_000_000);
        stat.size.try_into().unwrap_or(u32::MAX).put(record, 0);
        u32::from(stat.filetype == Filetype::Directory).put(record, 4);
        [(seconds, 8), (seconds, 16), (0, 24)]
            .iter()
            .for_each(|(field, offset)| field.put(record, *offset));
        Ok(())
    }

    pub(super) fn readdir(&mut self, path: AnyPath, buf: Buffer) -> CallResult<ReturnValue<Size>> {
        let entries = self.ctx.wasi.list_from_root(&self.path_from_root(&path)?)?;
        let (mut unfilled, mut used) = (self.memory.get_mut(check_len_fits_i32(buf)?.0), 0);
        for entry in entries {
            if entry.name.len() >= unfilled.len() {
                break;
            }
            used += copy_some(&mut unfilled, &entry.name) + copy_some(&mut unfilled, b"\0");
        }
        Ok(ReturnValue(used as Size))
    }

    pub(super) fn mkdir(&mut self, path: AnyPath) -> CallResult {
        self.ctx.wasi.create_directory_at(ROOT, &self.path_from_root(&path)?)
    }

    pub(super) fn rmdir(&mut self, path: AnyPath) -> CallResult {
        self.ctx.wasi.remove_directory_at(ROOT, &self.path_from_root(&path)?)
    }

    pub(super) fn unlink(&mut self, path: AnyPath) -> CallResult {
        self.ctx.wasi.unlink_file_at(ROOT, &self.path_from_root(&path)?)
    }

    pub(super) fn rename(&mut self, from: AnyPath, to: AnyPath) -> CallResult {
        let (from, to) = (self.path_from_root(&from)?, self.path_from_root(&to)?);
        self.ctx.wasi.rename_at(ROOT, &from, ROOT, &to)
    }

    pub(super) fn exit(&mut self, code: i32) -> CallResult {
        Err(Exit(code.cast_unsigned()).into())
    }

    pub(super) fn getenv(&mut self, name: Buffer, buf: Buffer) -> CallResult<ReturnValue<Size>> {
        let value = env_var(&self.ctx.wasi.env, self.memory.get(name.0)).unwrap_or_default();
        Ok(ReturnValue(copy_some(&mut self.memory.get_mut(buf.0), value) as Size))
    }

    pub(super) fn getcwd(&mut self, buf: Buffer) -> CallResult<ReturnValue<Size>> {
        Ok(ReturnValue(copy_some(&mut self.memory.get_mut(buf.0), &self.ctx.cwd.0) as Size))
    }

    fn path_from_root(&self, path: &AnyPath) -> Result<RelativePath> {
        str::from_utf8(path.as_bytes()).or(Err(EILSEQ))?;
        self.ctx.cwd.join(path)
    }
}

/// A larger count would look like an error.
fn check_len_fits_i32(buf: Buffer) -> Result<Buffer> {
    if i32::try_from(buf.0.len()).is_ok() { Ok(buf) } else { Err(EINVAL) }
}
