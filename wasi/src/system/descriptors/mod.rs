//! A guest's table of descriptors, and the one place where their rights are checked.
//!
//! A guest names what it has open by a number, an [`Fd`], which indexes its [`DescriptorTable`].
//! Each [`Descriptor`] there pairs a [`Resource`] with the [`Rights`] that the guest has over it.
//! The resource is private, and every method that hands it out takes the rights that the caller
//! needs. So an operation cannot forget the check.
//!
//! [`implied_rights`] lists the few rights that an open adds to those that the guest asked for.

mod implied_rights;

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::fs::resolve::{BaseDirectory, PathFromRoot};
use crate::observe::call_details;
use crate::resource::Errno::{EBADF, EINVAL, ENOTCAPABLE, ENOTDIR, ENOTSOCK, ESPIPE};
use crate::resource::{
    Budget, Directory, Dirent, Fd, Fdstat, File, FileOrDirectory, OpenResource, Resource, Result,
    Rights, Socket, Stream,
};
use crate::system::CallResult;
use crate::system::usage::Usage;

/// Unless the embedder says otherwise, a guest meets our limit before the host's usual one of 1,024.
pub(crate) const DEFAULT_MAX_FDS: usize = 1000;

/// Numbers below this are stdio. A file must not become stdout just because none was granted.
const FIRST_ORDINARY_FD: u32 = 3;
const FD_NUMBER_LIMIT: u32 = 1 << 20;

/// The root of a guest with one tree. It lies outside the table, so nothing closes or replaces it. The
/// number is where agentOS's guests look for their first preopen.
pub(crate) const ROOT: Fd = Fd(0x4000_0003);

// ANCHOR: descriptor
/// An open resource, and what its holder may do with it.
pub(crate) struct Descriptor {
    resource: Resource,
    /// The rights over this resource.
    base: Rights,
    /// The most rights that a descriptor opened through this one can have.
    inheriting: Rights,
    // ANCHOR_END: descriptor
    /// The rights that the guest has dropped, from this descriptor or from a directory on the way to it.
    dropped: Rights,
    /// It was granted as stdout or stderr, whatever its number is now.
    pub(crate) is_output: bool,
    /// The name under which the guest finds a preopened directory.
    pub(crate) preopen: Option<Box<[u8]>>,
    /// A directory's entries when `fd_readdir` last started over.
    pub(crate) listing: Option<Vec<Dirent>>,
    /// With one, paths from this directory stay in the root, and not beneath it.
    pub(crate) path_from_root: Option<PathFromRoot>,
    pub(crate) closes_on_exec: bool,
}

impl Descriptor {
    /// Keeps those of the rights that apply to this kind of resource.
    pub(crate) fn new(resource: Resource, base: Rights, inheriting: Rights) -> Self {
        let (own, inheritable) = match resource {
            Resource::Directory(_) => (Rights::DIRECTORY, Rights::DIRECTORY | Rights::FILE),
            Resource::File(_) => (Rights::FILE, Rights::empty()),
            Resource::Stream(_) => (Rights::STREAM, Rights::empty()),
            Resource::Socket(_) => (Rights::SOCKET, Rights::SOCKET),
        };
        let (base, inheriting) = (base & own, inheriting & inheritable);
        Self {
            resource,
            base,
            inheriting,
            dropped: Rights::empty(),
            is_output: false,
            preopen: None,
            listing: None,
            path_from_root: None,
            closes_on_exec: false,
        }
    }

    pub(crate) fn with_path_from_root(self, path_from_root: Option<PathFromRoot>) -> Self {
        Self { path_from_root, ..self }
    }

    /// Another descriptor for the same resource, with the same rights.
    pub(crate) fn duplicate(&self) -> Self {
        let (resource, preopen, path_from_root) =
            (self.resource.clone(), self.preopen.clone(), self.path_from_root.clone());
        Self { resource, preopen, path_from_root, listing: None, ..*self }
    }

    pub(crate) fn stat(&self) -> Fdstat {
        let (open, base, inheriting) = (self.resource.as_open(), self.base, self.inheriting);
        Fdstat { filetype: open.filetype(), flags: open.flags(), base, inheriting }
    }

