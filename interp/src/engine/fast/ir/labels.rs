//! Finds the instruction at a label.

use alloc::vec;
use alloc::vec::Vec;

use super::{Inst, Label};

/// A function's instructions, with the place of each label.
pub(in crate::engine::fast) struct LabelMap<'a> {
    insts: &'a [(Inst, u32)],
    labels: Vec<usize>,
}

impl<'a> LabelMap<'a> {
    pub(in crate::engine::fast) fn new(insts: &'a [(Inst, u32)], count: Label) -> Self {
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
    pub(in crate::engine::fast) fn at(&self, label: Label, skip: usize) -> Option<&'a Inst> {
        self.insts.get(self.labels[label as usize] + skip).map(|(inst, _)| inst)
    }
}
