//! The storage of the translator's operand stack, which pushes and drops a long list of values in
//! one step.
//!
//! The translator turns WebAssembly, a stack machine, into instructions that name *slots*, the
//! 8-byte cells of a call's frame (`fast/mod.rs` has a glossary). For each value on WebAssembly's
//! stack it keeps an [`Operand`]. That holds the value's type, the slot that belongs to its height
//! (its *stack slot*), where the value is now, and a *stack map*. A stack map is a set of slots
//! that hold references. The garbage collector needs it, because slots have no types at run time.
//!
//! A function or a block can have up to a thousand results. So a `call`, or the `end` of a block,
//! can push a thousand values with a byte or two of code. Yet translation must take time in
//! proportion to the size of the module. `stack.rs` therefore pushes a list of more than 16 values
//! (its `WINDOW`) in one step, and we call such a list a *tuple*. Shorter lists, and so nearly all
//! lists in real code, go into a plain `Vec` of *entries*, one value at a time.
//!
//! The members of a tuple are all in their stack slots, so the list of their types and the first
//! slot describe them fully. Only the top member therefore gets an entry. The others are
//! *compressed* into a [`Span`] beneath it. After pushing `a`, `b`, a thousand results and `c`:
//!
//! ```text
//! operand   a   b   the first 999 results        the last result   c
//! height    0   1   2 to 1000                    1001              1002
//! entry     0   1   none                         2                 3
//! span              heights: 2..1001, above: 2
//! ```
//!
//! When the last result is popped, the span gives up its highest member, which becomes entry 2.

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::rc::Rc;
use alloc::vec::Vec;
use core::ops::Range;

use interp_parser::ValType;

use super::stack::Operand;
use crate::engine::fast::ir::stack_map::{StackMap, StackMaps};
use crate::engine::fast::ir::{Slot, Src, width};

/// A stack of operands. A *height* counts all operands, and an *index* counts only the entries.
#[derive(Default)]
pub(super) struct CompressedStack {
    /// The operands that are not compressed, bottom first. The top operand is always one of them.
    /// Those that lie below a span are in their stack slots, because `stack.rs` copies them there
    /// before it pushes a tuple.
    pub(super) entries: Vec<Operand>,
    /// The spans, bottom first. None is empty.
    spans: Vec<Span>,
    /// How many operands the spans hold together.
    compressed: usize,
    /// The layout of each tuple type so far, so that pushing the type again takes no time per
    /// member. The key is the address of the list of types. That works for long lists, which lie
    /// in the module and never move. The list of a block with one result may be a temporary.
    layouts: BTreeMap<*const ValType, Rc<TupleLayout>>,
}

/// Where the members of a tuple lie, counted from the stack slot of the first.
struct TupleLayout {
    /// The type and the slot of each member. A vector's `width` is two slots, and any other's one.
    members: Box<[(ValType, Slot)]>,
    /// The number of slots that the tuple takes.
    size: Slot,
    /// The stack map of the members alone, or `None` if none of them is a reference.
    relative_map: Option<StackMap>,
}

/// The members of a tuple that have no entries: all but the top one of those still on the stack.
struct Span {
    /// The heights of the compressed members. The member at `heights.end` has an entry.
    heights: Range<usize>,
    /// The index in `entries` of the member right above the span.
    above: usize,
    layout: Rc<TupleLayout>,
    /// The stack slot of the first member.
    base: Slot,
    /// The frame's stack map as it was with the whole tuple on top of the stack.
    full_map: StackMap,
}

impl TupleLayout {
    fn new(types: &[ValType], maps: &mut StackMaps) -> Self {
        let mut members = Vec::with_capacity(types.len());
        let mut size = 0;
        let mut map = StackMap::default();
        for &ty in types {
            members.push((ty, size));
            map = maps.extend(map, size, ty);
            size += width(ty);
        }
        let has_refs = map != StackMap::default();
        Self { members: members.into_boxed_slice(), size, relative_map: has_refs.then_some(map) }
    }
}

