//! Decodes and validates *components*. It needs the Cargo feature `components`.
//!
//! A core module can import and export only functions on numbers and references. A component wraps
//! core modules, and gives their functions types such as `func(name: string) -> list<u8>`. It is a
//! list of *definitions*, each of which adds one item to an index space and may refer only to
//! earlier items. A definition can be a core module, a type, an instance, or a whole component.
//!
//! ```
//! use interp_parser::Features;
//! use interp_parser::component::Component;
//!
//! let bytes = wat::parse_str(r#"(component (import "log" (func (param "line" string))))"#)?;
//! let component = Component::new(&bytes, Features::default())?;
//! assert!(component.wit().to_string().contains("import log: func(line: string);"));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! The spec is the repository `WebAssembly/component-model`. Comments in this folder cite its
//! `Explainer.md`, `Binary.md` and `CanonicalABI.md` by their headings.
//!
//! | File | Holds |
//! | --- | --- |
//! | `limits.rs` | The largest counts and depths that a component may have. |
//! | `gates.rs` | The features of the spec that are refused by name. |
//! | `names.rs` | The grammar of labels and of the names of imports and exports. |
//! | `syntax.rs` | The definitions as they are written, with indices. |
//! | `decode/` | From bytes to definitions. It can explain each byte on its way. |
//! | `types.rs` | The types without indices, which validation works out. |
//! | `plan.rs` | The steps that a runtime takes to instantiate a component. |
//! | `validate/` | From definitions to the component's type and plan, or to the rule that one breaks. |
//! | `wit.rs` | From a component's type to WIT, the language in which people write such types. |

mod decode;
mod gates;
mod limits;
mod validate;
mod wit;

// These modules serve the crate `interp-runtime`, and are not part of the supported API.
#[doc(hidden)]
pub mod names;
#[doc(hidden)]
pub mod plan;
#[doc(hidden)]
pub mod syntax;
#[doc(hidden)]
pub mod types;

use alloc::string::String;
use core::fmt::{self, Display};

use self::plan::Plan;
use self::types::{ComponentType, ModuleType, Types};
use crate::error::{Error, Result};
use crate::features::Features;
use crate::inspect::Note;
use crate::syntax::Module;
use crate::validate::Workers;

/// A component that has been decoded and validated.
pub struct Component {
    types: Types,
    ty: ComponentType,
    /// A module that has nothing but the core types that `types` mention.
    core: Module,
}

impl Component {
    /// Decodes and validates a binary, on the calling thread. `features` apply to the core modules
    /// inside it.
    pub fn new(bytes: &[u8], features: Features) -> Result<Self> {
        Self::with_plan(bytes, features, &|_, _| {}).map(|(component, _)| component)
    }

    /// Like [`Component::new`], but also returns the plan, and lets `workers` validate the function
    /// bodies of each core module on several threads, as [`Module::with_workers`] does.
    #[doc(hidden)]
    pub fn with_plan(
        bytes: &[u8],
        features: Features,
        workers: Workers<'_>,
    ) -> Result<(Self, Plan)> {
        let (definitions, plan) = decode::component(bytes, features, Some(workers), None)?;
        validate::component(&definitions, plan, features)
    }

    /// Returns the component's type, and the list of the types that it mentions.
    #[doc(hidden)]
    pub fn ty(&self) -> (&ComponentType, &Types) {
        (&self.ty, &self.types)
    }

    /// Checks that `module` fits an import of this component that has the type `expected`, or else
    /// says why not.
    #[doc(hidden)]
    pub fn check_module(&self, module: &Module, expected: &ModuleType) -> Result<(), String> {
        validate::imported_module(self, module, expected).map_err(Error::into_message)
    }

    /// Returns the imports and exports as a *world* in WIT, followed by the interfaces that the
    /// world names. What WIT cannot express, such as an imported core module, becomes a comment.
    pub fn wit(&self) -> impl Display {
        fmt::from_fn(|f| wit::write(f, &self.types, &self.ty))
    }
}

impl fmt::Debug for Component {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Component").finish_non_exhaustive()
    }
}

/// Returns whether `bytes` start as a component does. A module has the same magic number, but a
/// zero in the *layer*, the last two bytes of the header.
pub fn is_component(bytes: &[u8]) -> bool {
    matches!(bytes, [0, b'a', b's', b'm', _, _, 1, 0, ..])
}

/// Explains a component and the modules inside it, as [`annotate`](crate::annotate) does a module.
///
/// ```
/// let bytes = wat::parse_str("(component (type (list u8)))")?;
/// let mut notes = Vec::new();
/// interp_parser::component::annotate(&bytes, &mut |note| notes.push(note.text));
/// assert_eq!(notes[3..], ["type section", "size: 3", "types: 1", "list", "u8"]);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn annotate(bytes: &[u8], each: &mut dyn FnMut(Note)) {
    // An error only ends the notes. A caller that wants to know the fault asks `Component::new`.
    let _ = decode::component(bytes, Features::default(), None, Some(each));
}
