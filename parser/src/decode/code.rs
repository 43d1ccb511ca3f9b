//! Function bodies and expressions.

use alloc::vec::Vec;
use core::ops::Range;

use super::Reader;
use crate::error::ErrorKind::Malformed;
use crate::error::Result;
use crate::limits::{BODY_BYTES, LOCALS};
use crate::syntax::{Operator, ValType};

impl Reader<'_> {
    pub(crate) fn body(&mut self) -> Result<Range<usize>> {
        let (start, body) = (self.offset, self.sized()?);
        BODY_BYTES.check(start, body.len() as u64).map(|()| body)
    }

    /// Reads an expression if it is a single `i32.const`.
    pub(crate) fn lone_i32_const(&mut self) -> Option<i32> {
        let start = self.offset;
        let value =
            self.accept(0x41).then(|| self.signed(32).ok()).flatten().filter(|_| self.accept(0x0b));
        self.offset = if value.is_some() { self.offset } else { start };
        value.map(|value| value as i32)
    }

    /// Reads instructions up to the `end` that closes the expression.
    pub(crate) fn expression(&mut self, mut each: impl FnMut(Operator)) -> Result<()> {
        let mut depth = 0_usize;
        loop {
            let op = self.operator()?;
            match op {
                Operator::End if depth == 0 => return Ok(()),
                Operator::End => depth -= 1,
                Operator::Block(_)
                | Operator::Loop(_)
                | Operator::If(_)
                | Operator::TryTable(..) => depth += 1,
                _ => {}
            }
            each(op);
        }
    }

    /// Reads the groups of locals, each with the index that follows its last one. They stay
    /// groups, because a few bytes can declare thousands.
    pub(crate) fn locals(&mut self, params: usize) -> Result<Vec<(u32, ValType)>> {
        let (start, mut total) = (self.offset, params as u32);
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
