//! A validated module, ready to be instantiated in any number of stores.

mod config;
#[cfg(feature = "symbols")]
pub(crate) mod dwarf;
#[cfg(feature = "wat")]
pub(crate) mod text;

use alloc::boxed::Box;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

use interp_parser::{ExternIdx, FuncIdx, Names};
use once_cell::race::OnceBox;

use crate::api::{Error, ExportType, ExternType, ImportType, Result};
use crate::engine::fast::{self, Threaded};
use crate::engine::reference;
use crate::values::Trap;
pub use config::{Config, Engine, EngineKind};

/// A module that has been decoded and validated. Clones are cheap and share their code, also
/// between threads.
#[derive(Clone)]
pub struct Module(pub(crate) Arc<ModuleInner>);

pub(crate) struct ModuleInner {
    pub(crate) engine: Engine,
    /// Owned, not mapped: a file could change between validation and the first call.
    pub(crate) bytes: Vec<u8>,
    pub(crate) syntax: interp_parser::Module,
    /// Per defined function, what the reference engine makes of it on its first call.
    pub(crate) reference: Box<[OnceBox<reference::Code>]>,
    /// The same for the fast engine, by function index: an import's stays empty.
    pub(crate) fast: Box<[OnceBox<fast::Code>]>,
    names: OnceBox<Names>,
    #[cfg(feature = "symbols")]
    pub(crate) debug_info: OnceBox<crate::module::dwarf::DebugInfo>,
    /// The text that the module was loaded from, so that a backtrace can give lines in it.
    #[cfg(feature = "wat")]
    pub(crate) source: Option<crate::module::text::Source>,
}

impl Module {
    /// Loads a module in the binary format or, with the `wat` feature, in the text format. A module
    /// keeps its text, so that an error or a backtrace can give the line.
    pub fn new(engine: &Engine, bytes: impl AsRef<[u8]>) -> Result<Self> {
        let input = Input::new(bytes.as_ref().to_vec())?;
        Ok(Self::from_parts(engine, input.validate(engine)?, input))
    }

    /// Like [`Module::new`], without a copy of the bytes. If the module is refused, the error
    /// [gives it back](Error::refused_binary).
    pub fn from_vec(engine: &Engine, bytes: Vec<u8>) -> Result<Self> {
        let input = Input::new(bytes)?;
        match input.validate(engine) {
            Ok(syntax) => Ok(Self::from_parts(engine, syntax, input)),
            Err(error) => Err(error.with_refused_binary(input.binary)),
        }
    }

    /// Loads a module in the binary format only.
    pub fn from_binary(engine: &Engine, bytes: &[u8]) -> Result<Self> {
        let input = Input::binary(bytes.to_vec());
        Ok(Self::from_parts(engine, input.validate(engine)?, input))
    }

    fn from_parts(engine: &Engine, syntax: interp_parser::Module, input: Input) -> Self {
        Self(Arc::new(ModuleInner {
            engine: engine.clone(),
            reference: syntax.bodies.iter().map(|_| OnceBox::new()).collect(),
            fast: syntax.funcs.iter().map(|_| OnceBox::new()).collect(),
            names: OnceBox::new(),
            #[cfg(feature = "symbols")]
            debug_info: OnceBox::new(),
            #[cfg(feature = "wat")]
            source: input.text.map(crate::module::text::Source::new),
            bytes: input.binary,
            syntax,
        }))
    }

    /// The error for a segment that does not fit its table or memory, by the name of its `section`. No
    /// function is running, so there is no backtrace to give the line of a text module. We quote it.
    #[cold]
    #[cfg_attr(not(feature = "wat"), expect(unused_variables, reason = "only text has lines"))]
    pub(crate) fn trap_in_segment(&self, trap: Trap, section: &str, index: usize) -> Error {
        let error = Error::from(trap);
        #[cfg(feature = "wat")]
        if let Some(source) = &self.0.source {
            return error.with_quote(source.quote_entry(self.binary(), section, index));
        }
        error
    }

    /// The engine that this module was loaded for.
    pub fn engine(&self) -> &Engine {
        &self.0.engine
    }

