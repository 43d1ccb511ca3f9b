//! The types of values.

use core::fmt;

use crate::syntax::TypeIdx;

/// The type of a value.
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
    /// Whether it has a value to start from: zero, or null. Spec: `valid-defaultable`.
    #[inline]
    pub fn is_defaultable(self) -> bool {
        !matches!(self, Self::Ref(ty) if !ty.is_nullable())
    }

    /// The defined type that it refers to, if any.
    pub fn type_index(self) -> Option<TypeIdx> {
        match self {
            Self::Ref(ty) if let HeapType::Defined(idx) = ty.heap_type() => Some(idx),
            _ => None,
        }
    }

    /// The same type in a space where the defined types have other indices.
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

macro_rules! heap_types {
    ($(#[$doc:meta] $code:literal $ty:ident $name:literal $nullable:literal)*) => {
        /// What a reference refers to.
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        #[non_exhaustive]
        pub enum HeapType {
            $(#[$doc] $ty,)*
            /// A function, struct or array of this type.
            Defined(TypeIdx),
        }

        impl HeapType {
            /// The abstract type that has this byte in the binary format.
            #[inline]
            pub(crate) const fn from_code(code: u8) -> Option<Self> {
                match code { $($code => Some(Self::$ty),)* _ => None }
            }

            #[inline]
            const fn bits(self) -> u32 {
                match self {
                    $(Self::$ty => RefType::ABSTRACT | $code,)*
                    Self::Defined(TypeIdx(index @ ..RefType::ABSTRACT)) => index,
                    // No space has a type at either index.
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
    /// No function.
    0x73 NoFunc "nofunc" "nullfuncref"
    /// Any value of the host.
    0x6f Extern "extern" "externref"
    /// No value of the host.
    0x72 NoExtern "noextern" "nullexternref"
    /// Any exception.
    0x69 Exn "exn" "exnref"
    /// No exception.
    0x74 NoExn "noexn" "nullexnref"
    /// An `Eq`, or a converted value of the host.
    0x6e Any "any" "anyref"
    /// What can be compared: an `I31`, a `Struct` or an `Array`.
    0x6d Eq "eq" "eqref"
    /// A 31-bit integer that takes no room on the heap.
    0x6c I31 "i31" "i31ref"
    /// Any struct.
    0x6b Struct "struct" "structref"
    /// Any array.
    0x6a Array "array" "arrayref"
    /// No `Any`.
    0x71 None "none" "nullref"
    /// Matches every heap type. Only the validation of dead code makes one up.
    0x00 Bot "bot" "(ref null bot)"
}

/// The type of a reference.
// Three bytes, so that a `ValType` is four: validation does little but move and compare those.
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
    pub(super) const MAX_INDEX: u32 = Self::ABSTRACT - 1;

    /// A reference to a `heap_type`.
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

    /// Whether it may be null.
    #[inline]
    pub fn is_nullable(self) -> bool {
        self.bits() & Self::NULLABLE != 0
    }

    /// What it refers to.
    #[inline]
    pub fn heap_type(self) -> HeapType {
        match self.bits() & !Self::NULLABLE {
            index @ ..Self::ABSTRACT => HeapType::Defined(TypeIdx(index)),
            code => HeapType::from_code(code as u8).unwrap_or(HeapType::Bot),
        }
    }

    /// The same type in a space where the defined types have other indices.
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
