//! Backtraces: where a guest was when it stopped. This file records the frames, and `display`
//! prints them.
//!
//! When a trap, a pause, an uncaught exception or a host function's error stops a call, `api/call`
//! copies the call stack with [`Backtrace::capture`], because the error outlives that stack. The
//! guest (the WebAssembly code) decides how deep the stack is, so only a bounded number of frames
//! is copied. A frame holds just a module, a function index and an offset. Names and lines are
//! looked up when someone asks.
//!
//! Each call from the host has a stack of its own, a *fiber*. An error that passes out through a
//! host function collects the frames of one fiber after another. Host functions have no frames:
//!
//! ```text
//! host -> main -> sort (a host function) -> compare -> key, which traps
//!
//! the inner fiber ends    [key, compare]
//! the outer fiber ends    [key, compare, main]
//! ```

mod display;

use alloc::sync::Arc;
use alloc::vec::Vec;
use core::fmt;

use interp_parser::{ExternIdx, FuncIdx};

use crate::engine::fiber::Fibers;
use crate::engine::shared::FramePosition;
use crate::module::Module;
use crate::store::RawStore;

/// The most frames that are recorded. It is above the default [call
/// depth](crate::Config::max_call_depth).
const MAX_FRAMES: usize = 1 << 17;

/// How many frames are recorded when the host has no memory for all of them, as after a runaway
/// recursion. `Debug` also shows this many.
const FEW_FRAMES: usize = 32;

/// The guest's calls that were in progress when it stopped, innermost first.
///
/// [`Error::backtrace`](crate::Error::backtrace) returns one. It displays as a few kilobytes at
/// most: of a long backtrace, only the two ends are shown.
///
/// ```
/// use interp::{Engine, Linker, Module, Store};
///
/// let engine = Engine::default();
/// let module = Module::new(&engine, r#"(module
///     (func $fail unreachable)
///     (func $main (export "main") (call $fail)))"#)?;
/// let mut store = Store::new(&engine, ());
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
/// let main = instance.get_typed_func::<(), ()>(&store, "main")?;
///
/// let error = main.call(&mut store, ()).unwrap_err();
/// let backtrace = error.backtrace().unwrap();
/// let names: Vec<_> = backtrace.frames().iter().map(|frame| frame.func_name()).collect();
/// assert_eq!(names, [Some("fail"), Some("main")]);
/// assert!(backtrace.to_string().starts_with("   0: fail (func 0) at offset"));
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct Backtrace(pub(crate) Frames);

impl Backtrace {
    /// Records the calls in progress on the innermost fiber.
    pub(crate) fn capture(store: &RawStore, fibers: &Fibers) -> Self {
        Self(fibers.positions(store).map(|position| FrameInfo::at(store, position)).collect())
    }

    /// Works like [`Backtrace::capture`], but includes the callers in other components.
    #[cfg(feature = "components")]
    pub(crate) fn capture_chain(store: &RawStore, fibers: &Fibers) -> Self {
        let Self(mut frames) = Self::capture(store, fibers);
        let (count, positions) = fibers.caller_positions(store);
        frames.record(count, positions.map(|position| FrameInfo::at(store, position)));
        Self(frames)
    }

    /// The frames, innermost first.
    ///
    /// At most the innermost 131,072 are recorded; a deeper stack needs a raised
    /// [limit](crate::Config::max_call_depth). If the host is out of memory, only a few are
    /// recorded.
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

/// The innermost frames of a call stack, and a count of the others.
#[derive(Clone, Default)]
pub(crate) struct Frames {
    /// Innermost first. Clones share the list, because a copy could abort a host that is short of
    /// memory.
    recorded: Arc<Vec<FrameInfo>>,
    /// How many calls lay outside the recorded ones.
    omitted: usize,
}

impl Frames {
    /// The number of calls that were in progress, recorded or not.
    pub(crate) fn depth(&self) -> usize {
        self.recorded.len().saturating_add(self.omitted)
    }

    /// Adds the frames of an outer call from the host.
    pub(crate) fn append(&mut self, outer: Self) {
        self.record(outer.depth(), outer.recorded.iter().cloned());
    }

    /// Adds `count` calls at the outer end. Records as many of their `frames` as the limit and the
    /// host's memory allow, and counts the rest as omitted.
    fn record(&mut self, count: usize, frames: impl Iterator<Item = FrameInfo>) {
        let before = self.recorded.len();
        let depth = self.depth().saturating_add(count);
        // The recorded frames must have no gap, so none is added once a frame has been left out.
        let wanted = if self.omitted == 0 { count.min(MAX_FRAMES - before) } else { 0 };
        let recorded = Arc::make_mut(&mut self.recorded);
        let few = wanted.min(FEW_FRAMES);
        let reserved = if recorded.try_reserve_exact(wanted).is_ok() {
            wanted
        } else if recorded.try_reserve_exact(few).is_ok() {
            few
        } else {
            0
        };
        recorded.extend(frames.take(reserved));
        self.omitted = depth - recorded.len();
    }
}

/// Collects frames that come innermost first. The iterator must know its exact length, so that the
/// frames past the limit can be counted without being visited.
impl FromIterator<FrameInfo> for Frames {
    fn from_iter<I: IntoIterator<Item = FrameInfo>>(frames: I) -> Self {
        let frames = frames.into_iter();
        let mut all = Self::default();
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
    #[inline]
    fn at(store: &RawStore, FramePosition { instance, func, offset }: FramePosition) -> Self {
        Self { module: store.instances[instance].module.clone(), func, offset }
    }

    /// The module that defines the function.
    pub fn module(&self) -> &Module {
        &self.module
    }

    /// The function's index in its module.
    pub fn func_index(&self) -> u32 {
        self.func.0
    }

    /// The function's name in the module's *name section*, where a compiler records names for
    /// tools, or else the name of its export.
    pub fn func_name(&self) -> Option<&str> {
        self.module.name_of(ExternIdx::Func(self.func))
    }

    /// The offset in the binary module of the instruction that the call was running. In every frame
    /// but the innermost, that instruction is a call.
    pub fn module_offset(&self) -> usize {
        self.offset
    }

    /// The source file and line of the instruction, if the module has DWARF debug information for
    /// it. For inlined code, this is the location in the innermost inlined function.
    #[cfg(feature = "symbols")]
    pub fn source_location(&self) -> Option<crate::module::dwarf::SourceLocation> {
        self.debug_info().location(&self.module.0.bytes, self.offset)
    }

    /// Returns the module's DWARF information, which is set up on first use.
    #[cfg(feature = "symbols")]
    fn debug_info(&self) -> &crate::module::dwarf::DebugInfo {
        let module = &self.module.0;
        module.debug_info.get_or_init(|| crate::module::dwarf::DebugInfo::new(&module.bytes).into())
    }
}
