//! Lowering: writes a [`Value`] into a component's core values and memory. CanonicalABI: Storing,
//! and Flat Lowering.
//!
//! The spec's functions call the guest's `realloc` from deep within their recursion. Ours cannot,
//! because `realloc` is guest code: it may run out of fuel, and the call must then be able to pause
//! without a native stack to keep. So [`store`](Lowering::store) and
//! [`lower_flat`](Lowering::lower_flat) write only the part of a value that has its room already.
//! For each string or list they note a [`Job`], and [`Lowering::advance`] then works through the
//! jobs in the spec's order. It returns to the run loop whenever it needs a call of `realloc`:
//!
//! ```text
//! lowering (7, ["a", "bc"])       core values    jobs, next first
//! lower_flat                      (7, _, _)      the list
//! realloc(0, 0, 4, 16) = 64       (7, 64, 2)     the elements at 64
//! store the first element                        "a" for 64, the elements at 72
//! realloc(0, 0, 1, 1) = 80                       the elements at 72
//! store the second element                       "bc" for 72
//! realloc(0, 0, 1, 2) = 81
//! ```

use alloc::vec::{self, Vec};
use core::ops::Range;

use super::context::Context;
use super::layout::{align_to, discriminant_size};
use super::strings::store_string_into_range;
use super::value::Handle;
use super::{MAX_FLAT_PARAMS, Value, check_byte_length};
use crate::api::Result;
use crate::component::types::{Despecialized, Type};

/// The lowering of a function's parameters, or of its results.
pub(in crate::component) struct Lowering {
    /// The core values, as their bits. Those that a variant's case does not use stay zero.
    pub(in crate::component) flat: [u64; MAX_FLAT_PARAMS],
    /// The work that is left. The last job is the next.
    jobs: Vec<Job>,
}

/// The reason why [`Lowering::advance`] has returned.
pub(in crate::component) enum Progress {
    /// `realloc` must be called with these arguments, and its result be given to `advance`.
    Realloc {
        what: &'static str,
        old_pointer: u32,
        old_size: u32,
        alignment: u32,
        new_size: u32,
    },
    /// A block from `realloc` has its contents. This is only for an observer to know.
    Stored {
        what: &'static str,
        range: Range<usize>,
    },
    Done,
}

/// The place for a number that a job has yet to work out.
#[derive(Clone, Copy)]
enum Place {
    /// The core value at this position.
    Flat(usize),
    /// Four bytes at this address.
    Memory(u32),
}

enum Job {
    /// Get a block from `realloc`, and fill it.
    Allocate(Block),
    /// Store these values in a row, from `ptr` on.
    Elements {
        values: vec::IntoIter<Value>,
        ty: Type,
        ptr: u32,
    },
    /// Tell the observer that the elements have been stored.
    Announce(&'static str, Range<usize>),
    /// Add a handle to the table. That needs no `realloc`, but the order decides the indices.
    Own(Handle, Place),
    Borrow(Handle, Place),
}

/// A block of the guest's memory for a string, a list, or too many parameters.
struct Block {
    what: &'static str,
    /// The calls of `realloc` that are left. Only a string can need more than one.
    stages: vec::IntoIter<Stage>,
    /// The block's address and size so far.
    ptr: u32,
    size: u32,
    /// The place for the pointer.
    place: Place,
    /// The length that follows the pointer. A block of parameters has none.
    length: Option<u32>,
}

/// One call of `realloc`, with what is then written to the block.
pub(super) struct Stage {
    pub(super) alignment: u32,
    pub(super) size: u32,
    pub(super) contents: Contents,
}

pub(super) enum Contents {
    Bytes { offset: usize, bytes: Vec<u8> },
    Elements(Vec<Value>, Type),
}

impl Lowering {
    /// Begins to lower the parameters or the results of a function, which `ty` has as its fields.
    /// If they would need more than `max_flat` core values, they go into memory: to `out_pointer`
    /// if the caller has provided room, and otherwise to a new block.
    pub(in crate::component) fn lower_flat_values(
        cx: &mut Context<'_>,
        max_flat: usize,
        values: Value,
        ty: &Type,
        out_pointer: Option<u32>,
    ) -> Result<Self> {
        let mut lowering = Self { flat: [0; MAX_FLAT_PARAMS], jobs: Vec::new() };
        let layout = ty.layout();
        if layout.flat_count <= max_flat {
            lowering.lower_flat(cx, values, ty, 0)?;
        } else if let Some(ptr) = out_pointer {
            cx.check_range("the room for the result", ptr, layout.alignment, layout.size.into())?;
            lowering.store(cx, values, ty, ptr)?;
        } else {
            let contents = Contents::Elements([values].into(), ty.clone());
            let stage = Stage { alignment: layout.alignment, size: layout.size, contents };
            lowering.allocate("the block of arguments", [stage].into(), Place::Flat(0), None);
        }
        lowering.jobs.reverse();
        Ok(lowering)
    }

