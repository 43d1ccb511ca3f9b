//! The directory entries of a file system in memory, all in one sorted map.
//!
//! An entry maps a name in a directory to an inode number ([`Ino`]). The [tree of
//! inodes](super::inodes) keeps all of its entries here. A key is the directory's inode number
//! followed by the entry's name, so the entries of one directory are neighbours, in the order of
//! their names. These are the entries for `/etc`, `/usr` and `/etc/hosts`, where the root is inode
//! 1:
//!
//! ```text
//! 00 00 00 00 00 00 00 01 "etc"    -> inode 2
//! 00 00 00 00 00 00 00 01 "usr"    -> inode 4
//! 00 00 00 00 00 00 00 02 "hosts"  -> inode 3
//! ```
//!
//! Why not a map in each directory? A B-tree allocates space for eleven entries at once. A
//! directory with a single entry would then take more memory than the file system's quota charges
//! for the directory and the entry together.

use std::collections::BTreeMap;
use std::ffi::OsStr;
use std::ops::Bound::{Included, Unbounded};
use std::os::unix::ffi::OsStrExt;

use smallvec::SmallVec;

use super::inodes::Ino;

#[derive(Default)]
pub(super) struct Entries(BTreeMap<Box<[u8]>, Ino>);

impl Entries {
    pub(super) fn get(&self, dir: Ino, name: &OsStr) -> Option<Ino> {
        self.0.get(&key(dir, name)[..]).copied()
    }

    pub(super) fn insert(&mut self, dir: Ino, name: &OsStr, ino: Ino) {
        self.0.insert(key(dir, name)[..].into(), ino);
    }

    pub(super) fn remove(&mut self, dir: Ino, name: &OsStr) {
        self.0.remove(&key(dir, name)[..]);
    }

    /// Returns the names in a directory, sorted.
    pub(super) fn names(&self, dir: Ino) -> impl Iterator<Item = &OsStr> {
        let prefix = dir.to_be_bytes();
        self.0
            .range::<[u8], _>((Included(&prefix[..]), Unbounded))
            .map_while(move |(key, _)| key.strip_prefix(&prefix).map(OsStr::from_bytes))
    }
}

/// Builds the key for `name` in `dir`. Unless the name is long, the key stays on the stack, so that
/// a lookup allocates nothing.
fn key(dir: Ino, name: &OsStr) -> SmallVec<[u8; 64]> {
    let mut key = SmallVec::from_slice(&dir.to_be_bytes());
    key.extend_from_slice(name.as_bytes());
    key
}
