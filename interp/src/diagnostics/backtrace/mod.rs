//! Where a guest was when it stopped. This file records the frames, and `display` prints them.
//!
//! A trap, a pause and an uncaught exception each copy the call stack, because their error outlives
//! it. The guest decides how deep that stack is, so only a bounded number of frames is copied. Names and
//! lines are looked up later, when someone asks for them.

mod display;

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

use interp_parser::{ExternIdx, FuncIdx};

use crate::engine::fiber::Fibers;
use crate::engine::shared::FramePosition;
use crate::module::Module;
use crate::store::RawStore;

/// The most frames that are recorded. It is above the default [call depth](crate::Config::max_call_depth).
const MAX_FRAMES: usize = 1 << 17;

/// How many frames are recorded when the host has no memory for all, as after a runaway recursion.
const FEW_FRAMES: usize = 32;

/// The guest's calls that were in progress when it stopped, innermost first.
///
/// It displays as a few kilobytes at most: of a long backtrace, only the two ends are shown.
#[derive(Clone, Default)]
pub struct Backtrace(pub(crate) Frames);

impl Backtrace {
    /// Records the calls in progress on the innermost fiber.
    pub(crate) fn capture(store: &RawStore, fibers: &Fibers) -> Self {
        let frames = fibers.positions(store).map(|FramePosition { instance, func, offset }| {
            FrameInfo { module: store.instances[instance].module.clone(), func, offset }
        });
        Self(frames.collect())
    }

    /// The frames, innermost first. Of a stack that is deeper than 131,072 calls, which takes a raised
    /// [limit](crate::Config::max_call_depth), the outer ones are left out. So are most when the host
    /// is out of memory.
    pub fn frames(&self) -> &[FrameInfo] {
        &self.0.recorded
    }
}

/// Shows only the innermost frames, because `unwrap` prints this too.
impl fmt::Debug for Backtrace {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let innermost = &self.frames()[..self.frames().len().min(FEW_FRAMES)];
        f.debug_struct("Backtrace")
            .field("depth", &self.0.depth())
            .field("innermost", &innermost)
            .finish()
    }
}

/// The inner end of a call stack.
#[derive(Clone, Default)]
pub(crate) struct Frames {
    /// Clones share these, because a copy could abort a host that is short of memory.
    recorded: Arc<Vec<FrameInfo>>,
    /// How many calls lay outside the recorded ones.
    omitted: usize,
}

impl Frames {
    pub(crate) fn depth(&self) -> usize {
        self.recorded.len().saturating_add(self.omitted)
    }

    /// Adds the frames of an outer call from the host.
    pub(crate) fn append(&mut self, outer: Self) {
        self.record(outer.depth(), outer.recorded.iter().cloned());
    }

    /// Adds `count` calls, and takes as many of their `frames` as there is room for.
    fn record(&mut self, count: usize, frames: impl Iterator<Item = FrameInfo>) {
        let (before, depth) = (self.recorded.len(), self.depth().saturating_add(count));
        // The recorded frames have no gap, so none is added once one has been left out.
        let wanted = if self.omitted == 0 { count.min(MAX_FRAMES - before) } else { 0 };
        let recorded = Arc::make_mut(&mut self.recorded);
        let mut choices = [wanted, wanted.min(FEW_FRAMES)].into_iter();
        let capacity = choices.find(|&capacity| recorded.try_reserve_exact(capacity).is_ok());
        recorded.extend(frames.take(capacity.unwrap_or(0)));
        self.omitted = depth - recorded.len();
    }
}

/// An engine gives its frames innermost first, by an iterator that knows its length. The frames that
/// are not recorded are never visited.
impl FromIterator<FrameInfo> for Frames {
    fn from_iter<I: IntoIterator<Item = FrameInfo>>(frames: I) -> Self {
        let (frames, mut all) = (frames.into_iter(), Self::default());
        let (count, at_most) = frames.size_hint();
        debug_assert_eq!(Some(count), at_most);
        all.record(count, frames);
        all
    }
}

/// One call in a [`Backtrace`].
#[derive(Clone, Debug)]
pub struct FrameInfo {
    pub(crate) module: Module,
    pub(crate) func: FuncIdx,
    pub(crate) offset: usize,
}

impl FrameInfo {
    /// The module that defines the function.
    pub fn module(&self) -> &Module {
        &self.module
    }

    /// The function's index in its module.
    pub fn func_index(&self) -> u32 {
        self.func.0
    }

    /// The function's name in the name section, or else the name of its export.
    pub fn func_name(&self) -> Option<&str> {
        self.module.name_of(ExternIdx::Func(self.func))
    }

    /// Where the running instruction starts, counted from the start of the binary module.
    pub fn module_offset(&self) -> usize {
        self.offset
    }

    /// Where that instruction came from, if the module has DWARF that says so. For inlined code, that
    /// is the place in the innermost function.
    #[cfg(feature = "symbols")]
    pub fn source_location(&self) -> Option<crate::module::dwarf::SourceLocation> {
        self.debug_info().location(self.module.binary(), self.offset)
    }

    #[cfg(feature = "symbols")]
    fn debug_info(&self) -> &crate::module::dwarf::DebugInfo {
        let module = &self.module.0;
        module.debug_info.get_or_init(|| crate::module::dwarf::DebugInfo::new(&module.bytes).into())
    }
}