    // ANCHOR: advance
    /// Works until `realloc` is needed. `reallocated` is the result of the call that it asked for.
    pub(in crate::component) fn advance(
        &mut self,
        cx: &mut Context<'_>,
        mut reallocated: Option<u32>,
    ) -> Result<Progress> {
        while let Some(job) = self.jobs.pop() {
            match job {
                Job::Allocate(block) => {
                    let progress = match reallocated.take() {
                        Some(ptr) => self.fill(cx, block, ptr)?,
                        None => Some(self.request(block)),
                    };
                    if let Some(progress) = progress {
                        return Ok(progress);
                    }
                }
                Job::Elements { values, ty, ptr } => self.store_elements(cx, values, ty, ptr)?,
                Job::Announce(what, range) => return Ok(Progress::Stored { what, range }),
                Job::Own(handle, place) => self.put(cx.lower_own(handle)?, cx, place),
                Job::Borrow(handle, place) => self.put(cx.lower_borrow(handle)?, cx, place),
            }
        }
        Ok(Progress::Done)
    }
    // ANCHOR_END: advance

    /// Asks for the call of `realloc` for the block's next stage.
    fn request(&mut self, block: Block) -> Progress {
        let Stage { alignment, size: new_size, .. } = block.stages.as_slice()[0];
        let Block { what, ptr: old_pointer, size: old_size, .. } = block;
        self.jobs.push(Job::Allocate(block));
        Progress::Realloc { what, old_pointer, old_size, alignment, new_size }
    }

    /// Checks the pointer that `realloc` has returned for the block's next stage, and writes the
    /// contents there.
    fn fill(
        &mut self,
        cx: &mut Context<'_>,
        mut block: Block,
        ptr: u32,
    ) -> Result<Option<Progress>> {
        let Stage { alignment, size, contents } = block.stages.next().expect("a stage is left");
        let range = cx.check_range("the block from `realloc`", ptr, alignment, size.into())?;
        self.put(ptr, cx, block.place);
        if let Some(length) = block.length {
            self.put(length, cx, block.place.next());
        }
        match contents {
            Contents::Bytes { offset, bytes } => {
                cx.memory[range.clone()][offset..][..bytes.len()].copy_from_slice(&bytes);
                if block.stages.len() == 0 {
                    return Ok(Some(Progress::Stored { what: block.what, range }));
                }
                self.jobs.push(Job::Allocate(Block { ptr, size, ..block }));
            }
            Contents::Elements(values, ty) => {
                self.jobs.push(Job::Announce(block.what, range));
                self.jobs.push(Job::Elements { values: values.into_iter(), ty, ptr });
            }
        }
        Ok(None)
    }

    /// Stores elements of a list, up to the first one that leaves jobs. Those must come before the
    /// other elements.
    fn store_elements(
        &mut self,
        cx: &mut Context<'_>,
        mut values: vec::IntoIter<Value>,
        ty: Type,
        mut ptr: u32,
    ) -> Result<()> {
        let first_new = self.jobs.len();
        while let Some(value) = values.next() {
            self.store(cx, value, &ty, ptr)?;
            // The last element may end exactly at the end of a memory of 4 GiB.
            ptr = ptr.wrapping_add(ty.layout().size);
            if self.jobs.len() > first_new {
                self.jobs.push(Job::Elements { values, ty, ptr });
                self.jobs[first_new..].reverse();
                break;
            }
        }
        Ok(())
    }

