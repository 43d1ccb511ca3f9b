//! The limit on the work of one instantiation.
//!
//! Instantiating a module takes time and memory in proportion to its size, and is free. A component
//! can do more: it can instantiate a nested one twice, which instantiates another twice, and so on.
//! So we estimate the bytes that each step takes in the store. As much as a module of the
//! component's size could take is free. What goes beyond that costs fuel, is charged to the memory
//! budget, and has a limit.

use crate::api::{Error, Result};
use crate::limits::fuel::price_of_bytes;
use crate::module::Module;
use crate::store::RawStore;
use crate::values::ErrorKind;

/// The estimate for a step, or for one of its arguments.
pub(super) const STEP_BYTES: usize = 64;
/// The estimate for an instance that has no items.
pub(super) const INSTANCE_BYTES: usize = 512;
/// The estimate for a function, a global or another item of a module.
const ITEM_BYTES: usize = 16;

const FREE_BYTES: usize = 1 << 20;
const FREE_BYTES_PER_BYTE: usize = 20;
const MAX_PAID_BYTES: usize = 64 << 20;

/// The bytes that an instantiation may still take.
pub(super) struct Cost {
    free_left: usize,
    paid_left: usize,
}

impl Cost {
    /// Begins the count for a component whose binary has this `size`.
    pub(super) fn new(size: usize) -> Self {
        let free_left = size.saturating_mul(FREE_BYTES_PER_BYTE).saturating_add(FREE_BYTES);
        Self { free_left, paid_left: MAX_PAID_BYTES }
    }

    pub(super) fn add(&mut self, bytes: usize, store: &mut RawStore) -> Result<()> {
        let paid = bytes.saturating_sub(self.free_left);
        self.free_left -= bytes - paid;
        if paid == 0 {
            return Ok(());
        }
        self.paid_left = self.paid_left.checked_sub(paid).ok_or_else(|| {
            Error::new(ErrorKind::Limit, "the component instantiates its parts too many times")
        })?;
        let RawStore { fuel, account, .. } = store;
        fuel.charge(price_of_bytes(paid as u64))?;
        let charged = account.charge(paid as u64, || Some(()));
        Ok(charged
            .ok_or_else(|| account.allocation_error("a part of the component", paid as u64))?)
    }
}

/// Returns the estimate for an instance of `module`. Its length stands for the work on its data and
/// its constant expressions. Its memories and tables are charged to the budget in any case.
pub(super) fn bytes_of_instance(module: &Module) -> usize {
    let syntax = &module.0.syntax;
    let elements: usize = syntax.elems.iter().map(|elem| 1 + elem.items.len()).sum();
    let items = syntax.funcs.len() + syntax.globals.len() + syntax.tags.len() + elements;
    items.saturating_mul(ITEM_BYTES).saturating_add(INSTANCE_BYTES + module.binary().len())
}
