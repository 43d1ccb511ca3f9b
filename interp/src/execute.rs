//! The instructions that need no frame: they take their operands from a stack and act on the
//! store. The reference engine runs them all here, and the fast engine its rare ones.
//!
//! Spec: Execution > Instructions.

use interp_parser::{MemArg, MemIdx, Operator};

use crate::fuel::{price_of_bytes, price_of_values};
use crate::numerics::access::{self, Load, LoadVisitor, Store, StoreVisitor};
use crate::numerics::{Binary, LittleEndian, Ternary, Unary, Visitor, scalar, vector};
use crate::store::{InstanceAddr, MemInst, RawStore, span};
use crate::trap::Trap;
use crate::value::{Ref, Stack, V128};

#[inline(always)]
pub(crate) fn execute(
    store: &mut RawStore,
    instance: InstanceAddr,
    stack: &mut Stack,
    op: &Operator,
) -> Result<(), Trap> {
    match *op {
        Operator::Drop => drop(stack.pop_value()),
        Operator::Select | Operator::TypedSelect(_) => {
            let (condition, second) = (stack.pop::<u32>(), stack.pop_value());
            if condition == 0 {
                stack.pop_value();
                stack.0.push(second);
            }
        }
        Operator::GlobalGet(idx) => {
            stack.0.push(store.globals[store.instances[instance].globals[idx.index()]].get())
        }
        Operator::GlobalSet(idx) => {
            store.globals[store.instances[instance].globals[idx.index()]].set(stack.pop_value())
        }
        Operator::Load(op, arg) => {
            access::visit_load(op, Access::new(store, instance, stack, arg))?
        }
        Operator::Store(op, arg) => {
            access::visit_store(op, Access::new(store, instance, stack, arg))?
        }
        Operator::I32Const(value) => stack.push(value.cast_unsigned()),
        Operator::I64Const(value) => stack.push(value.cast_unsigned()),
        Operator::F32Const(bits) => stack.push(f32::from_bits(bits)),
        Operator::F64Const(bits) => stack.push(f64::from_bits(bits)),
        Operator::Numeric(op) => scalar::visit(op, stack)?,
        _ => execute_rare(store, instance, stack, op)?,
    }
    Ok(())
}

/// Kept apart, so that the loop around `execute` stays small.
#[inline(never)]
fn execute_rare(
    store: &mut RawStore,
    instance: InstanceAddr,
    stack: &mut Stack,
    op: &Operator,
) -> Result<(), Trap> {
    let RawStore { tables, memories, instances, fuel, .. } = store;
    let inst = &mut instances[instance];
    match *op {
        Operator::TableGet(idx) => {
            let element = tables[inst.tables[idx.index()]].get(pop_size(stack))?;
            stack.push(element);
        }
        Operator::TableSet(idx) => {
            let element = stack.pop();
            tables[inst.tables[idx.index()]].set(pop_size(stack), element)?;
        }
        Operator::TableSize(idx) => stack.push(tables[inst.tables[idx.index()]].size() as u32),
        Operator::TableGrow(idx) => {
            let (table, delta) = (&mut tables[inst.tables[idx.index()]], pop_size(stack));
            if table.grown(delta).is_some() {
                fuel.charge(price_of_values(delta))?;
            }
            let old = table.grow(delta, stack.pop());
            stack.push(old.map_or(u32::MAX, |size| size as u32));
        }
        Operator::TableFill(idx) => {
            let (len, element, to) = (pop_size(stack), stack.pop(), pop_size(stack));
            let table = &mut tables[inst.tables[idx.index()]];
            let to = table.span(to, len)?;
            fuel.charge(price_of_values(len))?;
            table.elements[to].fill(element);
        }
        Operator::TableCopy { dst, src } => {
            let (len, from, to) = (pop_size(stack), pop_size(stack), pop_size(stack));
            let (dst, src) = (inst.tables[dst.index()], inst.tables[src.index()]);
            let (to, from) = (tables[dst].span(to, len)?, tables[src].span(from, len)?);
            fuel.charge(price_of_values(len))?;
            match tables.items.get_disjoint_mut([dst.0 as usize, src.0 as usize]) {
                Ok([dst, src]) => dst.elements[to].copy_from_slice(&src.elements[from]),
                Err(_) => tables[dst].elements.copy_within(from, to.start),
            }
        }
        Operator::TableInit { elem, table } => {
            let (len, from, to) = (pop_size(stack), pop_size(stack), pop_size(stack));
            let (table, elem) =
                (&mut tables[inst.tables[table.index()]], &inst.elems[elem.index()]);
            let (to, from) =
                (table.span(to, len)?, span(from, len, elem.len()).ok_or(Trap::TableOutOfBounds)?);
            fuel.charge(price_of_values(len))?;
            table.elements[to].copy_from_slice(&elem[from]);
        }
        Operator::ElemDrop(idx) => inst.elems[idx.index()] = [].into(),

        Operator::MemorySize(idx) => {
            stack.push(memories[inst.memories[idx.index()]].pages() as u32)
        }
        Operator::MemoryGrow(idx) => {
            let old = memories[inst.memories[idx.index()]].grow(pop_size(stack));
            stack.push(old.map_or(u32::MAX, |pages| pages as u32));
        }
        Operator::MemoryFill(idx) => {
            let (len, byte, to) = (pop_size(stack), stack.pop::<u32>(), pop_size(stack));
            let to = memories[inst.memories[idx.index()]].slice_mut(to, len as usize)?;
            fuel.charge(price_of_bytes(len))?;
            to.fill(byte as u8);
        }
        // A module has one memory, so the source is the destination.
        Operator::MemoryCopy { dst, .. } => {
            let (len, from, to) = (pop_size(stack), pop_size(stack), pop_size(stack));
            let memory = &mut memories[inst.memories[dst.index()]];
            let (to, from) = (memory.span(to, len)?, memory.span(from, len)?);
            fuel.charge(price_of_bytes(len))?;
            memory.linear.bytes_mut().copy_within(from, to.start);
        }
        Operator::MemoryInit { data, memory } => {
            let (len, from, to) = (pop_size(stack), pop_size(stack), pop_size(stack));
            let data = &inst.module.0.bytes[inst.datas[data.index()].clone()];
            let from = span(from, len, data.len()).ok_or(Trap::MemoryOutOfBounds)?;
            let to = memories[inst.memories[memory.index()]].slice_mut(to, len as usize)?;
            fuel.charge(price_of_bytes(len))?;
            to.copy_from_slice(&data[from]);
        }
        Operator::DataDrop(idx) => inst.datas[idx.index()] = 0..0,

        Operator::RefNull(_) => stack.push(Ref::NULL),
        Operator::RefFunc(idx) => stack.push(Ref::func(inst.funcs[idx.index()])),
        Operator::RefIsNull => {
            let is_null = stack.pop::<Ref>() == Ref::NULL;
            stack.push(u32::from(is_null));
        }

        Operator::V128Const(bytes) => stack.push(V128(bytes)),
        Operator::Vector(op) => vector::visit(op, stack)?,
        Operator::ExtractLane(op, lane) => vector::visit_extract(op, with_lane(stack, lane))?,
        Operator::ReplaceLane(op, lane) => vector::visit_replace(op, with_lane(stack, lane))?,
        Operator::I8x16Shuffle(lanes) => {
            stack.push(V128(lanes));
            stack.ternary::<vector::I8x16Shuffle>()?;
        }
        Operator::LoadLane { bytes, arg, lane } => {
            let ((load, replace), vector) = (access::load_lane(bytes), stack.pop::<V128>());
            access::visit_load(load, Access::new(store, instance, stack, arg))?;
            let scalar = stack.pop_value();
            stack.push(vector);
            stack.0.push(scalar);
            vector::visit_replace(replace, with_lane(stack, lane))?;
        }
        Operator::StoreLane { bytes, arg, lane } => {
            let (extract, write) = access::store_lane(bytes);
            vector::visit_extract(extract, with_lane(stack, lane))?;
            access::visit_store(write, Access::new(store, instance, stack, arg))?;
        }
        _ => unreachable!("each engine runs {op:?} itself"),
    }
    Ok(())
}

