//! Copies a case's root, so that no case sees what another left behind.

use std::os::unix::fs::symlink;
use std::path::Path;
use std::{fs, io};

/// Copies what `original` holds into the empty folder `copy`.
pub(crate) fn copy(original: &Path, copy: &Path) -> io::Result<()> {
    if copy.canonicalize()?.starts_with(original.canonicalize()?) {
        return Err(io::Error::other("it holds the folder for temporary files"));
    }
    copy_entries(original, copy)
}

fn copy_entries(from: &Path, to: &Path) -> io::Result<()> {
    for entry in fs::read_dir(from)? {
        let entry = entry?;
        let (from, to, kind) = (entry.path(), to.join(entry.file_name()), entry.file_type()?);
        if kind.is_dir() {
            fs::create_dir(&to)?;
            copy_entries(&from, &to)?;
        } else if kind.is_symlink() {
            // A case may be about the link itself, and its target may be missing or a parent.
            symlink(fs::read_link(from)?, to)?;
        } else if kind.is_file() {
            fs::copy(from, to)?;
        } else {
            let reason = format!("{} is no file, folder or symlink", from.display());
            return Err(io::Error::other(reason));
        }
    }
    Ok(())
}
