//! A function, decoded once and with its branches resolved.

use alloc::vec::Vec;

use interp_parser::{FuncIdx, LabelIdx, Module, Operator, Typing, ValType, Visitor};

use crate::engine::shared::{CatchTable, TryScope};
use crate::limits::fuel;
use crate::module::ModuleInner;
use crate::values::Value;

#[derive(Default)]
pub(crate) struct Code {
    pub(super) params: usize,
    pub(super) results: usize,
    /// How many locals there are, with the parameters.
    pub(crate) locals: usize,
    /// For each group of declared locals, the index after its last, and their first value.
    pub(super) local_groups: Vec<(usize, Value)>,
    /// The most operands that are ever on the stack.
    pub(super) max_height: usize,
    pub(crate) instrs: Vec<Instr>,
    /// The first is the label of the body.
    pub(super) labels: Vec<Label>,
    pub(super) catch_table: CatchTable<LabelIdx>,
}

/// The labels that an `Operator` names are changed to indices into [`Code::labels`].
pub(crate) struct Instr {
    pub(crate) op: Operator,
    pub(crate) offset: usize,
    /// The fuel for a run that starts here.
    pub(super) run_cost: u32,
    /// Where `if` goes when its condition is false, where `else` goes, and for `block`, the first
    /// instruction after it that opens no block.
    pub(super) skip_to: usize,
    pub(super) scope: TryScope,
}

// ANCHOR: label
/// The spec keeps labels on the stack, but validation knows beforehand all that they hold.
/// Spec: `syntax-label`.
#[derive(Clone, Copy)]
pub(super) struct Label {
    pub(super) continuation: usize,
    /// How many values a branch carries.
    pub(super) arity: usize,
    /// How many locals and operands lie below them afterwards.
    pub(super) height: usize,
}
// ANCHOR_END: label

impl Code {
    pub(super) fn new(module: &ModuleInner, func: FuncIdx) -> Self {
        let ty = module.syntax.func_type(func);
        let (params, results) = (ty.params().len(), ty.results().len());
        let code = Self { params, results, locals: params, ..Self::default() };
        let mut builder = Builder { module: &module.syntax, code, open: Vec::new() };
        builder.code.labels.push(Label { continuation: 0, arity: ty.results().len(), height: 0 });
        builder.open.push(OpenBlock {
            label: LabelIdx(0),
            is_loop: false,
            unresolved: None,
            scope: TryScope::default(),
        });
        module
            .syntax
            .visit_body(&module.bytes, func, &mut builder)
            .expect("the module was validated");

        let mut code = builder.code;
        // A branch to the body's label keeps the locals, which an observer may still look at.
        code.labels[0].height = code.locals;
        // ANCHOR: run_cost
        let (mut cost, mut after_blocks) = (0, 0);
        for (pc, instr) in code.instrs.iter_mut().enumerate().rev() {
            cost = fuel::price(&instr.op) + if fuel::ends_run(&instr.op) { 0 } else { cost };
            instr.run_cost = cost;
            match instr.op {
                Operator::Block(_) => instr.skip_to = after_blocks,
                _ => after_blocks = pc,
            }
        }
        // ANCHOR_END: run_cost
        code
    }
}

struct Builder<'a> {
    module: &'a Module,
    code: Code,
    open: Vec<OpenBlock>,
}

/// A block whose `end` is still to come.
struct OpenBlock {
    label: LabelIdx,
    is_loop: bool,
    /// The `if` or `else` that waits for its `skip_to`.
    unresolved: Option<usize>,
    /// The scope of its body.
    scope: TryScope,
}

impl Visitor for Builder<'_> {
    fn locals(&mut self, count: u32, ty: ValType) {
        self.code.locals += count as usize;
        // An empty group costs no fuel, so it must cost no time.
        self.code
            .local_groups
            .extend((count > 0).then(|| (self.code.locals, Value::default_of(ty))));
    }

    fn operator(&mut self, offset: usize, op: &Operator, typing: Typing<'_>) {
        let Self { module, code, open } = self;
        let (pc, mut op) = (code.instrs.len(), op.clone());
        let block = |label: LabelIdx| &open[open.len() - 1 - label.index()];
        let resolve = |label: &mut LabelIdx| *label = block(*label).label;
        let mut scope = block(LabelIdx(0)).scope;
        match &mut op {
            Operator::Br(label) | Operator::BrIf(label) => resolve(label),
            Operator::BrOnNull(label) | Operator::BrOnNonNull(label) => resolve(label),
            Operator::BrOnCast(cast) | Operator::BrOnCastFail(cast) => resolve(&mut cast.label),
            Operator::TryTable(_, catches) => {
                scope = code.catch_table.open(scope, catches, |label| block(label).label)
            }
            Operator::BrTable { labels, default } => {
                labels.iter_mut().chain([default]).for_each(resolve)
            }
            _ => {}
        }
        match &op {
            Operator::Block(ty)
            | Operator::Loop(ty)
            | Operator::If(ty)
            | Operator::TryTable(ty, _) => {
                let (params, results) = module.block_type(ty);
                let is_loop = matches!(op, Operator::Loop(_));
                let unresolved = matches!(op, Operator::If(_)).then_some(pc);
                open.push(OpenBlock {
                    label: LabelIdx(code.labels.len() as u32),
                    is_loop,
                    unresolved,
                    scope,
                });
                code.labels.push(Label {
                    continuation: pc + 1,
                    arity: if is_loop { params.len() } else { results.len() },
                    height: code.locals + typing.height() - params.len(),
                });
            }
            Operator::Else => {
                let test = open.last_mut().and_then(|block| block.unresolved.replace(pc));
                code.instrs[test.expect("validation pairs each `else` with an `if`")].skip_to =
                    pc + 1;
            }
            // ANCHOR: resolve_end
            Operator::End => {
                let block = open.pop().expect("validation pairs each `end` with a block");
                if let Some(jump) = block.unresolved {
                    code.instrs[jump].skip_to = pc;
                }
                if !block.is_loop {
                    code.labels[block.label.index()].continuation = pc;
                }
            }
            // ANCHOR_END: resolve_end
            _ => {}
        }
        code.max_height = code.max_height.max(typing.height());
        code.instrs.push(Instr { op, offset, run_cost: 0, skip_to: 0, scope });
    }
}
