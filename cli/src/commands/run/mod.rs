//! `interp run`: runs a module or a component from start to end. `debug` and `explain` come through
//! here too, each with a `Tool`, which is code that watches the *guest*, the running WebAssembly
//! program.
//!
//! [`run`] goes through these steps:
//!
//! 1. Turn the options into a `Policy`. It lists the module, its *grants* (the files and other
//!    things that it may reach through WASI's system calls), and its *budgets* (its limits).
//! 2. Check that no output file would overwrite an input.
//! 3. Open the audit, and start the watchdog threads that end the run on a timeout or a signal.
//! 4. Load the code, create a `Store` to hold the guest's state, attach the tools, and run the
//!    guest ([`RunState::execute`]).
//! 5. Let the tools and the audit record the end, and add hints if the run has failed.
//!
//! The other files of this folder are:
//!
//! - `options.rs`, which defines the command-line options.
//! - `inputs.rs`, which lists the files that step 2 protects.
//! - `audit.rs`, which writes the log of `--audit`.
//! - `hints.rs` and `wasmtime_hints.rs`, which explain common mistakes.

pub(super) mod audit;
mod hints;
mod inputs;
mod options;
pub(super) mod wasmtime_hints;

use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use interp::{Engine, InterruptHandle, MemoryBudget, Store};
use interp_wasi::{Budget, Refusal, Supervisor, Threads, Usage, WasiCtx};
use signal_hook::consts::SIGINT;

use self::audit::Audit;
use self::hints::HintFacts;
pub(super) use self::options::RunOptions;
use crate::files::outputs::{self, FileRole};
use crate::guest::grants::Grants;
use crate::guest::program::Program;
use crate::guest::{foreign_abis, store, threads};
use crate::policy::{Abi, Policy};
use crate::process::signals;
use crate::process::watchdog::{self, Cancellation, WatchedRun};
use crate::process::{Failure, combine_with_save, eprint_line};
use crate::tools::Tool;

/// The state of a run. It is shared with the watchdog threads, which may have to end the run and
/// record that end.
struct RunState {
    policy: Policy,
    start: Instant,
    audit: Audit,
    /// The limit of `--max-memory`, which also counts how much the guest has used.
    memory: MemoryBudget,
    /// These outlast a restart in the debugger.
    grants: Mutex<Grants>,
    guest: Mutex<GuestState>,
    /// Whether a tool talks to the user at a terminal.
    has_prompt: bool,
    /// Set when the guest has stopped and the tools start to write their results.
    is_saving: AtomicBool,
    cancellation: Cancellation,
}

/// The facts that become known while the guest is set up and run. A restart in the debugger
/// replaces them.
#[derive(Default)]
struct GuestState {
    /// How much the guest has used of the budgets that WASI enforces.
    usage: Option<Arc<Usage>>,
    /// The handle that stops the guest from another thread, if the guest can be interrupted.
    interrupt: Option<InterruptHandle>,
    /// The fuel that the guest has used, if it was counted. Most instructions cost one unit.
    fuel_burnt: Option<u64>,
    hint_facts: HintFacts,
}

/// Runs the module that `options` name. `tool` is the subcommand's own tool, if it has one.
pub(super) fn run(options: &RunOptions, tool: Option<Box<dyn Tool>>) -> Result<(), Failure> {
    let start = Instant::now();
    let policy = options.policy()?;
    let mut tools = options.tools(tool, &policy)?;
    let audit = open_audit(options, &policy, &tools)?;
    let has_outputs = options.audit.is_some() || tools.iter().any(|tool| tool.output().is_some());
    let run = Arc::new(RunState {
        start,
        audit,
        memory: store::memory_budget(&policy),
        grants: Mutex::default(),
        guest: Mutex::default(),
        has_prompt: tools.iter().any(|tool| tool.is_interactive()),
        is_saving: AtomicBool::new(false),
        cancellation: Cancellation::default(),
        policy,
    });
    let outcome = run.watch(has_outputs).and_then(|()| run.execute(options, &mut tools));
    let outcome = run.unless_cancelled(outcome);
    if let Some(message) = memory_refusal(&run.memory, &run.policy) {
        eprint_line(format_args!("interp: {message}"));
    }
    // The audit records a guest that has simply returned as an exit with status 0.
    let recorded = run.record_end(outcome.as_ref().err().unwrap_or(&Failure::Exit(0)));
    let hint_facts = std::mem::take(&mut run.guest().hint_facts);
    let outcome = outcome.map_err(|failure| {
        hints::add(failure, &run.policy, &options.argv, options.manifest.is_some(), hint_facts)
    });
    combine_with_save(outcome, recorded.map_err(cannot_audit))
}

