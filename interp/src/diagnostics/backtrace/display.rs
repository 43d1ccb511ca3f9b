//! Prints a backtrace, in a few kilobytes however deep the stack and however long the names.
//!
//! ```text
//!    0: divide (inlined), calc.c:2
//!       mean (func 1) at offset 0x85, calc.c:7
//!    1: walk (func 2) at offset 0x9c, calc.c:12
//!    2: walk (func 2) at offset 0x9c, calc.c:12
//!    3: walk (func 2) at offset 0x9c, calc.c:12
//!    4: walk (func 2) at offset 0x9c, calc.c:12
//!    5: walk (func 2) at offset 0x9c, calc.c:12
//!       ... 99993 more
//! 99999: main (func 3) at offset 0xb0, calc.c:20
//! ```
//!
//! A [`Backtrace`] lists a [`FrameInfo`] for each call, innermost first, and a frame's *depth* is
//! its position in that list. We divide the list into *groups* of neighbouring frames that are at
//! the same instruction, as those of a recursive function are. Only the first few frames of a group
//! are shown. Groups are taken from the inner end and then from the outer end, while they fit.
//! Wherever calls are left out, a line counts them.

use alloc::collections::BTreeMap;
use alloc::format;
use alloc::string::String;
use alloc::sync::Arc;
use core::fmt::{self, Display, Formatter};
use core::ops::Range;

use interp_parser::Printable;

use super::{Backtrace, FrameInfo};

/// The most groups that are shown from each end of the stack.
const GROUPS_PER_END: usize = 20;

/// The most frames that are shown of one group.
const FRAMES_PER_GROUP: usize = 5;

/// The most bytes that the lines of all frames take.
const MAX_BYTES: usize = 8000;
/// The most bytes that the frames of the inner end take. A single frame always fits.
const MAX_INNER_BYTES: usize = 6500;

/// As wide as a frame's number, its colon and the space after that.
const INDENT: &str = "      ";

impl Display for Backtrace {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut groups = self.frames().chunk_by(FrameInfo::is_same_instruction);
        let mut selection = Selection::default();
        // `rest` holds the depths that neither end has reached yet.
        let mut rest = 0..self.0.depth();
        for group in groups.by_ref().take(GROUPS_PER_END) {
            let depths = rest.start..rest.start + group.len();
            rest.start = depths.end;
            if !selection.add(&group[0], depths, MAX_INNER_BYTES) {
                break;
            }
        }
        // If the outermost frames were not recorded, there is no outer end to show.
        let outer_groups = if self.0.omitted == 0 { GROUPS_PER_END } else { 0 };
        for group in groups.rev().take(outer_groups) {
            let depths = rest.end - group.len()..rest.end;
            rest.end = depths.start;
            if !selection.add(&group[0], depths, MAX_BYTES) {
                break;
            }
        }
        let mut next = 0;
        for (depth, text) in selection.frames {
            write_gap(f, depth - next)?;
            f.write_str(&text)?;
            next = depth + 1;
        }
        write_gap(f, self.0.depth() - next)
    }
}

/// The frames that will be shown.
#[derive(Default)]
struct Selection {
    /// The lines of each frame, by its depth.
    frames: BTreeMap<usize, String>,
    bytes: usize,
}

impl Selection {
    /// Adds the first frames of a group, whose frames all equal `frame` and lie at `depths`.
    /// Returns `false` if one of them would have taken the selection past `max_bytes`.
    fn add(&mut self, frame: &FrameInfo, depths: Range<usize>, max_bytes: usize) -> bool {
        let frame = format!("{frame:#}");
        for depth in depths.take(FRAMES_PER_GROUP) {
            let text = format!("{depth:>4}: {frame}\n");
            if self.bytes + text.len() > max_bytes {
                return false;
            }
            self.bytes += text.len();
            self.frames.insert(depth, text);
        }
        true
    }
}

/// Writes the line that counts the calls which are left out, if there are any.
fn write_gap(f: &mut Formatter<'_>, calls: usize) -> fmt::Result {
    if calls == 0 { Ok(()) } else { writeln!(f, "{INDENT}... {calls} more") }
}

/// Writes one line with the function and the offset. For a module that was loaded from text, the
/// position in that text follows. With the feature `symbols`, the name is demangled, and the source
/// file and line come last, if the compiler left them in the module as DWARF debug information.
///
/// `{:#}` first writes a line for each function that was inlined at the instruction, as a
/// [`Backtrace`] does.
impl Display for FrameInfo {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        #[cfg(feature = "symbols")]
        let location = match f.alternate() {
            true => self.write_inlined(f)?,
            false => self.source_location(),
        };
        let (func, offset) = (self.func.0, self.offset);
        match self.func_name() {
            Some(name) => {
                #[cfg(feature = "symbols")]
                let name = crate::diagnostics::demangle(name);
                write!(f, "{} (func {func}) at offset {offset:#x}", Printable(name))?;
            }
            None => write!(f, "func {func} at offset {offset:#x}")?,
        }
        #[cfg(feature = "wat")]
        if let Some(position) = self.module.0.source.as_ref().and_then(|it| it.position(offset)) {
            write!(f, " ({position})")?;
        }
        #[cfg(feature = "symbols")]
        if let Some(location) = location {
            write!(f, ", {location}")?;
        }
        Ok(())
    }
}

impl FrameInfo {
    fn is_same_instruction(&self, other: &Self) -> bool {
        self.offset == other.offset && Arc::ptr_eq(&self.module.0, &other.module.0)
    }

    /// Writes a line for each function that the guest's compiler inlined at this instruction,
    /// innermost first.
    ///
    /// Returns the source location to show for the frame's own function. That is where it calls the
    /// outermost inlined function, or if nothing was inlined, the location of the instruction.
    #[cfg(feature = "symbols")]
    fn write_inlined(
        &self,
        f: &mut Formatter<'_>,
    ) -> Result<Option<crate::module::dwarf::SourceLocation>, fmt::Error> {
        let mut location = self.source_location();
        let inlined = self.debug_info().inlined(&self.module.0.bytes, self.offset);
        for call in inlined.innermost {
            let name = call.name.as_deref().map_or("?".into(), crate::diagnostics::demangle);
            write!(f, "{} (inlined)", Printable(name))?;
            if let Some(location) = &location {
                write!(f, ", {location}")?;
            }
            write!(f, "\n{INDENT}")?;
            location = call.call_site;
        }
        if let Some((count, call_site)) = inlined.omitted {
            write!(f, "... {count} more inlined\n{INDENT}")?;
            location = call_site;
        }
        Ok(location)
    }
}
