//! Structs, arrays, exceptions and values of the host.
//!
//! A reference names a row of a table, and the row says where the object's bytes are. That costs a
//! load on each access. In return the collector moves bytes without finding and changing every
//! reference to them, and all of it is safe Rust.
//!
//! Small objects lie side by side in one vector. A large object has a block of its own; see `blocks`.

mod blocks;
mod collect;

use alloc::boxed::Box;
use alloc::collections::BTreeMap;
use alloc::sync::Arc;
use alloc::vec::Vec;
use core::any::Any;
use core::mem;
use core::ops::Range;

pub(crate) use collect::Roots;

use self::blocks::Blocks;
use super::growth::with_headroom;
use super::linear::MIN_LARGE_SIZE;
use super::{TypeRegistry, checked_range};
use crate::values::{ObjectAddr, Ref, Referent, TagAddr, Trap, TypeAddr};

/// What an object takes beside its bytes: its row, its place in `by_age` and its mark.
const OVERHEAD: usize = size_of::<Object>() + size_of::<ObjectAddr>() + 1;
/// Positions are 32 bits wide. It also keeps the number of objects within what a reference holds.
const MAX_SIZE: u64 = u32::MAX as u64;
/// So much may be allocated between two collections, however little is live.
const MIN_GROWTH: usize = 1 << 20;

#[derive(Clone, Copy)]
pub(crate) enum ObjectKind {
    Struct(TypeAddr),
    Array(TypeAddr),
    Exception(TagAddr),
    Host,
}

#[derive(Clone, Copy)]
struct Object {
    kind: ObjectKind,
    /// The offset of a small object in `Heap::bytes`, or the index of a large one in `Heap::blocks`.
    start: u32,
    len: u32,
}

impl Object {
    #[inline(always)]
    fn is_large(self) -> bool {
        self.len as usize >= MIN_LARGE_SIZE
    }

    /// Where a small object lies.
    #[inline(always)]
    fn range(self) -> Range<usize> {
        self.start as usize..self.start as usize + self.len as usize
    }
}

pub(crate) type HostValue = Box<dyn Any + Send + Sync>;

pub(crate) struct Heap {
    objects: Vec<Object>,
    marks: Vec<bool>,
    /// The rows in use, oldest first, which is also the order of their bytes and of their blocks.
    by_age: Vec<ObjectAddr>,
    free_rows: Vec<ObjectAddr>,
    /// The bytes of the small objects.
    bytes: Vec<u8>,
    /// The bytes of the large objects.
    blocks: Blocks,
    host_values: BTreeMap<ObjectAddr, HostValue>,
    /// The objects that the embedder was given. Each of its handles shares the `Arc`.
    pins: BTreeMap<ObjectAddr, Arc<()>>,
    size: usize,
    /// The size after the last collection.
    survived: usize,
    collect_at: usize,
}

impl Heap {
    pub(super) fn new() -> Self {
        Self {
            objects: Vec::new(),
            marks: Vec::new(),
            by_age: Vec::new(),
            free_rows: Vec::new(),
            bytes: Vec::new(),
            blocks: Blocks::default(),
            host_values: BTreeMap::new(),
            pins: BTreeMap::new(),
            size: 0,
            survived: 0,
            collect_at: MIN_GROWTH,
        }
    }

    /// The bytes that objects take, dead ones included until they are collected.
    pub(crate) fn size(&self) -> usize {
        self.size
    }

    /// What an object of `len` bytes adds to the size.
    #[inline]
    pub(super) fn cost(len: u64) -> u64 {
        len.saturating_add(OVERHEAD as u64)
    }

    fn size_with(&self, len: u64) -> u64 {
        Self::cost(len).saturating_add(self.size as u64)
    }

    /// Whether a collection is worth its work, when `wanted` bytes do not fit the budget. Otherwise a
    /// guest at the very edge of its budget could make us trace the whole heap for each small object.
    pub(super) fn may_collect_early(&self, wanted: u64) -> bool {
        let new_bytes = ((self.size - self.survived) as u64).saturating_add(wanted);
        self.size > 0 && new_bytes >= self.survived as u64 / 16
    }

