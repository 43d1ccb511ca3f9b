//! `interp run`.

mod audit;
mod hints;
mod inputs;
mod options;
pub(super) mod wasmtime_hints;

use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use interp::{Config, Engine, InterruptHandle, MemoryBudget, Store};
use interp_wasi::{Budget, Supervisor, Usage, WasiCtx};
use serde_json::json;
use signal_hook::consts::SIGINT;

use self::audit::Audit;
use self::hints::HintFacts;
pub(super) use self::options::RunOptions;
use crate::files::outputs::{self, FileRole};
use crate::guest::program::Program;
use crate::guest::{foreign_abis, grants};
use crate::policy::{Abi, Policy};
use crate::process::signals;
use crate::process::watchdog::{self, Cancellation, WatchedRun};
use crate::process::{Failure, combine_with_save, eprint_line};
use crate::tools::Tool;

/// A run, as far as another thread needs to know it in order to end it.
struct RunState {
    policy: Policy,
    start: Instant,
    audit: Audit,
    memory: MemoryBudget,
    guest: Mutex<GuestState>,
    /// A tool talks to the user at a terminal.
    has_prompt: bool,
    /// The guest has stopped, and a tool is writing what it found.
    is_saving: AtomicBool,
    cancellation: Cancellation,
}

/// What becomes known as the guest is set up and run. A restart in the debugger replaces it.
#[derive(Default)]
struct GuestState {
    usage: Option<Arc<Usage>>,
    interrupt: Option<InterruptHandle>,
    fuel_burnt: Option<u64>,
    hint_facts: HintFacts,
}

pub(super) fn run(options: &RunOptions, tool: Option<Box<dyn Tool>>) -> Result<(), Failure> {
    let (start, policy) = (Instant::now(), options.policy()?);
    let mut tools = options.tools(tool, &policy)?;
    let mut inputs = inputs::of_command(&policy, options.manifest.as_deref(), &tools)?;
    let audit = options.audit.iter().map(|path| FileRole::new("the audit", path));
    let outputs: Vec<_> = audit.chain(tools.iter().filter_map(|tool| tool.output())).collect();
    if !outputs.is_empty() {
        inputs.extend(inputs::of_guest(&policy));
        outputs::check(&outputs, &inputs, inputs::read_only_folders(&policy))?;
    }
    let cannot_audit =
        |error: io::Error| Failure::Input(format!("cannot write the audit: {error}"));
    let run = Arc::new(RunState {
        start,
        audit: options
            .audit
            .as_ref()
            .map_or(Ok(Audit::default()), |path| Audit::create(path, &policy))
            .map_err(cannot_audit)?,
        memory: MemoryBudget::new(policy.budgets.max_memory.map_or(usize::MAX, saturate)),
        guest: Mutex::default(),
        has_prompt: tools.iter().any(|tool| tool.is_interactive()),
        is_saving: AtomicBool::new(false),
        cancellation: Cancellation::default(),
        policy,
    });
    let outcome = run.watch(!outputs.is_empty()).and_then(|()| run.execute(options, &mut tools));
    let outcome = run.unless_cancelled(outcome);
    if let (true, Some(limit)) = (run.memory.has_refused(), run.policy.budgets.max_memory) {
        eprint_line(format_args!(
            "interp: the guest asked for more than max-memory ({limit} bytes)"
        ));
    }
    let recorded = run.record_end(outcome.as_ref().err().unwrap_or(&Failure::Exit(0)));
    let hint_facts = std::mem::take(&mut run.guest().hint_facts);
    let outcome =
        outcome.map_err(|failure| hints::add(failure, &run.policy, &options.argv, hint_facts));
    combine_with_save(outcome, recorded.map_err(cannot_audit))
}

fn saturate(amount: u64) -> usize {
    amount.try_into().unwrap_or(usize::MAX)
}

impl WatchedRun for RunState {
    fn interrupt(&self) -> bool {
        self.guest().interrupt.as_ref().inspect(|handle| handle.interrupt()).is_some()
    }

    fn has_prompt(&self) -> bool {
        self.has_prompt
    }

