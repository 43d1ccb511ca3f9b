//! Subtyping.

use super::{CompositeType, FieldType, HeapType, StorageType, Types, ValType};
use crate::syntax::TypeIdx;

impl Types {
    /// `idx`, then the types that it extends.
    #[inline]
    pub(crate) fn supertype_chain(&self, idx: TypeIdx) -> impl Iterator<Item = TypeIdx> {
        core::iter::successors(Some(idx), |&idx| self[idx].supertype)
    }

    // ANCHOR: matches
    /// Whether a `found` can stand where an `expected` is needed. Spec: `match-valtype`.
    #[inline]
    pub fn matches(&self, found: ValType, expected: ValType) -> bool {
        match (found, expected) {
            (ValType::Ref(found), ValType::Ref(expected)) => {
                (expected.is_nullable() || !found.is_nullable())
                    && self.heap_matches(found.heap_type(), expected.heap_type())
            }
            _ => found == expected,
        }
    }
    // ANCHOR_END: matches

    // ANCHOR: heap_matches
    /// Spec: `match-heaptype`.
    pub fn heap_matches(&self, found: HeapType, expected: HeapType) -> bool {
        use HeapType::*;
        match (found, expected) {
            (Defined(found), Defined(expected)) => self
                .supertype_chain(found)
                .any(|idx| self.canonical(idx) == self.canonical(expected)),
            (Bot, _) => true,
            (_, Bot) => false,
            (None | NoFunc | NoExtern | NoExn, _) => self.top(found) == self.top(expected),
            (_, Any) => self.top(found) == Any,
            (_, Eq) => matches!(self.abstract_type(found), Eq | I31 | Struct | Array),
            _ => self.abstract_type(found) == expected,
        }
    }
    // ANCHOR_END: heap_matches

    /// The closest abstract type.
    fn abstract_type(&self, ty: HeapType) -> HeapType {
        let HeapType::Defined(idx) = ty else { return ty };
        match self[idx].composite {
            CompositeType::Func(_) => HeapType::Func,
            CompositeType::Struct(_) => HeapType::Struct,
            CompositeType::Array(_) => HeapType::Array,
        }
    }

    /// The top of the hierarchy that `ty` belongs to: `Func`, `Extern`, `Exn` or `Any`.
    pub fn top(&self, ty: HeapType) -> HeapType {
        use HeapType::*;
        match self.abstract_type(ty) {
            Func | NoFunc => Func,
            Extern | NoExtern => Extern,
            Exn | NoExn => Exn,
            _ => Any,
        }
    }

    /// Whether each type matches the one at its place. Spec: `match-resulttype`.
    pub fn all_match(&self, found: &[ValType], expected: &[ValType]) -> bool {
        found.len() == expected.len()
            && found.iter().zip(expected).all(|(&a, &b)| self.matches(a, b))
    }

    pub(crate) fn storage_matches(&self, found: StorageType, expected: StorageType) -> bool {
        match (found, expected) {
            (StorageType::Val(found), StorageType::Val(expected)) => self.matches(found, expected),
            _ => found == expected,
        }
    }

    // ANCHOR: composite_matches
    /// What can be written must match both ways. Spec: `match-fieldtype`.
    fn field_matches(&self, found: FieldType, expected: FieldType) -> bool {
        found.mutable == expected.mutable
            && self.storage_matches(found.storage, expected.storage)
            && (!found.mutable || self.storage_matches(expected.storage, found.storage))
    }

    /// Spec: `match-comptype`.
    pub(crate) fn composite_matches(
        &self,
        found: &CompositeType,
        expected: &CompositeType,
    ) -> bool {
        use CompositeType::{Array, Func, Struct};
        match (found, expected) {
            (Func(a), Func(b)) => {
                self.all_match(&b.params, &a.params) && self.all_match(&a.results, &b.results)
            }
            (Struct(a), Struct(b)) => {
                a.len() >= b.len() && a.iter().zip(b).all(|(&a, &b)| self.field_matches(a, b))
            }
            (&Array(a), &Array(b)) => self.field_matches(a, b),
            _ => false,
        }
    }
    // ANCHOR_END: composite_matches
}
