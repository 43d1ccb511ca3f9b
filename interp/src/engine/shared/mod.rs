//! The parts of execution that both engines share. Spec: Execution > Instructions.
//!
//! Most instructions need no *frame*, the locals and the position of a call. They pop operands from
//! a stack, act on the *store* (the memories, tables, globals and heap), and push results. The
//! [`Executor`] in this file runs those. The reference engine passes all of them here, the fast
//! engine only the rare ones, and instantiation uses it for the expressions that give globals and
//! tables their first values. Control flow, calls and locals are left to each engine.
//!
//! For example, [`Executor::execute`] passes `i32.add` to `numerics::scalar::visit`, which finds
//! the Rust type that implements the operation and calls back [`Visitor::binary`] with it. That
//! method, at the end of this file, pops two operands and pushes the sum.
//!
//! Besides integers and floats, an operand can be a *vector* of 128 bits, which instructions divide
//! into equal *lanes*, or a *reference*, which is null or refers to a function or a heap object. An
//! *immediate* is a constant that is part of the instruction, and does not come from the stack.
//!
//! - `memory`, `table` and `aggregate` (structs and arrays) hold the executor's longer
//!   instructions.
//! - `atomic` holds the atomic instructions, for guests with threads.
//! - `exception` finds the clause that catches an exception.
//! - `protocol` defines the types that pass between an engine and the code that drives it.

mod aggregate;
mod atomic;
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

/// Runs the instructions that need no frame. It borrows everything that they can reach.
pub(crate) struct Executor<'a> {
    pub(crate) store: &'a mut RawStore,
    /// The instance whose code is running. It maps the indices in instructions to store addresses.
    pub(crate) instance: InstanceAddr,
    /// The operands. Validation has checked their number and types, so popping cannot fail.
    pub(crate) stack: &'a mut ValueStack,
    /// Every reference outside the store and `stack`: those in the frames of the running call from
    /// the host, and those of the other calls that wait. An allocation may collect garbage, and
    /// must keep these alive.
    pub(crate) roots: &'a dyn Roots,
}

