//! The file actions of a spawn: changes to the child's descriptors and working directory that are
//! made before its program starts.
//!
//! After a `fork`, a Unix child makes such changes itself. Here the parent lists them, as for
//! `posix_spawn`, and `spawn.rs` has them applied in order to the child's [`Process`], which begins
//! with duplicates of the parent's descriptors.
//!
//! In the guest's memory, an action is six little-endian `u32`s, followed by a path without
//! padding. These three actions make a child read from the pipe at descriptor 4, and write to the
//! file `out`:
//!
//! ```text
//! op  fd  source  oflag             mode   path_len  path
//! 2   0   4       0                 0      0               copy 4 onto 0
//! 1   4   0       0                 0      0               close 4
//! 3   1   0       O_WRONLY|O_CREAT  0o644  3         out   open "out" as 1
//! ```

use super::{fd, words};
use crate::extensions::agentos::process::Process;
use crate::extensions::shared::single_root::Cwd;
use crate::resource::Errno::{EINVAL, ENOTDIR};
use crate::resource::{
    Access, AnyPath, Fd, Fdflags, Oflags, OpenOptions, Permissions, Result, Rights,
};
use crate::system::descriptors::ROOT_FD;
use crate::system::operations::OpenRequest;
use crate::system::{CallResult, WasiCtx};

/// The most bytes of encoded file actions in one call.
pub(super) const MAX_ACTIONS_SIZE: usize = 1 << 20;

/// One change to a child before its program starts.
pub(super) enum FileAction {
    Close(Fd),
    /// Makes `new_fd` a duplicate of `fd`, as `dup2` does.
    Copy {
        fd: Fd,
        new_fd: Fd,
    },
    /// Opens `path` as the descriptor `fd`. `oflag` and `mode` are the arguments of C's `open`.
    Open {
        fd: Fd,
        path: AnyPath,
        oflag: u32,
        mode: u32,
    },
    /// Changes the working directory to this path.
    Chdir(AnyPath),
    /// Changes the working directory to this open directory.
    Fchdir(Fd),
    /// Closes this descriptor and all higher ones.
    CloseFrom(Fd),
}

/// Decodes a list of actions. An action that is cut off or has an unknown `op` gives `EINVAL`.
pub(super) fn parse_file_actions(mut bytes: &[u8]) -> Result<Vec<FileAction>> {
    let mut actions = Vec::new();
    while !bytes.is_empty() {
        let mut header = words(bytes.split_off(..24).ok_or(EINVAL)?);
        let [op, fd, source, oflag, mode, path_len] =
            std::array::from_fn(|_| header.next().unwrap_or(0));
        // An invalid path, such as an empty one, is an error only for the actions that use it.
        let path = AnyPath::new(bytes.split_off(..path_len as usize).ok_or(EINVAL)?);
        let fd = Fd(fd);
        actions.push(match op {
            1 => FileAction::Close(fd),
            2 => FileAction::Copy { fd: Fd(source), new_fd: fd },
            3 => FileAction::Open { fd, path: path?, oflag, mode },
            4 => FileAction::Chdir(path?),
            5 => FileAction::Fchdir(fd),
            6 => FileAction::CloseFrom(fd),
            _ => return Err(EINVAL),
        });
    }
    Ok(actions)
}

impl Process {
    /// Applies one action to this process, whose program has not started yet.
    pub(super) fn apply_file_action(&mut self, action: FileAction) -> CallResult {
        let fds = &mut self.wasi.fds;
        // The actions on descriptors return from this `match`. The other two give the new working
        // directory, as its place in the tree of granted files, or `None` if it is no directory.
        let path_from_root = match action {
            FileAction::Close(fd) => return Ok(fds.remove(fd).map(drop)?),
            FileAction::Copy { fd, new_fd } => return fd::dup_onto(fds, fd, new_fd),
            FileAction::Open { fd, path, oflag, mode } => {
                return self.open_as(fd, &path, oflag, mode);
            }
            FileAction::CloseFrom(lowest) => {
                *fds = fds.duplicate(|fd, _| fd.0 < lowest.0);
                return Ok(());
            }
            FileAction::Chdir(path) => {
                self.wasi
                    .open_from_root(&self.cwd.join(&path)?, OpenOptions::DIRECTORY)?
                    .path_from_root
            }
            FileAction::Fchdir(fd) => fds.get(fd)?.path_from_root.clone(),
        };
        let path = path_from_root.ok_or(ENOTDIR)?.path();
        // The guest will take its working directory from the variable `PWD`, so that must follow.
        // It is left alone if it already names this directory, perhaps through a symbolic link.
        let pwd_names_path = |ctx: &WasiCtx| {
            let pwd = Cwd::from_env(&ctx.env).join_bytes(b".").ok()?;
            let opened = ctx.open_from_root(&pwd, OpenOptions::DIRECTORY).ok()?;
            Some(opened.path_from_root?.path() == path)
        };
        if pwd_names_path(&self.wasi) != Some(true) {
            let entries = self.wasi.env.iter_mut().filter(|entry| entry.starts_with(b"PWD="));
            entries.for_each(|entry| *entry = [b"PWD=", &path[..]].concat());
        }
        self.cwd = Cwd(path);
        Ok(())
    }

    /// Opens `path` as the descriptor `fd`.
    ///
    /// `oflag` has the `O_*` bits of wasi-libc, the guests' C library: preview1's [`Fdflags`] (such
    /// as append) from bit 0, its [`Oflags`] (such as create) from bit 12, `O_NOFOLLOW` in bit 24,
    /// read access in bit 26, and write access in bit 28.
    fn open_as(&mut self, fd: Fd, path: &AnyPath, oflag: u32, mode: u32) -> CallResult {
        const NOFOLLOW: u32 = 1 << 24;
        let access = match (oflag >> 26 & 1, oflag >> 28 & 1) {
            (1, 1) => Access::ReadWrite,
            (_, 1) => Access::Write,
            _ => Access::Read,
        };
        let oflags = Oflags::from_bits_truncate((oflag >> 12) as u16);
        let fdflags = Fdflags::from_bits_truncate(oflag as u16);
        // The number is checked first, so that a bad one leaves no new file behind.
        self.wasi.fds.check_number(fd)?;
        self.wasi.next_permissions = Some(Permissions::new(mode));
        let request = OpenRequest {
            follow: oflag & NOFOLLOW == 0,
            oflags,
            // The child is not scheduled yet, so it cannot wait, as it would for the reader of a
            // named pipe. The open is therefore non-blocking, and the real flags are set after it.
            fdflags: fdflags | Fdflags::NONBLOCK,
            base: access.rights(),
            inheriting: Rights::all(),
        };
        let opened = self.wasi.open_at(ROOT_FD, &self.cwd.join(path)?, request)?;
        self.wasi.set_flags(opened, fdflags)?;
        // The file was opened at the lowest free number, and now moves to `fd`.
        let descriptor = self.wasi.fds.remove(opened)?;
        self.wasi.fds.insert_at(fd, descriptor)
    }
}
