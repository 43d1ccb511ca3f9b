//! Blocks, branches, calls and exceptions. Spec: Validation > Instructions > Control Instructions.

use alloc::collections::BTreeSet;

use super::Validator;
use super::stack::{BlockKind, Frame, MAX_SHORT_LIST, TypeList};
use crate::error::ErrorKind::Malformed;
use crate::error::Result;
use crate::syntax::*;

impl<'a> Validator<'a> {
    #[inline(always)]
    pub(super) fn block(&mut self, kind: BlockKind, ty: BlockType) -> Result<()> {
        match ty {
            BlockType::Empty => {}
            BlockType::Value(ty) => self.context.val_type(ty)?,
            BlockType::Func(idx) => drop(self.context.func_type(idx)?),
        }
        let (params, _) = self.context.module.block_type(&ty);
        self.pop_all(params)?;
        self.push_frame(kind, ty, params);
        Ok(())
    }

    pub(super) fn else_arm(&mut self) -> Result<()> {
        let frame = *self.frame();
        if frame.kind != BlockKind::If {
            return Malformed
                .at(self.context.offset, "END opcode expected: this `else` has no `if`");
        }
        let (params, results) = self.context.module.block_type(&frame.ty);
        self.pop_frame(results)?;
        self.push_frame(BlockKind::Block, frame.ty, params);
        Ok(())
    }

    #[inline(always)]
    pub(super) fn end(&mut self) -> Result<()> {
        let frame = *self.frame();
        // An `if` without `else` has an empty one.
        if frame.kind == BlockKind::If {
            self.else_arm()?;
        }
        let (_, results) = self.context.module.block_type(&frame.ty);
        self.pop_frame(results)?;
        self.push_all(results);
        Ok(())
    }

    // ANCHOR: with_label
    /// Gives `rule` the types that a branch to `label` carries.
    #[inline(always)]
    fn with_label<R>(
        &mut self,
        label: LabelIdx,
        rule: impl FnOnce(&mut Self, &[ValType]) -> Result<R>,
    ) -> Result<R> {
        let Some(&Frame { kind, ty, .. }) = self.stacks.frames.iter().nth_back(label.index())
        else {
            return self.context.unknown("label", label.0);
        };
        let (params, results) = self.context.module.block_type(&ty);
        rule(self, if kind == BlockKind::Loop { params } else { results })
    }
    // ANCHOR_END: with_label

    /// The label of the function's body.
    pub(super) fn outermost_label(&self) -> LabelIdx {
        LabelIdx(self.stacks.frames.len() as u32 - 1)
    }

    pub(super) fn branch(&mut self, label: LabelIdx) -> Result<()> {
        self.with_label(label, Self::pop_all)?;
        self.mark_unreachable();
        Ok(())
    }

    /// A branch that may not be taken. What it would carry stays, with the label's types.
    pub(super) fn may_branch(&mut self, label: LabelIdx) -> Result<()> {
        self.with_label(label, |this, types| this.apply((types, types)))
    }

    /// The same, carrying a reference of type `last` on top, which does not stay.
    pub(super) fn may_branch_with(&mut self, label: LabelIdx, last: RefType) -> Result<()> {
        self.with_label(label, |this, types| match types.split_last() {
            Some((&expected, others)) => {
                this.context.expect(last.into(), expected)?;
                this.apply((others, others))
            }
            None => this.context.fail("type mismatch: the label takes no reference"),
        })
    }

    pub(super) fn br_table(&mut self, labels: &[LabelIdx], default: LabelIdx) -> Result<()> {
        self.pop(ValType::I32)?;
        let arity = self.with_label(default, |_, types| Ok(types.len()))?;
        // A table may name the same long list of types for each of its labels.
        let mut checked = BTreeSet::new();
        for &label in labels {
            self.with_label(label, |this, types| {
                this.context
                    .require(types.len() == arity, "type mismatch: the labels differ in arity")?;
                let list = TypeList::Values(types);
                let needs_check =
                    arity > 0 && (arity <= MAX_SHORT_LIST || checked.insert(list.id()));
                if needs_check { this.peek_list(list) } else { Ok(()) }
            })?;
        }
        self.branch(default)
    }

    /// Pops the operand of a cast, and returns its types where the cast holds and where it fails.
    pub(super) fn cast(&mut self, Cast { from, to, .. }: Cast) -> Result<(RefType, RefType)> {
        self.context.val_type(from.into())?;
        self.context.val_type(to.into())?;
        self.context.expect(to.into(), from.into())?;
        self.pop(from)?;
        Ok((to, from.with_nullable(from.is_nullable() && !to.is_nullable())))
    }

    /// Pops what a call takes, and returns the types of its results.
    #[inline(always)]
    pub(super) fn call(&mut self, callee: Callee) -> Result<&'a [ValType]> {
        let c = self.context;
        let ty = match callee {
            Callee::Direct(func) => c.func_type(c.func(func)?)?,
            Callee::Indirect(ty, table) => {
                let table = c.table(table)?;
                c.expect(table.element.into(), RefType::FUNCREF.into())?;
                c.func_type(ty).and_then(|ty| self.pop(table.address).map(|()| ty))?
            }
            Callee::Ref(idx) => {
                let ty = c.func_type(idx)?;
                self.pop(RefType::new(true, HeapType::Defined(idx))).map(|()| ty)?
            }
        };
        self.pop_all(&ty.params)?;
        Ok(&ty.results)
    }

    pub(super) fn return_call(&mut self, callee: Callee) -> Result<()> {
        let results = self.call(callee)?;
        self.with_label(self.outermost_label(), |this, expected| {
            let fits =
                results.len() == expected.len() && this.expect_all(results, expected).is_ok();
            this.context.require(fits, "type mismatch: the callee's results are not the caller's")
        })?;
        self.mark_unreachable();
        Ok(())
    }

    /// Spec: `valid-catch`.
    pub(super) fn catch(&mut self, Catch { tag, with_ref, label }: Catch) -> Result<()> {
        let c = self.context;
        let payload = tag.map_or(Ok(&[][..]), |tag| c.tag(tag))?;
        let exception = with_ref.then_some(RefType::new(false, HeapType::Exn).into());
        self.with_label(label, |this, expected| {
            let fits = payload.len() + usize::from(with_ref) == expected.len();
            c.require(fits, "type mismatch: the clause and its label differ in arity")?;
            let (for_payload, for_exception) = expected.split_at(payload.len());
            this.expect_all(payload, for_payload)?;
            let mut pairs = exception.into_iter().zip(for_exception);
            pairs.try_for_each(|(found, &expected)| c.expect(found, expected))
        })
    }
}
