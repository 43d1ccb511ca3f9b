//! Running a guest of another ABI than preview1's.

use std::io::{self, IsTerminal};

use interp::Engine;
use interp_wasi::agentos::Machine;
use interp_wasi::axeberg::{self, Loader};
use interp_wasi::codepod::Pod;
use interp_wasi::{Exit, Network, Supervisor, WasiCtx};
use signal_hook::consts::SIGINT;

use super::link_hints::with_link_hint;
use crate::files::read::is_stdin;
use crate::module::load::load;
use crate::policy::{Abi, Policy};
use crate::process::Failure;
use crate::process::signals;

pub(crate) fn run(
    abi: Abi,
    supervisor: &Supervisor,
    ctx: WasiCtx,
    policy: &Policy,
) -> Result<(), Failure> {
    let (engine, network) = (supervisor.engine(), network(policy)?);
    let pod = |ctx| {
        let mut pod = Pod::new(supervisor, ctx)?;
        pod.network(&network).python_command("python").python_command("python3");
        Ok::<_, io::Error>(pod)
    };
    let module = || load(engine, &policy.module);
    let end = |exit: Result<Exit, interp::Error>, module| {
        let exit = exit.map_err(|error| with_link_hint(error, &module, Some(abi)))?;
        Failure::of_status(exit.status())
    };
    match abi {
        Abi::Axeberg => run_axeberg(&Loader::new(supervisor, ctx)?, engine, policy),
        Abi::Agentos => {
            let module = module()?;
            end(agentos_machine(supervisor, ctx, &network, policy)?.run(&module), module)
        }
        Abi::CodepodShell => {
            let module = module()?;
            end(pod(ctx)?.into_shells(&module).and_then(|mut shells| shells.interact()), module)
        }
        Abi::CodepodPython => {
            let module = module()?;
            end(pod(ctx)?.run_python(&module), module)
        }
    }
}

/// Whether Ctrl-C goes to the guest. A deterministic run has no terminal, and its time must not wait for
/// a key.
pub(crate) fn forwards_ctrl_c(policy: &Policy) -> bool {
    policy.abi == Some(Abi::Agentos)
        && io::stdin().is_terminal()
        && policy.deterministic.is_none()
        && !signals::is_ignored(SIGINT)
}

fn agentos_machine(
    supervisor: &Supervisor,
    ctx: WasiCtx,
    network: &Network,
    policy: &Policy,
) -> io::Result<Machine> {
    let mut machine = Machine::new(supervisor, ctx)?;
    machine.network(network);
    if forwards_ctrl_c(policy) {
        let (reader, writer) = io::pipe()?;
        signal_hook::low_level::pipe::register(SIGINT, writer)?;
        machine.interrupt_key(reader)?;
    }
    Ok(machine)
}

fn network(policy: &Policy) -> io::Result<Network> {
    let mut network = Network::default();
    policy.allow_net.iter().try_for_each(|address| network.allow_connect(address).map(drop))?;
    policy.allow_bind.iter().try_for_each(|address| network.allow_bind(address).map(drop))?;
    Ok(network)
}

/// MODULE is a file of the host if it looks like one, and else a name in the guest's tree.
fn run_axeberg(loader: &Loader, engine: &Engine, policy: &Policy) -> Result<(), Failure> {
    let name = &policy.module_as_written;
    let is_file =
        name.as_encoded_bytes().iter().any(|byte| b"/.".contains(byte)) && policy.module.is_file();
    let loading = if is_file || is_stdin(&policy.module) {
        loader.request_module(&load(engine, &policy.module)?)
    } else {
        loader.request(name)
    };
    match loading.load().and_then(|ready| ready.start_on_stdio(&policy.argv)?.finish()) {
        Ok(end) => Failure::of_status(end.exit_code.cast_unsigned()),
        Err(axeberg::Error::Aborted(error)) => Err(error.into()),
        Err(error @ axeberg::Error::NotFound(_)) => Err(Failure::NotFound(error.to_string())),
        Err(error) => Err(Failure::Input(error.to_string())),
    }
}