/// Checks that no output file would overwrite an input, and opens the audit.
pub(super) fn open_audit(
    options: &RunOptions,
    policy: &Policy,
    tools: &[Box<dyn Tool>],
) -> Result<Audit, Failure> {
    let mut inputs = inputs::of_command(policy, options.manifest.as_deref(), tools)?;
    let audit_file = options.audit.iter().map(|path| FileRole::new("the audit", path));
    let outputs: Vec<_> = audit_file.chain(tools.iter().filter_map(|tool| tool.output())).collect();
    if !outputs.is_empty() {
        inputs.extend(inputs::of_guest(policy));
        outputs::check(&outputs, &inputs, inputs::read_only_folders(policy))?;
    }
    match &options.audit {
        Some(path) => Audit::create(path, policy).map_err(cannot_audit),
        None => Ok(Audit::default()),
    }
}

pub(super) fn cannot_audit(error: io::Error) -> Failure {
    Failure::Input(format!("cannot write the audit: {error}"))
}

/// Returns the words for a call that has failed because `budget` has run out.
pub(super) fn budget_refusal(budget: Budget, refusal: &Refusal) -> String {
    format!("{budget} is used up, so {} fails with {}", refusal.call, refusal.errno)
}

/// Returns the words for a guest that has been refused `memory`, if it has.
pub(super) fn memory_refusal(memory: &MemoryBudget, policy: &Policy) -> Option<String> {
    let limit = policy.budgets.max_memory.filter(|_| memory.has_refused())?;
    Some(format!("the guest asked for more than max-memory ({limit} bytes)"))
}

impl WatchedRun for RunState {
    fn interrupt(&self) -> bool {
        let guest = self.guest();
        let Some(handle) = &guest.interrupt else { return false };
        handle.interrupt();
        true
    }

    fn has_prompt(&self) -> bool {
        self.has_prompt
    }

    fn is_saving(&self) -> bool {
        self.is_saving.load(SeqCst)
    }

    fn record_forced_end(&self, why: &Failure) {
        // The process is being ended by force, so a failure to write the audit is not reported.
        let _ = self.record_end(why);
    }
}

impl RunState {
    fn guest(&self) -> MutexGuard<'_, GuestState> {
        self.guest.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Starts the watchdog threads that this run needs. Signals are handled only if there are
    /// output files to finish. Otherwise a signal may simply kill the process.
    fn watch(self: &Arc<Self>, has_outputs: bool) -> Result<(), Failure> {
        let failed = |error| Failure::Input(format!("cannot watch the run: {error}"));
        if let Some(timeout) = self.policy.budgets.timeout {
            watchdog::at_deadline(self.clone(), self.start + timeout).map_err(failed)?;
        }
        if has_outputs {
            // The debugger, or a guest that is passed Ctrl-C, handles `SIGINT` itself.
            let has_use_for_ctrl_c = self.has_prompt || foreign_abis::forwards_ctrl_c(&self.policy);
            let ours =
                signals::TERMINATING.into_iter().filter(|&it| it != SIGINT || !has_use_for_ctrl_c);
            watchdog::on_signals(self.clone(), ours, &self.cancellation).map_err(failed)?;
        }
        Ok(())
    }

