//! Finds the calls that the compiler inlined at a code address. DWARF 5, section 3.3.8.
//!
//! An inlined function has no frame of its own, so a backtrace would not show it. DWARF's
//! `.debug_info` section records such calls. It holds a tree of *entries* for each *compilation
//! unit*, which is roughly one compiled source file. Below a function's entry, each inlined call
//! has an entry with its addresses, the place of the call, and a reference to the callee:
//!
//! ```text
//! subprogram          run        0x10..0x60
//!   inlined_subroutine  -> mean    0x20..0x50  called at calc.c:12
//!     inlined_subroutine  -> divide  0x30..0x38  called at calc.c:7
//! ```
//!
//! We take the unit whose *line program* (its table from addresses to lines) covers the address,
//! and walk its entries in order. Each entry that covers the address lies inside the previous one,
//! so together they are the chain of calls, outermost first. For address 0x34 above, the chain is
//! `mean`, then `divide`.
//!
//! The `gimli` crate decodes the entries. It reads through a [`BudgetedReader`], which fails when
//! the lookup has done too much work.

use alloc::string::String;
use alloc::vec::Vec;
use core::cell::Cell;

use gimli::{
    AttributeValue, DebugInfoOffset, DebugLineOffset, Reader, Result, UnitOffset, UnitType,
    constants as dw,
};

use super::SourceLocation;
use super::budget::{BudgetedReader, Dwarf, charge};

type Unit<'a> = gimli::Unit<BudgetedReader<'a>>;
type Entry<'a> = gimli::DebuggingInformationEntry<BudgetedReader<'a>>;

/// The most inlined calls that are described for one address.
const MAX_CALLS: usize = 12;

/// The most references between entries that are followed to find a name. Compilers need two, but
/// broken DWARF can have a cycle.
const MAX_REFERENCES: usize = 8;

/// The inlined calls that contain one address.
#[derive(Default)]
pub(crate) struct InlinedCalls {
    /// Up to [`MAX_CALLS`] of the innermost calls, innermost first.
    pub(crate) innermost: Vec<InlinedCall>,
    /// If there are more calls than those: how many more, and the call site of the outermost.
    pub(crate) omitted: Option<(usize, Option<SourceLocation>)>,
}

pub(crate) struct InlinedCall {
    /// The callee's name, which may be *mangled*: encoded for the linker, as in `_ZN4calc4meanEv`.
    pub(crate) name: Option<String>,
    /// The place in the caller's source where the call is written.
    pub(crate) call_site: Option<SourceLocation>,
}

/// For each compilation unit, in order: its offset in `.debug_info`, and the offset of its line
/// program in `.debug_line`.
pub(super) struct Units(Vec<(DebugInfoOffset, Option<DebugLineOffset>)>);

impl Units {
    pub(super) fn new(dwarf: &Dwarf<'_>) -> Self {
        let mut headers = dwarf.units();
        let mut units = Vec::new();
        while let Ok(Some(header)) = headers.next() {
            // A type unit is skipped. It has no code, but shares a compilation unit's line program.
            if let (UnitType::Compilation, Some(start)) =
                (header.type_(), header.debug_info_offset())
                && let Ok(unit) = dwarf.unit(header)
            {
                units.push((start, unit.line_program.map(|program| program.header().offset())));
            }
        }
        Self(units)
    }

    /// Returns the inlined calls that contain `address`. `program` is the line program that covers
    /// the address, and identifies the unit to search.
    pub(super) fn inlined(
        &self,
        dwarf: &Dwarf<'_>,
        budget: &Cell<usize>,
        program: DebugLineOffset,
        address: u64,
    ) -> Option<InlinedCalls> {
        let &(start, _) = self.0.iter().find(|&&(_, lines)| lines == Some(program))?;
        let lookup = Lookup { units: self, dwarf, budget };
        let unit = lookup.unit(start)?;
        let chain = lookup.chain(&unit, address).ok()?;
        let (others, innermost) = chain.split_at(chain.len().saturating_sub(MAX_CALLS));
        let describe = |&call| InlinedCall {
            name: lookup.name(&unit, call, MAX_REFERENCES),
            call_site: lookup.call_site(&unit, call),
        };
        Some(InlinedCalls {
            innermost: innermost.iter().rev().map(describe).collect(),
            omitted: others.first().map(|&call| (others.len(), lookup.call_site(&unit, call))),
        })
    }

    /// Returns the start of the unit that contains `offset`.
    fn containing(&self, offset: DebugInfoOffset) -> Option<DebugInfoOffset> {
        let before = &self.0[..self.0.partition_point(|&(start, _)| start <= offset)];
        before.last().map(|&(start, _)| start)
    }
}

