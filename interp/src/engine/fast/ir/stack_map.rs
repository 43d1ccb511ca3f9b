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
pub(in crate::engine::fast) struct StackMaps {
    links: Vec<Link>,
    /// The declared locals, which are in every list.
    locals: Vec<Range<Slot>>,
    has_other_refs: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(in crate::engine::fast) struct StackMap {
    first: Slot,
    /// A bit for each slot from `first` on.
    mask: u32,
    /// Counts the links from 1.
    rest: Option<NonZeroU32>,
}

/// The slots that lie below the `first` of a [`StackMap`].
#[derive(Clone, Copy)]
struct Link {
    map: StackMap,
    /// The references of a tuple that lies on top of `map`, counted from the slot `base`. Members at
    /// or above `first` have been popped, and do not count.
    tuple: StackMap,
    base: Slot,
}

impl StackMap {
    /// The part of a list from [`StackMaps::extend_by_tuple`] that ends with the member at `slot`.
    pub(in crate::engine::fast) fn up_to(self, slot: Slot, ty: ValType) -> Self {
        Self { first: slot, mask: matches!(ty, ValType::Ref(_)).into(), rest: self.rest }
    }

    fn masked_slots(self) -> impl Iterator<Item = Slot> {
        let bits = 0..u32::BITS - self.mask.leading_zeros();
        bits.filter(move |bit| self.mask >> bit & 1 != 0).map(move |bit| self.first + bit)
    }
}

impl StackMaps {
    pub(in crate::engine::fast) fn declare(&mut self, locals: Range<Slot>, ty: ValType) {
        if matches!(ty, ValType::Ref(_)) && !locals.is_empty() {
            self.locals.push(locals);
        }
    }

    /// `map`, with a higher `slot` if that holds a reference.
    #[inline]
    pub(in crate::engine::fast) fn extend(
        &mut self,
        map: StackMap,
        slot: Slot,
        ty: ValType,
    ) -> StackMap {
        let ValType::Ref(_) = ty else { return map };
        self.has_other_refs = true;
        if let Some(bit) = 1_u32.checked_shl(slot - map.first) {
            return StackMap { mask: map.mask | bit, ..map };
        }
        let rest = self.add_link(Link { map, tuple: StackMap::default(), base: 0 });
        StackMap { first: slot, mask: 1, rest }
    }

    /// `map`, with a tuple in the higher `slots`. `tuple` counts from the first of them.
    pub(in crate::engine::fast) fn extend_by_tuple(
        &mut self,
        map: StackMap,
        slots: Range<Slot>,
        tuple: StackMap,
    ) -> StackMap {
        let rest = self.add_link(Link { map, tuple, base: slots.start });
        StackMap { first: slots.end, mask: 0, rest }
    }

    fn add_link(&mut self, link: Link) -> Option<NonZeroU32> {
        self.links.push(link);
        NonZeroU32::new(self.links.len() as u32)
    }

    fn link(&self, map: StackMap) -> Option<Link> {
        Some(self.links[map.rest?.get() as usize - 1])
    }

    /// `map`, and then each of its tails.
    fn tails(&self, map: StackMap) -> impl Iterator<Item = StackMap> {
        successors(Some(map), |&map| Some(self.link(map)?.map))
    }

    /// Whether the function never holds a reference.
    pub(in crate::engine::fast) fn is_empty(&self) -> bool {
        self.locals.is_empty() && !self.has_other_refs
    }

    pub(in crate::engine::fast) fn for_each_slot(
        &self,
        map: StackMap,
        mut visit: impl FnMut(Slot),
    ) {
        for tail in self.tails(map) {
            tail.masked_slots().for_each(&mut visit);
            if let Some(Link { tuple, base, .. }) = self.link(tail) {
                let members = self.tails(tuple).flat_map(StackMap::masked_slots);
                members
                    .map(|slot| base + slot)
                    .filter(|&slot| slot < tail.first)
                    .for_each(&mut visit);
            }
        }
        self.locals.iter().cloned().flatten().for_each(visit);
    }
}
