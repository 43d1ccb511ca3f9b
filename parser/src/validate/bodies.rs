//! The entry points for validating function bodies.
//!
//! [`bodies`] validates all bodies of a module, as the last step of [`Module::new`].
//! [`Module::visit_body`] validates one body again, to pass its instructions to an engine. Both
//! leave the work on a body to a [`Validator`].
//!
//! Bodies are independent of each other, so several threads can share them. This crate is `no_std`
//! and cannot start threads; the caller lends them through [`Workers`]. Each thread takes the next
//! batch of bodies from a shared counter, until none are left or a body is invalid. Batches are
//! handed out in order, and a thread skips only bodies after a known invalid one. The lowest
//! invalid index is therefore always found, and the error does not depend on timing.

use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

use super::{Stacks, Validator, Visitor};
use crate::decode::Reader;
use crate::error::Result;
use crate::syntax::{FuncIdx, Module};

/// A callback that lends threads to [`Module::with_workers`].
///
/// The callback gets the total size of the function bodies in bytes, and a job. It may run the job
/// on any number of threads at once, or not at all. When the callback returns, the calling thread
/// validates the bodies that are left.
pub type Workers<'a> = &'a dyn Fn(usize, &(dyn Fn() + Sync));

/// How many bodies a thread takes at a time.
const BATCH: usize = 16;

/// Validates every function body, and returns the error of the first invalid one.
pub(crate) fn bodies(module: &Module, bytes: &[u8], workers: Workers<'_>) -> Result<()> {
    let count = module.bodies.len();
    // The imported functions take the first function indices, and have no bodies.
    let imported = module.funcs.len() - count;
    let check = |validator: &mut Validator<'_>, index: usize| {
        let body = Reader::new(bytes, module.bodies[index].clone(), module.features);
        validator.body(FuncIdx((imported + index) as u32), body, &mut ())
    };
    // The first body that no thread has taken.
    let next = AtomicUsize::new(0);
    // The lowest index of a body that is known to be invalid, or `count` if there is none.
    let first_invalid = AtomicUsize::new(count);
    let work = || {
        let mut stacks = Stacks::default();
        let mut validator = Validator::new(module, &mut stacks);
        loop {
            let start = next.fetch_add(BATCH, Relaxed);
            let mut batch = start..first_invalid.load(Relaxed).min(start + BATCH);
            if batch.is_empty() {
                return;
            } else if let Some(index) = batch.find(|&index| check(&mut validator, index).is_err()) {
                // A validator cannot be used after an error, and this thread's later batches would
                // have only higher indices, so the thread stops.
                first_invalid.fetch_min(index, Relaxed);
                return;
            }
        }
    };
    let code_size = module.bodies.iter().map(ExactSizeIterator::len).sum();
    workers(code_size, &work);
    // Validate the bodies that the workers have left, which may be all of them.
    work();
    // The threads kept only an index, so validate that body again to get its error.
    match first_invalid.into_inner() {
        index if index < count => check(&mut Validator::new(module, &mut Stacks::default()), index),
        _ => Ok(()),
    }
}

impl Module {
    /// Validates the body of `func` again, and passes its locals and its instructions to `visitor`.
    /// `bytes` must be the binary that the module came from. See [`Visitor`] for an example.
    ///
    /// This can fail only for a module from [`Module::without_bodies`], or if
    /// [`Visitor::instruction`] fails.
    ///
    /// # Panics
    ///
    /// If `func` is not a function that the module defines. An imported function has no body.
    pub fn visit_body(
        &self,
        bytes: &[u8],
        func: FuncIdx,
        visitor: &mut impl Visitor,
    ) -> Result<()> {
        let body = self.body_index(func).expect("only a defined function has a body");
        let reader = Reader::new(bytes, self.bodies[body].clone(), self.features);
        Validator::new(self, &mut Default::default()).body(func, reader, visitor)
    }
}
