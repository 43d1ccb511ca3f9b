//! Gives the runtime the budgets that it enforces itself: fuel, memory and the call stack.
//!
//! A `Store` holds all of a guest's state, and its `Engine` holds the settings for which the code
//! was loaded. [`configure`] adds a policy to those settings, once. [`new`] then makes a store for
//! each start of the guest. The other budgets are WASI's, and `grants.rs` sets those.

use interp::{Config, Engine, MemoryBudget, Store};
use interp_wasi::WasiCtx;

use crate::policy::Policy;
use crate::process::Failure;

/// Returns `config` with the settings that `policy` needs. Counting fuel and checking for
/// interrupts slow the guest down, so each is on only if a budget needs it.
pub(crate) fn configure(mut config: Config, policy: &Policy) -> Config {
    let budgets = &policy.budgets;
    config.consume_fuel(budgets.fuel.is_some()).interruptible(budgets.timeout.is_some());
    if let Some(frames) = budgets.max_call_depth {
        config.max_call_depth(saturate(frames));
    }
    if let Some(bytes) = budgets.max_stack {
        config.max_stack_size(saturate(bytes));
    }
    // WebAssembly lets the bits of a NaN (a float that is "not a number") differ between
    // machines. A repeatable run needs them to be the same everywhere.
    config.canonicalize_nans(policy.deterministic.is_some());
    // A guest may wait for another thread as it may wait for input. `--timeout` ends both.
    config.allow_blocking(true);
    config
}

/// Returns the limit of `--max-memory`, which also counts how much its stores have used.
pub(crate) fn memory_budget(policy: &Policy) -> MemoryBudget {
    MemoryBudget::new(policy.budgets.max_memory.map_or(usize::MAX, saturate))
}

/// Creates a store that draws on `memory`, and has all the fuel that `policy` allows.
pub(crate) fn new(
    engine: &Engine,
    ctx: WasiCtx,
    memory: &MemoryBudget,
    policy: &Policy,
) -> Result<Store<WasiCtx>, Failure> {
    let mut store = Store::new(engine, ctx);
    store.set_memory_budget(memory)?;
    // A tool may have turned fuel on although the user has set no limit.
    if store.get_fuel().is_ok() {
        store.set_fuel(policy.budgets.fuel.unwrap_or(u64::MAX))?;
    }
    Ok(store)
}

fn saturate(amount: u64) -> usize {
    amount.try_into().unwrap_or(usize::MAX)
}
