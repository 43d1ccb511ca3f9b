//! The limits on what a guest may use: time, memory and call stack.

pub(crate) mod fuel;
mod interrupt;
mod memory_budget;
mod stack;

pub use interrupt::InterruptHandle;
pub(crate) use memory_budget::MemoryAccount;
pub use memory_budget::MemoryBudget;
pub(crate) use stack::StackLimit;
