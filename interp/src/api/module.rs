//! The public methods of [`Module`]: loading a module, and asking what it imports and exports.
//!
//! The type itself is defined in the `module` layer, because the store and the engines need it. Its
//! public methods are here, because they return types of the API such as [`Error`].
//!
//! Loading has three steps. [`Input`] turns text into the binary format if need be. The parser
//! decodes and validates that binary, which gives the module's *syntax*. `Module::from_parts` then
//! puts the two together. No function is translated until it is first called.

use alloc::sync::Arc;
use alloc::vec::Vec;

use interp_parser::{ExternIdx, FuncIdx};

use crate::api::{Error, ExportType, ExternType, ImportType, Result};
use crate::engine::CodeCache;
use crate::engine::fast::{self, Threaded};
use crate::module::{Engine, Input, Module};
use crate::values::Trap;

impl Module {
    /// Decodes and validates a module in the binary format or, with the `wat` feature, in the text
    /// format. A module keeps its text, so that an error or a backtrace can give the line.
    ///
    /// Fails if the module cannot be parsed, is invalid, exceeds a limit, or needs a *proposal* (an
    /// extension of WebAssembly) that is unsupported or switched off. [`Error::kind`] says which.
    pub fn new(engine: &Engine, bytes: impl AsRef<[u8]>) -> Result<Self> {
        let input = Input::new(bytes.as_ref().to_vec())?;
        Ok(Self::from_parts(engine, validate(&input, engine)?, input))
    }

    /// Loads a module as [`Module::new`] does, but takes the bytes and so saves a copy. If the
    /// module is refused, the error [gives the binary back](Error::refused_binary).
    pub fn from_vec(engine: &Engine, bytes: Vec<u8>) -> Result<Self> {
        let input = Input::new(bytes)?;
        match validate(&input, engine) {
            Ok(syntax) => Ok(Self::from_parts(engine, syntax, input)),
            Err(error) => Err(error.with_refused_binary(input.binary)),
        }
    }

    /// Loads a module as [`Module::new`] does, but accepts only the binary format.
    pub fn from_binary(engine: &Engine, bytes: &[u8]) -> Result<Self> {
        let input = Input::binary(bytes.to_vec());
        Ok(Self::from_parts(engine, validate(&input, engine)?, input))
    }

    /// Makes the error for a *segment*, a part of the first contents of a table or a memory, that
    /// does not fit during instantiation. `section` is `"element"` for a table or `"data"` for a
    /// memory, and `index` counts the segments in that section.
    ///
    /// No function is running, so no backtrace could give the line of a text module. The error
    /// quotes the segment's line instead.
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

    /// Whether the module defines or imports a shared memory.
    ///
    /// This serves the `interp` command, and is not part of the supported API.
    #[doc(hidden)]
    pub fn has_shared_memory(&self) -> bool {
        self.0.syntax.memories.iter().any(|memory| memory.is_shared())
    }

    /// Makes this a module of `engine`, without validating it again. Fails if the engines differ in
    /// their proposals, or if the module has a clone or an instance.
    ///
    /// The `interp` command learns from a module's imports which settings it needs. This method
    /// serves that command, and is not part of the supported API.
    #[doc(hidden)]
    pub fn move_to(&mut self, engine: &Engine) -> Result<()> {
        let inner =
            Arc::get_mut(&mut self.0).filter(|it| it.engine.0.features == engine.0.features);
        let inner = inner.ok_or_else(|| Error::usage("the module cannot change its engine"))?;
        (inner.engine, inner.code) = (engine.clone(), CodeCache::new(&inner.syntax));
        Ok(())
    }

    /// The module's imports, in the order in which it declares them.
    pub fn imports(&self) -> impl ExactSizeIterator<Item = ImportType<'_>> {
        self.0.syntax.imports.iter().map(|import| ImportType {
            module: &import.module,
            name: &import.name,
            ty: self.extern_type(import.item),
            owner: self,
        })
    }

    /// The module's exports, in the order in which it declares them.
    pub fn exports(&self) -> impl ExactSizeIterator<Item = ExportType<'_>> {
        let exports = self.0.syntax.exports.iter();
        exports.map(|export| ExportType { name: &export.name, ty: self.extern_type(export.item) })
    }

    /// Looks up the type that the module declares for one of its functions, tables or other items.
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

    /// The module in the binary format, even if it was loaded from text.
    pub fn binary(&self) -> &[u8] {
        &self.0.bytes
    }

    /// Lists the instructions into which the fast engine translates a function, under the settings
    /// of the module's engine. Returns `None` if the function is imported or does not exist.
    pub fn threaded_code(&self, func_index: u32) -> Option<Vec<Threaded>> {
        let func = FuncIdx(func_index);
        let syntax = &self.0.syntax;
        let exists = syntax.body_index(func)? < syntax.bodies.len();
        exists.then(|| fast::list(&self.0, func))
    }
}

/// Decodes and validates `input`. If it came from text, an error quotes the line at fault.
fn validate(input: &Input, engine: &Engine) -> Result<interp_parser::Module> {
    input.validate(engine).map_err(|error| {
        let quote = input.quote(error.offset());
        Error::from_parser(error).with_quote(quote)
    })
}
