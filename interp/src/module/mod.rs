//! A validated module, ready to be instantiated in any number of stores.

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

/// A module that has been decoded and validated. Clones are cheap and share their code, also
/// between threads.
#[derive(Clone)]
pub struct Module(pub(crate) Arc<ModuleInner>);

pub(crate) struct ModuleInner {
    pub(crate) engine: Engine,
    /// Owned, not mapped: a file could change between validation and the first call.
    pub(crate) bytes: Vec<u8>,
    pub(crate) syntax: interp_parser::Module,
    /// The engines' translations of the functions. This field is the one place where a layer names
    /// a type of a higher one; [`CodeCache`] says why.
    pub(crate) code: CodeCache,
    names: OnceBox<Names>,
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

    pub(crate) fn name_of(&self, item: ExternIdx) -> Option<&str> {
        self.names().get(item)
    }
}

impl fmt::Debug for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Module").field("bytes", &self.0.bytes.len()).finish_non_exhaustive()
    }
}
