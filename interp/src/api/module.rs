//! The public methods of [`Module`]: loading one, and asking what it imports and exports.

use alloc::vec::Vec;

use interp_parser::{ExternIdx, FuncIdx};

use crate::api::{Error, ExportType, ExternType, ImportType, Result};
use crate::engine::fast::{self, Threaded};
use crate::module::{Engine, Input, Module};
use crate::values::Trap;

impl Module {
    /// Loads a module in the binary format or, with the `wat` feature, in the text format. A module
    /// keeps its text, so that an error or a backtrace can give the line.
    pub fn new(engine: &Engine, bytes: impl AsRef<[u8]>) -> Result<Self> {
        let input = Input::new(bytes.as_ref().to_vec())?;
        Ok(Self::from_parts(engine, validate(&input, engine)?, input))
    }

    /// Like [`Module::new`], without a copy of the bytes. If the module is refused, the error
    /// [gives it back](Error::refused_binary).
    pub fn from_vec(engine: &Engine, bytes: Vec<u8>) -> Result<Self> {
        let input = Input::new(bytes)?;
        match validate(&input, engine) {
            Ok(syntax) => Ok(Self::from_parts(engine, syntax, input)),
            Err(error) => Err(error.with_refused_binary(input.binary)),
        }
    }

    /// Loads a module in the binary format only.
    pub fn from_binary(engine: &Engine, bytes: &[u8]) -> Result<Self> {
        let input = Input::binary(bytes.to_vec());
        Ok(Self::from_parts(engine, validate(&input, engine)?, input))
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
}

fn validate(input: &Input, engine: &Engine) -> Result<interp_parser::Module> {
    input.validate(engine).map_err(|error| {
        let quote = input.quote(error.offset());
        Error::from_parser(error).with_quote(quote)
    })
}
