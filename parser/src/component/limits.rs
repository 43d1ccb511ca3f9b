//! The largest counts and depths that a component may have. The core modules inside it have the
//! limits of any module. `book/src/manual/limits.md` repeats these numbers.

use crate::limits::{Limit, MODULE_BYTES};

pub(super) const BYTES: Limit = Limit::new(MODULE_BYTES.max(), "bytes in the component");
/// The sections and the entries of all lists together, in the component and all that it contains.
pub(super) const ENTRIES: Limit = Limit::new(1_000_000, "definitions and list entries");
/// The core modules in the component and in all that it contains. Even an empty module takes far
/// more memory than another entry.
pub(super) const MODULES: Limit = Limit::new(10_000, "core modules");
/// How deeply components and the types of components and instances are written inside each other.
/// The decoder and the validator recurse once for each level.
pub(super) const NESTING: Limit = Limit::new(100, "levels of nesting");
/// The length of a label, or of the name of an import or an export. Because it is small, comparing
/// two names counts as one of the [`STEPS`].
pub(super) const NAME_BYTES: Limit = Limit::new(1_000, "bytes in a name");
/// How deep a type is once its indices are followed. Every walk over a type recurses this far.
pub(super) const TYPE_DEPTH: Limit = Limit::new(100, "levels in a type");
/// The size of a type if it were written out without indices. A type may name an earlier one twice,
/// so forty short definitions can describe a tree with a trillion leaves.
pub(super) const TYPE_SIZE: Limit = Limit::new(1_000_000, "parts in an expanded type");
/// The parts of types that validation visits or copies, in all. A few bytes can instantiate or
/// import a large type once more, so the length of the binary does not bound this work.
pub(super) const STEPS: Limit = Limit::new(5_000_000, "steps of type checking");
