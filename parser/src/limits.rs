//! Sizes that bound the time and memory that a module can ask for. None is lower than in the
//! WebAssembly JS API. Whatever else a module counts is bounded by its own length.

use crate::error::{ErrorKind, Result};

pub(crate) struct Limit(u64, &'static str);

pub(crate) const MODULE_BYTES: Limit = Limit(1 << 30, "bytes in the module");
/// It also bounds how deep blocks nest, and how many labels a `br_table` has.
pub(crate) const BODY_BYTES: Limit = Limit(8 << 20, "bytes in a function");
pub(crate) const TYPES: Limit = Limit(1_000_000, "types");
pub(crate) const IMPORTS: Limit = Limit(1_000_000, "imports");
pub(crate) const FUNCS: Limit = Limit(1_000_000, "functions");
pub(crate) const TABLES: Limit = Limit(100_000, "tables");
pub(crate) const MEMORIES: Limit = Limit(100, "memories");
pub(crate) const TAGS: Limit = Limit(1_000_000, "tags");
pub(crate) const GLOBALS: Limit = Limit(1_000_000, "globals");
pub(crate) const EXPORTS: Limit = Limit(1_000_000, "exports");
pub(crate) const SEGMENTS: Limit = Limit(10_000_000, "segments");
pub(crate) const ELEMENTS: Limit = Limit(10_000_000, "elements in a segment");
pub(crate) const SUPERTYPES: Limit = Limit(63, "supertypes above a type");
pub(crate) const FIELDS: Limit = Limit(10_000, "fields");
pub(crate) const FIXED_ELEMENTS: Limit = Limit(10_000, "operands of `array.new_fixed`");
pub(crate) const PARAMS: Limit = Limit(1_000, "parameters or results");
pub(crate) const LOCALS: Limit = Limit(50_000, "locals");
pub(crate) const OPERANDS: Limit = Limit(8_000_000, "operands on the stack");

impl Limit {
    pub(crate) const fn max(&self) -> u64 {
        self.0
    }

    #[inline]
    pub(crate) fn check(&self, offset: usize, count: u64) -> Result<()> {
        let Self(max, what) = self;
        if count > *max {
            return ErrorKind::Limit
                .at(offset, format_args!("too many {what}: the limit is {max}"));
        }
        Ok(())
    }
}
