//! The host's table of handles, for the objects of guests that it holds.
//!
//! A guest must be able to trust the rules of ownership: no object of its own is used after it was
//! dropped, or is dropped twice. The host's `ResourceAny` can be copied, so the rules are checked
//! here, as an instance's table checks them for its core code. The host's own objects need no entry,
//! since a mistake with them can hurt only the host.

use alloc::collections::BTreeMap;
use alloc::sync::{Arc, Weak};
use alloc::vec::Vec;

use crate::api::{Error, Result};
use crate::component::abi::Value;
use crate::component::abi::context::ResourceTypes;
use crate::component::abi::value::{Handle, HostKey};
use crate::component::types::Type;

#[derive(Default)]
pub(in crate::component) struct HostHandles {
    entries: BTreeMap<HostKey, Entry>,
    last_key: HostKey,
}

struct Entry {
    handle: Handle,
    /// Each call that has borrowed the object from the host holds a clone.
    lent: Loan,
    /// The loan by which the host has the object, if it has only borrowed it.
    borrowed: Option<Weak<()>>,
}

/// A loan between the host and a call, which lasts until this value is dropped. So it also ends if
/// the embedder abandons a paused call, which happens without access to the store.
pub(in crate::component) type Loan = Arc<()>;

impl HostHandles {
    /// Gives the host the objects in `value`. For each that it has only borrowed, returns the key
    /// and the loan.
    pub(in crate::component) fn receive(
        &mut self,
        value: &mut Value,
        ty: &Type,
    ) -> Vec<(HostKey, Loan)> {
        let mut borrows = Vec::new();
        let added = value.for_each_handle(ty, &mut |handle, _| {
            if handle.ty.is_guest() {
                self.last_key.0 += 1;
                handle.host_key = Some(self.last_key);
                let loan = (!handle.is_owned).then(Loan::default);
                let borrowed = loan.as_ref().map(Arc::downgrade);
                borrows.extend(handle.host_key.zip(loan));
                let entry = Entry { handle: *handle, lent: Loan::default(), borrowed };
                self.entries.insert(self.last_key, entry);
            }
            Ok(())
        });
        added.expect("the closure does not fail");
        borrows
    }

    /// Checks the handles in a `value` that the host passes to the instance with `resource_types`.
    /// Takes the owned objects from the host, and returns the loans of the others. If any handle is
    /// wrong, nothing changes.
    pub(in crate::component) fn send(
        &mut self,
        value: &mut Value,
        ty: &Type,
        resource_types: &ResourceTypes,
    ) -> Result<Vec<Loan>> {
        // For each entry that the value names, whether it gives the object away.
        let mut uses = BTreeMap::new();
        value.for_each_handle(ty, &mut |handle, ty| {
            let (&Type::Own(expected) | &Type::Borrow(expected)) = ty else { unreachable!() };
            let is_given = matches!(ty, Type::Own(_));
            if handle.ty != resource_types.resolve(expected) {
                return Err(Error::usage("the resource has another type than the function needs"));
            } else if is_given && !handle.is_owned {
                return Err(Error::usage("a borrowed resource cannot be passed as `own`"));
            }
            let Some(key) = handle.host_key else { return Ok(()) };
            self.check(handle, is_given)?;
            match uses.insert(key, is_given) {
                Some(was_given) if was_given || is_given => {
                    Err(Error::usage("a resource that is passed as `own` cannot be passed twice"))
                }
                _ => Ok(()),
            }
        })?;
        let mut loans = Vec::new();
        for (key, is_given) in uses {
            match is_given {
                true => self.remove(key),
                false => loans.push(self.entries[&key].lent.clone()),
            }
        }
        Ok(loans)
    }

    /// Checks that the host still holds `handle`, and that no call has borrowed it if the host
    /// `wants_to_remove` it.
    pub(in crate::component) fn check(&self, handle: &Handle, wants_to_remove: bool) -> Result<()> {
        let is_held = |entry: &&Entry| {
            entry.handle == *handle
                && entry.borrowed.as_ref().is_none_or(|it| it.strong_count() > 0)
        };
        match handle.host_key.and_then(|key| self.entries.get(&key)).filter(is_held) {
            Some(entry) if wants_to_remove && Arc::strong_count(&entry.lent) > 1 => {
                Err(Error::usage("the resource is lent to a call that is in progress"))
            }
            Some(_) => Ok(()),
            None => {
                Err(Error::usage("the resource was dropped or given away, or its loan has ended"))
            }
        }
    }

    pub(in crate::component) fn remove(&mut self, key: HostKey) {
        self.entries.remove(&key);
    }
}
