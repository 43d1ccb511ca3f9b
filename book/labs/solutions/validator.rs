//! Validate a function.

use interp_parser::ValType::{self, I32, I64};
use interp_parser::{BlockType, LabelIdx, LocalIdx, Operator};

struct Frame {
    result: Option<ValType>,
    is_loop: bool,
    height: usize,
    is_unreachable: bool,
}

/// Without `select`, dead code never pushes an operand of unknown type.
#[derive(Default)]
struct Validator {
    operands: Vec<ValType>,
    frames: Vec<Frame>,
}

impl Validator {
    fn frame(&mut self) -> Result<&mut Frame, String> {
        self.frames.last_mut().ok_or("the function has ended".into())
    }

    /// `None` is an operand that dead code makes up.
    fn pop_any(&mut self) -> Result<Option<ValType>, String> {
        let Frame { height, is_unreachable, .. } = *self.frame()?;
        match is_unreachable {
            _ if self.operands.len() > height => Ok(self.operands.pop()),
            true => Ok(None),
            false => Err("an operand is missing".into()),
        }
    }

    fn pop(&mut self, types: &[ValType]) -> Result<(), String> {
        types.iter().rev().try_for_each(|&expected| match self.pop_any()? {
            Some(found) if found != expected => Err(format!("expected {expected}, found {found}")),
            _ => Ok(()),
        })
    }

    fn enter(&mut self, result: Option<ValType>, is_loop: bool) {
        self.frames.push(Frame {
            result,
            is_loop,
            height: self.operands.len(),
            is_unreachable: false,
        });
    }

    fn end(&mut self) -> Result<(), String> {
        let Frame { result, height, .. } = *self.frame()?;
        self.pop(result.as_slice())?;
        if self.operands.len() > height {
            return Err("operands are left over".into());
        }
        self.frames.pop();
        self.operands.extend(result);
        Ok(())
    }

    /// What a branch carries. One to a loop goes to its start, where it takes nothing.
    fn label(&self, label: LabelIdx) -> Result<Option<ValType>, String> {
        let frame = self.frames.iter().nth_back(label.index()).ok_or("unknown label")?;
        Ok(frame.result.filter(|_| !frame.is_loop))
    }

    fn diverge(&mut self, carried: Option<ValType>) -> Result<(), String> {
        self.pop(carried.as_slice())?;
        let frame = self.frame()?;
        frame.is_unreachable = true;
        let height = frame.height;
        self.operands.truncate(height);
        Ok(())
    }
}

/// Checks a body.
pub fn validate(
    params: &[ValType],
    result: Option<ValType>,
    body: &[Operator],
) -> Result<(), String> {
    let local = |index: LocalIdx| params.get(index.index()).copied().ok_or("unknown local");
    let leaves = |ty| if let BlockType::Value(ty) = ty { Some(ty) } else { None };
    let mut v = Validator::default();
    v.enter(result, false);
    for op in body {
        v.frame()?;
        match *op {
            Operator::I32Const(_) => v.operands.push(I32),
            Operator::I64Const(_) => v.operands.push(I64),
            Operator::Numeric(op) => {
                v.pop(op.signature().0)?;
                v.operands.extend(op.signature().1);
            }
            Operator::LocalGet(index) => v.operands.push(local(index)?),
            Operator::LocalSet(index) => v.pop(&[local(index)?])?,
            Operator::Drop => _ = v.pop_any()?,
            Operator::Block(ty) => v.enter(leaves(ty), false),
            Operator::Loop(ty) => v.enter(leaves(ty), true),
            Operator::End => v.end()?,
            Operator::Br(label) => v.diverge(v.label(label)?)?,
            Operator::BrIf(label) => {
                let carried = v.label(label)?;
                v.pop(&[I32])?;
                v.pop(carried.as_slice())?;
                v.operands.extend(carried);
            }
            Operator::Return => v.diverge(result)?,
            Operator::Unreachable => v.diverge(None)?,
            _ => return Err(format!("{op} is not in the subset")),
        }
    }
    if v.frames.is_empty() { Ok(()) } else { Err("an `end` is missing".into()) }
}
