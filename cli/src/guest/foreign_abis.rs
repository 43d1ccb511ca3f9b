//! Runs a guest that was built for another system than plain WASI, as `--abi` asks.
//!
//! A *guest* is a WebAssembly program, and an *ABI* is the set of system calls that it imports.
//! WASI is the standard set. `interp_wasi` also implements the calls of three other systems, and
//! has one type for each that runs its guests:
//!
//! | `--abi` | Type | The guest |
//! | --- | --- | --- |
//! | `agentos` | `Machine` | The first of a tree of processes. |
//! | `codepod-shell` | `Pod` | A shell, which can start other programs. |
//! | `codepod-python` | `Pod` | A Python interpreter. |
//! | `axeberg` | `Loader` | One command, which may be looked up among the guest's files. |
//!
//! These types supply the imports and instantiate the modules, so `modules.rs` is not involved. A
//! `Supervisor` makes all the guests that they start share the runtime's settings, the limits on
//! fuel and memory, and one handle that stops them. `commands/run` creates it, and calls [`run`].

use std::io::{self, IsTerminal};

use interp::{Engine, Module};
use interp_wasi::agentos::Machine;
use interp_wasi::axeberg::{self, Loader};
use interp_wasi::codepod::Pod;
use interp_wasi::{Exit, Supervisor, WasiCtx};
use signal_hook::consts::SIGINT;

use super::link_hints::with_link_hint;
use crate::files::load::load;
use crate::files::read::is_stdin;
use crate::policy::{Abi, Policy, is_for_threads};
use crate::process::Failure;
use crate::process::signals;

/// Runs the policy's module under `abi`. `ctx` holds the files, streams and addresses that it is
/// granted.
pub(crate) fn run(
    abi: Abi,
    supervisor: &Supervisor,
    ctx: WasiCtx,
    policy: &Policy,
) -> Result<(), Failure> {
    let engine = supervisor.engine();
    let pod = |ctx| {
        let mut pod = Pod::new(supervisor, ctx)?;
        // A program that a shell starts under one of these names gets the imports of Python.
        pod.python_command("python").python_command("python3");
        Ok::<_, io::Error>(pod)
    };
    let to_outcome = |exit: Result<Exit, interp::Error>, module| {
        let exit = exit.map_err(|error| with_link_hint(error, &module, Some(abi)))?;
        Failure::of_status(exit.status())
    };
    match abi {
        Abi::Axeberg => run_axeberg(&Loader::new(supervisor, ctx)?, engine, policy),
        Abi::Agentos => {
            let module = load_guest(engine, policy)?;
            to_outcome(agentos_machine(supervisor, ctx, policy)?.run(&module), module)
        }
        Abi::CodepodShell => {
            let module = load_guest(engine, policy)?;
            let exit = pod(ctx)?.into_shells(&module).and_then(|mut shells| shells.interact());
            to_outcome(exit, module)
        }
        Abi::CodepodPython => {
            let module = load_guest(engine, policy)?;
            to_outcome(pod(ctx)?.run_python(&module), module)
        }
    }
}

/// Loads the policy's module, and refuses it if it needs threads, which none of these systems has.
fn load_guest(engine: &Engine, policy: &Policy) -> Result<Module, Failure> {
    let module = load(engine, &policy.module, "--abi")?;
    if module.imports().any(|import| is_for_threads(&import)) {
        let message = "the module imports `thread-spawn` or a shared memory, and so needs threads\n\
                       hint: only a guest of plain WASI gets threads; run it without --abi";
        return Err(Failure::of_file(&policy.module, message));
    }
    Ok(module)
}

/// Returns whether Ctrl-C is passed on to the guest as a signal, instead of ending the command.
///
/// A deterministic run never gets it. Such a run has no terminal, and its clock must not depend on
/// when a key is pressed.
pub(crate) fn forwards_ctrl_c(policy: &Policy) -> bool {
    policy.abi == Some(Abi::Agentos)
        && io::stdin().is_terminal()
        && policy.deterministic.is_none()
        && !signals::is_ignored(SIGINT)
}

fn agentos_machine(supervisor: &Supervisor, ctx: WasiCtx, policy: &Policy) -> io::Result<Machine> {
    let mut machine = Machine::new(supervisor, ctx)?;
    if forwards_ctrl_c(policy) {
        // Each `SIGINT` writes a byte to the pipe, which the machine takes for a press of Ctrl-C.
        let (reader, writer) = io::pipe()?;
        signal_hook::low_level::pipe::register(SIGINT, writer)?;
        machine.interrupt_key(reader)?;
    }
    Ok(machine)
}

/// Runs a command of axeberg. The module's name means a file of the host if it has a `/` or a `.`
/// and that file exists. Otherwise it names a command among the guest's files.
fn run_axeberg(loader: &Loader, engine: &Engine, policy: &Policy) -> Result<(), Failure> {
    let name = &policy.module_as_written;
    let is_file =
        name.as_encoded_bytes().iter().any(|byte| b"/.".contains(byte)) && policy.module.is_file();
    let loading = if is_file || is_stdin(&policy.module) {
        loader.request_module(&load_guest(engine, policy)?)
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
