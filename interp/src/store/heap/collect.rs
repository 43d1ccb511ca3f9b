//! The garbage collector: it marks all that the roots reach, and lets the heap sweep up the rest.
//!
//! Roots are precise, so both engines keep the same objects alive.

use crate::store::growth::nonzero_pages;
use crate::store::{Heap, Marker, ObjectKind, RawStore};
use crate::values::{LittleEndian, ObjectAddr, Ref, Trap, Value, ValueStack};

/// What holds references outside the store.
pub(crate) trait Roots {
    fn trace(&self, store: &RawStore, marker: &mut Marker);
}

impl<A: Roots + ?Sized, B: Roots + ?Sized> Roots for (&A, &B) {
    fn trace(&self, store: &RawStore, marker: &mut Marker) {
        self.0.trace(store, marker);
        self.1.trace(store, marker);
    }
}

impl Roots for Value {
    fn trace(&self, _: &RawStore, marker: &mut Marker) {
        if let Self::Ref(reference) = *self {
            marker.mark(reference);
        }
    }
}

impl Roots for ValueStack {
    fn trace(&self, store: &RawStore, marker: &mut Marker) {
        self.0.iter().for_each(|value| value.trace(store, marker));
    }
}

impl RawStore {
    /// Allocates an object of `len` zeros, which may start a collection. Whatever is to go into the
    /// object must be among the `roots` until then.
    #[inline]
    pub(crate) fn allocate(
        &mut self,
        kind: ObjectKind,
        len: u64,
        roots: &dyn Roots,
    ) -> Result<ObjectAddr, Trap> {
        let cost = Heap::cost(len);
        if self.heap.is_collection_due(len)
            || !self.account.fits(cost) && self.heap.may_collect_early(cost)
        {
            self.collect(roots);
        }
        self.account.charge(cost, || self.heap.push(kind, len)).ok_or(Trap::OutOfMemory)
    }

    /// Collects garbage if that may let a memory or a table grow by `bytes`. Failing to grow is no
    /// trap and can be repeated, so the wish alone does not pay for a collection.
    pub(crate) fn collect_before_growing(&mut self, bytes: u64, roots: &dyn Roots) {
        if !self.account.fits(bytes) && self.heap.may_collect_early(0) {
            self.collect(roots);
        }
    }

    // ANCHOR: collect
    pub(crate) fn collect(&mut self, roots: &dyn Roots) {
        let mut marker = self.heap.begin_marking();
        roots.trace(self, &mut marker);
        self.globals.items.iter().for_each(|global| global.get().trace(self, &mut marker));
        let tables = self.tables.items.iter().map(|table| &table.elements[..]);
        let elems = self.instances.items.iter().flat_map(|inst| &inst.elems).map(|elem| &elem[..]);
        tables.chain(elems).flatten().for_each(|&reference| marker.mark(reference));
        while let Some(object) = marker.pending.pop() {
            self.trace_object(object, &mut marker);
        }
        let (before, dead_values) = (self.heap.size(), self.heap.sweep(marker));
        self.account.release(before - self.heap.size());
        self.fuel.end_batch_if_interrupted();
        // Last, because their destructors are the embedder's and may panic.
        drop(dead_values);
    }
    // ANCHOR_END: collect

    fn trace_object(&self, object: ObjectAddr, marker: &mut Marker) {
        let layout = match self.heap.kind(object) {
            ObjectKind::Struct(ty) | ObjectKind::Array(ty) => self.types.layout(ty),
            ObjectKind::Exception(tag) => &*self.tags[tag].layout,
            ObjectKind::Host => return,
        };
        if layout.refs.is_empty() {
            return;
        }
        let bytes = self.heap.bytes(object);
        let mut mark = |place: &[u8]| marker.mark(Ref::from_bits(u32::read(place)));
        if let ObjectKind::Array(_) = self.heap.kind(object) {
            // A large array may be mostly null.
            nonzero_pages(bytes)
                .for_each(|page| page.chunks_exact(layout.size).for_each(&mut mark));
        } else {
            layout.refs.iter().for_each(|&offset| mark(&bytes[offset as usize..]));
        }
    }
}
