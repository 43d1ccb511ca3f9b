//! Running a guest of another ABI than preview1's.

use std::io::{self, IsTerminal};

use clap::ValueEnum;
use interp::{Engine, Module};
use interp_wasi::agentos::Machine;
use interp_wasi::axeberg::{self, Loader};
use interp_wasi::codepod::Pod;
use interp_wasi::{Network, Supervisor, WasiCtx};

use crate::load::load;
use crate::policy::Policy;
use crate::report::Failure;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Abi {
    Agentos,
    CodepodShell,
    CodepodPython,
    Axeberg,
}

impl Abi {
    /// The one that a module's imports ask for.
    pub(crate) fn of(module: &Module) -> Option<Self> {
        let has_main = module.exports().any(|export| export.name() == "main");
        module.imports().find_map(|import| match (import.module(), import.name()) {
            ("host_process" | "host_fs" | "host_user" | "host_tty" | "host_net", _) => {
                Some(Self::Agentos)
            }
            ("codepod", "host_network_fetch" | "host_extension_invoke" | "host_is_extension") => {
                Some(Self::CodepodPython)
            }
            ("codepod", _) => Some(Self::CodepodShell),
            (
                "env",
                "open" | "close" | "read" | "write" | "stat" | "mkdir" | "readdir" | "rmdir"
                | "unlink" | "rename" | "exit" | "getenv" | "getcwd",
            ) => has_main.then_some(Self::Axeberg),
            _ => None,
        })
    }

    pub(crate) fn run(
        self,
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
        if self == Self::Axeberg {
            return command(&Loader::new(supervisor, ctx)?, engine, policy);
        }
        let module = load(engine, &policy.module)?;
        let exit = match self {
            Self::CodepodShell => {
                pod(ctx)?.into_shells(&module).and_then(|mut shells| shells.interact())
            }
            Self::CodepodPython => pod(ctx)?.run_python(&module),
            _ => machine(supervisor, ctx, &network, policy)?.run(&module),
        };
        Failure::of_status(
            exit.map_err(|error| Failure::of_run(error, &module, Some(self)))?.status(),
        )
    }
}

fn machine(
    supervisor: &Supervisor,
    ctx: WasiCtx,
    network: &Network,
    policy: &Policy,
) -> io::Result<Machine> {
    let mut machine = Machine::new(supervisor, ctx)?;
    machine.network(network);
    // A deterministic run has no terminal, and its time must not wait for a key.
    if io::stdin().is_terminal() && policy.deterministic.is_none() {
        let (reader, writer) = io::pipe()?;
        signal_hook::low_level::pipe::register(signal_hook::consts::SIGINT, writer)?;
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
fn command(loader: &Loader, engine: &Engine, policy: &Policy) -> Result<(), Failure> {
    let name = &policy.argv[0];
    let is_file =
        name.as_encoded_bytes().iter().any(|byte| b"/.".contains(byte)) && policy.module.is_file();
    let loading = if is_file {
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
