//! The resource `descriptor`: how a guest gets its first ones, and the functions that apply to
//! files and directories alike.

use std::sync::atomic::Ordering::Relaxed;

use super::FsResult;
use super::types::{
    DescriptorFlags, DescriptorStat, DescriptorType, MetadataHashValue, NewTimestamp, times,
};
use crate::fs::mount::is_read_only;
use crate::preview2::cli::to_unicode;
use crate::preview2::io::SharedFd;
use crate::preview2::table::{Borrow, Call, Own};
use crate::resource::{Fd, Rights};
use crate::system::CallResult;

/// The object behind a `descriptor`.
pub(crate) struct Descriptor(pub(super) SharedFd);

/// Returns the number of the descriptor behind a handle, and notes it for the report of a refusal.
pub(super) fn fd_of(call: &mut Call<'_>, handle: &Borrow<Descriptor>) -> CallResult<Fd> {
    let fd = call.table.get(handle)?.0.fd;
    call.note_fd(fd);
    Ok(fd)
}

/// Returns a new handle to each preopen, with its name.
pub(super) fn get_directories(call: &mut Call<'_>) -> CallResult<Vec<(Own<Descriptor>, String)>> {
    call.ctx.usage.has_sought_directory.store(true, Relaxed);
    let preopens = call.ctx.fds.iter().filter_map(|(fd, it)| Some((fd, it.preopen.as_deref()?)));
    let with_handle = |(fd, name)| {
        Ok((Own(call.table.push(Descriptor(SharedFd::granted(fd)))?), to_unicode(name)))
    };
    preopens.map(with_handle).collect()
}

pub(super) fn drop_descriptor(call: &mut Call<'_>, this: Own<Descriptor>) -> CallResult {
    call.delete(this)?.0.release(call.ctx);
    Ok(())
}

pub(super) fn get_flags(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
) -> FsResult<DescriptorFlags> {
    let fd = fd_of(call, &this)?;
    let descriptor = call.ctx.fds.get(fd)?;
    let (stat, directory) = (descriptor.stat(), descriptor.directory(Rights::empty()));
    let mut flags = DescriptorFlags::from(stat.flags);
    flags.set(DescriptorFlags::READ, stat.base.intersects(Rights::FD_READ | Rights::FD_READDIR));
    flags.set(DescriptorFlags::WRITE, stat.base.contains(Rights::FD_WRITE));
    flags.set(DescriptorFlags::MUTATE_DIRECTORY, directory.is_ok_and(|it| !is_read_only(&**it)));
    Ok(flags)
}

pub(super) fn get_type(call: &mut Call<'_>, this: Borrow<Descriptor>) -> FsResult<DescriptorType> {
    let fd = fd_of(call, &this)?;
    Ok(call.ctx.descriptor_stat(fd)?.filetype.into())
}

pub(super) fn stat(call: &mut Call<'_>, this: Borrow<Descriptor>) -> FsResult<DescriptorStat> {
    let fd = fd_of(call, &this)?;
    Ok(call.ctx.file_stat(fd)?.into())
}

pub(super) fn metadata_hash(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
) -> FsResult<MetadataHashValue> {
    let fd = fd_of(call, &this)?;
    Ok(call.ctx.file_stat(fd)?.into())
}

/// The function cannot fail, so a file that the host cannot inspect is the same only as itself.
pub(super) fn is_same_object(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    other: Borrow<Descriptor>,
) -> CallResult<bool> {
    let (this, other) = (fd_of(call, &this)?, fd_of(call, &other)?);
    Ok(call.ctx.is_same_file(this, other).unwrap_or(this == other))
}

pub(super) fn set_times(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    accessed: NewTimestamp,
    modified: NewTimestamp,
) -> FsResult {
    let fd = fd_of(call, &this)?;
    Ok(call.ctx.set_times(fd, times(accessed, modified)?)?)
}

pub(super) fn sync(call: &mut Call<'_>, this: Borrow<Descriptor>) -> FsResult {
    let fd = fd_of(call, &this)?;
    Ok(call.ctx.sync(fd)?)
}

pub(super) fn sync_data(call: &mut Call<'_>, this: Borrow<Descriptor>) -> FsResult {
    let fd = fd_of(call, &this)?;
    Ok(call.ctx.sync_data(fd)?)
}
