//! The imports through which a codepod shell reaches files. They work on paths and whole files, and
//! the guest never gets a descriptor.
//!
//! The shell keeps its working directory to itself, so every path starts at [`ROOT_FD`], the root
//! of the one tree that holds all granted files. `to_relative` drops a path's leading slashes for
//! that purpose. `self.ctx.wasi` does the work, and enforces the grants and the budgets. The `bool`
//! that goes with a lookup says whether a symbolic link at the end of the path is followed.
//!
//! A call with an `out` buffer goes through [`answer`](Call::answer). That returns the length of
//! the answer to the guest, and stores the answer in `out` if it fits.

use serde_json::{Value, json};

use super::{AnswerLength, Call};
use crate::bind::params::Buffer;
use crate::extensions::codepod::{MAX_DATA_SIZE, glob};
use crate::extensions::shared::single_root::read_whole;
use crate::resource::Errno::{EILSEQ, EINVAL};
use crate::resource::{
    Access, AnyPath, Fdflags, Filetype, Oflags, OpenOptions, Permissions, Result, Rights,
};
use crate::system::CallResult;
use crate::system::descriptors::ROOT_FD;
use crate::system::operations::OpenRequest;

impl Call<'_> {
    /// Answers with a file's attributes as JSON. For a symbolic link, `is_symlink` is true, and the
    /// other attributes are those of its target, if the target exists.
    pub(crate) fn host_stat(&mut self, path: AnyPath, out: Buffer) -> AnswerLength {
        self.answer(("host_stat", path.as_bytes().into()), out, |call, _| {
            let own = call.ctx.wasi.stat_at(ROOT_FD, &path.to_relative(), false)?;
            let is_symlink = own.filetype == Filetype::SymbolicLink;
            let stat = call.ctx.wasi.stat_at(ROOT_FD, &path.to_relative(), true).unwrap_or(own);
            let answer = json!({
                "exists": true, "is_file": stat.filetype == Filetype::RegularFile,
                "is_dir": stat.filetype == Filetype::Directory, "is_symlink": is_symlink,
                "size": stat.size, "mode": stat.permissions.bits(),
                "mtime_ms": stat.mtim / 1_000_000,
            });
            Ok(answer.to_string())
        })
    }

    /// Answers with the contents of a file, which must be UTF-8.
    ///
    /// Why not replace invalid bytes? The shell treats the answer as text, and could write the
    /// damaged copy back as if it were the original.
    pub(crate) fn host_read_file(&mut self, path: AnyPath, out: Buffer) -> AnswerLength {
        self.answer(("host_read_file", path.as_bytes().into()), out, |call, _| {
            let file = call.ctx.wasi.open_file_from_root(&path.to_relative(), OpenOptions::READ)?;
            Ok(String::from_utf8(read_whole(&*file, MAX_DATA_SIZE as u64)?).or(Err(EILSEQ))?)
        })
    }

    /// Writes `data` to a file, which is created if it is missing. `mode` is 0 to replace the
    /// contents, or 1 to append to them.
    pub(crate) fn host_write_file(&mut self, path: AnyPath, data: Buffer, mode: u32) -> CallResult {
        let (oflags, fdflags) = match mode {
            0 => (Oflags::CREAT | Oflags::TRUNC, Fdflags::empty()),
            1 => (Oflags::CREAT, Fdflags::APPEND),
            _ => return Err(EINVAL.into()),
        };
        let request = OpenRequest {
            follow: true,
            oflags,
            fdflags,
            base: Access::Write.rights(),
            inheriting: Rights::empty(),
        };
        let fd = self.ctx.wasi.open_at(ROOT_FD, &path.to_relative(), request)?;
        let written = self
            .memory
            .get_in_chunks(data.0)
            .try_for_each(|chunk| self.ctx.wasi.write_all(fd, &chunk));
        // The descriptor is closed even if the write has failed.
        self.ctx.wasi.close(fd).and(written)
    }

    /// Answers with the sorted names in a directory, as a JSON array.
    pub(crate) fn host_readdir(&mut self, path: AnyPath, out: Buffer) -> AnswerLength {
        self.answer(("host_readdir", path.as_bytes().into()), out, |call, _| {
            let entries = call.ctx.wasi.list_from_root(&path.to_relative())?;
            Ok(Value::from_iter(entries.iter().map(|entry| String::from_utf8_lossy(&entry.name)))
                .to_string())
        })
    }

    /// Creates a directory and any missing parents, as `mkdir -p` does.
    pub(crate) fn host_mkdir(&mut self, path: AnyPath) -> CallResult {
        let text = path.as_bytes();
        // Each prefix ends before a slash or at the end: `/a/b` gives `/a`, and then `/a/b`.
        for end in (1..=text.len()).filter(|&end| text.get(end).is_none_or(|&byte| byte == b'/')) {
            let prefix = AnyPath::new(&text[..end])?;
            if self.filetype(&prefix, true) != Ok(Filetype::Directory) {
                self.ctx.wasi.create_directory_at(ROOT_FD, &prefix.to_relative())?;
            }
        }
        Ok(())
    }

    /// Removes a file or an empty directory. Unless `recursive` is 0, it also removes a directory
    /// with everything in it. A symbolic link is itself removed, and not followed.
    pub(crate) fn host_remove(&mut self, path: AnyPath, recursive: u32) -> CallResult {
        // The paths to remove, each with whether it must be emptied first. A directory that must be
        // emptied goes back on the stack below its entries, and so is removed after them.
        let mut stack = vec![(path, recursive != 0)];
        while let Some((path, may_have_entries)) = stack.pop() {
            self.ctx.wasi.waiter.check_interrupt()?;
            if self.filetype(&path, false)? != Filetype::Directory {
                self.ctx.wasi.unlink_file_at(ROOT_FD, &path.to_relative())?;
            } else if may_have_entries {
                let entries = self.ctx.wasi.list_from_root(&path.to_relative())?;
                let children = entries.iter().map(|entry| {
                    Ok((AnyPath::new(&[path.as_bytes(), &entry.name].join(&b'/'))?, true))
                });
                let children = children.collect::<Result<Vec<_>>>()?;
                stack.push((path, false));
                stack.extend(children);
            } else {
                self.ctx.wasi.remove_directory_at(ROOT_FD, &path.to_relative())?;
            }
        }
        Ok(())
    }

    /// Sets the permissions of a file.
    ///
    /// The call asks only for the descriptor's right to read attributes, and yet cannot change a
    /// read-only grant. Rights are not what protects such a grant: [`ROOT_FD`] starts with every
    /// right, and spans all grants. The mount that holds the file refuses the change, with `EROFS`.
    pub(crate) fn host_chmod(&mut self, path: AnyPath, mode: u32) -> CallResult {
        let path = path.to_relative();
        let permissions = Permissions::new(mode);
        self.ctx.wasi.set_permissions_at(ROOT_FD, Rights::PATH_FILESTAT_GET, &path, permissions)
    }

    /// Answers with the sorted absolute paths that match a shell pattern, as a JSON array.
    pub(crate) fn host_glob(&mut self, pattern: AnyPath, out: Buffer) -> AnswerLength {
        self.answer(("host_glob", pattern.as_bytes().into()), out, |call, pattern| {
            let pattern = str::from_utf8(pattern).or(Err(EILSEQ))?;
            let paths = glob::expand(&call.ctx.wasi, pattern)?;
            Ok(Value::from_iter(paths).to_string())
        })
    }

    /// Moves a file or a directory.
    pub(crate) fn host_rename(&mut self, from: AnyPath, to: AnyPath) -> CallResult {
        self.ctx.wasi.rename_at(ROOT_FD, &from.to_relative(), ROOT_FD, &to.to_relative())
    }

    /// Creates a symbolic link at `link` that points to `target`.
    pub(crate) fn host_symlink(&mut self, target: AnyPath, link: AnyPath) -> CallResult {
        self.ctx.wasi.symlink_at(&target, ROOT_FD, &link.to_relative())
    }

    /// Answers with the target of a symbolic link, as plain text.
    pub(crate) fn host_readlink(&mut self, path: AnyPath, out: Buffer) -> AnswerLength {
        self.answer(("host_readlink", path.as_bytes().into()), out, |call, _| {
            let (link, _) = call.ctx.wasi.resolve_from_root(&path.to_relative(), false)?;
            Ok(String::from_utf8(link.parent.read_link(&link.name)?).or(Err(EILSEQ))?)
        })
    }

    fn filetype(&self, path: &AnyPath, follow: bool) -> Result<Filetype> {
        let (_, stat) = self.ctx.wasi.resolve_from_root(&path.to_relative(), follow)?;
        Ok(stat.filetype)
    }
}
