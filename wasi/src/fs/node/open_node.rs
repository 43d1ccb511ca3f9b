//! Makes any [`Node`] behave like an open POSIX file or directory.
//!
//! A node of a virtual file system only stores: it reads and writes at an offset that it is given,
//! and looks up one name. The layers above need the traits of [`crate::resource`], such as [`File`]
//! and [`Directory`]. An [`OpenNode`] implements those traits on a node, and adds what a kernel
//! would: the current offset, flags such as `APPEND`, and the errno for each misuse. Where POSIX
//! does not say which of two errors comes first, we follow Linux.
//!
//! For example, a guest opens `log`, which holds 5 bytes, for appending, and writes `ab` and `c`
//! from two buffers:
//!
//! | Call on the `OpenNode` | Calls on the nodes | Offset after it |
//! | --- | --- | --- |
//! | `open("log")` | `lookup("log")`, `metadata` | 0 |
//! | `write(["ab", "c"])` | `metadata` twice, `write_at("ab", 5)`, `write_at("c", 7)` | 8 |
//!
//! Each open makes a new `OpenNode`, so two opens of one file share the node but not the offset.
//!
//! The types with terse names are WASI's. `Filestat` holds a file's attributes, `Filesize` is a
//! `u64`, `Oflags` say how to open a file (`CREAT`, `TRUNC`), and `Fdflags` how an open file
//! behaves (`APPEND`). A [`Name`] is one component of a path, which may be `.` but never `..`.

use std::any::Any;
use std::ffi::OsStr;
use std::io::{IoSlice, IoSliceMut, SeekFrom};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU16, AtomicU64};
use std::time::{Duration, SystemTime};

use super::{Metadata, NewEntry, Node, NodeKind};
use crate::resource::Errno::{
    self, EBADF, EBUSY, EEXIST, EFBIG, EINVAL, EIO, EISDIR, ELOOP, ENAMETOOLONG, ENOENT, ENOTDIR,
    ENOTSUP, EPERM, EXDEV,
};
use crate::resource::{
    Access, Advice, AnyPath, Directory, Dirent, Fdflags, File, FileOrDirectory, FileSystemSpace,
    Filesize, Filestat, Filetype, HostClockTimes, MAX_PATH_LEN, Name, NewTime, Oflags, OpenOptions,
    OpenResource, Permissions, Readiness, Resource, Result, Stream, Times, Timestamp,
};

/// The most bytes in the name of a directory entry, as on Linux.
const MAX_NAME_LEN: usize = 255;

/// Opens `root` as the top directory of a new *mount*: one place where a guest finds a virtual file
/// system. Each mount gets its own device number, which a guest sees in `stat`, and by which we
/// refuse links and renames between mounts.
pub(crate) fn open_root(root: Arc<dyn Node>) -> Result<Arc<dyn Directory>> {
    // The numbers start far above those that the host gives its devices.
    static NEXT_DEVICE: AtomicU64 = AtomicU64::new(1 << 63);
    if root.metadata()?.kind != NodeKind::Directory {
        return Err(ENOTDIR);
    }
    let dev = NEXT_DEVICE.fetch_add(1, Relaxed);
    Ok(OpenNode::new(root, dev, Filetype::Directory, Fdflags::empty()))
}

/// A node that is open, as a file or as a directory.
struct OpenNode {
    node: Arc<dyn Node>,
    /// The device number of the mount through which the node was reached.
    dev: u64,
    filetype: Filetype,
    /// The bits of the [`Fdflags`].
    flags: AtomicU16,
    /// Whether the file was opened for writing. Only resizing looks at this. For a read or a write,
    /// [`crate::system`] has already checked the rights of the guest's descriptor.
    is_writable: bool,
    /// Where the next read or write of a file starts.
    offset: AtomicU64,
}

impl OpenNode {
    fn new(node: Arc<dyn Node>, dev: u64, filetype: Filetype, flags: Fdflags) -> Arc<Self> {
        Self::with_access(node, dev, filetype, flags, Access::Read)
    }

    fn with_access(
        node: Arc<dyn Node>,
        dev: u64,
        filetype: Filetype,
        flags: Fdflags,
        access: Access,
    ) -> Arc<Self> {
        let flags = AtomicU16::new(flags.bits());
        let is_writable = access != Access::Read;
        Arc::new(Self { node, dev, filetype, flags, is_writable, offset: 0.into() })
    }

