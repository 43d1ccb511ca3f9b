//! `interp run`.

use std::io;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use interp::{Config, Engine, InterruptHandle, Linker, MemoryBudget, Module, Store};
use interp_wasi::{Budget, Supervisor, Usage, WasiCtx};
use serde_json::json;

use crate::args::Run;
use crate::audit::Audit;
use crate::load::load;
use crate::policy::{Abi, Policy};
use crate::report::{Failure, say};
use crate::tools::Tool;
use crate::watchdog::{self, Watched};
use crate::{abi, grants, invoke};

/// A run, as far as another thread needs to know it in order to end it.
struct Supervision {
    policy: Policy,
    start: Instant,
    audit: Audit,
    memory: MemoryBudget,
    usage: OnceLock<Arc<Usage>>,
    interrupt: OnceLock<InterruptHandle>,
    fuel_burnt: OnceLock<u64>,
    /// The guest has stopped, and a tool is writing what it found.
    is_saving: AtomicBool,
    /// Only if there is something to finish. Else Ctrl-C simply kills us.
    is_cancelled: Option<Arc<AtomicBool>>,
}

pub(crate) fn run(options: &Run, tool: Option<Box<dyn Tool>>) -> Result<(), Failure> {
    let (start, policy) = (Instant::now(), options.policy()?);
    let mut tools = options.tools(tool, &policy)?;
    let takes_ctrl_c = (options.audit.is_some() || !tools.is_empty())
        && !tools.iter().any(|tool| tool.is_interactive())
        && !abi::has_keyboard(&policy);
    let cannot_audit =
        |error: io::Error| Failure::Input(format!("cannot write the audit: {error}"));
    let run = Arc::new(Supervision {
        start,
        audit: options
            .audit
            .as_ref()
            .map_or(Ok(Audit::default()), |path| Audit::create(path, &policy))
            .map_err(cannot_audit)?,
        memory: MemoryBudget::new(policy.budgets.max_memory.map_or(usize::MAX, saturate)),
        usage: OnceLock::new(),
        interrupt: OnceLock::new(),
        fuel_burnt: OnceLock::new(),
        is_saving: AtomicBool::new(false),
        is_cancelled: takes_ctrl_c.then(Arc::default),
        policy,
    });
    let outcome = run.watch().and_then(|()| run.execute(options, &mut tools));
    let outcome = run.unless_cancelled(outcome);
    if let (true, Some(limit)) = (run.memory.has_refused(), run.policy.budgets.max_memory) {
        say(format_args!("interp: the guest asked for more than max-memory ({limit} bytes)"));
    }
    match run.record_end(outcome.as_ref().err().unwrap_or(&Failure::Exit(0))) {
        Ok(()) => outcome,
        Err(error) => {
            outcome.err().inspect(Failure::report);
            Err(cannot_audit(error))
        }
    }
}

fn saturate(amount: u64) -> usize {
    amount.try_into().unwrap_or(usize::MAX)
}

impl Watched for Supervision {
    fn interrupt(&self) -> bool {
        self.interrupt.get().inspect(|handle| handle.interrupt()).is_some()
    }

    fn is_spared(&self) -> bool {
        self.is_saving.load(SeqCst)
    }

    fn last_words(&self, why: &Failure) {
        // Nobody is left to hear that the audit failed too.
        let _ = self.record_end(why);
    }
}

impl Supervision {
    fn watch(self: &Arc<Self>) -> Result<(), Failure> {
        let failed = |error| Failure::Input(format!("cannot watch the run: {error}"));
        if let Some(timeout) = self.policy.budgets.timeout {
            watchdog::at_deadline(self.clone(), self.start + timeout).map_err(failed)?;
        }
        let watch = |flag| watchdog::on_ctrl_c(self.clone(), flag).map_err(failed);
        self.is_cancelled.as_ref().map_or(Ok(()), watch)
    }

    /// However the guest took Ctrl-C, or the end of a pipeline that it brought.
    fn unless_cancelled(&self, outcome: Result<(), Failure>) -> Result<(), Failure> {
        match outcome {
            Err(Failure::Input(_)) => outcome,
            _ if self.is_cancelled.as_ref().is_some_and(|flag| flag.load(SeqCst)) => {
                Err(Failure::Cancelled)
            }
            _ => outcome,
        }
    }

