//! The types of values. Spec: Structure > Types, `syntax-valtype`.
//!
//! A value is a number, a vector or a reference ([`ValType`]). A reference is an opaque pointer to
//! a function, a struct, an array, an exception or a value of the *host* (the program that embeds
//! the runtime). A reference type ([`RefType`]) says whether the reference may be null, and has a
//! [`HeapType`] for the thing that it refers to. A heap type is either *abstract*, that is built in
//! like `func` and `any`, or *defined* by the module and named by its index in the type section.
//!
//! Validation does little but move and compare value types, so a `ValType` is only four bytes. For
//! that, a `RefType` is packed into three:
//!
//! ```text
//!                bit 23     bit 22     bits 21..0
//!                NULLABLE   ABSTRACT   type index, or the abstract type's byte in the binary
//! (ref 5)        0          0          5
//! funcref        1          1          0x70
//! ```

use core::fmt;

use crate::syntax::TypeIdx;

/// The type of a value: of an operand, a local, a parameter or a result.
///
/// ```
/// use interp_parser::{HeapType, RefType, ValType};
///
/// assert_eq!(ValType::I32.to_string(), "i32");
/// assert!(ValType::from(RefType::FUNCREF).is_defaultable());
/// // A reference that cannot be null has no default value.
/// assert!(!ValType::from(RefType::new(false, HeapType::Func)).is_defaultable());
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ValType {
    /// A 32-bit integer.
    I32,
    /// A 64-bit integer.
    I64,
    /// A 32-bit float.
    F32,
    /// A 64-bit float.
    F64,
    /// A 128-bit vector.
    V128,
    /// A reference.
    Ref(RefType),
}

impl ValType {
    /// Returns whether the type has a default value, which is zero or null. Only references that
    /// cannot be null have none. Spec: `aux-default`.
    #[inline]
    pub fn is_defaultable(self) -> bool {
        !matches!(self, Self::Ref(ty) if !ty.is_nullable())
    }

    /// Returns the index of the defined type that this type refers to, if it refers to one.
    pub fn type_index(self) -> Option<TypeIdx> {
        match self {
            Self::Ref(ty) if let HeapType::Defined(idx) = ty.heap_type() => Some(idx),
            _ => None,
        }
    }

    /// Returns this type with its type index, if it has one, replaced by `map(index)`. This carries
    /// a type from one numbering of the defined types into another.
    pub fn reindex(self, map: impl Fn(TypeIdx) -> TypeIdx) -> Self {
        if let Self::Ref(ty) = self { Self::Ref(ty.reindex(map)) } else { self }
    }
}

impl From<RefType> for ValType {
    fn from(ty: RefType) -> Self {
        Self::Ref(ty)
    }
}

impl fmt::Display for ValType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::I32 => "i32",
            Self::I64 => "i64",
            Self::F32 => "f32",
            Self::F64 => "f64",
            Self::V128 => "v128",
            Self::Ref(ty) => return ty.fmt(f),
        })
    }
}

/// Defines [`HeapType`] and its conversions. A row gives an abstract type's byte in the binary
/// format, its variant, its name in the text format, and the name of a nullable reference to it.
macro_rules! heap_types {
    ($(#[$doc:meta] $code:literal $ty:ident $name:literal $nullable:literal)*) => {
        /// The type of the thing that a reference refers to.
        ///
        /// Heap types form four separate hierarchies, with `Func`, `Extern`, `Exn` and `Any` at
        /// their tops. Each hierarchy has a bottom type without values, so a nullable reference to
        /// a bottom type is always null.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum HeapType {
            $(#[$doc] $ty,)*
            /// A function, struct or array of this type.
            Defined(TypeIdx),
        }

        impl HeapType {
            /// Returns the abstract type that has this byte in the binary format.
            #[inline]
            pub(crate) const fn from_code(code: u8) -> Option<Self> {
                match code { $($code => Some(Self::$ty),)* _ => None }
            }

            /// Returns the low 23 bits of a [`RefType`] with this heap type.
            #[inline]
            const fn bits(self) -> u32 {
                match self {
                    $(Self::$ty => RefType::ABSTRACT | $code,)*
                    Self::Defined(TypeIdx(index @ ..RefType::ABSTRACT)) => index,
                    // An index that does not fit becomes `MAX_INDEX`. No list of types is long
                    // enough to have either index, so the type stays unknown.
                    Self::Defined(_) => RefType::MAX_INDEX,
                }
            }
        }

        impl fmt::Display for HeapType {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match self {
                    $(Self::$ty => f.write_str($name),)*
                    Self::Defined(idx) => idx.0.fmt(f),
                }
            }
        }

        impl fmt::Display for RefType {
            fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                match (self.is_nullable(), self.heap_type()) {
                    $((true, HeapType::$ty) => f.write_str($nullable),)*
                    (true, ty) => write!(f, "(ref null {ty})"),
                    (false, ty) => write!(f, "(ref {ty})"),
                }
            }
        }
    };
}

