//! A file whose bytes are read from a tar archive on demand.
//!
//! The in-memory file system that indexes an archive holds an [`ArchivedFile`] for each regular
//! file, and calls it when a guest reads. The file is a list of *regions*, the runs of bytes that
//! the archive stores. An ordinary file is one region. A sparse file has *holes* between its
//! regions, which read as zeros and take no memory. [`super::sparse`] decodes the regions of such a
//! file.
//!
//! For example, this file has two regions, which the archive stores from position 1024:
//!
//! ```text
//! file      |aaaaaaaa|....... hole .......|bbb|
//!           0        512                  4096
//! archive   |aaaaaaaa|bbb|
//!           1024     1536
//! ```
//!
//! A read of 4 bytes at offset 4094 gives two zeros, and then the 2 bytes at position 1536.

use std::io;
use std::ops::Range;
use std::sync::Arc;

use super::archive::Archive;

/// A file that is read from an archive.
pub(in crate::fs) struct ArchivedFile {
    pub(super) archive: Arc<Archive>,
    pub(super) len: u64,
    /// The regions in the order of their offsets. They do not overlap.
    pub(super) regions: Box<[Region]>,
}

/// A run of the file's bytes that is stored in the archive.
pub(super) struct Region {
    /// Where the region starts in the file.
    pub(super) offset: u64,
    pub(super) len: u64,
    /// Where the region starts in the archive.
    pub(super) position: u64,
}

impl Region {
    fn end(&self) -> u64 {
        self.offset + self.len
    }
}

impl ArchivedFile {
    /// Creates a file without holes, whose bytes lie in the range `data` of the archive.
    pub(super) fn dense(archive: &Arc<Archive>, data: Range<u64>) -> Self {
        let len = data.end - data.start;
        let regions = Box::new([Region { offset: 0, len, position: data.start }]);
        Self { archive: archive.clone(), len, regions }
    }

    pub(in crate::fs) fn len(&self) -> u64 {
        self.len
    }

    /// Returns the bytes of memory that the list of regions takes.
    pub(in crate::fs) fn map_size(&self) -> u64 {
        size_of_val(&*self.regions) as u64
    }

    /// Fills `buffer` with the file's bytes from `offset` on. The range must lie within the file.
    pub(in crate::fs) fn read_exact_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<()> {
        let end = offset + buffer.len() as u64;
        let first = self.regions.partition_point(|region| region.end() <= offset);
        let mut filled = 0;
        for region in self.regions[first..].iter().take_while(|region| region.offset < end) {
            let (from, to) = (region.offset.max(offset), region.end().min(end));
            let part = (from - offset) as usize..(to - offset) as usize;
            buffer[filled..part.start].fill(0);
            filled = part.end;
            self.archive
                .read_exact_at(&mut buffer[part], region.position + from - region.offset)?;
        }
        buffer[filled..].fill(0);
        Ok(())
    }
}