    // ANCHOR: store
    /// Writes a value at `ptr`. The caller has checked that there is room for the value's own bytes.
    fn store(&mut self, cx: &mut Context<'_>, value: Value, ty: &Type, ptr: u32) -> Result<()> {
        match (value, ty.despecialize()) {
            (Value::Scalar(bits), _) => cx.store_int(bits, ptr, ty.layout().size),
            (Value::Record(values), Despecialized::Record(fields)) => {
                let mut offset = 0;
                for (value, ty) in values.into_iter().zip(&fields.types) {
                    offset = align_to(offset, ty.layout().alignment);
                    self.store(cx, value, ty, ptr + offset)?;
                    offset += ty.layout().size;
                }
            }
            (Value::Variant(case, payload), Despecialized::Variant(cases)) => {
                cx.store_int(case.into(), ptr, discriminant_size(cases.payloads.len()));
                if let (Some(payload), Some(ty)) = (payload, &cases.payloads[case as usize]) {
                    self.store(cx, *payload, ty, ptr + cases.layout.payload_offset())?;
                }
            }
            (value, ty) => self.defer(cx, value, ty, Place::Memory(ptr))?,
        }
        Ok(())
    }
    // ANCHOR_END: store

    /// Writes a value to the core values from the position `at` on.
    fn lower_flat(
        &mut self,
        cx: &Context<'_>,
        value: Value,
        ty: &Type,
        mut at: usize,
    ) -> Result<()> {
        match (value, ty.despecialize()) {
            (Value::Scalar(bits), _) => self.flat[at] = bits,
            (Value::Record(values), Despecialized::Record(fields)) => {
                for (value, ty) in values.into_iter().zip(&fields.types) {
                    self.lower_flat(cx, value, ty, at)?;
                    at += ty.layout().flat_count;
                }
            }
            (Value::Variant(case, payload), Despecialized::Variant(cases)) => {
                self.flat[at] = case.into();
                if let (Some(payload), Some(ty)) = (payload, &cases.payloads[case as usize]) {
                    self.lower_flat(cx, *payload, ty, at + 1)?;
                }
            }
            (value, ty) => self.defer(cx, value, ty, Place::Flat(at))?,
        }
        Ok(())
    }

    /// Adds the job for a string, a list or a handle.
    fn defer(
        &mut self,
        cx: &Context<'_>,
        value: Value,
        ty: Despecialized<'_>,
        place: Place,
    ) -> Result<()> {
        match (value, ty) {
            (Value::Handle(handle), Despecialized::Own(_)) => {
                self.jobs.push(Job::Own(handle, place))
            }
            (Value::Handle(handle), _) => self.jobs.push(Job::Borrow(handle, place)),
            (Value::String(text, source), _) => {
                let string = store_string_into_range(text, source, cx.string_encoding)?;
                self.allocate(string.what, string.stages, place, Some(string.tagged_code_units));
            }
            (list, Despecialized::List(element)) => {
                let (stage, length) = store_list_into_range(list, element)?;
                self.allocate("a list", [stage].into(), place, Some(length));
            }
            _ => unreachable!("a value has the form of its type"),
        }
        Ok(())
    }

    fn allocate(
        &mut self,
        what: &'static str,
        stages: Vec<Stage>,
        place: Place,
        length: Option<u32>,
    ) {
        let block = Block { what, stages: stages.into_iter(), ptr: 0, size: 0, place, length };
        self.jobs.push(Job::Allocate(block));
    }

    fn put(&mut self, number: u32, cx: &mut Context<'_>, place: Place) {
        match place {
            Place::Flat(at) => self.flat[at] = number.into(),
            Place::Memory(ptr) => cx.store_int(number.into(), ptr, 4),
        }
    }
}

impl Place {
    fn next(self) -> Self {
        match self {
            Self::Flat(at) => Self::Flat(at + 1),
            Self::Memory(ptr) => Self::Memory(ptr + 4),
        }
    }
}

/// Returns the one call of `realloc` that a list needs, and the list's length.
fn store_list_into_range(list: Value, element: &Type) -> Result<(Stage, u32)> {
    let layout = element.layout();
    let (length, contents) = match list {
        Value::Numbers(bytes) => {
            (bytes.len() / layout.size as usize, Contents::Bytes { offset: 0, bytes })
        }
        Value::List(values) => (values.len(), Contents::Elements(values, element.clone())),
        _ => unreachable!("a value has the form of its type"),
    };
    // Lifting has checked a guest's list already, but not one from the host.
    let size = length as u64 * u64::from(layout.size);
    check_byte_length("a list", size)?;
    Ok((Stage { alignment: layout.alignment, size: size as u32, contents }, length as u32))
}
