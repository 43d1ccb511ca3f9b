//! The files that people end up with in place of the one that they wanted.

use alloc::format;

use crate::values::{ErrorKind, RawError, Result};

/// How each starts, and what it is. No module, script or TOML file starts so.
const KINDS: [(&[u8], &str); 14] = [
    (b"\x1f\x8b", "compressed with gzip; unpack it first"),
    (b"BZh", "compressed with bzip2; unpack it first"),
    (b"\xfd7zXZ", "compressed with xz; unpack it first"),
    (b"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it first"),
    (b"PK\x03\x04", "a zip archive; unpack it first"),
    (b"!<arch>", "a library of object files; link them first"),
    (b"\x7fELF", "a native program; compile it for wasm32-wasip1"),
    (b"\xcf\xfa\xed\xfe", "a native program; compile it for wasm32-wasip1"),
    (b"version https://git-lfs", "a Git LFS pointer; `git lfs pull` brings the real file"),
    (b"<", "an HTML or XML page; perhaps a download failed"),
    (b"{", "JSON; perhaps a download failed"),
    (b"\xff\xfe\0\0a\0s\0m\0", "a binary module that was saved as text, which has damaged it"),
    (b"\xff\xfe\0\0", "text in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "text in UTF-32; save it as UTF-8"),
];

/// Fails for a file of such a kind, and says which.
pub(super) fn refuse(bytes: &[u8]) -> Result<()> {
    let content = bytes.trim_ascii_start();
    let kind = KINDS.iter().find(|(start, _)| content.starts_with(start));
    // Its header has a padded name, and then a mark.
    let is_tar = bytes.get(99) == Some(&0) && bytes.get(257..262) == Some(b"ustar");
    match kind.map(|&(_, what)| what).or(is_tar.then_some("a tar archive; unpack it first")) {
        Some(what) => Err(RawError::new(ErrorKind::Syntax, format!("this file is {what}"))),
        None => Ok(()),
    }
}
