//! agentOS's calls for users and groups, in the import module `host_user`.
//!
//! No account of the host is ever shown. Every process runs as the virtual user `agentos`, which
//! has no privileges and so cannot become another user. The database of accounts holds only that
//! user and `root`.
//!
//! A lookup stores one line in the guest's buffer, in the format of `/etc/passwd` or `/etc/group`,
//! without a newline or a NUL. It returns the number of bytes stored:
//!
//! ```text
//! getpwuid(1000)    agentos:x:1000:1000::/home/agentos:/bin/sh
//! getgrgid(1000)    agentos:x:1000:agentos
//! ```

use super::{Call, words};
use crate::bind::guest_memory::Pointer;
use crate::bind::params::Buffer;
use crate::resource::Errno::{EINVAL, ENOENT, EPERM};
use crate::resource::Size;
use crate::system::CallResult;

/// A user, and the group of the same name and number.
pub(super) struct Account {
    name: &'static str,
    pub(super) id: u32,
    home: &'static str,
}

/// The user that every process runs as.
pub(super) const USER: Account = Account { name: "agentos", id: 1000, home: "/home/agentos" };
const ACCOUNTS: &[Account] = &[Account { name: "root", id: 0, home: "/root" }, USER];

impl Account {
    /// Returns the user's line of `/etc/passwd`.
    fn passwd(&self) -> String {
        let Self { name, id, home } = self;
        format!("{name}:x:{id}:{id}::{home}:/bin/sh")
    }

    /// Returns the group's line of `/etc/group`.
    fn group(&self) -> String {
        let Self { name, id, .. } = self;
        format!("{name}:x:{id}:{name}")
    }

    fn with_id(id: u32) -> Option<&'static Self> {
        ACCOUNTS.iter().find(|account| account.id == id)
    }
}

impl Call<'_> {
    /// Serves `getuid`, `geteuid`, `getgid` and `getegid`, which all return the same number.
    pub(crate) fn id(&mut self) -> CallResult<u32> {
        Ok(USER.id)
    }

    /// Serves `setuid` and `setgid`, which succeed only if they change nothing.
    pub(crate) fn set_id(&mut self, id: u32) -> CallResult {
        if id == USER.id { Ok(()) } else { Err(EPERM.into()) }
    }

    /// Returns the number of the user's groups, which is 1. Unless `capacity` is 0, it also stores
    /// that group's ID in the array at `ids`.
    pub(crate) fn getgroups(&mut self, capacity: Size, ids: Pointer) -> CallResult<Size> {
        if capacity > 0 {
            let ids = self.memory.array(ids, capacity, 4)?;
            self.memory.put(ids, &USER.id);
        }
        Ok(1)
    }

    /// Asks to replace the user's groups with the `count` IDs at `ids`. This succeeds only if it
    /// changes nothing.
    pub(crate) fn setgroups(&mut self, count: Size, ids: Pointer) -> CallResult {
        let ids = self.memory.array(ids, count, 4)?;
        match count {
            // Linux allows a process at most 65,536 groups.
            65_537.. => Err(EINVAL.into()),
            1 if words(&self.memory.get(ids)).eq([USER.id]) => Ok(()),
            _ => Err(EPERM.into()),
        }
    }

    /// Stores the line of the user with this ID.
    pub(crate) fn getpwuid(&mut self, uid: u32, buf: Buffer) -> CallResult<Size> {
        self.store_record(Account::with_id(uid).map(Account::passwd), buf)
    }

    /// Stores the line of the user with this name.
    pub(crate) fn getpwnam(&mut self, name: Buffer, buf: Buffer) -> CallResult<Size> {
        self.store_record(self.account_named(name).map(Account::passwd), buf)
    }

    /// Stores the line of the user at `index`. A guest counts up from 0 to list all users.
    pub(crate) fn getpwent(&mut self, index: u32, buf: Buffer) -> CallResult<Size> {
        self.store_record(ACCOUNTS.get(index as usize).map(Account::passwd), buf)
    }

    /// Stores the line of the group with this ID.
    pub(crate) fn getgrgid(&mut self, gid: u32, buf: Buffer) -> CallResult<Size> {
        self.store_record(Account::with_id(gid).map(Account::group), buf)
    }

    /// Stores the line of the group with this name.
    pub(crate) fn getgrnam(&mut self, name: Buffer, buf: Buffer) -> CallResult<Size> {
        self.store_record(self.account_named(name).map(Account::group), buf)
    }

    /// Stores the line of the group at `index`. A guest counts up from 0 to list all groups.
    pub(crate) fn getgrent(&mut self, index: u32, buf: Buffer) -> CallResult<Size> {
        self.store_record(ACCOUNTS.get(index as usize).map(Account::group), buf)
    }

    fn account_named(&self, name: Buffer) -> Option<&'static Account> {
        let name = self.memory.text(name.0);
        ACCOUNTS.iter().find(|account| account.name.as_bytes() == &*name)
    }

    /// Stores as much of `record` as fits, and returns the number of bytes stored. Fails with
    /// `ENOENT` if the lookup has found no record.
    fn store_record(&mut self, record: Option<String>, buf: Buffer) -> CallResult<Size> {
        Ok(self.memory.set(buf.0, record.ok_or(ENOENT)?.as_bytes()) as Size)
    }
}
