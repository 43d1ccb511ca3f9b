//! What each atomic instruction writes to its address.
//!
//! Every one of them but `wait` and `notify` can be seen as one step that reads an integer, perhaps
//! replaces it, and gives the integer that it read. A load replaces nothing, and a store drops the
//! result. Both engines make that step with `MemInst::atomic`, which asks [`replacement`].

use interp_parser::{AtomicKind, AtomicOp};

// ANCHOR: replacement
/// Returns the integer that `op` writes where it has read `old`, or `None` if it writes nothing.
/// `first` and `second` are the operands after the address, as far as `op` has any. A narrow access
/// writes only the low bits of the result.
#[inline(always)]
pub(crate) fn replacement(op: AtomicOp, old: u64, [first, second]: [u64; 2]) -> Option<u64> {
    match op.kind() {
        AtomicKind::Load | AtomicKind::Wait | AtomicKind::Notify => None,
        AtomicKind::Store | AtomicKind::Xchg => Some(first),
        AtomicKind::Add => Some(old.wrapping_add(first)),
        AtomicKind::Sub => Some(old.wrapping_sub(first)),
        AtomicKind::And => Some(old & first),
        AtomicKind::Or => Some(old | first),
        AtomicKind::Xor => Some(old ^ first),
        AtomicKind::Cmpxchg => {
            // A narrow access compares only as many bits of the expected value as it has read.
            let mask = u64::MAX >> (64 - 8 * op.bytes());
            (old == first & mask).then_some(second)
        }
    }
}
// ANCHOR_END: replacement
