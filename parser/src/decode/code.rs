//! Decodes the structure around instructions: function bodies, their locals, and expressions. Spec:
//! Binary Format > Modules, `binary-code`.
//!
//! An *expression* is a sequence of instructions that ends with an `end`. A function body is its
//! size, its local variables in groups of one type, and an expression:
//!
//! ```text
//! 07          the body has 7 bytes
//! 01 02 7f    one group of locals: two of type i32
//! 20 00 1a    local.get 0, drop
//! 0b          end
//! ```
//!
//! These are methods of [`Reader`], the cursor in the binary. `parse/` calls them for the code
//! section and for constant expressions. The validator calls [`Reader::locals`], and then reads the
//! instructions itself.

use alloc::vec::Vec;
use core::ops::Range;

use super::Reader;
use crate::error::ErrorKind::Malformed;
use crate::error::Result;
use crate::limits::{BODY_BYTES, LOCALS};
use crate::syntax::{Instruction, Operator, ValType};

impl Reader<'_> {
    /// Skips a function body, and returns the byte range of its locals and instructions.
    pub(crate) fn body(&mut self) -> Result<Range<usize>> {
        let (start, body) = (self.offset, self.sized()?);
        BODY_BYTES.check(start, body.len() as u64)?;
        Ok(body)
    }

    /// Reads an expression that consists of a single `i32.const` (0x41) and its `end` (0x0b), and
    /// returns the constant. For any other expression, returns `None` and consumes nothing.
    pub(crate) fn lone_i32_const(&mut self) -> Option<i32> {
        let start = self.offset;
        if self.accept(0x41)
            && let Ok(value) = self.signed(32)
            && self.accept(0x0b)
        {
            return Some(value as i32);
        }
        // If the constant was malformed, the caller meets that error when it reads from here again.
        self.offset = start;
        None
    }

    /// Reads an expression, and passes every instruction except the final `end` to `each`.
    pub(crate) fn expression(&mut self, mut each: impl FnMut(Instruction)) -> Result<()> {
        // The number of open blocks. Each has an `end` of its own before the final one.
        let mut depth = 0_usize;
        loop {
            let (start, instruction) = (self.offset, self.instruction()?);
            match (instruction.closes_block(), instruction.opens_block()) {
                (false, true) => depth += 1,
                (true, false) if depth > 0 => depth -= 1,
                (true, false) if instruction == Instruction::Core(Operator::End) => return Ok(()),
                // A legacy `delegate` ends its `try` in place of an `end`.
                (true, false) => {
                    return Malformed
                        .at(start, "END opcode expected: this `delegate` has no `try`");
                }
                _ => {}
            }
            each(instruction);
        }
    }

    /// Reads the local declarations of a function that has `params` parameters. Returns the type of
    /// each group with the index just past the group's last local. Parameters take the first
    /// indices, so after one parameter, two `i32` and three `f64` give `[(3, i32), (6, f64)]`.
    ///
    /// The groups are not expanded, because a few bytes can declare thousands of locals.
    pub(crate) fn locals(&mut self, params: usize) -> Result<Vec<(u32, ValType)>> {
        let start = self.offset;
        let mut total = params as u32;
        let groups = self.vec(|r| match total.checked_add(r.u32()?) {
            Some(sum) => {
                total = sum;
                Ok((total, r.val_type()?))
            }
            None => Malformed.at(start, "too many locals"),
        })?;
        LOCALS.check(start, total.into())?;
        Ok(groups)
    }
}
