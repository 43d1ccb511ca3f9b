//! Jump threading: a jump that lands on another jump is redirected to the final target.
//!
//! This is the translator's last pass over a function's IR, the list of instructions with labels
//! and jumps that it has made (`fast/mod.rs` has a glossary). Besides plain chains, it handles two
//! patterns.
//!
//! A jump to a `return` becomes a copy of the `return`. Such a jump ends the first arm of an `if`
//! that is the last thing in its function.
//!
//! WebAssembly has no `goto`, so the Go compiler emits "set a local, and jump to a `br_table` on
//! that local" in its place. A `br_table` is a jump through a table of labels. The constant decides
//! which entry it takes, so the jump can go there directly. Here `s3` is the local's slot in the
//! frame:
//!
//! ```text
//! before                              after
//!     s3 = 1                              s3 = 1
//!     jump L1                             jump L5
//!     ..                                  ..
//! L1: jump by s3 to L4 L5 L6          L1: jump by s3 to L4 L5 L6
//! ```
//!
//! If the engine limits how long code runs, a label is usually followed by a `Fuel` instruction,
//! which charges for the code after it. A shortened jump must still pay that charge.

use alloc::vec::Vec;

use crate::engine::fast::ir::labels::LabelMap;
use crate::engine::fast::ir::{Expr, Function, Inst, Label, Src};

/// The most jumps that are followed from one place. Real chains are short, and the limit also ends
/// the search in a loop that consists only of jumps.
const MAX_HOPS: usize = 4;

/// A jump that is to be replaced.
struct Change {
    /// The jump's index in the function's instructions.
    index: usize,
    /// The cost of a `Fuel` instruction to insert before the replacement.
    charge: Option<u32>,
    replacement: Inst,
}

/// Returns the label at which a jump to `label` ends up. `before` is the instruction right before
/// that jump.
fn follow(label_map: &LabelMap<'_>, mut label: Label, before: Option<&Inst>) -> Label {
    for _ in 0..MAX_HOPS {
        match known_target(label_map.at(label, 0), before) {
            Some(next) => label = next,
            None => break,
        }
    }
    label
}

/// Returns the label to which `inst` is certain to jump, if `before` was the last instruction that
/// changed a slot.
fn known_target(inst: Option<&Inst>, before: Option<&Inst>) -> Option<Label> {
    match (inst?, before) {
        (&Inst::Jump(label), _) => Some(label),
        (
            Inst::JumpTable(index, labels),
            Some(&Inst::Assign(slot, Expr::Copy(_, Src::Imm(value)))),
        ) if *index == Src::Slot(slot) => {
            // The last label is the default, for any index that is too large.
            Some(labels[(value as u32 as usize).min(labels.len() - 1)])
        }
        _ => None,
    }
}

/// Redirects each jump in `function` whose destination is another jump or a return.
pub(super) fn thread_jumps(function: &mut Function) {
    let label_map = LabelMap::new(&function.insts, function.labels);
    let mut changes = Vec::new();
    for (index, (inst, _)) in function.insts.iter().enumerate() {
        let before = index.checked_sub(1).map(|previous| &function.insts[previous].0);
        let (charge, replacement) = match *inst {
            Inst::JumpIf(condition, label)
                if let next = follow(&label_map, label, before)
                    && next != label =>
            {
                (None, Inst::JumpIf(condition, next))
            }
            Inst::Jump(label) => match follow(&label_map, label, before) {
                next if let Some(&Inst::Return(value)) = label_map.at(next, 0) => {
                    (None, Inst::Return(value))
                }
                // The shorter jump bypasses a `Fuel` instruction, so that cost is charged before
                // the jump. The call can be paused at the new charge, and the garbage collector may
                // then run. No record says which slots hold references at that place, so this is
                // done only in functions that never hold a reference.
                next if let Some(&Inst::Fuel(cost)) = label_map.at(next, 0)
                    && let Some(beyond) = known_target(label_map.at(next, 1), before)
                    && function.refs.is_empty() =>
                {
                    (Some(cost), Inst::Jump(beyond))
                }
                next if next != label => (None, Inst::Jump(next)),
                _ => continue,
            },
            _ => continue,
        };
        changes.push(Change { index, charge, replacement });
    }
    // Without insertions, the instructions can be replaced in place.
    if changes.iter().all(|change| change.charge.is_none()) {
        for change in changes {
            function.insts[change.index].0 = change.replacement;
        }
        return;
    }
    let mut changes = changes.into_iter().peekable();
    let old_insts = core::mem::take(&mut function.insts);
    for (index, (mut inst, offset)) in old_insts.into_iter().enumerate() {
        if let Some(change) = changes.next_if(|change| change.index == index) {
            if let Some(cost) = change.charge {
                function.insts.push((Inst::Fuel(cost), offset));
            }
            inst = change.replacement;
        }
        function.insts.push((inst, offset));
    }
}
