//! The functions that take a path.
//!
//! The operations that they call resolve the path. They refuse one that is absolute or leads out of
//! its directory with `ENOTCAPABLE`, which the guest sees as `not-permitted`.

use super::FsResult;
use super::descriptor::{Descriptor, fd_of};
use super::types::{
    DescriptorFlags, DescriptorStat, MetadataHashValue, NewTimestamp, OpenFlags, PathFlags, times,
};
use crate::fs::mount::is_read_only;
use crate::preview2::io::SharedFd;
use crate::preview2::table::{Borrow, Call, Own};
use crate::resource::Errno::{EILSEQ, ENOTCAPABLE, EROFS};
use crate::resource::{Access, AnyPath, Fd, RelativePath, Rights};
use crate::system::operations::OpenRequest;

/// Checks the two arguments that name a file, and notes them for the report of a refusal.
fn locate(
    call: &mut Call<'_>,
    dir: &Borrow<Descriptor>,
    path: &str,
) -> FsResult<(Fd, RelativePath)> {
    let dir = fd_of(call, dir)?;
    call.note_path(path);
    Ok((dir, RelativePath::new(path.as_bytes())?))
}

/// Like [`locate`], for a link or a rename. A refusal names both paths, and the first directory.
fn locate_both(
    call: &mut Call<'_>,
    (old_dir, old_path): (&Borrow<Descriptor>, &str),
    (new_dir, new_path): (&Borrow<Descriptor>, &str),
) -> FsResult<[(Fd, RelativePath); 2]> {
    let new_dir = fd_of(call, new_dir)?;
    let old = locate(call, old_dir, old_path);
    call.note_path(new_path);
    Ok([old?, (new_dir, RelativePath::new(new_path.as_bytes())?)])
}

/// A directory can be changed if its grant allows that, whether or not `flags` asks for it. The
/// specification wants `mutate-directory` to be asked for, but guests' libraries open a directory
/// without it, and could then create or remove no file there.
pub(super) fn open_at(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    path_flags: PathFlags,
    path: String,
    open_flags: OpenFlags,
    flags: DescriptorFlags,
) -> FsResult<Own<Descriptor>> {
    let (dir, path) = locate(call, &this, &path)?;
    let access =
        match (flags.contains(DescriptorFlags::READ), flags.contains(DescriptorFlags::WRITE)) {
            (true, true) => Access::ReadWrite,
            (false, true) => Access::Write,
            (_, false) => Access::Read,
        };
    let request = OpenRequest {
        follow: path_flags.follows(),
        oflags: open_flags.into(),
        fdflags: flags.into(),
        base: access.rights(),
        inheriting: Access::ReadWrite.rights(),
    };
    let fd = call.ctx.open_at(dir, &path, request)?;
    // This check comes last, so that a path that leads outside still gets its own error. In a
    // read-only directory, an open that has succeeded has changed nothing.
    if flags.contains(DescriptorFlags::MUTATE_DIRECTORY)
        && is_read_only(&**call.ctx.fds.get(dir)?.directory(Rights::empty())?)
    {
        call.ctx.close(fd)?;
        return Err(EROFS.into());
    }
    Ok(call.push(Descriptor(SharedFd::opened(fd)))?)
}

pub(super) fn stat_at(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    path_flags: PathFlags,
    path: String,
) -> FsResult<DescriptorStat> {
    let (dir, path) = locate(call, &this, &path)?;
    Ok(call.ctx.stat_at(dir, &path, path_flags.follows())?.into())
}

pub(super) fn metadata_hash_at(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    path_flags: PathFlags,
    path: String,
) -> FsResult<MetadataHashValue> {
    let (dir, path) = locate(call, &this, &path)?;
    Ok(call.ctx.stat_at(dir, &path, path_flags.follows())?.into())
}

pub(super) fn set_times_at(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    path_flags: PathFlags,
    path: String,
    accessed: NewTimestamp,
    modified: NewTimestamp,
) -> FsResult {
    let (dir, path) = locate(call, &this, &path)?;
    Ok(call.ctx.set_times_at(dir, &path, path_flags.follows(), times(accessed, modified)?)?)
}

/// Spec: an absolute target is not shown, since it would tell the guest about the host's files.
pub(super) fn readlink_at(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    path: String,
) -> FsResult<String> {
    let (dir, path) = locate(call, &this, &path)?;
    let target = call.ctx.read_link_at(dir, &path)?;
    if target.starts_with(b"/") {
        return Err(ENOTCAPABLE.into());
    }
    Ok(String::from_utf8(target).or(Err(EILSEQ))?)
}

pub(super) fn create_directory_at(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    path: String,
) -> FsResult {
    let (dir, path) = locate(call, &this, &path)?;
    Ok(call.ctx.create_directory_at(dir, &path)?)
}

pub(super) fn remove_directory_at(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    path: String,
) -> FsResult {
    let (dir, path) = locate(call, &this, &path)?;
    Ok(call.ctx.remove_directory_at(dir, &path)?)
}

pub(super) fn unlink_file_at(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    path: String,
) -> FsResult {
    let (dir, path) = locate(call, &this, &path)?;
    Ok(call.ctx.unlink_file_at(dir, &path)?)
}

pub(super) fn symlink_at(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    target: String,
    path: String,
) -> FsResult {
    call.note_path(&target);
    let (dir, path) = locate(call, &this, &path)?;
    Ok(call.ctx.symlink_at(&AnyPath::new(target.as_bytes())?, dir, &path)?)
}

pub(super) fn link_at(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    old_path_flags: PathFlags,
    old_path: String,
    new_descriptor: Borrow<Descriptor>,
    new_path: String,
) -> FsResult {
    let [(old_dir, old_path), (new_dir, new_path)] =
        locate_both(call, (&this, &old_path), (&new_descriptor, &new_path))?;
    Ok(call.ctx.link_at(old_dir, &old_path, old_path_flags.follows(), new_dir, &new_path)?)
}

pub(super) fn rename_at(
    call: &mut Call<'_>,
    this: Borrow<Descriptor>,
    old_path: String,
    new_descriptor: Borrow<Descriptor>,
    new_path: String,
) -> FsResult {
    let [(old_dir, old_path), (new_dir, new_path)] =
        locate_both(call, (&this, &old_path), (&new_descriptor, &new_path))?;
    Ok(call.ctx.rename_at(old_dir, &old_path, new_dir, &new_path)?)
}
