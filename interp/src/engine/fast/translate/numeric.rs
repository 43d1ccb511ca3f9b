//! Translates scalar and vector operations, and the conditions of branches.
//!
//! In the plain case, an operation pops the places of its operands (slots of the frame, or
//! constants), and `produce` emits one IR instruction that writes the result to a new slot. The
//! rest of this file is peephole optimisation. `producer` returns the last instruction if it
//! computed the operand at hand, and that instruction can then be taken back and merged:
//!
//! ```text
//! x; i32.const 1; i32.sub               s = i32.add x, -1
//! a; b; i32.add; i64.extend_i32_u       s = i32.add a, b             the high half is zero already
//! x; i32.wrap_i64                       nothing                      the high half is ignored
//! a; b; i32.lt_s; i32.eqz; br_if L      jump L unless i32.lt_s a, b
//! ```
//!
//! `spill_constant(n)` copies the operand that lies `n` below the top to a slot if it is a
//! constant. No handler takes a constant as the first operand of a vector operation.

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
            // Adding the negated constant is the same, and additions have more superinstructions.
            I32Sub if let Src::Imm(bits) = top => {
                Expr::Binary(I32Add, self.pop(), Src::Imm(bits.wrapping_neg()))
            }
            I64Sub if let Src::Imm(bits) = top => {
                Expr::Binary(I64Add, self.pop(), Src::Imm(bits.wrapping_neg()))
            }
            I64ExtendI32U if is_zero_extended => return self.push(results[0], Some(top)),
            I64Eqz if is_zero_extended => Expr::Unary(I32Eqz, top),
            I64Eqz => Expr::Binary(I64Eq, top, Src::Imm(0)),
            _ if params.len() == 1 => Expr::Unary(op, top),
            _ => Expr::Binary(op, self.pop(), top),
        };
        self.produce(results[0], expr);
        // The minimum of a value and itself is that value, or the canonical NaN for any NaN.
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
    /// Earlier code may even be simplified. Go computes each address as `wrap(extend(x) +
    /// constant)`, which becomes one `i32.add`.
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

    /// Translates 128-bit arithmetic, which has two results and so works in place on slots.
    pub(super) fn wide(&mut self, op: WideOp) {
        let (params, results) = op.signature();
        let base = self.pop_in_slots(self.stack.len() - params.len());
        // The handler always uses four slots, even for a multiplication, which has two operands.
        self.out.frame_size = self.out.frame_size.max(base + 4);
        self.emit(Inst::Wide(op, base));
        self.push_all(results);
    }

    /// Adds a vector to the function's constants, and returns the operand that refers to it.
    fn vector_immediate(&mut self, bytes: [u8; 16]) -> Src {
        self.out.vectors.push(V128(bytes));
        Src::Imm(self.out.vectors.len() as u64 - 1)
    }

    pub(super) fn vector_constant(&mut self, bytes: [u8; 16]) {
        let constant = self.vector_immediate(bytes);
        self.push(ValType::V128, Some(constant));
    }

    /// Translates a vector operation that has no immediate.
    pub(super) fn vector(&mut self, op: VectorOp) {
        let (params, results) = op.signature();
        self.spill_constant(params.len() - 1);
        let mut operands = [UNUSED; 3];
        for operand in operands[..params.len()].iter_mut().rev() {
            *operand = self.pop();
        }
        self.produce(results[0], Expr::Vector(VectorOperation::Plain(op), operands));
        if self.canonicalizes_nans
            && let Some(min) = nan::vector_canonicalizer(op)
        {
            let result = self.pop();
            let operands = [result, result, UNUSED];
            self.produce(results[0], Expr::Vector(VectorOperation::Plain(min), operands));
        }
    }

    pub(super) fn extract_lane(&mut self, op: ExtractLaneOp, lane: u8) {
        self.spill_constant(0);
        let vector = self.pop();
        let operands = [vector, Src::Imm(lane.into()), UNUSED];
        let (_, results) = op.signature();
        self.produce(results[0], Expr::Vector(VectorOperation::Extract(op), operands));
    }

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

    pub(super) fn shuffle(&mut self, lanes: [u8; 16]) {
        self.spill_constant(1);
        let [a, b] = self.pop_many();
        let lanes = self.vector_immediate(lanes);
        self.produce(ValType::V128, Expr::Vector(VectorOperation::Shuffle, [a, b, lanes]));
    }
}
