//! Blocks, branches and calls. Wherever paths meet, every operand is at home.

use interp_parser::{Callee, Catch, LabelIdx};

use super::local_init::Written;
use super::*;
use crate::engine::shared::TryScope;

/// More values than this are carried by one instruction, so that a branch's code has a bounded size.
const FEW: usize = 4;

#[derive(Clone, Copy)]
pub(super) struct Block {
    ty: BlockType,
    is_loop: bool,
    label: Label,
    /// Where an `if` goes when its condition is false.
    otherwise: Option<Label>,
    height: usize,
    /// The home of the first value that a branch carries.
    pub(super) base: Slot,
    /// The scope of its body.
    scope: TryScope,
    /// The locals that had been written at its start, and on every branch to its end so far.
    at_start: Written,
    at_end: Written,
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
            otherwise: None,
            height: 0,
            base: 0,
            scope,
            at_start: Written::NONE,
            at_end: Written::ALL,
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
        self.blocks[index].at_end.keep_common(self.assigned.written);
        self.blocks[index]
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
        self.blocks.push(Block {
            ty,
            is_loop,
            label,
            otherwise,
            height,
            base,
            scope: self.scope(),
            at_start: self.assigned.written,
            at_end: Written::ALL,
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
            Landing { target: label, base }
        });
        self.enter(ty, false, None);
        self.blocks.last_mut().expect("it was just entered").scope = scope;
    }

    pub(super) fn throw(&mut self, op: &Operator, operands: usize) {
        self.delegate(op, self.stack.len() - operands);
        self.dead = Some(0);
    }

    /// Goes on at `label`, with `types` as the block's operands.
    fn resume(&mut self, block: Block, label: Option<Label>, types: &[ValType]) {
        self.out.insts.extend(label.map(|label| (Inst::Label(label), self.offset)));
        self.dead = None;
        self.stack.truncate(block.height);
        self.push_all(types);
    }

    pub(super) fn second_arm(&mut self) {
        let block = self.block(LabelIdx(0));
        if self.dead.is_none() {
            self.branch_to(LabelIdx(0));
        }
        self.assigned.written = block.at_start;
        let otherwise = self.blocks.last_mut().and_then(|block| block.otherwise.take());
        self.resume(block, otherwise, self.module.block_type(&block.ty).0);
    }

    pub(super) fn end(&mut self) {
        let block = self.block(LabelIdx(0));
        if self.dead.is_some() {
            self.assigned.written = Written::ALL;
        }
        if !block.is_loop {
            self.assigned.written.keep_common(block.at_end);
        }
        if block.otherwise.is_some() {
            self.assigned.written.keep_common(block.at_start);
        }
        match self.dead {
            None if self.blocks.len() == 1 => self.leave(),
            None => self.settle(block.height),
            Some(_) => {}
        }
        self.out.insts.extend(block.otherwise.map(|label| (Inst::Label(label), self.offset)));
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

    /// Brings the operands from the height `from` on home if they are many, and says whether they are.
    fn gather(&mut self, from: usize) -> bool {
        let are_many = self.stack.len() - from > FEW;
        if are_many {
            self.settle(from);
        }
        are_many
    }

    /// Values only move down, so copying the lowest first overwrites none that is still needed.
    fn carry(&mut self, mut from: usize, mut to: Slot) {
        if self.gather(from)
            && let Some(Operand { home: from, .. }) = self.stack.get(from)
        {
            let count = self.next_home() - from;
            return self
                .out
                .insts
                .extend((to != from).then_some((Inst::Move { to, from, count }, self.offset)));
        }
        while let Some(Operand { ty, at, .. }) = self.stack.get(from) {
            self.copy(to, at, ty);
            (from, to) = (from + 1, to + width(ty));
        }
    }

    /// Comes before the jump that decides, because what it gathers must be at home on both paths.
    fn is_in_place(&mut self, block: Block) -> bool {
        let from = self.carried(block);
        if from == self.stack.len() {
            return true;
        }
        let are_home = self.gather(from)
            || self.stack.above(from).all(|value| value.at == Src::Slot(value.home));
        are_home && self.stack.get(from).is_some_and(|first| first.home == block.base)
    }

    pub(super) fn branch_to(&mut self, label: LabelIdx) {
        let block = self.destination(label);
        self.branch(block);
    }

    fn branch(&mut self, block: Block) {
        self.carry(self.carried(block), block.base);
        self.diverge(Inst::Jump(block.label));
    }

    pub(super) fn branch_if(&mut self, condition: Condition, label: LabelIdx) {
        let block = self.destination(label);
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
        let targets = labels.iter().chain([&default]).map(|&label| match self.destination(label) {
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
        if self.stack.len() - from == 1
            && let Operand { ty, at, .. } = self.top()
            && ty != ValType::V128
        {
            return self.diverge(Inst::Return(at));
        }
        // The results take the place of locals, so none may still be read from one.
        self.settle(from);
        self.carry(from, 0);
        self.diverge(Inst::Return(Src::Slot(0)));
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
        let base = self.hand_over(self.stack.len() - ty.params().len());
        self.emit(Inst::Call(target, base));
        self.push_all(ty.results());
    }

    pub(super) fn tail_call(&mut self, callee: Callee) {
        let params = self.module.callee_type(callee).params().len();
        let from = self.stack.len() - params - usize::from(!matches!(callee, Callee::Direct(_)));
        // The arguments take the place of locals, so no operand may still be read from one.
        self.settle(from);
        let target = self.target(callee);
        self.carry(from, 0);
        self.diverge(Inst::TailCall(target));
    }
}
