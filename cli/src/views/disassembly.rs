//! Lays out a function's instructions as text, each with the types that it leaves on the stack.
//!
//! WebAssembly instructions pop their operands from a stack and push their results. Showing that
//! stack makes a type error easy to see:
//!
//! ```text
//! in func 0: [] -> []
//! 0x0017  i64.const 1  [i64]
//! 0x0019  i32.eqz      <-- takes [i32], and the stack is [i64]
//! ```
//!
//! Here `i32.eqz`, which tests a 32-bit integer for zero, is given a 64-bit one. The first line has
//! the types of the function's parameters and results, and the first column has byte offsets.
//!
//! The input is a [`Listing`], the decoded instructions of one function, and an [`Outline`], which
//! knows the module's types and names. [`rows`] turns the listing into [`Row`]s, and [`write_rows`]
//! aligns them. `inspect --func` shows all rows, and `files/load.rs` shows an [`excerpt`] like the one
//! above when a module is invalid.

use std::io::{self, Write};

use interp_parser::{Callee, Error, FuncIdx, Instruction, MemIdx, Operator, ValType};

use super::outline::{Listing, Outline};
use crate::text::{Palette, indent, stack};

/// How many instructions are shown before an invalid one.
const SHOWN_BEFORE_ERROR: usize = 4;

/// The widest that the column of instructions gets, so that one long name does not stretch it.
const MAX_WIDTH: usize = 44;

/// One instruction in the layout.
pub(crate) struct Row {
    /// The position of the instruction in the binary module.
    pub(crate) offset: usize,
    /// The instruction, indented by the depth of its block.
    text: String,
    /// The lines of the right-hand column. [`rows`] puts the stack's types there, and
    /// `inspect --fast` replaces them by any number of lines.
    pub(crate) beside: Vec<String>,
    /// Whether this is the invalid instruction.
    is_at_fault: bool,
}

/// Lists the instructions that lead up to `error` in the module `bytes`. Returns `None` if the
/// error does not lie in a function's body.
pub(crate) fn excerpt(bytes: &[u8], error: &Error, palette: Palette) -> Option<String> {
    let outline = Outline::new(bytes).ok()?;
    let func = outline.func_at(error.offset())?;
    let listing = outline.list(bytes, func);
    // The listing explains `error` only if it stops at the same place.
    if listing.error.as_ref()?.offset() != error.offset() {
        return None;
    }
    let first_shown = listing.lines.len().saturating_sub(SHOWN_BEFORE_ERROR);
    let rows = rows(&outline, bytes, func, &listing, first_shown);
    let mut text = format!("in {}\n", heading(&outline, func)).into_bytes();
    write_rows(&mut text, palette, &rows).ok()?;
    String::from_utf8(text).ok()
}

/// Describes a function with its type, as in `add (func 0): [i32 i32] -> [i32]`.
pub(crate) fn heading(outline: &Outline, func: FuncIdx) -> String {
    let ty = outline.syntax.func_type(func);
    format!("{}: {} -> {}", outline.title(func), types(ty.params()), types(ty.results()))
}

fn types(types: &[ValType]) -> String {
    stack(types.iter())
}

/// Returns a row for each line of `listing` from index `from` on. If the listing ends at an invalid
/// instruction, a last row shows that instruction.
pub(crate) fn rows(
    outline: &Outline,
    bytes: &[u8],
    func: FuncIdx,
    listing: &Listing,
    from: usize,
) -> Vec<Row> {
    let row = |offset, depth, op: &Instruction, beside: &str, is_at_fault| Row {
        offset,
        text: [indent(depth), &outline.instruction(func, op)].concat(),
        beside: vec![beside.into()],
        is_at_fault,
    };
    let valid = listing.lines[from..]
        .iter()
        .map(|line| row(line.offset, line.depth, &line.op, &line.types, false));
    // An error at the very start of the body, where the locals are declared, or at its very end has
    // no instruction to show.
    let is_instruction = |error: &&Error| {
        outline
            .body(func)
            .is_some_and(|body| body.contains(&(error.offset() - 1)) && error.offset() < body.end)
    };
    let invalid = listing.error.as_ref().filter(is_instruction).and_then(|error| {
        let (op, _) = Instruction::decode(&bytes[error.offset()..]).ok()?;
        let found = listing.lines.last().map_or("[]", |line| &line.types);
        let complaint = match operands(outline, func, listing, &op) {
            Some(expected) => format!("<-- takes {}, and the stack is {found}", types(&expected)),
            None => format!("<-- the stack is {found}"),
        };
        let depth = listing.depth.saturating_sub(op.closes_block().into());
        Some(row(error.offset(), depth, &op, &complaint, true))
    });
    valid.chain(invalid).collect()
}

/// Returns the types that `op` pops. It covers only the instructions for which that is easy to tell
/// without the validator.
fn operands(
    outline: &Outline,
    func: FuncIdx,
    listing: &Listing,
    instruction: &Instruction,
) -> Option<Vec<ValType>> {
    let module = &outline.syntax;
    // An address is an `i32` or an `i64`, depending on the memory.
    let address_type = |memory: MemIdx| Some(module.memories.get(memory.index())?.address.into());
    let params = |(params, _results): (&'static [ValType], _)| params;
    let op = match instruction {
        Instruction::Core(op) => op,
        Instruction::Atomic(op, arg) => {
            return Some([&[address_type(arg.memory)?], &params(op.signature())[1..]].concat());
        }
        _ => return None,
    };
    Some(match *op {
        Operator::Numeric(op) => params(op.signature()).into(),
        Operator::Vector(op) => params(op.signature()).into(),
        Operator::Load(_, arg) => vec![address_type(arg.memory)?],
        Operator::Store(op, arg) => {
            let value_type = params(op.signature())[1];
            vec![address_type(arg.memory)?, value_type]
        }
        Operator::Call(Callee::Direct(callee)) if callee.index() < module.funcs.len() => {
            module.func_type(callee).params().into()
        }
        // The `end` that closes no block is the end of the function, and returns.
        Operator::End if listing.depth == 0 => module.func_type(func).results().into(),
        Operator::Return => module.func_type(func).results().into(),
        _ => return None,
    })
}

/// Writes the rows in three aligned columns: the offset, the instruction, and the text beside it.
pub(crate) fn write_rows(out: &mut impl Write, palette: Palette, rows: &[Row]) -> io::Result<()> {
    let width = rows.iter().map(|row| row.text.chars().count()).max().unwrap_or(0).min(MAX_WIDTH);
    for Row { offset, text, beside, is_at_fault } in rows {
        let offset = format!("{offset:#06x}");
        write!(out, "{}  ", palette.faint(&offset))?;
        match beside.first() {
            None => writeln!(out, "{text}")?,
            Some(first) if *is_at_fault => {
                writeln!(out, "{text:width$}  {}", palette.error(first))?
            }
            Some(first) => writeln!(out, "{text:width$}  {}", palette.value(first))?,
        }
        let margin = offset.len() + 2 + width;
        for line in beside.iter().skip(1) {
            writeln!(out, "{:margin$}  {}", "", palette.value(line))?;
        }
    }
    Ok(())
}
