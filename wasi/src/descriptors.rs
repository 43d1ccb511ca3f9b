//! A guest's table of descriptors, and the one place where their rights are checked.

use std::fs::{File, Metadata};
use std::io::IsTerminal;
use std::os::unix::fs::MetadataExt;

use crate::errno::{Errno::*, Result};
use crate::rights::Rights;
use crate::sys;

/// A number in the guest's table, never one of the host's.
pub(crate) type Fd = u32;

const MAX_OPEN: usize = 1000;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Filetype {
    Unknown,
    BlockDevice,
    CharacterDevice,
    Directory,
    RegularFile,
    SocketDgram,
    SocketStream,
    SymbolicLink,
}

impl Filetype {
    pub(crate) fn from_mode(mode: u32) -> Self {
        match mode & libc::S_IFMT {
            libc::S_IFBLK => Self::BlockDevice,
            libc::S_IFCHR => Self::CharacterDevice,
            libc::S_IFDIR => Self::Directory,
            libc::S_IFREG => Self::RegularFile,
            libc::S_IFSOCK => Self::SocketStream,
            libc::S_IFLNK => Self::SymbolicLink,
            _ => Self::Unknown,
        }
    }

    pub(crate) fn of(metadata: &Metadata) -> Self {
        Self::from_mode(metadata.mode())
    }
}

pub(crate) struct Descriptor {
    pub(crate) file: File,
    pub(crate) filetype: Filetype,
    pub(crate) base: Rights,
    pub(crate) inheriting: Rights,
    pub(crate) preopen: Option<Vec<u8>>,
    /// A directory's entries as `fd_readdir` reports them. A cookie is an index into these, so it
    /// keeps its meaning while the guest removes files.
    pub(crate) listing: Vec<Vec<u8>>,
}

impl Descriptor {
    /// Gets those of the rights that make sense for this kind of file.
    pub(crate) fn new(file: File, base: Rights, inheriting: Rights) -> Result<Self> {
        let mut filetype = Filetype::of(&file.metadata()?);
        if filetype == Filetype::SocketStream && sys::is_datagram(&file)? {
            filetype = Filetype::SocketDgram;
        }
        let (own, children) = match filetype {
            Filetype::Directory => {
                (Rights::DIRECTORY, Rights::union(&[Rights::DIRECTORY, Rights::FILE]))
            }
            Filetype::SocketDgram | Filetype::SocketStream => (Rights::SOCKET, Rights::SOCKET),
            Filetype::CharacterDevice if file.is_terminal() => (Rights::STREAM, Rights::NONE),
            _ => (Rights::FILE, Rights::NONE),
        };
        let (base, inheriting) = (base.within(own), inheriting.within(children));
        Ok(Self { file, filetype, base, inheriting, preopen: None, listing: Vec::new() })
    }

    fn require(&self, rights: Rights) -> Result<&Self> {
        match self.filetype {
            _ if self.base.has(rights) => Ok(self),
            Filetype::Directory if !Rights::DIRECTORY.has(rights) => Err(EBADF),
            _ => Err(ENOTCAPABLE),
        }
    }
}

#[derive(Default)]
pub(crate) struct Descriptors(Vec<Option<Descriptor>>);

impl Descriptors {
    pub(crate) fn get(&self, fd: Fd, rights: Rights) -> Result<&Descriptor> {
        self.0.get(fd as usize).and_then(Option::as_ref).ok_or(EBADF)?.require(rights)
    }

    pub(crate) fn get_mut(&mut self, fd: Fd) -> Result<&mut Descriptor> {
        self.0.get_mut(fd as usize).and_then(Option::as_mut).ok_or(EBADF)
    }

    pub(crate) fn file(&self, fd: Fd, rights: Rights) -> Result<&File> {
        Ok(&self.get(fd, rights)?.file)
    }

    pub(crate) fn directory(&self, fd: Fd, rights: Rights) -> Result<&File> {
        match self.get(fd, Rights::NONE)?.filetype {
            Filetype::Directory => self.file(fd, rights),
            _ => Err(ENOTDIR),
        }
    }

    pub(crate) fn socket(&self, fd: Fd, rights: Rights) -> Result<&File> {
        match self.get(fd, Rights::NONE)?.filetype {
            Filetype::SocketDgram | Filetype::SocketStream => self.file(fd, rights),
            _ => Err(ENOTSOCK),
        }
    }

    /// The lowest free number above stdio. Ask before opening, so that a refusal creates nothing.
    pub(crate) fn vacant(&self) -> Result<Fd> {
        (3..MAX_OPEN as Fd).find(|&fd| self.get(fd, Rights::NONE).is_err()).ok_or(EMFILE)
    }

    pub(crate) fn set(&mut self, fd: Fd, descriptor: Descriptor) {
        self.0.resize_with(self.0.len().max(fd as usize + 1), || None);
        self.0[fd as usize] = Some(descriptor);
    }

    pub(crate) fn take(&mut self, fd: Fd) -> Result<Descriptor> {
        self.0.get_mut(fd as usize).and_then(Option::take).ok_or(EBADF)
    }
}