impl Executor<'_> {
    /// The running instance's map from indices to store addresses.
    #[inline(always)]
    pub(crate) fn inst(&self) -> &ModuleInst {
        &self.store.instances[self.instance]
    }

    /// Runs one instruction, which must not be a control instruction or an access to a local.
    #[inline(always)]
    pub(crate) fn execute(&mut self, op: &Operator) -> Result<(), Trap> {
        match *op {
            Operator::Drop => drop(self.stack.pop_value()),
            Operator::Select | Operator::TypedSelect(_) => {
                // Keeps the first of two values, or the second if the condition is zero.
                let condition = self.stack.pop::<u32>();
                let second = self.stack.pop_value();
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

    /// Runs the less common instructions. They are kept out of [`Executor::execute`], so that the
    /// loop into which that is inlined stays small.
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
            // A *segment* is a module's list of references (`elem`) or bytes (`data`), from which
            // `init` copies. Once it is dropped, it behaves as an empty list.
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
            // An `i31` is a 31-bit integer that is stored in the reference itself.
            Operator::RefI31 => {
                let reference = Ref::i31(self.stack.pop());
                self.stack.push(reference);
            }
            Operator::I31Get(extension) => match (self.stack.pop::<Ref>().referent(), extension) {
                (Referent::I31(value), Extension::Signed) => self.stack.push(value.cast_unsigned()),
                (Referent::I31(value), _) => self.stack.push((value & i32::MAX).cast_unsigned()),
                _ => return Err(Trap::NullI31Reference),
            },
            // These change only the type that validation sees. The first two also have an arm
            // above, which traps if their check fails.
            Operator::RefAsNonNull | Operator::RefCast(_) => {}
            Operator::AnyConvertExtern | Operator::ExternConvertAny => {}
            Operator::Aggregate(op) => self.retryable(|this| this.aggregate(op))?,

            Operator::Wide(op) => {
                // These instructions give a 128-bit integer as a pair of `i64`s. Addition and
                // subtraction pop two such pairs, and multiplication pops two plain `i64`s.
                let mut operands = [0; 4];
                let (params, _) = op.signature();
                for operand in operands[..params.len()].iter_mut().rev() {
                    *operand = self.stack.pop();
                }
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
                // The immediate lane indices serve as a third operand.
                self.stack.push(V128(lanes));
                self.stack.ternary::<vector::I8x16Shuffle>()?;
            }
            _ => unreachable!("each engine runs {op:?} itself"),
        }
        Ok(())
    }

    /// Runs an instruction that pays fuel for its length, and puts its operands back if it fails.
    /// Fuel limits a guest's work, and the host may add more and resume the guest. Such an
    /// instruction pays before it acts, so it can then run again from the start.
    fn retryable(&mut self, run: impl FnOnce(&mut Self) -> Result<(), Trap>) -> Result<(), Trap> {
        /// The most operands that we save. `array.copy` pops this many before it pays. An
        /// instruction that popped more before paying could not be resumed correctly.
        const MOST_POPPED: usize = 5;
        let mut buffer = [Value::I32(0); MOST_POPPED];
        let base = self.stack.0.len().saturating_sub(MOST_POPPED);
        let saved = &mut buffer[..self.stack.0.len() - base];
        saved.copy_from_slice(&self.stack.0[base..]);
        run(self).inspect_err(|_| {
            self.stack.0.truncate(base);
            self.stack.0.extend_from_slice(saved);
        })
    }

    /// Replaces a NaN on top of the stack with the *canonical* NaN, a fixed bit pattern, so that
    /// results do not depend on the processor. It copies the top value `x` and computes
    /// `min(x, x)`. Our `min` returns the canonical NaN for any NaN, and leaves other values alone.
    #[inline(never)]
    fn canonicalize_nan(&mut self, min: &Operator) -> Result<(), Trap> {
        self.stack.0.extend_from_within(self.stack.0.len() - 1..);
        self.execute(min)
    }

    /// Returns whether the reference on top of the stack has the type `ty`. If `ty` names a struct,
    /// array or function type, it does so by the index that the running module uses.
    pub(crate) fn top_has_type(&self, ty: RefType) -> bool {
        self.store.has_type(self.stack.top(), self.inst().ref_type(ty))
    }

    /// Pushes an instruction's immediate lane index, because the lane operations in `numerics` take
    /// it as their last operand. Returns the stack.
    fn push_lane(&mut self, lane: u8) -> &mut ValueStack {
        self.stack.push(u32::from(lane));
        self.stack
    }

    /// Pushes the size of a memory or table, as an `i32` or an `i64` according to `ty`. `None`
    /// becomes -1, which is how `memory.grow` and `table.grow` report a failure.
    fn push_size(&mut self, ty: AddressType, size: Option<u64>) {
        self.stack.0.push(Value::from_slots(ty.into(), &[size.unwrap_or(u64::MAX)]));
    }

    /// Pops the three operands of a `copy`, an `init` or a `memory.fill`, and returns them in the
    /// order in which they were pushed: the destination, the source (or the byte), and the length.
    fn pop_bulk_operands(&mut self) -> (u64, u64, u64) {
        let len = self.stack.pop_size();
        let from = self.stack.pop_size();
        let to = self.stack.pop_size();
        (to, from, len)
    }
}

/// Applies a numeric operation to the top of the stack. The last operand is popped first.
///
/// These methods are not inlined in debug builds. Without optimisation, the locals of hundreds of
/// inlined operations share no space, and the caller's frame would take 180 KB of native stack.
impl Visitor for &mut ValueStack {
    type Output = Result<(), Trap>;

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn unary<Op: Unary>(self) -> Self::Output {
        let operand = self.pop();
        self.push(Op::apply(operand)?);
        Ok(())
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    // ANCHOR: binary
    fn binary<Op: Binary>(self) -> Self::Output {
        let rhs = self.pop();
        let lhs = self.pop();
        self.push(Op::apply(lhs, rhs)?);
        Ok(())
    }
    // ANCHOR_END: binary

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn ternary<Op: Ternary>(self) -> Self::Output {
        let c = self.pop();
        let b = self.pop();
        let a = self.pop();
        self.push(Op::apply(a, b, c)?);
        Ok(())
    }
}
