//! Decides whether an item has the type that an import asks for. Spec: `match-externtype`.
//!
//! The linker makes an [`ExpectedType`] for each import, and tests the item that it found under the
//! import's name. The types need not be equal:
//!
//! | Import | Is matched by |
//! | --- | --- |
//! | a function | a function of that type or a subtype |
//! | a table or a memory | one of the same type, whose size and maximum lie within the import's |
//! | an immutable global | an immutable global of that type or a subtype |
//! | a mutable global, a tag | one of exactly that type |
//!
//! For example, `(memory 1 10)` asks for at least 1 page and at most 10. It is matched by a memory
//! that has 2 pages and a maximum of 5, but not by one without a maximum. A subtype is allowed only
//! where the importer cannot write. Otherwise it could store a value that the exporter does not
//! expect. The same holds for a *tag*, a kind of exception, which both sides may throw and catch.

use interp_parser::{ExternIdx, GlobalType, MemoryType, TableType, TypeIdx};

use crate::api::{Extern, Result};
use crate::module::Module;
use crate::store::RawStore;
use crate::values::TypeAddr;

/// The type of an import, in the store's terms. A module numbers its struct, array and function
/// types itself, so `reindex` replaces each such index with the type's address in the store.
#[derive(Clone, Copy)]
pub(crate) enum ExpectedType {
    Func(TypeAddr),
    Table(TableType),
    Memory(MemoryType),
    Global(GlobalType),
    Tag(TypeAddr),
}

impl ExpectedType {
    /// Looks up the type of the import `item`. `types` holds the address of each of the module's
    /// types.
    pub(crate) fn new(module: &Module, types: &[TypeAddr], item: ExternIdx) -> Self {
        let syntax = &module.0.syntax;
        let addr = |idx: TypeIdx| types[idx.index()];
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

    /// Returns whether `item` may be given for this import. Fails if it belongs to another store.
    pub(crate) fn is_matched_by(self, store: &RawStore, item: Extern) -> Result<bool> {
        let RawStore { id, types, .. } = store;
        Ok(match (item, self) {
            (Extern::Func(func), Self::Func(ty)) => {
                types.is_subtype(store.funcs[id.resolve(func.0)?].ty, ty)
            }
            (Extern::Table(table), Self::Table(ty)) => {
                // `address` says whether the indices are `i32` or `i64`.
                let found = store.tables[id.resolve(table.0)?].ty();
                (found.address, found.element) == (ty.address, ty.element)
                    && found.limits.matches(ty.limits)
            }
            (Extern::Memory(memory), Self::Memory(ty)) => {
                let found = store.memories[id.resolve(memory.0)?].ty();
                (found.address, found.page_size()) == (ty.address, ty.page_size())
                    && found.is_shared() == ty.is_shared()
                    && found.limits.matches(ty.limits)
            }
            (Extern::Global(global), Self::Global(ty)) => {
                let found = store.globals[id.resolve(global.0)?].ty;
                let both_immutable = !found.mutable && !ty.mutable;
                found == ty || (both_immutable && types.space.matches(found.content, ty.content))
            }
            (Extern::Tag(tag), Self::Tag(ty)) => store.tags[id.resolve(tag.0)?].ty == ty,
            _ => false,
        })
    }
}
