//! From an instruction to its line in the source. In a module's DWARF, an address counts from the start
//! of the code section's content.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use gimli::{
    AttributeValue, DebugLine, DebugLineOffset, DebugLineStr, DebugStr, EndianSlice,
    IncompleteLineProgram, LittleEndian,
};
use interp_parser::Section;

type Bytes<'a> = EndianSlice<'a, LittleEndian>;

/// Where an instruction came from.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceLocation {
    /// The file, as the compiler was given it. The guest's author chose this text.
    pub file: String,
    /// The line, counted from 1.
    pub line: u64,
}

impl fmt::Display for SourceLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}", crate::trap::Plain(&self.file), self.line)
    }
}

/// Which line program covers which addresses. A table that is broken covers none past the fault.
#[derive(Default)]
pub(crate) struct Lines {
    code_start: usize,
    /// Where `.debug_line`, `.debug_line_str` and `.debug_str` lie.
    sections: [Range<usize>; 3],
    sequences: Vec<(Range<u64>, DebugLineOffset)>,
}

impl Lines {
    pub(crate) fn new(bytes: &[u8]) -> Self {
        let find = |name| Section::custom(bytes, name).map_or(0..0, |section| section.content);
        let code = Section::all(bytes).find(|section| section.id != 0 && section.name == "code");
        let mut lines = Self {
            code_start: code.map_or(0, |code| code.content.start),
            sections: [".debug_line", ".debug_line_str", ".debug_str"].map(find),
            sequences: Vec::new(),
        };
        let mut offset = DebugLineOffset(0);
        while let Some(program) = lines.program(bytes, offset) {
            let header = program.header();
            let size = header.unit_length() + usize::from(header.format().initial_length_size());
            let sequences = program.sequences().map(|(_, all)| all).unwrap_or_default();
            // A linker moves the lines of a function that it drops to address 0.
            let kept = sequences.iter().filter(|sequence| sequence.start != 0);
            lines.sequences.extend(kept.map(|sequence| (sequence.start..sequence.end, offset)));
            offset.0 += size;
        }
        lines
    }

    fn program<'a>(
        &self,
        bytes: &'a [u8],
        offset: DebugLineOffset,
    ) -> Option<IncompleteLineProgram<Bytes<'a>>> {
        const ADDRESS_SIZE: u8 = 4;
        let section = DebugLine::new(&bytes[self.sections[0].clone()], LittleEndian);
        section.program(offset, ADDRESS_SIZE, None, None).ok()
    }

    pub(crate) fn find(&self, bytes: &[u8], module_offset: usize) -> Option<SourceLocation> {
        let address = module_offset.checked_sub(self.code_start)? as u64;
        let (sequence, offset) =
            self.sequences.iter().find(|(range, _)| range.contains(&address))?;
        let (mut rows, mut found, mut start) = (self.program(bytes, *offset)?.rows(), None, None);
        while let Ok(Some((_, &row))) = rows.next_row() {
            let is_ours = *start.get_or_insert(row.address()) == sequence.start;
            if row.end_sequence() {
                start = None;
            } else if is_ours && row.address() <= address {
                found = Some(row);
            }
        }
        let (header, row) = (rows.header(), found?);
        let file = row.file(header)?;
        let name = self.text(bytes, file.path_name())?;
        // Directory 0 is where the compiler ran.
        let directory = file
            .directory(header)
            .filter(|_| file.directory_index() != 0 && !name.starts_with('/'));
        let file = match directory.and_then(|directory| self.text(bytes, directory)) {
            Some(directory) => directory + "/" + &name,
            None => name,
        };
        Some(SourceLocation { file, line: row.line()?.get() })
    }

    fn text(&self, bytes: &[u8], value: AttributeValue<Bytes<'_>>) -> Option<String> {
        let section = |index: usize| &bytes[self.sections[index].clone()];
        let text = match value {
            AttributeValue::String(text) => text,
            AttributeValue::DebugLineStrRef(at) => {
                DebugLineStr::new(section(1), LittleEndian).get_str(at).ok()?
            }
            AttributeValue::DebugStrRef(at) => {
                DebugStr::new(section(2), LittleEndian).get_str(at).ok()?
            }
            _ => return None,
        };
        Some(text.to_string_lossy().into())
    }
}
