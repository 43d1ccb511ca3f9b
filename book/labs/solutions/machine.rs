//! Run a function, with labels on a stack as the spec has them.

use interp_parser::{BlockType, LabelIdx, NumericOp, Operator};

use crate::Trap;

#[derive(Clone, Copy)]
struct Label {
    /// A block's `end`, or what follows a `loop`. Either way the label is still needed there.
    continuation: usize,
    arity: usize,
    height: usize,
}

struct Machine {
    stack: Vec<i32>,
    labels: Vec<Label>,
    pc: usize,
}

impl Machine {
    fn pop(&mut self) -> i32 {
        self.stack.pop().expect("the body is valid")
    }

    fn enter(&mut self, continuation: usize, arity: usize) {
        self.labels.push(Label { continuation, arity, height: self.stack.len() });
    }

    fn branch(&mut self, label: LabelIdx) {
        self.labels.truncate(self.labels.len() - label.index());
        let Label { continuation, arity, height } = self.labels[self.labels.len() - 1];
        self.stack.drain(height..self.stack.len() - arity);
        self.pc = continuation;
    }

    fn numeric(&mut self, op: NumericOp) -> Result<i32, Trap> {
        let rhs = self.pop();
        Ok(match op {
            NumericOp::I32Eqz => (rhs == 0).into(),
            NumericOp::I32LtS => (self.pop() < rhs).into(),
            NumericOp::I32Add => self.pop().wrapping_add(rhs),
            NumericOp::I32Sub => self.pop().wrapping_sub(rhs),
            NumericOp::I32Mul => self.pop().wrapping_mul(rhs),
            NumericOp::I32DivS if rhs == 0 => return Err(Trap::DivideByZero),
            NumericOp::I32DivS => self.pop().checked_div(rhs).ok_or(Trap::Overflow)?,
            _ => unreachable!("{op:?} is not in the subset"),
        })
    }
}

/// The `end` of the block whose body starts at `start`.
fn end_of(body: &[Operator], start: usize) -> usize {
    let mut depth = 1;
    let is_end = |&pc: &usize| {
        depth += i32::from(body[pc].opens_block()) - i32::from(body[pc].closes_block());
        depth == 0
    };
    (start..body.len()).find(is_end).expect("the body is valid")
}

/// Runs a body.
pub fn run(locals: &mut [i32], body: &[Operator]) -> Result<i32, Trap> {
    let mut m = Machine { stack: Vec::new(), labels: Vec::new(), pc: 0 };
    m.enter(body.len() - 1, 1);
    while let Some(op) = body.get(m.pc) {
        m.pc += 1;
        match *op {
            Operator::I32Const(value) => m.stack.push(value),
            Operator::LocalGet(local) => m.stack.push(locals[local.index()]),
            Operator::LocalSet(local) => locals[local.index()] = m.pop(),
            Operator::Drop => _ = m.pop(),
            Operator::Numeric(op) => m.numeric(op).map(|result| m.stack.push(result))?,
            Operator::Block(ty) => m.enter(end_of(body, m.pc), (ty != BlockType::Empty).into()),
            Operator::Loop(_) => m.enter(m.pc, 0),
            Operator::End => _ = m.labels.pop(),
            Operator::Br(label) => m.branch(label),
            Operator::BrIf(label) => {
                if m.pop() != 0 {
                    m.branch(label);
                }
            }
            Operator::Return => break,
            Operator::Unreachable => return Err(Trap::Unreachable),
            _ => unreachable!("{op} is not in the subset"),
        }
    }
    Ok(m.pop())
}
