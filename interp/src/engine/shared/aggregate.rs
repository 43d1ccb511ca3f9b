//! The instructions that make and use structs, arrays and exceptions. Spec: Execution >
//! Instructions > Aggregate Reference Instructions.
//!
//! These are methods of the [`Executor`], which holds the store and the operand stack for both
//! engines. An *object* is a block of bytes on the store's garbage-collected heap. The [`Layout`]
//! of its type lists a [`Field`] for each value, which knows its offset and how to read and write
//! it. An array's layout has one field, which describes each element. A field may be *packed* into
//! 8 or 16 bits, and a `get` then has an `extension`, which says whether to read it as signed.
//!
//! The order of the steps matters in two ways:
//!
//! - An allocation may collect garbage, and the collector does not see a reference that has been
//!   popped into a Rust variable. So `struct.new`, for example, allocates first and pops its fields
//!   afterwards.
//! - Work that grows with a length is paid for in *fuel*, which limits a guest's work, before the
//!   store changes. If a struct or array instruction cannot pay, `Executor::retryable` in `mod.rs`
//!   puts its operands back, so that it can run again later. That saves only five operands, so an
//!   instruction must not pop more before it pays.

use core::ops::Range;

use interp_parser::{AggregateOp, DataIdx, ElemIdx, TagIdx, TypeIdx};

use super::Executor;
use crate::limits::fuel::{price_of_bytes, price_of_values};
use crate::store::{Field, Layout, ObjectKind, checked_range};
use crate::values::{LittleEndian, ObjectAddr, Ref, Trap, TypeAddr, Value, ValueStack};

/// The *segment* from which an array's elements are copied: a list of bytes (`Data`) or of
/// references (`Elem`) that the module declares.
#[derive(Clone, Copy)]
enum Segment {
    Data(DataIdx),
    Elem(ElemIdx),
}

