//! The files, stdio and network that the guests of a test are granted.

use std::sync::{Arc, Mutex};

use interp::{Config, EngineKind, Error, Module};
use interp_wasi::agentos::Machine;
use interp_wasi::{Capture, Exit, MemoryFs, Mode, Network, Supervisor, WasiCtx, WasiCtxBuilder};

use crate::script::{Guest, command};

/// The grants for one test on one engine, and the record of what its guests did.
///
/// `/` is in memory, and holds the file `f` with the text `abc`. `/ro` is read-only, and holds a
/// file with the same name and text. Stdin is the text `input`.
pub(crate) struct World {
    pub(crate) supervisor: Supervisor,
    pub(crate) fs: MemoryFs,
    pub(crate) network: Network,
    pub(crate) builder: WasiCtxBuilder,
    /// The type of the memory that [`Self::wasm`] gives a guest.
    memory_type: &'static str,
    output: Capture,
    refusals: Arc<Mutex<Vec<String>>>,
}

/// Returns a fresh world for each engine, both with shared memories and without.
pub(crate) fn worlds() -> impl Iterator<Item = World> {
    let memory_types = |&kind| ["4", "4 4096 shared"].map(|memory_type| (kind, memory_type));
    EngineKind::ALL.iter().flat_map(memory_types).map(|(kind, memory_type)| {
        let (fs, read_only, output) =
            (MemoryFs::new(1 << 20), MemoryFs::new(1 << 10), Capture::new(1 << 20));
        fs.write("f", "abc").and(read_only.write("f", "abc")).unwrap();
        let (mut builder, refusals) = (WasiCtx::builder(), Arc::<Mutex<Vec<_>>>::default());
        let record = refusals.clone();
        builder.on_refusal(move |it| {
            record.lock().unwrap().push(format!("{} {} {:?}", it.call, it.errno, it.paths))
        });
        builder
            .allow_clocks()
            .stdin_bytes("input")
            .stdout_writer(output.clone())
            .stderr_writer(output.clone());
        builder
            .mount(fs.root(), "/", Mode::ReadWrite)
            .unwrap()
            .mount(read_only.root(), "/ro", Mode::ReadOnly)
            .unwrap();
        World {
            supervisor: Supervisor::new(Config::new().engine(kind)),
            fs,
            network: Network::default(),
            builder,
            memory_type,
            output,
            refusals,
        }
    })
}

impl World {
    /// Writes an executable file into `/`.
    pub(crate) fn install(&self, path: &str, contents: impl Into<Vec<u8>>) {
        self.fs.write(path, contents).and(self.fs.set_permissions(path, 0o755)).unwrap();
    }

    pub(crate) fn wasm(&self, guest: &Guest) -> Vec<u8> {
        guest.wasm_with_memory(self.memory_type)
    }

    pub(crate) fn module(&self, guest: &Guest) -> Module {
        Module::new(self.supervisor.engine(), self.wasm(guest)).unwrap()
    }

    pub(crate) fn ctx(&mut self) -> WasiCtx {
        self.builder.build().unwrap()
    }

    /// Takes what the guests have written to stdout and stderr since the last call.
    pub(crate) fn output(&self) -> String {
        String::from_utf8(self.output.take()).unwrap()
    }

    pub(crate) fn refusals(&self) -> Vec<String> {
        self.refusals.lock().unwrap().clone()
    }

    pub(crate) fn try_agentos(&mut self, guest: &Guest) -> Result<Exit, Error> {
        let ctx = self.ctx();
        let mut machine = Machine::new(&self.supervisor, ctx).unwrap();
        machine.network(&self.network);
        machine.run(&self.module(guest))
    }

    /// Runs `script` as the first process of agentOS, and asserts that each of its checks passes.
    #[track_caller]
    pub(crate) fn agentos(&mut self, script: &str) {
        let guest = command(script);
        guest.assert_passed(self.try_agentos(&guest).unwrap().status());
    }
}
