//! What a compiler left in a module about the source: mangled names, and DWARF.
//!
//! In a module's DWARF, an address counts from the start of the code section's content. `lines` finds the
//! line for an address, and `inlined` the functions that were inlined there. Both read through `metered`,
//! which bounds their work. DWARF that is broken gives fewer answers, and never an error.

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

/// The indexes into a module's DWARF. Its methods take the module's bytes again.
pub(crate) struct DebugInfo {
    code_start: usize,
    sections: Sections,
    lines: Lines,
    /// Built only when inlined calls are asked for.
    units: OnceBox<Units>,
}

impl DebugInfo {
    pub(crate) fn new(bytes: &[u8]) -> Self {
        let code = Section::all(bytes).find(|section| section.id != 0 && section.name == "code");
        let sections = Sections::new(bytes);
        Self {
            code_start: code.map_or(0, |code| code.content.start),
            lines: sections.read(bytes, |dwarf, _| Lines::new(dwarf)),
            units: OnceBox::new(),
            sections,
        }
    }

    /// Where the instruction at `offset` in the module came from.
    pub(crate) fn location(&self, bytes: &[u8], offset: usize) -> Option<SourceLocation> {
        let address = self.address(offset)?;
        self.sections.read(bytes, |dwarf, _| self.lines.find(dwarf, address))
    }

    /// The inlined calls that hold the instruction at `offset` in the module.
    pub(crate) fn inlined(&self, bytes: &[u8], offset: usize) -> InlinedCalls {
        let find = |dwarf: &Dwarf<'_>, budget: &Cell<usize>| {
            let address = self.address(offset)?;
            let program = self.lines.program_for(address)?;
            let index = || self.sections.read(bytes, |dwarf, _| Units::new(dwarf)).into();
            self.units.get_or_init(index).inlined(dwarf, budget, program, address)
        };
        self.sections.read(bytes, find).unwrap_or_default()
    }

    fn address(&self, offset: usize) -> Option<u64> {
        offset.checked_sub(self.code_start).map(|address| address as u64)
    }
}