    /// Whether it is time to collect, before an object of `len` bytes is added.
    #[inline]
    pub(super) fn is_collection_due(&self, len: u64) -> bool {
        self.size_with(len) > MAX_SIZE.min(self.collect_at as u64)
    }

    /// Adds an object of `len` zeros.
    #[inline]
    pub(super) fn push(&mut self, kind: ObjectKind, len: u64) -> Option<ObjectAddr> {
        let size = self.size_with(len);
        (size <= MAX_SIZE).then(|| self.reserve_row())??;
        let mut object = Object { kind, start: 0, len: len as u32 };
        object.start = match object.is_large() {
            true => self.blocks.push(len as usize)?,
            false => self.push_bytes(len as usize)?,
        };
        let addr = self.free_rows.pop().unwrap_or_else(|| {
            self.objects.push(object);
            self.marks.push(false);
            ObjectAddr(self.objects.len() as u32 - 1)
        });
        self.objects[addr.0 as usize] = object;
        self.by_age.push(addr);
        self.size = size as usize;
        Some(addr)
    }

    #[inline]
    fn push_bytes(&mut self, len: usize) -> Option<u32> {
        let start = self.bytes.len();
        if self.bytes.capacity() - start < len {
            with_headroom(len, start, |more| self.bytes.try_reserve_exact(more).ok())?;
        }
        self.bytes.resize(start + len, 0);
        Some(start as u32)
    }

    #[inline]
    fn reserve_row(&mut self) -> Option<()> {
        self.objects.try_reserve(1).and(self.marks.try_reserve(1)).ok()?;
        self.by_age.try_reserve(1).ok()
    }

    pub(crate) fn attach(&mut self, addr: ObjectAddr, value: HostValue) {
        self.host_values.insert(addr, value);
    }

    pub(crate) fn host_value(&self, addr: ObjectAddr) -> Option<&HostValue> {
        self.host_values.get(&addr)
    }

    /// Keeps an object alive until the result and all its clones are dropped.
    pub(crate) fn pin(&mut self, addr: ObjectAddr) -> Arc<()> {
        self.pins.entry(addr).or_default().clone()
    }

    #[inline]
    pub(crate) fn kind(&self, addr: ObjectAddr) -> ObjectKind {
        self.objects[addr.0 as usize].kind
    }

    #[inline]
    pub(crate) fn bytes(&self, addr: ObjectAddr) -> &[u8] {
        match self.objects[addr.0 as usize] {
            object if object.is_large() => &self.blocks.used[object.start as usize],
            object => &self.bytes[object.range()],
        }
    }

    #[inline(always)]
    pub(crate) fn bytes_mut(&mut self, addr: ObjectAddr) -> &mut [u8] {
        match self.objects[addr.0 as usize] {
            // With the same length in both arms, a caller's bounds check is compiled only once.
            object if object.is_large() => {
                &mut self.blocks.used[object.start as usize][..object.len as usize]
            }
            object => &mut self.bytes[object.range()],
        }
    }

    #[inline]
    pub(crate) fn array_len(&self, types: &TypeRegistry, array: ObjectAddr) -> u32 {
        match self.objects[array.0 as usize] {
            Object { kind: ObjectKind::Array(ty), len, .. } => {
                len >> types.layout(ty).size.trailing_zeros()
            }
            _ => unreachable!("validation checked that this is an array"),
        }
    }

    /// Where `count` elements of `size` bytes lie in an array, from the one at `index` on.
    #[inline(always)]
    pub(crate) fn elements(
        &self,
        array: ObjectAddr,
        size: usize,
        index: u32,
        count: u32,
    ) -> Result<Range<usize>, Trap> {
        let (size, len) = (size as u64, self.objects[array.0 as usize].len as usize);
        checked_range(u64::from(index) * size, u64::from(count) * size, len)
            .ok_or(Trap::ArrayOutOfBounds)
    }

