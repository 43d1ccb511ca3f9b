//! Where the bytes of a file lie in the archive.
//!
//! Of a sparse file, an archive stores only the regions that hold data, one after another, and a map
//! with the offset and the length of each. The map `0,512,4096,3` describes this file:
//!
//! ```text
//! file      |aaaaaaaa|....... hole .......|bbb|
//!           0        512                  4096
//! archive   |aaaaaaaa|bbb|
//! ```
//!
//! A read fills the holes with zeros, so they never take memory. An ordinary file is one region.
//!
//! GNU tar has four ways to store the map. Spec: the GNU tar manual, "Storing Sparse Files".
//!
//! | Format | The map is in |
//! | --- | --- |
//! | old GNU | the header, and further blocks between the header and the data |
//! | pax 0.0 | alternating records `GNU.sparse.offset` and `GNU.sparse.numbytes` |
//! | pax 0.1 | one record `GNU.sparse.map`, with commas between the numbers |
//! | pax 1.0 | the first blocks of the data: the count of regions, then the numbers, one on each line |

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

/// The digits of the largest offset.
const MAX_DIGITS: usize = 19;

/// The map of a sparse file, while it is being read.
#[derive(Default)]
pub(super) struct SparseMap {
    /// Their positions are not known yet.
    regions: Vec<Region>,
    /// The end of the last region, which is empty if the file ends in a hole.
    end: u64,
    /// The offset of a region whose length comes next.
    pending_offset: Option<u64>,
    /// The length of the file, if the archive states it.
    len: Option<u64>,
}

impl SparseMap {
    /// Reads a map in the old GNU format. Its further blocks start at `position`, which moves past them.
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

    fn push_slots(&mut self, slots: &[GnuSparseHeader]) -> Option<()> {
        slots.iter().take_while(|slot| slot.numbytes[0] != 0).try_for_each(|slot| {
            self.push(header::size(&slot.offset)?)?;
            self.push(header::size(&slot.numbytes)?)
        })
    }

    /// Reads a map in the format 1.0 from the start of `data`, which moves past the map's blocks.
    fn push_lines(&mut self, archive: &Archive, data: &mut Range<u64>) -> io::Result<()> {
        let (mut block, mut line) = ([0; BLOCK], Vec::new());
        let mut numbers_left = None;
        while data.end - data.start >= BLOCK as u64 {
            archive.read_exact_at(&mut block, data.start)?;
            data.start += BLOCK as u64;
            for byte in block {
                if byte != b'\n' && line.len() < MAX_DIGITS {
                    line.push(byte);
                    continue;
                }
                let number = pax::decimal(&line).filter(|_| byte == b'\n').ok_or_else(malformed)?;
                line.clear();
                numbers_left = match numbers_left {
                    None => Some(2 * number),
                    Some(left) => {
                        self.push(number).map(|()| Some(left - 1)).ok_or_else(malformed)?
                    }
                };
                if numbers_left == Some(0) {
                    return Ok(());
                }
            }
        }
        Err(malformed())
    }

    /// Takes the next number of the map, in which offsets and lengths alternate.
    fn push(&mut self, number: u64) -> Option<()> {
        let Some(offset) = self.pending_offset.take() else {
            self.pending_offset = Some(number);
            return (number >= self.end).then_some(());
        };
        self.end = offset + number;
        if number > 0 {
            self.regions.push(Region { offset, len: number, position: 0 });
        }
        (self.regions.len() <= MAX_REGIONS && i64::try_from(self.end).is_ok()).then_some(())
    }

    /// The file whose regions are stored in `data`.
    pub(super) fn into_file(
        mut self,
        archive: &Arc<Archive>,
        data: Range<u64>,
    ) -> io::Result<ArchivedFile> {
        let len = self.len.unwrap_or(self.end);
        // GNU tar starts each region in a new block, and other programs leave no gaps. The two agree
        // on real files, whose holes are whole blocks. Otherwise the size of the data tells which it is.
        let fits = self.place(data.start, padded) <= data.end
            || self.place(data.start, |len| len) <= data.end;
        if !fits || self.end > len || self.pending_offset.is_some() {
            return Err(malformed());
        }
        Ok(ArchivedFile { archive: archive.clone(), len, regions: self.regions.into() })
    }

    /// Lays the regions out from `start`, each in `room(len)` bytes, and returns where the last ends.
    fn place(&mut self, start: u64, stored_len: fn(u64) -> u64) -> u64 {
        let mut next = start;
        for region in &mut self.regions {
            region.position = next;
            next = next.saturating_add(stored_len(region.len));
        }
        self.regions.last().map_or(start, |last| last.position.saturating_add(last.len))
    }
}

/// What the records `GNU.sparse.*` of an extended header say.
#[derive(Default)]
pub(super) struct PaxSparse {
    /// The file's real name. The header has another, for programs that do not know sparse files.
    pub(super) name: Option<Vec<u8>>,
    major_version: u64,
    /// `None` unless the file is sparse.
    map: Option<SparseMap>,
}

impl PaxSparse {
    /// Takes the record `GNU.sparse.KEYWORD`. Returns `None` if it is malformed.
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

    /// The file that is stored in `data`, sparse or not.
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
