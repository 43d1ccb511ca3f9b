//! The file actions of a spawn.

use super::{fd, words};
use crate::extensions::agentos::process::Process;
use crate::extensions::shared::single_root::Cwd;
use crate::resource::Errno::{E2BIG, EINVAL, ENOTDIR};
use crate::resource::{
    Access, AnyPath, Fd, Fdflags, Oflags, OpenOptions, Permissions, Result, Rights,
};
use crate::system::descriptors::ROOT;
use crate::system::operations::OpenRequest;
use crate::system::{CallResult, WasiCtx};

/// The most bytes of file actions in one call.
const MAX_ACTIONS_SIZE: usize = 1 << 20;

/// What is done in a child before its program starts.
pub(super) enum FileAction {
    Close(Fd),
    Copy { fd: Fd, new_fd: Fd },
    Open { fd: Fd, path: AnyPath, oflag: u32, mode: u32 },
    Chdir(AnyPath),
    Fchdir(Fd),
    CloseFrom(Fd),
}

pub(super) fn parse_file_actions(mut bytes: &[u8]) -> Result<Vec<FileAction>> {
    if bytes.len() > MAX_ACTIONS_SIZE {
        return Err(E2BIG);
    }
    let mut actions = Vec::new();
    while !bytes.is_empty() {
        let mut header = words(bytes.split_off(..24).ok_or(EINVAL)?);
        let [op, fd, source, oflag, mode, path_len] =
            std::array::from_fn(|_| header.next().unwrap_or(0));
        let (fd, path) =
            (Fd(fd), AnyPath::new(bytes.split_off(..path_len as usize).ok_or(EINVAL)?));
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
    pub(super) fn apply_file_action(&mut self, action: FileAction) -> CallResult {
        let fds = &mut self.wasi.fds;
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
        // A guest takes its working directory from `PWD`, which may name the same one through a link.
        let pwd_names_path = |ctx: &WasiCtx| {
            let opened = ctx
                .open_from_root(
                    &Cwd::from_env(&ctx.env).join_bytes(b".").ok()?,
                    OpenOptions::DIRECTORY,
                )
                .ok()?;
            Some(opened.path_from_root?.path() == path)
        };
        if pwd_names_path(&self.wasi) != Some(true) {
            let entries = self.wasi.env.iter_mut().filter(|entry| entry.starts_with(b"PWD="));
            entries.for_each(|entry| *entry = [b"PWD=", &path[..]].concat());
        }
        self.cwd = Cwd(path);
        Ok(())
    }

    /// `oflag` is wasi-libc's: preview1's two sets of flags side by side, and more above them.
    fn open_as(&mut self, fd: Fd, path: &AnyPath, oflag: u32, mode: u32) -> CallResult {
        const NOFOLLOW: u32 = 1 << 24;
        let access = match (oflag >> 26 & 1, oflag >> 28 & 1) {
            (1, 1) => Access::ReadWrite,
            (_, 1) => Access::Write,
            _ => Access::Read,
        };
        let (oflags, fdflags) = (
            Oflags::from_bits_truncate((oflag >> 12) as u16),
            Fdflags::from_bits_truncate(oflag as u16),
        );
        self.wasi.fds.check_number(fd)?;
        self.wasi.next_permissions = Some(Permissions::new(mode));
        let request = OpenRequest {
            follow: oflag & NOFOLLOW == 0,
            oflags,
            // The child cannot wait yet, as it would for the reader of a named pipe.
            fdflags: fdflags | Fdflags::NONBLOCK,
            base: access.rights(),
            inheriting: Rights::all(),
        };
        let opened = self.wasi.open_at(ROOT, &self.cwd.join(path)?, request)?;
        self.wasi.set_flags(opened, fdflags)?;
        let descriptor = self.wasi.fds.remove(opened)?;
        self.wasi.fds.insert_at(fd, descriptor)
    }
}