    fn config(&self, options: &Run) -> Config {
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

    fn context(
        self: &Arc<Self>,
        options: &Run,
        tools: &mut [Box<dyn Tool>],
    ) -> io::Result<WasiCtx> {
        let (mut builder, run, mut named) =
            (grants::builder(&self.policy)?, self.clone(), Vec::new());
        if options.trace_details {
            builder.on_call(|call| {
                let details =
                    call.details.iter().map(|it| format!("\n         {}: {}", it.kind, it.text));
                say(format!("{call}{}", details.collect::<String>()));
            });
        } else if options.trace {
            builder.trace(io::stderr());
        }
        tools.iter_mut().for_each(|tool| tool.listen(&mut builder));
        builder.on_refusal(move |refusal| {
            run.audit.refusal(refusal);
            if let Some(budget) = refusal.budget.filter(|budget| !named.contains(budget)) {
                named.push(budget);
                say(format_args!(
                    "interp: {budget} is used up, so {} fails with {}",
                    refusal.call, refusal.errno
                ));
            }
        });
        builder.build().inspect(|ctx| _ = self.usage.set(ctx.usage().clone()))
    }

    fn execute(
        self: &Arc<Self>,
        options: &Run,
        tools: &mut [Box<dyn Tool>],
    ) -> Result<(), Failure> {
        if let Some(abi) = self.policy.abi {
            return self.supervise(abi, options);
        }
        let mut config = self.config(options);
        tools.iter().for_each(|tool| tool.configure(&mut config));
        // A tool can finish only if the guest stops. An audit needs no such help.
        if self.is_cancelled.is_some() && !tools.is_empty() {
            config.interruptible(true);
        }
        let engine = Engine::new(&config);
        let module = load(&engine, &self.policy.module)?;
        let mut store = Store::new(&engine, self.context(options, tools)?);
        if let Ok(handle) = store.interrupt_handle() {
            self.interrupt.get_or_init(|| handle);
        }
        store.set_memory_budget(&self.memory)?;
        // A tool may count fuel where there is no budget for it.
        let fuel = store.get_fuel().ok().map(|_| self.policy.budgets.fuel.unwrap_or(u64::MAX));
        fuel.map_or(Ok(()), |fuel| store.set_fuel(fuel))?;
        tools.iter_mut().try_for_each(|tool| tool.attach(&mut store, &module, &self.policy))?;

        let load_time = self.start.elapsed();
        let outcome = self.unless_cancelled(self.call(&mut store, &module, options));
        if let Some(fuel) = fuel {
            self.fuel_burnt.get_or_init(|| fuel - store.get_fuel().unwrap_or(0));
        }
        if options.stats {
            say(format_args!(
                "load time: {load_time:.1?}\nrun time: {:.1?}",
                self.start.elapsed() - load_time
            ));
            say(format_args!("peak memory pages: {}", store.memory_pages()));
            self.fuel_burnt.get().inspect(|fuel| say(format_args!("fuel: {fuel}")));
        }
        self.is_saving.store(!tools.is_empty(), SeqCst);
        let outcome =
            tools.iter_mut().fold(outcome, |outcome, tool| tool.finish(&mut store, outcome));
        // The process is about to end, which frees it all at once.
        std::mem::forget(store);
        outcome
    }

    fn supervise(self: &Arc<Self>, abi: Abi, options: &Run) -> Result<(), Failure> {
        let (supervisor, fuel) = (Supervisor::new(&self.config(options)), self.policy.budgets.fuel);
        self.interrupt.get_or_init(|| supervisor.interrupt_handle());
        supervisor.set_memory_budget(&self.memory);
        fuel.inspect(|&fuel| supervisor.set_fuel(fuel));
        let outcome = abi.run(&supervisor, self.context(options, &mut [])?, &self.policy);
        let burnt = fuel.map(|fuel| self.fuel_burnt.get_or_init(|| fuel - supervisor.get_fuel()));
        if options.stats {
            say(format_args!(
                "run time: {:.1?}\npeak memory bytes: {}",
                self.start.elapsed(),
                self.memory.peak()
            ));
            burnt.inspect(|fuel| say(format_args!("fuel: {fuel}")));
        }
        outcome
    }

    fn call(
        &self,
        store: &mut Store<WasiCtx>,
        module: &Module,
        options: &Run,
    ) -> Result<(), Failure> {
        let mut linker = Linker::new(module.engine());
        interp_wasi::add_to_linker(
            linker.trap_unknown_imports(options.unknown_imports_trap),
            |ctx| ctx,
        )?;
        let instance = linker
            .instantiate(&mut *store, module)
            .map_err(|error| Failure::of_run(error, module, None))?;
        match &self.policy.invoke {
            None => invoke::start(store, instance),
            Some(name) => invoke::export(store, instance, name, &self.policy.argv[1..]),
        }
    }

    fn record_end(&self, end: &Failure) -> io::Result<()> {
        let of = |budget| self.usage.get().map(|usage| usage.of(budget));
        let used = json!({
            "seconds": self.start.elapsed().as_secs_f64(), "fuel": self.fuel_burnt.get(),
            "memory": self.memory.peak(), "memory_refused": self.memory.has_refused(),
            "output": of(Budget::Output), "write": self.policy.budgets.max_write.and(of(Budget::Write)), "fds": of(Budget::Fds),
            "processes": of(Budget::Processes).filter(|&count| count > 0),
        });
        self.audit.end(end.how(), end.status(), end.message().as_deref(), &used)
    }
}
