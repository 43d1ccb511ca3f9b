//! Whether an item has the type that an import asks for.

use interp_parser::{ExternIdx, GlobalType, MemoryType, TableType, TypeIdx};

use crate::api::{Extern, Result};
use crate::module::Module;
use crate::store::RawStore;
use crate::values::TypeAddr;

/// The type of an import, as a type of the store.
#[derive(Clone, Copy)]
pub(super) enum ExpectedType {
    Func(TypeAddr),
    Table(TableType),
    Memory(MemoryType),
    Global(GlobalType),
    Tag(TypeAddr),
}

impl ExpectedType {
    pub(super) fn new(module: &Module, types: &[TypeAddr], item: ExternIdx) -> Self {
        let (syntax, addr) = (&module.0.syntax, |idx: TypeIdx| types[idx.index()]);
        match item {
            ExternIdx::Func(idx) => Self::Func(addr(syntax.funcs[idx.index()])),
            ExternIdx::Table(idx) => {
                let mut ty = syntax.tables[idx.index()];
                ty.element = ty.element.reindex(|idx| addr(idx).into());
                Self::Table(ty)
            }
            ExternIdx::Memory(idx) => Self::Memory(syntax.memories[idx.index()]),
            ExternIdx::Global(idx) => {
                let GlobalType { content, mutable, .. } = syntax.globals[idx.index()];
                Self::Global(GlobalType::new(content.reindex(|idx| addr(idx).into()), mutable))
            }
            ExternIdx::Tag(idx) => Self::Tag(addr(syntax.tags[idx.index()])),
        }
    }

    /// What can only be read may have a subtype. Spec: `match-externtype`.
    pub(super) fn is_matched_by(self, store: &RawStore, item: Extern) -> Result<bool> {
        let RawStore { id, types, .. } = store;
        Ok(match (item, self) {
            (Extern::Func(func), Self::Func(ty)) => {
                types.is_subtype(store.funcs[id.resolve(func.0)?].ty, ty)
            }
            (Extern::Table(table), Self::Table(ty)) => {
                let found = store.tables[id.resolve(table.0)?].ty();
                (found.address, found.element) == (ty.address, ty.element)
                    && found.limits.matches(ty.limits)
            }
            (Extern::Memory(memory), Self::Memory(ty)) => {
                let found = store.memories[id.resolve(memory.0)?].ty();
                (found.address, found.page_size()) == (ty.address, ty.page_size())
                    && found.limits.matches(ty.limits)
            }
            (Extern::Global(global), Self::Global(ty)) => {
                let found = store.globals[id.resolve(global.0)?].ty;
                found == ty
                    || !found.mutable
                        && !ty.mutable
                        && types.space.matches(found.content, ty.content)
            }
            (Extern::Tag(tag), Self::Tag(ty)) => store.tags[id.resolve(tag.0)?].ty == ty,
            _ => false,
        })
    }
}
