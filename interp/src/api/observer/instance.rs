//! [`InstanceView`]: the globals and memories of one instance, as an observer sees them.
//!
//! A module does not tell which state its code uses. In a component, one module may have several
//! instances, each with its own globals, and several instances may use one memory. So instances and
//! memories have *ids*, which number them within their store.

use interp_parser::{ExternIdx, GlobalIdx};

use super::ValueView;
use crate::module::Module;
use crate::store::{MemInst, ModuleInst, RawStore};
use crate::values::InstanceAddr;

/// One instance of a module, from [`FrameView::instance`](super::FrameView::instance) or
/// [`MachineView::instances`](super::MachineView::instances).
#[derive(Clone, Copy)]
pub struct InstanceView<'a> {
    store: &'a RawStore,
    address: InstanceAddr,
}

impl<'a> InstanceView<'a> {
    pub(super) fn new(store: &'a RawStore, address: InstanceAddr) -> Self {
        Self { store, address }
    }

    fn inst(&self) -> &'a ModuleInst {
        &self.store.instances[self.address]
    }

    pub(super) fn memory_inst(&self, index: u32) -> Option<&'a MemInst> {
        let &memory = self.inst().memories.get(index as usize)?;
        Some(&self.store.memories[memory])
    }

    /// The instance's number. A store counts its instances from 0, in the order that it makes them.
    pub fn id(&self) -> u32 {
        self.address.0
    }

    /// The instance's module.
    pub fn module(&self) -> &'a Module {
        &self.inst().module
    }

    /// The globals, each with its name if it has one.
    pub fn globals(&self) -> impl Iterator<Item = (Option<&'a str>, ValueView<'a>)> + use<'a> {
        let (store, inst) = (self.store, self.inst());
        (0..).zip(&inst.globals).map(move |(index, &global)| {
            let name = inst.module.name_of(ExternIdx::Global(GlobalIdx(index)));
            (name, ValueView { store, value: store.globals[global].get() })
        })
    }

    /// The number of the memory with this index, if there is one. Two instances of a store give the
    /// same number exactly if they use the same memory.
    pub fn memory_id(&self, index: u32) -> Option<u32> {
        self.inst().memories.get(index as usize).map(|memory| memory.0)
    }

    /// The size in bytes of the memory with this index, if there is one.
    pub fn memory_size(&self, index: u32) -> Option<usize> {
        Some(self.memory_inst(index)?.len())
    }

    /// Copies the bytes at `address` of the memory with this index into `buffer`. Returns `None` if
    /// there is no such memory, or if they do not all lie within it.
    pub fn read_memory(&self, index: u32, address: usize, buffer: &mut [u8]) -> Option<()> {
        let memory = self.memory_inst(index)?;
        memory.read(memory.range(address as u64, buffer.len() as u64).ok()?, buffer);
        Some(())
    }
}
