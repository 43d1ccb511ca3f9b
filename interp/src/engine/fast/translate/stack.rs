//! Where each operand is: at home, still in a local, or a constant.

use interp_parser::LocalIdx;

use super::*;

/// Only so many of the top operands may be away from home. That keeps every search short.
pub(super) const WINDOW: usize = 16;

// ANCHOR: operand
#[derive(Clone, Copy)]
pub(super) struct Operand {
    pub(super) ty: ValType,
    pub(super) stack_slot: Slot,
    pub(super) src: Src,
    /// The parameters, and the homes up to this one, that hold references.
    pub(super) refs: StackMap,
}
// ANCHOR_END: operand

impl Translator<'_> {
    pub(super) fn next_stack_slot(&self) -> Slot {
        self.stack.entries.last().map_or(self.locals_end, |top| top.stack_slot + width(top.ty))
    }

    fn refs(&self) -> StackMap {
        self.stack.entries.last().map_or(self.param_refs, |top| top.refs)
    }

    /// Pushes an operand that is `src` some place, or else at home.
    #[inline]
    pub(super) fn push(&mut self, ty: ValType, src: Option<Src>) {
        let (stack_slot, below) = (self.next_stack_slot(), self.refs());
        self.out.frame_size = self.out.frame_size.max(stack_slot + width(ty));
        let refs = self.out.refs.extend(below, stack_slot, ty);
        self.stack.entries.push(Operand {
            ty,
            stack_slot,
            src: src.unwrap_or(Src::Slot(stack_slot)),
            refs,
        });
        if let Some(index) = self.stack.entries.len().checked_sub(WINDOW + 1) {
            self.spill(index);
        }
    }

    /// Pushes operands that are at home.
    #[inline(always)]
    pub(super) fn push_all(&mut self, types: &[ValType]) {
        if types.len() > WINDOW {
            return self.push_tuple(types);
        }
        for &ty in types {
            self.push(ty, None);
        }
    }

    #[cold]
    fn push_tuple(&mut self, types: &[ValType]) {
        // The new operands push all others out of the window.
        self.spill_from(0);
        let (base, below) = (self.next_stack_slot(), self.refs());
        self.stack.push_tuple(types, base, below, &mut self.out.refs);
        self.out.frame_size = self.out.frame_size.max(self.next_stack_slot());
    }

    pub(super) fn constant(&mut self, ty: ValType, bits: u64) {
        self.push(ty, Some(Src::Imm(bits)));
    }

    pub(super) fn top(&self) -> Operand {
        *self.stack.entries.last().expect("validation checked the stack's height")
    }

    pub(super) fn pop(&mut self) -> Src {
        self.stack.pop().expect("validation checked the stack's height")
    }

    /// In the order in which they were pushed.
    pub(super) fn pop_many<const N: usize>(&mut self) -> [Src; N] {
        let mut operands = [(); N].map(|()| self.pop());
        operands.reverse();
        operands
    }

    // ANCHOR: produce
    /// Pushes the result of `expr`.
    pub(super) fn produce(&mut self, ty: ValType, expr: Expr) {
        self.push(ty, None);
        self.emit(Inst::Assign(self.top().stack_slot, expr));
    }
    // ANCHOR_END: produce

    /// Emits a bulk instruction, which stops if it cannot pay.
    pub(super) fn bulk<const N: usize>(&mut self, inst: fn([Src; N]) -> Inst) {
        let operands = self.pop_many();
        self.safepoint();
        self.emit(inst(operands));
    }

    pub(super) fn copy(&mut self, to: Slot, from: Src, ty: ValType) {
        if from != Src::Slot(to) {
            self.emit(Inst::Assign(to, Expr::Copy(ty, from)));
        }
    }

    /// `index` counts the listed operands.
    fn spill(&mut self, index: usize) {
        let Operand { ty, stack_slot, src, .. } = self.stack.entries[index];
        self.copy(stack_slot, src, ty);
        self.stack.entries[index].src = Src::Slot(stack_slot);
    }

    fn spill_if(&mut self, from: usize, must_spill: impl Fn(Operand) -> bool) {
        let (first, end) = (self.stack.entry_index(from), self.stack.entries.len());
        for index in first.max(end.saturating_sub(WINDOW))..end {
            if must_spill(self.stack.entries[index]) {
                self.spill(index);
            }
        }
    }

    /// Gives the operand that has `above` others on top of it a slot, if it is a constant. Rare
    /// instructions have no form that reads one.
    pub(super) fn spill_constant(&mut self, above: usize) {
        let index = self.stack.entry_index(self.stack.len() - 1 - above);
        if let Src::Imm(_) = self.stack.entries[index].src {
            self.spill(index);
        }
    }

    /// Brings the operands from the height `from` on home.
    pub(super) fn spill_from(&mut self, from: usize) {
        self.spill_if(from, |_| true);
    }

    /// Pops the operands above `height` for code that may collect garbage or throw, and returns the
    /// slot from which they lie.
    pub(super) fn pop_in_slots(&mut self, height: usize) -> Slot {
        self.spill_from(height);
        self.stack.truncate(height);
        self.safepoint();
        self.next_stack_slot()
    }

    // ANCHOR: may_stop
    /// Says that the frame can stop at the next instruction, where the collector may look into it.
    pub(super) fn safepoint(&mut self) {
        // It looks for a reference at its home.
        self.spill_if(0, |operand| matches!(operand.ty, ValType::Ref(_)));
        let state = FrameState { scope: self.scope(), refs: self.refs() };
        if core::mem::replace(&mut self.state, state) != state {
            self.emit(Inst::State(state));
        }
    }
    // ANCHOR_END: may_stop

    /// What made `operand`, if that was the last instruction and nothing else needs its result.
    /// A label is an instruction, so nothing is fused across one.
    pub(super) fn producer(&self, operand: Src) -> Option<Expr> {
        match self.out.insts.last()? {
            &(Inst::Assign(slot, expr), _)
                if operand == Src::Slot(slot) && slot >= self.locals_end =>
            {
                Some(expr)
            }
            _ => None,
        }
    }

    /// Like `producer`, but looks past a few instructions that only compute other values, and also
    /// returns the producer's place. Its operands still have the values that it read.
    pub(super) fn earlier_producer(&self, operand: Src) -> Option<(usize, Expr)> {
        let mut written = [Src::Imm(0); WINDOW];
        for (count, (index, (inst, _))) in
            self.out.insts.iter().enumerate().rev().take(WINDOW).enumerate()
        {
            match *inst {
                Inst::Assign(slot, expr @ Expr::Binary(_, lhs, rhs))
                    if operand == Src::Slot(slot) =>
                {
                    let is_intact = |src| matches!(src, Src::Imm(_)) || !written.contains(&src);
                    return (slot >= self.locals_end && is_intact(lhs) && is_intact(rhs))
                        .then_some((index, expr));
                }
                // A vector would write a second slot.
                Inst::Assign(slot, expr) if operand != Src::Slot(slot) && !expr.may_be_vector() => {
                    written[count] = Src::Slot(slot)
                }
                _ => return None,
            }
        }
        None
    }

    // ANCHOR: get_local
    pub(super) fn get_local(&mut self, local: LocalIdx) {
        let (slot, ty) = self.locals[local.index()];
        self.local_init.read(local.index().wrapping_sub(self.params));
        self.push(ty, Some(Src::Slot(slot)));
    }
    // ANCHOR_END: get_local

    // ANCHOR: set_local
    pub(super) fn set_local(&mut self, local: LocalIdx) {
        let ((slot, ty), value) = (self.locals[local.index()], self.pop());
        self.local_init.write(local.index().wrapping_sub(self.params));
        // Pending reads of the local must get its old value.
        self.spill_if(0, |operand| operand.src == Src::Slot(slot));
        match (self.producer(value), self.out.insts.last_mut()) {
            (Some(_), Some((Inst::Assign(to, _), _))) => *to = slot,
            _ => self.copy(slot, value, ty),
        }
    }
    // ANCHOR_END: set_local
}