    // ANCHOR: restrict
    /// The only way to change rights, so they only ever shrink.
    pub(crate) fn restrict(&mut self, base: Rights, inheriting: Rights) -> Result {
        require(self.base, base)?;
        require(self.inheriting, inheriting)?;
        self.dropped |= (self.base - base) | (self.inheriting - inheriting);
        (self.base, self.inheriting) = (base, inheriting);
        Ok(())
    }
    // ANCHOR_END: restrict

    // ANCHOR: inherit_rights
    /// Which of the `wanted` rights a descriptor opened through this one gets.
    ///
    /// Guests ask for many rights just in case, so the others are dropped quietly. But a guest that
    /// asks to read or write means it, and should hear of a refusal before a file is created.
    pub(crate) fn inherit_rights(&self, wanted: Rights) -> Result<Rights> {
        require(self.inheriting, wanted & (Rights::FD_READ | Rights::FD_WRITE))?;
        Ok(self.inheritable(wanted))
    }
    // ANCHOR_END: inherit_rights

    pub(crate) fn inheritable(&self, wanted: Rights) -> Rights {
        wanted & self.inheriting
    }

    /// The descriptor for a `resource` that was opened through this one. It gets the rights that the
    /// guest asked for and [those that they imply](implied_rights), as far as this one passes them on.
    pub(crate) fn child_descriptor(
        &self,
        resource: Resource,
        base: Rights,
        inheriting: Rights,
    ) -> Self {
        let grant =
            |asked: Rights, implied: Rights| self.inheritable(asked | (implied - self.dropped));
        let inheriting = grant(inheriting, implied_rights::inheriting(base, inheriting));
        let base = grant(base, implied_rights::base(base, inheriting));
        Self { dropped: self.dropped, ..Self::new(resource, base, inheriting) }
    }

    // The resource is reached only through the methods below, each of which takes the rights that
    // the caller needs. The wrong kind of resource is reported first, with the errno of POSIX.

    pub(crate) fn resource(&self, needed: Rights) -> Result<&dyn OpenResource> {
        self.check_rights(needed, self.resource.as_open())
    }

    // ANCHOR: stream
    pub(crate) fn stream(&self, needed: Rights) -> Result<&dyn Stream> {
        match &self.resource {
            Resource::File(file) => self.check_rights(needed, &**file as _),
            Resource::Stream(stream) => self.check_rights(needed, &**stream),
            Resource::Socket(socket) => self.check_rights(needed, &**socket as _),
            Resource::Directory(_) => Err(EBADF),
        }
    }
    // ANCHOR_END: stream

    pub(crate) fn file(&self, needed: Rights) -> Result<&dyn File> {
        match &self.resource {
            Resource::File(file) => self.check_rights(needed, &**file),
            Resource::Stream(_) | Resource::Socket(_) => Err(ESPIPE),
            Resource::Directory(_) => Err(EBADF),
        }
    }

    pub(crate) fn file_or_directory(&self, needed: Rights) -> Result<&dyn FileOrDirectory> {
        match &self.resource {
            Resource::File(file) => self.check_rights(needed, &**file as _),
            Resource::Directory(directory) => self.check_rights(needed, &**directory as _),
            Resource::Stream(_) | Resource::Socket(_) => Err(EINVAL),
        }
    }

    pub(crate) fn directory(&self, needed: Rights) -> Result<&Arc<dyn Directory>> {
        match &self.resource {
            Resource::Directory(directory) => self.check_rights(needed, directory),
            _ => Err(ENOTDIR),
        }
    }

    pub(crate) fn base_directory(&self, needed: Rights) -> Result<BaseDirectory<'_>> {
        Ok(BaseDirectory {
            directory: self.directory(needed)?,
            path_from_root: self.path_from_root.as_ref(),
        })
    }

    pub(crate) fn socket(&self, needed: Rights) -> Result<&dyn Socket> {
        match &self.resource {
            Resource::Socket(socket) => self.check_rights(needed, &**socket),
            _ => Err(ENOTSOCK),
        }
    }

    // ANCHOR: allow
    fn check_rights<T>(&self, needed: Rights, resource: T) -> Result<T> {
        // Spec: the right to seek implies the right to tell.
        let implied =
            if self.base.contains(Rights::FD_SEEK) { Rights::FD_TELL } else { Rights::empty() };
        require(self.base | implied, needed).map(|()| resource)
    }
    // ANCHOR_END: allow
}

