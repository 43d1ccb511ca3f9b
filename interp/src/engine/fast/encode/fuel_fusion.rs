//! Finds the jumps that can pay.

use alloc::vec::Vec;

use crate::engine::fast::ir::labels::LabelMap;
use crate::engine::fast::ir::{Inst, Label};

/// For each instruction, whether it is a jump that arrives at a `Fuel` whichever way it goes. Empty
/// for code that is not metered.
pub(super) fn jumps_with_fuel(insts: &[(Inst, u32)], labels: Label) -> Vec<bool> {
    let is_fuel = |inst: Option<&Inst>| matches!(inst, Some(Inst::Fuel(_)));
    if !insts.iter().any(|(inst, _)| is_fuel(Some(inst))) {
        return Vec::new();
    }
    let label_map = LabelMap::new(insts, labels);
    let with_fuel = |(index, (inst, _)): (usize, &(Inst, u32))| match inst {
        &Inst::Jump(label) => is_fuel(label_map.at(label, 0)),
        &Inst::JumpIf(_, label) => {
            let mut rest = insts[index + 1..].iter().map(|(inst, _)| inst);
            is_fuel(label_map.at(label, 0))
                && is_fuel(rest.find(|inst| !matches!(inst, Inst::Label(_) | Inst::State(_))))
        }
        Inst::JumpTable(_, labels) => labels.iter().all(|&label| is_fuel(label_map.at(label, 0))),
        _ => false,
    };
    insts.iter().enumerate().map(with_fuel).collect()
}
