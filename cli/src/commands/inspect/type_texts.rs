//! Writes the types of imports and exports as text, for `inspect`'s summary. No type is cut short,
//! and yet the text stays in proportion to the size of the module.
//!
//! A module lists each function type once, and its imports refer to a type by index. So an import
//! of four bytes can name a type of 2,000 values, and a module can have a million such imports. If
//! the long types would take too much space when written at every use, each is written only once,
//! under its index. Its uses then say `(func (type 7))`, as the text format does.

use std::collections::BTreeMap;

use interp::ExternType;
use interp_parser::{ExternIdx, Module, TypeIdx};

/// A type is long if its text has more bytes than this.
pub(super) const LONG_TYPE: usize = 400;

/// How many bytes the long types may take when they are written at every use.
const MAX_REPEATED: usize = 1 << 20;

/// Decides for one module which types are written out, and which are given by index.
pub(super) struct TypeTexts<'a> {
    module: &'a Module,
    /// The types that are given by index, with their text.
    indexed: BTreeMap<u32, String>,
}

impl<'a> TypeTexts<'a> {
    pub(super) fn new(module: &'a Module) -> Self {
        let imports = module.imports.iter().map(|import| import.item);
        let items = imports.chain(module.exports.iter().map(|export| export.item));
        let mut texts = BTreeMap::new();
        // The bytes that the long types would take if they were written at every use.
        let mut repeated = 0_usize;
        for idx in items.filter_map(|item| func_type(module, item)) {
            let text = texts.entry(idx.0).or_insert_with(|| module.types.func(idx).to_string());
            if text.len() > LONG_TYPE {
                repeated = repeated.saturating_add(text.len());
            }
        }
        texts.retain(|_, text| repeated > MAX_REPEATED && text.len() > LONG_TYPE);
        Self { module, indexed: texts }
    }

    /// Returns the text for `ty`, which is the type of `item`. An `ExternIdx` is the kind and the
    /// index of something that is imported or exported, such as function 3.
    pub(super) fn of(&self, item: ExternIdx, ty: &ExternType) -> String {
        let idx = func_type(self.module, item).filter(|idx| self.indexed.contains_key(&idx.0));
        match (idx, item) {
            (None, _) => ty.to_string(),
            (Some(idx), ExternIdx::Tag(_)) => format!("(tag (type {}))", idx.0),
            (Some(idx), _) => format!("(func (type {}))", idx.0),
        }
    }

    /// Returns the whole text of each type that [`Self::of`] gives by index.
    pub(super) fn into_indexed(self) -> BTreeMap<u32, String> {
        self.indexed
    }
}

/// Returns the type index of a function, or of a tag, which declares a kind of exception. The types
/// of other items are always short.
fn func_type(module: &Module, item: ExternIdx) -> Option<TypeIdx> {
    match item {
        ExternIdx::Func(func) => Some(module.funcs[func.index()]),
        ExternIdx::Tag(tag) => Some(module.tags[tag.index()]),
        _ => None,
    }
}
