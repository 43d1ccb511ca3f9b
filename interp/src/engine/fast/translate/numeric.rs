//! Scalar and vector operations, and the conditions that fold into a branch.

use interp_parser::NumericOp::*;
use interp_parser::{ExtractLaneOp, NumericOp, ReplaceLaneOp, VectorOp, WideOp};

use super::*;
use crate::numerics::nan;
use crate::values::V128;

/// Stands for an operand that an operation does not take.
const UNUSED: Src = Src::Imm(0);

impl Translator<'_> {
    pub(super) fn numeric(&mut self, op: NumericOp) {
        let ((params, results), top) = (op.signature(), self.pop());
        let is_extended = match self.producer(top) {
            Some(Expr::Unary(op, _) | Expr::Binary(op, ..)) => op.signature().1 == [ValType::I32],
            Some(Expr::Load(op, _)) => op.signature().1 == [ValType::I32],
            _ => false,
        };
        let expr = match op {
            I32WrapI64 => return self.wrap(top),
            I32Sub if let Src::Imm(bits) = top => {
                Expr::Binary(I32Add, self.pop(), Src::Imm(bits.wrapping_neg()))
            }
            I64Sub if let Src::Imm(bits) = top => {
                Expr::Binary(I64Add, self.pop(), Src::Imm(bits.wrapping_neg()))
            }
            I64ExtendI32U if is_extended => return self.push(results[0], Some(top)),
            I64Eqz if is_extended => Expr::Unary(I32Eqz, top),
            I64Eqz => Expr::Binary(I64Eq, top, Src::Imm(0)),
            _ if params.len() == 1 => Expr::Unary(op, top),
            _ => Expr::Binary(op, self.pop(), top),
        };
        self.produce(results[0], expr);
        if self.canonicalizes_nans
            && let Some(min) = nan::scalar_canonicalizer(op)
        {
            let result = self.pop();
            self.produce(results[0], Expr::Binary(min, result, result));
        }
    }

    /// Whoever reads an `i32` ignores the high half anyway, so wrapping emits nothing. It may even undo
    /// some: Go computes each address as a wrapped sum of an extended `i32`.
    fn wrap(&mut self, operand: Src) {
        let Some(Expr::Binary(I64Add, lhs, rhs @ Src::Imm(_))) = self.producer(operand) else {
            let operand = self.unextended(operand);
            return self.push(ValType::I32, Some(operand));
        };
        self.out.insts.pop();
        let lhs = self.unextended(lhs);
        self.produce(ValType::I32, Expr::Binary(I32Add, lhs, rhs));
    }

    /// Something with the same low half as `operand`.
    fn unextended(&mut self, operand: Src) -> Src {
        let Some(Expr::Unary(I64ExtendI32U, narrow)) = self.producer(operand) else {
            return operand;
        };
        self.out.insts.pop();
        narrow
    }

    // ANCHOR: condition
    /// Pops a condition. `eqz` flips the branch, not the comparison: with a NaN, "not less" is not
    /// "greater or equal".
    pub(super) fn condition(&mut self) -> Condition {
        let (mut operand, mut when) = (self.pop(), true);
        while let Some(Expr::Unary(I32Eqz, inner)) = self.producer(operand) {
            self.out.insts.pop();
            (operand, when) = (inner, !when);
        }
        match self.producer(operand) {
            Some(Expr::Binary(op, lhs, rhs)) if identities::is_branch_condition(op) => {
                self.out.insts.pop();
                Condition { op, lhs, rhs, when }
            }
            _ => Condition::non_zero(operand, when),
        }
    }
    // ANCHOR_END: condition

    pub(super) fn wide(&mut self, op: WideOp) {
        let (params, results) = op.signature();
        let base = self.pop_in_slots(self.stack.len() - params.len());
        // The handler reads four slots, even for a product.
        self.out.frame_size = self.out.frame_size.max(base + 4);
        self.emit(Inst::Wide(op, base));
        self.push_all(results);
    }

    fn vector_immediate(&mut self, bytes: [u8; 16]) -> Src {
        self.out.vectors.push(V128(bytes));
        Src::Imm(self.out.vectors.len() as u64 - 1)
    }

    pub(super) fn vector_constant(&mut self, bytes: [u8; 16]) {
        let constant = self.vector_immediate(bytes);
        self.push(ValType::V128, Some(constant));
    }

    pub(super) fn vector(&mut self, op: VectorOp) {
        let ((params, results), mut operands) = (op.signature(), [UNUSED; 3]);
        self.spill_constant(params.len() - 1);
        operands[..params.len()].iter_mut().rev().for_each(|operand| *operand = self.pop());
        self.produce(results[0], Expr::Vector(VectorOperation::Plain(op), operands));
        if self.canonicalizes_nans
            && let Some(min) = nan::vector_canonicalizer(op)
        {
            let result = self.pop();
            self.produce(results[0], Expr::Vector(VectorOperation::Plain(min), [result; 3]));
        }
    }

    pub(super) fn extract_lane(&mut self, op: ExtractLaneOp, lane: u8) {
        self.spill_constant(0);
        let operands = [self.pop(), Src::Imm(lane.into()), UNUSED];
        self.produce(op.signature().1[0], Expr::Vector(VectorOperation::Extract(op), operands));
    }

    pub(super) fn replace_lane(&mut self, op: ReplaceLaneOp, lane: u8) {
        self.spill_constant(1);
        let [vector, scalar] = self.pop_many();
        self.replace_lane_of(vector, op, scalar, lane);
    }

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
        let ([a, b], lanes) = (self.pop_many(), self.vector_immediate(lanes));
        self.produce(ValType::V128, Expr::Vector(VectorOperation::Shuffle, [a, b, lanes]));
    }
}
