//! A type for each index space, so that they cannot be mixed. Spec: `syntax-index`.

macro_rules! indices {
    ($($name:ident $space:literal)*) => {$(
        #[doc = concat!("The index of ", $space, ".")]
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
        pub struct $name(pub u32);

        impl $name {
            /// The index, for use in a slice.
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
