//! Limits the work of a lookup in a module's DWARF debug information, which the guest's author
//! controls.
//!
//! The parts of DWARF refer to one another by offset. A million entries can each send a reader
//! through the same long list or string, and then the work is quadratic in the module's size.
//!
//! Why not check each kind of reference? The loops are inside `gimli`, the crate that decodes
//! DWARF. Instead `gimli` reads through a [`BudgetedReader`], which charges for each byte and fails
//! when the budget is spent. The lookup then ends as it does for broken DWARF.
//!
//! `lines.rs` and `inlined.rs` do their lookups inside [`Sections::read`]. With 1 MiB of DWARF, for
//! example, each lookup may read 4 MiB + 256 KiB.

use alloc::borrow::Cow;
use alloc::collections::BTreeMap;
use core::cell::Cell;
use core::convert::Infallible;
use core::ops::Range;

use gimli::{EndianSlice, LittleEndian, Reader, ReaderOffsetId, Result, SectionId};
use interp_parser::Section;

/// A lookup may read this many times as many bytes as the DWARF has. In real DWARF, a lookup reads
/// each byte about once.
const READS_PER_BYTE: usize = 4;

/// A lookup may read this many bytes more. DWARF has a *compilation unit* for each compiled source
/// file. Small units often share one table of *abbreviations* (the formats of their entries), which
/// is read again for each unit.
const EXTRA_BYTES: usize = 256 << 10;

/// The sections that lookups read.
const USED_SECTIONS: [SectionId; 9] = [
    SectionId::DebugAbbrev,
    SectionId::DebugAddr,
    SectionId::DebugInfo,
    SectionId::DebugLine,
    SectionId::DebugLineStr,
    SectionId::DebugRanges,
    SectionId::DebugRngLists,
    SectionId::DebugStr,
    SectionId::DebugStrOffsets,
];

pub(super) type Dwarf<'a> = gimli::Dwarf<BudgetedReader<'a>>;

/// The range of each DWARF section in a module's bytes.
pub(super) struct Sections(BTreeMap<SectionId, Range<usize>>);

impl Sections {
    pub(super) fn new(bytes: &[u8]) -> Self {
        let find = |id: SectionId| Some((id, Section::custom(bytes, id.name())?.content));
        Self(USED_SECTIONS.into_iter().filter_map(find).collect())
    }

    /// Runs `lookup` on the DWARF in the module `bytes`, with a fresh budget. The lookup also gets
    /// the budget itself, so that it can [`charge`] for work that reads no bytes.
    pub(super) fn read<T>(
        &self,
        bytes: &[u8],
        lookup: impl FnOnce(&Dwarf<'_>, &Cell<usize>) -> T,
    ) -> T {
        let size: usize = self.0.values().map(Range::len).sum();
        let budget = Cell::new(size.saturating_mul(READS_PER_BYTE).saturating_add(EXTRA_BYTES));
        let Ok(dwarf) = Dwarf::load(|id| {
            // A section that is missing, or that lookups do not use, reads as empty.
            let range = self.0.get(&id).cloned().unwrap_or_default();
            let bytes = EndianSlice::new(&bytes[range], LittleEndian);
            Ok::<_, Infallible>(BudgetedReader { bytes, budget: &budget })
        });
        lookup(&dwarf, &budget)
    }
}

/// Takes `cost` from the budget. If too little is left, this fails and empties the budget, so that
/// later reads fail too.
pub(super) fn charge(budget: &Cell<usize>, cost: usize) -> Result<()> {
    let left = budget.get().checked_sub(cost);
    budget.set(left.unwrap_or(0));
    left.map(drop).ok_or(gimli::Error::TooManyIterations)
}

/// A reader over part of a section. Looking at bytes is charged to the budget, and skipping them is
/// free.
#[derive(Clone, Copy, Debug)]
pub(super) struct BudgetedReader<'a> {
    bytes: EndianSlice<'a, LittleEndian>,
    budget: &'a Cell<usize>,
}

impl Reader for BudgetedReader<'_> {
    type Endian = LittleEndian;
    type Offset = usize;

    fn read_slice(&mut self, buffer: &mut [u8]) -> Result<()> {
        charge(self.budget, buffer.len())?;
        self.bytes.read_slice(buffer)
    }

    fn find(&self, byte: u8) -> Result<usize> {
        // The cost is known only after the search. This charge stops a search on an empty budget.
        charge(self.budget, 1)?;
        let found = Reader::find(&self.bytes, byte);
        charge(self.budget, found.unwrap_or(self.len()))?;
        found
    }

    // These three conversions are free: `find` charged for a string's bytes when it looked for the
    // string's end.
    fn to_slice(&self) -> Result<Cow<'_, [u8]>> {
        self.bytes.to_slice()
    }

    fn to_string(&self) -> Result<Cow<'_, str>> {
        Reader::to_string(&self.bytes)
    }

    fn to_string_lossy(&self) -> Result<Cow<'_, str>> {
        Reader::to_string_lossy(&self.bytes)
    }

    fn split(&mut self, len: usize) -> Result<Self> {
        Ok(Self { bytes: self.bytes.split(len)?, budget: self.budget })
    }

    fn skip(&mut self, len: usize) -> Result<()> {
        self.bytes.skip(len)
    }

    fn truncate(&mut self, len: usize) -> Result<()> {
        self.bytes.truncate(len)
    }

    fn empty(&mut self) {
        self.bytes.empty();
    }

    fn len(&self) -> usize {
        self.bytes.len()
    }

    fn endian(&self) -> LittleEndian {
        LittleEndian
    }

    fn offset_from(&self, base: &Self) -> usize {
        Reader::offset_from(&self.bytes, &base.bytes)
    }

    fn offset_id(&self) -> ReaderOffsetId {
        self.bytes.offset_id()
    }

    fn lookup_offset_id(&self, id: ReaderOffsetId) -> Option<usize> {
        self.bytes.lookup_offset_id(id)
    }
}
