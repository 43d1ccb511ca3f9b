//! What a process holds, and the instance that it runs.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard};

use interp::{Error, ExternType, Func, Module, Store};

use super::pipe::Pipes;
use super::process_table::{Pid, ProcessTable};
use super::signal::Dispositions;
use super::{imports, legacy_imports};
use crate::bind::AbiContext;
use crate::bind::signature::Signature;
use crate::extensions::shared::single_root::Cwd;
use crate::extensions::shared::supervisor::NextStep;
use crate::extensions::{Network, Supervisor};
use crate::os::RawMode;
use crate::resource::{Permissions, lock};
use crate::system::wait::SchedulerState;
use crate::system::{CallResult, WasiCtx};

/// What all processes of a run share.
pub(super) struct SharedState {
    pub(super) supervisor: Supervisor,
    pub(super) network: Arc<Network>,
    table: Mutex<ProcessTable>,
    pub(super) pipes: Mutex<Pipes>,
    /// A terminal's mode outlasts the process that set it, but not the run.
    pub(super) raw_mode: Mutex<Option<RawMode>>,
    /// Whether the terminal has ever been in that mode.
    pub(super) is_interactive: AtomicBool,
}

impl SharedState {
    pub(super) fn table(&self) -> MutexGuard<'_, ProcessTable> {
        lock(&self.table)
    }
}

pub(super) struct Process {
    pub(super) wasi: WasiCtx,
    pub(super) shared: Arc<SharedState>,
    pub(super) pid: Pid,
    /// The one that it was started in. A guest's `chdir` does not tell us.
    pub(super) cwd: Cwd,
    pub(super) signals: Dispositions,
    /// It is past its module's start function, which cannot start processes: that would recurse.
    pub(super) is_scheduled: bool,
    /// What it has spawned in this turn, and what it has replaced itself with.
    pub(super) started: Vec<ProcessImage>,
}

impl AbiContext for Process {
    fn wasi(&mut self) -> &mut WasiCtx {
        &mut self.wasi
    }
}

impl Process {
    pub(super) fn first(
        supervisor: &Supervisor,
        mut wasi: WasiCtx,
        network: Network,
    ) -> CallResult<Self> {
        let mut table = ProcessTable::default();
        wasi.umask = Some(Permissions::new(0o022));
        wasi.usage.charge_processes(1)?;
        let pid = table.add(None, None)?;
        let shared = Arc::new(SharedState {
            supervisor: supervisor.clone(),
            network: Arc::new(network),
            table: table.into(),
            pipes: Mutex::default(),
            raw_mode: Mutex::default(),
            is_interactive: false.into(),
        });
        let (cwd, signals) = (Cwd::from_env(&wasi.env), Dispositions::default());
        Ok(Self { wasi, shared, pid, cwd, signals, is_scheduled: false, started: Vec::new() })
    }

    pub(super) fn scheduler_state(&mut self) -> &mut SchedulerState {
        self.wasi.waiter.turn.get_or_insert_default()
    }
}

/// A process with an instance that has not begun to run.
pub(super) struct ProcessImage {
    pub(super) store: Store<Process>,
    pub(super) start: NextStep,
    /// What calls the guest's handler for a signal.
    pub(super) trampoline: Option<Func>,
}

impl ProcessImage {
    pub(super) fn new(mut process: Process, module: &Module) -> Result<Self, Error> {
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
                legacy_imports::link(linker.allow_shadowing(true), |process| process, has_type)
            })?;
        let trampoline = instance.get_func(&store, "__wasi_signal_trampoline");
        let trampoline = trampoline.filter(|func| func.typed::<u32, ()>(&store).is_ok());
        Ok(Self { start: NextStep::start(&store, instance)?, store, trampoline })
    }
}