    /// Replaces `outcome` by `Cancelled` if a signal has arrived. Only a `Failure::Input` is kept.
    ///
    /// The run counts as cancelled even if the guest has exited by itself. The guest may have done
    /// so only because the same Ctrl-C closed its pipe.
    fn unless_cancelled(&self, outcome: Result<(), Failure>) -> Result<(), Failure> {
        match outcome {
            Err(Failure::Input(_)) => outcome,
            _ => self.cancellation.failure().map_or(outcome, Err),
        }
    }

    /// Builds the guest's WASI context: its grants, and the callbacks of the traces, the tools and
    /// the audit.
    fn wasi_context(
        self: &Arc<Self>,
        options: &RunOptions,
        tools: &mut [Box<dyn Tool>],
    ) -> io::Result<WasiCtx> {
        let mut grants = self.grants.lock().unwrap_or_else(PoisonError::into_inner);
        let mut builder = grants.builder(&self.policy)?;
        grants.print_warnings();
        options.add_trace(&mut builder, String::new());
        tools.iter_mut().for_each(|tool| tool.configure_wasi(&mut builder));
        // The audit gets every refused call. The user is told only once about each used-up budget.
        let run = self.clone();
        let has_manifest = options.manifest.is_some();
        let mut reported_budgets = Vec::new();
        builder.on_refusal(move |refusal| {
            run.audit.refusal(refusal, None);
            if let Some(hint) = hints::missing_address(refusal, &run.policy, has_manifest) {
                run.guest().hint_facts.missing_address.get_or_insert(hint);
            }
            if let Some(budget) = refusal.budget.filter(|budget| !reported_budgets.contains(budget))
            {
                reported_budgets.push(budget);
                eprint_line(format_args!("interp: {}", budget_refusal(budget, refusal)));
            }
        });
        let ctx = builder.build()?;
        self.guest().usage = Some(ctx.usage().clone());
        Ok(ctx)
    }

    /// Loads and runs the guest, and lets the tools finish.
    fn execute(
        self: &Arc<Self>,
        options: &RunOptions,
        tools: &mut [Box<dyn Tool>],
    ) -> Result<(), Failure> {
        if let Some(abi) = self.policy.abi {
            return self.execute_with_abi(abi, options);
        }
        let mut config = store::configure(options.engine.config(), &self.policy);
        tools.iter().for_each(|tool| tool.configure(&mut config));
        // A tool can write its output only after the guest has stopped, so a signal must be able to
        // interrupt the guest. The audit does not need this, since the watchdog can finish it.
        if tools.iter().any(|tool| tool.output().is_some()) {
            config.interruptible(true);
        }
        let mut program = Program::load(&Engine::new(&config), &self.policy)?;
        // A tool can follow several threads only if they take turns.
        let must_repeat = self.policy.deterministic.is_some() || !tools.is_empty();
        let mut has_threads = false;
        if let Program::Modules(modules) = &mut program
            && threads::configure(modules, &mut config, must_repeat)
        {
            modules.move_to(&Engine::new(&config))?;
            has_threads = true;
        }
        // The loop repeats only when the debugger restarts the guest.
        let (mut store, initial_fuel, load_time, mut outcome) = loop {
            let (mut store, initial_fuel) = self.store(&program, options, tools)?;
            let load_time = self.start.elapsed();
            let threads = has_threads.then(|| Threads::grant(&mut store, |ctx| ctx, |ctx| ctx));
            let threads = threads.transpose()?;
            let outcome = program.run(&mut store, &self.policy, options.unknown_imports_trap);
            // However the main thread has ended, the others end with it.
            let outcome =
                outcome.and(threads.map_or(Ok(()), Threads::finish).map_err(Failure::from));
            if !tools.iter().any(|tool| tool.wants_restart()) {
                break (store, initial_fuel, load_time, self.unless_cancelled(outcome));
            }
        };
        let burnt = initial_fuel.map(|initial| initial - store.get_fuel().unwrap_or(0));
        self.guest().fuel_burnt = burnt;
        let lacks_directory = self.policy.mounts.is_empty()
            && store.data().usage().has_sought_directory()
            && program.imports_path_call();
        let backtrace = match &outcome {
            Err(Failure::Trap(error)) => error.backtrace().cloned(),
            _ => None,
        };
        if options.stats {
            eprint_line(format_args!(
                "load time: {load_time:.1?}\nrun time: {:.1?}",
                self.start.elapsed() - load_time
            ));
            eprint_line(format_args!("peak memory pages: {}", store.memory_pages()));
            if has_threads {
                let peak = store.data().usage().of(Budget::Threads);
                eprint_line(format_args!("peak threads: {peak}"));
            }
            if let Some(burnt) = burnt {
                eprint_line(format_args!("fuel: {burnt}"));
            }
        }
        self.is_saving.store(!tools.is_empty(), SeqCst);
        for tool in tools {
            outcome = tool.finish(&mut store, outcome);
        }
        match outcome {
            // The guest may have trapped because it took all of the host's memory. Printing its
            // backtrace needs some of that back.
            Err(Failure::Trap(_)) => drop(store),
            // Dropping the store would be wasted work, since the process is about to end.
            _ => std::mem::forget(store),
        }
        let facts = &mut self.guest().hint_facts;
        facts.lacks_directory = lacks_directory;
        facts.lacks_thread_entry =
            matches!(&program, Program::Modules(it) if threads::lacks_entry(it));
        facts.modules_of_frames = backtrace.and_then(|it| program.modules_of(&it, &self.policy));
        outcome
    }

