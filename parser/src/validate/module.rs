//! The rules of validation for the items of a module, other than function bodies.
//! Spec: Validation > Types, and Validation > Modules.
//!
//! `parse/sections.rs` calls a rule for each type, table, memory, tag and export as it reads the
//! item. The rules are methods of [`Context`], which holds the module read so far and the offset to
//! report. `self.require(condition, message)` fails with the message unless the condition holds.
//! `self.require_proposal` fails if an extension of WebAssembly, such as garbage collection (GC),
//! is switched off.

use super::Context;
use crate::error::Result;
use crate::features::Proposal;
use crate::limits;
use crate::syntax::{
    AggregateOp, ExternIdx, FuncIdx, Limits, MemoryType, NumericOp, Operator, SubType, TableType,
    TypeIdx,
};

impl Context<'_> {
    /// Checks the type indices in a recursive group (types that are defined together), before the
    /// group is added to the module. A type may refer to its own group and to earlier types, but
    /// its supertype must come before the type itself. Spec: `valid-rectype`.
    ///
    /// `most_supertypes` is the length of the longest list of supertypes that the decoder found in
    /// the group.
    pub(crate) fn rec_group_indices(self, group: &[SubType], most_supertypes: usize) -> Result<()> {
        self.require(most_supertypes <= 1, "sub type has more than one super type")?;
        let first = self.module.types.next_index().index();
        for (index, ty) in (first..).zip(group) {
            if let Some(idx) = ty.type_indices().find(|idx| idx.index() >= first + group.len()) {
                return self.unknown("type", idx.0);
            }
            let is_ordered = ty.supertype.is_none_or(|idx| idx.index() < index);
            self.require(is_ordered, "forward use of a type in a sub type definition")?;
            // A type may refer to itself only with the GC proposal.
            if ty.type_indices().any(|idx| idx.index() == index) {
                self.require_proposal(Proposal::Gc)?;
            }
        }
        Ok(())
    }

    /// Checks each type of the group that was just added, which starts at `first`, against its
    /// declared supertype. The supertype must not be *final* (closed to subtypes), and the type
    /// must be usable wherever the supertype is. Spec: `valid-subtype`.
    pub(crate) fn subtypes(self, first: TypeIdx) -> Result<()> {
        let types = &self.module.types;
        let group = (first.0..types.next_index().0).map(TypeIdx);
        // Limit the chains of supertypes first, because the comparisons below walk up these chains.
        for idx in group.clone() {
            let supertypes = types.supertype_chain(idx).skip(1).count();
            limits::SUPERTYPES.check(self.offset, supertypes as u64)?;
        }
        for idx in group {
            let Some(super_idx) = types[idx].supertype else { continue };
            let supertype = &types[super_idx];
            if supertype.is_final {
                return self.fail(format_args!("sub type {} has a final super type", idx.0));
            }
            if !types.composite_matches(&types[idx].composite, &supertype.composite) {
                return self.fail(format_args!("sub type {} does not match its super type", idx.0));
            }
        }
        Ok(())
    }

    /// Checks that `min` does not exceed `max`, and that neither exceeds `bound`. `what` and `unit`
    /// are words for the message. Spec: `valid-limits`.
    fn limits(self, Limits { min, max }: Limits, bound: u64, what: &str, unit: &str) -> Result<()> {
        if min.max(max.unwrap_or(0)) > bound {
            return self.fail(format_args!("{what} size must be at most {bound} {unit}"));
        }
        self.require(
            max.is_none_or(|max| min <= max),
            "size minimum must not be greater than maximum",
        )
    }

    pub(crate) fn table_type(self, ty: TableType) -> Result<()> {
        self.val_type(ty.element.into())?;
        self.limits(ty.limits, ty.address.max_address(), "table", "elements")
    }

    pub(crate) fn memory_type(self, ty: MemoryType) -> Result<()> {
        // A page has one byte or 64 KiB.
        let is_known = matches!(ty.page_size_log2, 0 | MemoryType::DEFAULT_PAGE_SIZE_LOG2);
        self.require(is_known, "invalid custom page size")?;
        self.require(
            !ty.is_shared() || ty.limits.max.is_some(),
            "shared memory must have maximum",
        )?;
        self.limits(ty.limits, ty.addressable_pages(), "memory", "pages")
    }

    /// Checks the type of an exception tag, which must be a function type without results. Its
    /// parameters are the values that such an exception carries.
    pub(crate) fn tag_type(self, ty: TypeIdx) -> Result<()> {
        self.require(self.func_type(ty)?.results.is_empty(), "non-empty tag result type")
    }

    /// Checks the start function, which runs when the module is instantiated. Spec: `valid-start`.
    pub(crate) fn start(self, func: FuncIdx) -> Result<()> {
        let ty = self.func_type(self.func(func)?)?;
        let is_nullary = ty.params.is_empty() && ty.results.is_empty();
        self.require(is_nullary, "start function must have no parameters and no results")
    }

    /// Checks that an exported item exists.
    pub(crate) fn export(self, item: ExternIdx) -> Result<()> {
        match item {
            ExternIdx::Func(idx) => self.func(idx).map(drop),
            ExternIdx::Table(idx) => self.table(idx).map(drop),
            ExternIdx::Memory(idx) => self.memory(idx).map(drop),
            ExternIdx::Global(idx) => self.global(idx).map(drop),
            ExternIdx::Tag(idx) => self.tag(idx).map(drop),
        }
    }

    /// Checks that `op` is allowed in a constant expression, such as the initial value of a global.
    /// `Validator::const_expr` checks the types of its operands. Spec: `valid-constant`.
    pub(super) fn constant(self, op: &Operator) -> Result<()> {
        use AggregateOp::{ArrayNew, ArrayNewDefault, ArrayNewFixed, StructNew, StructNewDefault};
        use NumericOp::{I32Add, I32Mul, I32Sub, I64Add, I64Mul, I64Sub};
        use Operator::*;
        match *op {
            I32Const(_) | I64Const(_) | F32Const(_) | F64Const(_) | V128Const(_) => Ok(()),
            RefNull(_) | RefFunc(_) | RefI31 | AnyConvertExtern | ExternConvertAny => Ok(()),
            Aggregate(StructNew(_) | StructNewDefault(_)) => Ok(()),
            Aggregate(ArrayNew(_) | ArrayNewDefault(_) | ArrayNewFixed(..)) => Ok(()),
            Numeric(I32Add | I32Sub | I32Mul | I64Add | I64Sub | I64Mul) => {
                self.require_proposal(Proposal::ExtendedConst)
            }
            // Only an immutable global is constant. Without the GC proposal, it must also be
            // imported.
            GlobalGet(idx) if !self.global(idx)?.mutable => match idx.index() {
                index if index < self.module.imported_globals => Ok(()),
                _ => self.require_proposal(Proposal::Gc),
            },
            _ => self.fail("constant expression required"),
        }
    }
}
