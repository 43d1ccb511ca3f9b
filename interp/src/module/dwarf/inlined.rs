//! From an address to the calls that the compiler inlined there. DWARF 5, section 3.3.8.
//!
//! `.debug_info` holds a tree of entries for each compilation unit. Below a function's entry, each
//! inlined call has an entry with its addresses, the place of the call, and a reference to the callee:
//!
//! ```text
//! subprogram          run        0x10..0x60
//!   inlined_subroutine  -> mean    0x20..0x50  called at calc.c:12
//!     inlined_subroutine  -> divide  0x30..0x38  called at calc.c:7
//! ```
//!
//! We take the unit whose line program covers the address, and walk its entries in order. Those that
//! hold the address lie each inside the one before, so they are the chain of calls, outermost first.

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

/// How many references are followed to a name. Compilers need two, and broken DWARF can have a cycle.
const MAX_REFERENCES: usize = 8;

/// The inlined calls that hold one address.
#[derive(Default)]
pub(crate) struct InlinedCalls {
    /// The innermost calls, innermost first.
    pub(crate) innermost: Vec<InlinedCall>,
    /// If there are more than those: how many, and where the outermost of them is called.
    pub(crate) others: Option<(usize, Option<SourceLocation>)>,
}

pub(crate) struct InlinedCall {
    /// The callee's name, which may be mangled.
    pub(crate) name: Option<String>,
    pub(crate) call_site: Option<SourceLocation>,
}

/// Where each compilation unit starts, in order, and where its line program does.
pub(super) struct Units(Vec<(DebugInfoOffset, Option<DebugLineOffset>)>);

impl Units {
    pub(super) fn new(dwarf: &Dwarf<'_>) -> Self {
        let (mut headers, mut units) = (dwarf.units(), Vec::new());
        while let Ok(Some(header)) = headers.next() {
            // A unit for a type shares the line program of a compilation unit, and has no code.
            if let (UnitType::Compilation, Some(start)) =
                (header.type_(), header.debug_info_offset())
                && let Ok(unit) = dwarf.unit(header)
            {
                units.push((start, unit.line_program.map(|program| program.header().offset())));
            }
        }
        Self(units)
    }

    /// The calls that hold `address`, which the line `program` covers.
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
            others: others.first().map(|&call| (others.len(), lookup.call_site(&unit, call))),
        })
    }

    /// The start of the unit that holds `offset`.
    fn containing(&self, offset: DebugInfoOffset) -> Option<DebugInfoOffset> {
        let before = &self.0[..self.0.partition_point(|&(start, _)| start <= offset)];
        before.last().map(|&(start, _)| start)
    }
}

/// What the steps of one lookup share.
struct Lookup<'l, 'a> {
    units: &'l Units,
    dwarf: &'l Dwarf<'a>,
    budget: &'l Cell<usize>,
}

impl<'a> Lookup<'_, 'a> {
    fn unit(&self, start: DebugInfoOffset) -> Option<Unit<'a>> {
        self.dwarf.unit(self.dwarf.unit_header(start).ok()?).ok()
    }

    /// An attribute can take no bytes at all, so attributes are charged by their number.
    fn entry(&self, unit: &Unit<'a>, offset: UnitOffset) -> Result<Entry<'a>> {
        let entry = unit.entry(offset)?;
        charge(self.budget, entry.attrs().len()).map(|()| entry)
    }

    /// The entries of the inlined calls that hold `address`, outermost first.
    fn chain(&self, unit: &Unit<'a>, address: u64) -> Result<Vec<UnitOffset>> {
        let (mut entries, mut chain) = (unit.entries_raw(None)?, Vec::new());
        // The depth of the innermost entry that is known to hold the address.
        let mut enclosing_depth = None;
        while !entries.is_empty()
            && enclosing_depth.is_none_or(|depth| entries.next_depth() > depth)
        {
            let (offset, depth) = (entries.next_offset(), entries.next_depth());
            let Some(abbreviation) = entries.read_abbreviation()? else { continue };
            charge(self.budget, abbreviation.attributes().len())?;
            entries.skip_attributes(abbreviation.attributes())?;
            let wanted = match enclosing_depth {
                None => dw::DW_TAG_subprogram,
                Some(_) => dw::DW_TAG_inlined_subroutine,
            };
            if abbreviation.tag() == wanted && self.covers(unit, offset, address) {
                chain.extend(enclosing_depth.map(|_| offset));
                enclosing_depth = Some(depth);
            }
        }
        Ok(chain)
    }

    fn covers(&self, unit: &Unit<'a>, entry: UnitOffset, address: u64) -> bool {
        let ranges = self.entry(unit, entry).and_then(|entry| self.dwarf.die_ranges(unit, &entry));
        let mut ranges = ranges.unwrap_or_default();
        // A linker may move a function that it drops to address 0.
        core::iter::from_fn(|| ranges.next().ok()?)
            .any(|range| range.begin != 0 && (range.begin..range.end).contains(&address))
    }

    fn call_site(&self, unit: &Unit<'a>, call: UnitOffset) -> Option<SourceLocation> {
        let call = self.entry(unit, call).ok()?;
        let number = |name| call.attr(name)?.udata_value();
        let (file, line) = (number(dw::DW_AT_call_file)?, number(dw::DW_AT_call_line)?);
        SourceLocation::new(self.dwarf, unit.line_program.as_ref()?.header(), file, line)
    }

    /// The name of an entry. A call refers to its callee for it, and a method to its declaration. The
    /// mangled name is preferred, because it includes the namespace.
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
