//! Finds the source file and line for a code address, from DWARF's `.debug_line` section.
//!
//! That section has one *line program* for each compiled source file. Running a program, which
//! `gimli` does, yields the *rows* of a table. The rows form *sequences*, each of which covers one
//! contiguous range of addresses, typically a function. A row holds from its address up to the next
//! row:
//!
//! ```text
//! address   file       line
//! 0x02      shape.cc   10       addresses 0x02 and 0x03
//! 0x04      shape.cc   11       addresses 0x04 to 0x06
//! 0x07      end of the sequence
//! ```
//!
//! [`Lines`] remembers only the range of each sequence. A lookup runs the one program that covers
//! the address again, and takes the last row at or before the address. All reads go through a
//! [`BudgetedReader`], which fails when a lookup has read too much.

use alloc::string::String;
use alloc::vec::Vec;
use core::fmt;
use core::ops::Range;

use gimli::{DebugLineOffset, IncompleteLineProgram, LineProgramHeader, Reader};
use interp_parser::Printable;

use super::budget::{BudgetedReader, Dwarf};

/// The most bytes of a path that are displayed.
const MAX_PATH: usize = 200;

/// The place in the guest's source code that an instruction was compiled from.
///
/// [`FrameInfo::source_location`](crate::FrameInfo::source_location) returns it for a module with
/// DWARF debug information, which compilers write when they are given `-g`.
///
/// ```
/// use interp::{Engine, Linker, Module, Store};
///
/// // The custom section is a small line table, of the kind that a compiler writes.
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module
///     (func (export "run") nop unreachable)
///     (@custom ".debug_line"
///         "\3e\00\00\00\04\00\24\00\00\00\01\01\01\fb\0e\0d"  ;; the header
///         "\00\01\01\01\01\00\00\00\01\00\00\01"
///         "src\00\00" "shape.cc\00\01\00\00\00"               ;; directories and files
///         "\00\05\02\02\00\00\00\03\09\01"                    ;; line 10 from address 2
///         "\02\02\03\01\01" "\02\03\00\01\01"))               ;; line 11 from address 4
/// "#)?;
/// let mut store = Store::new(&engine, ());
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
/// let run = instance.get_typed_func::<(), ()>(&store, "run")?;
///
/// let error = run.call(&mut store, ()).unwrap_err();
/// let location = error.backtrace().unwrap().frames()[0].source_location().unwrap();
/// assert_eq!((location.file.as_str(), location.line), ("src/shape.cc", 11));
/// assert_eq!(location.to_string(), "src/shape.cc:11");
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceLocation {
    /// The path of the file, as the compiler was given it. The guest's author chose this text, so
    /// do not trust it.
    pub file: String,
    /// The line, counted from 1.
    pub line: u64,
}

/// Displays `file:line`, with control characters escaped. A long path is cut at its start, because
/// its end names the file.
impl fmt::Display for SourceLocation {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let start = self.file.ceil_char_boundary(self.file.len().saturating_sub(MAX_PATH));
        let dots = if start > 0 { "..." } else { "" };
        write!(f, "{dots}{:.MAX_PATH$}:{}", Printable(&self.file[start..]), self.line)
    }
}

impl SourceLocation {
    /// Returns the location for `line` of file number `file` in a line program's `header`. Returns
    /// `None` for line 0, which DWARF uses for code that has no line.
    pub(super) fn new<'a>(
        dwarf: &Dwarf<'a>,
        header: &LineProgramHeader<BudgetedReader<'a>>,
        file: u64,
        line: u64,
    ) -> Option<Self> {
        let text = |value| -> Option<String> {
            Some(dwarf.attr_line_string(value).ok()?.to_string_lossy().ok()?.into())
        };
        if line == 0 {
            return None;
        }
        let file = header.file(file)?;
        let name = text(file.path_name())?;
        // Directory 0 is the one in which the compiler ran. It is left out, so that the path stays
        // as the compiler was given it.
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

/// An index that says which line program covers which addresses.
pub(super) struct Lines {
    /// The addresses of each sequence, and the offset of its program in `.debug_line`.
    sequences: Vec<(Range<u64>, DebugLineOffset)>,
}

impl Lines {
    /// Runs each line program once to list its sequences. A broken program adds none, and a broken
    /// header ends the list.
    pub(super) fn new(dwarf: &Dwarf<'_>) -> Self {
        let mut sequences = Vec::new();
        let mut offset = DebugLineOffset(0);
        while let Some(program) = program(dwarf, offset) {
            let header = program.header();
            // The programs lie end to end, and a program's length excludes the length field itself.
            let size = header.unit_length() + usize::from(header.format().initial_length_size());
            let all = program.sequences().map(|(_, all)| all).unwrap_or_default();
            // When a linker drops a function, it keeps the function's rows and moves them to
            // address 0.
            let kept = all.iter().filter(|sequence| sequence.start != 0);
            sequences.extend(kept.map(|sequence| (sequence.start..sequence.end, offset)));
            offset.0 += size;
        }
        Self { sequences }
    }

    fn sequence_for(&self, address: u64) -> Option<&(Range<u64>, DebugLineOffset)> {
        self.sequences.iter().find(|(range, _)| range.contains(&address))
    }

    /// Returns the offset of the line program that covers `address`.
    pub(super) fn program_for(&self, address: u64) -> Option<DebugLineOffset> {
        self.sequence_for(address).map(|&(_, program)| program)
    }

    /// Returns the file and the line of the instruction at `address`.
    pub(super) fn find(&self, dwarf: &Dwarf<'_>, address: u64) -> Option<SourceLocation> {
        let (sequence, offset) = self.sequence_for(address)?;
        let mut rows = program(dwarf, *offset)?.rows();
        let mut found = None;
        // The first address of the sequence that is being read, or `None` between two sequences.
        let mut current_start = None;
        while let Ok(Some((_, &row))) = rows.next_row() {
            let start = *current_start.get_or_insert(row.address());
            let is_in_sequence = start == sequence.start;
            if row.end_sequence() {
                current_start = None;
            } else if is_in_sequence && row.address() <= address {
                found = Some(row);
            }
        }
        let row = found?;
        SourceLocation::new(dwarf, rows.header(), row.file_index(), row.line()?.get())
    }
}

/// Reads the header of the line program at `offset` in `.debug_line`.
fn program<'a>(
    dwarf: &Dwarf<'a>,
    offset: DebugLineOffset,
) -> Option<IncompleteLineProgram<BudgetedReader<'a>>> {
    // Before DWARF 5, the header does not give the size of an address. We assume 32 bits.
    const ADDRESS_SIZE: u8 = 4;
    dwarf.debug_line.program(offset, ADDRESS_SIZE, None, None).ok()
}