    /// Copies between two objects, or within one.
    pub(crate) fn copy(&mut self, src: ObjectAddr, from: Range<usize>, dst: ObjectAddr, to: usize) {
        let (source, target) = (self.objects[src.0 as usize], self.objects[dst.0 as usize]);
        let (i, j) = (source.start as usize, target.start as usize);
        let (source, target): (&[u8], &mut [u8]) = match (source.is_large(), target.is_large()) {
            (false, false) => return self.bytes.copy_within(i + from.start..i + from.end, j + to),
            (false, true) => (&self.bytes[source.range()], &mut self.blocks.used[j]),
            (true, false) => (&self.blocks.used[i], &mut self.bytes[target.range()]),
            (true, true) => match self.blocks.used.get_disjoint_mut([i, j]) {
                Ok([source, target]) => (source, target),
                Err(_) => return self.blocks.used[i].copy_within(from, to),
            },
        };
        target[to..to + from.len()].copy_from_slice(&source[from]);
    }

    /// Starts a collection, in which the objects that the embedder still holds are live.
    pub(super) fn begin_marking(&mut self) -> Marker {
        let mut marker =
            Marker { marks: mem::take(&mut self.marks), pending: Vec::new(), refs_seen: 0 };
        self.pins.retain(|_, pin| Arc::strong_count(pin) > 1);
        self.pins.keys().for_each(|&addr| marker.mark(Ref::object(addr)));
        marker
    }

    // ANCHOR: sweep
    /// Frees what is not marked, and slides the bytes of the rest together. Returns the dead
    /// values of the host.
    pub(super) fn sweep(&mut self, Marker { mut marks, refs_seen, .. }: Marker) -> Vec<HostValue> {
        let (mut end, mut live_blocks, mut dead_values) = (0, 0, Vec::new());
        self.by_age.retain(|&addr| {
            let object = &mut self.objects[addr.0 as usize];
            let is_live = mem::take(&mut marks[addr.0 as usize]);
            if is_live && object.is_large() {
                self.blocks.used.swap(object.start as usize, live_blocks);
                object.start = live_blocks as u32;
                live_blocks += 1;
            } else if is_live {
                self.bytes.copy_within(object.range(), end);
                object.start = end as u32;
                end += object.len as usize;
            } else {
                self.free_rows.push(addr);
                if let ObjectKind::Host = object.kind {
                    dead_values.extend(self.host_values.remove(&addr));
                }
            }
            is_live
        });
        self.marks = marks;
        self.size = end + self.blocks.size_of_first(live_blocks) + self.by_age.len() * OVERHEAD;
        self.survived = self.size;
        // The next collection waits until as much was allocated as this one had to look at. So the
        // time spent collecting stays in proportion to the allocation.
        let growth = self.size.max(refs_seen.saturating_mul(size_of::<Ref>())).max(MIN_GROWTH);
        self.collect_at = self.size.saturating_add(growth);
        self.blocks.truncate(live_blocks, growth);
        self.bytes.truncate(end);
        self.bytes.shrink_to(self.collect_at.saturating_mul(2));
        dead_values
    }
    // ANCHOR_END: sweep
}

/// The first half of a collection. A list of work, not recursion, so that no chain is too long.
pub(crate) struct Marker {
    marks: Vec<bool>,
    /// Marked, but not yet looked into.
    pub(super) pending: Vec<ObjectAddr>,
    refs_seen: usize,
}

impl Marker {
    // ANCHOR: mark
    #[inline]
    pub(crate) fn mark(&mut self, reference: Ref) {
        self.refs_seen += 1;
        if let Referent::Object(addr) = reference.referent()
            && !mem::replace(&mut self.marks[addr.0 as usize], true)
        {
            self.pending.push(addr);
        }
    }
    // ANCHOR_END: mark
}
