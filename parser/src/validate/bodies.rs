//! Validates all function bodies, on as many threads as the caller lends.

use core::sync::atomic::AtomicUsize;
use core::sync::atomic::Ordering::Relaxed;

use super::{Stacks, Validator, Visitor};
use crate::decode::Reader;
use crate::error::Result;
use crate::syntax::{FuncIdx, Module};

/// Gets the size of a module's code in bytes, and a job that it may run on any number of threads at once.
pub type Workers<'a> = &'a dyn Fn(usize, &(dyn Fn() + Sync));

/// How many bodies a thread takes at a time.
const BATCH: usize = 16;

pub(crate) fn bodies(module: &Module, bytes: &[u8], workers: Workers<'_>) -> Result<()> {
    let (count, imported) = (module.bodies.len(), module.funcs.len() - module.bodies.len());
    let check = |validator: &mut Validator<'_>, index: usize| {
        let body = Reader::new(bytes, module.bodies[index].clone(), module.features);
        validator.body(FuncIdx((imported + index) as u32), body, &mut ())
    };
    let (next, first_invalid) = (AtomicUsize::new(0), AtomicUsize::new(count));
    let work = || {
        let mut stacks = Stacks::default();
        let mut validator = Validator::new(module, &mut stacks);
        loop {
            let start = next.fetch_add(BATCH, Relaxed);
            let mut batch = start..first_invalid.load(Relaxed).min(start + BATCH);
            if batch.is_empty() {
                return;
            } else if let Some(index) = batch.find(|&index| check(&mut validator, index).is_err()) {
                first_invalid.fetch_min(index, Relaxed);
                return;
            }
        }
    };
    workers(module.bodies.iter().map(ExactSizeIterator::len).sum(), &work);
    // Whatever the workers have left.
    work();
    // The error is that of the first invalid body, whichever thread was quicker.
    match first_invalid.into_inner() {
        index if index < count => check(&mut Validator::new(module, &mut Stacks::default()), index),
        _ => Ok(()),
    }
}

impl Module {
    /// Validates a defined function again, and shows `visitor` its locals and its instructions.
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