impl Executor<'_> {
    /// Runs one instruction on a struct or an array.
    pub(super) fn aggregate(&mut self, op: AggregateOp) -> Result<(), Trap> {
        use AggregateOp::*;
        match op {
            StructNew(ty) => {
                let (ty, object) = self.new_struct(ty)?;
                fill_fields(
                    self.store.types.layout(ty),
                    self.store.heap.bytes_mut(object),
                    self.stack,
                );
                self.stack.push(Ref::object(object));
            }
            StructNewDefault(ty) => {
                let (_, object) = self.new_struct(ty)?;
                self.stack.push(Ref::object(object));
            }
            StructGet(ty, field, extension) => {
                let field = self.store.types.layout(self.ty(ty)).fields[field.index()];
                let object = self.stack.pop::<Ref>().object_or(Trap::NullStructReference)?;
                self.stack.0.push(field.read(self.store.heap.bytes(object), extension));
            }
            StructSet(ty, field) => {
                let field = self.store.types.layout(self.ty(ty)).fields[field.index()];
                let value = self.stack.pop_value();
                let object = self.stack.pop::<Ref>().object_or(Trap::NullStructReference)?;
                field.write(self.store.heap.bytes_mut(object), value);
            }

            ArrayNew(ty) => {
                let element = self.element(ty);
                let len = self.stack.pop();
                let array = self.new_array(ty, len)?;
                let value = self.stack.pop_value();
                // A new array is all zeros already. Writing them again would make the OS back each
                // of its pages with real memory.
                if !element.stores_zero(value) {
                    fill_elements(element, self.store.heap.bytes_mut(array), value);
                }
                self.stack.push(Ref::object(array));
            }
            ArrayNewDefault(ty) => {
                let len = self.stack.pop();
                let array = self.new_array(ty, len)?;
                self.stack.push(Ref::object(array));
            }
            ArrayNewFixed(ty, len) => {
                let element = self.element(ty);
                let array = self.new_array(ty, len)?;
                let elements = self.store.heap.bytes_mut(array).chunks_exact_mut(element.size());
                for bytes in elements.rev() {
                    element.write(bytes, self.stack.pop_value());
                }
                self.stack.push(Ref::object(array));
            }
            ArrayNewData(ty, data) => self.array_new_from(ty, Segment::Data(data))?,
            ArrayNewElem(ty, elem) => self.array_new_from(ty, Segment::Elem(elem))?,
            ArrayGet(ty, extension) => {
                let (array, range) = self.pop_elements(ty, 1)?;
                let value = self.element(ty).read(&self.store.heap.bytes(array)[range], extension);
                self.stack.0.push(value);
            }
            ArraySet(ty) => {
                let value = self.stack.pop_value();
                let (array, range) = self.pop_elements(ty, 1)?;
                self.element(ty).write(&mut self.store.heap.bytes_mut(array)[range], value);
            }
            ArrayLen => {
                let array = self.pop_array()?;
                self.stack.push(self.store.heap.array_len(&self.store.types, array));
            }
            ArrayFill(ty) => {
                let len = self.stack.pop();
                let value = self.stack.pop_value();
                let (array, range) = self.pop_elements(ty, len)?;
                self.store.fuel.charge(price_of_bytes(range.len() as u64))?;
                fill_elements(
                    self.element(ty),
                    &mut self.store.heap.bytes_mut(array)[range],
                    value,
                );
            }
            ArrayCopy { dst: ty, .. } => {
                let len = self.stack.pop();
                let src_index = self.stack.pop();
                let src = self.pop_array()?;
                let (dst, to) = self.pop_elements(ty, len)?;
                // Validation ensures that the elements of both arrays have the same size.
                let from =
                    self.store.heap.elements(src, self.element(ty).size(), src_index, len)?;
                self.store.fuel.charge(price_of_bytes(to.len() as u64))?;
                self.store.heap.copy(src, from, dst, to.start);
            }
            ArrayInitData(ty, data) => self.array_init(ty, Segment::Data(data))?,
            ArrayInitElem(ty, elem) => self.array_init(ty, Segment::Elem(elem))?,
        }
        Ok(())
    }

    /// Makes an exception, and pops the values that it carries from the stack. Its *tag* says what
    /// kind of exception it is, and gives the layout of those values. Spec: `exec-throw`.
    pub(crate) fn new_exception(&mut self, tag: TagIdx) -> Result<ObjectAddr, Trap> {
        let tag = self.inst().tags[tag.index()];
        let Layout { ref fields, size, .. } = *self.store.tags[tag].layout;
        self.store.fuel.charge(price_of_values(fields.len() as u64))?;
        let object = self.allocate(ObjectKind::Exception(tag), size as u64)?;
        fill_fields(&self.store.tags[tag].layout, self.store.heap.bytes_mut(object), self.stack);
        Ok(object)
    }

    /// Pops the operand of `throw_ref`, and traps if it is null.
    pub(crate) fn pop_exception(&mut self) -> Result<ObjectAddr, Trap> {
        self.stack.pop::<Ref>().object_or(Trap::NullExceptionReference)
    }

    /// Turns a type index of the running module into the type's address in the store.
    fn ty(&self, idx: TypeIdx) -> TypeAddr {
        self.inst().types[idx.index()]
    }

    /// Returns the field that describes each element of the array type `ty`.
    fn element(&self, ty: TypeIdx) -> Field {
        self.store.types.layout(self.ty(ty)).fields[0]
    }

    /// Allocates an object of `size` zero bytes. This may collect garbage.
    fn allocate(&mut self, kind: ObjectKind, size: u64) -> Result<ObjectAddr, Trap> {
        // The collector must keep the objects that the stack or `roots` refer to.
        self.store.allocate(kind, size, &(&*self.stack, self.roots))
    }

    /// Pays for and allocates a struct whose fields are zero or null. Also returns its type.
    fn new_struct(&mut self, ty: TypeIdx) -> Result<(TypeAddr, ObjectAddr), Trap> {
        let ty = self.ty(ty);
        let size = self.store.types.layout(ty).size as u64;
        self.store.fuel.charge(price_of_bytes(size))?;
        Ok((ty, self.allocate(ObjectKind::Struct(ty), size)?))
    }

    /// Pays for and allocates an array whose elements are zero or null.
    fn new_array(&mut self, ty: TypeIdx, len: u32) -> Result<ObjectAddr, Trap> {
        let size = u64::from(len) * self.element(ty).size() as u64;
        self.store.fuel.charge(price_of_bytes(size))?;
        self.allocate(ObjectKind::Array(self.ty(ty)), size)
    }

    fn pop_array(&mut self) -> Result<ObjectAddr, Trap> {
        self.stack.pop::<Ref>().object_or(Trap::NullArrayReference)
    }

    /// Pops an index and an array. Returns the array, and the range of its bytes that holds `count`
    /// elements from that index on. Traps if the array is null or too short.
    fn pop_elements(
        &mut self,
        ty: TypeIdx,
        count: u32,
    ) -> Result<(ObjectAddr, Range<usize>), Trap> {
        let index = self.stack.pop();
        let array = self.pop_array()?;
        Ok((array, self.store.heap.elements(array, self.element(ty).size(), index, count)?))
    }

    /// Runs `array.new_data` or `array.new_elem`.
    fn array_new_from(&mut self, ty: TypeIdx, segment: Segment) -> Result<(), Trap> {
        let len = self.stack.pop();
        let start = self.stack.pop();
        let from = self.segment_range(ty, segment, start, len)?;
        let array = self.new_array(ty, len)?;
        self.copy_segment(segment, from, array, 0);
        self.stack.push(Ref::object(array));
        Ok(())
    }

    /// Runs `array.init_data` or `array.init_elem`.
    fn array_init(&mut self, ty: TypeIdx, segment: Segment) -> Result<(), Trap> {
        let len = self.stack.pop();
        let start = self.stack.pop();
        let (array, to) = self.pop_elements(ty, len)?;
        let from = self.segment_range(ty, segment, start, len)?;
        self.store.fuel.charge(price_of_bytes(to.len() as u64))?;
        self.copy_segment(segment, from, array, to.start);
        Ok(())
    }

    /// Returns the part of a segment that starts at `from` and fills `len` elements, or traps if
    /// the segment is too short. The range counts bytes in a data segment, and references in an
    /// element segment.
    fn segment_range(
        &self,
        ty: TypeIdx,
        segment: Segment,
        from: u32,
        len: u32,
    ) -> Result<Range<usize>, Trap> {
        let inst = self.inst();
        let (from, len) = (u64::from(from), u64::from(len));
        match segment {
            Segment::Data(idx) => {
                checked_range(from, len * self.element(ty).size() as u64, inst.data(idx).len())
                    .ok_or(Trap::MemoryOutOfBounds)
            }
            Segment::Elem(idx) => checked_range(from, len, inst.elems[idx.index()].len())
                .ok_or(Trap::TableOutOfBounds),
        }
    }

    /// Copies the part `from` of a segment into `array`, starting at the byte offset `to`.
    fn copy_segment(&mut self, segment: Segment, from: Range<usize>, array: ObjectAddr, to: usize) {
        let inst = &self.store.instances[self.instance];
        let target = &mut self.store.heap.bytes_mut(array)[to..];
        match segment {
            Segment::Data(idx) => target[..from.len()].copy_from_slice(&inst.data(idx)[from]),
            Segment::Elem(idx) => {
                let elements = target.chunks_exact_mut(size_of::<Ref>());
                for (bytes, reference) in elements.zip(&inst.elems[idx.index()][from]) {
                    reference.bits().write(bytes);
                }
            }
        }
    }
}

/// Pops a value into each field of a new object. The last field's value is on top of the stack.
fn fill_fields(layout: &Layout, object: &mut [u8], stack: &mut ValueStack) {
    layout.fields.iter().rev().for_each(|field| field.write(object, stack.pop_value()));
}

fn fill_elements(element: Field, bytes: &mut [u8], value: Value) {
    bytes.chunks_exact_mut(element.size()).for_each(|bytes| element.write(bytes, value));
}
