//! The instructions that need no frame: they take their operands from a stack and act on the
//! store. The reference engine runs them all here, and the fast engine its rare ones.
//!
//! Spec: Execution > Instructions.

mod aggregate;
mod exception;
mod memory;
mod protocol;
mod table;

use interp_parser::{AddressType, Extension, Operator, RefType};

pub(crate) use self::exception::{CatchTable, TryScope};
pub(crate) use self::protocol::{FiberState, FramePosition, Next};
use crate::numerics::{Binary, Ternary, Unary, Visitor, access, nan, scalar, vector, wide};
use crate::store::{ModuleInst, RawStore, Roots};
use crate::values::{InstanceAddr, Ref, Referent, Trap, V128, Value, ValueStack};

/// All that such an instruction can reach.
pub(crate) struct Executor<'a> {
    pub(crate) store: &'a mut RawStore,
    pub(crate) instance: InstanceAddr,
    pub(crate) stack: &'a mut ValueStack,
    /// Every reference outside the store and `stack`: those in the frames of the running fiber, and
    /// those of the other fibers. An allocation may collect garbage, and must keep these alive.
    pub(crate) roots: &'a dyn Roots,
}

impl Executor<'_> {
    #[inline(always)]
    pub(crate) fn inst(&self) -> &ModuleInst {
        &self.store.instances[self.instance]
    }

    #[inline(always)]
    pub(crate) fn execute(&mut self, op: &Operator) -> Result<(), Trap> {
        match *op {
            Operator::Drop => drop(self.stack.pop_value()),
            Operator::Select | Operator::TypedSelect(_) => {
                let (condition, second) = (self.stack.pop::<u32>(), self.stack.pop_value());
                if condition == 0 {
                    self.stack.pop_value();
                    self.stack.0.push(second);
                }
            }
            Operator::GlobalGet(idx) => {
                self.stack.0.push(self.store.globals[self.inst().globals[idx.index()]].get());
            }
            Operator::GlobalSet(idx) => {
                let global = self.inst().globals[idx.index()];
                self.store.globals[global].set(self.stack.pop_value());
            }
            Operator::Load(op, arg) => access::visit_load(op, self.access(arg))?,
            Operator::Store(op, arg) => access::visit_store(op, self.access(arg))?,
            Operator::I32Const(value) => self.stack.push(value.cast_unsigned()),
            Operator::I64Const(value) => self.stack.push(value.cast_unsigned()),
            Operator::F32Const(bits) => self.stack.push(f32::from_bits(bits)),
            Operator::F64Const(bits) => self.stack.push(f64::from_bits(bits)),
            Operator::Numeric(op) => {
                scalar::visit(op, &mut *self.stack)?;
                if self.store.engine.0.canonicalize_nans
                    && let Some(min) = nan::scalar_canonicalizer(op)
                {
                    self.canonicalize_nan(&Operator::Numeric(min))?;
                }
            }
            _ => self.execute_rare(op)?,
        }
        Ok(())
    }

    /// Kept apart, so that the loop around `execute` stays small.
    #[inline(never)]
    fn execute_rare(&mut self, op: &Operator) -> Result<(), Trap> {
        match *op {
            Operator::TableGet(table) => self.table_get(table)?,
            Operator::TableSet(table) => self.table_set(table)?,
            Operator::TableSize(table) => self.table_size(table),
            Operator::TableGrow(table) => self.retryable(|this| this.table_grow(table))?,
            Operator::TableFill(table) => self.retryable(|this| this.table_fill(table))?,
            Operator::TableCopy { dst, src } => self.retryable(|this| this.table_copy(dst, src))?,
            Operator::TableInit { elem, table } => {
                self.retryable(|this| this.table_init(table, elem))?
            }
            Operator::ElemDrop(idx) => {
                self.store.instances[self.instance].elems[idx.index()] = [].into()
            }

            Operator::MemorySize(memory) => self.memory_size(memory),
            Operator::MemoryGrow(memory) => self.memory_grow(memory),
            Operator::MemoryFill(memory) => self.retryable(|this| this.memory_fill(memory))?,
            Operator::MemoryCopy { dst, src } => {
                self.retryable(|this| this.memory_copy(dst, src))?
            }
            Operator::MemoryInit { data, memory } => {
                self.retryable(|this| this.memory_init(memory, data))?
            }
            Operator::DataDrop(idx) => {
                self.store.instances[self.instance].dropped_datas[idx.index()] = true
            }
            Operator::LoadLane { bytes, arg, lane } => self.load_lane(bytes, arg, lane)?,
            Operator::StoreLane { bytes, arg, lane } => self.store_lane(bytes, arg, lane)?,

            Operator::RefNull(_) => self.stack.push(Ref::NULL),
            Operator::RefFunc(idx) => self.stack.push(Ref::func(self.inst().funcs[idx.index()])),
            Operator::RefIsNull => {
                let is_null = self.stack.pop::<Ref>() == Ref::NULL;
                self.stack.push(u32::from(is_null));
            }
            Operator::RefAsNonNull if self.stack.top::<Ref>() == Ref::NULL => {
                return Err(Trap::NullReference);
            }
            Operator::RefEq => {
                let is_same = self.stack.pop::<Ref>() == self.stack.pop();
                self.stack.push(u32::from(is_same));
            }
            Operator::RefTest(ty) => {
                let holds = self.top_has_type(ty);
                self.stack.pop_value();
                self.stack.push(u32::from(holds));
            }
            Operator::RefCast(ty) if !self.top_has_type(ty) => return Err(Trap::CastFailure),
            Operator::RefI31 => {
                let reference = Ref::i31(self.stack.pop());
                self.stack.push(reference);
            }
            Operator::I31Get(extension) => match (self.stack.pop::<Ref>().referent(), extension) {
                (Referent::I31(value), Extension::Signed) => self.stack.push(value.cast_unsigned()),
                (Referent::I31(value), _) => self.stack.push((value & i32::MAX).cast_unsigned()),
                _ => return Err(Trap::NullI31Reference),
            },
            // Only the reference's static type changes.
            Operator::RefAsNonNull | Operator::RefCast(_) => {}
            Operator::AnyConvertExtern | Operator::ExternConvertAny => {}
            Operator::Aggregate(op) => self.retryable(|this| this.aggregate(op))?,

            Operator::Wide(op) => {
                let mut operands = [0; 4];
                let count = op.signature().0.len();
                operands[..count].iter_mut().rev().for_each(|half| *half = self.stack.pop());
                self.stack.0.extend(wide::apply(op, operands).map(Value::I64));
            }
            Operator::V128Const(bytes) => self.stack.push(V128(bytes)),
            Operator::Vector(op) => {
                vector::visit(op, &mut *self.stack)?;
                if self.store.engine.0.canonicalize_nans
                    && let Some(min) = nan::vector_canonicalizer(op)
                {
                    self.canonicalize_nan(&Operator::Vector(min))?;
                }
            }
            Operator::ExtractLane(op, lane) => vector::visit_extract(op, self.push_lane(lane))?,
            Operator::ReplaceLane(op, lane) => vector::visit_replace(op, self.push_lane(lane))?,
            Operator::I8x16Shuffle(lanes) => {
                self.stack.push(V128(lanes));
                self.stack.ternary::<vector::I8x16Shuffle>()?;
            }
            _ => unreachable!("each engine runs {op:?} itself"),
        }
        Ok(())
    }

    /// Runs an instruction that pays by length. It pays before it acts, so if it cannot pay, putting
    /// its operands back lets it be run again.
    fn retryable(&mut self, run: impl FnOnce(&mut Self) -> Result<(), Trap>) -> Result<(), Trap> {
        /// As `array.copy` does.
        const MOST_POPPED: usize = 5;
        let (mut saved, base) =
            ([Value::I32(0); MOST_POPPED], self.stack.0.len().saturating_sub(MOST_POPPED));
        let saved = &mut saved[..self.stack.0.len() - base];
        saved.copy_from_slice(&self.stack.0[base..]);
        run(self).inspect_err(|_| {
            self.stack.0.truncate(base);
            self.stack.0.extend_from_slice(saved);
        })
    }

    /// Runs a binary instruction with the top operand on both sides.
    #[inline(never)]
    fn canonicalize_nan(&mut self, min: &Operator) -> Result<(), Trap> {
        self.stack.0.extend_from_within(self.stack.0.len() - 1..);
        self.execute(min)
    }

    /// Whether the top operand has a type of the module.
    pub(crate) fn top_has_type(&self, ty: RefType) -> bool {
        self.store.has_type(self.stack.top(), self.inst().ref_type(ty))
    }

    fn push_lane(&mut self, lane: u8) -> &mut ValueStack {
        self.stack.push(u32::from(lane));
        self.stack
    }

    /// Pushes a size. `None` is the -1 of a failure to grow.
    fn push_size(&mut self, ty: AddressType, size: Option<u64>) {
        self.stack.0.push(Value::from_slots(ty.into(), &[size.unwrap_or(u64::MAX)]));
    }

    /// Pops the operands of a copy: its destination, its source and its length.
    fn pop_bulk_operands(&mut self) -> (u64, u64, u64) {
        let (len, from) = (self.stack.pop_size(), self.stack.pop_size());
        (self.stack.pop_size(), from, len)
    }
}

impl Visitor for &mut ValueStack {
    type Output = Result<(), Trap>;

    #[inline(always)]
    fn unary<Op: Unary>(self) -> Self::Output {
        Op::apply(self.pop()).map(|result| self.push(result))
    }

    // ANCHOR: binary
    #[inline(always)]
    fn binary<Op: Binary>(self) -> Self::Output {
        let (rhs, lhs) = (self.pop(), self.pop());
        Op::apply(lhs, rhs).map(|result| self.push(result))
    }
    // ANCHOR_END: binary

    #[inline(always)]
    fn ternary<Op: Ternary>(self) -> Self::Output {
        let (c, b, a) = (self.pop(), self.pop(), self.pop());
        Op::apply(a, b, c).map(|result| self.push(result))
    }
}