    fn is_saving(&self) -> bool {
        self.is_saving.load(SeqCst)
    }

    fn record_forced_end(&self, why: &Failure) {
        // Nobody is left to hear that the audit failed too.
        let _ = self.record_end(why);
    }
}

impl RunState {
    fn guest(&self) -> MutexGuard<'_, GuestState> {
        self.guest.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Without outputs to finish, a signal may simply kill the process.
    fn watch(self: &Arc<Self>, has_outputs: bool) -> Result<(), Failure> {
        let failed = |error| Failure::Input(format!("cannot watch the run: {error}"));
        if let Some(timeout) = self.policy.budgets.timeout {
            watchdog::at_deadline(self.clone(), self.start + timeout).map_err(failed)?;
        }
        if has_outputs {
            let has_use_for_ctrl_c = self.has_prompt || foreign_abis::forwards_ctrl_c(&self.policy);
            let ours =
                signals::TERMINATING.into_iter().filter(|&it| it != SIGINT || !has_use_for_ctrl_c);
            watchdog::on_signals(self.clone(), ours, &self.cancellation).map_err(failed)?;
        }
        Ok(())
    }

    /// After a signal the run counts as cancelled, even if the guest has exited by itself. It may have
    /// done so only because the same Ctrl-C closed its pipe.
    fn unless_cancelled(&self, outcome: Result<(), Failure>) -> Result<(), Failure> {
        match outcome {
            Err(Failure::Input(_)) => outcome,
            _ => self.cancellation.failure().map_or(outcome, Err),
        }
    }

    fn config(&self, options: &RunOptions) -> Config {
        let (mut config, budgets) = (options.engine.config(), &self.policy.budgets);
        config.consume_fuel(budgets.fuel.is_some()).interruptible(budgets.timeout.is_some());
        if let Some(frames) = budgets.max_call_depth {
            config.max_call_depth(saturate(frames));
        }
        if let Some(bytes) = budgets.max_stack {
            config.max_stack_size(saturate(bytes));
        }
        config.canonicalize_nans(self.policy.deterministic.is_some());
        config
    }

    fn wasi_context(
        self: &Arc<Self>,
        options: &RunOptions,
        tools: &mut [Box<dyn Tool>],
    ) -> io::Result<WasiCtx> {
        let (mut builder, run, mut reported_budgets) =
            (grants::builder(&self.policy)?, self.clone(), Vec::new());
        if options.trace_details {
            builder.on_call(|call| {
                let details =
                    call.details.iter().map(|it| format!("\n         {}: {}", it.kind, it.text));
                eprint_line(format!("{call}{}", details.collect::<String>()));
            });
        } else if options.trace {
            builder.trace(io::stderr());
        }
        tools.iter_mut().for_each(|tool| tool.configure_wasi(&mut builder));
        builder.on_refusal(move |refusal| {
            run.audit.refusal(refusal);
            if let Some(budget) = refusal.budget.filter(|budget| !reported_budgets.contains(budget))
            {
                reported_budgets.push(budget);
                eprint_line(format_args!(
                    "interp: {budget} is used up, so {} fails with {}",
                    refusal.call, refusal.errno
                ));
            }
        });
        builder.build().inspect(|ctx| self.guest().usage = Some(ctx.usage().clone()))
    }

