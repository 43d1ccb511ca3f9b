//! The host's table of handles, for the objects of guests that it holds.
//!
//! A guest must be able to trust the rules of ownership: no object of its own is used after it was
//! dropped, or is dropped twice. The host's `ResourceAny` can be copied, so the rules are checked
//! here, as an instance's table checks them for its core code. The host's own objects need no entry,
//! since a mistake with them can hurt only the host.

use alloc::collections::BTreeMap;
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
    /// How many calls in progress have borrowed the object from the host.
    num_lends: usize,
}

impl HostHandles {
    /// Gives the host the objects in `value`. Returns the keys of those that it has only borrowed.
    pub(in crate::component) fn receive(&mut self, value: &mut Value, ty: &Type) -> Vec<HostKey> {
        let mut borrows = Vec::new();
        let added = value.for_each_handle(ty, &mut |handle, _| {
            if handle.ty.is_guest() {
                self.last_key.0 += 1;
                handle.host_key = Some(self.last_key);
                borrows.extend(handle.host_key.filter(|_| !handle.is_owned));
                self.entries.insert(self.last_key, Entry { handle: *handle, num_lends: 0 });
            }
            Ok(())
        });
        added.expect("the closure does not fail");
        borrows
    }

    /// Checks the handles in a `value` that the host passes to the instance with `resource_types`.
    /// Takes the owned objects from the host, and returns the keys of those that it lends. If any
    /// handle is wrong, nothing changes.
    pub(in crate::component) fn send(
        &mut self,
        value: &mut Value,
        ty: &Type,
        resource_types: &ResourceTypes,
    ) -> Result<Vec<HostKey>> {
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
        let mut lends = Vec::new();
        for (key, is_given) in uses {
            if is_given {
                self.entries.remove(&key);
            } else {
                self.entries.entry(key).and_modify(|entry| entry.num_lends += 1);
                lends.push(key);
            }
        }
        Ok(lends)
    }

    /// Checks that the host still holds `handle`, and that no call has borrowed it if the host
    /// `wants_to_remove` it.
    pub(in crate::component) fn check(&self, handle: &Handle, wants_to_remove: bool) -> Result<()> {
        match handle.host_key.and_then(|key| self.entries.get(&key)) {
            Some(entry) if entry.handle == *handle => {
                match wants_to_remove && entry.num_lends > 0 {
                    true => Err(Error::usage("the resource is lent to a call that is in progress")),
                    false => Ok(()),
                }
            }
            _ => Err(Error::usage("the resource was dropped or given away, or its loan has ended")),
        }
    }

    pub(in crate::component) fn remove(&mut self, key: HostKey) {
        self.entries.remove(&key);
    }

    /// Ends a loan that [`HostHandles::send`] has begun.
    pub(in crate::component) fn end_lend(&mut self, key: HostKey) {
        self.entries.entry(key).and_modify(|entry| entry.num_lends -= 1);
    }
}
