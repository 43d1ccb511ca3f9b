//! Blocks and branches. Wherever paths meet, every operand is at home.

use alloc::collections::BTreeMap;

use super::*;

impl Translator<'_> {
    fn label(&mut self) -> Label {
        self.labels += 1;
        self.labels - 1
    }

    pub(super) fn block(&self, label: LabelIdx) -> Block {
        self.blocks[self.blocks.len() - 1 - label.index()]
    }

    pub(super) fn diverge(&mut self, inst: Inst) {
        self.emit(inst);
        self.dead = Some(0);
    }

    fn jump_unless(&mut self, condition: Condition) -> Label {
        let label = self.label();
        self.emit(Inst::JumpIf(Condition { when: !condition.when, ..condition }, label));
        label
    }

    pub(super) fn enter(&mut self, ty: BlockType, is_loop: bool, condition: Option<Condition>) {
        self.settle(0);
        let height = self.stack.len() - self.module.block_type(&ty).0.len();
        let base = self.stack.get(height).map_or(self.next_home(), |first| first.home);
        let (label, otherwise) =
            (self.label(), condition.map(|condition| self.jump_unless(condition)));
        self.blocks.push(Block { ty, is_loop, label, otherwise, height, base });
        if is_loop {
            self.emit(Inst::Label(label));
        }
    }

    /// Goes on at `label`, with `types` as the block's operands.
    fn resume(&mut self, block: Block, label: Option<Label>, types: &[ValType]) {
        self.insts.extend(label.map(|label| (Inst::Label(label), self.offset)));
        self.dead = None;
        self.stack.truncate(block.height);
        types.iter().for_each(|&ty| self.push(ty, None));
    }

    pub(super) fn second_arm(&mut self) {
        let block = self.block(LabelIdx(0));
        if self.dead.is_none() {
            self.branch(block);
        }
        let otherwise = self.blocks.last_mut().and_then(|block| block.otherwise.take());
        self.resume(block, otherwise, self.module.block_type(&block.ty).0);
    }

    pub(super) fn end(&mut self) {
        let block = self.block(LabelIdx(0));
        match self.dead {
            None if self.blocks.len() == 1 => self.leave(),
            None => self.settle(block.height),
            Some(_) => {}
        }
        self.insts.extend(block.otherwise.map(|label| (Inst::Label(label), self.offset)));
        self.resume(
            block,
            (!block.is_loop).then_some(block.label),
            self.module.block_type(&block.ty).1,
        );
        if self.blocks.len() == 1 {
            self.leave();
        }
        self.blocks.pop();
    }

    /// Where on the stack the values start that a branch to `block` carries.
    fn carried(&self, block: Block) -> usize {
        let (params, results) = self.module.block_type(&block.ty);
        self.stack.len() - if block.is_loop { params.len() } else { results.len() }
    }

    /// Values only move down, so copying the lowest first overwrites none that is still needed.
    fn carry(&mut self, from: usize, mut to: Slot) {
        for index in from..self.stack.len() {
            let Operand { ty, at, .. } = self.stack[index];
            self.copy(to, at, ty);
            to += width(ty);
        }
    }

    fn is_in_place(&self, block: Block) -> bool {
        let values = &self.stack[self.carried(block)..];
        values.first().is_none_or(|first| first.home == block.base)
            && values.iter().all(|value| value.at == Src::Slot(value.home))
    }

    pub(super) fn branch(&mut self, block: Block) {
        self.carry(self.carried(block), block.base);
        self.diverge(Inst::Jump(block.label));
    }

    pub(super) fn branch_if(&mut self, block: Block) {
        let condition = self.condition();
        if self.is_in_place(block) {
            return self.emit(Inst::JumpIf(condition, block.label));
        }
        let skip = self.jump_unless(condition);
        self.branch(block);
        self.emit(Inst::Label(skip));
        self.dead = None;
    }

    pub(super) fn branch_table(&mut self, labels: &[LabelIdx], default: LabelIdx) {
        let (index, mut detours) = (self.pop(), BTreeMap::new());
        let targets = labels.iter().chain([&default]).map(|&label| match self.block(label) {
            block if self.is_in_place(block) => block.label,
            _ => *detours.entry(label).or_insert_with(|| self.label()),
        });
        let targets = targets.collect();
        self.diverge(Inst::JumpTable(index, targets));
        for (label, detour) in detours {
            self.emit(Inst::Label(detour));
            self.branch(self.block(label));
        }
    }

    pub(super) fn leave(&mut self) {
        let from = self.carried(self.blocks[0]);
        if let [Operand { ty, at, .. }] = self.stack[from..]
            && ty != ValType::V128
        {
            return self.diverge(Inst::Return(at));
        }
        // The results take the place of locals, so none may still be read from one.
        self.settle(from);
        self.carry(from, 0);
        self.diverge(Inst::Return(Src::Slot(0)));
    }
}
