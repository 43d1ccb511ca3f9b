//! Prepares a function for the reference engine: decodes it, and resolves its branches.
//!
//! [`Code::new`] runs on a function's first call, and `step.rs` runs the result. It lets the parser
//! validate the body again with a [`Builder`] as the visitor, because the validator knows the
//! height of the operand stack at each instruction. An instruction's index in the result is its
//! `pc`.
//!
//! # Branches
//!
//! In the binary format, `br 1` means "branch to the second enclosing block". A branch to a `loop`
//! goes back to its start, and a branch to any other block goes to its `end`. The spec finds the
//! target at run time, but it is the same every time. So we make a [`Label`] for each block, and
//! replace the depth in each branch with the index of that label:
//!
//! ```text
//! pc  (func (param $n i32)   becomes    run_cost     label  continuation  arity  height
//!  0    block                              0           0    11 (the body)   0      1
//!  1      loop                             0           1    10 (the block)  0      1
//!  2        local.get $n                   3           2     2 (the loop)   0      1
//!  3        i32.eqz  ;; is it 0?           2
//!  4        br_if 1          br_if 1       1
//!  5        local.get $n                   4
//!  6        call $shrink                   3
//!  7        local.set $n                   2
//!  8        br 0             br 2          1
//!  9      end                              0
//! 10    end                                0
//! 11  end)                                 0
//! ```
//!
//! # Fuel
//!
//! Fuel limits a guest's work. It is not paid per instruction, but ahead for a *run*: straight-line
//! code up to and including the next instruction that may branch, or after which a branch may
//! arrive. Each instruction records the cost from itself to the end of its run. Above, a round of
//! the loop pays 3 when it reaches `pc` 2, and 4 more at `pc` 5 if the `br_if` is not taken.
//! `block`, `loop` and `end` are free. A call does not end a run, and the callee pays for its own
//! instructions.

use alloc::vec::Vec;

use interp_parser::{
    BlockType, Error, FuncIdx, Instruction, LabelIdx, Module, Operator, Typing, ValType, Visitor,
};

use super::legacy_exceptions::CatchArm;
use crate::engine::shared::{CatchTable, TryScope};
use crate::limits::fuel;
use crate::module::ModuleInner;
use crate::values::Value;

/// A function in the form that the reference engine runs.
#[derive(Default)]
pub(crate) struct Code {
    /// The number of parameters.
    pub(super) params: usize,
    /// The number of results.
    pub(super) results: usize,
    /// The number of locals, the parameters included.
    pub(crate) locals: usize,
    /// Locals are declared in groups of one type. For each group, this holds the index after its
    /// last local, and the zero or null with which its locals start.
    pub(super) local_groups: Vec<(usize, Value)>,
    /// The most operands that the function ever has on the stack.
    pub(super) max_height: usize,
    /// The instructions, indexed by a frame's `pc`. The last is the `end` of the body.
    pub(crate) instrs: Vec<Instr>,
    /// A label for the function's body, and then one for each block in the order of their starts.
    pub(super) labels: Vec<Label>,
    /// The clauses of the function's `try_table`s, the blocks that catch exceptions. Each clause
    /// leads to an index into `labels`.
    pub(super) catch_table: CatchTable<LabelIdx>,
    /// The arms of the function's legacy `try` blocks, in the order of their starts.
    pub(super) catch_arms: Vec<CatchArm>,
}

/// An instruction, with the facts about it that were worked out beforehand.
pub(crate) struct Instr {
    /// The label of a branch is not a depth here, but an index into [`Code::labels`].
    pub(crate) op: Instruction,
    /// Where the instruction starts in the binary module.
    pub(crate) offset: usize,
    /// The fuel for the instructions from this one to the end of its run.
    pub(super) run_cost: u32,
    /// The `pc` at which three kinds of instruction go on:
    ///
    /// - An `if` whose condition is false goes to its second arm, or without one to its `end`.
    /// - An `else` is reached when the first arm is done, and goes to the `end`.
    /// - A `block` goes to the next instruction that is not a `block`.
    ///
    /// An instruction that ends an arm of a legacy `try` has the index of that `try`'s label here.
    pub(super) skip_to: usize,
    /// The innermost `try_table` around the instruction, where the search for a catch clause
    /// starts.
    pub(super) scope: TryScope,
}

