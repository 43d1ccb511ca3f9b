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
use crate::engine::fast::ir::stack_map::RefLists;

#[derive(Default)]
pub(super) struct Operands {
    /// The operands that are not folded. The top operand is always one of them, and those below a
    /// fold are at home.
    pub(super) listed: Vec<Operand>,
    /// The lowest first. None is empty.
    folds: Vec<Fold>,
    /// How many operands the folds hold together.
    folded: usize,
    /// By the address of a list of types. A long list lies in the module, so it does not move.
    layouts: BTreeMap<*const ValType, Rc<TupleLayout>>,
}

/// Where the members of a tuple lie, counted from the home of the first.
struct TupleLayout {
    members: Box<[(ValType, Slot)]>,
    size: Slot,
    refs: Option<RefList>,
}

/// The lower members of a tuple.
struct Fold {
    heights: Range<usize>,
    /// The index in `listed` of the member right above these.
    above: usize,
    layout: Rc<TupleLayout>,
    /// The home of the first member.
    base: Slot,
    /// The references in the whole tuple and below it.
    refs: RefList,
}

impl TupleLayout {
    fn new(types: &[ValType], lists: &mut RefLists) -> Self {
        let (mut size, mut refs) = (0, RefList::default());
        let members = types.iter().map(|&ty| {
            let slot = size;
            (size, refs) = (slot + width(ty), lists.extend(refs, slot, ty));
            (ty, slot)
        });
        let members = members.collect();
        Self { members, size, refs: (refs != RefList::default()).then_some(refs) }
    }
}

impl Fold {
    fn member(&self, height: usize) -> Operand {
        let (ty, offset) = self.layout.members[height - self.heights.start];
        let home = self.base + offset;
        let refs = if self.layout.refs.is_some() { self.refs.up_to(home, ty) } else { self.refs };
        Operand { ty, home, at: Src::Slot(home), refs }
    }
}

impl Operands {
    pub(super) fn len(&self) -> usize {
        self.listed.len() + self.folded
    }

    /// The operand that has `height` others below it.
    #[inline]
    pub(super) fn get(&self, height: usize) -> Option<Operand> {
        let started = self.folds.partition_point(|fold| fold.heights.start <= height);
        match self.folds[..started].last() {
            None => self.listed.get(height).copied(),
            Some(fold) if height < fold.heights.end => Some(fold.member(height)),
            Some(fold) => self.listed.get(fold.above + (height - fold.heights.end)).copied(),
        }
    }

    /// The operands from the height `from` on.
    pub(super) fn above(&self, from: usize) -> impl Iterator<Item = Operand> {
        (from..).map_while(|height| self.get(height))
    }

    /// Converts a height to an index in `listed`, for finding the operands that are away from home. The
    /// result is exact above the highest fold. Below it the result may be too low, which is harmless,
    /// because the operands there are at home already.
    pub(super) fn listed_from(&self, height: usize) -> usize {
        height.saturating_sub(self.folded)
    }

    /// Pushes two or more operands that are at home from the slot `base` on. `below` has the references
    /// beneath them.
    pub(super) fn push_tuple(
        &mut self,
        types: &[ValType],
        base: Slot,
        below: RefList,
        lists: &mut RefLists,
    ) {
        let layout = self.layouts.entry(types.as_ptr());
        let layout = layout.or_insert_with(|| Rc::new(TupleLayout::new(types, lists))).clone();
        let slots = base..base + layout.size;
        let refs = layout.refs.map_or(below, |tuple| lists.extend_by_tuple(below, slots, tuple));
        let heights = self.len()..self.len() + types.len() - 1;
        let fold = Fold { heights, above: self.listed.len(), layout, base, refs };
        self.folded += fold.heights.len();
        self.listed.push(fold.member(fold.heights.end));
        self.folds.push(fold);
    }

    #[inline(always)]
    pub(super) fn pop(&mut self) -> Option<Src> {
        let Operand { at, .. } = self.listed.pop()?;
        if self.folded > 0 {
            self.truncate_folds(self.len());
        }
        Some(at)
    }

    /// Drops the operands above `height`.
    #[inline(always)]
    pub(super) fn truncate(&mut self, height: usize) {
        if self.folded > 0 {
            self.truncate_folds(height);
        }
        self.listed.truncate(height - self.folded);
    }

    /// Drops the folded operands above `height`, and unfolds the one that becomes the top.
    #[cold]
    fn truncate_folds(&mut self, height: usize) {
        while let Some(mut fold) = self.folds.pop_if(|fold| fold.heights.end >= height) {
            self.folded -= fold.heights.len();
            if fold.heights.start < height {
                fold.heights.end = height - 1;
                self.listed.truncate(fold.above);
                self.listed.push(fold.member(height - 1));
                self.folded += fold.heights.len();
                self.folds.extend((!fold.heights.is_empty()).then_some(fold));
            }
        }
    }
}
