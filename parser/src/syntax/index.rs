//! The indices by which a module refers to its items. Spec: Structure > Modules, `syntax-index`.
//!
//! A module numbers each kind of item separately, starting from zero: function 0 has nothing to do
//! with table 0. Each such numbering is an *index space*. Every index is a `u32`, so each space
//! gets a type of its own, and using an index in the wrong space does not compile.
//!
//! A *tag* is a kind of exception. An *element segment* holds contents for a table, and a *data
//! segment* for a memory. A *label* is an enclosing block, as the target of a branch.

/// Defines an index type for each pair of a name and the words for its documentation.
macro_rules! indices {
    ($($name:ident $space:literal)*) => {$(
        #[doc = concat!("The index of ", $space, ".")]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            /// Returns the index as a `usize`, for use in a slice.
            #[inline]
            pub fn index(self) -> usize {
                self.0 as usize
            }
        }
    )*};
}

// ANCHOR: indices
indices! {
    TypeIdx "a type" FuncIdx "a function" TableIdx "a table" MemIdx "a memory"
    GlobalIdx "a global" TagIdx "a tag" FieldIdx "a struct's field"
    ElemIdx "an element segment" DataIdx "a data segment"
    LocalIdx "a parameter or a local" LabelIdx "a label, counted from the innermost"
}
// ANCHOR_END: indices
