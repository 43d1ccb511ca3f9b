//! Decodes the map of a sparse file in a tar archive.
//!
//! A sparse file has *holes*, runs of zeros that are not stored. An archive holds only the
//! *regions* that have data, one after another, and a *map* with the offset and the length of each.
//! The map `0,512,4096,3` describes this file:
//!
//! ```text
//! file      |aaaaaaaa|....... hole .......|bbb|
//!           0        512                  4096
//! archive   |aaaaaaaa|bbb|
//! ```
//!
//! [`super::members`] and [`super::pax`] feed the numbers into a [`SparseMap`]. That checks them
//! and becomes an [`ArchivedFile`], which serves the guest's reads.
//!
//! GNU tar has four ways to store the map. Three of them use a *pax header*, a list of
//! `keyword=value` records in front of the file's own header. Spec: the GNU tar manual, "Storing
//! Sparse Files".
//!
//! | Format | The map is in |
//! | --- | --- |
//! | old GNU | The header, and further blocks between the header and the data. |
//! | pax 0.0 | Alternating records `GNU.sparse.offset` and `GNU.sparse.numbytes`. |
//! | pax 0.1 | One record `GNU.sparse.map`, with commas between the numbers. |
//! | pax 1.0 | The first blocks of the data: the count of regions, then the numbers, one a line. |

use std::io;
use std::ops::Range;
use std::sync::Arc;

use tar::{GnuExtSparseHeader, GnuHeader, GnuSparseHeader};

use super::archive::Archive;
use super::archived_file::{ArchivedFile, Region};
use super::header::{self, BLOCK, padded};
use super::{invalid, pax};

/// The most regions with data in one file. It bounds the memory that a map takes while it is read.
const MAX_REGIONS: usize = 1 << 22;

/// The number of decimal digits in the largest offset, `i64::MAX`.
const MAX_DIGITS: usize = 19;

/// The map of a sparse file, while it is being read.
#[derive(Default)]
pub(super) struct SparseMap {
    /// The regions so far. Their positions in the archive are filled in by [`Self::into_file`].
    regions: Vec<Region>,
    /// The offset at which the last region so far ends. That region may be empty, which is how a
    /// map says that the file ends in a hole.
    end: u64,
    /// The offset of a region whose length comes next.
    pending_offset: Option<u64>,
    /// The length of the file, if the archive states it.
    len: Option<u64>,
}

impl SparseMap {
    /// Reads a map in the old GNU format. If the map does not fit in `header`, it continues in the
    /// blocks at `position`, and `position` is advanced past them.
    pub(super) fn of_gnu_header(
        header: &GnuHeader,
        archive: &Archive,
        position: &mut u64,
    ) -> io::Result<Self> {
        let len = header::size(&header.realsize).ok_or_else(malformed)?;
        let mut map = Self { len: Some(len), ..Self::default() };
        map.push_slots(&header.sparse).ok_or_else(malformed)?;
        let mut is_extended = header.isextended != [0];
        while is_extended {
            let mut block = GnuExtSparseHeader::new();
            archive.read_exact_at(block.as_mut_bytes(), *position)?;
            *position += BLOCK as u64;
            map.push_slots(&block.sparse).ok_or_else(malformed)?;
            is_extended = block.isextended != [0];
        }
        Ok(map)
    }

    /// Adds the pairs of offset and length in `slots`, up to the first unused slot.
    fn push_slots(&mut self, slots: &[GnuSparseHeader]) -> Option<()> {
        slots.iter().take_while(|slot| slot.numbytes[0] != 0).try_for_each(|slot| {
            self.push(header::size(&slot.offset)?)?;
            self.push(header::size(&slot.numbytes)?)
        })
    }

    /// Reads a map in the format 1.0 from the start of `data`, and advances `data` past the map's
    /// blocks. The example at the top of this file is stored as `"2\n0\n512\n4096\n3\n"`.
    fn push_lines(&mut self, archive: &Archive, data: &mut Range<u64>) -> io::Result<()> {
        let mut block = [0; BLOCK];
        let mut line = Vec::new();
        // `None` until we have read the first line, which is the count of regions.
        let mut numbers_left = None;
        while data.end - data.start >= BLOCK as u64 {
            archive.read_exact_at(&mut block, data.start)?;
            data.start += BLOCK as u64;
            for byte in block {
                if byte != b'\n' && line.len() < MAX_DIGITS {
                    line.push(byte);
                    continue;
                }
                // If `byte` is not a newline, the line is too long for a number.
                let number = pax::decimal(&line).filter(|_| byte == b'\n').ok_or_else(malformed)?;
                line.clear();
                numbers_left = match numbers_left {
                    None => Some(2 * number),
                    Some(left) => {
                        self.push(number).ok_or_else(malformed)?;
                        Some(left - 1)
                    }
                };
                if numbers_left == Some(0) {
                    return Ok(());
                }
            }
        }
        Err(malformed())
    }

