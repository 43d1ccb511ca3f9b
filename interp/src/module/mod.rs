//! A validated module, ready to be instantiated in any number of stores.
//!
//! The `interp-parser` crate decodes and validates the bytes. This layer keeps the result together
//! with the bytes, the settings, and the names and debug information that lead from a byte offset
//! back to the source. It may use `values`, `numerics` and `limits`. The public methods of
//! [`Module`] need higher layers, so they are in `api/module.rs`.
//!
//! ```text
//! text --assemble--> binary --decode and validate--> syntax --from_parts--> Module
//! ```
//!
//! | File | Holds |
//! | --- | --- |
//! | `mod.rs` | [`Module`] and its contents |
//! | `config.rs` | [`Config`] and [`Engine`]: the settings that modules and stores are made for |
//! | `input.rs` | [`Input`]: the bytes before validation, and the threads that validate them |
//! | `text/` | The text format, and the map from the binary back to the text (feature `wat`) |
//! | `dwarf/` | Source files and lines from a compiler's debug information (feature `symbols`) |

mod config;
#[cfg(feature = "symbols")]
pub(crate) mod dwarf;
mod input;
#[cfg(feature = "wat")]
pub(crate) mod text;

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

pub use config::{Config, Engine, EngineKind};
pub(crate) use input::Input;
use interp_parser::{ExternIdx, Names};
use once_cell::race::OnceBox;

use crate::engine::CodeCache;

/// A WebAssembly module that has been decoded and validated.
///
/// A module has no state of its own, so it can be instantiated any number of times. Clones are
/// cheap and share their code, also between threads.
///
/// ```
/// use interp::{Engine, Linker, Module, Store};
///
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module
///     (global $count (mut i32) (i32.const 0))
///     (func (export "next") (result i32)
///         (global.set $count (i32.add (global.get $count) (i32.const 1)))
///         (global.get $count)))"#)?;
/// assert_eq!((module.imports().len(), module.exports().len()), (0, 1));
///
/// // Each instance has a counter of its own.
/// let mut store = Store::new(&engine, ());
/// for _ in 0..2 {
///     let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
///     let next = instance.get_typed_func::<(), i32>(&store, "next")?;
///     assert_eq!(next.call(&mut store, ())?, 1);
/// }
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone)]
pub struct Module(pub(crate) Arc<ModuleInner>);

/// The contents that the clones of a [`Module`] share.
pub(crate) struct ModuleInner {
    /// The settings that the module was validated with, and that its code is translated for.
    pub(crate) engine: Engine,
    /// The module in the binary format. Function bodies are read from here again when they are
    /// first called. The bytes are a copy, because a mapped file could change between validation
    /// and that call.
    pub(crate) bytes: Vec<u8>,
    /// The parser's description of the module: its types, imports, functions and other items.
    pub(crate) syntax: interp_parser::Module,
    /// The engines' translations of the functions. This field is the one place where a layer names
    /// a type of a higher one; [`CodeCache`] says why.
    pub(crate) code: CodeCache,
    /// The names of the module's items, read when one is first asked for.
    names: OnceBox<Names>,
    /// The index into the module's DWARF debug information, built when a backtrace first needs it.
    #[cfg(feature = "symbols")]
    pub(crate) debug_info: OnceBox<dwarf::DebugInfo>,
    /// The text that the module was loaded from, so that a backtrace can give lines in it.
    #[cfg(feature = "wat")]
    pub(crate) source: Option<text::Source>,
}

impl Module {
    /// Puts a module together from its `input` and the `syntax` that validating the input gave.
    pub(crate) fn from_parts(engine: &Engine, syntax: interp_parser::Module, input: Input) -> Self {
        Self(Arc::new(ModuleInner {
            engine: engine.clone(),
            code: CodeCache::new(&syntax),
            names: OnceBox::new(),
            #[cfg(feature = "symbols")]
            debug_info: OnceBox::new(),
            #[cfg(feature = "wat")]
            source: input.text.map(text::Source::new),
            bytes: input.binary,
            syntax,
        }))
    }

    pub(crate) fn names(&self) -> &Names {
        self.0.names.get_or_init(|| Box::new(Names::new(&self.0.syntax, &self.0.bytes)))
    }

    /// Returns the name of a function or another item, for messages.
    pub(crate) fn name_of(&self, item: ExternIdx) -> Option<&str> {
        self.names().get(item)
    }
}

impl fmt::Debug for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Module").field("bytes", &self.0.bytes.len()).finish_non_exhaustive()
    }
}
