//! The types of a component's values, functions, imports and exports.
//!
//! The parser keeps all types in one list, where they refer to each other by position. Here a type
//! is a tree, which is easier to walk and to hand to an embedder. Trees share their parts, so a
//! clone is cheap.
//!
//! ```
//! use interp::Engine;
//! use interp::component::Component;
//! use interp::component::types::{ComponentItem, Type};
//!
//! # #[cfg(feature = "wat")] {
//! let text = r#"(component (import "log" (func (param "lines" (list string)))))"#;
//! let component = Component::new(&Engine::default(), text)?;
//! let Some(("log", ComponentItem::ComponentFunc(log))) = component.imports().next() else {
//!     panic!()
//! };
//! let Some(("lines", Type::List(lines))) = log.params().next() else { panic!() };
//! assert_eq!(lines.ty(), Type::String);
//! assert_eq!(log.to_string(), "func(lines: list<string>)");
//! # }
//! # Ok::<(), interp::Error>(())
//! ```

// `value` has the types of values, and `item` those of imports and exports. `resource` has the
// identity of a resource type. `convert` makes the trees, and `display` writes them as WIT does.
mod convert;
mod display;
mod item;
mod resource;
mod value;

pub(super) use self::convert::Converter;
pub use self::item::{ComponentFunc, ComponentInstance, ComponentItem, Module};
pub use self::resource::ResourceType;
pub(super) use self::resource::{ComponentAddr, ComponentId, Identity};
pub use self::value::{
    Case, Enum, Field, Flags, List, Map, OptionType, Record, ResultType, Tuple, Type, Variant,
};
pub(super) use self::value::{Cases, Despecialized, Fields, Scalar};
