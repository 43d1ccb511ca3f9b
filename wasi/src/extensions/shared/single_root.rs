//! A guest that sees all its grants as one tree, with a working directory in it.

use std::io::IoSliceMut;
use std::sync::Arc;

use crate::fs::mount;
use crate::fs::resolve::{self, Opened, PathFromRoot, ResolvedPath};
use crate::resource::Errno::{EACCES, EFBIG, EISDIR, ENOMEM, ENOTDIR};
use crate::resource::{
    AnyPath, Dirent, Fd, File, Filestat, Filetype, OpenOptions, RelativePath, Resource, Result,
    Rights,
};
use crate::system::WasiCtx;
use crate::system::descriptors::{Descriptor, ROOT};

/// Where a WASI guest looks for its first preopen.
pub(in crate::extensions) const FIRST_PREOPEN: Fd = Fd(3);

/// A working directory. It is only text, as it is in the guests' own libraries.
#[derive(Clone)]
pub(in crate::extensions) struct Cwd(pub(in crate::extensions) Vec<u8>);

impl Cwd {
    /// The variable `PWD`, or else the root.
    pub(in crate::extensions) fn from_env(env: &[Vec<u8>]) -> Self {
        Self(env_var(env, b"PWD").filter(|path| path.starts_with(b"/")).unwrap_or(b"/").into())
    }

    /// The path from the root.
    pub(in crate::extensions) fn join(&self, path: &AnyPath) -> Result<RelativePath> {
        if path.is_absolute() {
            return Ok(path.to_relative());
        }
        Ok(AnyPath::new(&[&self.0[..], path.as_bytes()].join(&b'/'))?.to_relative())
    }

    pub(in crate::extensions) fn join_bytes(&self, path: &[u8]) -> Result<RelativePath> {
        self.join(&AnyPath::new(path)?)
    }
}

pub(in crate::extensions) fn env_var<'a>(env: &'a [Vec<u8>], name: &[u8]) -> Option<&'a [u8]> {
    env.iter().find_map(|entry| entry.strip_prefix(name)?.strip_prefix(b"="))
}

impl WasiCtx {
    /// Replaces the preopens with one, `/`, at [`ROOT`] and at the usual number. Sockets follow it.
    pub(in crate::extensions) fn into_single_root(mut self) -> Result<Self> {
        let root = mount::with_dev_null(self.tree.take())?;
        let mut descriptor =
            Descriptor::new(mount::open_mount_point(&root, &[])?, Rights::all(), Rights::all())
                .with_path_from_root(Some(PathFromRoot::root(root)));
        descriptor.preopen = Some(b"/"[..].into());
        let mut fds = self.fds.duplicate(|fd, _| fd.0 < FIRST_PREOPEN.0);
        let sockets =
            self.fds.iter().filter(|(fd, it)| fd.0 >= FIRST_PREOPEN.0 && it.preopen.is_none());
        for (fd, descriptor) in (FIRST_PREOPEN.0..)
            .map(Fd)
            .zip([&descriptor].into_iter().chain(sockets.map(|(_, it)| it)))
        {
            fds.insert(fd, descriptor.duplicate());
        }
        fds.root = Some(descriptor);
        Ok(Self { fds, ..self })
    }

    pub(in crate::extensions) fn resolve_from_root(
        &self,
        path: &RelativePath,
        follow: bool,
    ) -> Result<(ResolvedPath, Filestat)> {
        self.resolve_existing(ROOT, Rights::PATH_FILESTAT_GET, path, follow)
    }

    pub(in crate::extensions) fn open_from_root(
        &self,
        path: &RelativePath,
        options: OpenOptions,
    ) -> Result<Opened> {
        resolve::open(self.fds.get(ROOT)?.base_directory(Rights::PATH_OPEN)?, path, true, options)
    }

    /// Refuses what could keep a reader waiting, such as a named pipe.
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

    /// The entries of a directory by name, without `.` and `..`.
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

    /// The first regular file that is called `name` or `name.wasm`, in a directory of `PATH` or else in
    /// one of the usual. A name with a slash is a path.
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

/// The bytes of a file, unless there are more than `limit`.
pub(in crate::extensions) fn read_whole(file: &dyn File, limit: u64) -> Result<Vec<u8>> {
    let size = file.stat()?.size;
    if size > limit {
        return Err(EFBIG);
    }
    read_prefix(file, size as usize)
}

/// The first `len` bytes of a file, or as many as it has.
pub(in crate::extensions) fn read_prefix(file: &dyn File, len: usize) -> Result<Vec<u8>> {
    let (mut bytes, mut filled) = (Vec::new(), 0);
    bytes.try_reserve_exact(len).or(Err(ENOMEM))?;
    bytes.resize(len, 0);
    while filled < bytes.len() {
        match file.read_at(&mut [IoSliceMut::new(&mut bytes[filled..])], filled as u64)? {
            0 => bytes.truncate(filled),
            count => filled += count,
        }
    }
    Ok(bytes)
}
