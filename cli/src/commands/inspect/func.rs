//! `inspect --func`: a function's instructions, beside their types or their threaded code.

use std::io::{self, Write};

use interp::Threaded;
use interp_parser::FuncIdx;

use super::Output;
use crate::module::disassembly::{Row, heading, rows, write_rows};
use crate::module::outline::{Listing, Outline};

impl Output {
    pub(super) fn func(
        &mut self,
        outline: &Outline,
        bytes: &[u8],
        func: FuncIdx,
        listing: &Listing,
        threaded: Option<&[Threaded]>,
    ) -> io::Result<()> {
        writeln!(self.out, "{}", self.palette.heading(heading(outline, func)))?;
        let params = outline.syntax.func_type(func).params().iter().map(|&ty| (1, ty));
        let mut first = 0;
        for (count, ty) in params.chain(listing.locals.iter().copied()) {
            match count {
                ..=4 => (first..first + count).try_for_each(|index| {
                    writeln!(self.out, "  local {}: {ty}", outline.local(func, index))
                })?,
                _ => writeln!(self.out, "  locals {first} to {}: {ty}", first + count - 1)?,
            }
            first += count;
        }
        let mut rows = rows(outline, bytes, func, listing, 0);
        if let Some(threaded) = threaded {
            place_beside(&mut rows, threaded);
        }
        write_rows(&mut self.out, self.palette, &rows)
    }
}

/// A `+` marks an instruction that the handler above it has run already.
fn place_beside(rows: &mut [Row], threaded: &[Threaded]) {
    rows.iter_mut().for_each(|row| row.beside.clear());
    let (mut at, mut fused_left) = (0, 0);
    for line in threaded {
        // The code must stay in its order, also where an instruction was moved.
        at += rows[at + 1..].partition_point(|row| row.offset <= line.module_offset);
        rows[at].beside.push(match (line.runs, fused_left) {
            (0, _) => line.text.clone(),
            (runs, 0) => {
                fused_left = runs - 1;
                format!("{:>5}   {}", line.position, line.text)
            }
            _ => {
                fused_left -= 1;
                format!("{:>5} + {}", line.position, line.text)
            }
        });
    }
}
