//! Translates scalar and vector operations, and the conditions of branches.
//!
//! The translator turns WebAssembly's stack code into IR: instructions that name their operands,
//! and that are each run by a function called a *handler* (`fast/mod.rs` has a glossary). An
//! operand is a constant or a *slot*, a 64-bit cell of the call's frame. An `i32` is the low half
//! of its slot.
//!
//! In the plain case, an operation pops its operands from the translator's stack, and `produce`
//! emits one instruction that writes the result to the slot of the next stack position. The rest of
//! this file is peephole optimisation. `producer` returns the last instruction if it computed the
//! operand at hand, and that instruction can then be taken back and merged:
//!
//! ```text
//! WebAssembly                         IR                           because
//! x; i32.const 1; i32.sub             s = i32.add x, -1            adding is better optimised
//! a; b; i32.add; i64.extend_i32_u     s = i32.add a, b             the high half is zero already
//! x; i32.wrap_i64                     nothing                      the high half is ignored
//! a; b; i32.lt_s; i32.eqz; br_if L    jump L unless i32.lt_s a, b  a jump can compare
//! ```
//!
//! `extend_i32_u` widens an `i32` to an `i64` with zeros, and `wrap_i64` keeps the low 32 bits of
//! an `i64`. `eqz` tests for zero, and so serves as "not". `br_if` branches if its operand is not
//! zero.
//!
//! A vector has 128 bits, which an operation views as equal *lanes*, such as four `i32`s. No
//! handler takes a constant as the first operand of a vector operation, so each one here starts
//! with `spill_constant`, which copies a constant to a slot. That method, `produce` and `producer`
//! are in `stack.rs`.

use interp_parser::NumericOp::*;
use interp_parser::{ExtractLaneOp, NumericOp, ReplaceLaneOp, ValType, VectorOp, WideOp};

use super::Translator;
use crate::engine::fast::ir::{Condition, Expr, Inst, Src, VectorOperation, identities};
use crate::numerics::nan;
use crate::values::V128;

/// Fills the place of an operand that a vector operation does not take.
const UNUSED: Src = Src::Imm(0);

