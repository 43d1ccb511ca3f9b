//! How much room a value takes, in memory and as core values. CanonicalABI: Alignment, Element
//! Size, and Flattening.
//!
//! In memory, a value is laid out as a C compiler would lay it out:
//!
//! ```text
//! record { a: u8, b: u32, c: u16 }     a . . . b b b b c c . .      size 12, alignment 4
//! option<u16>                          d . p p                      size 4, alignment 2
//! string                               p p p p n n n n              a pointer and a length
//! ```
//!
//! As parameters, the same values are *flattened* into three, two and two core values. The spec
//! computes these numbers from the type at each use. We compute them once, when the type is made.

/// The room that any value of some type takes. The parser's limit on the size of a type keeps these
/// numbers far below 2^32.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(in crate::component) struct Layout {
    /// The bytes from one element of a list to the next. The spec calls this `elem_size`.
    pub(in crate::component) size: u32,
    /// The number of which the value's address must be a multiple.
    pub(in crate::component) alignment: u32,
    /// The number of core values that the value is flattened into.
    pub(in crate::component) flat_count: usize,
}

impl Layout {
    /// The layout of a string or a list, whose contents lie elsewhere.
    pub(in crate::component) const POINTER_AND_LENGTH: Self =
        Self { size: 8, alignment: 4, flat_count: 2 };

    pub(in crate::component) fn of_number(size: u32) -> Self {
        Self { size, alignment: size, flat_count: 1 }
    }

    /// Flags are the bits of the smallest integer that has enough of them.
    pub(in crate::component) fn of_flags(count: u8) -> Self {
        Self::of_number(count.div_ceil(8).next_power_of_two().into())
    }

    // ANCHOR: record
    /// The fields of a record follow each other, each at the next address that is aligned for it.
    pub(in crate::component) fn of_record(fields: impl Iterator<Item = Self>) -> Self {
        let mut record = Self { size: 0, alignment: 1, flat_count: 0 };
        for field in fields {
            record.size = align_to(record.size, field.alignment) + field.size;
            record.alignment = record.alignment.max(field.alignment);
            record.flat_count += field.flat_count;
        }
        Self { size: align_to(record.size, record.alignment), ..record }
    }
    // ANCHOR_END: record

    /// A variant is a *discriminant*, which is the number of its case, followed by room for the
    /// largest of the `payloads`.
    pub(in crate::component) fn of_variant(
        cases: usize,
        payloads: impl Iterator<Item = Self>,
    ) -> Self {
        let room = payloads.reduce(|a, b| Self {
            size: a.size.max(b.size),
            alignment: a.alignment.max(b.alignment),
            flat_count: a.flat_count.max(b.flat_count),
        });
        Self::of_record([Self::of_number(discriminant_size(cases))].into_iter().chain(room))
    }

    /// Returns where the payload lies in a variant of this layout. The discriminant is padded to
    /// the alignment of the payloads, so it takes exactly the alignment of the whole variant.
    pub(super) fn payload_offset(self) -> u32 {
        self.alignment
    }
}

/// Returns the size of the smallest integer that can number this many cases.
pub(super) fn discriminant_size(cases: usize) -> u32 {
    match cases {
        ..=0x100 => 1,
        0x101..=0x1_0000 => 2,
        _ => 4,
    }
}

pub(super) fn align_to(offset: u32, alignment: u32) -> u32 {
    offset.next_multiple_of(alignment)
}
