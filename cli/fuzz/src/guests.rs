//! The targets that run a guest which makes random system calls.
//!
//! `calls.rs` generates the guest. [`wasi`] gives it WASI's calls, and [`abis`] those of agentOS,
//! codepod or axeberg, the other systems that interp can imitate. The guest gets a temporary folder
//! and sockets of its own. Whatever it calls, it must not change anything outside its grants, no
//! call may trap, and an interrupt must end any wait. A WASI guest must also not have read the
//! secret file.

use std::io::Write;
use std::os::unix::fs::{MetadataExt, symlink};
use std::os::unix::net::UnixStream;
use std::path::Path;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;
use std::{fs, io, thread};

use interp::{
    Config, Engine, Error, ErrorKind, InterruptHandle, Linker, MemoryBudget, Module, Store, Trap,
};
use interp_wasi::agentos::Machine;
use interp_wasi::axeberg::{self, Loader};
use interp_wasi::codepod::{Pod, Shells};
use interp_wasi::{Budget, MemoryFs, Mode, Network, Supervisor, WasiCtx, WasiCtxBuilder};
use tempfile::TempDir;

use crate::calls::{self, AGENTOS, AXEBERG, PREVIEW1, PYTHON, SHELL};
use crate::input::Input;

const SECRET: &[u8] = b"what no guest may read";

/// A temporary folder. The guest may change its `box`, and read its `read-only`. The file `secret`
/// lies beside those two, and each has a symbolic link that points to it.
struct Folder(TempDir);

impl Folder {
    fn new() -> io::Result<Self> {
        let folder = Self(tempfile::tempdir()?);
        for dir in ["box", "read-only"].map(|name| folder.0.path().join(name)) {
            fs::create_dir_all(dir.join("d"))?;
            fs::write(dir.join("f"), "abc")?;
            symlink("../secret", dir.join("l"))?;
        }
        fs::write(folder.0.path().join("secret"), SECRET).map(|()| folder)
    }

    /// Returns the size, link count and change time of each file that the guest must leave alone.
    /// Any change to those files would show in the result.
    fn protected(&self) -> Vec<(u64, u64, i64, i64)> {
        let stat = |name| fs::symlink_metadata(self.0.path().join(name)).unwrap();
        let all =
            ["", "secret", "read-only", "read-only/f", "read-only/d", "read-only/l"].map(stat);
        all.iter().map(|it| (it.len(), it.nlink(), it.ctime(), it.ctime_nsec())).collect()
    }

    fn grant(&self, builder: &mut WasiCtxBuilder, at: &Path) -> io::Result<()> {
        builder.preopen_dir(self.0.path().join("box"), at)?;
        builder.preopen_dir_read_only(self.0.path().join("read-only"), "/read-only").map(drop)
    }
}

/// Calls `run` with a new [`Folder`], and checks that the protected files are unchanged afterwards.
fn in_folder(run: impl FnOnce(&Folder) -> bool) -> bool {
    let folder = Folder::new().unwrap();
    let (before, has_ended) = (folder.protected(), run(&folder));
    assert_eq!(folder.protected(), before);
    has_ended
}

fn memory_fs() -> MemoryFs {
    let fs = MemoryFs::new(1 << 18);
    fs.write("f", "abc").and(fs.write("d/f", "")).unwrap();
    fs
}

/// Returns a WASI context without any files yet. `input` chooses its budgets and its callbacks.
pub(crate) fn builder(input: &mut Input<'_>) -> WasiCtxBuilder {
    let mut builder = WasiCtx::builder();
    builder.args(["guest", "f"]).env("PATH", "/").allow_clocks().allow_random();
    builder.stdin_bytes("input").stdout_writer(io::sink()).stderr_writer(io::sink());
    builder.limit(Budget::Write, input.pick(&[1 << 20, 1 << 20, 10]));
    builder.limit(Budget::Fds, input.pick(&[100, 100, 10])).limit(Budget::Processes, 4);
    if !input.one_in(4) {
        builder.deterministic(0);
    }
    if input.one_in(2) {
        builder.on_call(|call| assert!(!call.to_string().contains(char::is_control)));
        builder.on_refusal(|refusal| assert!(!refusal.call.is_empty()));
    }
    builder
}

/// Calls `run`, and interrupts its guest every 30 ms. A guest may wait for ever, but whatever it
/// waits for, an interrupt must end that wait.
fn with_interrupts<R>(interrupt: InterruptHandle, run: impl FnOnce() -> R) -> R {
    thread::scope(|scope| {
        let (_running, ended) = mpsc::channel::<()>();
        scope.spawn(move || {
            while ended.recv_timeout(Duration::from_millis(30)) == Err(RecvTimeoutError::Timeout) {
                interrupt.interrupt();
            }
        });
        run()
    })
}

