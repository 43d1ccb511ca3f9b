//! The rights that a file or a directory inherits when it is opened beneath a directory.
//!
//! A [`Descriptor`] has *base* rights, which say what calls the guest may make on it. A guest must
//! not gain rights by opening a file again. A directory therefore has a second set of rights,
//! `inheriting`, which bounds the rights of everything opened through it. Suppose that this set is
//! `FD_READ | FD_SEEK`:
//!
//! | The guest opens a file and asks for | Result |
//! | --- | --- |
//! | `FD_READ` | It gets `FD_READ`. |
//! | `FD_READ`, `FD_SEEK` and `FD_ADVISE` | It gets `FD_READ` and `FD_SEEK`. |
//! | `FD_READ` and `FD_WRITE` | The open fails with `ENOTCAPABLE`. |
//!
//! `open_at` in `system/operations/open.rs` calls [`Descriptor::inherit_rights`] before it opens
//! the file, and [`Descriptor::child_descriptor`] afterwards. [`implied_rights`] lists the few
//! rights that an open adds to those that the guest asked for. Finally, [`Descriptor::new`] removes
//! the rights that do not apply to the kind of resource that was opened.

use super::{Descriptor, implied_rights, require};
use crate::resource::{Resource, Result, Rights};

impl Descriptor {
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

    /// Like [`Self::inherit_rights`], but never fails: it drops `FD_READ` and `FD_WRITE` silently
    /// too. An accepted connection gets its rights from the listening socket in this way.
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
        // A right that the guest has given up is in `dropped`, and is not implied again.
        let grant =
            |asked: Rights, implied: Rights| self.inheritable(asked | (implied - self.dropped));
        let inheriting = grant(inheriting, implied_rights::inheriting(base, inheriting));
        // The implied base rights depend on the inheriting rights as granted, not as asked for.
        let base = grant(base, implied_rights::base(base, inheriting));
        Self { dropped: self.dropped, ..Self::new(resource, base, inheriting) }
    }
}
