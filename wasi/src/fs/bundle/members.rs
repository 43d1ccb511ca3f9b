//! Reads the members (files, directories and links) of a tar archive in order.
//!
//! [`super::open_bundle`] takes each [`Member`] from here and enters it into the index. A member is
//! a header block and its data, padded to whole blocks of 512 bytes. A block of zeros ends the
//! archive. One byte of the header, `linkflag`, gives the member's type: `0` is a file, `1` a hard
//! link, `2` a symbolic link and `5` a directory.
//!
//! *Extensions* in front of a member have the same shape, and override fields of its header. Here a
//! *pax* extension (type `x`), a list of `keyword=value` records, supplies a name. So the first
//! four parts yield one file, `café.txt`:
//!
//! ```text
//! | header `x` | 18 path=café.txt | header `0`, caf?.txt | contents | zeros |
//! ```
//!
//! As in GNU tar, a field is taken from the first of these that has it:
//!
//! 1. The member's own pax records (type `x`), which [`pax`] decodes.
//! 2. The latest global pax records (`g`).
//! 3. A GNU long name (`L`) or long link target (`K`).
//! 4. The member's header.
//!
//! A *sparse* file is stored without its long runs of zeros, and with a map of where its data goes.
//! The `tar` crate's `Header::as_old` gives the fields that all formats of header share.

use std::io;
use std::ops::Range;
use std::sync::Arc;
use std::time::SystemTime;

use tar::Header;

use super::archive::Archive;
use super::archived_file::ArchivedFile;
use super::header::{self, BLOCK, Block, padded};
use super::invalid;
use super::pax::{self, Records};
use super::sparse::{self, PaxSparse, SparseMap};
use super::warnings::{Warnings, member_message};

/// The most bytes in one extension. The largest real ones hold the map of a sparse file or the
/// listing of a directory.
const MAX_EXTENSION: u64 = 64 << 20;

/// One member of the archive, with its extensions applied.
pub(super) struct Member {
    pub(super) path: Vec<u8>,
    pub(super) kind: Kind,
    pub(super) modified: SystemTime,
    /// The permission bits, or `None` if the header's field is malformed.
    pub(super) mode: Option<u32>,
}

pub(super) enum Kind {
    File(ArchivedFile),
    Directory,
    /// A symbolic link, with its target.
    Symlink(Vec<u8>),
    /// A hard link, with the path of the earlier member that it is another name for.
    HardLink(Vec<u8>),
    /// A named pipe or a device, with the words that describe it in a warning.
    Special(&'static str),
}

/// The extensions that have been read in front of a member's own header.
#[derive(Default)]
struct Extensions {
    records: Records,
    long_name: Option<Vec<u8>>,
    long_link: Option<Vec<u8>>,
}

/// A reader that yields the members one by one.
pub(super) struct Members<'a> {
    archive: &'a Arc<Archive>,
    /// The offset of the next block.
    position: u64,
    /// The records of the latest global extension, which apply to every member after it.
    global: Records,
}

impl<'a> Members<'a> {
    pub(super) fn new(archive: &'a Arc<Archive>) -> Self {
        Self { archive, position: 0, global: Records::default() }
    }

    /// Returns the next member, or `None` at the end of the archive.
    pub(super) fn next(&mut self, warnings: &mut Warnings) -> io::Result<Option<Member>> {
        let mut pending: Option<Extensions> = None;
        while let Some(header) = self.next_header(warnings)? {
            match header.as_old().linkflag[0] {
                // Solaris wrote `X` before POSIX chose `x`.
                b'x' | b'X' => pending.get_or_insert_default().records = self.records(&header)?,
                b'g' => self.global = self.records(&header)?,
                b'L' => pending.get_or_insert_default().long_name = Some(self.long_path(&header)?),
                b'K' => pending.get_or_insert_default().long_link = Some(self.long_path(&header)?),
                // The label of a tape volume describes no file, so it is skipped with its
                // extensions.
                b'V' => {
                    pending = None;
                    self.extension(&header, |_| Ok(()))?;
                }
                _ => return self.member(&header, pending.unwrap_or_default(), warnings).map(Some),
            }
        }
        match pending {
            Some(_) => Err(invalid("it is cut off after an extended header")),
            None => Ok(None),
        }
    }

    /// Returns the block at `position`. Bytes beyond the end of the archive read as zeros.
    fn block_at(&self, position: u64) -> io::Result<Block> {
        let mut block = [0; BLOCK];
        let len = self.archive.len().saturating_sub(position).min(BLOCK as u64) as usize;
        if len > 0 {
            self.archive.read_exact_at(&mut block[..len], position)?;
        }
        Ok(block)
    }

    /// Reads the next header, or returns `None` at the block of zeros that ends the archive.
    fn next_header(&mut self, warnings: &mut Warnings) -> io::Result<Option<Header>> {
        let start = self.position;
        let block = self.block_at(start)?;
        self.position += BLOCK as u64;
        if block == [0; BLOCK] {
            if self.block_at(self.position)? != [0; BLOCK] {
                warnings
                    .add(|| format!("what follows the lone block of zeros at {start} is ignored"));
            }
            return Ok(None);
        }
        if self.position > self.archive.len() {
            return Err(invalid(format!("it is cut off inside the header at offset {start}")));
        }
        let damaged = || invalid(format!("it is damaged: there is no header at offset {start}"));
        header::parse(&block).map(Some).ok_or_else(damaged)
    }

