//! [`SharedBytes`], one call's access to a memory that other threads may write during that call.
//!
//! A Rust slice promises that nobody else changes its bytes, so no slice may cover such a memory.
//! A call gets copies instead, and uses the same copy that it has checked. Otherwise a guest could
//! race the check:
//!
//! ```text
//! thread 1, in path_open                 thread 2
//! reads "notes", which is allowed
//!                                        writes "/keys" over it
//! reads the path again, and opens it
//! ```
//!
//! The trace and the report of a refusal decode a call's arguments on their own, before and after
//! the call. [`SharedBytes::argument`] keeps its copies, so that both show what the call has used.

use std::cell::RefCell;
use std::ops::Range;

use interp::SharedMemory;

const IN_BOUNDS: &str = "the range was checked, and a memory never shrinks";

/// A shared memory, and the arguments that the current call has copied out of it.
pub(super) struct SharedBytes {
    memory: SharedMemory,
    arguments: RefCell<Vec<(Range<usize>, Vec<u8>)>>,
}

impl SharedBytes {
    pub(super) fn new(memory: SharedMemory) -> Self {
        Self { memory, arguments: RefCell::default() }
    }

    pub(super) fn read(&self, range: Range<usize>) -> Vec<u8> {
        let mut copy = vec![0; range.len()];
        self.memory.read(range.start, &mut copy).expect(IN_BOUNDS);
        copy
    }

    /// Like [`Self::read`], but returns the same bytes each time that it is given the same range.
    pub(super) fn argument(&self, range: Range<usize>) -> Vec<u8> {
        let mut arguments = self.arguments.borrow_mut();
        if let Some((_, copy)) = arguments.iter().find(|(known, _)| *known == range) {
            return copy.clone();
        }
        let copy = self.read(range.clone());
        arguments.push((range, copy.clone()));
        copy
    }

    pub(super) fn write(&self, at: usize, bytes: &[u8]) {
        self.memory.write(at, bytes).expect(IN_BOUNDS);
    }
}
