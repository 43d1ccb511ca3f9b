//! Walks over the frames of a stopped [`Machine`], for exceptions, backtraces and the garbage
//! collector.
//!
//! Running code keeps no record for any of these, so it pays nothing for them. A frame has only its
//! function, the address `ip` at which it continues, and the index `base` of its first slot (a slot
//! is an untyped 8-byte value). Each walk turns `ip` into a position in the function's [`Code`],
//! and looks that position up in a side table:
//!
//! ```text
//! frame.ip -> position -+-> code.states  -> the enclosing try_table   -> a catch clause
//!                       |                -> the slots with references -> the collector's roots
//!                       +-> code.offsets -> the offset in the module  -> a line of a backtrace
//! ```
//!
//! A `try_table` is WebAssembly's block that catches exceptions. Each of its *catch clauses* names
//! a label to continue at. The *roots* are the references from which the collector starts to look
//! for live objects. The glossary in `fast/mod.rs` defines the engine's other terms.

use alloc::boxed::Box;

use interp_parser::FuncIdx;

use super::{Machine, translate_in};
use crate::engine::fast::code::{Code, PositionMap, Word};
use crate::engine::fast::encode;
use crate::engine::fast::handlers::context::Frame;
use crate::engine::shared::FramePosition;
use crate::limits::fuel::price_of_values;
use crate::module::Module;
use crate::store::{Marker, RawStore, Roots};
use crate::values::{InstanceAddr, ObjectAddr, Ref, Trap, ValueStack};

impl Machine {
    /// Looks for a clause that catches `exception`, from the innermost frame outwards, and charges
    /// fuel for the search.
    ///
    /// If there is one, this drops the frames above it, puts the values for the clause's label into
    /// `values`, and returns `true`. The next [`run`](Self::run) continues at that label. If there
    /// is none, the frames stay as they are.
    pub(crate) fn catch(
        &mut self,
        store: &mut RawStore,
        values: &mut ValueStack,
        exception: ObjectAddr,
    ) -> Result<bool, Trap> {
        let mut searched = 0;
        let found = self.active().iter().enumerate().rev().find_map(|(index, frame)| {
            let code = frame.code(store);
            let try_table = code.states.before(frame.position(code)).scope;
            let (catch, catch_target) = code.catch_table.find(
                store,
                (frame.instance, try_table),
                exception,
                &mut searched,
            )?;
            let ip = code.words[catch_target.target as usize..].as_ptr().expose_provenance();
            let depth = index + 1;
            Some((depth, catch, ip, frame.base + catch_target.base as usize))
        });
        // The charge comes before any change, so that the search can be repeated if fuel runs out.
        store.fuel.charge(price_of_values(searched))?;
        let Some((depth, catch, ip, base)) = found else { return Ok(false) };
        values.0.clear();
        store.push_caught(catch, exception, values);
        self.frames[depth].ip = ip;
        self.base = base;
        self.depth = depth;
        Ok(true)
    }

    /// Returns the functions in progress, outermost first.
    pub(crate) fn funcs(&self) -> impl DoubleEndedIterator<Item = (InstanceAddr, FuncIdx)> {
        self.active().iter().map(|frame| (frame.instance, frame.func))
    }

    /// Returns the instruction at which each call in progress stands, innermost first.
    pub(crate) fn positions(&self, store: &RawStore) -> impl Iterator<Item = FramePosition> {
        self.active().iter().rev().map(|frame| {
            let code = frame.code(store);
            // The offsets are not kept when a function is first encoded, so encode it again.
            // Encoding is deterministic, so the positions are the same. The new code is dropped.
            let offsets = code.offsets.get_or_init(|| {
                let mut offsets = Box::<PositionMap<u32>>::default();
                encode::encode(
                    translate_in(store, frame.instance, frame.func),
                    Some(&mut *offsets),
                );
                offsets
            });
            let offset = offsets.before(frame.position(code)) as usize;
            FramePosition { instance: frame.instance, func: frame.func, offset }
        })
    }
}

// ANCHOR: roots
impl Roots for Machine {
    fn trace(&self, store: &RawStore, marker: &mut Marker) {
        for frame in self.active() {
            let code = frame.code(store);
            let stack_map = code.states.before(frame.position(code)).refs;
            code.stack_maps.for_each_slot(stack_map, |slot| {
                marker.mark(Ref::from_bits(self.slots[frame.base + slot as usize] as u32));
            });
        }
    }
}
// ANCHOR_END: roots

impl Frame {
    fn module(self, store: &RawStore) -> &Module {
        &store.instances[self.instance].module
    }

    pub(super) fn code(self, store: &RawStore) -> &Code {
        self.module(store).0.code.fast[self.func.index()]
            .get()
            .expect("a function in progress has code")
    }

    /// Returns the index of the word in `code` at which the frame continues.
    fn position(self, code: &Code) -> usize {
        (self.ip - code.words.as_ptr().addr()) / size_of::<Word>()
    }
}
