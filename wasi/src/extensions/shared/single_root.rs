//! Shows a guest all its granted files as one tree under `/`, with a working directory in it.
//!
//! A preview1 guest gets one *preopen*, an open directory, for each grant. Every path is relative
//! to one of those, and cannot leave it. The guests of the other ABIs expect a Unix file system
//! instead, with absolute paths. [`WasiCtx::into_single_root`] converts a guest's *context*, the
//! state that holds its grants and descriptors, to that view. With the grants `/bin` and `/tmp`,
//! and one socket:
//!
//! ```text
//! descriptor   before      after
//! 0, 1, 2      stdio       stdio
//! 3            /bin        /   (holds bin, tmp and dev/null)
//! 4            /tmp        the socket
//! 5            the socket
//! ROOT_FD                     /   (outside the table, so the guest cannot close it)
//! ```
//!
//! An ABI then passes each guest path to [`Cwd::join`], and resolves the result from the descriptor
//! [`ROOT_FD`]. In the working directory `/tmp`, `../bin/sh` becomes `tmp/../bin/sh`, and `/bin/sh`
//! becomes `bin/sh`. Joining is only done on text. It is [`resolve`] that keeps the path inside the
//! tree: `..` stops at the root, and an absolute symbolic link starts there. Each grant keeps its
//! own mode, so a read-only grant stays read-only.
//!
//! An [`AnyPath`] is a guest's path that may be absolute, and a [`RelativePath`] is one that is
//! not.

use std::io::IoSliceMut;
use std::sync::Arc;

use crate::fs::mount;
use crate::fs::resolve::{self, OpenedPath, PathFromRoot, ResolvedPath};
use crate::resource::Errno::{EACCES, EFBIG, EISDIR, ENOMEM, ENOTDIR};
use crate::resource::{
    AnyPath, Dirent, Fd, File, Filestat, Filetype, OpenOptions, RelativePath, Resource, Result,
    Rights,
};
use crate::system::WasiCtx;
use crate::system::descriptors::{Descriptor, ROOT_FD};

/// The descriptor at which a WASI guest looks for its first preopen. Lower numbers are stdio.
pub(in crate::extensions) const FIRST_PREOPEN: Fd = Fd(3);

/// A working directory, as an absolute guest path. It is text and not an open directory, because
/// the guests' own libraries keep it as text too.
#[derive(Clone)]
pub(in crate::extensions) struct Cwd(pub(in crate::extensions) Vec<u8>);

impl Cwd {
    /// Takes the directory from the variable `PWD`, or uses `/` if that is unset or relative.
    pub(in crate::extensions) fn from_env(env: &[Vec<u8>]) -> Self {
        Self(env_var(env, b"PWD").filter(|path| path.starts_with(b"/")).unwrap_or(b"/").into())
    }

    /// Returns `path` relative to the root. Unless `path` is absolute, it starts in this directory.
    pub(in crate::extensions) fn join(&self, path: &AnyPath) -> Result<RelativePath> {
        if path.is_absolute() {
            return Ok(path.to_relative());
        }
        Ok(AnyPath::new(&[&self.0[..], path.as_bytes()].join(&b'/'))?.to_relative())
    }

    /// Like [`Self::join`], for bytes that have yet to be checked as a path.
    pub(in crate::extensions) fn join_bytes(&self, path: &[u8]) -> Result<RelativePath> {
        self.join(&AnyPath::new(path)?)
    }
}

/// Returns the value of the variable `name` in a list of `KEY=value` entries.
pub(in crate::extensions) fn env_var<'a>(env: &'a [Vec<u8>], name: &[u8]) -> Option<&'a [u8]> {
    env.iter().find_map(|entry| entry.strip_prefix(name)?.strip_prefix(b"="))
}

impl WasiCtx {
    /// Replaces all preopens with a single one, `/`, which is open both as [`ROOT_FD`] and as
    /// [`FIRST_PREOPEN`]. The granted sockets are renumbered to follow it.
    ///
    /// The tree moves out of `mount_root` and into the table of descriptors. A child gets the tree
    /// with a duplicate of that table, which always includes [`ROOT_FD`].
    pub(in crate::extensions) fn into_single_root(mut self) -> Result<Self> {
        let root = mount::with_dev_null(self.mount_root.take())?;
        let mut descriptor =
            Descriptor::new(mount::open_mount_point(&root, &[])?, Rights::all(), Rights::all())
                .with_path_from_root(Some(PathFromRoot::root(root)));
        descriptor.preopen = Some(b"/"[..].into());
        let mut fds = self.fds.duplicate(|fd, _| fd.0 < FIRST_PREOPEN.0);
        fds.insert(FIRST_PREOPEN, descriptor.duplicate());
        // The guest has opened nothing yet, so whatever is neither stdio nor a preopen is a granted
        // socket.
        let sockets =
            self.fds.iter().filter(|(fd, it)| fd.0 >= FIRST_PREOPEN.0 && it.preopen.is_none());
        for (number, (_, socket)) in (FIRST_PREOPEN.0 + 1..).zip(sockets) {
            fds.insert(Fd(number), socket.duplicate());
        }
        fds.root = Some(descriptor);
        Ok(Self { fds, ..self })
    }