    /// Creates a store with its budgets set and the tools attached. Also returns the fuel that the
    /// store starts with, if it counts fuel.
    fn store(
        self: &Arc<Self>,
        program: &Program,
        options: &RunOptions,
        tools: &mut [Box<dyn Tool>],
    ) -> Result<(Store<WasiCtx>, Option<u64>), Failure> {
        let ctx = self.wasi_context(options, tools)?;
        let mut store = store::new(program.engine(), ctx, &self.memory, &self.policy)?;
        // There is no handle unless the configuration is `interruptible`.
        self.guest().interrupt = store.interrupt_handle().ok();
        let fuel = store.get_fuel().ok();
        tools.iter_mut().try_for_each(|tool| tool.attach(&mut store, program, &self.policy))?;
        Ok((store, fuel))
    }

    /// Takes the place of [`Self::execute`] for a run with `--abi`, whose guest was built for
    /// another system than WASI. Such a guest may start others, each with a store of its own, so
    /// the budgets go to a `Supervisor` that covers them all.
    fn execute_with_abi(self: &Arc<Self>, abi: Abi, options: &RunOptions) -> Result<(), Failure> {
        let supervisor = Supervisor::new(&store::configure(options.engine.config(), &self.policy));
        self.guest().interrupt = Some(supervisor.interrupt_handle());
        supervisor.set_memory_budget(&self.memory);
        let initial_fuel = self.policy.budgets.fuel;
        if let Some(fuel) = initial_fuel {
            supervisor.set_fuel(fuel);
        }
        let outcome =
            foreign_abis::run(abi, &supervisor, self.wasi_context(options, &mut [])?, &self.policy);
        let burnt = initial_fuel.map(|initial| initial - supervisor.get_fuel());
        self.guest().fuel_burnt = burnt;
        if options.stats {
            eprint_line(format_args!(
                "run time: {:.1?}\npeak memory bytes: {}",
                self.start.elapsed(),
                self.memory.peak()
            ));
            if let Some(burnt) = burnt {
                eprint_line(format_args!("fuel: {burnt}"));
            }
        }
        outcome
    }

    /// Writes the last line of the audit: how the run ended, and how much it used.
    fn record_end(&self, end: &Failure) -> io::Result<()> {
        let (usage, fuel) = {
            let guest = self.guest();
            (guest.usage.clone(), guest.fuel_burnt)
        };
        let used = audit::used(&self.policy, self.start, fuel, &self.memory, usage.as_deref());
        self.audit.end(end.audit_name(), end.status(), end.message().as_deref(), &used)
    }
}
