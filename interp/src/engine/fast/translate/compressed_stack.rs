//! The storage of the translator's operand stack, which pushes and drops a long list of values in
//! one step.
//!
//! For each operand, the translator keeps an [`Operand`]: its type, the slot of the frame that
//! belongs to its height (its *stack slot*), and where its value is. But a `call` or an `end` of a
//! byte or two can push a thousand values, and translation must take time in proportion to the size
//! of the module. We call such a list of values a *tuple*.
//!
//! The members of a tuple are all in their stack slots, so the list of their types and the first
//! slot describe them fully. Only the top member therefore gets an entry. The others are
//! *compressed* into a [`Span`] beneath it:
//!
//! ```text
//! heights   0   1   2 .. 1000   1001   1002
//! entries   a   b               top    c       after `a b (call $give_1000) c`
//! spans             2 .. 1000
//! ```
//!
//! When `top` is popped, the span gives up its highest member, which becomes an entry in its place.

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
    /// Those that lie below a span are in their stack slots.
    pub(super) entries: Vec<Operand>,
    /// The spans, bottom first. None is empty.
    spans: Vec<Span>,
    /// How many operands the spans hold together.
    compressed: usize,
    /// The layout of each tuple type so far, by the address of its list of types. A long list lies
    /// in the module, so its address does not change.
    layouts: BTreeMap<*const ValType, Rc<TupleLayout>>,
}

/// Where the members of a tuple lie, counted from the stack slot of the first.
struct TupleLayout {
    members: Box<[(ValType, Slot)]>,
    /// The number of slots that the tuple takes.
    size: Slot,
    /// The members that are references, if there are any.
    relative_map: Option<StackMap>,
}

/// The members of a tuple that have no entries: all but the top one of those still on the stack.
struct Span {
    heights: Range<usize>,
    /// The index in `entries` of the member right above the span.
    above: usize,
    layout: Rc<TupleLayout>,
    /// The stack slot of the first member.
    base: Slot,
    /// The slots that hold references, in the whole tuple and below it.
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
    /// Makes the operand for the member at `height`.
    fn member(&self, height: usize) -> Operand {
        let (ty, offset) = self.layout.members[height - self.heights.start];
        let stack_slot = self.base + offset;
        let stack_map = match self.layout.relative_map {
            Some(_) => self.full_map.up_to(stack_slot, ty),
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

    /// Converts a height to an index in `entries`, for finding the operands that are not in their
    /// stack slots. The result is exact above the highest span. Below it the result may be too low,
    /// which is harmless, because the operands there are all in their stack slots.
    pub(super) fn entry_index(&self, height: usize) -> usize {
        height.saturating_sub(self.compressed)
    }

    /// Pushes two or more operands that lie in their stack slots from `base` on. `below` is the
    /// stack map (the set of slots with references) of what lies beneath them.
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

    /// Drops the operands above `height`.
    #[inline(always)]
    pub(super) fn truncate(&mut self, height: usize) {
        if self.compressed > 0 {
            self.truncate_spans(height);
        }
        self.entries.truncate(height - self.compressed);
    }

    /// Drops the compressed operands above `height`. If the new top operand is compressed, it gets
    /// an entry.
    #[cold]
    fn truncate_spans(&mut self, height: usize) {
        while let Some(mut span) = self.spans.pop_if(|span| span.heights.end >= height) {
            self.compressed -= span.heights.len();
            if span.heights.start < height {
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
