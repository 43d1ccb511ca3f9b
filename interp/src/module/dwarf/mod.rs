//! Finds the source file, the line and the inlined calls for an instruction, for backtraces.
//!
//! A compiler that is asked for debug information writes it in the DWARF format, into custom
//! sections of the module such as `.debug_line`. The `gimli` crate decodes the format, and this
//! folder does the lookups. DWARF names an instruction by its *address*, which in WebAssembly
//! counts from the start of the code section's content. For example:
//!
//! ```text
//! offset 0x134 in the module, whose code starts at 0x100
//!   -> address 0x34
//!   -> location:  calc.c:3
//!   -> inlined:   divide, called at calc.c:7, inside mean, called at calc.c:12
//! ```
//!
//! | File | Holds |
//! | --- | --- |
//! | `mod.rs` | [`DebugInfo`], which backtraces ask |
//! | `lines.rs` | From an address to a file and a line |
//! | `inlined.rs` | From an address to the calls that were inlined there |
//! | `budget.rs` | The reader that both use, which limits the work of a lookup |
//!
//! Validation does not cover custom sections, so the DWARF may be broken or hostile. Such DWARF
//! gives fewer answers, and never an error.

mod budget;
mod inlined;
mod lines;

use core::cell::Cell;

use interp_parser::Section;
use once_cell::race::OnceBox;

use self::budget::{Dwarf, Sections};
use self::inlined::{InlinedCalls, Units};
use self::lines::Lines;
pub use self::lines::SourceLocation;

/// The indexes into a module's DWARF. They hold only offsets, so each method takes the module's
/// bytes again.
pub(crate) struct DebugInfo {
    /// The offset in the module of the code section's content, which is address 0.
    code_start: usize,
    sections: Sections,
    lines: Lines,
    /// The list of compilation units, each of which describes one compiled source file. It is built
    /// when inlined calls are first asked for.
    units: OnceBox<Units>,
}

impl DebugInfo {
    pub(crate) fn new(bytes: &[u8]) -> Self {
        // A custom section, which has the id 0, could also be named "code".
        let code = Section::all(bytes).find(|section| section.id != 0 && section.name == "code");
        let sections = Sections::new(bytes);
        Self {
            code_start: code.map_or(0, |code| code.content.start),
            lines: sections.read(bytes, |dwarf, _| Lines::new(dwarf)),
            units: OnceBox::new(),
            sections,
        }
    }

    /// Returns the file and the line of the instruction at `offset` in the module.
    pub(crate) fn location(&self, bytes: &[u8], offset: usize) -> Option<SourceLocation> {
        let address = self.address(offset)?;
        self.sections.read(bytes, |dwarf, _| self.lines.find(dwarf, address))
    }

    /// Returns the inlined calls that contain the instruction at `offset` in the module.
    pub(crate) fn inlined(&self, bytes: &[u8], offset: usize) -> InlinedCalls {
        let find = |dwarf: &Dwarf<'_>, budget: &Cell<usize>| {
            let address = self.address(offset)?;
            let program = self.lines.program_for(address)?;
            // Listing the units has a budget of its own, and leaves this lookup's untouched.
            let list_units = || self.sections.read(bytes, |dwarf, _| Units::new(dwarf)).into();
            let units = self.units.get_or_init(list_units);
            units.inlined(dwarf, budget, program, address)
        };
        self.sections.read(bytes, find).unwrap_or_default()
    }

    /// Converts an offset in the module to a DWARF address.
    fn address(&self, offset: usize) -> Option<u64> {
        offset.checked_sub(self.code_start).map(|address| address as u64)
    }
}
