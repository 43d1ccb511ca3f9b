//! The types that a module defines in its type section. Spec: Structure > Types, `syntax-comptype`
//! and `syntax-subtype`.
//!
//! Each definition is a [`SubType`]. It consists of a [`CompositeType`] (a function, struct or
//! array type) and an optional declared supertype. The rest of the module refers to a definition by
//! its index, a [`TypeIdx`]. A definition can hold such indices too, because a parameter or a field
//! ([`ValType`]) may be a reference to a defined type.

use alloc::boxed::Box;
use alloc::sync::Arc;
use core::fmt;

use super::ValType;
use crate::syntax::TypeIdx;

/// The type of a function: its parameters and its results. There may be any number of each.
///
/// ```
/// use interp_parser::{FuncType, ValType};
///
/// let ty = FuncType::new([ValType::I32, ValType::I64], [ValType::F32]);
/// assert_eq!(ty.params().len(), 2);
/// assert_eq!(ty.to_string(), "(func (param i32 i64) (result f32))");
/// ```
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FuncType {
    // The lists are in `Arc`s so that a clone copies no types. A module may have a million imports
    // that all name one type with 2,000 parameters and results.
    pub(crate) params: Arc<[ValType]>,
    pub(crate) results: Arc<[ValType]>,
}

impl FuncType {
    /// Returns the type of a function that takes `params` and returns `results`.
    pub fn new(
        params: impl IntoIterator<Item = ValType>,
        results: impl IntoIterator<Item = ValType>,
    ) -> Self {
        Self { params: params.into_iter().collect(), results: results.into_iter().collect() }
    }

    /// Returns the types of the parameters.
    #[inline]
    pub fn params(&self) -> &[ValType] {
        &self.params
    }

    /// Returns the types of the results.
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

/// The type of the value in a struct's field or an array's element. `I8` and `I16` are *packed*
/// types: they exist only in storage, and are an `i32` on the stack.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum StorageType {
    /// The low 8 bits of an `i32`.
    I8,
    /// The low 16 bits of an `i32`.
    I16,
    /// A value of this type, which is not packed.
    Val(ValType),
}

impl StorageType {
    /// Returns the type that the stored value has on the stack. Spec: `aux-unpack`.
    #[inline]
    pub fn unpacked(self) -> ValType {
        if let Self::Val(ty) = self { ty } else { ValType::I32 }
    }
}

/// The type of a struct's field, or of an array's elements.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FieldType {
    /// The type of the stored value.
    pub storage: StorageType,
    /// Whether the value can be changed after the struct or array is created.
    pub mutable: bool,
}

/// The structure of a defined type: a function, a struct or an array.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum CompositeType {
    /// A function.
    Func(FuncType),
    /// A struct with these fields.
    Struct(Box<[FieldType]>),
    /// An array whose elements have this type.
    Array(FieldType),
}

/// One definition in the type section. The spec calls every definition a *sub type*, whether or not
/// it declares a supertype.
///
/// ```
/// use interp_parser::{CompositeType, Features, Module, TypeIdx};
///
/// let bytes = wat::parse_str("(type (sub (struct))) (type (sub final 0 (struct (field i8))))")?;
/// let module = Module::new(&bytes, Features::default())?;
/// let ty = &module.types[TypeIdx(1)];
/// assert_eq!((ty.is_final, ty.supertype), (true, Some(TypeIdx(0))));
/// assert!(matches!(&ty.composite, CompositeType::Struct(fields) if fields.len() == 1));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct SubType {
    /// Whether other types are forbidden to declare this type as their supertype.
    pub is_final: bool,
    /// The declared supertype.
    pub supertype: Option<TypeIdx>,
    /// The function, struct or array type that is defined.
    pub composite: CompositeType,
}

/// A definition that declares nothing else is final, and has no supertype.
impl From<CompositeType> for SubType {
    fn from(composite: CompositeType) -> Self {
        Self { is_final: true, supertype: None, composite }
    }
}

impl SubType {
    /// Returns every type index in this definition, including that of the supertype.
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

    /// Returns a copy in which every type index is replaced by `map(index)`.
    pub(crate) fn reindex(&self, map: impl Fn(TypeIdx) -> TypeIdx) -> Self {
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
