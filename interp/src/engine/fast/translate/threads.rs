//! Translates the atomic instructions, and marks the points at which a thread's turn can end.
//!
//! An atomic instruction takes its operands from consecutive *slots* of the frame, as a call does,
//! and leaves its result in the first. Here `s2` and `s3` are the slots of the operand stack:
//!
//! ```text
//! local.get 0               s2 = s0
//! i32.const 1               s3 = 1
//! i32.atomic.rmw.add        i32.atomic.rmw.add from s2
//! ```
//!
//! `wait`, `notify` and the fence take the *slow path*: the fast code exits, and code that both
//! engines share runs them. Plain loads and stores of a shared memory are in `memory.rs`, and
//! `fast/mod.rs` has a glossary.

use interp_parser::{AtomicKind, AtomicOp, Instruction, MemArg};

use super::Translator;
use crate::engine::fast::ir::Inst;

impl Translator<'_> {
    pub(super) fn atomic(&mut self, op: AtomicOp, arg: MemArg) {
        if self.takes_turns {
            self.turn_point();
        }
        let (params, results) = op.signature();
        let height = self.stack.len() - params.len();
        if let AtomicKind::Wait | AtomicKind::Notify = op.kind() {
            self.slow_path(Instruction::Atomic(op, arg), height);
        } else {
            let base = self.pop_in_slots(height);
            // The handler always reads three slots, even for a load, which has one operand.
            self.out.frame_size = self.out.frame_size.max(base + 3);
            self.emit(Inst::Atomic(op, arg, base));
        }
        self.push_all(results);
    }

    /// Lets the thread's turn end before the next instruction (see `limits/turn.rs`). The call is
    /// paused then, so the point is a safepoint.
    pub(super) fn turn_point(&mut self) {
        self.safepoint();
        self.emit(Inst::TurnPoint);
    }
}