impl Span {
    /// Makes the operand for the member at `height`. The layout covers the whole tuple, so this
    /// works for the top member too, which lies beyond `heights`.
    fn member(&self, height: usize) -> Operand {
        let (ty, offset) = self.layout.members[height - self.heights.start];
        let stack_slot = self.base + offset;
        let stack_map = match self.layout.relative_map {
            // An operand's map must leave out the members above it, so `up_to` cuts those off.
            Some(_) => self.full_map.up_to(stack_slot, ty),
            // The map describes only what lies below the tuple, and `up_to` would lose part of it.
            None => self.full_map,
        };
        Operand { ty, stack_slot, src: Src::Slot(stack_slot), stack_map }
    }
}

impl CompressedStack {
    /// Returns the number of operands, compressed ones included.
    pub(super) fn len(&self) -> usize {
        self.entries.len() + self.compressed
    }

    /// Returns the operand that has `height` others below it.
    #[inline]
    pub(super) fn get(&self, height: usize) -> Option<Operand> {
        // Find the highest span that starts at or below `height`.
        let started = self.spans.partition_point(|span| span.heights.start <= height);
        match self.spans[..started].last() {
            None => self.entries.get(height).copied(),
            Some(span) if height < span.heights.end => Some(span.member(height)),
            Some(span) => self.entries.get(span.above + (height - span.heights.end)).copied(),
        }
    }

    /// Returns the operands from the height `from` up.
    pub(super) fn above(&self, from: usize) -> impl Iterator<Item = Operand> {
        (from..).map_while(|height| self.get(height))
    }

    /// Converts a height to an index in `entries`, for finding the operands that still have to be
    /// copied to their stack slots.
    ///
    /// The result is exact above the highest span. For a lower height it may be the index of an
    /// earlier entry, because all spans are subtracted. That entry and the wanted operand are then
    /// both in their stack slots already, so the caller finds nothing to copy either way.
    pub(super) fn entry_index(&self, height: usize) -> usize {
        height.saturating_sub(self.compressed)
    }

    /// Pushes a tuple whose members lie in their stack slots from `base` on. `types` must be a long
    /// list that lies in the module, because its address identifies it. `below` is the stack map of
    /// what lies beneath the tuple, and `maps` is the storage of the function's stack maps.
    pub(super) fn push_tuple(
        &mut self,
        types: &[ValType],
        base: Slot,
        below: StackMap,
        maps: &mut StackMaps,
    ) {
        let cached = self.layouts.entry(types.as_ptr());
        let layout = cached.or_insert_with(|| Rc::new(TupleLayout::new(types, maps))).clone();
        let full_map = match layout.relative_map {
            Some(tuple) => maps.extend_by_tuple(below, base..base + layout.size, tuple),
            None => below,
        };
        let top = self.len() + types.len() - 1;
        let heights = self.len()..top;
        let span = Span { heights, above: self.entries.len(), layout, base, full_map };
        self.compressed += span.heights.len();
        self.entries.push(span.member(top));
        self.spans.push(span);
    }

    /// Pops the top operand, and returns where its value is.
    #[inline(always)]
    pub(super) fn pop(&mut self) -> Option<Src> {
        let Operand { src, .. } = self.entries.pop()?;
        if self.compressed > 0 {
            self.truncate_spans(self.len());
        }
        Some(src)
    }

    /// Drops operands until `height` of them are left.
    #[inline(always)]
    pub(super) fn truncate(&mut self, height: usize) {
        if self.compressed > 0 {
            self.truncate_spans(height);
        }
        self.entries.truncate(height - self.compressed);
    }

    /// Shortens or removes spans, for a stack that is to keep `height` operands. If the new top
    /// operand is compressed, it gets an entry. The caller removes any other entries that must go.
    #[cold]
    fn truncate_spans(&mut self, height: usize) {
        // A span that ends exactly at `height` keeps all its members, but loses the entry above
        // them. Its highest member becomes the top operand, so that span must change too.
        while let Some(mut span) = self.spans.pop_if(|span| span.heights.end >= height) {
            self.compressed -= span.heights.len();
            if span.heights.start < height {
                // Part of the tuple stays. Its entry is replaced by one for the new top member.
                span.heights.end = height - 1;
                self.entries.truncate(span.above);
                self.entries.push(span.member(height - 1));
                self.compressed += span.heights.len();
                if !span.heights.is_empty() {
                    self.spans.push(span);
                }
            }
        }
    }
}
