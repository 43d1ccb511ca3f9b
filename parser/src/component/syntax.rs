//! A component's definitions as the binary has them. Explainer: Grammar.
//!
//! Each *sort* of item has an index space of its own, and each definition appends to one of them:
//!
//! ```text
//! (core module ...)                              core module 0
//! (core instance (instantiate 0))                core instance 0
//! (alias core export 0 "run" (core func))        core func 0
//! (type (func))                                  type 0
//! (func (type 0) (canon lift (core func 0)))     func 0
//! (export "run" (func 0))                        func 1
//! ```
//!
//! The type of a component or of an instance is written with the same definitions, though only with
//! some of them, and has index spaces of its own.

use alloc::vec::Vec;
use core::fmt;

use super::names::Name;
use crate::syntax::{GlobalType, MemoryType, SubType, TableType, TypeIdx};

/// An item with the offset at which it starts in the binary.
pub(super) struct Located<T> {
    pub(super) offset: usize,
    pub(super) item: T,
}

pub(super) type Definitions = Vec<Located<Definition>>;

pub(super) enum Definition {
    /// The module at this position in the list that the decoder returns.
    CoreModule(usize),
    CoreInstance(CoreInstance),
    CoreType(CoreTypeDef),
    Component(Definitions),
    Instance(Instance),
    Alias(Alias),
    Type(TypeDef),
    Canon(Canon),
    Import(ExternDecl),
    /// An export of a component. It may *ascribe* a type, which hides part of the item's own.
    Export {
        name: NameAttributes,
        item: Index,
        ascribed: Option<ExternDesc>,
    },
    /// An export in the type of a component or of an instance. It has a type, but no item.
    ExportDecl(ExternDecl),
}

/// The kind of an item, which selects its index space.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Sort {
    CoreFunc,
    CoreTable,
    CoreMemory,
    CoreGlobal,
    CoreTag,
    CoreType,
    CoreModule,
    CoreInstance,
    Func,
    Type,
    Component,
    Instance,
}

impl fmt::Display for Sort {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::CoreFunc => "core func",
            Self::CoreTable => "core table",
            Self::CoreMemory => "core memory",
            Self::CoreGlobal => "core global",
            Self::CoreTag => "core tag",
            Self::CoreType => "core type",
            Self::CoreModule => "core module",
            Self::CoreInstance => "core instance",
            Self::Func => "func",
            Self::Type => "type",
            Self::Component => "component",
            Self::Instance => "instance",
        })
    }
}

/// An index with the sort of its index space. The spec calls it a `sortidx`.
#[derive(Clone, Copy)]
pub struct Index(pub Sort, pub u32);

impl fmt::Display for Index {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} {}", self.0, self.1)
    }
}

#[derive(Clone)]
pub enum CoreInstance {
    /// Each argument is a core instance, and supplies all imports that have its name as their
    /// module name.
    Instantiate { module: Index, args: Vec<(Name, Index)> },
    /// Gathers items under names, without running any code.
    FromExports(Vec<(Name, Index)>),
}

pub(super) enum Instance {
    Instantiate {
        component: Index,
        args: Vec<(Name, Index)>,
    },
    /// Gathers items under names, without running any code.
    FromExports(Vec<(NameAttributes, Index)>),
}

/// Gives an index to an item that exists elsewhere.
#[derive(Clone)]
pub enum Alias {
    /// An export of an instance or of a core instance.
    Export { instance: Index, name: Name, sort: Sort },
    /// An item of the component or type that lies `count` levels further out.
    Outer { count: u32, item: Index },
}

pub(super) enum CoreTypeDef {
    Group(RecGroup),
    Module(Vec<Located<ModuleDecl>>),
}

/// An entry as in a module's type section. The fields are the results of `Reader::rec_group`.
pub(super) struct RecGroup {
    pub(super) types: Vec<SubType>,
    pub(super) most_supertypes: usize,
}

/// One line of the type of a core module.
pub(super) enum ModuleDecl {
    Type(RecGroup),
    OuterAlias { count: u32, item: Index },
    Import { module: Name, name: Name, ty: CoreExternType },
    Export { name: Name, ty: CoreExternType },
}

/// The type of an item that a core module can import or export.
#[derive(Clone, Copy)]
pub(super) enum CoreExternType {
    Func(TypeIdx),
    Table(TableType),
    Memory(MemoryType),
    Global(GlobalType),
    Tag(TypeIdx),
}

impl CoreExternType {
    pub(super) fn sort(self) -> Sort {
        match self {
            Self::Func(_) => Sort::CoreFunc,
            Self::Table(_) => Sort::CoreTable,
            Self::Memory(_) => Sort::CoreMemory,
            Self::Global(_) => Sort::CoreGlobal,
            Self::Tag(_) => Sort::CoreTag,
        }
    }
}

