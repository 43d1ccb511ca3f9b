//! The types of the values that components pass to each other.
//!
//! An embedder sees each kind of [`Type`] apart. The canonical ABI needs fewer: a tuple is laid out
//! as a record, an `option`, a `result` or an `enum` as a variant, and a map as a list of pairs.
//! [`Type::despecialize`] gives that simpler view. CanonicalABI: Despecialization.

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::component::names::Name;

use super::ResourceType;
use crate::component::abi::layout::Layout;

/// The type of a value. It displays as it would be written in WIT.
#[derive(Clone, PartialEq, Eq)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each variant has the name of its type in WIT")]
pub enum Type {
    Bool,
    S8,
    U8,
    S16,
    U16,
    S32,
    U32,
    S64,
    U64,
    Float32,
    Float64,
    Char,
    String,
    List(List),
    Map(Map),
    Record(Record),
    Tuple(Tuple),
    Variant(Variant),
    Enum(Enum),
    Option(OptionType),
    Result(ResultType),
    Flags(Flags),
    Own(ResourceType),
    Borrow(ResourceType),
}

/// Defines the contents of a [`Type`] from rows of their documentation, name and representation.
macro_rules! compound_types {
    ($($(#[$doc:meta])* $name:ident($inner:ty);)*) => {$(
        $(#[$doc])*
        #[derive(Clone, PartialEq, Eq)]
        pub struct $name(pub(in crate::component) Arc<$inner>);
    )*};
}

compound_types! {
    /// A `list`: any number of values of one type.
    List(Type);
    /// A `map`, which passes between components as a list of pairs of a key and a value.
    Map(Type);
    /// A `record`: a value for each of several named fields.
    Record(Fields);
    /// A `tuple`: a record whose fields have no names.
    Tuple(Fields);
    /// A `variant`: one of several named cases, each of which may carry a value.
    Variant(Cases);
    /// An `enum`: a variant whose cases carry no values.
    Enum(Cases);
    /// An `option`: a variant of the cases `none` and `some`.
    OptionType(Cases);
    /// A `result`: a variant of the cases `ok` and `error`.
    ResultType(Cases);
    /// A `flags` type: a set of up to 32 names.
    Flags([Name]);
}

/// The fields of a record or a tuple.
#[derive(PartialEq, Eq)]
pub(in crate::component) struct Fields {
    /// The list is empty for a tuple.
    pub(in crate::component) labels: Box<[Name]>,
    pub(in crate::component) types: Box<[Type]>,
    layout: Layout,
    has_handles: bool,
}

impl Fields {
    pub(in crate::component) fn new(labels: Box<[Name]>, types: Box<[Type]>) -> Arc<Self> {
        let layout = Layout::of_record(types.iter().map(Type::layout));
        let has_handles = types.iter().any(Type::has_handles);
        Arc::new(Self { labels, types, layout, has_handles })
    }
}

/// The cases of a variant, an enum, an option or a result.
#[derive(PartialEq, Eq)]
pub(in crate::component) struct Cases {
    /// The list is empty for an option or a result.
    pub(in crate::component) labels: Box<[Name]>,
    pub(in crate::component) payloads: Box<[Option<Type>]>,
    pub(in crate::component) layout: Layout,
    has_handles: bool,
}

impl Cases {
    pub(in crate::component) fn new(
        labels: Box<[Name]>,
        payloads: Box<[Option<Type>]>,
    ) -> Arc<Self> {
        let present = || payloads.iter().flatten();
        let layout = Layout::of_variant(payloads.len(), present().map(Type::layout));
        let has_handles = present().any(Type::has_handles);
        Arc::new(Self { labels, payloads, layout, has_handles })
    }
}

/// A [`Type`] as the canonical ABI sees it.
#[derive(Clone, Copy)]
pub(in crate::component) enum Despecialized<'a> {
    Scalar(Scalar),
    String,
    List(&'a Type),
    Record(&'a Fields),
    Variant(&'a Cases),
    Own(ResourceType),
    Borrow(ResourceType),
}

/// A type whose values are a single number. An integer has its size in bytes.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::component) enum Scalar {
    Bool,
    Signed(u8),
    Unsigned(u8),
    F32,
    F64,
    Char,
    /// A set of this many flags.
    Flags(u8),
}

impl Type {
    pub(in crate::component) fn despecialize(&self) -> Despecialized<'_> {
        use Despecialized as D;
        match self {
            Self::Bool => D::Scalar(Scalar::Bool),
            Self::S8 => D::Scalar(Scalar::Signed(1)),
            Self::U8 => D::Scalar(Scalar::Unsigned(1)),
            Self::S16 => D::Scalar(Scalar::Signed(2)),
            Self::U16 => D::Scalar(Scalar::Unsigned(2)),
            Self::S32 => D::Scalar(Scalar::Signed(4)),
            Self::U32 => D::Scalar(Scalar::Unsigned(4)),
            Self::S64 => D::Scalar(Scalar::Signed(8)),
            Self::U64 => D::Scalar(Scalar::Unsigned(8)),
            Self::Float32 => D::Scalar(Scalar::F32),
            Self::Float64 => D::Scalar(Scalar::F64),
            Self::Char => D::Scalar(Scalar::Char),
            Self::Flags(Flags(labels)) => D::Scalar(Scalar::Flags(labels.len() as u8)),
            Self::String => D::String,
            Self::List(List(element)) | Self::Map(Map(element)) => D::List(element),
            Self::Record(Record(fields)) | Self::Tuple(Tuple(fields)) => D::Record(fields),
            Self::Variant(Variant(cases))
            | Self::Enum(Enum(cases))
            | Self::Option(OptionType(cases))
            | Self::Result(ResultType(cases)) => D::Variant(cases),
            &Self::Own(resource) => D::Own(resource),
            &Self::Borrow(resource) => D::Borrow(resource),
        }
    }

    pub(in crate::component) fn layout(&self) -> Layout {
        match self.despecialize() {
            Despecialized::Scalar(scalar) => scalar.layout(),
            Despecialized::String | Despecialized::List(_) => Layout::POINTER_AND_LENGTH,
            Despecialized::Record(fields) => fields.layout,
            Despecialized::Variant(cases) => cases.layout,
            Despecialized::Own(_) | Despecialized::Borrow(_) => Layout::of_number(4),
        }
    }

    /// Whether a value of this type can contain an `own` or a `borrow`.
    pub(in crate::component) fn has_handles(&self) -> bool {
        match self.despecialize() {
            Despecialized::Scalar(_) | Despecialized::String => false,
            Despecialized::List(element) => element.has_handles(),
            Despecialized::Record(fields) => fields.has_handles,
            Despecialized::Variant(cases) => cases.has_handles,
            Despecialized::Own(_) | Despecialized::Borrow(_) => true,
        }
    }

    /// Returns the type as a scalar if it is an integer or a float. A list of those is kept as its
    /// bytes.
    pub(in crate::component) fn as_number(&self) -> Option<Scalar> {
        use Scalar::{F32, F64, Signed, Unsigned};
        match self.despecialize() {
            Despecialized::Scalar(it @ (Signed(_) | Unsigned(_) | F32 | F64)) => Some(it),
            _ => None,
        }
    }

    /// Returns a copy in which each resource type is replaced by the result of `map`.
    pub(in crate::component) fn map_resources(
        &self,
        map: &dyn Fn(ResourceType) -> ResourceType,
    ) -> Self {
        let copy = |ty: &Self| ty.map_resources(map);
        let fields =
            |it: &Fields| Fields::new(it.labels.clone(), it.types.iter().map(copy).collect());
        let cases = |it: &Cases| {
            let payloads = it.payloads.iter().map(|payload| payload.as_ref().map(copy));
            Cases::new(it.labels.clone(), payloads.collect())
        };
        match self {
            _ if !self.has_handles() => self.clone(),
            Self::List(List(element)) => Self::List(List(copy(element).into())),
            Self::Map(Map(pair)) => Self::Map(Map(copy(pair).into())),
            Self::Record(it) => Self::Record(Record(fields(&it.0))),
            Self::Tuple(it) => Self::Tuple(Tuple(fields(&it.0))),
            Self::Variant(it) => Self::Variant(Variant(cases(&it.0))),
            Self::Option(it) => Self::Option(OptionType(cases(&it.0))),
            Self::Result(it) => Self::Result(ResultType(cases(&it.0))),
            &Self::Own(resource) => Self::Own(map(resource)),
            &Self::Borrow(resource) => Self::Borrow(map(resource)),
            _ => unreachable!("no other type has handles"),
        }
    }

    pub(in crate::component) fn tuple(types: Vec<Self>) -> Self {
        Self::Tuple(Tuple(Fields::new([].into(), types.into())))
    }

    /// Returns the fields of a type that is known to be a record or a tuple.
    pub(in crate::component) fn fields(&self) -> &Fields {
        match self.despecialize() {
            Despecialized::Record(fields) => fields,
            _ => unreachable!("the type is a record or a tuple"),
        }
    }
}

impl Scalar {
    pub(in crate::component) fn layout(self) -> Layout {
        match self {
            Self::Bool => Layout::of_number(1),
            Self::Signed(size) | Self::Unsigned(size) => Layout::of_number(size.into()),
            Self::F32 | Self::Char => Layout::of_number(4),
            Self::F64 => Layout::of_number(8),
            Self::Flags(count) => Layout::of_flags(count),
        }
    }
}

impl List {
    /// The type of the elements.
    pub fn ty(&self) -> Type {
        (*self.0).clone()
    }
}

impl Map {
    /// The type of the keys.
    pub fn key(&self) -> Type {
        self.0.fields().types[0].clone()
    }

    /// The type of the values.
    pub fn value(&self) -> Type {
        self.0.fields().types[1].clone()
    }
}

/// A field of a [`Record`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Field<'a> {
    /// The field's name.
    pub name: &'a str,
    /// The field's type.
    pub ty: Type,
}

impl Record {
    /// Returns the fields in order.
    pub fn fields(&self) -> impl ExactSizeIterator<Item = Field<'_>> {
        let fields = self.0.labels.iter().zip(&self.0.types);
        fields.map(|(name, ty)| Field { name: name.as_str(), ty: ty.clone() })
    }
}

