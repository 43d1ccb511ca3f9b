//! A guest's table of descriptors, and the one place where their rights are checked.
//!
//! A guest names what it has open by a number, an [`Fd`], which indexes its [`DescriptorTable`].
//! Each [`Descriptor`] there pairs a [`Resource`] with the [`Rights`] that the guest has over it.
//! The resource is private, and every method that hands it out takes the rights that the caller
//! needs. So an operation cannot forget the check.
//!
//! # Inheritance
//!
//! A guest must not gain rights by opening a file again. A directory therefore has a second set of
//! rights, `inheriting`, which bounds the rights of everything opened through it. Suppose that this
//! set is `FD_READ | FD_SEEK`:
//!
//! | The guest opens a file and asks for | Result |
//! | --- | --- |
//! | `FD_READ` | It gets `FD_READ`. |
//! | `FD_READ`, `FD_SEEK` and `FD_ADVISE` | It gets `FD_READ` and `FD_SEEK`. |
//! | `FD_READ` and `FD_WRITE` | The open fails with `ENOTCAPABLE`. |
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

/// The default limit on open descriptors. A guest reaches it before the host's process reaches its
/// usual limit of 1,024.
pub(crate) const DEFAULT_MAX_FDS: usize = 1000;

/// The lowest number for a newly opened descriptor. The numbers below it are reserved for stdio, so
/// that a file does not become stdout just because no stdout was granted.
const FIRST_ORDINARY_FD: u32 = 3;
/// A guest cannot get a number this high for a new descriptor, whatever its budget is.
const FD_NUMBER_LIMIT: u32 = 1 << 20;

/// The descriptor of the root directory, under the ABIs that give a guest a single root.
///
/// It is stored outside the table's array, so the guest can neither close nor replace it. The
/// number is the one at which agentOS's guests look for their first preopen.
pub(crate) const ROOT_FD: Fd = Fd(0x4000_0003);

// ANCHOR: descriptor
/// An open resource, and the rights that the guest has over it.
pub(crate) struct Descriptor {
    resource: Resource,
    /// The rights over this resource.
    base: Rights,
    /// The most rights that a descriptor opened through this one can have.
    inheriting: Rights,
    // ANCHOR_END: descriptor
    /// The rights that the guest has given up, on this descriptor or on a directory through which
    /// it was opened. Implied rights never bring these back.
    dropped: Rights,
    /// Whether this was granted as stdout or stderr, even if it has another number by now. Writes
    /// to it count against the output budget.
    pub(crate) is_output: bool,
    /// The name under which the guest finds a preopened directory.
    pub(crate) preopen: Option<Box<[u8]>>,
    /// The snapshot of a directory's entries that `fd_readdir` is working through.
    pub(crate) listing: Option<Vec<Dirent>>,
    /// Where this directory lies beneath the guest's root, if the guest has a single root. A path
    /// from such a directory may lead anywhere inside the root, and not only beneath the directory.
    pub(crate) path_from_root: Option<PathFromRoot>,
    /// POSIX's `FD_CLOEXEC`, for the ABIs that have processes.
    pub(crate) closes_on_exec: bool,
}

impl Descriptor {
    /// Creates a descriptor with those of the given rights that apply to this kind of resource. For
    /// example, a pipe never gets `FD_SEEK`.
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

    /// Returns another descriptor for the same resource, with the same rights.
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
    /// Replaces the rights with a subset. No other method changes rights, so they can only shrink.
    pub(crate) fn restrict(&mut self, base: Rights, inheriting: Rights) -> Result {
        require(self.base, base)?;
        require(self.inheriting, inheriting)?;
        self.dropped |= (self.base - base) | (self.inheriting - inheriting);
        (self.base, self.inheriting) = (base, inheriting);
        Ok(())
    }
    // ANCHOR_END: restrict

