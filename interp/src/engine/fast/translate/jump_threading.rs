//! What can be known about where jumps lead.

use alloc::vec::Vec;

use crate::engine::fast::ir::labels::LabelMap;
use crate::engine::fast::ir::{Expr, Function, Inst, Label, Src};

/// Chains are short. A limit also ends the search in an empty loop.
const MAX_HOPS: usize = 4;

/// Where a jump to `label` ends up, if `before` comes right before it.
fn follow(label_map: &LabelMap<'_>, mut label: Label, before: Option<&Inst>) -> Label {
    for _ in 0..MAX_HOPS {
        match known_target(label_map.at(label, 0), before) {
            Some(next) => label = next,
            None => break,
        }
    }
    label
}

/// Where `inst` is sure to jump, if `before` was the last to change anything.
fn known_target(inst: Option<&Inst>, before: Option<&Inst>) -> Option<Label> {
    match (inst?, before) {
        (&Inst::Jump(label), _) => Some(label),
        (
            Inst::JumpTable(index, labels),
            Some(&Inst::Assign(slot, Expr::Copy(_, Src::Imm(value)))),
        ) if *index == Src::Slot(slot) => {
            Some(labels[(value as u32 as usize).min(labels.len() - 1)])
        }
        _ => None,
    }
}

/// Shortens jumps whose destination jumps on. Go turns every `goto` into "set a local, jump to a
/// `br_table` on it", and most compilers end each arm of an `if` with a jump to a `return`.
pub(super) fn thread_jumps(function: &mut Function) {
    let (label_map, mut changes) = (LabelMap::new(&function.insts, function.labels), Vec::new());
    for (index, (inst, _)) in function.insts.iter().enumerate() {
        let before = index.checked_sub(1).map(|index| &function.insts[index].0);
        match *inst {
            Inst::JumpIf(condition, label)
                if let next = follow(&label_map, label, before)
                    && next != label =>
            {
                changes.push((index, None, Inst::JumpIf(condition, next)));
            }
            Inst::Jump(label) => match follow(&label_map, label, before) {
                next if let Some(&Inst::Return(value)) = label_map.at(next, 0) => {
                    changes.push((index, None, Inst::Return(value)))
                }
                // A run that is skipped is paid for here instead. The frame can stop there, with no note
                // of where its references are.
                next if let Some(&Inst::Fuel(cost)) = label_map.at(next, 0)
                    && let Some(beyond) = known_target(label_map.at(next, 1), before)
                    && function.refs.is_empty() =>
                {
                    changes.push((index, Some(Inst::Fuel(cost)), Inst::Jump(beyond)));
                }
                next if next != label => changes.push((index, None, Inst::Jump(next))),
                _ => {}
            },
            _ => {}
        }
    }
    if changes.iter().all(|(_, charge, _)| charge.is_none()) {
        return changes.into_iter().for_each(|(index, _, inst)| function.insts[index].0 = inst);
    }
    let mut changes = changes.into_iter().peekable();
    for (index, (inst, offset)) in core::mem::take(&mut function.insts).into_iter().enumerate() {
        let (_, charge, inst) =
            changes.next_if(|change| change.0 == index).unwrap_or((index, None, inst));
        function.insts.extend(charge.into_iter().chain([inst]).map(|inst| (inst, offset)));
    }
}
