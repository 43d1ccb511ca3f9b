//! Finds the jumps that can be fused with the fuel charge at their destination.
//!
//! *Fuel* is a budget that limits a guest's work. In code that counts it, each straight-line run of
//! instructions that costs anything starts with a `Fuel` instruction, which charges for the whole
//! run. So nearly every jump lands on a `Fuel`, and would need a second dispatch (a jump between
//! handlers) to get to any real work. If a jump arrives at a `Fuel` whichever way it goes, the
//! encoder gives it a handler that runs that `Fuel` too.
//!
//! ```text
//! L1:  Fuel(3)
//!      JumpIf(.., L2)    fused: a `Fuel` follows it, and another stands at L2
//!      Fuel(9)
//!      ..
//!      Jump(L1)          fused
//! L2:  Fuel(1)
//! ```
//!
//! The `Fuel` instructions stay in the code. The fused handler reads the cost from there, and does
//! not check that it has arrived at a `Fuel`. So a wrong answer from this file would be unsound.
//!
//! The glossary in `fast/mod.rs` defines the engine's other terms.

use alloc::vec::Vec;

use crate::engine::fast::ir::labels::LabelMap;
use crate::engine::fast::ir::{Inst, Label};

/// Returns for each instruction whether it is a jump that always arrives at a `Fuel`. The result is
/// empty if the code charges no fuel. Each instruction comes with its offset in the module, which
/// is not used here. `labels` is the number of labels.
pub(super) fn jumps_with_fuel(insts: &[(Inst, u32)], labels: Label) -> Vec<bool> {
    let is_fuel = |inst: Option<&Inst>| matches!(inst, Some(Inst::Fuel(_)));
    if !insts.iter().any(|(inst, _)| is_fuel(Some(inst))) {
        return Vec::new();
    }
    let label_map = LabelMap::new(insts, labels);
    let has_fuel_at = |label| is_fuel(label_map.at(label, 0));
    let with_fuel = |(index, (inst, _)): (usize, &(Inst, u32))| match inst {
        &Inst::Jump(label) => has_fuel_at(label),
        &Inst::JumpIf(_, label) => {
            let mut rest = insts[index + 1..].iter().map(|(inst, _)| inst);
            let has_code = |inst: &&Inst| !matches!(inst, Inst::Label(_) | Inst::State(_));
            has_fuel_at(label) && is_fuel(rest.find(has_code))
        }
        Inst::JumpTable(_, labels) => labels.iter().all(|&label| has_fuel_at(label)),
        _ => false,
    };
    insts.iter().enumerate().map(with_fuel).collect()
}