impl Translator<'_> {
    /// Translates a scalar operation.
    pub(super) fn numeric(&mut self, op: NumericOp) {
        let (params, results) = op.signature();
        let top = self.pop();
        let is_zero_extended = self.is_zero_extended(top);
        let expr = match op {
            I32WrapI64 => return self.wrap(top),
            // Adding the negated constant gives the same result, and can become part of a
            // superinstruction, which is one faster handler for a common sequence of instructions.
            I32Sub if let Src::Imm(bits) = top => {
                Expr::Binary(I32Add, self.pop(), Src::Imm(bits.wrapping_neg()))
            }
            I64Sub if let Src::Imm(bits) = top => {
                Expr::Binary(I64Add, self.pop(), Src::Imm(bits.wrapping_neg()))
            }
            I64ExtendI32U if is_zero_extended => return self.push(results[0], Some(top)),
            // `condition` can fold either of these two forms into a branch, but not an `i64.eqz`.
            I64Eqz if is_zero_extended => Expr::Unary(I32Eqz, top),
            I64Eqz => Expr::Binary(I64Eq, top, Src::Imm(0)),
            _ if params.len() == 1 => Expr::Unary(op, top),
            _ => Expr::Binary(op, self.pop(), top),
        };
        self.produce(results[0], expr);
        // Processors differ in the bits of the NaNs that they produce. For results that are the
        // same on every machine, the engine can be set to replace each NaN with one *canonical*
        // NaN. Our `min(x, x)` does that: it gives the canonical NaN for any NaN, and `x`
        // otherwise.
        if self.canonicalizes_nans
            && let Some(min) = nan::scalar_canonicalizer(op)
        {
            let result = self.pop();
            self.produce(results[0], Expr::Binary(min, result, result));
        }
    }

    /// Whether the last instruction computed `operand` as an `i32`, and so left zeros in the high
    /// half of its slot. The operand's type may be `i64` all the same, because an
    /// `i64.extend_i32_u` of such a result emits no instruction.
    fn is_zero_extended(&self, operand: Src) -> bool {
        let (_, results) = match self.producer(operand) {
            Some(Expr::Unary(op, _) | Expr::Binary(op, ..)) => op.signature(),
            Some(Expr::Load(op, _)) => op.signature(),
            _ => return false,
        };
        results == [ValType::I32]
    }

    /// Translates `i32.wrap_i64`. An instruction that reads an `i32` ignores the high half of the
    /// slot, so no code is needed.
    ///
    /// Earlier code may even be simplified. The Go compiler emits `wrap(extend(x) + constant)` to
    /// compute an address, and those three instructions become one `i32.add`.
    fn wrap(&mut self, operand: Src) {
        let Some(Expr::Binary(I64Add, lhs, rhs @ Src::Imm(_))) = self.producer(operand) else {
            let operand = self.unextended(operand);
            return self.push(ValType::I32, Some(operand));
        };
        self.remove_producer();
        let lhs = self.unextended(lhs);
        self.produce(ValType::I32, Expr::Binary(I32Add, lhs, rhs));
    }

    /// Returns an operand with the same low half as `operand`. If the last instruction made
    /// `operand` by extending an `i32`, it is removed and that `i32` is returned.
    fn unextended(&mut self, operand: Src) -> Src {
        let Some(Expr::Unary(I64ExtendI32U, narrow)) = self.producer(operand) else {
            return operand;
        };
        self.remove_producer();
        narrow
    }

    // ANCHOR: condition
    /// Pops a branch's condition, and folds the test that computed it into the branch.
    ///
    /// `eqz` flips the branch, not the comparison: with a NaN, "not less" differs from "greater or
    /// equal".
    pub(super) fn condition(&mut self) -> Condition {
        let mut operand = self.pop();
        let mut when = true;
        while let Some(Expr::Unary(I32Eqz, inner)) = self.producer(operand) {
            self.remove_producer();
            operand = inner;
            when = !when;
        }
        match self.producer(operand) {
            Some(Expr::Binary(op, lhs, rhs)) if identities::is_branch_condition(op) => {
                self.remove_producer();
                Condition { op, lhs, rhs, when }
            }
            _ => Condition::non_zero(operand, when),
        }
    }
    // ANCHOR_END: condition

    /// Translates 128-bit arithmetic, such as `i64.add128`. WebAssembly has no 128-bit integer
    /// type, so the result is two `i64`s. An [`Expr`] can have only one result, so this instruction
    /// takes its operands from consecutive slots and overwrites them with its results.
    pub(super) fn wide(&mut self, op: WideOp) {
        let (params, results) = op.signature();
        let base = self.pop_in_slots(self.stack.len() - params.len());
        // The handler always uses four slots, even for a multiplication, which has two operands.
        self.out.frame_size = self.out.frame_size.max(base + 4);
        self.emit(Inst::Wide(op, base));
        self.push_all(results);
    }

    /// Adds a vector to the function's constants, and returns the operand that refers to it. A
    /// [`Src::Imm`] (an *immediate*: a constant in the instruction itself) is too small for a
    /// vector.
    fn vector_immediate(&mut self, bytes: [u8; 16]) -> Src {
        self.out.vectors.push(V128(bytes));
        Src::Imm(self.out.vectors.len() as u64 - 1)
    }

    pub(super) fn vector_constant(&mut self, bytes: [u8; 16]) {
        let constant = self.vector_immediate(bytes);
        self.push(ValType::V128, Some(constant));
    }

    /// Translates a vector operation that takes all its operands from the stack.
    pub(super) fn vector(&mut self, op: VectorOp) {
        let (params, results) = op.signature();
        // The argument is the depth of the first operand below the top of the stack.
        self.spill_constant(params.len() - 1);
        let mut operands = [UNUSED; 3];
        for operand in operands[..params.len()].iter_mut().rev() {
            *operand = self.pop();
        }
        self.produce(results[0], Expr::Vector(VectorOperation::Plain(op), operands));
        // NaNs are made canonical as in `numeric`, in each lane.
        if self.canonicalizes_nans
            && let Some(min) = nan::vector_canonicalizer(op)
        {
            let result = self.pop();
            let operands = [result, result, UNUSED];
            self.produce(results[0], Expr::Vector(VectorOperation::Plain(min), operands));
        }
    }

    /// Translates an instruction that reads the lane numbered `lane` of a vector as a scalar.
    pub(super) fn extract_lane(&mut self, op: ExtractLaneOp, lane: u8) {
        self.spill_constant(0);
        let vector = self.pop();
        let operands = [vector, Src::Imm(lane.into()), UNUSED];
        let (_, results) = op.signature();
        self.produce(results[0], Expr::Vector(VectorOperation::Extract(op), operands));
    }

    /// Translates an instruction that gives a vector with one lane replaced by a scalar.
    pub(super) fn replace_lane(&mut self, op: ReplaceLaneOp, lane: u8) {
        self.spill_constant(1);
        let [vector, scalar] = self.pop_many();
        self.replace_lane_of(vector, op, scalar, lane);
    }

    /// Emits a lane replacement for operands that have been popped already.
    pub(super) fn replace_lane_of(
        &mut self,
        vector: Src,
        op: ReplaceLaneOp,
        scalar: Src,
        lane: u8,
    ) {
        let operands = [vector, scalar, Src::Imm(lane.into())];
        self.produce(ValType::V128, Expr::Vector(VectorOperation::Replace(op), operands));
    }

    /// Translates `i8x16.shuffle`. For each byte of the result, `lanes` selects one of the 32 bytes
    /// of two vectors.
    pub(super) fn shuffle(&mut self, lanes: [u8; 16]) {
        self.spill_constant(1);
        let [a, b] = self.pop_many();
        let lanes = self.vector_immediate(lanes);
        self.produce(ValType::V128, Expr::Vector(VectorOperation::Shuffle, [a, b, lanes]));
    }
}
