//! The host's state for a guest process, and how a process gets its instance.
//!
//! | Type | Holds |
//! | --- | --- |
//! | [`SharedState`] | What all processes of a run share, such as the process table. |
//! | [`Process`] | One process's descriptors, pid and signal actions. It is the data of a store. |
//! | [`ProcessImage`] | That store with an instance in it, ready for the scheduler to run. |
//!
//! `Machine::run` creates the first process, and `calls/spawn.rs` creates all others. Each process
//! is an instance in a [`Store`] of its own. All processes share one thread, on which
//! `scheduler.rs` lets each run for a *turn* at a time.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard};

use interp::{Error, ExternType, Func, Module, Store};

use super::pipe::Pipes;
use super::process_table::{Pid, ProcessTable};
use super::signal::Dispositions;
use super::{imports, legacy_imports};
use crate::bind::AbiContext;
use crate::bind::signature::Signature;
use crate::extensions::Supervisor;
use crate::extensions::shared::single_root::Cwd;
use crate::extensions::shared::supervisor::NextStep;
use crate::os::RawMode;
use crate::resource::{Permissions, lock};
use crate::system::wait::SchedulerState;
use crate::system::{CallResult, WasiCtx};

/// The state that all processes of a run share.
pub(super) struct SharedState {
    pub(super) supervisor: Supervisor,
    table: Mutex<ProcessTable>,
    pub(super) pipes: Mutex<Pipes>,
    /// Present while the terminal is in raw mode, where it hands over each key at once. Dropping
    /// the value restores the terminal. The mode thus outlasts the process that set it, but not the
    /// run.
    pub(super) raw_mode: Mutex<Option<RawMode>>,
    /// Whether the terminal has ever been in raw mode, which we take as the sign of an interactive
    /// shell.
    pub(super) is_interactive: AtomicBool,
}

impl SharedState {
    pub(super) fn table(&self) -> MutexGuard<'_, ProcessTable> {
        lock(&self.table)
    }
}

/// The host's state for one process. The methods under `calls/` get it as `self.ctx`.
pub(super) struct Process {
    /// The process's arguments, environment, descriptors and grants.
    pub(super) wasi: WasiCtx,
    pub(super) shared: Arc<SharedState>,
    pub(super) pid: Pid,
    /// The working directory in which the process started. A guest's `chdir` happens inside its C
    /// library, so the host does not learn of it.
    pub(super) cwd: Cwd,
    /// The action that the process has chosen for each signal, and the signals that it blocks.
    pub(super) signals: Dispositions,
    /// Whether the scheduler has taken the process over, which it does after instantiation. That
    /// step runs the module's start function, which is not the export `_start`. A start function
    /// cannot spawn: instantiating the child would run another start function inside this one, and
    /// so recurse on the host's stack.
    pub(super) is_scheduled: bool,
    /// The images that the process has made during this turn, for the scheduler to collect: one for
    /// each child, and a last one with its own pid if it has called `proc_exec`.
    pub(super) started: Vec<ProcessImage>,
}

impl AbiContext for Process {
    fn wasi(&mut self) -> &mut WasiCtx {
        &mut self.wasi
    }
}

impl Process {
    /// Creates the first process of a run, and with it the state that all processes will share.
    pub(super) fn first(supervisor: &Supervisor, mut wasi: WasiCtx) -> CallResult<Self> {
        let mut table = ProcessTable::default();
        // As is usual on Unix, new files are not writable by the group or by others.
        wasi.umask = Some(Permissions::new(0o022));
        wasi.usage.charge_processes(1)?;
        let pid = table.add(None, None)?;
        let shared = Arc::new(SharedState {
            supervisor: supervisor.clone(),
            table: table.into(),
            pipes: Mutex::default(),
            raw_mode: Mutex::default(),
            is_interactive: false.into(),
        });
        let cwd = Cwd::from_env(&wasi.env);
        let signals = Dispositions::default();
        Ok(Self { wasi, shared, pid, cwd, signals, is_scheduled: false, started: Vec::new() })
    }

    /// Returns the flags through which the process's host calls and the scheduler talk to each
    /// other. The first use creates them. From then on, a call that must wait is suspended, and
    /// does not block the thread.
    pub(super) fn scheduler_state(&mut self) -> &mut SchedulerState {
        self.wasi.waiter.scheduler.get_or_insert_default()
    }
}

/// A process with an instance whose `_start` has not been called yet.
pub(super) struct ProcessImage {
    pub(super) store: Store<Process>,
    /// The call of `_start`.
    pub(super) start: NextStep,
    /// The guest's export `__wasi_signal_trampoline`, if it has one. The host calls it with a
    /// signal's number, and it calls the guest's handler for that signal.
    pub(super) trampoline: Option<Func>,
}

impl ProcessImage {
    /// Instantiates `module` for `process`, with the imports of preview1 and of agentOS.
    pub(super) fn new(mut process: Process, module: &Module) -> Result<Self, Error> {
        // This also creates the scheduler state, so the start function cannot block the thread.
        process.scheduler_state().pid = process.pid.0;
        let imports: Vec<_> = module.imports().collect();
        let import = |call: &Signature| imports.iter().find(|it| call.is(it.module(), it.name()));
        let has_type = |call: &Signature| {
            import(call)
                .is_some_and(|it| matches!(it.ty(), ExternType::Func(ty) if *ty == call.ty()))
        };
        let (store, instance) =
            process.shared.supervisor.clone().instantiate(module, process, |linker| {
                crate::preview1::link_for(module, linker, |process| &mut process.wasi)?;
                imports::link(linker, |process| process, |call| import(call).is_some())?;
                // An import with an older type replaces the current one of the same name.
                legacy_imports::link(linker.allow_shadowing(true), |process| process, has_type)
            })?;
        let trampoline = instance.get_func(&store, "__wasi_signal_trampoline");
        // An export of the wrong type counts as missing.
        let trampoline = trampoline.filter(|func| func.typed::<u32, ()>(&store).is_ok());
        Ok(Self { start: NextStep::start(&store, instance)?, store, trampoline })
    }
}