    fn execute(
        self: &Arc<Self>,
        options: &RunOptions,
        tools: &mut [Box<dyn Tool>],
    ) -> Result<(), Failure> {
        if let Some(abi) = self.policy.abi {
            return self.execute_with_abi(abi, options);
        }
        let mut config = self.config(options);
        tools.iter().for_each(|tool| tool.configure(&mut config));
        // A tool can finish only if the guest stops. An audit needs no such help.
        if tools.iter().any(|tool| tool.output().is_some()) {
            config.interruptible(true);
        }
        let program = Program::load(&Engine::new(&config), &self.policy)?;
        let (mut store, fuel, load_time, outcome) = loop {
            let (mut store, fuel) = self.store(&program, options, tools)?;
            let load_time = self.start.elapsed();
            let outcome = program.run(&mut store, &self.policy, options.unknown_imports_trap);
            if !tools.iter().any(|tool| tool.wants_restart()) {
                break (store, fuel, load_time, self.unless_cancelled(outcome));
            }
        };
        let burnt = fuel.map(|fuel| fuel - store.get_fuel().unwrap_or(0));
        self.guest().fuel_burnt = burnt;
        self.guest().hint_facts = HintFacts {
            lacks_directory: self.policy.mounts.is_empty()
                && store.data().usage().has_sought_directory()
                && program.imports_path_call(),
            files_of_frames: match &outcome {
                Err(Failure::Trap(error)) => {
                    error.backtrace().and_then(|frames| program.files_of(frames, &self.policy))
                }
                _ => None,
            },
        };
        if options.stats {
            eprint_line(format_args!(
                "load time: {load_time:.1?}\nrun time: {:.1?}",
                self.start.elapsed() - load_time
            ));
            eprint_line(format_args!("peak memory pages: {}", store.memory_pages()));
            burnt.inspect(|fuel| eprint_line(format_args!("fuel: {fuel}")));
        }
        self.is_saving.store(!tools.is_empty(), SeqCst);
        let outcome =
            tools.iter_mut().fold(outcome, |outcome, tool| tool.finish(&mut store, outcome));
        // The process is about to end, which frees it all at once.
        std::mem::forget(store);
        outcome
    }

    /// A fresh store with its budgets and tools, and the fuel that it starts with.
    fn store(
        self: &Arc<Self>,
        program: &Program,
        options: &RunOptions,
        tools: &mut [Box<dyn Tool>],
    ) -> Result<(Store<WasiCtx>, Option<u64>), Failure> {
        let mut store = Store::new(program.main.engine(), self.wasi_context(options, tools)?);
        self.guest().interrupt = store.interrupt_handle().ok();
        store.set_memory_budget(&self.memory)?;
        // A tool may count fuel where there is no budget for it.
        let fuel = store.get_fuel().ok().map(|_| self.policy.budgets.fuel.unwrap_or(u64::MAX));
        fuel.map_or(Ok(()), |fuel| store.set_fuel(fuel))?;
        tools.iter_mut().try_for_each(|tool| tool.attach(&mut store, program, &self.policy))?;
        Ok((store, fuel))
    }

    fn execute_with_abi(self: &Arc<Self>, abi: Abi, options: &RunOptions) -> Result<(), Failure> {
        let (supervisor, fuel) = (Supervisor::new(&self.config(options)), self.policy.budgets.fuel);
        self.guest().interrupt = Some(supervisor.interrupt_handle());
        supervisor.set_memory_budget(&self.memory);
        fuel.inspect(|&fuel| supervisor.set_fuel(fuel));
        let outcome =
            foreign_abis::run(abi, &supervisor, self.wasi_context(options, &mut [])?, &self.policy);
        let burnt = fuel.map(|fuel| fuel - supervisor.get_fuel());
        self.guest().fuel_burnt = burnt;
        if options.stats {
            eprint_line(format_args!(
                "run time: {:.1?}\npeak memory bytes: {}",
                self.start.elapsed(),
                self.memory.peak()
            ));
            burnt.inspect(|fuel| eprint_line(format_args!("fuel: {fuel}")));
        }
        outcome
    }

    fn record_end(&self, end: &Failure) -> io::Result<()> {
        let (usage, fuel) = {
            let guest = self.guest();
            (guest.usage.clone(), guest.fuel_burnt)
        };
        let of = |budget| usage.as_ref().map(|usage| usage.of(budget));
        let used = json!({
            "seconds": self.start.elapsed().as_secs_f64(), "fuel": fuel,
            "memory": self.memory.peak(), "memory_refused": self.memory.has_refused(),
            "output": of(Budget::Output), "write": self.policy.budgets.max_write.and(of(Budget::Write)), "fds": of(Budget::Fds),
            "processes": of(Budget::Processes).filter(|&count| count > 0),
        });
        self.audit.end(end.audit_name(), end.status(), end.message().as_deref(), &used)
    }
}
