//! The host's state for one codepod guest, and how a guest is linked and run.
//!
//! codepod has three kinds of guest: shells, Python, and the other programs that a shell starts,
//! which are called *tools*. All have a [`Guest`] as the data of their store. They differ only in
//! the imports that they are linked with, which their [`Kind`] decides. [`instantiate`] serves all
//! three. [`run`] is for Python and tools, which run once from start to end. A shell stays alive
//! between commands, and `shell_instance.rs` drives it.

use std::sync::Arc;

use interp::{Error, Instance, Module, Store};

use super::{Services, imports};
use crate::bind::AbiContext;
use crate::extensions::shared::supervisor::NextStep;
use crate::system::{Exit, WasiCtx};

/// Which imports from the module `codepod` a guest gets. Every kind also gets preview1.
#[derive(Clone, Copy)]
pub(super) enum Kind {
    /// The imports for commands, time and files.
    Shell,
    /// The imports for the network and for extensions.
    Python,
    /// None. This is any other command that a shell starts.
    Tool,
}

/// The host's state for one guest. The methods under `calls/` get it as `self.ctx`.
pub(super) struct Guest {
    /// The guest's arguments, environment, descriptors and grants.
    pub(super) wasi: WasiCtx,
    /// The parts that all guests share, such as the fuel and the HTTP client.
    pub(super) services: Arc<Services>,
    pub(super) pending_answer: Option<PendingAnswer>,
    /// The next command for a shell that asks for its commands, until `host_read_command` takes it.
    pub(super) command: Option<String>,
    /// The JSON that such a shell has last passed to `host_write_result`.
    pub(super) result: Option<Vec<u8>>,
    /// Whether the guest has ever called `host_check_cancel`. If so, it gets a chance to stop by
    /// itself after a timeout or a cancellation.
    pub(super) is_cooperative: bool,
}

/// An answer that did not fit the guest's buffer. It is kept for the guest's retry with a larger
/// buffer, so that the work, such as running a tool, is not done twice.
pub(super) struct PendingAnswer {
    /// The name of the import that was called.
    pub(super) call: &'static str,
    pub(super) request: Vec<u8>,
    /// The number of the only host call that may claim the answer, which is the very next one.
    pub(super) call_number: u64,
    pub(super) answer: Vec<u8>,
}

impl AbiContext for Guest {
    fn wasi(&mut self) -> &mut WasiCtx {
        &mut self.wasi
    }
}

/// Instantiates `module` in a new store, with preview1 and the imports of its `kind`.
pub(super) fn instantiate(
    services: &Arc<Services>,
    wasi: WasiCtx,
    module: &Module,
    kind: Kind,
) -> Result<(Store<Guest>, Instance), Error> {
    let guest = Guest {
        wasi,
        services: services.clone(),
        pending_answer: None,
        command: None,
        result: None,
        is_cooperative: false,
    };
    services.supervisor.instantiate(module, guest, |linker| {
        crate::preview1::link_for(module, linker, |guest| &mut guest.wasi)?;
        // The store's data is the guest itself, and every import of the kind is defined.
        match kind {
            Kind::Shell => imports::link_shell(linker, |guest| guest, |_| true),
            Kind::Python => imports::link_python(linker, |guest| guest, |_| true),
            Kind::Tool => Ok(()),
        }
    })
}

/// Runs the `_start` of `module` to its end, and returns the exit status.
pub(super) fn run(
    services: &Arc<Services>,
    wasi: WasiCtx,
    module: &Module,
    kind: Kind,
) -> Result<Exit, Error> {
    let (mut store, instance) = instantiate(services, wasi, module, kind)?;
    let start = NextStep::start(&store, instance)?;
    match services.supervisor.run_to_end(&mut store, start) {
        Ok(_) => Ok(Exit(0)),
        // `proc_exit` ends the call with an error that holds an `Exit`.
        Err(error) => error.downcast_ref().copied().ok_or(error),
    }
}
