//! The budgets of a run: limits on its time, memory, output and so on.
//!
//! Each field of [`Budgets`] is both a command-line option and a part of the `Policy` that
//! describes the run. Its doc comment is its line in `--help`. `None` means that the user has set
//! no limit, so the default holds if there is one. `manifest.rs` sets the same fields from a
//! *manifest*, a TOML file that takes the place of these options.
//!
//! *Fuel* measures work: most instructions cost one unit. The runtime enforces the limits on fuel,
//! memory and the call stack. WASI, the guest's system calls, enforces `tmp_size` and those of
//! [`Budgets::wasi_limits`]. A thread in `process/watchdog.rs` enforces the timeout.
//!
//! The defaults in the help are only text. They must match `DEFAULT_TMP_SIZE` in `guest/grants.rs`,
//! and the defaults of the runtime's `Config` and of WASI's `WasiCtxBuilder::limit`.

use std::time::Duration;

use clap::Args;
use interp_wasi::Budget;

use super::units;

#[derive(Args, Clone, Default)]
#[command(next_help_heading = "Budgets")]
#[group(conflicts_with = "manifest")]
pub(crate) struct Budgets {
    /// Trap with "out of fuel" past N instructions
    #[arg(long, value_name = "N")]
    pub(crate) fuel: Option<u64>,
    /// Exit with status 124 after this long, such as 500ms or 2s
    #[arg(long, value_name = "TIME", value_parser = units::duration)]
    pub(crate) timeout: Option<Duration>,
    // A memory holds a module's bytes, a table its references, and the GC heap its
    // garbage-collected objects.
    /// For memories, tables and the GC heap together, such as 64MiB
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    pub(crate) max_memory: Option<u64>,
    /// For stdout and stderr together
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    pub(crate) max_output: Option<u64>,
    /// By how much files may grow
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    pub(crate) max_write: Option<u64>,
    /// Open descriptors [default: 1000]
    #[arg(long, value_name = "N")]
    pub(crate) max_fds: Option<u64>,
    /// Processes at once, with --abi agentos [default: 256]
    #[arg(long, value_name = "N")]
    pub(crate) max_processes: Option<u64>,
    /// Threads at once, the main thread included [default: 64]
    #[arg(long, value_name = "N")]
    pub(crate) max_threads: Option<u64>,
    /// What each --tmp-dir holds [default: 64MiB]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    pub(crate) tmp_size: Option<u64>,
    /// Calls in progress [default: 100000]
    #[arg(long, value_name = "N")]
    pub(crate) max_call_depth: Option<u64>,
    // The size of the call stack. In the help, "their" refers to the calls of the line before.
    /// For their locals and operands [default: 32MiB]
    #[arg(long, value_name = "SIZE", value_parser = units::size)]
    pub(crate) max_stack: Option<u64>,
}

impl Budgets {
    /// Returns the budgets that WASI's calls enforce, each with the user's limit.
    pub(crate) fn wasi_limits(&self) -> [(Budget, Option<u64>); 5] {
        [
            (Budget::Output, self.max_output),
            (Budget::Write, self.max_write),
            (Budget::Fds, self.max_fds),
            (Budget::Processes, self.max_processes),
            (Budget::Threads, self.max_threads),
        ]
    }
}
