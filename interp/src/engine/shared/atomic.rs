//! The atomic instructions of the threads proposal.
//!
//! An *atomic* access reads and writes in one step, which no other thread can come between. All
//! atomic accesses of all threads also happen in one order, on which the threads agree. They work
//! on any memory, but only a *shared* memory has other threads to keep out.
//!
//! These are methods of the [`Executor`], which both engines use. `numerics/atomic.rs` says what
//! each instruction computes. `memory.atomic.wait` puts the thread to sleep, which an engine cannot
//! do itself. So [`Executor::atomic`] only checks it, and the engine hands it to its caller.

use core::sync::atomic::{Ordering, fence};

use interp_parser::{AtomicKind, AtomicOp, MemArg};

use super::Executor;
use crate::values::{MemAddr, Trap, Value};

impl Executor<'_> {
    /// Runs an atomic instruction. For a `wait`, it returns the memory to wait on, and the engine
    /// must stop with [`Next::Wait`](super::Next::Wait).
    pub(crate) fn atomic(&mut self, op: AtomicOp, arg: MemArg) -> Result<Option<MemAddr>, Trap> {
        let (params, results) = op.signature();
        // The address is the first parameter, and so lies below the others.
        let mut operands = [0; 2];
        for operand in operands[..params.len() - 1].iter_mut().rev() {
            *operand = self.stack.pop_size();
        }
        let address = self.stack.pop_size().saturating_add(arg.offset);
        let addr = self.memory(arg.memory);
        let memory = &mut self.store.memories[addr];
        let range = memory.atomic_range(address, op.bytes())?;
        let result = match (op.kind(), memory.shared()) {
            (AtomicKind::Wait, None) => return Err(Trap::WaitOnUnsharedMemory),
            (AtomicKind::Wait, _) if !self.store.engine.0.allow_blocking => {
                return Err(Trap::BlockingNotAllowed);
            }
            (AtomicKind::Wait, _) => {
                let [expected, timeout] = operands;
                let expected = Value::from_slots(params[1], &[expected]);
                self.stack.0.extend([Value::I64(address), expected, Value::I64(timeout)]);
                return Ok(Some(addr));
            }
            // Nobody can be waiting on a memory that is not shared.
            (AtomicKind::Notify, None) => 0,
            (AtomicKind::Notify, Some(shared)) => {
                shared.notify(range.start, operands[0] as u32).into()
            }
            _ => memory.atomic(op, range, operands[0], operands[1]),
        };
        self.stack.0.extend(results.iter().map(|&ty| Value::from_slots(ty, &[result])));
        Ok(None)
    }

    /// Runs `atomic.fence`, which keeps the accesses before it and after it in that order.
    pub(crate) fn atomic_fence(&mut self) {
        fence(Ordering::SeqCst);
    }
}
