//! From an address to its line in the source, by the line programs in `.debug_line`.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use gimli::{DebugLineOffset, IncompleteLineProgram, LineProgramHeader, Reader};
use interp_parser::Printable;

use super::budget::{BudgetedReader, Dwarf};

/// How many bytes of a path are displayed.
const MAX_PATH: usize = 200;

/// Where an instruction came from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceLocation {
    /// The file, as the compiler was given it. The guest's author chose this text.
    pub file: String,
    /// The line, counted from 1.
    pub line: u64,
}

/// A long path loses its start, because its end names the file.
impl fmt::Display for SourceLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let start = self.file.ceil_char_boundary(self.file.len().saturating_sub(MAX_PATH));
        let dots = if start > 0 { "..." } else { "" };
        write!(f, "{dots}{:.MAX_PATH$}:{}", Printable(&self.file[start..]), self.line)
    }
}

impl SourceLocation {
    /// The place that an index into a line program's files and a line stand for. Line 0 means none.
    pub(super) fn new<'a>(
        dwarf: &Dwarf<'a>,
        header: &LineProgramHeader<BudgetedReader<'a>>,
        file: u64,
        line: u64,
    ) -> Option<Self> {
        let text = |value| -> Option<String> {
            Some(dwarf.attr_line_string(value).ok()?.to_string_lossy().ok()?.into())
        };
        let file = header.file(file).filter(|_| line != 0)?;
        let name = text(file.path_name())?;
        // Directory 0 is where the compiler ran.
        let directory = file
            .directory(header)
            .filter(|_| file.directory_index() != 0 && !name.starts_with('/'));
        let file = match directory.and_then(text) {
            Some(directory) => directory + "/" + &name,
            None => name,
        };
        Some(Self { file, line })
    }
}

/// Which line program covers which addresses. A table that is broken covers none past the fault.
pub(super) struct Lines {
    sequences: Vec<(Range<u64>, DebugLineOffset)>,
}

impl Lines {
    pub(super) fn new(dwarf: &Dwarf<'_>) -> Self {
        let (mut sequences, mut offset) = (Vec::new(), DebugLineOffset(0));
        while let Some(program) = program(dwarf, offset) {
            let header = program.header();
            let size = header.unit_length() + usize::from(header.format().initial_length_size());
            let all = program.sequences().map(|(_, all)| all).unwrap_or_default();
            // A linker moves the lines of a function that it drops to address 0.
            let kept = all.iter().filter(|sequence| sequence.start != 0);
            sequences.extend(kept.map(|sequence| (sequence.start..sequence.end, offset)));
            offset.0 += size;
        }
        Self { sequences }
    }

    fn sequence_for(&self, address: u64) -> Option<&(Range<u64>, DebugLineOffset)> {
        self.sequences.iter().find(|(range, _)| range.contains(&address))
    }

    /// The line program that covers `address`.
    pub(super) fn program_for(&self, address: u64) -> Option<DebugLineOffset> {
        self.sequence_for(address).map(|&(_, program)| program)
    }

    pub(super) fn find(&self, dwarf: &Dwarf<'_>, address: u64) -> Option<SourceLocation> {
        let (sequence, offset) = self.sequence_for(address)?;
        let (mut rows, mut found, mut start) = (program(dwarf, *offset)?.rows(), None, None);
        while let Ok(Some((_, &row))) = rows.next_row() {
            let is_in_sequence = *start.get_or_insert(row.address()) == sequence.start;
            if row.end_sequence() {
                start = None;
            } else if is_in_sequence && row.address() <= address {
                found = Some(row);
            }
        }
        let row = found?;
        SourceLocation::new(dwarf, rows.header(), row.file_index(), row.line()?.get())
    }
}

fn program<'a>(
    dwarf: &Dwarf<'a>,
    offset: DebugLineOffset,
) -> Option<IncompleteLineProgram<BudgetedReader<'a>>> {
    const ADDRESS_SIZE: u8 = 4;
    dwarf.debug_line.program(offset, ADDRESS_SIZE, None, None).ok()
}
