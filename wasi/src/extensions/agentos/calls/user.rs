//! The virtual user. It has no privileges, so it cannot become another.

use super::{Call, words};
use crate::bind::guest_memory::Pointer;
use crate::bind::params::Buffer;
use crate::bind::results::Record;
use crate::resource::Errno::{EINVAL, ENOENT, EPERM};
use crate::resource::{Size, copy_some};
use crate::system::CallResult;

/// A user, and the group of the same name and number.
pub(super) struct Account {
    name: &'static str,
    pub(super) id: u32,
    home: &'static str,
}

pub(super) const USER: Account = Account { name: "agentos", id: 1000, home: "/home/agentos" };
const ACCOUNTS: &[Account] = &[Account { name: "root", id: 0, home: "/root" }, USER];

impl Account {
    fn passwd(&self) -> String {
        let Self { name, id, home } = self;
        format!("{name}:x:{id}:{id}::{home}:/bin/sh")
    }

    fn group(&self) -> String {
        let Self { name, id, .. } = self;
        format!("{name}:x:{id}:{name}")
    }

    fn with_id(id: u32) -> Option<&'static Self> {
        ACCOUNTS.iter().find(|account| account.id == id)
    }
}

impl Call<'_> {
    pub(crate) fn id(&mut self) -> CallResult<u32> {
        Ok(USER.id)
    }

    pub(crate) fn set_id(&mut self, id: u32) -> CallResult {
        if id == USER.id { Ok(()) } else { Err(EPERM.into()) }
    }

    pub(crate) fn getgroups(&mut self, capacity: Size, ids: Pointer) -> CallResult<Size> {
        if capacity > 0 {
            let ids = self.memory.array(ids, capacity, 4)?;
            USER.id.put(self.memory.get_mut(ids), 0);
        }
        Ok(1)
    }

    pub(crate) fn setgroups(&mut self, count: Size, ids: Pointer) -> CallResult {
        let ids = self.memory.get(self.memory.array(ids, count, 4)?);
        match count {
            65_537.. => Err(EINVAL.into()),
            _ if words(ids).eq([USER.id]) => Ok(()),
            _ => Err(EPERM.into()),
        }
    }

    pub(crate) fn getpwuid(&mut self, uid: u32, buf: Buffer) -> CallResult<Size> {
        self.store_record(Account::with_id(uid).map(Account::passwd), buf)
    }

    pub(crate) fn getpwnam(&mut self, name: Buffer, buf: Buffer) -> CallResult<Size> {
        self.store_record(self.account_named(name).map(Account::passwd), buf)
    }

    pub(crate) fn getpwent(&mut self, index: u32, buf: Buffer) -> CallResult<Size> {
        self.store_record(ACCOUNTS.get(index as usize).map(Account::passwd), buf)
    }

    pub(crate) fn getgrgid(&mut self, gid: u32, buf: Buffer) -> CallResult<Size> {
        self.store_record(Account::with_id(gid).map(Account::group), buf)
    }

    pub(crate) fn getgrnam(&mut self, name: Buffer, buf: Buffer) -> CallResult<Size> {
        self.store_record(self.account_named(name).map(Account::group), buf)
    }

    pub(crate) fn getgrent(&mut self, index: u32, buf: Buffer) -> CallResult<Size> {
        self.store_record(ACCOUNTS.get(index as usize).map(Account::group), buf)
    }

    fn account_named(&self, name: Buffer) -> Option<&'static Account> {
        ACCOUNTS.iter().find(|account| account.name.as_bytes() == self.memory.get(name.0))
    }

    fn store_record(&mut self, record: Option<String>, buf: Buffer) -> CallResult<Size> {
        Ok(copy_some(&mut self.memory.get_mut(buf.0), record.ok_or(ENOENT)?.as_bytes()) as Size)
    }
}