    /// Advances past `size` bytes of data and their padding, and returns where the data lies.
    fn data(&mut self, size: u64) -> io::Result<Range<u64>> {
        let start = self.position;
        self.archive.require(start, size)?;
        self.position += padded(size);
        Ok(start..start + size)
    }

    fn records(&mut self, header: &Header) -> io::Result<Records> {
        self.extension(header, Records::parse)
    }

    fn long_path(&mut self, header: &Header) -> io::Result<Vec<u8>> {
        self.extension(header, |data| Ok(pax::path(data)))
    }

    /// Reads the data of the extension that `header` starts, and decodes it with `parse`.
    fn extension<T>(
        &mut self,
        header: &Header,
        parse: fn(&[u8]) -> io::Result<T>,
    ) -> io::Result<T> {
        let parsed = stated_size(header).and_then(|size| {
            let start = self.data(size)?.start;
            if size > MAX_EXTENSION {
                let limit = MAX_EXTENSION >> 20;
                return Err(invalid(format!("it is an extended header of more than {limit} MiB")));
            }
            let mut data = vec![0; size as usize];
            self.archive.read_exact_at(&mut data, start)?;
            parse(&data)
        });
        parsed.map_err(|error| invalid(member_message(&header.path_bytes(), error)))
    }

    /// Combines a member's own header with its extensions, and advances past its data.
    fn member(
        &mut self,
        header: &Header,
        Extensions { mut records, long_name, long_link }: Extensions,
        warnings: &mut Warnings,
    ) -> io::Result<Member> {
        let fields = header.as_old();
        let global = &self.global;
        let path = (records.sparse.name.take().or(records.path))
            .or_else(|| global.path.clone().or(long_name))
            .unwrap_or_else(|| header.path_bytes().into());
        let target = (records.link_path)
            .or_else(|| global.link_path.clone().or(long_link))
            .unwrap_or_else(|| pax::path(&fields.linkname));
        let modified = (records.modified.or(global.modified))
            .or_else(|| Some(header::time(header::number(&fields.mtime)?, 0)));
        if modified.is_none() || records.has_malformed_time || global.has_malformed_time {
            warnings.add(|| member_message(&path, "a malformed time is ignored"));
        }
        let size = records.size.or(global.size).map_or_else(|| stated_size(header), Ok);
        let kind = size
            .and_then(|size| self.kind(header, size, &path, target, records.sparse))
            .map_err(|error| invalid(member_message(&path, error)))?;
        if !matches!(fields.linkflag[0], 0 | b'0'..=b'7' | b'D' | b'S') {
            warnings.add(|| {
                member_message(&path, "its type is unknown, so it is served as a regular file")
            });
        }
        let mode = header::number(&fields.mode).and_then(|mode| mode.try_into().ok());
        Ok(Member { path, kind, modified: modified.unwrap_or(SystemTime::UNIX_EPOCH), mode })
    }

    /// Works out the member's kind from its type byte, and advances past its data.
    fn kind(
        &mut self,
        header: &Header,
        size: u64,
        path: &[u8],
        target: Vec<u8>,
        sparse: PaxSparse,
    ) -> io::Result<Kind> {
        let kind = match header.as_old().linkflag[0] {
            // These three types all mean a file. But before POSIX's ustar format, a directory was
            // stored as a file whose name ends in a slash.
            0 | b'0' | b'7' if path.ends_with(b"/") => Kind::Directory,
            b'1' => Kind::HardLink(target),
            b'2' => Kind::Symlink(target),
            b'3' | b'4' => Kind::Special("a device"),
            b'5' => Kind::Directory,
            b'6' => Kind::Special("a named pipe"),
            // A directory in GNU's incremental format. Its data lists its entries, and is skipped.
            b'D' => return self.data(size).map(|_| Kind::Directory),
            b'M' => return Err(invalid("it continues a file from another volume")),
            // A sparse file in the old GNU format.
            b'S' => {
                let header = header.as_gnu().ok_or_else(sparse::unknown_format)?;
                let map = SparseMap::of_gnu_header(header, self.archive, &mut self.position)?;
                return map.into_file(self.archive, self.data(size)?).map(Kind::File);
            }
            // A regular file, which pax records may mark as sparse. Unknown types count as files.
            _ => return sparse.into_file(self.archive, self.data(size)?).map(Kind::File),
        };
        // The kinds that reach this point need no data, but their header may still state a size.
        // Some programs state a size and store nothing, while pax allows a hard link to repeat the
        // file's contents. So we skip `size` bytes only if the next block is not a header.
        let could_be_stored = size > 0 && self.archive.require(self.position, size).is_ok();
        if could_be_stored && header::parse(&self.block_at(self.position)?).is_none() {
            self.data(size)?;
        }
        Ok(kind)
    }
}

fn stated_size(header: &Header) -> io::Result<u64> {
    header::size(&header.as_old().size).ok_or_else(|| invalid("its size is malformed"))
}