/// Pops an address, an index or a length, widened so that sums of them cannot wrap.
#[inline(always)]
fn pop_size(stack: &mut Stack) -> u64 {
    stack.pop::<u32>().into()
}

fn with_lane(stack: &mut Stack, lane: u8) -> &mut Stack {
    stack.push(u32::from(lane));
    stack
}

impl Visitor for &mut Stack {
    type Output = Result<(), Trap>;

    #[inline(always)]
    fn unary<Op: Unary>(self) -> Self::Output {
        Op::apply(self.pop()).map(|result| self.push(result))
    }

    #[inline(always)]
    fn binary<Op: Binary>(self) -> Self::Output {
        let (rhs, lhs) = (self.pop(), self.pop());
        Op::apply(lhs, rhs).map(|result| self.push(result))
    }

    #[inline(always)]
    fn ternary<Op: Ternary>(self) -> Self::Output {
        let (c, b, a) = (self.pop(), self.pop(), self.pop());
        Op::apply(a, b, c).map(|result| self.push(result))
    }
}

/// A load or a store about to happen.
struct Access<'a> {
    memory: &'a mut MemInst,
    stack: &'a mut Stack,
    offset: u64,
}

impl<'a> Access<'a> {
    #[inline(always)]
    fn new(
        store: &'a mut RawStore,
        instance: InstanceAddr,
        stack: &'a mut Stack,
        arg: MemArg,
    ) -> Self {
        let memory = store.instances[instance].memories[MemIdx(0).index()];
        Self { memory: &mut store.memories[memory], stack, offset: arg.offset }
    }
}

impl LoadVisitor for Access<'_> {
    type Output = Result<(), Trap>;

    #[inline(always)]
    fn load<Op: Load>(self) -> Self::Output {
        let bytes = self.memory.slice_mut(pop_size(self.stack) + self.offset, Op::Stored::SIZE)?;
        self.stack.push(Op::widen(Op::Stored::read(bytes)));
        Ok(())
    }
}

impl StoreVisitor for Access<'_> {
    type Output = Result<(), Trap>;

    #[inline(always)]
    fn store<Op: Store>(self) -> Self::Output {
        let stored = Op::narrow(self.stack.pop());
        stored.write(self.memory.slice_mut(pop_size(self.stack) + self.offset, Op::Stored::SIZE)?);
        Ok(())
    }
}