// ANCHOR: label
/// The target of a branch. The spec keeps labels on the stack, but validation knows their contents
/// beforehand. Spec: `syntax-label`.
#[derive(Clone, Copy)]
pub(super) struct Label {
    /// The index of the instruction at which a branch arrives.
    pub(super) continuation: usize,
    /// How many values a branch carries.
    pub(super) arity: usize,
    /// How many of the frame's locals and operands stay below those values.
    pub(super) height: usize,
}
// ANCHOR_END: label

impl Code {
    /// Decodes the body of `func`, which `module` must define.
    pub(super) fn new(module: &ModuleInner, func: FuncIdx) -> Self {
        let ty = module.syntax.func_type(func);
        let (params, results) = (ty.params().len(), ty.results().len());
        let code = Self { params, results, locals: params, ..Self::default() };
        let mut builder = Builder { module: &module.syntax, code, open: Vec::new(), hidden: 0 };
        // The body counts as the outermost block. Its `end` fills in the continuation.
        builder.code.labels.push(Label { continuation: 0, arity: results, height: 0 });
        builder.open.push(OpenBlock {
            label: LabelIdx(0),
            is_loop: false,
            unresolved: None,
            scope: TryScope::default(),
            catching: None,
        });
        module
            .syntax
            .visit_body(&module.bytes, func, &mut builder)
            .expect("the module was validated");

        let mut code = builder.code;
        // A branch to the body's label keeps the locals, which an observer may still look at.
        code.labels[0].height = code.locals;
        // Going backwards, `cost` is the price of the rest of the run, and `after_blocks` is the
        // nearest later instruction that is not a `block`.
        // ANCHOR: run_cost
        let (mut cost, mut after_blocks) = (0, 0);
        for (pc, instr) in code.instrs.iter_mut().enumerate().rev() {
            let op = fuel::priced_as(&instr.op);
            cost = fuel::price(op) + if fuel::ends_run(op) { 0 } else { cost };
            instr.run_cost = cost;
            match instr.op {
                Instruction::Core(Operator::Block(_)) => instr.skip_to = after_blocks,
                _ => after_blocks = pc,
            }
        }
        // ANCHOR_END: run_cost
        code
    }
}

/// Builds a [`Code`] from the instructions that the validator shows it.
pub(super) struct Builder<'a> {
    pub(super) module: &'a Module,
    pub(super) code: Code,
    /// The blocks around the current instruction, outermost first.
    pub(super) open: Vec<OpenBlock>,
    /// How many operands the validator does not know of. See `legacy_exceptions.rs`.
    pub(super) hidden: usize,
}

/// A block whose `end` is still to come.
pub(super) struct OpenBlock {
    /// The index of the block's label in [`Code::labels`].
    pub(super) label: LabelIdx,
    is_loop: bool,
    /// The `pc` of the block's `if` or `else`, while the `skip_to` of that instruction is unknown.
    unresolved: Option<usize>,
    /// The innermost `try_table` around the block's body, which may be the block itself.
    pub(super) scope: TryScope,
    /// For a legacy `try` that has reached a clause: the scope that its body had, and the index of
    /// the current arm in [`Code::catch_arms`].
    pub(super) catching: Option<(TryScope, usize)>,
}