/// The state that the steps of one lookup share.
struct Lookup<'l, 'a> {
    units: &'l Units,
    dwarf: &'l Dwarf<'a>,
    /// The work that this lookup may still do, counted in bytes read.
    budget: &'l Cell<usize>,
}

impl<'a> Lookup<'_, 'a> {
    fn unit(&self, start: DebugInfoOffset) -> Option<Unit<'a>> {
        self.dwarf.unit(self.dwarf.unit_header(start).ok()?).ok()
    }

    /// Reads the entry at `offset`. An attribute can take no bytes at all, so the budget is also
    /// charged for the number of attributes.
    fn entry(&self, unit: &Unit<'a>, offset: UnitOffset) -> Result<Entry<'a>> {
        let entry = unit.entry(offset)?;
        charge(self.budget, entry.attrs().len())?;
        Ok(entry)
    }

    /// Returns the entries of the inlined calls that contain `address`, outermost first.
    fn chain(&self, unit: &Unit<'a>, address: u64) -> Result<Vec<UnitOffset>> {
        let mut entries = unit.entries_raw(None)?;
        let mut chain = Vec::new();
        // The depth in the tree of the innermost entry that is known to cover the address. The walk
        // ends when it leaves that entry's children.
        let mut enclosing_depth = None;
        while !entries.is_empty()
            && enclosing_depth.is_none_or(|depth| entries.next_depth() > depth)
        {
            let (offset, depth) = (entries.next_offset(), entries.next_depth());
            // An abbreviation gives an entry's tag and lists its attributes. An entry without one
            // only ends a list of children.
            let Some(abbreviation) = entries.read_abbreviation()? else { continue };
            charge(self.budget, abbreviation.attributes().len())?;
            entries.skip_attributes(abbreviation.attributes())?;
            let wanted = match enclosing_depth {
                None => dw::DW_TAG_subprogram,
                Some(_) => dw::DW_TAG_inlined_subroutine,
            };
            if abbreviation.tag() == wanted && self.covers(unit, offset, address) {
                // The first match is the function itself, which is not an inlined call.
                if enclosing_depth.is_some() {
                    chain.push(offset);
                }
                enclosing_depth = Some(depth);
            }
        }
        Ok(chain)
    }

    /// Returns whether one of the address ranges of `entry` contains `address`.
    fn covers(&self, unit: &Unit<'a>, entry: UnitOffset, address: u64) -> bool {
        let ranges = self.entry(unit, entry).and_then(|entry| self.dwarf.die_ranges(unit, &entry));
        let mut ranges = ranges.unwrap_or_default();
        // When a linker drops a function, it may move the function's range to address 0.
        core::iter::from_fn(|| ranges.next().ok()?)
            .any(|range| range.begin != 0 && (range.begin..range.end).contains(&address))
    }

    /// Returns the place in the source where the inlined call with the entry `call` is written.
    fn call_site(&self, unit: &Unit<'a>, call: UnitOffset) -> Option<SourceLocation> {
        let call = self.entry(unit, call).ok()?;
        let number = |name| call.attr(name)?.udata_value();
        let file = number(dw::DW_AT_call_file)?;
        let line = number(dw::DW_AT_call_line)?;
        SourceLocation::new(self.dwarf, unit.line_program.as_ref()?.header(), file, line)
    }

    /// Returns the name of an entry, following at most `references` references to other entries.
    ///
    /// An inlined call gets its name from the callee's entry, and a method gets its name from its
    /// declaration. The mangled name is preferred, because it includes the namespace.
    fn name(&self, unit: &Unit<'a>, entry: UnitOffset, references: usize) -> Option<String> {
        let entry = self.entry(unit, entry).ok()?;
        let text = |name| -> Option<String> {
            let text = self.dwarf.attr_string(unit, entry.attr_value(name)?).ok()?;
            Some(text.to_string_lossy().ok()?.into())
        };
        let referred = || {
            let references = references.checked_sub(1)?;
            let origin = entry.attr_value(dw::DW_AT_abstract_origin);
            match origin.or_else(|| entry.attr_value(dw::DW_AT_specification))? {
                AttributeValue::UnitRef(entry) => self.name(unit, entry, references),
                // After link-time optimisation, the callee can lie in another unit.
                AttributeValue::DebugInfoRef(entry) => {
                    let unit = self.unit(self.units.containing(entry)?)?;
                    self.name(&unit, entry.to_unit_offset(&unit.header)?, references)
                }
                _ => None,
            }
        };
        text(dw::DW_AT_linkage_name).or_else(|| text(dw::DW_AT_name)).or_else(referred)
    }
}
