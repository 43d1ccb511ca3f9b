//! The bytes of a tar archive, readable at any offset.
//!
//! [`super::open_bundle`] opens an [`Archive`] first. The headers are then read from it to build an
//! index, and later the contents of files are read from it as a guest asks for them.
//!
//! A plain archive stays in its file. Neither gzip data nor a pipe can be read at an offset, so
//! those are unpacked into memory first. Why not into a temporary file? Serving an archive would
//! then need a writable directory, and that directory is often in memory too.
//!
//! Callers put the name of the archive, or of a file in it, in front of an error's message. The
//! messages call that "it".

use std::fs::File;
use std::io::{self, BufReader, ErrorKind, Read};
use std::os::unix::fs::FileExt;
use std::path::Path;

use super::gzip::Gunzip;
use super::header::{BLOCK, has_ustar_magic, starts_archive};
use super::invalid;

/// The most bytes of an archive that are held in memory. [`super::index`] also uses this number to
/// bound the index of such an archive.
pub(super) const MAX_UNPACKED: u64 = 512 << 20;

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

pub(super) enum Archive {
    /// A plain archive in a regular file, which is read in place.
    InFile { file: File, len: u64 },
    /// An archive that was compressed or came through a pipe. `packed_len` is the count of bytes
    /// that were read to get `bytes`.
    Unpacked { bytes: Vec<u8>, packed_len: u64 },
}

impl Archive {
    pub(super) fn open(path: &Path) -> io::Result<Self> {
        let file = File::open(path)?;
        let metadata = file.metadata()?;
        let start = first_block(&file)?;
        if start.is_empty() {
            return Err(invalid("it is empty"));
        }
        // A tar archive starts with a file name, which could look like the magic number of gzip. So
        // we test for a valid tar header first.
        let is_plain = starts_archive(&start);
        if is_plain && metadata.is_file() {
            return Ok(Self::InFile { file, len: metadata.len() });
        }
        // This `take` sets no real limit. Its remainder tells how many bytes were read, which a
        // pipe cannot tell us in any other way.
        let mut input = start.chain(&file).take(u64::MAX);
        let bytes = if is_plain {
            unpack(&mut input)?
        } else if start.starts_with(&GZIP_MAGIC) {
            unpack(Gunzip::new(BufReader::new(&mut input)))?
        } else {
            return Err(no_archive(&start));
        };
        Ok(Self::Unpacked { bytes, packed_len: u64::MAX - input.limit() })
    }

    pub(super) fn len(&self) -> u64 {
        match self {
            Self::InFile { len, .. } => *len,
            Self::Unpacked { bytes, .. } => bytes.len() as u64,
        }
    }

    /// Fails unless the archive has `len` bytes at `offset`.
    pub(super) fn require(&self, offset: u64, len: u64) -> io::Result<()> {
        match offset.checked_add(len) {
            Some(end) if end <= self.len() => Ok(()),
            _ => Err(invalid("the archive ends inside it")),
        }
    }

    pub(super) fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        self.require(offset, buffer.len() as u64)?;
        match self {
            Self::InFile { file, .. } => file.read_exact_at(buffer, offset),
            Self::Unpacked { bytes, .. } => (&bytes[offset as usize..]).read_exact(buffer),
        }
    }
}

/// Makes the error for a file that is not a tar archive, given its first bytes.
fn no_archive(start: &[u8]) -> io::Error {
    // `ustar` is the text by which a header names the tar format.
    if has_ustar_magic(start) {
        invalid("its first header is damaged")
    } else {
        invalid("it is not a tar archive, either plain or packed with gzip")
    }
}

/// Reads the first block of `input`, or all of `input` if that is shorter than a block.
fn first_block(input: impl Read) -> io::Result<Vec<u8>> {
    let mut block = Vec::with_capacity(BLOCK);
    input.take(BLOCK as u64).read_to_end(&mut block).map(|_| block)
}

/// Reads a whole tar archive into memory, up to [`MAX_UNPACKED`] bytes.
fn unpack(mut input: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = first_block(&mut input)?;
    if !starts_archive(&bytes) {
        return Err(no_archive(&bytes));
    }
    // Why not `read_to_end`? It would fill the vector's spare capacity with zeros, and so make the
    // host commit memory that holds no data.
    let mut chunk = vec![0; 64 << 10];
    loop {
        let count = match input.read(&mut chunk) {
            Err(error) if error.kind() == ErrorKind::Interrupted => continue,
            Ok(0) => break,
            count => count?,
        };
        if (bytes.len() + count) as u64 > MAX_UNPACKED {
            let limit = MAX_UNPACKED >> 20;
            let hint = "a plain tar archive in a file has no such limit";
            return Err(invalid(format!("it unpacks to more than {limit} MiB; {hint}")));
        }
        // The capacity is always a power of two. So is the limit, so the capacity never exceeds it.
        bytes.try_reserve_exact((bytes.len() + count).next_power_of_two() - bytes.len())?;
        bytes.extend_from_slice(&chunk[..count]);
    }
    bytes.shrink_to_fit();
    Ok(bytes)
}