    /// What the module needs, in order.
    pub fn imports(&self) -> impl ExactSizeIterator<Item = ImportType<'_>> {
        self.0.syntax.imports.iter().map(|import| ImportType {
            module: &import.module,
            name: &import.name,
            ty: self.extern_type(import.item),
            owner: self,
        })
    }

    /// What the module offers, in order.
    pub fn exports(&self) -> impl ExactSizeIterator<Item = ExportType<'_>> {
        let exports = self.0.syntax.exports.iter();
        exports.map(|export| ExportType { name: &export.name, ty: self.extern_type(export.item) })
    }

    pub(crate) fn extern_type(&self, item: ExternIdx) -> ExternType {
        let syntax = &self.0.syntax;
        match item {
            ExternIdx::Func(idx) => ExternType::Func(syntax.func_type(idx).clone()),
            ExternIdx::Table(idx) => ExternType::Table(syntax.tables[idx.index()]),
            ExternIdx::Memory(idx) => ExternType::Memory(syntax.memories[idx.index()]),
            ExternIdx::Global(idx) => ExternType::Global(syntax.globals[idx.index()]),
            ExternIdx::Tag(idx) => {
                ExternType::Tag(syntax.types.func(syntax.tags[idx.index()]).clone())
            }
        }
    }

    /// The module in the binary format, also if it was loaded from text.
    pub fn binary(&self) -> &[u8] {
        &self.0.bytes
    }

    /// What the fast engine makes of a function that the module defines, with this engine's settings.
    pub fn threaded_code(&self, func_index: u32) -> Option<Vec<Threaded>> {
        let (func, syntax) = (FuncIdx(func_index), &self.0.syntax);
        syntax.bodies.get(syntax.body_index(func)?).map(|_| fast::list(&self.0, func))
    }

    pub(crate) fn names(&self) -> &Names {
        self.0.names.get_or_init(|| Box::new(Names::new(&self.0.syntax, &self.0.bytes)))
    }

    pub(crate) fn name_of(&self, item: ExternIdx) -> Option<&str> {
        self.names().get(item)
    }
}

/// A module that has yet to be validated.
struct Input {
    binary: Vec<u8>,
    /// The text that `binary` was made from, if any.
    #[cfg(feature = "wat")]
    text: Option<Vec<u8>>,
}

impl Input {
    /// Takes either format.
    fn new(bytes: Vec<u8>) -> Result<Self> {
        #[cfg(feature = "wat")]
        if crate::module::text::is_text(&bytes) {
            return Ok(Self { binary: crate::module::text::assemble(&bytes)?, text: Some(bytes) });
        }
        Ok(Self::binary(bytes))
    }

    fn binary(binary: Vec<u8>) -> Self {
        Self {
            binary,
            #[cfg(feature = "wat")]
            text: None,
        }
    }

    fn validate(&self, engine: &Engine) -> Result<interp_parser::Module> {
        let workers = |size, job: &(dyn Fn() + Sync)| share(engine, size, job);
        interp_parser::Module::with_workers(&self.binary, engine.0.features, &workers).map_err(
            |error| {
                #[cfg(feature = "wat")]
                let quote =
                    self.text.as_ref().and_then(|text| text::quote_text(text, error.offset()));
                #[cfg(not(feature = "wat"))]
                let quote = None;
                Error::from_parser(error).with_quote(quote)
            },
        )
    }
}

/// Runs `job` on several threads, if there is enough code to pay for starting them.
#[cfg(feature = "std")]
fn share(engine: &Engine, code_size: usize, job: &(dyn Fn() + Sync)) {
    const BYTES_PER_THREAD: usize = 128 << 10;
    let wanted = (code_size / BYTES_PER_THREAD).min(engine.0.validation_threads);
    if wanted < 2 {
        return;
    }
    std::thread::scope(|scope| {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        for _ in 1..cores.min(wanted) {
            // If no thread can be started, the others do its share.
            let _ = std::thread::Builder::new().spawn_scoped(scope, job);
        }
        job();
    });
}

#[cfg(not(feature = "std"))]
fn share(_: &Engine, _: usize, _: &(dyn Fn() + Sync)) {}

impl fmt::Debug for Module {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Module").field("bytes", &self.0.bytes.len()).finish_non_exhaustive()
    }
}
