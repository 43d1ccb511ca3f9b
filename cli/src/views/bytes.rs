//! `inspect --bytes`: a hex dump of a module or a component, in which each byte is explained.
//!
//! ```text
//! 0x0000  00 61 73 6d              magic number "\x00asm"
//! 0x0004  01 00 00 00              version 1
//! 0x0008  01                       type section
//! 0x0009  07                         size: 7
//! ```
//!
//! The parser's `annotate` supplies a `Note` for each range of bytes, and this file lays the notes
//! out. The binary format writes most integers in LEB128, with seven bits to a byte. A note on such
//! a number may also show how its value is calculated.

use std::io::{self, Write};

use interp_parser::{Error, Note};

use crate::text::{Palette, hex, indent};

const BYTES_PER_LINE: usize = 8;

/// The width of the column of bytes: two digits and a space for each.
const WIDTH: usize = 3 * BYTES_PER_LINE;

/// The parser's `annotate` for modules, or the one for components.
pub(crate) type Annotate = fn(&[u8], &mut dyn FnMut(Note));

/// Writes the dump of the binary `bytes`. If it has an `error`, the dump ends there and marks
/// the spot.
pub(crate) fn write_bytes(
    out: &mut impl Write,
    palette: Palette,
    bytes: &[u8],
    annotate: Annotate,
    error: Option<&Error>,
) -> io::Result<()> {
    // The offset of the error. Without one, it lies beyond every note.
    let fault = error.map_or(usize::MAX, Error::offset);
    // The callback cannot fail, so an error in writing waits here.
    let mut written = Ok(());
    // The offset just after the last note that was shown.
    let mut end = 0;
    annotate(bytes, &mut |note| {
        if note.bytes.start <= fault && written.is_ok() {
            end = note.bytes.end;
            written = write_note(out, palette, bytes, &note, note.bytes.contains(&fault));
        }
    });
    written?;
    // If no note covered the error, the bytes there could not be decoded. Show them
    // unexplained.
    if error.is_some() && end <= fault {
        let rest = &bytes[end..bytes.len().min(end + BYTES_PER_LINE)];
        let text = if rest.is_empty() { "<-- the file ends here" } else { "<-- the fault is here" };
        let offset = palette.faint(format!("{end:#06x}"));
        let text = palette.error(text);
        writeln!(out, "{offset}  {:WIDTH$} {text}", hex(rest))?;
    }
    Ok(())
}

/// Writes one note beside the first of its bytes, and any further bytes on lines of their own.
fn write_note(
    out: &mut impl Write,
    palette: Palette,
    bytes: &[u8],
    note: &Note,
    is_at_fault: bool,
) -> io::Result<()> {
    let mut lines = bytes[note.bytes.clone()].chunks(BYTES_PER_LINE);
    let start = note.bytes.start;
    let offset = |offset: usize| palette.faint(format!("{offset:#06x}"));
    let first = hex(lines.next().unwrap_or_default());
    write!(out, "{}  {first:WIDTH$} {}", offset(start), indent(note.depth))?;
    match note.depth {
        0 => write!(out, "{}", palette.heading(&note.text))?,
        _ => write!(out, "{}", note.text)?,
    }
    if let Some(calculation) = &note.leb128 {
        write!(out, "  {}", palette.value(format!("(LEB128: {calculation})")))?;
    }
    if is_at_fault {
        write!(out, "  {}", palette.error("<-- the fault is here"))?;
    }
    writeln!(out)?;
    (1..).zip(lines).try_for_each(|(index, line)| {
        writeln!(out, "{}  {}", offset(start + index * BYTES_PER_LINE), hex(line))
    })
}
