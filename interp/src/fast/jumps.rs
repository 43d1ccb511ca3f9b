//! Shortens jumps whose destination is known to jump on.
//!
//! Go turns every `goto` into "set a local, jump to a `br_table` on it". Most compilers end each arm of
//! an `if` with a jump to a `return`.

use alloc::vec;

use super::ir::{Expr, Function, Inst, Label, Src};

/// Chains are short. A limit also ends the search in an empty loop.
const MAX_HOPS: usize = 4;

pub(super) fn shorten(function: &mut Function) {
    let insts = &mut function.insts;
    // For each label, the first instruction after it that has code.
    let (mut starts, mut start) = (vec![0; function.labels as usize], insts.len());
    for (index, (inst, _)) in insts.iter().enumerate().rev() {
        match *inst {
            Inst::Label(label) => starts[label as usize] = start,
            _ => start = index,
        }
    }
    for index in 0..insts.len() {
        let before = index.checked_sub(1).map(|index| &insts[index].0);
        let follow = |label| follow(insts, &starts, label, before);
        let shorter = match insts[index].0 {
            Inst::Jump(label) => match follow(label) {
                label
                    if let Some(&(Inst::Return(value), _)) = insts.get(starts[label as usize]) =>
                {
                    Inst::Return(value)
                }
                label => Inst::Jump(label),
            },
            Inst::JumpIf(condition, label) => Inst::JumpIf(condition, follow(label)),
            _ => continue,
        };
        insts[index].0 = shorter;
    }
}

/// Where a jump to `label` ends up, if it comes right after `before`. A run that costs fuel ends the
/// search, because it must be paid.
fn follow(
    insts: &[(Inst, u32)],
    starts: &[usize],
    mut label: Label,
    before: Option<&Inst>,
) -> Label {
    for _ in 0..MAX_HOPS {
        label = match (insts.get(starts[label as usize]), before) {
            (Some(&(Inst::Jump(next), _)), _) => next,
            (
                Some((Inst::JumpTable(index, labels), _)),
                Some(&Inst::Assign(slot, Expr::Copy(_, Src::Imm(value)))),
            ) if *index == Src::Slot(slot) => labels[(value as u32 as usize).min(labels.len() - 1)],
            _ => break,
        };
    }
    label
}