    /// Finds an existing file, and returns its parent directory and name, and its attributes.
    /// `follow` says whether a symbolic link at the end of the path is followed.
    pub(in crate::extensions) fn resolve_from_root(
        &self,
        path: &RelativePath,
        follow: bool,
    ) -> Result<(ResolvedPath, Filestat)> {
        self.resolve_existing(ROOT_FD, Rights::PATH_FILESTAT_GET, path, follow)
    }

    /// Opens a path for the host's own use. The guest gets no descriptor for it.
    pub(in crate::extensions) fn open_from_root(
        &self,
        path: &RelativePath,
        options: OpenOptions,
    ) -> Result<OpenedPath> {
        let root = self.fds.get(ROOT_FD)?.base_directory(Rights::PATH_OPEN)?;
        let follow = true;
        resolve::open(root, path, follow, options)
    }

    /// Like [`Self::open_from_root`], but only for a file. A stream such as a named pipe is
    /// refused, because reading it could block.
    pub(in crate::extensions) fn open_file_from_root(
        &self,
        path: &RelativePath,
        options: OpenOptions,
    ) -> Result<Arc<dyn File>> {
        match self.open_from_root(path, options)?.resource {
            Resource::File(file) => Ok(file),
            Resource::Directory(_) => Err(EISDIR),
            Resource::Stream(_) | Resource::Socket(_) => Err(EACCES),
        }
    }

    /// Returns the entries of a directory, sorted by name, without `.` and `..`.
    pub(in crate::extensions) fn list_from_root(&self, path: &RelativePath) -> Result<Vec<Dirent>> {
        let Resource::Directory(directory) =
            self.open_from_root(path, OpenOptions::DIRECTORY)?.resource
        else {
            return Err(ENOTDIR);
        };
        let mut entries = directory.list()?;
        entries.retain(|entry| !matches!(&*entry.name, b"." | b".."));
        entries.sort_unstable_by(|a, b| a.name.cmp(&b.name));
        Ok(entries)
    }

    /// Finds the file of a command, as axeberg and codepod do.
    ///
    /// A `name` with a slash is a path. For any other, the result is the first regular file called
    /// `name` or `name.wasm` in the directories of `PATH`, and then in `/bin`, `/usr/bin` and
    /// `/usr/local/bin`.
    pub(in crate::extensions) fn find_command(
        &self,
        name: &[u8],
        env: &[Vec<u8>],
        cwd: &Cwd,
    ) -> Option<RelativePath> {
        let regular_file = |path: &[u8]| {
            let is_regular = |path: &_| {
                self.resolve_from_root(path, true)
                    .is_ok_and(|(_, stat)| stat.filetype == Filetype::RegularFile)
            };
            cwd.join_bytes(path).ok().filter(is_regular)
        };
        if name.contains(&b'/') {
            return regular_file(name);
        }
        let listed = env_var(env, b"PATH").unwrap_or_default().split(|&byte| byte == b':');
        let directories = listed.filter(|it| !it.is_empty()).chain([
            &b"/bin"[..],
            b"/usr/bin",
            b"/usr/local/bin",
        ]);
        directories
            .flat_map(|directory| {
                [&b""[..], b".wasm"].map(|suffix| [directory, b"/", name, suffix].concat())
            })
            .find_map(|path| regular_file(&path))
    }
}

/// Reads a whole file. Fails with `EFBIG` if the file has more than `limit` bytes.
pub(in crate::extensions) fn read_whole(file: &dyn File, limit: u64) -> Result<Vec<u8>> {
    let size = file.stat()?.size;
    if size > limit {
        return Err(EFBIG);
    }
    read_prefix(file, size as usize)
}

/// Reads the first `len` bytes of a file, or the whole file if it is shorter.
pub(in crate::extensions) fn read_prefix(file: &dyn File, len: usize) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    bytes.try_reserve_exact(len).or(Err(ENOMEM))?;
    bytes.resize(len, 0);
    let mut filled = 0;
    while filled < bytes.len() {
        match file.read_at(&mut [IoSliceMut::new(&mut bytes[filled..])], filled as u64)? {
            // The file has ended early. Shortening the vector also ends the loop.
            0 => bytes.truncate(filled),
            count => filled += count,
        }
    }
    Ok(bytes)
}