    /// Adds the next number of the map, in which offsets and lengths alternate. Returns `None` if
    /// the regions overlap, are out of order, are too many, or end beyond the largest offset.
    fn push(&mut self, number: u64) -> Option<()> {
        let Some(offset) = self.pending_offset.take() else {
            self.pending_offset = Some(number);
            return (number >= self.end).then_some(());
        };
        // Every number of a map fits in an `i64`, so the sum cannot overflow a `u64`.
        self.end = offset + number;
        if number > 0 {
            self.regions.push(Region { offset, len: number, position: 0 });
        }
        (self.regions.len() <= MAX_REGIONS && i64::try_from(self.end).is_ok()).then_some(())
    }

    /// Finishes the map, and returns the file. Its regions are stored in the range `data` of the
    /// archive.
    pub(super) fn into_file(
        mut self,
        archive: &Arc<Archive>,
        data: Range<u64>,
    ) -> io::Result<ArchivedFile> {
        let len = self.len.unwrap_or(self.end);
        // GNU tar starts each region in a new block, and other programs leave no gaps. The two
        // layouts agree on real files, whose holes are whole blocks. Where they differ, we take GNU
        // tar's layout if it fits in the data. Each `place` overwrites the regions' positions, so
        // they end up in the layout that fits.
        let fits = self.place(data.start, padded) <= data.end
            || self.place(data.start, |len| len) <= data.end;
        if !fits || self.end > len || self.pending_offset.is_some() {
            return Err(malformed());
        }
        Ok(ArchivedFile { archive: archive.clone(), len, regions: self.regions.into() })
    }

    /// Gives the regions consecutive positions from `start`, and returns where the last one ends. A
    /// region of `len` bytes takes `stored_len(len)` bytes in the archive.
    fn place(&mut self, start: u64, stored_len: fn(u64) -> u64) -> u64 {
        let mut next = start;
        for region in &mut self.regions {
            region.position = next;
            next = next.saturating_add(stored_len(region.len));
        }
        self.regions.last().map_or(start, |last| last.position.saturating_add(last.len))
    }
}

/// The values of the records `GNU.sparse.*` in one pax header.
#[derive(Default)]
pub(super) struct PaxSparse {
    /// The file's real name. The header holds a substitute, under which programs that do not know
    /// sparse files extract the raw data.
    pub(super) name: Option<Vec<u8>>,
    /// 1 for the format 1.0, and 0 for the formats 0.0 and 0.1.
    major_version: u64,
    /// `None` unless the file is sparse.
    map: Option<SparseMap>,
}

impl PaxSparse {
    /// Applies the record `GNU.sparse.<keyword>`. Returns `None` if its value is malformed.
    pub(super) fn set(&mut self, keyword: &[u8], value: &[u8]) -> Option<()> {
        match keyword {
            b"name" => self.name = Some(pax::path(value)),
            b"major" => {
                self.major_version = pax::decimal(value)?;
                self.map.get_or_insert_default();
            }
            b"size" | b"realsize" => {
                self.map.get_or_insert_default().len = Some(pax::decimal(value)?)
            }
            b"offset" | b"numbytes" | b"map" if !value.is_empty() => {
                let map = self.map.get_or_insert_default();
                for number in value.split(|&byte| byte == b',') {
                    map.push(pax::decimal(number)?)?;
                }
            }
            _ => {}
        }
        Some(())
    }

    /// Returns the file that is stored in the range `data` of the archive. If there were no sparse
    /// records, that is an ordinary file.
    pub(super) fn into_file(
        self,
        archive: &Arc<Archive>,
        mut data: Range<u64>,
    ) -> io::Result<ArchivedFile> {
        let Some(mut map) = self.map else { return Ok(ArchivedFile::dense(archive, data)) };
        match self.major_version {
            0 => {}
            1 => map.push_lines(archive, &mut data)?,
            _ => return Err(unknown_format()),
        }
        map.into_file(archive, data)
    }
}

pub(super) fn unknown_format() -> io::Error {
    invalid("it is a sparse file in an unknown format")
}

fn malformed() -> io::Error {
    invalid(format!("its sparse map is malformed, or has more than {MAX_REGIONS} regions"))
}
