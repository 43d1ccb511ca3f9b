//! Finds the jumps that can pay.

use alloc::vec::Vec;

use crate::engine::fast::ir::labels::Flow;
use crate::engine::fast::ir::{Inst, Label};

/// For each instruction, whether it is a jump that arrives at a `Fuel` whichever way it goes. Empty
/// for code that is not metered.
pub(super) fn paying(insts: &[(Inst, u32)], labels: Label) -> Vec<bool> {
    let is_fuel = |inst: Option<&Inst>| matches!(inst, Some(Inst::Fuel(_)));
    if !insts.iter().any(|(inst, _)| is_fuel(Some(inst))) {
        return Vec::new();
    }
    let flow = Flow::new(insts, labels);
    let pays = |(index, (inst, _)): (usize, &(Inst, u32))| match inst {
        &Inst::Jump(label) => is_fuel(flow.at(label, 0)),
        &Inst::JumpIf(_, label) => {
            let mut rest = insts[index + 1..].iter().map(|(inst, _)| inst);
            is_fuel(flow.at(label, 0))
                && is_fuel(rest.find(|inst| !matches!(inst, Inst::Label(_) | Inst::State(_))))
        }
        Inst::JumpTable(_, labels) => labels.iter().all(|&label| is_fuel(flow.at(label, 0))),
        _ => false,
    };
    insts.iter().enumerate().map(pays).collect()
}