pub(super) enum TypeDef {
    Value(ValueType<TypeRef>),
    Func(FuncType<TypeRef>),
    Component(Definitions),
    Instance(Definitions),
    /// A new type of object, which other components can reach only through *handles*. The defining
    /// component represents each object by an `i32`, and its destructor receives that number.
    Resource {
        destructor: Option<Index>,
    },
}

/// A mention of a type inside another type.
#[derive(Clone, Copy)]
pub(super) enum TypeRef {
    Primitive(Primitive),
    Defined(Index),
}

/// Defines [`Primitive`] from rows of its byte in the binary, its variant and its name.
macro_rules! primitives {
    ($($code:literal $variant:ident $name:literal)*) => {
        /// A value type that contains no other type.
        #[derive(Clone, Copy, PartialEq, Eq)]
        pub enum Primitive { $($variant,)* }

        impl Primitive {
            pub(super) const ALL: &[Self] = &[$(Self::$variant),*];

            pub(super) fn from_code(code: u8) -> Option<Self> {
                match code { $($code => Some(Self::$variant),)* _ => None }
            }

            pub(super) fn name(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }
        }
    };
}

primitives! {
    0x7f Bool "bool"
    0x7e S8 "s8"   0x7d U8 "u8"
    0x7c S16 "s16" 0x7b U16 "u16"
    0x7a S32 "s32" 0x79 U32 "u32"
    0x78 S64 "s64" 0x77 U64 "u64"
    0x76 F32 "f32" 0x75 F64 "f64"
    0x74 Char "char"
    0x73 String "string"
}

/// The type of a value that components can pass to each other. `T` is the way in which it mentions
/// other types: a [`TypeRef`] as decoded, and a `TypeId` once it is validated.
pub enum ValueType<T> {
    Primitive(Primitive),
    Record(Vec<(Name, T)>),
    /// One of several cases, each of which may carry a value. It is Rust's `enum`.
    Variant(Vec<(Name, Option<T>)>),
    List(T),
    Tuple(Vec<T>),
    /// A set of these labels.
    Flags(Vec<Name>),
    /// One of these labels.
    Enum(Vec<Name>),
    Option(T),
    Result {
        ok: Option<T>,
        error: Option<T>,
    },
    Map {
        key: T,
        value: T,
    },
    /// A handle that owns an object of this resource type.
    Own(T),
    /// A handle that lends an object of this resource type for the length of a call.
    Borrow(T),
}

impl<T: Copy> ValueType<T> {
    /// Returns the word for this kind of type.
    pub(super) fn keyword(&self) -> &'static str {
        match self {
            Self::Primitive(ty) => ty.name(),
            Self::Record(_) => "record",
            Self::Variant(_) => "variant",
            Self::List(_) => "list",
            Self::Tuple(_) => "tuple",
            Self::Flags(_) => "flags",
            Self::Enum(_) => "enum",
            Self::Option(_) => "option",
            Self::Result { .. } => "result",
            Self::Map { .. } => "map",
            Self::Own(_) => "own",
            Self::Borrow(_) => "borrow",
        }
    }

    /// Returns the fields, cases or other members of the type, in order. A member has a label or a
    /// type or both, except that each of the two members of a `result` may have neither.
    pub(super) fn members(&self) -> Vec<Member<'_, T>> {
        match self {
            Self::Primitive(_) => Vec::new(),
            Self::Record(fields) => fields.iter().map(|(it, ty)| (Some(it), Some(*ty))).collect(),
            Self::Variant(cases) => cases.iter().map(|(it, ty)| (Some(it), *ty)).collect(),
            Self::Tuple(types) => types.iter().map(|&ty| (None, Some(ty))).collect(),
            Self::Flags(labels) | Self::Enum(labels) => {
                labels.iter().map(|label| (Some(label), None)).collect()
            }
            &Self::Result { ok, error } => [(None, ok), (None, error)].into(),
            &Self::Map { key, value } => [(None, Some(key)), (None, Some(value))].into(),
            &(Self::List(ty) | Self::Option(ty) | Self::Own(ty) | Self::Borrow(ty)) => {
                [(None, Some(ty))].into()
            }
        }
    }

    /// Returns whether the type is one that C or Rust can use only after declaring it with a name.
    pub(super) fn needs_name(&self) -> bool {
        matches!(self, Self::Record(_) | Self::Variant(_) | Self::Flags(_) | Self::Enum(_))
    }

    /// Returns a copy in which each mention of a type is replaced by the result of `map`.
    pub(super) fn try_map<U, E>(
        &self,
        mut map: impl FnMut(T) -> Result<U, E>,
    ) -> Result<ValueType<U>, E> {
        Ok(match self {
            &Self::Primitive(ty) => ValueType::Primitive(ty),
            Self::Record(fields) => ValueType::Record(map_labelled(fields, map)?),
            Self::Variant(cases) => {
                ValueType::Variant(map_labelled(cases, |ty| ty.map(&mut map).transpose())?)
            }
            &Self::List(ty) => ValueType::List(map(ty)?),
            Self::Tuple(types) => {
                ValueType::Tuple(types.iter().copied().map(map).collect::<Result<_, E>>()?)
            }
            Self::Flags(labels) => ValueType::Flags(labels.clone()),
            Self::Enum(labels) => ValueType::Enum(labels.clone()),
            &Self::Option(ty) => ValueType::Option(map(ty)?),
            &Self::Result { ok, error } => ValueType::Result {
                ok: ok.map(&mut map).transpose()?,
                error: error.map(map).transpose()?,
            },
            &Self::Map { key, value } => ValueType::Map { key: map(key)?, value: map(value)? },
            &Self::Own(ty) => ValueType::Own(map(ty)?),
            &Self::Borrow(ty) => ValueType::Borrow(map(ty)?),
        })
    }
}

