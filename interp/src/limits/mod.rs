//! The limits on what a guest may use: time, memory and call stack.
//!
//! This layer only keeps the counts. The store and the engines consult it before they run code or
//! allocate. Of the other layers, it uses only `values`.
//!
//! | File | Holds |
//! | --- | --- |
//! | `fuel.rs` | The price of each instruction, and a store's supply of fuel |
//! | `fuel_pool.rs` | One supply of fuel for threads that run at the same time |
//! | `turn.rs` | Where a turn ends, for threads that take turns |
//! | `interrupt.rs` | [`InterruptHandle`], which stops a guest from another thread |
//! | `memory_budget.rs` | [`MemoryBudget`], and each store's [`MemoryAccount`] with it |
//! | `stack.rs` | [`StackLimit`], the limit on the depth and the size of the call stack |

pub(crate) mod fuel;
#[cfg(feature = "std")]
mod fuel_pool;
mod interrupt;
mod memory_budget;
mod stack;
pub(crate) mod turn;

pub use interrupt::InterruptHandle;
pub(crate) use memory_budget::MemoryAccount;
pub use memory_budget::MemoryBudget;
pub(crate) use stack::StackLimit;