fn require(held: Rights, needed: Rights) -> Result {
    call_details::rights(held, needed);
    if held.contains(needed) { Ok(()) } else { Err(ENOTCAPABLE) }
}

pub(crate) struct DescriptorTable {
    slots: Vec<Option<Descriptor>>,
    pub(crate) root: Option<Descriptor>,
    open: usize,
    limit: usize,
    usage: Arc<Usage>,
}

impl DescriptorTable {
    pub(crate) fn new(limit: usize, usage: Arc<Usage>) -> Self {
        Self { slots: Vec::new(), root: None, open: 0, limit, usage }
    }

    pub(crate) fn get(&self, fd: Fd) -> Result<&Descriptor> {
        let slot = if fd == ROOT { Some(&self.root) } else { self.slots.get(fd.0 as usize) };
        slot.and_then(Option::as_ref).ok_or(EBADF)
    }

    pub(crate) fn get_mut(&mut self, fd: Fd) -> Result<&mut Descriptor> {
        let slot =
            if fd == ROOT { Some(&mut self.root) } else { self.slots.get_mut(fd.0 as usize) };
        slot.and_then(Option::as_mut).ok_or(EBADF)
    }

    /// The lowest free number. Ask before opening anything, so that a refusal creates no file.
    pub(crate) fn lowest_free(&self) -> CallResult<Fd> {
        self.lowest_free_from(Fd(FIRST_ORDINARY_FD))
    }

    pub(crate) fn lowest_free_from(&self, lowest: Fd) -> CallResult<Fd> {
        let mut numbers = (lowest.0..FD_NUMBER_LIMIT).map(Fd);
        Ok(numbers
            .find(|&fd| self.get(fd).is_err())
            .filter(|_| self.open < self.limit)
            .ok_or(Budget::Fds)?)
    }

    /// Like [`Self::insert`], at a number that the guest chose.
    pub(crate) fn insert_at(&mut self, fd: Fd, descriptor: Descriptor) -> CallResult {
        if self.get(fd).is_err() {
            self.lowest_free()?;
        }
        self.check_number(fd)?;
        self.insert(fd, descriptor);
        Ok(())
    }

    /// The table is an array, so a huge number would take memory. Shells use some up to 255.
    pub(crate) fn check_number(&self, fd: Fd) -> Result {
        let end = self.limit.clamp(1024, FD_NUMBER_LIMIT as usize).max(self.slots.len());
        if (fd.0 as usize) < end { Ok(()) } else { Err(EBADF) }
    }

    /// A table with the same limit and root, and with those descriptors that `is_kept` chooses.
    pub(crate) fn duplicate(&self, is_kept: impl Fn(Fd, &Descriptor) -> bool) -> Self {
        let mut table = Self::new(self.limit, self.usage.clone());
        table.root = self.root.as_ref().map(Descriptor::duplicate);
        for (fd, descriptor) in self.iter().filter(|&(fd, descriptor)| is_kept(fd, descriptor)) {
            table.insert(fd, descriptor.duplicate());
        }
        table
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Fd, &Descriptor)> {
        (0..).map(Fd).zip(&self.slots).filter_map(|(fd, slot)| Some((fd, slot.as_ref()?)))
    }

    /// Closes whatever had the number before.
    pub(crate) fn insert(&mut self, fd: Fd, descriptor: Descriptor) {
        let index = fd.0 as usize;
        if index >= self.slots.len() {
            self.slots.resize_with(index + 1, || None);
        }
        self.open += usize::from(self.slots[index].replace(descriptor).is_none());
        self.usage.peak_fds.fetch_max(self.open as u64, Relaxed);
    }

    pub(crate) fn remove(&mut self, fd: Fd) -> Result<Descriptor> {
        self.slots
            .get_mut(fd.0 as usize)
            .and_then(Option::take)
            .inspect(|_| self.open -= 1)
            .ok_or(EBADF)
    }
}