impl Tuple {
    /// Returns the types of the fields in order.
    pub fn types(&self) -> impl ExactSizeIterator<Item = Type> {
        self.0.types.iter().cloned()
    }
}

/// A case of a [`Variant`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Case<'a> {
    /// The case's name.
    pub name: &'a str,
    /// The type of the value that the case carries, if it carries one.
    pub ty: Option<Type>,
}

impl Variant {
    /// Returns the cases in order.
    pub fn cases(&self) -> impl ExactSizeIterator<Item = Case<'_>> {
        let cases = self.0.labels.iter().zip(&self.0.payloads);
        cases.map(|(name, ty)| Case { name: name.as_str(), ty: ty.clone() })
    }
}

impl Enum {
    /// Returns the names of the cases in order.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.labels.iter().map(Name::as_str)
    }
}

impl OptionType {
    /// The type of the value that `some` carries.
    pub fn ty(&self) -> Type {
        self.0.payloads[1].clone().expect("`some` carries a value")
    }
}

impl ResultType {
    /// The type of the value that `ok` carries, if it carries one.
    pub fn ok(&self) -> Option<Type> {
        self.0.payloads[0].clone()
    }

    /// The type of the value that `error` carries, if it carries one.
    pub fn err(&self) -> Option<Type> {
        self.0.payloads[1].clone()
    }
}

impl Flags {
    /// Returns the names of the flags, from the lowest bit up.
    pub fn names(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.iter().map(Name::as_str)
    }
}