heap_types! {
    /// Any function.
    0x70 Func "func" "funcref"
    /// The bottom type below `Func`. It has no values.
    0x73 NoFunc "nofunc" "nullfuncref"
    /// Any value of the host.
    0x6f Extern "extern" "externref"
    /// The bottom type below `Extern`. It has no values.
    0x72 NoExtern "noextern" "nullexternref"
    /// Any exception.
    0x69 Exn "exn" "exnref"
    /// The bottom type below `Exn`. It has no values.
    0x74 NoExn "noexn" "nullexnref"
    /// An `Eq`, or a value of the host that `any.convert_extern` has converted.
    0x6e Any "any" "anyref"
    /// A value that `ref.eq` can compare: an `I31`, a `Struct` or an `Array`.
    0x6d Eq "eq" "eqref"
    /// A 31-bit integer that is stored in the reference itself, not on the heap.
    0x6c I31 "i31" "i31ref"
    /// Any struct.
    0x6b Struct "struct" "structref"
    /// Any array.
    0x6a Array "array" "arrayref"
    /// The bottom type below `Any`. It has no values.
    0x71 None "none" "nullref"
    /// A subtype of every heap type. It occurs only during the validation of unreachable code.
    0x00 Bot "bot" "(ref null bot)"
}

/// The type of a reference: a [`HeapType`], and whether the reference may be null.
///
/// ```
/// use interp_parser::{HeapType, RefType, TypeIdx};
///
/// assert_eq!(RefType::new(true, HeapType::Func), RefType::FUNCREF);
/// let ty = RefType::new(false, HeapType::Defined(TypeIdx(5)));
/// assert!(!ty.is_nullable());
/// assert_eq!(ty.to_string(), "(ref 5)");
/// ```
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct RefType([u8; 3]);

impl RefType {
    /// A function, or null.
    pub const FUNCREF: Self = Self::new(true, HeapType::Func);
    /// A value of the host, or null.
    pub const EXTERNREF: Self = Self::new(true, HeapType::Extern);
    /// A struct, an array, an `i31`, a converted value of the host, or null.
    pub const ANYREF: Self = Self::new(true, HeapType::Any);
    /// An exception, or null.
    pub const EXNREF: Self = Self::new(true, HeapType::Exn);

    const NULLABLE: u32 = 1 << 23;
    const ABSTRACT: u32 = 1 << 22;
    /// The highest type index that the packed form can hold.
    pub(super) const MAX_INDEX: u32 = Self::ABSTRACT - 1;

    /// Returns the type of a reference to a `heap_type`, which may be null if `nullable` is set.
    #[inline]
    pub const fn new(nullable: bool, heap_type: HeapType) -> Self {
        let bits = heap_type.bits() | if nullable { Self::NULLABLE } else { 0 };
        let [low, middle, high, _] = bits.to_le_bytes();
        Self([low, middle, high])
    }

    #[inline]
    fn bits(self) -> u32 {
        let [low, middle, high] = self.0;
        u32::from_le_bytes([low, middle, high, 0])
    }

    /// Returns whether a reference of this type may be null.
    #[inline]
    pub fn is_nullable(self) -> bool {
        self.bits() & Self::NULLABLE != 0
    }

    /// Returns the type of the thing that the reference refers to.
    #[inline]
    pub fn heap_type(self) -> HeapType {
        match self.bits() & !Self::NULLABLE {
            index @ ..Self::ABSTRACT => HeapType::Defined(TypeIdx(index)),
            // `new` stores only codes that `from_code` knows, so the fallback is never taken.
            code => HeapType::from_code(code as u8).unwrap_or(HeapType::Bot),
        }
    }

    /// Returns this type with its type index, if it has one, replaced by `map(index)`.
    #[inline]
    pub fn reindex(self, map: impl Fn(TypeIdx) -> TypeIdx) -> Self {
        match self.heap_type() {
            HeapType::Defined(idx) => Self::new(self.is_nullable(), HeapType::Defined(map(idx))),
            _ => self,
        }
    }

    pub(crate) fn with_nullable(self, nullable: bool) -> Self {
        Self::new(nullable, self.heap_type())
    }
}

impl fmt::Debug for RefType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}
