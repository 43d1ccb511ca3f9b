//! The types that a module defines: of functions, structs and arrays.

use alloc::boxed::Box;
use alloc::sync::Arc;
use core::fmt;

use super::ValType;
use crate::syntax::TypeIdx;

/// The type of a function.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FuncType {
    // Clones share the lists, because a million imports may each name one type of 2,000 values.
    pub(crate) params: Arc<[ValType]>,
    pub(crate) results: Arc<[ValType]>,
}

impl FuncType {
    /// The type of a function that takes `params` and returns `results`.
    pub fn new(
        params: impl IntoIterator<Item = ValType>,
        results: impl IntoIterator<Item = ValType>,
    ) -> Self {
        Self { params: params.into_iter().collect(), results: results.into_iter().collect() }
    }

    /// What it takes.
    #[inline]
    pub fn params(&self) -> &[ValType] {
        &self.params
    }

    /// What it returns.
    #[inline]
    pub fn results(&self) -> &[ValType] {
        &self.results
    }
}

impl fmt::Display for FuncType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("(func")?;
        for (keyword, types) in [("param", &self.params), ("result", &self.results)] {
            if !types.is_empty() {
                write!(f, " ({keyword}")?;
                types.iter().try_for_each(|ty| write!(f, " {ty}"))?;
                f.write_str(")")?;
            }
        }
        f.write_str(")")
    }
}

/// What a field holds.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum StorageType {
    /// The low 8 bits of an `i32`.
    I8,
    /// The low 16 bits of an `i32`.
    I16,
    /// A whole value.
    Val(ValType),
}

impl StorageType {
    /// The type that it has on the stack. Spec: `aux-unpack`.
    #[inline]
    pub fn unpacked(self) -> ValType {
        if let Self::Val(ty) = self { ty } else { ValType::I32 }
    }
}

/// The type of a struct's field, or of an array's elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FieldType {
    /// What it holds.
    pub storage: StorageType,
    /// Whether it can be set.
    pub mutable: bool,
}

/// The shape of a defined type.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum CompositeType {
    /// A function.
    Func(FuncType),
    /// A struct with these fields.
    Struct(Box<[FieldType]>),
    /// An array with such elements.
    Array(FieldType),
}

/// A defined type.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct SubType {
    /// Whether no other type may extend it.
    pub is_final: bool,
    /// The type that it extends.
    pub supertype: Option<TypeIdx>,
    /// Its shape.
    pub composite: CompositeType,
}

impl From<CompositeType> for SubType {
    fn from(composite: CompositeType) -> Self {
        Self { is_final: true, supertype: None, composite }
    }
}

impl SubType {
    /// Every defined type that this one names.
    pub(crate) fn type_indices(&self) -> impl Iterator<Item = TypeIdx> {
        let (params, results, fields): (&[_], &[_], &[_]) = match &self.composite {
            CompositeType::Func(ty) => (&ty.params, &ty.results, &[]),
            CompositeType::Struct(fields) => (&[], &[], fields),
            CompositeType::Array(element) => (&[], &[], core::slice::from_ref(element)),
        };
        let fields = fields.iter().map(|field| field.storage.unpacked());
        let values = params.iter().chain(results).copied().chain(fields);
        values.filter_map(ValType::type_index).chain(self.supertype)
    }

    pub(super) fn reindex(&self, map: impl Fn(TypeIdx) -> TypeIdx) -> Self {
        let values = |types: &[ValType]| types.iter().map(|ty| ty.reindex(&map)).collect();
        let field = |&field: &FieldType| match field.storage {
            StorageType::Val(ty) => {
                FieldType { storage: StorageType::Val(ty.reindex(&map)), ..field }
            }
            _ => field,
        };
        let composite = match &self.composite {
            CompositeType::Func(ty) => CompositeType::Func(FuncType {
                params: values(&ty.params),
                results: values(&ty.results),
            }),
            CompositeType::Struct(fields) => {
                CompositeType::Struct(fields.iter().map(field).collect())
            }
            CompositeType::Array(element) => CompositeType::Array(field(element)),
        };
        Self { is_final: self.is_final, supertype: self.supertype.map(&map), composite }
    }
}
