//! The largest sizes and counts that a module may have.
//!
//! The spec lets an implementation set such limits. Ours bound the time and the memory that a
//! module can make the parser and the engines spend. No limit is lower than its counterpart in the
//! WebAssembly JS API, the interface that browsers offer. A count that has no limit here is bounded
//! by the length of the module. `book/src/manual/limits.md` repeats these numbers.
//!
//! The limits on functions, tables, memories, tags and globals count only those that the module
//! defines. The imported ones count towards [`IMPORTS`].
//!
//! The decoder and the validator call [`Limit::check`] where they learn a count.

use crate::error::{ErrorKind, Result};

/// The largest allowed count, and the words that name the counted things in the error message.
pub(crate) struct Limit(u64, &'static str);

pub(crate) const MODULE_BYTES: Limit = Limit(1 << 30, "bytes in the module");
/// The size of a function body. This limit also bounds how deeply blocks nest, and how many labels
/// a `br_table` (a jump table) has.
pub(crate) const BODY_BYTES: Limit = Limit(8 << 20, "bytes in a function");
/// The types that a module defines. A type index is packed into 22 bits, and `Types::CAPACITY` in
/// `syntax/types/space.rs` needs room there for twice this number.
pub(crate) const TYPES: Limit = Limit(1_000_000, "types");
pub(crate) const IMPORTS: Limit = Limit(1_000_000, "imports");
pub(crate) const FUNCS: Limit = Limit(1_000_000, "functions");
pub(crate) const TABLES: Limit = Limit(100_000, "tables");
pub(crate) const MEMORIES: Limit = Limit(100, "memories");
/// A tag declares a kind of exception.
pub(crate) const TAGS: Limit = Limit(1_000_000, "tags");
pub(crate) const GLOBALS: Limit = Limit(1_000_000, "globals");
pub(crate) const EXPORTS: Limit = Limit(1_000_000, "exports");
/// The element segments (contents for tables), and separately the data segments (for memories).
pub(crate) const SEGMENTS: Limit = Limit(10_000_000, "segments");
pub(crate) const ELEMENTS: Limit = Limit(10_000_000, "elements in a segment");
/// The length of the chain from a type to its supertype, to that type's supertype, and so on.
pub(crate) const SUPERTYPES: Limit = Limit(63, "supertypes above a type");
/// The fields of one struct type.
pub(crate) const FIELDS: Limit = Limit(10_000, "fields");
pub(crate) const FIXED_ELEMENTS: Limit = Limit(10_000, "operands of `array.new_fixed`");
/// The parameters of one function type, and separately its results.
pub(crate) const PARAMS: Limit = Limit(1_000, "parameters or results");
/// The locals of one function, including its parameters.
pub(crate) const LOCALS: Limit = Limit(50_000, "locals");
/// The values that one function has on its stack at a time.
pub(crate) const OPERANDS: Limit = Limit(8_000_000, "operands on the stack");

impl Limit {
    #[cfg(feature = "components")]
    pub(crate) const fn new(max: u64, what: &'static str) -> Self {
        Self(max, what)
    }

    pub(crate) const fn max(&self) -> u64 {
        self.0
    }

    /// Refuses the item at `offset` if `count` exceeds the limit.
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
