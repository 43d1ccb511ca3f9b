//! The translator's stack of operands, on which a long list of values is pushed and dropped in one step.
//!
//! A `call` or an `end` of a byte or two can push a thousand values. We call such values a *tuple*. They
//! are all at home, so their types and the first one's slot say all about them. Only the top member is
//! therefore listed as an [`Operand`], and the others are *folded* away beneath it:
//!
//! ```text
//! heights   0   1   2 .. 1000   1001   1002
//! listed    a   b               top    c       after `a b (call $give_1000) c`
//! folds             2 .. 1000
//! ```
//!
//! When the listed member is popped, the next one is unfolded to take its place.

use alloc::rc::Rc;

use super::stack::Operand;
use super::*;
use crate::engine::fast::ir::stack_map::StackMaps;

#[derive(Default)]
pub(super) struct CompressedStack {
    /// The operands that are not folded. The top operand is always one of them, and those below a
    /// fold are at home.
    pub(super) entries: Vec<Operand>,
    /// The lowest first. None is empty.
    spans: Vec<Span>,
    /// How many operands the folds hold together.
    compressed: usize,
    /// By the address of a list of types. A long list lies in the module, so it does not move.
    layouts: BTreeMap<*const ValType, Rc<TupleLayout>>,
}

/// Where the members of a tuple lie, counted from the home of the first.
struct TupleLayout {
    members: Box<[(ValType, Slot)]>,
    size: Slot,
    refs: Option<StackMap>,
}

/// The lower members of a tuple.
struct Span {
    heights: Range<usize>,
    /// The index in `entries` of the member right above these.
    above: usize,
    layout: Rc<TupleLayout>,
    /// The home of the first member.
    base: Slot,
    /// The references in the whole tuple and below it.
    refs: StackMap,
}

impl TupleLayout {
    fn new(types: &[ValType], maps: &mut StackMaps) -> Self {
        let (mut size, mut refs) = (0, StackMap::default());
        let members = types.iter().map(|&ty| {
            let slot = size;
            (size, refs) = (slot + width(ty), maps.extend(refs, slot, ty));
            (ty, slot)
        });
        let members = members.collect();
        Self { members, size, refs: (refs != StackMap::default()).then_some(refs) }
    }
}

impl Span {
    fn member(&self, height: usize) -> Operand {
        let (ty, offset) = self.layout.members[height - self.heights.start];
        let stack_slot = self.base + offset;
        let refs =
            if self.layout.refs.is_some() { self.refs.up_to(stack_slot, ty) } else { self.refs };
        Operand { ty, stack_slot, src: Src::Slot(stack_slot), refs }
    }
}

impl CompressedStack {
    pub(super) fn len(&self) -> usize {
        self.entries.len() + self.compressed
    }

    /// The operand that has `height` others below it.
    #[inline]
    pub(super) fn get(&self, height: usize) -> Option<Operand> {
        let started = self.spans.partition_point(|span| span.heights.start <= height);
        match self.spans[..started].last() {
            None => self.entries.get(height).copied(),
            Some(span) if height < span.heights.end => Some(span.member(height)),
            Some(span) => self.entries.get(span.above + (height - span.heights.end)).copied(),
        }
    }

    /// The operands from the height `from` on.
    pub(super) fn above(&self, from: usize) -> impl Iterator<Item = Operand> {
        (from..).map_while(|height| self.get(height))
    }

    /// Converts a height to an index in `entries`, for finding the operands that are away from home. The
    /// result is exact above the highest fold. Below it the result may be too low, which is harmless,
    /// because the operands there are at home already.
    pub(super) fn entry_index(&self, height: usize) -> usize {
        height.saturating_sub(self.compressed)
    }

    /// Pushes two or more operands that are at home from the slot `base` on. `below` has the references
    /// beneath them.
    pub(super) fn push_tuple(
        &mut self,
        types: &[ValType],
        base: Slot,
        below: StackMap,
        maps: &mut StackMaps,
    ) {
        let layout = self.layouts.entry(types.as_ptr());
        let layout = layout.or_insert_with(|| Rc::new(TupleLayout::new(types, maps))).clone();
        let slots = base..base + layout.size;
        let refs = layout.refs.map_or(below, |tuple| maps.extend_by_tuple(below, slots, tuple));
        let heights = self.len()..self.len() + types.len() - 1;
        let span = Span { heights, above: self.entries.len(), layout, base, refs };
        self.compressed += span.heights.len();
        self.entries.push(span.member(span.heights.end));
        self.spans.push(span);
    }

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

    /// Drops the folded operands above `height`, and unfolds the one that becomes the top.
    #[cold]
    fn truncate_spans(&mut self, height: usize) {
        while let Some(mut span) = self.spans.pop_if(|span| span.heights.end >= height) {
            self.compressed -= span.heights.len();
            if span.heights.start < height {
                span.heights.end = height - 1;
                self.entries.truncate(span.above);
                self.entries.push(span.member(height - 1));
                self.compressed += span.heights.len();
                self.spans.extend((!span.heights.is_empty()).then_some(span));
            }
        }
    }
}
