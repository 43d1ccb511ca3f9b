//! Finds the instruction that a jump to a label runs first.
//!
//! In the IR (the list of instructions that the translator makes), a label is an entry of the list,
//! and a jump holds only the label's number. Two passes need to see what a jump arrives at, so each
//! builds a [`LabelMap`]. `translate/jump_threading.rs` looks for another jump there, and
//! `encode/fuel_fusion.rs` for a `Fuel` instruction. `fast/mod.rs` has a glossary.
//!
//! ```text
//! index   instruction
//! 4       Label(2)        label 2 -> index 7
//! 5       Label(0)        label 0 -> index 7
//! 6       State(..)       a note about the frame, which like a label produces no code
//! 7       Fuel(3)
//! ```

use alloc::vec;
use alloc::vec::Vec;

use super::{Inst, Label};

/// A function's instructions, with an index from labels to them.
pub(in crate::engine::fast) struct LabelMap<'a> {
    /// The instructions, each with an offset in the module that is not needed here.
    insts: &'a [(Inst, u32)],
    /// For each label, the index of the first instruction after it that produces code.
    labels: Vec<usize>,
}

impl<'a> LabelMap<'a> {
    /// Indexes `insts`, which have `count` labels.
    pub(in crate::engine::fast) fn new(insts: &'a [(Inst, u32)], count: Label) -> Self {
        let mut labels = vec![0; count as usize];
        // The walk goes backwards, so that the next instruction with code is known at each label.
        let mut next = insts.len();
        for (index, (inst, _)) in insts.iter().enumerate().rev() {
            match *inst {
                Inst::Label(label) => labels[label as usize] = next,
                Inst::State(_) => {}
                _ => next = index,
            }
        }
        Self { insts, labels }
    }

    /// Returns the first instruction at `label` if `skip` is 0, or else the entry `skip` places
    /// after that instruction. Such a later entry may be a label or a `State`.
    pub(in crate::engine::fast) fn at(&self, label: Label, skip: usize) -> Option<&'a Inst> {
        self.insts.get(self.labels[label as usize] + skip).map(|(inst, _)| inst)
    }
}
