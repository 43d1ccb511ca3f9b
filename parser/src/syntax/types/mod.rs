//! Spec: Structure > Types.

mod defined;
mod external;
mod space;
mod subtyping;
mod value;

pub use defined::{CompositeType, FieldType, FuncType, StorageType, SubType};
pub use external::{AddressType, GlobalType, Limits, MemoryType, TableType};
pub use space::Types;
pub use value::{HeapType, RefType, ValType};
