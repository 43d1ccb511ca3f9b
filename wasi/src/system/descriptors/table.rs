//! [`DescriptorTable`], which maps the numbers that a guest uses to its open descriptors.
//!
//! The number is an [`Fd`], and a [`Descriptor`] is an open resource with the guest's rights over
//! it. Looking up a number that is not open fails with `EBADF`. As in POSIX, a new descriptor gets
//! the lowest free number: if 3 and 5 are open, it gets 4. An operation asks for that number with
//! `lowest_free`, opens the resource, and then stores the descriptor with `insert`.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::Descriptor;
use crate::resource::Errno::EBADF;
use crate::resource::{Budget, Fd, Result};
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
/// number is the one at which the guests of the extension `agentos` look for their first directory.
pub(crate) const ROOT_FD: Fd = Fd(0x4000_0003);

/// The descriptors that a guest has open, by number. The table enforces [`Budget::Fds`], the
/// embedder's limit on their count.
pub(crate) struct DescriptorTable {
    /// Indexed by the descriptor's number. A closed number is `None`.
    slots: Vec<Option<Descriptor>>,
    /// The descriptor with the number [`ROOT_FD`], if the guest has one.
    pub(crate) root: Option<Descriptor>,
    /// The number of slots in use.
    open: usize,
    /// Each [`Lease`] holds a clone, so the count of clones is the count of leases.
    leases: Arc<()>,
    /// The number of descriptors that were ever inserted.
    inserted: u64,
    /// The most descriptors that may be open at once.
    limit: usize,
    /// The counters for the embedder, in which the table records the peak of `open`.
    usage: Arc<Usage>,
}

/// Counts as an open descriptor until it is dropped. It stands for one that the host has opened on
/// the guest's behalf and that has no number, such as the socket of an HTTP request.
pub(crate) struct Lease {
    _counted: Arc<()>,
}

impl DescriptorTable {
    pub(crate) fn new(limit: usize, usage: Arc<Usage>) -> Self {
        Self {
            slots: Vec::new(),
            root: None,
            open: 0,
            leases: Arc::default(),
            inserted: 0,
            limit,
            usage,
        }
    }

    /// Returns a table with the same limit, and no descriptors.
    pub(crate) fn empty(&self) -> Self {
        Self::new(self.limit, self.usage.clone())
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

    /// Like [`Self::lowest_free`], but starts the search at `lowest`.
    pub(crate) fn lowest_free_from(&self, lowest: Fd) -> CallResult<Fd> {
        let free = (lowest.0..FD_NUMBER_LIMIT).map(Fd).find(|&fd| self.get(fd).is_err());
        match free {
            Some(fd) if self.count() < self.limit => Ok(fd),
            _ => Err(Budget::Fds.into()),
        }
    }

    /// Returns a lease, or fails if the table is full.
    pub(crate) fn lease(&self) -> CallResult<Lease> {
        self.lowest_free()?;
        let lease = Lease { _counted: self.leases.clone() };
        self.usage.peak_fds.fetch_max(self.count() as u64, Relaxed);
        Ok(lease)
    }

    /// The number of descriptors that count against the limit.
    fn count(&self) -> usize {
        self.open + Arc::strong_count(&self.leases) - 1
    }

    /// Like [`Self::insert`], but for a number that the guest has chosen, as in `dup2`. Checks both
    /// the budget and the number.
    pub(crate) fn insert_at(&mut self, fd: Fd, descriptor: Descriptor) -> CallResult {
        // Replacing an open descriptor does not raise the count. Otherwise `lowest_free` is called
        // for its check of the budget.
        if self.get(fd).is_err() {
            self.lowest_free()?;
        }
        self.check_number(fd)?;
        self.insert(fd, descriptor);
        Ok(())
    }

    /// Fails with `EBADF` if `fd` is too high for the guest to choose. The table is an array, so a
    /// huge number would cost memory. Numbers below 1,024 are allowed however low the limit is,
    /// because shells use numbers up to 255.
    pub(crate) fn check_number(&self, fd: Fd) -> Result {
        let end = self.limit.clamp(1024, FD_NUMBER_LIMIT as usize).max(self.slots.len());
        if (fd.0 as usize) < end { Ok(()) } else { Err(EBADF) }
    }

    /// Returns a table with the same limit and root, and with duplicates of the descriptors that
    /// `is_kept` accepts.
    pub(crate) fn duplicate(&self, is_kept: impl Fn(Fd, &Descriptor) -> bool) -> Self {
        let mut table = self.empty();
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
        self.inserted += 1;
        let descriptor = Descriptor { serial: self.inserted, ..descriptor };
        let was_free = self.slots[index].replace(descriptor).is_none();
        if was_free {
            self.open += 1;
        }
        self.usage.peak_fds.fetch_max(self.count() as u64, Relaxed);
    }

    pub(crate) fn remove(&mut self, fd: Fd) -> Result<Descriptor> {
        let descriptor = self.slots.get_mut(fd.0 as usize).and_then(Option::take).ok_or(EBADF)?;
        self.open -= 1;
        Ok(descriptor)
    }
}