/// The label and the type of a field, a case, a parameter or the like.
pub(super) type Member<'a, T> = (Option<&'a Name>, Option<T>);

/// The type of a component's function. `T` is as in [`ValueType`].
pub struct FuncType<T> {
    pub params: Vec<(Name, T)>,
    pub result: Option<T>,
}

impl<T: Copy> FuncType<T> {
    /// Returns the parameters, and then the result as a member without a label.
    pub(super) fn members(&self) -> Vec<Member<'_, T>> {
        let params = self.params.iter().map(|(label, ty)| (Some(label), Some(*ty)));
        params.chain([(None, self.result)]).collect()
    }

    /// Returns a copy in which each mention of a type is replaced by the result of `map`.
    pub(super) fn try_map<U, E>(
        &self,
        mut map: impl FnMut(T) -> Result<U, E>,
    ) -> Result<FuncType<U>, E> {
        let params = map_labelled(&self.params, &mut map)?;
        Ok(FuncType { params, result: self.result.map(map).transpose()? })
    }
}

fn map_labelled<T: Copy, U, E>(
    items: &[(Name, T)],
    mut map: impl FnMut(T) -> Result<U, E>,
) -> Result<Vec<(Name, U)>, E> {
    items.iter().map(|(label, item)| Ok((label.clone(), map(*item)?))).collect()
}

/// A function that the *canonical ABI* supplies. That is the convention by which core code passes
/// strings, lists and handles as numbers and as bytes in its memory.
pub(super) enum Canon {
    /// Wraps a core function as a component's function of the type `ty`.
    Lift {
        core_func: Index,
        options: Vec<CanonOption>,
        ty: Index,
    },
    /// Wraps a component's function as a core function.
    Lower {
        func: Index,
        options: Vec<CanonOption>,
    },
    /// Makes a handle of this resource type from a representation.
    ResourceNew(Index),
    ResourceDrop(Index),
    /// Gives the representation behind a handle of this resource type.
    ResourceRep(Index),
}

/// A choice that the core code makes within the canonical ABI.
#[derive(Clone, Copy)]
pub(super) enum CanonOption {
    StringEncoding(StringEncoding),
    /// The memory that holds strings and lists.
    Memory(Index),
    /// The core function that allocates room in that memory.
    Realloc(Index),
    /// The core function that frees the results once the caller has copied them.
    PostReturn(Index),
}

/// The way in which core code keeps strings in its memory.
#[derive(Clone, Copy, Default)]
pub enum StringEncoding {
    #[default]
    Utf8,
    Utf16,
    /// Each string is in Latin-1 if it can be, and otherwise in UTF-16.
    Latin1OrUtf16,
}

/// An import, or an export in a type.
pub(super) struct ExternDecl {
    pub(super) name: NameAttributes,
    pub(super) desc: ExternDesc,
}

/// The name of an import or an export, with its attributes.
pub(super) struct NameAttributes {
    pub(super) name: Name,
    /// The interface that an instance with a plain name implements.
    pub(super) implements: Option<Name>,
}

/// The type of an import or an export, as it is written.
#[derive(Clone, Copy)]
pub(super) enum ExternDesc {
    /// An item of this sort, whose type is at this index.
    Item { sort: Sort, ty: Index },
    /// A type that is equal to the type at this index.
    Eq(Index),
    /// Some resource type, of which nothing more is known.
    SubResource,
}
