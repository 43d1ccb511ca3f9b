//! What an embedder holds: linkers, instances, functions and values. `component/mod.rs` exports it.
//!
//! The layers below work on `abi::Value`s. This one checks the embedder's arguments, and converts
//! those values to and from a [`Val`], whose type is checked on each call, or a Rust type, which is
//! checked once.
//!
//! | File | Holds |
//! | --- | --- |
//! | `val.rs`, `wave.rs` | [`Val`], a value of any type, and its text |
//! | `typed.rs` | The traits by which a Rust type stands for a component's type |
//! | `impl_type.rs` | The macro that implements them for a struct or an enum |
//! | `resource.rs` | The handles [`Resource`] and [`ResourceAny`] |
//! | `resource_table.rs` | [`ResourceTable`], in which a host can keep its objects |
//! | `linker.rs` | [`Linker`]: the host's definitions |
//! | `imports.rs` | Finds and checks a component's imports among those |
//! | `instance.rs` | [`Instance`], and the lookup of its exports |
//! | `func.rs` | [`Func`] and [`TypedFunc`], and calls that can pause |
//! | `bindings.rs` | What the code from `bindgen!` calls. The macro itself is in `interp/macros/` |

#[cfg(feature = "bindgen")]
mod bindings;
mod func;
mod impl_type;
mod imports;
mod instance;
mod linker;
mod resource;
mod resource_table;
mod typed;
mod val;
mod wave;

#[cfg(feature = "bindgen")]
#[doc(inline)]
pub use interp_macros::{ComponentType, Lift, Lower, bindgen, flags};

pub use self::func::{Func, Paused, Progress, TypedFunc};
pub use self::instance::{ExportLookup, Instance};
pub use self::linker::{InstancePre, Linker, LinkerInstance};
pub use self::resource::{Resource, ResourceAny};
pub use self::resource_table::{ResourceTable, ResourceTableError};
pub use self::typed::{ComponentNamedList, ComponentType, Lift, Lower};
pub use self::val::Val;

/// What the macros need. None of it is part of the supported API.
#[doc(hidden)]
pub mod __private {
    #[cfg(feature = "bindgen")]
    pub use super::bindings::*;
    pub use super::impl_type::*;
    pub use crate::component::abi::value::Value;
}