    /// Returns the attributes of `node`, which is this node or one of its entries, in WASI's form.
    fn filestat(&self, node: &dyn Node) -> Result<Filestat> {
        let Metadata { kind, id, len, links, permissions, accessed, modified, changed } =
            node.metadata()?;
        let [atim, mtim, ctim] = [accessed, modified, changed].map(|time| {
            let since = time.duration_since(SystemTime::UNIX_EPOCH).unwrap_or_default();
            since.as_nanos().try_into().unwrap_or(Timestamp::MAX)
        });
        let filetype = match kind {
            NodeKind::File => Filetype::RegularFile,
            NodeKind::Directory => Filetype::Directory,
            NodeKind::Symlink => Filetype::SymbolicLink,
        };
        let permissions = Permissions::new(permissions);
        Ok(Filestat {
            dev: self.dev,
            ino: id,
            filetype,
            permissions,
            nlink: links,
            size: len,
            atim,
            mtim,
            ctim,
            host_clock_times: crate::fs::memory::host_clock_times(node),
        })
    }

    /// Looks up `name` in this directory. A node never sees the name `.`, so that is handled here.
    fn entry(&self, name: &Name) -> Result<(Arc<dyn Node>, NodeKind)> {
        let node =
            if name.is_dot() { self.node.clone() } else { self.node.lookup(entry_name(name)?)? };
        let kind = node.metadata()?.kind;
        Ok((node, kind))
    }

    fn create(&self, name: &Name, entry: NewEntry<'_>) -> Result<Arc<dyn Node>> {
        if name.is_dot() { Err(EEXIST) } else { Ok(self.node.create(entry_name(name)?, entry)?) }
    }

    /// Returns `directory` as an open node. Fails with `EXDEV` ("cross-device link") unless it
    /// belongs to this mount.
    fn in_same_mount<'a>(&self, directory: &'a dyn Directory) -> Result<&'a Self> {
        (directory as &dyn Any)
            .downcast_ref()
            .filter(|other: &&Self| other.dev == self.dev)
            .ok_or(EXDEV)
    }

    fn len(&self) -> Result<Filesize> {
        Ok(self.node.metadata()?.len)
    }

    /// Returns where a write at `offset` really goes. As on Linux, a file that is open for
    /// appending is always written at its end.
    fn write_position(&self, offset: Filesize) -> Result<Filesize> {
        if self.flags().contains(Fdflags::APPEND) { self.len() } else { Ok(offset) }
    }
}

/// Converts `name` to the type that a node takes, and checks its length.
fn entry_name(name: &Name) -> Result<&OsStr> {
    let bytes = name.as_c_str().to_bytes();
    if bytes.len() > MAX_NAME_LEN { Err(ENAMETOOLONG) } else { Ok(OsStr::from_bytes(bytes)) }
}

/// Returns `offset`, or fails with `EINVAL` if it does not fit in an `i64`. The host's offsets are
/// signed, and virtual files have the same limit.
fn check_offset(offset: Filesize) -> Result<Filesize> {
    if i64::try_from(offset).is_ok() { Ok(offset) } else { Err(EINVAL) }
}

/// Sets the times of `node`, and reads the host's clock for a time that is "now". Such a time is
/// marked in [`HostClockTimes`], so that a guest that was granted no clock cannot read it back.
/// Only a file system in memory keeps these marks.
fn set_times(node: &dyn Node, Times { accessed, modified }: Times) -> Result {
    let mut host_clock_times = HostClockTimes::empty();
    let mut resolve = |time, flag| match time {
        NewTime::Unchanged => None,
        NewTime::Now => {
            host_clock_times |= flag;
            Some(SystemTime::now())
        }
        NewTime::At(time) => Some(SystemTime::UNIX_EPOCH + Duration::from_nanos(time)),
    };
    let accessed = resolve(accessed, HostClockTimes::ACCESSED);
    let modified = resolve(modified, HostClockTimes::MODIFIED);
    crate::fs::memory::set_times(node, accessed, modified, host_clock_times)
}

/// Reads or writes `buffers` one after another from `offset`, and returns the total count. `step`
/// transfers one buffer at a given offset, and returns its count and the buffer's length.
///
/// The transfer stops after the first short count. If an error comes after some bytes were moved,
/// we return their count, and leave the error for the next call to meet.
fn transfer<B>(
    buffers: impl Iterator<Item = B>,
    offset: Filesize,
    mut step: impl FnMut(B, Filesize) -> std::io::Result<(usize, usize)>,
) -> Result<usize> {
    let offset = check_offset(offset)?;
    let mut done = 0;
    for buffer in buffers {
        match step(buffer, offset + done as u64) {
            Ok((count, wanted)) if count >= wanted => done += wanted,
            Ok((count, _)) => return Ok(done + count),
            Err(_) if done > 0 => break,
            Err(error) => return Err(error.into()),
        }
    }
    Ok(done)
}

impl OpenResource for OpenNode {
    fn filetype(&self) -> Filetype {
        self.filetype
    }

    fn stat(&self) -> Result<Filestat> {
        self.filestat(&*self.node)
    }

    fn flags(&self) -> Fdflags {
        Fdflags::from_bits_retain(self.flags.load(Relaxed))
    }

