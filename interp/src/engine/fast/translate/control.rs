//! Translates blocks, branches, calls and returns into labels and jumps.
//!
//! WebAssembly's control flow is nested. A branch (`br`, or the conditional `br_if`) names an
//! enclosing block by its depth, and goes to its end, or to its start if it is a loop. A block can
//! take parameters from the operand stack and leave results there, and a branch takes those values
//! along. The IR that the translator makes has only labels and jumps, and its instructions name
//! *slots*, the 8-byte cells of a call's frame. `fast/mod.rs` has a glossary.
//!
//! The translator lets an operand stay *pending* in a local or as a constant, instead of copying it
//! to its *stack slot*, the cell of the frame that belongs to its height. But all paths into a
//! label must agree on where the values are. So pending operands are *spilled* (copied to their
//! stack slots) when a block starts, and a branch copies its values to the stack slots that they
//! will have after the label. In a function with one parameter, `s0`:
//!
//! ```text
//! block (result i32)
//!   i32.const 7
//!   local.get 0
//!   br_if 0              jump L2 unless i32.ne s0, 0
//!                        s1 = 7                        only if the branch is taken
//!                        jump L1
//!                    L2:
//!   drop
//!   i32.const 8
//! end                    s1 = 8
//!                    L1:                               the result is in s1 on both paths
//! ```
//!
//! A conditional branch whose values are in the right slots already is a single jump.
//!
//! The code here also serves `local_init.rs`, which finds the locals that may be read before they
//! are written, and so must be zeroed. It keeps the set of locals that are certain to have been
//! written, and wherever paths meet, this file intersects their sets.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;

use interp_parser::{BlockType, Callee, Catch, Instruction, LabelIdx, Operator, ValType};

use super::Translator;
use super::local_init::WrittenLocals;
use super::stack::Operand;
use crate::engine::fast::ir::{CatchTarget, Condition, Inst, Label, Slot, Src, Target, width};
use crate::engine::shared::TryScope;

/// A branch copies up to this many values one by one. It moves more with a single instruction, so
/// that the code of a branch has a bounded size.
const MAX_SINGLE_COPIES: usize = 4;

/// A block, loop, `if` or `try_table` that is open, or the body of the function. A `try_table` is a
/// block that catches the exceptions thrown inside it.
#[derive(Clone, Copy)]
pub(super) struct Block {
    /// The types of the block's parameters and results.
    ty: BlockType,
    is_loop: bool,
    /// The target of a branch to this block: the start of a loop, or the end of any other block.
    label: Label,
    /// Where an `if` jumps when its condition is false. It is `None` once the `else` has been seen.
    else_label: Option<Label>,
    /// The height of the operand stack below the block's parameters.
    height: usize,
    /// The stack slot for the first value that a branch to this block takes along.
    pub(super) base: Slot,
    /// The innermost `try_table` around the block's body.
    pub(super) scope: TryScope,
    /// For a legacy `try` that has reached a clause, the scope that its body had.
    pub(super) try_body: Option<TryScope>,
    /// The locals that were certain to be written at the block's start.
    pub(super) at_start: WrittenLocals,
    /// The locals that were certain to be written at every branch to the block so far.
    at_end: WrittenLocals,
}

