//! Definite assignment analysis: finds the locals that must be set to zero when a function starts.
//!
//! A function's *locals* are its parameters, followed by the variables that it declares. Each has a
//! *slot*, an 8-byte cell of the call's frame, or two for a vector (`fast/mod.rs` has a glossary).
//!
//! WebAssembly says that declared locals start as zero. But most are written before they are read
//! on every path, and zeroing them all would be a good part of the cost of a call. So the
//! translator tracks the set of locals that are certain to have been written. A local needs its
//! zero only if it is read while it is not in that set. Where paths meet, `control.rs` takes the
//! intersection of their sets.
//!
//! ```text
//! code                               written, or the conclusion
//! (local $a i32) (local $b i32)      {}
//! (local.set $a ..)                  {a}
//! (if .. (then (local.set $b ..)))   {a, b} inside, and {a} afterwards
//! (local.get $a)                     $a needs no zero
//! (local.get $b)                     $b does
//! ```
//!
//! One pass is enough even with loops, because a later iteration has written at least the locals
//! that the first one has.

use interp_parser::ValType;

use super::Translator;
use crate::engine::fast::ir::{Expr, Inst, Src, width};

/// A set of declared locals, with one bit for each of the first 128. Later locals are not tracked,
/// and are always zeroed.
#[derive(Clone, Copy, Default)]
pub(super) struct WrittenLocals(u128);

impl WrittenLocals {
    pub(super) const NONE: Self = Self(0);
    /// The set for a place that no path reaches. Intersecting with it changes nothing.
    pub(super) const ALL: Self = Self(u128::MAX);

    /// Intersects this set with `other`, for a place where two paths meet.
    pub(super) fn keep_common(&mut self, other: Self) {
        self.0 &= other.0;
    }
}

/// The state of the analysis. It counts locals from the first declared one, after the parameters.
#[derive(Default)]
pub(super) struct LocalInit {
    /// The locals that are written on every path to the current instruction.
    pub(super) written: WrittenLocals,
    /// The locals that some path may read before it writes them.
    read_unwritten: u128,
}

/// Returns the bit for a declared local, or 0 if it is not tracked.
///
/// `declared` is the local's index minus the number of parameters. For a parameter that subtraction
/// wraps around to a huge number, which gives 0. So `read` and `write` ignore parameters.
fn bit(declared: usize) -> u128 {
    if declared < u128::BITS as usize { 1 << declared } else { 0 }
}

impl LocalInit {
    /// Records a `local.get` of the declared local with this number.
    pub(super) fn read(&mut self, declared: usize) {
        self.read_unwritten |= bit(declared) & !self.written.0;
    }

    /// Records a `local.set` of the declared local with this number.
    pub(super) fn write(&mut self, declared: usize) {
        self.written.0 |= bit(declared);
    }

    /// Whether some path may read the local before it writes it. For a local that is not tracked,
    /// that must be assumed.
    fn may_be_read_unwritten(&self, declared: usize) -> bool {
        bit(declared) == 0 || bit(declared) & self.read_unwritten != 0
    }
}

impl Translator<'_> {
    /// Inserts one instruction that zeroes all locals from the first to the last that needs it.
    ///
    /// A local that holds a reference always needs it. The garbage collector follows such locals,
    /// and must not find the bits that an earlier call has left in the slot.
    ///
    /// The instruction goes before all others, even the first charge of fuel (the budget that
    /// limits how long a call runs). A call can be paused at that charge, and the collector may
    /// then run. Jumps name labels and not positions, so inserting it disturbs none of them.
    pub(super) fn zero_locals(&mut self) {
        // `self.locals` holds each local's first slot and its type. `width` counts a type's slots.
        let mut to_zero = self.locals[self.params..]
            .iter()
            .enumerate()
            .filter(|&(declared, &(_, ty))| {
                self.local_init.may_be_read_unwritten(declared) || matches!(ty, ValType::Ref(_))
            })
            .map(|(_, &local)| local);
        let Some((first_slot, first_ty)) = to_zero.next() else { return };
        let (last_slot, last_ty) = to_zero.next_back().unwrap_or((first_slot, first_ty));
        let inst = match last_slot + width(last_ty) - first_slot {
            // One slot needs no loop. Slots have no type, and 64 zero bits are a zero of any type.
            1 => Inst::Assign(last_slot, Expr::Copy(ValType::I64, Src::Imm(0))),
            count => Inst::Zero { from: first_slot, count },
        };
        // The instruction comes from no place in the module, so its offset there is 0.
        self.out.insts.insert(0, (inst, 0));
    }
}
