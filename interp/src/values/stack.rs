//! The stack of values.

use alloc::vec::Vec;

use super::{Operand, Value};

/// A stack of values. Validation rules out that it is popped when empty.
#[derive(Default)]
pub(crate) struct ValueStack(pub(crate) Vec<Value>);

impl ValueStack {
    // ANCHOR: pop
    #[inline(always)]
    pub(crate) fn push(&mut self, operand: impl Operand) {
        self.0.push(operand.into_value());
    }

    #[inline(always)]
    pub(crate) fn pop<T: Operand>(&mut self) -> T {
        T::from_value(self.pop_value())
    }

    #[inline(always)]
    pub(crate) fn pop_value(&mut self) -> Value {
        self.0.pop().expect("validation checked the stack's height")
    }
    // ANCHOR_END: pop

    /// Pops an address, an index or a length of either width.
    #[inline(always)]
    pub(crate) fn pop_size(&mut self) -> u64 {
        match self.pop_value() {
            Value::I32(size) => size.into(),
            wide => u64::from_value(wide),
        }
    }

    pub(crate) fn top<T: Operand>(&self) -> T {
        T::from_value(*self.0.last().expect("validation checked the stack's height"))
    }

    #[inline]
    pub(crate) fn discard(&mut self, count: usize) {
        self.0.truncate(self.0.len() - count);
    }

    // ANCHOR: keep
    /// Moves the top `count` values down to `height`, and drops what lay between.
    #[inline]
    pub(crate) fn keep(&mut self, count: usize, height: usize) {
        if count > 0 {
            let top = self.0.len() - count;
            self.0.copy_within(top.., height);
        }
        self.0.truncate(height + count);
    }
    // ANCHOR_END: keep
}