    fn set_flags(&self, flags: Fdflags) -> Result {
        // The host cannot change the `SYNC` flags of an open file, so a virtual file refuses too.
        let changed = self.flags() ^ flags;
        if !(Fdflags::APPEND | Fdflags::NONBLOCK).contains(changed) {
            return Err(ENOTSUP);
        }
        self.flags.store(flags.bits(), Relaxed);
        Ok(())
    }
}

impl FileOrDirectory for OpenNode {
    fn set_times(&self, times: Times) -> Result {
        set_times(&*self.node, times)
    }

    /// Does nothing, since each write has already reached the node.
    fn sync(&self) -> Result {
        Ok(())
    }

    fn sync_data(&self) -> Result {
        Ok(())
    }
}

impl Stream for OpenNode {
    fn read(&self, buffers: &mut [IoSliceMut<'_>]) -> Result<usize> {
        let offset = self.offset.load(Relaxed);
        let count = self.read_at(buffers, offset)?;
        self.offset.store(offset + count as u64, Relaxed);
        Ok(count)
    }

    fn write(&self, buffers: &[IoSlice<'_>]) -> Result<usize> {
        let offset = self.write_position(self.offset.load(Relaxed))?;
        let count = self.write_at(buffers, offset)?;
        if count > 0 {
            self.offset.store(offset + count as u64, Relaxed);
        }
        Ok(count)
    }

    fn available(&self) -> Filesize {
        self.len().unwrap_or(0).saturating_sub(self.offset.load(Relaxed))
    }

    fn readiness(&self) -> Readiness<'_> {
        Readiness::Always
    }
}

impl File for OpenNode {
    fn read_at(&self, buffers: &mut [IoSliceMut<'_>], offset: Filesize) -> Result<usize> {
        transfer(buffers.iter_mut(), offset, |buffer, at| {
            Ok((self.node.read_at(buffer, at)?, buffer.len()))
        })
    }

    fn write_at(&self, buffers: &[IoSlice<'_>], offset: Filesize) -> Result<usize> {
        let offset = self.write_position(check_offset(offset)?)?;
        transfer(buffers.iter(), offset, |buffer, at| {
            Ok((self.node.write_at(buffer, at)?, buffer.len()))
        })
    }

    fn seek(&self, to: SeekFrom) -> Result<Filesize> {
        let offset = match to {
            SeekFrom::Start(offset) => Some(offset),
            SeekFrom::Current(delta) => self.offset.load(Relaxed).checked_add_signed(delta),
            SeekFrom::End(delta) => self.len()?.checked_add_signed(delta),
        };
        let offset = check_offset(offset.ok_or(EINVAL)?)?;
        self.offset.store(offset, Relaxed);
        Ok(offset)
    }

    fn set_size(&self, size: Filesize) -> Result {
        if self.is_writable { Ok(self.node.set_len(check_offset(size)?)?) } else { Err(EINVAL) }
    }

    /// Extends the file to `offset + len` bytes if it is shorter.
    fn allocate(&self, offset: Filesize, len: Filesize) -> Result {
        // Each term fits in an `i64`, so the sum cannot overflow a `u64`.
        match check_offset(offset)? + check_offset(len)? {
            _ if len == 0 => Err(EINVAL),
            _ if !self.is_writable => Err(EBADF),
            end if end > self.len()? => self.set_size(check_offset(end).or(Err(EFBIG))?),
            _ => Ok(()),
        }
    }

    /// Only checks the range. The advice is a hint for caching, and a node has no method to take
    /// it.
    fn advise(&self, offset: Filesize, len: Filesize, _: Advice) -> Result {
        check_offset(offset).and(check_offset(len)).map(drop)
    }
}

impl Directory for OpenNode {
    fn list(&self) -> Result<Vec<Dirent>> {
        let dirent = |name: Vec<u8>, Filestat { dev, ino, filetype, .. }| Dirent {
            dev,
            ino,
            filetype,
            name: name.into(),
        };
        // `..` gets this directory's own attributes. A node does not know its parent, and no path
        // is resolved through this entry.
        let mut entries = vec![dirent(".".into(), self.stat()?), dirent("..".into(), self.stat()?)];
        for name in self.node.names()? {
            let node = self.node.lookup(&name).map_err(Errno::from);
            match node.and_then(|node| self.filestat(&*node)) {
                // The entry was removed after `names` listed it.
                Err(ENOENT) => {}
                stat => entries.push(dirent(name.into_vec(), stat?)),
            }
        }
        Ok(entries)
    }

    fn enter(&self, name: &Name) -> Result<Arc<dyn Directory>> {
        match self.entry(name)? {
            (node, NodeKind::Directory) => {
                Ok(Self::new(node, self.dev, Filetype::Directory, Fdflags::empty()))
            }
            _ => Err(ENOTDIR),
        }
    }

    fn open(
        &self,
        name: &Name,
        OpenOptions { access, oflags, fdflags, permissions }: OpenOptions,
    ) -> Result<Resource> {
        let (node, kind) = match self.entry(name) {
            Err(ENOENT) if oflags.contains(Oflags::CREAT) => {
                let file = self.create(name, NewEntry::File)?;
                if let Some(permissions) = permissions {
                    // The error is ignored, so that a file system without permissions can still
                    // create files.
                    let _ = file.set_permissions(permissions.bits());
                }
                (file, NodeKind::File)
            }
            Ok(_) if oflags.contains(Oflags::CREAT | Oflags::EXCL) => return Err(EEXIST),
            found => found?,
        };
        let changes = access != Access::Read || oflags.intersects(Oflags::CREAT | Oflags::TRUNC);
        match kind {
            NodeKind::Directory if changes => Err(EISDIR),
            NodeKind::Directory => {
                Ok(Resource::Directory(Self::new(node, self.dev, Filetype::Directory, fdflags)))
            }
            _ if oflags.contains(Oflags::DIRECTORY) => Err(ENOTDIR),
            // This method must not follow a link. `ELOOP` is the error that `O_NOFOLLOW` gives.
            NodeKind::Symlink => Err(ELOOP),
            NodeKind::File => {
                if oflags.contains(Oflags::TRUNC) {
                    node.set_len(0)?;
                }
                Ok(Resource::File(Self::with_access(
                    node,
                    self.dev,
                    Filetype::RegularFile,
                    fdflags,
                    access,
                )))
            }
        }
    }

    fn stat_entry(&self, name: &Name) -> Result<Filestat> {
        let (node, _) = self.entry(name)?;
        self.filestat(&*node)
    }

    fn set_entry_times(&self, name: &Name, times: Times) -> Result {
        let (node, _) = self.entry(name)?;
        set_times(&*node, times)
    }

    fn set_entry_permissions(&self, name: &Name, permissions: Permissions) -> Result {
        match self.entry(name)? {
            (_, NodeKind::Symlink) => Err(ENOTSUP),
            (node, _) => Ok(node.set_permissions(permissions.bits())?),
        }
    }

    fn space(&self) -> Result<FileSystemSpace> {
        Ok(crate::fs::memory::space(&*self.node))
    }

    fn read_link(&self, name: &Name) -> Result<Vec<u8>> {
        let (node, NodeKind::Symlink) = self.entry(name)? else { return Err(EINVAL) };
        // With one extra byte, a target that is too long stays too long, and is refused when it is
        // followed. Cut to the limit, it would be a valid path to somewhere else.
        let mut target = [0; MAX_PATH_LEN + 1];
        let len = node.read_at(&mut target, 0)?;
        // An embedder's node could return a count that is larger than the buffer.
        Ok(target.get(..len).ok_or(EIO)?.into())
    }

    fn create_directory(&self, name: &Name) -> Result {
        self.create(name, NewEntry::Directory).map(drop)
    }

    fn remove_directory(&self, name: &Name) -> Result {
        match self.entry(name)? {
            _ if name.is_dot() => Err(EINVAL),
            (_, NodeKind::Directory) => Ok(self.node.remove(entry_name(name)?)?),
            _ => Err(ENOTDIR),
        }
    }

    fn unlink_file(&self, name: &Name) -> Result {
        match self.entry(name)? {
            (_, NodeKind::Directory) => Err(EISDIR),
            _ => Ok(self.node.remove(entry_name(name)?)?),
        }
    }

    fn symlink(&self, name: &Name, target: &AnyPath) -> Result {
        self.create(name, NewEntry::Symlink(OsStr::from_bytes(target.as_c_str().to_bytes())))
            .map(drop)
    }

    fn link(&self, name: &Name, to: &dyn Directory, new_name: &Name) -> Result {
        let (node, kind) = self.entry(name)?;
        let to = self.in_same_mount(to)?;
        // A directory cannot be hard-linked (`EPERM`). But an error about the new name comes first:
        // that it is taken, or that its directory has been removed (and so has no links).
        match (kind, to.entry(new_name)) {
            (NodeKind::Directory, Err(ENOENT)) if to.stat()?.nlink > 0 => Err(EPERM),
            (NodeKind::Directory, found) => Err(found.err().unwrap_or(EEXIST)),
            _ => to.create(new_name, NewEntry::Link(&*node)).map(drop),
        }
    }

    fn rename(&self, name: &Name, to: &dyn Directory, new_name: &Name) -> Result {
        let to = self.in_same_mount(to)?;
        if name.is_dot() || new_name.is_dot() {
            return Err(EBUSY);
        }
        Ok(self.node.rename(entry_name(name)?, &*to.node, entry_name(new_name)?)?)
    }
}