    // ANCHOR: inherit_rights
    /// Returns those of the `wanted` rights that a descriptor opened through this one gets.
    ///
    /// Guests ask for many rights just in case, so we drop the others silently. But a guest that
    /// asks to read or write needs that right, so we refuse at once, before a file is created.
    pub(crate) fn inherit_rights(&self, wanted: Rights) -> Result<Rights> {
        require(self.inheriting, wanted & (Rights::FD_READ | Rights::FD_WRITE))?;
        Ok(self.inheritable(wanted))
    }
    // ANCHOR_END: inherit_rights

    /// Like [`Self::inherit_rights`], but drops every other right silently.
    pub(crate) fn inheritable(&self, wanted: Rights) -> Rights {
        wanted & self.inheriting
    }

    /// Makes the descriptor for a `resource` that was opened through this directory. The new
    /// descriptor gets the rights that the guest asked for and [the rights that those
    /// imply](implied_rights), but only as far as this directory can pass them on.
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

    // The methods below are the only way to the resource. Each takes the rights that the caller
    // needs, and fails with `ENOTCAPABLE` if one is missing. If the resource is of the wrong kind,
    // that error comes first, with the errno that POSIX would give.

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

    /// Returns the directory as the starting point for resolving a path.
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

/// Fails with `ENOTCAPABLE` unless `held` includes `needed`. A traced call lists this check.
fn require(held: Rights, needed: Rights) -> Result {
    call_details::rights(held, needed);
    if held.contains(needed) { Ok(()) } else { Err(ENOTCAPABLE) }
}

/// The descriptors that a guest has open, by number. The table enforces [`Budget::Fds`].
pub(crate) struct DescriptorTable {
    /// Indexed by the descriptor's number. A closed number is `None`.
    slots: Vec<Option<Descriptor>>,
    /// The descriptor with the number [`ROOT_FD`], if the guest has one.
    pub(crate) root: Option<Descriptor>,
    /// The number of slots in use.
    open: usize,
    /// The most descriptors that may be open at once.
    limit: usize,
    usage: Arc<Usage>,
}

impl DescriptorTable {
    pub(crate) fn new(limit: usize, usage: Arc<Usage>) -> Self {
        Self { slots: Vec::new(), root: None, open: 0, limit, usage }
    }

    pub(crate) fn get(&self, fd: Fd) -> Result<&Descriptor> {
        let slot = if fd == ROOT_FD { Some(&self.root) } else { self.slots.get(fd.0 as usize) };
        slot.and_then(Option::as_ref).ok_or(EBADF)
    }

    pub(crate) fn get_mut(&mut self, fd: Fd) -> Result<&mut Descriptor> {
        let slot =
            if fd == ROOT_FD { Some(&mut self.root) } else { self.slots.get_mut(fd.0 as usize) };
        slot.and_then(Option::as_mut).ok_or(EBADF)
    }

    /// Returns the lowest free number after those of stdio, or fails if the table is full. Call
    /// this before opening anything, so that a guest with a full table does not leave a new file
    /// behind.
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

    /// Like [`Self::insert`], but for a number that the guest has chosen, as in `dup2`. Checks both
    /// the budget and the number.
    pub(crate) fn insert_at(&mut self, fd: Fd, descriptor: Descriptor) -> CallResult {
        if self.get(fd).is_err() {
            self.lowest_free()?;
        }
        self.check_number(fd)?;
        self.insert(fd, descriptor);
        Ok(())
    }

    /// Fails with `EBADF` if `fd` is too high for the guest to choose. The table is an array, so a
    /// huge number would cost memory. Shells use numbers up to 255, which are always allowed.
    pub(crate) fn check_number(&self, fd: Fd) -> Result {
        let end = self.limit.clamp(1024, FD_NUMBER_LIMIT as usize).max(self.slots.len());
        if (fd.0 as usize) < end { Ok(()) } else { Err(EBADF) }
    }

    /// Returns a table with the same limit and root, and with duplicates of the descriptors that
    /// `is_kept` accepts.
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

    /// Stores `descriptor` as `fd`, and closes any descriptor that had that number. The caller must
    /// check the budget.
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
