//! Blocks, branches and calls. Wherever paths meet, every operand is at home.

use interp_parser::{Callee, Catch, LabelIdx};

use super::local_init::WrittenLocals;
use super::*;
use crate::engine::shared::TryScope;

/// More values than this are carried by one instruction, so that a branch's code has a bounded size.
const MAX_SINGLE_COPIES: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Block {
    ty: BlockType,
    is_loop: bool,
    label: Label,
    /// Where an `if` goes when its condition is false.
    else_label: Option<Label>,
    height: usize,
    /// The home of the first value that a branch carries.
    pub(super) base: Slot,
    /// The scope of its body.
    scope: TryScope,
    /// The locals that had been written at its start, and on every branch to its end so far.
    at_start: WrittenLocals,
    at_end: WrittenLocals,
}

impl Translator<'_> {
    fn label(&mut self) -> Label {
        self.out.labels += 1;
        self.out.labels - 1
    }

    pub(super) fn open_body(&mut self, ty: BlockType) {
        let (label, scope) = (self.label(), TryScope::default());
        self.blocks.push(Block {
            ty,
            is_loop: false,
            label,
            else_label: None,
            height: 0,
            base: 0,
            scope,
            at_start: WrittenLocals::NONE,
            at_end: WrittenLocals::ALL,
        });
    }

    pub(super) fn scope(&self) -> TryScope {
        self.block(LabelIdx(0)).scope
    }

    fn block(&self, label: LabelIdx) -> Block {
        self.blocks[self.blocks.len() - 1 - label.index()]
    }

    /// The same for a block that a branch from here may go to.
    fn destination(&mut self, label: LabelIdx) -> Block {
        let index = self.blocks.len() - 1 - label.index();
        self.blocks[index].at_end.keep_common(self.local_init.written);
        self.blocks[index]
    }

    pub(super) fn emit_terminator(&mut self, inst: Inst) {
        self.emit(inst);
        self.dead_depth = Some(0);
    }

    fn jump_unless(&mut self, condition: Condition) -> Label {
        let label = self.label();
        self.emit(Inst::JumpIf(Condition { when: !condition.when, ..condition }, label));
        label
    }

    pub(super) fn open_block(
        &mut self,
        ty: BlockType,
        is_loop: bool,
        condition: Option<Condition>,
    ) {
        self.spill_from(0);
        let height = self.stack.len() - self.module.block_type(&ty).0.len();
        let base = self.stack.get(height).map_or(self.next_stack_slot(), |first| first.stack_slot);
        let (label, else_label) =
            (self.label(), condition.map(|condition| self.jump_unless(condition)));
        self.blocks.push(Block {
            ty,
            is_loop,
            label,
            else_label,
            height,
            base,
            scope: self.scope(),
            at_start: self.local_init.written,
            at_end: WrittenLocals::ALL,
        });
        if is_loop {
            self.emit(Inst::Label(label));
        }
    }

    pub(super) fn try_table(&mut self, ty: BlockType, catches: &[Catch]) {
        // Whatever throws comes later, when no fewer locals have been written.
        catches.iter().for_each(|catch| _ = self.destination(catch.label));
        let (outer, blocks) = (self.scope(), &self.blocks);
        let scope = self.out.catch_table.open(outer, catches, |label| {
            let Block { label, base, .. } = blocks[blocks.len() - 1 - label.index()];
            CatchTarget { target: label, base }
        });
        self.open_block(ty, false, None);
        self.blocks.last_mut().expect("it was just entered").scope = scope;
    }

    pub(super) fn throw(&mut self, op: &Operator, operands: usize) {
        self.slow_path(op, self.stack.len() - operands);
        self.dead_depth = Some(0);
    }

    /// Goes on at `label`, with `types` as the block's operands.
    fn continue_at(&mut self, block: Block, label: Option<Label>, types: &[ValType]) {
        self.out.insts.extend(label.map(|label| (Inst::Label(label), self.offset)));
        self.dead_depth = None;
        self.stack.truncate(block.height);
        self.push_all(types);
    }

    pub(super) fn else_arm(&mut self) {
        let block = self.block(LabelIdx(0));
        if self.dead_depth.is_none() {
            self.branch_to(LabelIdx(0));
        }
        self.local_init.written = block.at_start;
        let else_label = self.blocks.last_mut().and_then(|block| block.else_label.take());
        self.continue_at(block, else_label, self.module.block_type(&block.ty).0);
    }

    pub(super) fn end(&mut self) {
        let block = self.block(LabelIdx(0));
        if self.dead_depth.is_some() {
            self.local_init.written = WrittenLocals::ALL;
        }
        if !block.is_loop {
            self.local_init.written.keep_common(block.at_end);
        }
        if block.else_label.is_some() {
            self.local_init.written.keep_common(block.at_start);
        }
        match self.dead_depth {
            None if self.blocks.len() == 1 => self.emit_return(),
            None => self.spill_from(block.height),
            Some(_) => {}
        }
        self.out.insts.extend(block.else_label.map(|label| (Inst::Label(label), self.offset)));
        self.continue_at(
            block,
            (!block.is_loop).then_some(block.label),
            self.module.block_type(&block.ty).1,
        );
        if self.blocks.len() == 1 {
            self.emit_return();
        }
        self.blocks.pop();
    }

    /// Where on the stack the values start that a branch to `block` carries.
    fn first_branch_value(&self, block: Block) -> usize {
        let (params, results) = self.module.block_type(&block.ty);
        self.stack.len() - if block.is_loop { params.len() } else { results.len() }
    }

    /// Brings the operands from the height `from` on home if they are many, and says whether they are.
    fn spill_if_many(&mut self, from: usize) -> bool {
        let are_many = self.stack.len() - from > MAX_SINGLE_COPIES;
        if are_many {
            self.spill_from(from);
        }
        are_many
    }

    /// Values only move down, so copying the lowest first overwrites none that is still needed.
    fn move_values(&mut self, mut from: usize, mut to: Slot) {
        if self.spill_if_many(from)
            && let Some(Operand { stack_slot: from, .. }) = self.stack.get(from)
        {
            let count = self.next_stack_slot() - from;
            return self
                .out
                .insts
                .extend((to != from).then_some((Inst::MoveMany { to, from, count }, self.offset)));
        }
        while let Some(Operand { ty, src, .. }) = self.stack.get(from) {
            self.copy(to, src, ty);
            (from, to) = (from + 1, to + width(ty));
        }
    }

    /// Comes before the jump that decides, because what it gathers must be at home on both paths.
    fn is_in_place(&mut self, block: Block) -> bool {
        let from = self.first_branch_value(block);
        if from == self.stack.len() {
            return true;
        }
        let are_spilled = self.spill_if_many(from)
            || self.stack.above(from).all(|value| value.src == Src::Slot(value.stack_slot));
        are_spilled && self.stack.get(from).is_some_and(|first| first.stack_slot == block.base)
    }

    pub(super) fn branch_to(&mut self, label: LabelIdx) {
        let block = self.destination(label);
        self.branch(block);
    }

    fn branch(&mut self, block: Block) {
        self.move_values(self.first_branch_value(block), block.base);
        self.emit_terminator(Inst::Jump(block.label));
    }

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

    pub(super) fn branch_table(&mut self, labels: &[LabelIdx], default: LabelIdx) {
        let (index, mut trampolines) = (self.pop(), BTreeMap::new());
        let targets = labels.iter().chain([&default]).map(|&label| match self.destination(label) {
            block if self.is_in_place(block) => block.label,
            _ => *trampolines.entry(label).or_insert_with(|| self.label()),
        });
        let targets = targets.collect();
        self.emit_terminator(Inst::JumpTable(index, targets));
        for (label, trampoline) in trampolines {
            self.emit(Inst::Label(trampoline));
            self.branch(self.block(label));
        }
    }

    pub(super) fn emit_return(&mut self) {
        let from = self.first_branch_value(self.blocks[0]);
        if self.stack.len() - from == 1
            && let Operand { ty, src, .. } = self.top()
            && ty != ValType::V128
        {
            return self.emit_terminator(Inst::Return(src));
        }
        // The results take the place of locals, so none may still be read from one.
        self.spill_from(from);
        self.move_values(from, 0);
        self.emit_terminator(Inst::Return(Src::Slot(0)));
    }

    /// Pops the operand that names the function, if there is one.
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

    pub(super) fn call(&mut self, callee: Callee) {
        let (ty, target) = (self.module.callee_type(callee), self.target(callee));
        let base = self.pop_in_slots(self.stack.len() - ty.params().len());
        self.emit(Inst::Call(target, base));
        self.push_all(ty.results());
    }

    pub(super) fn tail_call(&mut self, callee: Callee) {
        let params = self.module.callee_type(callee).params().len();
        let from = self.stack.len() - params - usize::from(!matches!(callee, Callee::Direct(_)));
        // The arguments take the place of locals, so no operand may still be read from one.
        self.spill_from(from);
        let target = self.target(callee);
        self.move_values(from, 0);
        self.emit_terminator(Inst::TailCall(target));
    }
}
