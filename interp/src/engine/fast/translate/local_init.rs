//! Which locals must start as zero. Most are written before they are read on every path, and zeroing
//! them would be a good part of the cost of a call.

use super::*;

/// A set of the first 128 declared locals. Later ones are always zeroed.
#[derive(Clone, Copy, Default)]
pub(super) struct WrittenLocals(u128);

impl WrittenLocals {
    pub(super) const NONE: Self = Self(0);
    /// What holds where no path leads.
    pub(super) const ALL: Self = Self(u128::MAX);

    /// Where two paths meet.
    pub(super) fn keep_common(&mut self, other: Self) {
        self.0 &= other.0;
    }
}

#[derive(Default)]
pub(super) struct LocalInit {
    /// On every path to here. A loop's later rounds can only have written more than its first.
    pub(super) written: WrittenLocals,
    read_unwritten: u128,
}

fn bit(declared: usize) -> u128 {
    if declared < u128::BITS as usize { 1 << declared } else { 0 }
}

impl LocalInit {
    pub(super) fn read(&mut self, declared: usize) {
        self.read_unwritten |= bit(declared) & !self.written.0;
    }

    pub(super) fn write(&mut self, declared: usize) {
        self.written.0 |= bit(declared);
    }
}

impl Translator<'_> {
    /// Puts the zeroing before all else, so that even a frame which cannot pay for its first run has no
    /// stale references.
    pub(super) fn zero_locals(&mut self) {
        let needs_zero = |&(declared, &(_, ty)): &(usize, &(Slot, ValType))| {
            bit(declared) & !self.local_init.read_unwritten == 0 || matches!(ty, ValType::Ref(_))
        };
        let mut to_zero = self.locals[self.params..]
            .iter()
            .enumerate()
            .filter(needs_zero)
            .map(|(_, &local)| local);
        let Some(first) = to_zero.next() else { return };
        let (last, ty) = to_zero.next_back().unwrap_or(first);
        let inst = match last + width(ty) - first.0 {
            1 => Inst::Assign(last, Expr::Copy(ValType::I64, Src::Imm(0))),
            count => Inst::Zero { from: first.0, count },
        };
        self.out.insts.insert(0, (inst, 0));
    }
}
