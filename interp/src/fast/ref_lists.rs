//! Which slots of a frame hold references.
//!
//! A bitmap for each call would let a function with a tall stack and many calls take quadratic room. So
//! these are linked lists that share their tails. A few bytes of code can push a thousand references or
//! declare 50,000, so one link stands for many slots.

use alloc::vec::Vec;
use core::iter::successors;
use core::num::NonZeroU32;
use core::ops::Range;

use interp_parser::ValType;

use super::ir::Slot;

/// The tails of one function's lists.
#[derive(Default)]
pub(super) struct RefLists {
    links: Vec<RefList>,
    /// The declared locals, which are in every list.
    locals: Vec<Range<Slot>>,
    has_others: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct RefList {
    first: Slot,
    /// A bit for each slot from `first` on.
    mask: u32,
    /// Counts the links from 1.
    rest: Option<NonZeroU32>,
}

impl RefLists {
    pub(super) fn declare(&mut self, locals: Range<Slot>, ty: ValType) {
        if matches!(ty, ValType::Ref(_)) && !locals.is_empty() {
            self.locals.push(locals);
        }
    }

    /// `list`, with a higher `slot` if that holds a reference.
    #[inline]
    pub(super) fn extend(&mut self, list: RefList, slot: Slot, ty: ValType) -> RefList {
        let ValType::Ref(_) = ty else { return list };
        self.has_others = true;
        if let Some(bit) = 1_u32.checked_shl(slot - list.first) {
            return RefList { mask: list.mask | bit, ..list };
        }
        self.links.push(list);
        RefList { first: slot, mask: 1, rest: NonZeroU32::new(self.links.len() as u32) }
    }

    /// Whether the function never holds a reference.
    pub(super) fn is_empty(&self) -> bool {
        self.locals.is_empty() && !self.has_others
    }

    pub(super) fn slots(&self, list: RefList) -> impl Iterator<Item = Slot> {
        let links = successors(Some(list), |link| Some(self.links[link.rest?.get() as usize - 1]));
        let of_link = |RefList { first, mask, .. }| {
            let bits = 0..u32::BITS - mask.leading_zeros();
            bits.filter(move |bit| mask >> bit & 1 != 0).map(move |bit| first + bit)
        };
        links.flat_map(of_link).chain(self.locals.iter().cloned().flatten())
    }
}
