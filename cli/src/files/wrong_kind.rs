//! Recognises the files that people pass by mistake, such as an archive, a native program, or the
//! error page of a failed download.
//!
//! A parser would complain about the first character of such a file, which helps nobody. So we
//! compare its first bytes with well-known signatures, and say what the file is and what to do:
//!
//! ```text
//! $ interp app.wasm
//! interp: app.wasm: this file is compressed with gzip; unpack it first
//! ```
//!
//! `read.rs` asks about each module, script and manifest (a run's TOML file) before it is parsed. A
//! *bundle*, the tar archive of `--bundle`, is read by `interp_wasi`, so we look at it only after
//! it was refused.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use flate2::read::GzDecoder;

/// How many bytes from the start of a file are enough to recognise it: the size of a tar header.
pub(super) const START_LEN: u64 = 512;

const GZIP: &[u8] = b"\x1f\x8b";

/// The bytes with which each kind of file starts, and the words that follow "this file is". No
/// module, script or manifest starts with any of them.
const SIGNATURES: [(&[u8], &str); 14] = [
    (GZIP, "compressed with gzip; unpack it first"),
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
    // This is `\0asm` in UTF-16. It must come before UTF-32, whose signature is a prefix of it.
    (b"\xff\xfe\0\0a\0s\0m\0", "a binary module that was saved as text, which has damaged it"),
    (b"\xff\xfe\0\0", "text in UTF-32; save it as UTF-8"),
    (b"\0\0\xfe\xff", "text in UTF-32; save it as UTF-8"),
];

/// The file is of a well-known kind that the command cannot use.
#[derive(Debug, thiserror::Error)]
#[error("this file is {0}")]
pub(super) struct WrongKind(&'static str);

/// Fails if a file that starts with these bytes has a well-known signature.
pub(super) fn check_start(start: &[u8]) -> Result<(), WrongKind> {
    let content = start.trim_ascii_start();
    if let Some((_, kind)) = SIGNATURES.iter().find(|(bytes, _)| content.starts_with(bytes)) {
        return Err(WrongKind(kind));
    }
    // A tar header starts with a name, padded with NULs to 100 bytes. Its signature comes later.
    if start.get(99) == Some(&0) && start.get(257..262) == Some(b"ustar") {
        return Err(WrongKind("a tar archive; unpack it first"));
    }
    Ok(())
}

/// Fails if a whole file is of a well-known wrong kind. Text is also checked after decoding, since
/// a byte-order mark or UTF-16 hides the `<` of an error page.
pub(super) fn check_whole(bytes: &[u8]) -> Result<(), WrongKind> {
    // A binary module starts with these four bytes.
    if bytes.starts_with(b"\0asm") {
        return Ok(());
    }
    check_start(bytes)?;
    interp::decode_text(bytes).map_or(Ok(()), |text| check_start(text.as_bytes()))
}

/// If `error` says that the bundle at `path` is not a tar archive, adds what the file is instead.
pub(crate) fn explain_refused_bundle(error: io::Error, path: &Path) -> io::Error {
    // `interp_wasi` reports all damage to an archive with one `ErrorKind`, so only the message
    // tells this case from the others. It must match the text in that crate's `bundle/archive.rs`.
    const NOT_AN_ARCHIVE: &str = "not a tar archive, either plain or packed with gzip";
    // A pipe cannot be read a second time, and opening a named pipe again could block for ever.
    if !error.to_string().ends_with(NOT_AN_ARCHIVE) || !path.is_file() {
        return error;
    }
    match unpacked_start(path).map(|start| check_start(&start)) {
        Ok(Err(kind)) => io::Error::new(error.kind(), format!("{error}: {kind}")),
        _ => error,
    }
}

/// Returns the first bytes of a file. A bundle may be packed with gzip, so for such a file they are
/// the first bytes of its contents.
fn unpacked_start(path: &Path) -> io::Result<Vec<u8>> {
    let mut file = File::open(path)?;
    let mut start = Vec::new();
    (&file).take(START_LEN).read_to_end(&mut start)?;
    if start.starts_with(GZIP) {
        file.rewind()?;
        start.clear();
        GzDecoder::new(file).take(START_LEN).read_to_end(&mut start)?;
    }
    Ok(start)
}
