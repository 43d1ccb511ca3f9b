//! What can be known about where jumps lead.

use alloc::vec;
use alloc::vec::Vec;

use crate::engine::fast::ir::{Expr, Function, Inst, Label, Src};

/// Chains are short. A limit also ends the search in an empty loop.
const MAX_HOPS: usize = 4;

/// A function's instructions, with the place of each label.
struct Flow<'a> {
    insts: &'a [(Inst, u32)],
    labels: Vec<usize>,
}

impl<'a> Flow<'a> {
    fn new(insts: &'a [(Inst, u32)], count: Label) -> Self {
        let (mut labels, mut next) = (vec![0; count as usize], insts.len());
        for (index, (inst, _)) in insts.iter().enumerate().rev() {
            match *inst {
                Inst::Label(label) => labels[label as usize] = next,
                Inst::State(_) => {}
                _ => next = index,
            }
        }
        Self { insts, labels }
    }

    /// The instruction that stands `skip` after the first with code at `label`.
    fn at(&self, label: Label, skip: usize) -> Option<&'a Inst> {
        self.insts.get(self.labels[label as usize] + skip).map(|(inst, _)| inst)
    }

    /// Where a jump to `label` ends up, if `before` comes right before it.
    fn follow(&self, mut label: Label, before: Option<&Inst>) -> Label {
        for _ in 0..MAX_HOPS {
            match onward(self.at(label, 0), before) {
                Some(next) => label = next,
                None => break,
            }
        }
        label
    }
}

/// Where `inst` is sure to jump, if `before` was the last to change anything.
fn onward(inst: Option<&Inst>, before: Option<&Inst>) -> Option<Label> {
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
pub(in crate::engine::fast) fn shorten(function: &mut Function) {
    let (flow, mut changes) = (Flow::new(&function.insts, function.labels), Vec::new());
    for (index, (inst, _)) in flow.insts.iter().enumerate() {
        let before = index.checked_sub(1).map(|index| &flow.insts[index].0);
        match *inst {
            Inst::JumpIf(condition, label)
                if let next = flow.follow(label, before)
                    && next != label =>
            {
                changes.push((index, None, Inst::JumpIf(condition, next)));
            }
            Inst::Jump(label) => match flow.follow(label, before) {
                next if let Some(&Inst::Return(value)) = flow.at(next, 0) => {
                    changes.push((index, None, Inst::Return(value)))
                }
                // A run that is skipped is paid for here instead. The frame can stop there, with no note
                // of where its references are.
                next if let Some(&Inst::Fuel(cost)) = flow.at(next, 0)
                    && let Some(beyond) = onward(flow.at(next, 1), before)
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
    if changes.iter().all(|(_, payment, _)| payment.is_none()) {
        return changes.into_iter().for_each(|(index, _, inst)| function.insts[index].0 = inst);
    }
    let mut changes = changes.into_iter().peekable();
    for (index, (inst, offset)) in core::mem::take(&mut function.insts).into_iter().enumerate() {
        let (_, payment, inst) =
            changes.next_if(|change| change.0 == index).unwrap_or((index, None, inst));
        function.insts.extend(payment.into_iter().chain([inst]).map(|inst| (inst, offset)));
    }
}

/// For each instruction, whether it is a jump that arrives at a `Fuel` whichever way it goes. Empty
/// for code that is not metered.
pub(in crate::engine::fast) fn paying(insts: &[(Inst, u32)], labels: Label) -> Vec<bool> {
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
