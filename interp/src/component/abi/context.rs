//! [`Context`]: all that lifting and lowering need to know about one side of a call. CanonicalABI:
//! Lifting and Lowering Context.
//!
//! A context borrows the guest's memory, which `realloc` may move. So a new one is made after each
//! call of `realloc`.

use alloc::collections::BTreeMap;
use alloc::vec::Vec;
use core::fmt::Display;
use core::ops::Range;

use interp_parser::component::syntax::StringEncoding;
use interp_parser::component::types::ResourceId;

use super::handles::{HandleTable, ResourceHandle, TaskId};
use super::trap_if;
use super::value::{Allowance, Handle, int_from_bytes};
use crate::api::Result;
use crate::component::types::{ComponentAddr, Identity, ResourceType};
use crate::limits::MemoryAccount;
use crate::store;

/// What each resource type that a component mentions stands for in one of its instances.
#[derive(Default)]
pub(in crate::component) struct ResourceTypes(
    pub(in crate::component) BTreeMap<ResourceId, ResourceType>,
);

impl ResourceTypes {
    /// Returns the type that `ty`, from the component's own types, stands for.
    pub(in crate::component) fn resolve(&self, ty: ResourceType) -> ResourceType {
        let Identity::Uninstantiated(_, id) = ty.0 else {
            unreachable!("the type is a placeholder")
        };
        self.0[&id]
    }
}

/// The borrows that were passed to one call. They must all have ended when it returns.
#[derive(Default)]
pub(in crate::component) struct BorrowScope {
    pub(in crate::component) task: TaskId,
    /// The indices of the handles that the caller has lent, in its table.
    pub(in crate::component) lenders: Vec<u32>,
    /// The indices of the `borrow` handles that the callee was given, in its table.
    pub(in crate::component) borrows: Vec<u32>,
}

/// The blocks of memory that lifting has read, each with words for the value in it.
pub(in crate::component) type LoadedBlocks = Vec<(&'static str, Range<usize>)>;

pub(in crate::component) struct Context<'a> {
    /// The memory that the options name. Validation ensures that there is one if it is needed.
    pub(in crate::component) memory: &'a mut [u8],
    pub(in crate::component) string_encoding: StringEncoding,
    pub(in crate::component) instance: store::Handle<ComponentAddr>,
    pub(in crate::component) handles: &'a mut HandleTable,
    pub(in crate::component) resource_types: &'a ResourceTypes,
    pub(in crate::component) borrow_scope: &'a mut BorrowScope,
    pub(in crate::component) account: &'a mut MemoryAccount,
    pub(in crate::component) allowance: Allowance,
    /// This list is kept only for an observer.
    pub(in crate::component) loaded: Option<LoadedBlocks>,
}

impl Context<'_> {
    // ANCHOR: check
    /// Checks that `what`, with `size` bytes at `ptr`, is aligned and lies within the memory. Even
    /// an empty string or list must pass this check.
    pub(super) fn check_range(
        &self,
        what: impl Display,
        ptr: u32,
        alignment: u32,
        size: u64,
    ) -> Result<Range<usize>> {
        trap_if(
            !ptr.is_multiple_of(alignment),
            format_args!(
                "unaligned pointer: {what} is at {ptr:#x}, and needs {alignment} bytes' alignment"
            ),
        )?;
        let (end, len) = (u64::from(ptr) + size, self.memory.len());
        trap_if(
            end > len as u64,
            format_args!(
                "pointer out of bounds: {what} has {size} bytes at {ptr:#x}, and the memory has {len}"
            ),
        )?;
        Ok(ptr as usize..end as usize)
    }
    // ANCHOR_END: check

    /// Checks the range of a value that is about to be read, and notes it for an observer.
    pub(super) fn range_to_load(
        &mut self,
        what: &'static str,
        ptr: u32,
        alignment: u32,
        size: u64,
    ) -> Result<Range<usize>> {
        let range = self.check_range(what, ptr, alignment, size)?;
        if let Some(loaded) = &mut self.loaded {
            loaded.push((what, range.clone()));
        }
        Ok(range)
    }

    /// Reads an integer of `size` bytes, whose range has been checked.
    pub(super) fn load_int(&self, ptr: u32, size: u32) -> u64 {
        int_from_bytes(&self.memory[ptr as usize..][..size as usize])
    }

    /// Writes the low `size` bytes of an integer, whose range has been checked.
    pub(super) fn store_int(&mut self, int: u64, ptr: u32, size: u32) {
        let bytes = &int.to_le_bytes()[..size as usize];
        self.memory[ptr as usize..][..bytes.len()].copy_from_slice(bytes);
    }

    // ANCHOR: lift_handles
    /// Takes an object away from this instance: its index is no longer valid.
    pub(super) fn lift_own(&mut self, index: u32, ty: ResourceType) -> Result<Handle> {
        let ty = self.resource_types.resolve(ty);
        let ResourceHandle { rep, borrow_scope, .. } = self.handles.remove(index, ty)?;
        trap_if(
            borrow_scope.is_some(),
            format_args!("handle index {index} is a borrow, and cannot be given away"),
        )?;
        Ok(Handle { ty, rep, is_owned: true, host_key: None })
    }

    /// Lends an object to the callee. Its handle stays, and cannot be removed during the call.
    pub(super) fn lift_borrow(&mut self, index: u32, ty: ResourceType) -> Result<Handle> {
        let ty = self.resource_types.resolve(ty);
        let rep = self.handles.lend(index, ty, self.account)?;
        self.borrow_scope.lenders.push(index);
        Ok(Handle { ty, rep, is_owned: false, host_key: None })
    }
    // ANCHOR_END: lift_handles

    // ANCHOR: lower_handles
    /// Gives an object to this instance, and returns the index of its new handle.
    pub(super) fn lower_own(&mut self, Handle { ty, rep, .. }: Handle) -> Result<u32> {
        let handle = ResourceHandle { ty, rep, borrow_scope: None, num_lends: 0 };
        self.handles.add(handle, self.account)
    }

    /// Lends an object to this instance. If the instance has defined the object's type, all that it
    /// could do with a handle is ask for the representation, so it gets that at once.
    pub(super) fn lower_borrow(&mut self, Handle { ty, rep, .. }: Handle) -> Result<u32> {
        if matches!(ty.0, Identity::Guest(definer, _) if definer == self.instance) {
            return Ok(rep);
        }
        let borrow_scope = Some(self.borrow_scope.task);
        let handle = ResourceHandle { ty, rep, borrow_scope, num_lends: 0 };
        let index = self.handles.add(handle, self.account)?;
        self.borrow_scope.borrows.push(index);
        Ok(index)
    }
    // ANCHOR_END: lower_handles
}