impl Visitor for Builder<'_> {
    fn locals(&mut self, count: u32, ty: ValType) {
        self.code.locals += count as usize;
        // Each call loops over the groups. An empty group costs no fuel, so we leave it out, or a
        // guest could declare many and make us work for free.
        if count > 0 {
            self.code.local_groups.push((self.code.locals, Value::default_of(ty)));
        }
    }

    fn operator(&mut self, offset: usize, op: &Operator, typing: Typing<'_>) {
        let Self { code, open, .. } = self;
        let pc = code.instrs.len();
        let mut op = op.clone();
        // Finds the enclosing block that a depth names, where 0 is the innermost.
        let block = |label: LabelIdx| &open[open.len() - 1 - label.index()];
        let resolve = |label: &mut LabelIdx| *label = block(*label).label;
        let mut scope = block(LabelIdx(0)).scope;
        // First, replace the depths that the instruction names with label indices.
        match &mut op {
            Operator::Br(label) | Operator::BrIf(label) => resolve(label),
            Operator::BrOnNull(label) | Operator::BrOnNonNull(label) => resolve(label),
            Operator::BrOnCast(cast) | Operator::BrOnCastFail(cast) => resolve(&mut cast.label),
            // A clause counts its depth from outside the `try_table`, which is not open yet.
            Operator::TryTable(_, catches) => {
                scope = code.catch_table.add_try_table(scope, catches, |label| block(label).label)
            }
            Operator::BrTable { labels, default } => {
                labels.iter_mut().chain([default]).for_each(resolve)
            }
            _ => {}
        }
        // Second, keep track of the blocks that the instruction opens or closes.
        match &op {
            Operator::Block(ty) | Operator::TryTable(ty, _) => {
                self.open_block(ty, false, None, scope, typing)
            }
            Operator::Loop(ty) => self.open_block(ty, true, None, scope, typing),
            Operator::If(ty) => self.open_block(ty, false, Some(pc), scope, typing),
            Operator::Else => {
                // The `if` skips to the second arm, and this `else` now waits for the `end`.
                let if_pc = open.last_mut().and_then(|block| block.unresolved.replace(pc));
                let if_pc = if_pc.expect("validation pairs each `else` with an `if`");
                code.instrs[if_pc].skip_to = pc + 1;
            }
            Operator::End if block(LabelIdx(0)).catching.is_some() => {
                return self.end_try(offset, typing);
            }
            Operator::End => {
                let block = open.pop().expect("validation pairs each `end` with a block");
                if let Some(jump) = block.unresolved {
                    code.instrs[jump].skip_to = pc;
                }
                if !block.is_loop {
                    code.labels[block.label.index()].continuation = pc;
                }
            }
            _ => {}
        }
        self.push(Instruction::Core(op), offset, scope, typing);
    }

    fn instruction(
        &mut self,
        offset: usize,
        instruction: &Instruction,
        typing: Typing<'_>,
    ) -> Result<(), Error> {
        match *instruction {
            Instruction::LegacyException(op) => self.legacy_exception(offset, op, typing),
            _ => self.push(instruction.clone(), offset, self.block(LabelIdx(0)).scope, typing),
        }
        Ok(())
    }
}

impl Builder<'_> {
    /// Returns the enclosing block that a depth names, where 0 is the innermost.
    pub(super) fn block(&self, depth: LabelIdx) -> &OpenBlock {
        &self.open[self.open.len() - 1 - depth.index()]
    }

    /// Opens the block that the next instruction starts, and makes its label.
    pub(super) fn open_block(
        &mut self,
        ty: &BlockType,
        is_loop: bool,
        unresolved: Option<usize>,
        scope: TryScope,
        typing: Typing<'_>,
    ) {
        let Self { module, code, open, hidden } = self;
        let (params, results) = module.block_type(ty);
        let label = LabelIdx(code.labels.len() as u32);
        open.push(OpenBlock { label, is_loop, unresolved, scope, catching: None });
        code.labels.push(Label {
            // This is right for a loop. For any other block, its `end` corrects it.
            continuation: code.instrs.len() + 1,
            // A block can take operands as parameters, and leave several results. A branch starts
            // a loop again, so it carries the loop's parameters.
            arity: if is_loop { params.len() } else { results.len() },
            // `typing` is the stack just inside the block, with the parameters on top.
            height: code.locals + *hidden + typing.height() - params.len(),
        });
    }

    /// Appends an instruction. `typing` describes the stack after it.
    pub(super) fn push(
        &mut self,
        op: Instruction,
        offset: usize,
        scope: TryScope,
        typing: Typing<'_>,
    ) {
        self.code.max_height = self.code.max_height.max(self.hidden + typing.height());
        self.code.instrs.push(Instr { op, offset, run_cost: 0, skip_to: 0, scope });
    }
}