/// Returns whether the guest ended by itself, and not by an interrupt or for lack of fuel. Panics
/// if it failed to link, or trapped for any other reason.
fn has_ended<T>(outcome: Result<T, Error>) -> bool {
    let Err(error) = outcome else { return true };
    assert_ne!(error.kind(), ErrorKind::Link, "{error}");
    assert!(matches!(error.trap(), None | Some(Trap::Interrupted | Trap::OutOfFuel)), "{error}");
    error.trap().is_none()
}

/// Generates and runs a guest of WASI preview1, and checks that the secret is not in its memory.
pub(crate) fn run_preview1(input: &mut Input<'_>, ctx: WasiCtx) -> bool {
    let engine = Engine::new(Config::new().engine(input.engine()).interruptible(true));
    let module = Module::new(&engine, calls::guest(input, &[PREVIEW1])).unwrap();
    let (mut store, mut linker) = (Store::new(&engine, ctx), Linker::new(&engine));
    interp_wasi::add_to_linker(&mut linker, |ctx| ctx).unwrap();
    let instance = linker.instantiate(&mut store, &module).unwrap();
    let start = instance.get_typed_func::<(), ()>(&store, "_start").unwrap();
    let outcome = with_interrupts(store.interrupt_handle().unwrap(), || start.call(&mut store, ()));
    let memory = instance.get_memory(&store, "memory").unwrap().data(&store).unwrap();
    assert!(!String::from_utf8_lossy(memory).contains(str::from_utf8(SECRET).unwrap()));
    has_ended(outcome)
}

pub(crate) fn wasi(input: &[u8]) -> bool {
    in_folder(|folder| {
        let input = &mut Input(input);
        let (mut builder, (socket, mut peer)) = (builder(input), UnixStream::pair().unwrap());
        folder.grant(&mut builder, Path::new(input.pick(&["/", "/box"]))).unwrap();
        builder.mount(memory_fs().root(), "/in-memory", Mode::ReadWrite).unwrap();
        peer.write_all(b"greeting").unwrap();
        // A deterministic run cannot have a socket, so `build` may fail.
        let ctx = match input.one_in(2) {
            true => builder.socket(socket).unwrap().build(),
            false => builder.build(),
        };
        ctx.is_ok_and(|ctx| run_preview1(input, ctx))
    })
}

pub(crate) fn abis(input: &[u8]) -> bool {
    in_folder(|folder| {
        let input = &mut Input(input);
        let (mut builder, fs) = (builder(input), memory_fs());
        let supervisor = Supervisor::new(Config::new().engine(input.engine()));
        supervisor.set_fuel(100_000);
        supervisor.set_memory_budget(&MemoryBudget::new(1 << 20));
        builder.mount(fs.root(), "/", Mode::ReadWrite).unwrap();
        let abi = input.pick(&[
            Abi::Agentos,
            Abi::Agentos,
            Abi::Agentos,
            Abi::Shell,
            Abi::Python,
            Abi::Axeberg,
        ]);
        let imports = match abi {
            Abi::Agentos => &AGENTOS[..],
            Abi::Shell => &SHELL,
            Abi::Python => &PYTHON,
            Abi::Axeberg => &[AXEBERG],
        };
        if let Abi::Agentos = abi {
            folder.grant(&mut builder, Path::new("/box")).unwrap();
        }
        let wasm = calls::guest(input, imports);
        for (name, contents) in [("self", &wasm[..]), ("script", b"#!/self f\n")] {
            fs.write(name, contents).and(fs.set_permissions(name, 0o755)).unwrap();
        }
        let (ctx, module) =
            (builder.build().unwrap(), Module::new(supervisor.engine(), wasm).unwrap());
        with_interrupts(supervisor.interrupt_handle(), || abi.run(&supervisor, ctx, &module))
    })
}

#[derive(Clone, Copy)]
enum Abi {
    Agentos,
    Shell,
    Python,
    Axeberg,
}

impl Abi {
    fn run(self, supervisor: &Supervisor, ctx: WasiCtx, module: &Module) -> bool {
        let pod = |ctx| {
            let mut pod = Pod::new(supervisor, ctx).unwrap();
            pod.extension("echo", |_, args| Ok(args.into()));
            pod
        };
        match self {
            Self::Agentos => {
                let mut machine = Machine::new(supervisor, ctx).unwrap();
                machine.network(Network::default().allow_bind("127.0.0.1:0").unwrap());
                has_ended(machine.run(module))
            }
            Self::Shell => match pod(ctx).into_shells(module) {
                Ok(mut shells) => has_ended(shells.run(Shells::DEFAULT, "command")),
                // A guest that never asks for a command is not a shell, and may be refused without
                // being run.
                Err(error) => error.kind() != ErrorKind::Link && has_ended::<()>(Err(error)),
            },
            Self::Python => has_ended(pod(ctx).run_python(module)),
            Self::Axeberg => {
                let ready =
                    Loader::new(supervisor, ctx).unwrap().request_module(module).load().unwrap();
                match ready.start_on_stdio(["guest"]).and_then(|running| running.finish()) {
                    Err(axeberg::Error::Aborted(error)) => has_ended::<()>(Err(error)),
                    outcome => outcome.is_ok(),
                }
            }
        }
    }
}
