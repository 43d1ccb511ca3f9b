//! What a process holds, and the instance that it runs.

use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex, MutexGuard};

use interp::{Error, ExternType, Func, Module, Store};

use super::pipe::Pipes;
use super::process_table::{Pid, Table};
use super::signal::Dispositions;
use super::{imports, legacy_imports};
use crate::bind::Context;
use crate::bind::signature::Signature;
use crate::extensions::shared::single_root::Cwd;
use crate::extensions::shared::supervisor::Step;
use crate::extensions::{Network, Supervisor};
use crate::os::RawMode;
use crate::resource::{Permissions, lock};
use crate::system::wait::Turn;
use crate::system::{Outcome, WasiCtx};

/// What all processes of a run share.
pub(super) struct System {
    pub(super) supervisor: Supervisor,
    pub(super) network: Arc<Network>,
    table: Mutex<Table>,
    pub(super) pipes: Mutex<Pipes>,
    /// A terminal's mode outlasts the process that set it, but not the run.
    pub(super) raw_mode: Mutex<Option<RawMode>>,
    /// Whether the terminal has ever been in that mode.
    pub(super) is_interactive: AtomicBool,
}

impl System {
    pub(super) fn table(&self) -> MutexGuard<'_, Table> {
        lock(&self.table)
    }
}

pub(super) struct Process {
    pub(super) wasi: WasiCtx,
    pub(super) system: Arc<System>,
    pub(super) pid: Pid,
    /// The one that it was started in. A guest's `chdir` does not tell us.
    pub(super) cwd: Cwd,
    pub(super) signals: Dispositions,
    /// It is past its module's start function, which cannot start processes: that would recurse.
    pub(super) is_scheduled: bool,
    /// What it has spawned in this turn, and what it has replaced itself with.
    pub(super) started: Vec<Image>,
}

impl Context for Process {
    fn wasi(&mut self) -> &mut WasiCtx {
        &mut self.wasi
    }
}

impl Process {
    pub(super) fn first(
        supervisor: &Supervisor,
        mut wasi: WasiCtx,
        network: Network,
    ) -> Outcome<Self> {
        let mut table = Table::default();
        wasi.umask = Some(Permissions::new(0o022));
        wasi.usage.admit(1)?;
        let pid = table.add(None, None)?;
        let system = Arc::new(System {
            supervisor: supervisor.clone(),
            network: Arc::new(network),
            table: table.into(),
            pipes: Mutex::default(),
            raw_mode: Mutex::default(),
            is_interactive: false.into(),
        });
        let (cwd, signals) = (Cwd::of(&wasi.env), Dispositions::default());
        Ok(Self { wasi, system, pid, cwd, signals, is_scheduled: false, started: Vec::new() })
    }

    pub(super) fn turn(&mut self) -> &mut Turn {
        self.wasi.waiter.turn.get_or_insert_default()
    }
}

/// A process with an instance that has not begun to run.
pub(super) struct Image {
    pub(super) store: Store<Process>,
    pub(super) start: Step,
    /// What calls the guest's handler for a signal.
    pub(super) trampoline: Option<Func>,
}

impl Image {
    pub(super) fn new(mut process: Process, module: &Module) -> Result<Self, Error> {
        process.turn().pid = process.pid.0;
        let imports: Vec<_> = module.imports().collect();
        let import = |call: &Signature| imports.iter().find(|it| call.is(it.module(), it.name()));
        let has_type = |call: &Signature| {
            import(call)
                .is_some_and(|it| matches!(it.ty(), ExternType::Func(ty) if *ty == call.ty()))
        };
        let (store, instance) =
            process.system.supervisor.clone().instantiate(module, process, |linker| {
                crate::preview1::link_for(module, linker, |process| &mut process.wasi)?;
                imports::link(linker, |process| process, |call| import(call).is_some())?;
                legacy_imports::link(linker.allow_shadowing(true), |process| process, has_type)
            })?;
        let trampoline = instance.get_func(&store, "__wasi_signal_trampoline");
        let trampoline = trampoline.filter(|func| func.typed::<u32, ()>(&store).is_ok());
        Ok(Self { start: Step::start(&store, instance)?, store, trampoline })
    }
}
