//! Stack maps: which slots of a frame hold references.
//!
//! A call's *frame* holds its parameters, locals and operands in *slots*, written `s0`, `s1` and so
//! on (`fast/mod.rs` has a glossary). A slot is 8 bytes with no type, so the garbage collector
//! cannot tell a reference to an object from a number. The translator, which makes the fast
//! engine's code from WebAssembly, knows the types. For each place where the collector may run, it
//! records a [`StackMap`], and the collector later visits the slots in that map.
//!
//! A bitmap for each such place would let a function with a tall operand stack and many calls take
//! quadratic space. So a map is a linked list, and the maps of one function share their tails.
//! Pushing an operand makes a new head and leaves the old map valid:
//!
//! ```text
//! references in   map
//! s1              { first: 0,  mask: 0b0010 }
//! s1 s3           { first: 0,  mask: 0b1010 }
//! s1 s3 s40       { first: 40, mask: 0b0001 } -> { first: 0, mask: 0b1010 }
//! ```
//!
//! A few bytes of code can declare 50,000 locals, or push a thousand results of a call (a *tuple*).
//! So the declared locals are kept as ranges outside the lists, and one link stands for many slots:
//! for 32 neighbours, or for all members of a tuple.

use alloc::vec::Vec;
use core::iter::successors;
use core::num::NonZeroU32;
use core::ops::Range;

use interp_parser::ValType;

use super::Slot;

/// The storage that all stack maps of one function share.
#[derive(Default)]
pub(in crate::engine::fast) struct StackMaps {
    links: Vec<Link>,
    /// The declared locals that hold references. They count as part of every map.
    locals: Vec<Range<Slot>>,
    /// Whether any parameter or operand is a reference. An empty `links` does not tell, because a
    /// map that fits in its head needs no link.
    has_other_refs: bool,
}

/// A set of slots that hold references, as the head of a linked list.
#[derive(Clone, Copy, Default, PartialEq)]
pub(in crate::engine::fast) struct StackMap {
    /// The slot that bit 0 of `mask` stands for.
    first: Slot,
    /// Bit `n` is set if the slot `first + n` holds a reference.
    mask: u32,
    /// The link with the slots below `first`, as an index into [`StackMaps::links`] plus one.
    rest: Option<NonZeroU32>,
}

/// The part of a [`StackMap`] that lies below its `first` slot.
#[derive(Clone, Copy)]
struct Link {
    /// The next node of the list.
    map: StackMap,
    /// The references in a tuple that lies above the slots of `map`, counted from the slot `base`.
    /// It is empty in a link without a tuple. Members at or above the `first` of the map that
    /// points here do not count: that map's own mask describes those slots.
    tuple: StackMap,
    base: Slot,
}

impl StackMap {
    /// Given a map from [`StackMaps::extend_by_tuple`], returns the map that applies when the
    /// tuple's member at `slot`, of type `ty`, is the top operand. Lowering `first` to `slot` hides
    /// that member and all above it in the link, and the new mask puts the member itself back. Any
    /// other kind of map would lose the slots in its mask.
    pub(in crate::engine::fast) fn up_to(self, slot: Slot, ty: ValType) -> Self {
        Self { first: slot, mask: matches!(ty, ValType::Ref(_)).into(), rest: self.rest }
    }

    /// Returns the slots in `mask`, without those in the rest of the list.
    fn masked_slots(self) -> impl Iterator<Item = Slot> {
        let bits = 0..u32::BITS - self.mask.leading_zeros();
        bits.filter(move |bit| self.mask >> bit & 1 != 0).map(move |bit| self.first + bit)
    }
}

impl StackMaps {
    /// Adds a range of declared locals to every map, if they are references.
    pub(in crate::engine::fast) fn declare(&mut self, locals: Range<Slot>, ty: ValType) {
        if matches!(ty, ValType::Ref(_)) && !locals.is_empty() {
            self.locals.push(locals);
        }
    }

    /// Returns `map` with `slot` added, if `ty` is a reference type. The slot must lie above all
    /// that `map` has.
    #[inline]
    pub(in crate::engine::fast) fn extend(
        &mut self,
        map: StackMap,
        slot: Slot,
        ty: ValType,
    ) -> StackMap {
        let ValType::Ref(_) = ty else { return map };
        self.has_other_refs = true;
        // The shift fails if the slot lies beyond the mask's 32 bits. The old head then becomes a
        // link.
        if let Some(bit) = 1_u32.checked_shl(slot - map.first) {
            return StackMap { mask: map.mask | bit, ..map };
        }
        let rest = self.add_link(Link { map, tuple: StackMap::default(), base: 0 });
        StackMap { first: slot, mask: 1, rest }
    }

    /// Returns `map` with the references of a tuple added. The tuple occupies `slots`, which lie
    /// above all that `map` has, and `tuple` counts from the first of them.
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

    /// Returns the link that `map` points to, if any.
    fn link(&self, map: StackMap) -> Option<Link> {
        Some(self.links[map.rest?.get() as usize - 1])
    }

    /// Returns `map`, and then each map further down its list.
    fn tails(&self, map: StackMap) -> impl Iterator<Item = StackMap> {
        successors(Some(map), |&map| Some(self.link(map)?.map))
    }

    /// Whether the function never holds a reference.
    pub(in crate::engine::fast) fn is_empty(&self) -> bool {
        self.locals.is_empty() && !self.has_other_refs
    }

    /// Calls `visit` with every slot that holds a reference according to `map`.
    pub(in crate::engine::fast) fn for_each_slot(
        &self,
        map: StackMap,
        mut visit: impl FnMut(Slot),
    ) {
        for tail in self.tails(map) {
            tail.masked_slots().for_each(&mut visit);
            if let Some(Link { tuple, base, .. }) = self.link(tail) {
                // A tuple's own map is made by `extend` alone, so it has no tuples within it.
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
