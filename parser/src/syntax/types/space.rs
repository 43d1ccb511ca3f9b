//! Which defined types are the same, and which types match. Spec: Validation > Matching.
//!
//! Types are defined in recursive groups. Two are the same if they have the same place in equal
//! groups. To compare groups, we write each in a normal form: a type of the group itself is named by
//! its place, and an earlier one by the first index that it had.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::ops::Index;

use super::{CompositeType, FuncType, RefType, SubType};
use crate::limits;
use crate::syntax::TypeIdx;

/// The defined types of a module, or of a store. Each index in them is an index into this space.
#[derive(Clone, Debug, Default)]
pub struct Types {
    definitions: Vec<Definition>,
    /// For each normal form, where it first stood.
    groups: BTreeMap<Box<[SubType]>, TypeIdx>,
}

#[derive(Clone, Debug)]
struct Definition {
    ty: SubType,
    /// The first type that is the same.
    canonical: TypeIdx,
    starts_group: bool,
}

impl Types {
    /// Places in a group count down from the highest index, and never meet the indices in use.
    const CAPACITY: usize = RefType::MAX_INDEX as usize - limits::TYPES.max() as usize;

    /// Every type, in the order of the indices.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &SubType> {
        self.definitions.iter().map(|definition| &definition.ty)
    }

    /// The type at `idx`, if there is one.
    #[inline]
    pub fn get(&self, idx: TypeIdx) -> Option<&SubType> {
        self.definitions.get(idx.index()).map(|definition| &definition.ty)
    }

    /// The type at an index that is known to be that of a function type.
    #[inline]
    pub fn func(&self, idx: TypeIdx) -> &FuncType {
        match &self[idx].composite {
            CompositeType::Func(ty) => ty,
            _ => unreachable!("validation checked that this is a function type"),
        }
    }

    pub(crate) fn next_index(&self) -> TypeIdx {
        TypeIdx(self.definitions.len() as u32)
    }

    /// Adds a group that names only its own types and earlier ones, even if it is there already.
    pub(crate) fn push_group(&mut self, group: Vec<SubType>) {
        let start = self.next_index();
        let first = *self.groups.entry(self.normal_form(&group)).or_insert(start);
        self.definitions.extend((0..).zip(group).map(|(position, ty)| Definition {
            ty,
            canonical: TypeIdx(first.0 + position),
            starts_group: position == 0,
        }));
    }

    /// Like `push_group`, unless the group is there already. Returns where it starts.
    fn intern_group(&mut self, group: Vec<SubType>) -> Option<TypeIdx> {
        let start = self.next_index();
        self.groups.get(&self.normal_form(&group)).copied().or_else(|| {
            self.has_capacity_for(group.len()).then(|| self.push_group(group)).map(|()| start)
        })
    }

    fn has_capacity_for(&self, count: usize) -> bool {
        self.definitions.len() + count <= Self::CAPACITY
    }

    // ANCHOR: normal_form
    fn normal_form(&self, group: &[SubType]) -> Box<[SubType]> {
        let normal = |idx: TypeIdx| match idx.0.checked_sub(self.next_index().0) {
            Some(position) => TypeIdx(RefType::MAX_INDEX - position),
            None => self.canonical(idx),
        };
        group.iter().map(|ty| ty.reindex(normal)).collect()
    }
    // ANCHOR_END: normal_form

    /// Whether no two of the types are the same.
    pub fn are_distinct(&self) -> bool {
        (0..).zip(&self.definitions).all(|(index, definition)| definition.canonical.0 == index)
    }

    /// Whether the type at `idx` is just what [`Types::intern_func`] would find for `ty`.
    pub fn is_func(&self, idx: TypeIdx, ty: &FuncType) -> bool {
        let Definition { ty: found, starts_group, .. } = &self.definitions[idx.index()];
        let ends_group = self.definitions.get(idx.index() + 1).is_none_or(|next| next.starts_group);
        matches!(found, SubType { is_final: true, supertype: None, composite: CompositeType::Func(found) } if found == ty)
            && *starts_group
            && ends_group
            && found.type_indices().all(|named| named < idx)
    }

    /// Finds or adds a function type. Fails if it names an unknown type, or this space is full.
    pub fn intern_func(&mut self, ty: &FuncType) -> Option<TypeIdx> {
        let ty = SubType::from(CompositeType::Func(ty.clone()));
        let is_known = ty.type_indices().all(|idx| idx < self.next_index());
        is_known.then(|| self.intern_group([ty].into()))?
    }

    /// Finds or adds each type of `other`, and returns the indices that they have here. Fails if this
    /// space is full.
    pub fn intern_all(&mut self, other: &Self) -> Option<Box<[TypeIdx]>> {
        let mut indices: Vec<TypeIdx> = Vec::with_capacity(other.definitions.len());
        for group in other.definitions.chunk_by(|_, next| !next.starts_group) {
            let index_in_self = |idx: TypeIdx| match idx.0.checked_sub(indices.len() as u32) {
                Some(position) => TypeIdx(self.next_index().0 + position),
                None => indices[idx.index()],
            };
            let reindexed =
                group.iter().map(|definition| definition.ty.reindex(index_in_self)).collect();
            let start = self.intern_group(reindexed)?;
            indices.extend((start.0..).take(group.len()).map(TypeIdx));
        }
        Some(indices.into())
    }

    #[inline]
    pub(super) fn canonical(&self, idx: TypeIdx) -> TypeIdx {
        self.definitions[idx.index()].canonical
    }
}

impl Index<TypeIdx> for Types {
    type Output = SubType;

    #[inline]
    fn index(&self, idx: TypeIdx) -> &SubType {
        &self.definitions[idx.index()].ty
    }
}