impl Translator<'_> {
    /// Makes a new label, which has no place yet.
    pub(super) fn label(&mut self) -> Label {
        self.out.labels += 1;
        self.out.labels - 1
    }

    /// Opens the outermost block. Its `base` is set later, when the locals are known.
    pub(super) fn open_body(&mut self, ty: BlockType) {
        let label = self.label();
        self.blocks.push(Block {
            ty,
            is_loop: false,
            label,
            else_label: None,
            height: 0,
            base: 0,
            scope: TryScope::default(),
            try_body: None,
            at_start: WrittenLocals::NONE,
            at_end: WrittenLocals::ALL,
        });
    }

    /// Returns the innermost `try_table` around the current instruction.
    pub(super) fn scope(&self) -> TryScope {
        self.block(LabelIdx(0)).scope
    }

    /// Returns the block that `label` names. A [`LabelIdx`] is WebAssembly's depth of a block, with
    /// 0 for the innermost, whereas a [`Label`] is a place in the IR.
    pub(super) fn block(&self, label: LabelIdx) -> Block {
        self.blocks[self.blocks.len() - 1 - label.index()]
    }

    pub(super) fn innermost_mut(&mut self) -> &mut Block {
        self.blocks.last_mut().expect("the body is a block")
    }

    /// Returns the block that `label` names, and records that a branch from here may go to it.
    fn destination(&mut self, label: LabelIdx) -> Block {
        let index = self.blocks.len() - 1 - label.index();
        self.blocks[index].at_end.keep_common(self.local_init.written);
        self.blocks[index]
    }

    /// Emits an instruction after which execution does not continue. What follows is dead code,
    /// which the translator skips as long as `dead_depth` is set.
    pub(super) fn emit_terminator(&mut self, inst: Inst) {
        self.emit(inst);
        self.dead_depth = Some(0);
    }

    /// Emits a jump that is taken if `condition` fails, and returns its label for the caller to
    /// place.
    fn jump_unless(&mut self, condition: Condition) -> Label {
        let label = self.label();
        self.emit(Inst::JumpIf(Condition { when: !condition.when, ..condition }, label));
        label
    }

    /// Starts a block, a loop, or with a `condition` an `if`.
    pub(super) fn open_block(
        &mut self,
        ty: BlockType,
        is_loop: bool,
        condition: Option<Condition>,
    ) {
        self.spill_from(0);
        let (params, _) = self.module.block_type(&ty);
        let height = self.stack.len() - params.len();
        let base = self.stack.get(height).map_or(self.next_stack_slot(), |first| first.stack_slot);
        let label = self.label();
        let mut else_label = None;
        if let Some(condition) = condition {
            else_label = Some(self.jump_unless(condition));
        }
        self.blocks.push(Block {
            ty,
            is_loop,
            label,
            else_label,
            height,
            base,
            scope: self.scope(),
            try_body: None,
            at_start: self.local_init.written,
            at_end: WrittenLocals::ALL,
        });
        if is_loop {
            self.emit(Inst::Label(label));
        }
    }

    /// Starts a block with catch clauses, each of which names a block to branch to when it catches
    /// an exception. The clauses go into a side table and produce no code.
    pub(super) fn try_table(&mut self, ty: BlockType, catches: &[Catch]) {
        // A clause is like a branch from wherever the body throws. The locals that are written here
        // are still written at any such place, so the branch is recorded as if it came from here.
        for catch in catches {
            self.destination(catch.label);
        }
        let outer = self.scope();
        let blocks = &self.blocks;
        let scope = self.out.catch_table.add_try_table(outer, catches, |label| {
            let block = blocks[blocks.len() - 1 - label.index()];
            CatchTarget { target: block.label, base: block.base }
        });
        self.open_block(ty, false, None);
        self.innermost_mut().scope = scope;
    }

    /// Translates `throw` or `throw_ref`, which pops `operands` values. It takes the *slow path*:
    /// the fast code exits, and code that both engines share runs the instruction.
    pub(super) fn throw(&mut self, op: &Operator, operands: usize) {
        self.slow_path(Instruction::Core(op.clone()), self.stack.len() - operands);
        self.dead_depth = Some(0);
    }

    /// Places `label`, if any, and continues with reachable code. The operands of `block` are
    /// replaced by values of `types` in their stack slots.
    pub(super) fn continue_at(&mut self, block: Block, label: Option<Label>, types: &[ValType]) {
        if let Some(label) = label {
            self.emit(Inst::Label(label));
        }
        self.dead_depth = None;
        self.stack.truncate(block.height);
        self.push_all(types);
    }

    /// Translates `else`: the first arm jumps to the end, and the second starts with the block's
    /// parameters again.
    pub(super) fn else_arm(&mut self) {
        let block = self.block(LabelIdx(0));
        if self.dead_depth.is_none() {
            self.branch_to(LabelIdx(0));
        }
        self.local_init.written = block.at_start;
        let else_label = self.innermost_mut().else_label.take();
        let (params, _) = self.module.block_type(&block.ty);
        self.continue_at(block, else_label, params);
    }

    /// Translates `end`, where the path that falls through meets the branches to the block.
    pub(super) fn end(&mut self) {
        let block = self.block(LabelIdx(0));
        // After dead code no path falls through. The full set leaves the intersections below to the
        // other paths.
        if self.dead_depth.is_some() {
            self.local_init.written = WrittenLocals::ALL;
        }
        // Branches to a loop go to its start, so they do not arrive here.
        if !block.is_loop {
            self.local_init.written.keep_common(block.at_end);
        }
        // An `if` without an `else` also gets here straight from its start.
        if block.else_label.is_some() {
            self.local_init.written.keep_common(block.at_start);
        }
        // The path that falls through returns, or leaves the results in their stack slots.
        match self.dead_depth {
            None if self.blocks.len() == 1 => self.emit_return(),
            None => self.spill_from(block.height),
            Some(_) => {}
        }
        if let Some(else_label) = block.else_label {
            self.emit(Inst::Label(else_label));
        }
        // The label of a loop has been placed at its start.
        let end_label = (!block.is_loop).then_some(block.label);
        let (_, results) = self.module.block_type(&block.ty);
        self.continue_at(block, end_label, results);
        // This return is for the branches to the function's own label.
        if self.blocks.len() == 1 {
            self.emit_return();
        }
        self.blocks.pop();
    }

    /// Returns the height of the first value that a branch to `block` takes along.
    fn first_branch_value(&self, block: Block) -> usize {
        let (params, results) = self.module.block_type(&block.ty);
        self.stack.len() - if block.is_loop { params.len() } else { results.len() }
    }

    /// Spills the operands from the height `from` up if they are too many to copy one by one, and
    /// returns whether they are.
    fn spill_if_many(&mut self, from: usize) -> bool {
        let are_many = self.stack.len() - from > MAX_SINGLE_COPIES;
        if are_many {
            self.spill_from(from);
        }
        are_many
    }

    /// Copies the operand at `height`, and all above it, to consecutive slots that start at `to`.
    /// Values only move down, so copying the lowest first overwrites none that is still needed.
    fn move_values(&mut self, mut height: usize, mut to: Slot) {
        if self.spill_if_many(height)
            && let Some(Operand { stack_slot: from, .. }) = self.stack.get(height)
        {
            let count = self.next_stack_slot() - from;
            if to != from {
                self.emit(Inst::MoveMany { to, from, count });
            }
            return;
        }
        while let Some(Operand { ty, src, .. }) = self.stack.get(height) {
            self.copy(to, src, ty);
            height += 1;
            to += width(ty);
        }
    }

    /// Whether the values of a branch to `block` are already where the block expects them.
    ///
    /// This may spill them. It must therefore be called before the conditional jump is emitted, so
    /// that the spills happen on both paths.
    fn is_in_place(&mut self, block: Block) -> bool {
        let from = self.first_branch_value(block);
        if from == self.stack.len() {
            return true;
        }
        let are_spilled = self.spill_if_many(from)
            || self.stack.above(from).all(|value| value.src == Src::Slot(value.stack_slot));
        are_spilled && self.stack.get(from).is_some_and(|first| first.stack_slot == block.base)
    }

    /// Translates `br`.
    pub(super) fn branch_to(&mut self, label: LabelIdx) {
        let block = self.destination(label);
        self.branch(block);
    }

    /// Moves the branch's values into place, and jumps to the block's label.
    fn branch(&mut self, block: Block) {
        self.move_values(self.first_branch_value(block), block.base);
        self.emit_terminator(Inst::Jump(block.label));
    }

    /// Translates a conditional branch. If values must move, the jump is inverted and skips over
    /// the moves and an unconditional jump.
    pub(super) fn branch_if(&mut self, condition: Condition, label: LabelIdx) {
        let block = self.destination(label);
        if self.is_in_place(block) {
            return self.emit(Inst::JumpIf(condition, block.label));
        }
        let skip = self.jump_unless(condition);
        self.branch(block);
        self.emit(Inst::Label(skip));
        self.dead_depth = None;
    }

    /// Translates `br_table`, which pops an index into `labels`, and goes to `default` if the index
    /// is too large. If values must move for a target, its entries lead to a *trampoline* after the
    /// table, which moves them and jumps on.
    pub(super) fn branch_table(&mut self, labels: &[LabelIdx], default: LabelIdx) {
        let index = self.pop();
        let mut trampolines = BTreeMap::new();
        let mut targets = Vec::with_capacity(labels.len() + 1);
        for &label in labels.iter().chain([&default]) {
            let block = self.destination(label);
            let target = if self.is_in_place(block) {
                block.label
            } else {
                *trampolines.entry(label).or_insert_with(|| self.label())
            };
            targets.push(target);
        }
        self.emit_terminator(Inst::JumpTable(index, targets.into_boxed_slice()));
        for (label, trampoline) in trampolines {
            self.emit(Inst::Label(trampoline));
            self.branch(self.block(label));
        }
    }

    /// Returns from the function. The caller expects the results in the first slots of the frame.
    pub(super) fn emit_return(&mut self) {
        let from = self.first_branch_value(self.blocks[0]);
        // `Inst::Return` itself copies one slot, which is enough for a single scalar result.
        if self.stack.len() - from == 1
            && let Operand { ty, src, .. } = self.top()
            && ty != ValType::V128
        {
            return self.emit_terminator(Inst::Return(src));
        }
        // The results overwrite the locals, so none of them may still be pending in a local.
        self.spill_from(from);
        self.move_values(from, 0);
        self.emit_terminator(Inst::Return(Src::Slot(0)));
    }

    /// Converts a callee to its IR form. For an indirect call, this pops the operand that selects
    /// the function: an index into a table of functions, or a reference to one.
    fn target(&mut self, callee: Callee) -> Target {
        match callee {
            Callee::Direct(func) => Target::Direct(func),
            Callee::Indirect(ty, table) => {
                let address = self.module.tables[table.index()].address;
                Target::Indirect { index: self.pop(), address, table, ty }
            }
            Callee::Ref(_) => Target::Ref(self.pop()),
        }
    }

    /// Translates a call. The callee's frame starts at the stack slot of the first argument, and
    /// the callee leaves its results, of which there may be many, from that slot on.
    pub(super) fn call(&mut self, callee: Callee) {
        let ty = self.module.callee_type(callee);
        let target = self.target(callee);
        let base = self.pop_in_slots(self.stack.len() - ty.params().len());
        self.emit(Inst::Call(target, base));
        self.push_all(ty.results());
    }

    /// Translates a tail call. The callee takes this frame over, so the arguments move to its first
    /// slots.
    pub(super) fn tail_call(&mut self, callee: Callee) {
        let params = self.module.callee_type(callee).params().len();
        // Above the arguments lies the callee's table index or reference, if it has one.
        let has_callee_operand = !matches!(callee, Callee::Direct(_));
        let from = self.stack.len() - params - usize::from(has_callee_operand);
        // The arguments overwrite the locals, so no operand may still be pending in a local.
        self.spill_from(from);
        let target = self.target(callee);
        self.move_values(from, 0);
        self.emit_terminator(Inst::TailCall(target));
    }
}
