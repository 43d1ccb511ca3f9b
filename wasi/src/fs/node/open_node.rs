//! The traits of `resource`, on any [`Node`]. Where POSIX leaves the order of errors open, it is Linux's.

use std::any::Any;
use std::ffi::OsStr;
use std::io::{IoSlice, IoSliceMut, SeekFrom};
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU16, AtomicU64};
use std::time::{Duration, SystemTime};

use super::{Metadata, NewEntry, Node, NodeKind};
use crate::resource::Errno::*;
use crate::resource::*;

/// As on Linux.
const MAX_NAME_LEN: usize = 255;

/// A root as a directory, on a device of its own.
pub(crate) fn mount(root: Arc<dyn Node>) -> Result<Arc<dyn Directory>> {
    // Far above the numbers that the host gives its devices.
    static NEXT_DEVICE: AtomicU64 = AtomicU64::new(1 << 63);
    if root.metadata()?.kind != NodeKind::Directory {
        return Err(ENOTDIR);
    }
    Ok(OpenNode::new(
        root,
        NEXT_DEVICE.fetch_add(1, Relaxed),
        Filetype::Directory,
        Fdflags::empty(),
    ))
}

struct OpenNode {
    node: Arc<dyn Node>,
    dev: u64,
    filetype: Filetype,
    flags: AtomicU16,
    is_writable: bool,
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
        let (flags, is_writable) = (flags.bits().into(), access != Access::Read);
        Arc::new(Self { node, dev, filetype, flags, is_writable, offset: 0.into() })
    }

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

    fn entry(&self, name: &Name) -> Result<(Arc<dyn Node>, NodeKind)> {
        let node =
            if name.is_dot() { self.node.clone() } else { self.node.lookup(entry_name(name)?)? };
        let kind = node.metadata()?.kind;
        Ok((node, kind))
    }

    fn create(&self, name: &Name, entry: NewEntry<'_>) -> Result<Arc<dyn Node>> {
        if name.is_dot() { Err(EEXIST) } else { Ok(self.node.create(entry_name(name)?, entry)?) }
    }

    /// `directory`, if it is of the same mount.
    fn in_same_mount<'a>(&self, directory: &'a dyn Directory) -> Result<&'a Self> {
        (directory as &dyn Any)
            .downcast_ref()
            .filter(|other: &&Self| other.dev == self.dev)
            .ok_or(EXDEV)
    }

    fn len(&self) -> Result<Filesize> {
        Ok(self.node.metadata()?.len)
    }

    /// Where a write goes that asks for `offset`. As on Linux, appending overrules that.
    fn write_position(&self, offset: Filesize) -> Result<Filesize> {
        if self.flags().contains(Fdflags::APPEND) { self.len() } else { Ok(offset) }
    }
}

fn entry_name(name: &Name) -> Result<&OsStr> {
    let bytes = name.as_c_str().to_bytes();
    if bytes.len() > MAX_NAME_LEN { Err(ENAMETOOLONG) } else { Ok(OsStr::from_bytes(bytes)) }
}

/// A position in a file is signed on the host, and so it is here.
fn check_offset(offset: Filesize) -> Result<Filesize> {
    if i64::try_from(offset).is_ok() { Ok(offset) } else { Err(EINVAL) }
}

fn set_times(node: &dyn Node, Times { accessed, modified }: Times) -> Result {
    let mut host_clock_times = HostClockTimes::empty();
    let resolve = |(time, flag)| match time {
        NewTime::Unchanged => None,
        NewTime::Now => {
            host_clock_times |= flag;
            Some(SystemTime::now())
        }
        NewTime::At(time) => Some(SystemTime::UNIX_EPOCH + Duration::from_nanos(time)),
    };
    let [accessed, modified] =
        [(accessed, HostClockTimes::ACCESSED), (modified, HostClockTimes::MODIFIED)].map(resolve);
    crate::fs::memory::set_times(node, accessed, modified, host_clock_times)
}

/// Moves one buffer after another, up to the first that comes short. After some bytes an error is
/// left for the next call to find.
fn transfer<B>(
    buffers: impl Iterator<Item = B>,
    offset: Filesize,
    mut step: impl FnMut(B, Filesize) -> std::io::Result<(usize, usize)>,
) -> Result<usize> {
    let (offset, mut done) = (check_offset(offset)?, 0);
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
        // The host cannot change how an open file is synchronised.
        if !(Fdflags::APPEND | Fdflags::NONBLOCK).contains(self.flags() ^ flags) {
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

    /// A node holds nothing back.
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
        self.read_at(buffers, offset)
            .inspect(|&count| self.offset.store(offset + count as u64, Relaxed))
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
        check_offset(offset.ok_or(EINVAL)?).inspect(|&offset| self.offset.store(offset, Relaxed))
    }

    fn set_size(&self, size: Filesize) -> Result {
        if self.is_writable { Ok(self.node.set_len(check_offset(size)?)?) } else { Err(EINVAL) }
    }

    fn allocate(&self, offset: Filesize, len: Filesize) -> Result {
        match check_offset(offset)? + check_offset(len)? {
            _ if len == 0 => Err(EINVAL),
            _ if !self.is_writable => Err(EBADF),
            end if end > self.len()? => self.set_size(check_offset(end).or(Err(EFBIG))?),
            _ => Ok(()),
        }
    }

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
        // A node does not know its parent, and a guest cannot go there from here.
        let mut entries = vec![dirent(".".into(), self.stat()?), dirent("..".into(), self.stat()?)];
        for name in self.node.names()? {
            match self
                .node
                .lookup(&name)
                .map_err(Errno::from)
                .and_then(|node| self.filestat(&*node))
            {
                // It was removed meanwhile.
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
                    // A file system without permissions still makes files.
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
        self.filestat(&*self.entry(name)?.0)
    }

    fn set_entry_times(&self, name: &Name, times: Times) -> Result {
        set_times(&*self.entry(name)?.0, times)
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
        let mut target = [0; MAX_PATH_LEN + 1];
        let len = node.read_at(&mut target, 0)?;
        Ok(target.get(..len).ok_or(EIO)?.into())
    }

    fn create_directory(&self, name: &Name) -> Result {
        self.create(name, NewEntry::Directory).map(drop)
    }

    fn remove_directory(&self, name: &Name) -> Result {
        match self.entry(name)?.1 {
            _ if name.is_dot() => Err(EINVAL),
            NodeKind::Directory => Ok(self.node.remove(entry_name(name)?)?),
            _ => Err(ENOTDIR),
        }
    }

    fn unlink_file(&self, name: &Name) -> Result {
        match self.entry(name)?.1 {
            NodeKind::Directory => Err(EISDIR),
            _ => Ok(self.node.remove(entry_name(name)?)?),
        }
    }

    fn symlink(&self, name: &Name, target: &AnyPath) -> Result {
        self.create(name, NewEntry::Symlink(OsStr::from_bytes(target.as_c_str().to_bytes())))
            .map(drop)
    }

    fn link(&self, name: &Name, to: &dyn Directory, new_name: &Name) -> Result {
        let ((node, kind), to) = (self.entry(name)?, self.in_same_mount(to)?);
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
