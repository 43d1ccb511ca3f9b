//! WebAssembly's types, and the relations between them. Spec: Structure > Types.
//!
//! - `value.rs`: the types of values: numbers, vectors and references.
//! - `defined.rs`: the function, struct and array types that a module defines in its type section.
//! - `external.rs`: the types of tables, memories and globals.
//! - `space.rs`: [`Types`], the list of defined types, which finds out when two of them are equal.
//! - `subtyping.rs`: when a value of one type may be used where another type is expected.

mod defined;
mod external;
mod space;
mod subtyping;
mod value;

pub use defined::{CompositeType, FieldType, FuncType, StorageType, SubType};
pub use external::{AddressType, GlobalType, Limits, MemoryType, TableType};
pub use space::Types;
pub use value::{HeapType, RefType, ValType};
