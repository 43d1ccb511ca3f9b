//! What a guest of any kind holds, and how it is linked.

use std::sync::Arc;

use interp::{Error, Instance, Module, Store};

use super::{Services, imports};
use crate::bind::AbiContext;
use crate::extensions::shared::supervisor::NextStep;
use crate::system::{Exit, WasiCtx};

#[derive(Clone, Copy)]
pub(super) enum Kind {
    Shell,
    Python,
    Tool,
}

pub(super) struct Guest {
    pub(super) wasi: WasiCtx,
    pub(super) services: Arc<Services>,
    pub(super) pending_answer: Option<PendingAnswer>,
    /// What a shell in the loop style is to run next, and what came of it.
    pub(super) command: Option<String>,
    pub(super) result: Option<Vec<u8>>,
    /// It asks whether it should stop, so it can be trusted to do that by itself.
    pub(super) is_cooperative: bool,
}

/// An answer that did not fit. The guest is about to ask again, and nothing must be done twice.
pub(super) struct PendingAnswer {
    pub(super) call: &'static str,
    pub(super) request: Vec<u8>,
    /// The number of the call that may claim it: the very next.
    pub(super) call_number: u64,
    pub(super) answer: Vec<u8>,
}

impl AbiContext for Guest {
    fn wasi(&mut self) -> &mut WasiCtx {
        &mut self.wasi
    }
}

pub(super) fn instantiate(
    services: &Arc<Services>,
    wasi: WasiCtx,
    module: &Module,
    kind: Kind,
) -> Result<(Store<Guest>, Instance), Error> {
    let (pending_answer, command, result, is_cooperative) = Default::default();
    let guest =
        Guest { wasi, services: services.clone(), pending_answer, command, result, is_cooperative };
    services.supervisor.instantiate(module, guest, |linker| {
        crate::preview1::link_for(module, linker, |guest| &mut guest.wasi)?;
        match kind {
            Kind::Shell => imports::link_shell(linker, |guest| guest, |_| true),
            Kind::Python => imports::link_python(linker, |guest| guest, |_| true),
            Kind::Tool => Ok(()),
        }
    })
}

/// Runs a WASI command to its end.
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
        Err(error) => error.downcast_ref().copied().ok_or(error),
    }
}
