//! The resource `directory-entry-stream`, with which a guest lists a directory.
//!
//! A stream holds a snapshot of the entries, so the guest can remove files while it reads.

use std::vec;

use super::FsResult;
use super::descriptor::{Descriptor, fd_of};
use super::types::DirectoryEntry;
use crate::preview2::table::{Borrow, Call, Own};
use crate::resource::Dirent;
use crate::resource::Errno::EILSEQ;
use crate::system::objects::Reservation;

/// The object behind a `directory-entry-stream`.
pub(crate) struct DirectoryEntryStream {
    entries: vec::IntoIter<Dirent>,
    _reservation: Reservation,
}

pub(super) fn read_directory(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
) -> FsResult<Own<DirectoryEntryStream>> {
    let fd = fd_of(call, &this)?;
    let mut entries = call.ctx.snapshot_directory(fd)?;
    entries.retain(|entry| !matches!(&*entry.name, b"." | b".."));
    entries.shrink_to_fit();
    let size = entries.iter().map(|entry| size_of::<Dirent>() + entry.name.len()).sum();
    let _reservation = call.ctx.held_bytes.reserve(size)?;
    Ok(call.push(DirectoryEntryStream { entries: entries.into_iter(), _reservation })?)
}

/// A name that is not UTF-8 gives an error in its place, and the next call goes on after it. A
/// repaired name would be worse: it would lead to no file, or to another one.
pub(super) fn read_directory_entry(
    call: &mut Call<'_>,
    this: Borrow<DirectoryEntryStream>,
) -> FsResult<Option<DirectoryEntry>> {
    let Some(entry) = call.table.get_mut(&this)?.entries.next() else { return Ok(None) };
    let name = String::from_utf8(entry.name.into()).or(Err(EILSEQ))?;
    Ok(Some(DirectoryEntry { ty: entry.filetype.into(), name }))
}
