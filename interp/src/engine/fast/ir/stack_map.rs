//! Which slots of a frame hold references.
//!
//! A bitmap for each call would let a function with a tall stack and many calls take quadratic room. So
//! these are linked lists that share their tails. A few bytes of code can push a thousand references or
//! declare 50,000, so one link stands for many slots: for 32 neighbours, or for all members of a tuple.

use alloc::vec::Vec;
use core::iter::successors;
use core::num::NonZeroU32;
use core::ops::Range;

use interp_parser::ValType;

use super::Slot;

/// The tails of one function's lists.
#[derive(Default)]
pub(in crate::engine::fast) struct RefLists {
    links: Vec<Link>,
    /// The declared locals, which are in every list.
    locals: Vec<Range<Slot>>,
    has_others: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(in crate::engine::fast) struct RefList {
    first: Slot,
    /// A bit for each slot from `first` on.
    mask: u32,
    /// Counts the links from 1.
    rest: Option<NonZeroU32>,
}

/// The slots that lie below the `first` of a [`RefList`].
#[derive(Clone, Copy)]
struct Link {
    list: RefList,
    /// The references of a tuple that lies on top of `list`, counted from the slot `base`. Members at
    /// or above `first` have been popped, and do not count.
    tuple: RefList,
    base: Slot,
}

impl RefList {
    /// The part of a list from [`RefLists::extend_by_tuple`] that ends with the member at `slot`.
    pub(in crate::engine::fast) fn up_to(self, slot: Slot, ty: ValType) -> Self {
        Self { first: slot, mask: matches!(ty, ValType::Ref(_)).into(), rest: self.rest }
    }

    fn masked_slots(self) -> impl Iterator<Item = Slot> {
        let bits = 0..u32::BITS - self.mask.leading_zeros();
        bits.filter(move |bit| self.mask >> bit & 1 != 0).map(move |bit| self.first + bit)
    }
}

impl RefLists {
    pub(in crate::engine::fast) fn declare(&mut self, locals: Range<Slot>, ty: ValType) {
        if matches!(ty, ValType::Ref(_)) && !locals.is_empty() {
            self.locals.push(locals);
        }
    }

    /// `list`, with a higher `slot` if that holds a reference.
    #[inline]
    pub(in crate::engine::fast) fn extend(
        &mut self,
        list: RefList,
        slot: Slot,
        ty: ValType,
    ) -> RefList {
        let ValType::Ref(_) = ty else { return list };
        self.has_others = true;
        if let Some(bit) = 1_u32.checked_shl(slot - list.first) {
            return RefList { mask: list.mask | bit, ..list };
        }
        let rest = self.add_link(Link { list, tuple: RefList::default(), base: 0 });
        RefList { first: slot, mask: 1, rest }
    }

    /// `list`, with a tuple in the higher `slots`. `tuple` counts from the first of them.
    pub(in crate::engine::fast) fn extend_by_tuple(
        &mut self,
        list: RefList,
        slots: Range<Slot>,
        tuple: RefList,
    ) -> RefList {
        let rest = self.add_link(Link { list, tuple, base: slots.start });
        RefList { first: slots.end, mask: 0, rest }
    }

    fn add_link(&mut self, link: Link) -> Option<NonZeroU32> {
        self.links.push(link);
        NonZeroU32::new(self.links.len() as u32)
    }

    fn link(&self, list: RefList) -> Option<Link> {
        Some(self.links[list.rest?.get() as usize - 1])
    }

    /// `list`, and then each of its tails.
    fn tails(&self, list: RefList) -> impl Iterator<Item = RefList> {
        successors(Some(list), |&list| Some(self.link(list)?.list))
    }

    /// Whether the function never holds a reference.
    pub(in crate::engine::fast) fn is_empty(&self) -> bool {
        self.locals.is_empty() && !self.has_others
    }

    pub(in crate::engine::fast) fn for_each_slot(
        &self,
        list: RefList,
        mut visit: impl FnMut(Slot),
    ) {
        for tail in self.tails(list) {
            tail.masked_slots().for_each(&mut visit);
            if let Some(Link { tuple, base, .. }) = self.link(tail) {
                let members = self.tails(tuple).flat_map(RefList::masked_slots);
                members
                    .map(|slot| base + slot)
                    .filter(|&slot| slot < tail.first)
                    .for_each(&mut visit);
            }
        }
        self.locals.iter().cloned().flatten().for_each(visit);
    }
}
