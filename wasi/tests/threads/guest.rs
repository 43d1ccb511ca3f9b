//! The harness: a [`Guest`] with threads, in each [`Setup`] of an engine and a scheduler.
//!
//! A test writes two functions. `$main` is the main thread, and `$thread` is each other thread,
//! with its argument. They report to the test by calling `$log`.

use std::sync::{Arc, Mutex};
use std::thread;

use interp::{
    Backtrace, Caller, Config, Engine, EngineKind, Error, Instance, Linker, MemoryBudget,
    MemoryType, Module, SharedMemory, Store,
};
use interp_wasi::{Exit, Threads, WasiCtx, WasiCtxBuilder};

pub(crate) const ENGINES: [EngineKind; 2] = [EngineKind::Fast, EngineKind::Reference];
pub(crate) const PAGE: usize = 1 << 16;
/// The initial size of the shared memory.
pub(crate) const PAGES: usize = 16;
pub(crate) const FUEL: u64 = 1 << 60;

// The errnos, with the minus sign that `thread-spawn` and `library.wat` give them.
pub(crate) const EAGAIN: i32 = -6;
pub(crate) const EBADF: i32 = -8;
pub(crate) const EDQUOT: i32 = -19;
pub(crate) const EFBIG: i32 = -22;
pub(crate) const EMFILE: i32 = -33;
pub(crate) const ENOEXEC: i32 = -45;
pub(crate) const ENOMEM: i32 = -48;
pub(crate) const ENOTCAPABLE: i32 = -76;

const IMPORTS: &str = r#"
    (import "env" "memory" (memory $memory 16 256 shared))
    (import "host" "log" (func $log (param i32)))
    (import "wasi" "thread-spawn" (func $spawn (param i32) (result i32)))
    (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
    (import "wasi_snapshot_preview1" "sched_yield" (func $sched_yield (result i32)))
    (import "wasi_snapshot_preview1" "fd_close" (func $fd_close (param i32) (result i32)))
    (import "wasi_snapshot_preview1" "fd_read" (func $fd_read (param i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "fd_write"
        (func $fd_write (param i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "sock_accept"
        (func $sock_accept (param i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "poll_oneoff"
        (func $poll_oneoff (param i32 i32 i32 i32) (result i32)))
    (import "wasi_snapshot_preview1" "clock_time_get"
        (func $clock_time_get (param i32 i64 i32) (result i32)))
    (import "wasi_snapshot_preview1" "path_open"
        (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))"#;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Scheduler {
    Parallel,
    /// Turns in a context that is not deterministic, so that a call which blocks lets others run.
    Turns,
    /// Turns in a deterministic context.
    Seeded(u64),
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Setup {
    pub(crate) kind: EngineKind,
    pub(crate) scheduler: Scheduler,
}

impl Setup {
    /// Returns each of the `schedulers` with each engine. The output of a failed test ends with the
    /// setup in which it has failed.
    pub(crate) fn each(
        schedulers: impl IntoIterator<Item = Scheduler>,
    ) -> impl Iterator<Item = Self> {
        let setups = |scheduler| ENGINES.map(|kind| Self { kind, scheduler });
        schedulers.into_iter().flat_map(setups).inspect(|setup| println!("{setup:?}"))
    }

    pub(crate) fn unseeded() -> impl Iterator<Item = Self> {
        Self::each([Scheduler::Parallel, Scheduler::Turns])
    }

    pub(crate) fn seeded(seeds: u64) -> impl Iterator<Item = Self> {
        Self::each((1..=seeds).map(Scheduler::Seeded))
    }

    pub(crate) fn all() -> impl Iterator<Item = Self> {
        Self::unseeded().chain(Self::seeded(3))
    }

    pub(crate) fn config(self) -> Config {
        let mut config = Config::new();
        config.engine(self.kind).consume_fuel(true).interruptible(true).allow_blocking(true);
        config.take_turns(self.scheduler != Scheduler::Parallel);
        config
    }

    pub(crate) fn wasi(self) -> WasiCtxBuilder {
        let mut wasi = WasiCtx::builder();
        if let Scheduler::Seeded(seed) = self.scheduler {
            wasi.deterministic(seed);
        }
        wasi
    }

    /// Returns a guest with the grants of `wasi`, and with threads.
    pub(crate) fn guest_with(self, wasi: &mut WasiCtxBuilder) -> Guest {
        let mut guest = Guest::without_threads(&self.config(), wasi);
        guest.grant().unwrap();
        guest
    }

    /// Returns a guest that is granted only threads.
    pub(crate) fn guest(self) -> Guest {
        self.guest_with(&mut self.wasi())
    }
}

type Log = Arc<Mutex<Vec<i32>>>;

/// The data of each thread's store.
pub(crate) struct Host {
    pub(crate) wasi: WasiCtx,
    pub(crate) log: Log,
}

pub(crate) struct Guest {
    pub(crate) threads: Option<Threads<Host>>,
    pub(crate) engine: Engine,
    pub(crate) store: Store<Host>,
    pub(crate) linker: Linker<Host>,
    pub(crate) memory: SharedMemory,
    pub(crate) instance: Option<Instance>,
}

impl Guest {
    pub(crate) fn without_threads(config: &Config, wasi: &mut WasiCtxBuilder) -> Self {
        let engine = Engine::new(config);
        let ty = MemoryType::new(PAGES as u32, Some(256)).shared();
        let memory = SharedMemory::new(&engine, ty).unwrap();
        let mut linker = Linker::<Host>::new(&engine);
        interp_wasi::add_to_linker(&mut linker, |host| &mut host.wasi).unwrap();
        interp_wasi::add_threads_to_linker(&mut linker, |host| &mut host.wasi).unwrap();
        linker.shared_memory("env", "memory", &memory).unwrap();
        let log = |caller: Caller<'_, Host>, value| caller.data().log.lock().unwrap().push(value);
        linker.func_wrap("host", "log", log).unwrap();
        let host = Host { wasi: wasi.build().unwrap(), log: Log::default() };
        let mut store = Store::new(&engine, host);
        if store.get_fuel().is_ok() {
            store.set_fuel(FUEL).unwrap();
        }
        Self { threads: None, engine, store, linker, memory, instance: None }
    }

    pub(crate) fn grant(&mut self) -> Result<(), Error> {
        // Only stores own the log, so that its count of owners is the count of stores.
        let log = Arc::downgrade(&self.store.data().log);
        let new_data = move |wasi| Host { wasi, log: log.upgrade().unwrap() };
        self.threads = Some(Threads::grant(&mut self.store, |host| &mut host.wasi, new_data)?);
        Ok(())
    }

    /// Gives the guest a memory budget of `bytes`, and returns it.
    pub(crate) fn limit_memory(&mut self, bytes: usize) -> MemoryBudget {
        let budget = MemoryBudget::new(bytes);
        self.store.set_memory_budget(&budget).unwrap();
        budget
    }

    /// Instantiates a whole module, which becomes the one that [`Self::call`] calls.
    pub(crate) fn instantiate(&mut self, text: &str) -> Instance {
        let module = Module::new(&self.engine, text).unwrap();
        *self.instance.insert(self.linker.instantiate(&mut self.store, &module).unwrap())
    }

    /// Instantiates the module of `fields` and `library.wat`. The fields may start with imports.
    pub(crate) fn load(&mut self, fields: &str) -> Instance {
        let library = include_str!("library.wat");
        self.instantiate(&format!(
            r#"(module {IMPORTS} {fields} (export "main" (func $main)) {library})"#
        ))
    }

    pub(crate) fn call(&mut self, name: &str) -> Result<(), Error> {
        let func = self.instance.unwrap().get_typed_func::<(), ()>(&self.store, name).unwrap();
        func.call(&mut self.store, ())
    }

    /// Runs `$main`, which must return, ends the threads, and returns the log.
    pub(crate) fn run(&mut self, fields: &str) -> Vec<i32> {
        self.load(fields);
        self.call("main").unwrap();
        self.finish().unwrap();
        self.take_log()
    }

    /// Runs `$main`, which must fail, ends the threads, and returns the error.
    pub(crate) fn fail(&mut self, fields: &str) -> Error {
        self.load(fields);
        let error = self.call("main").unwrap_err();
        self.finish().unwrap();
        error
    }

    /// Ends the threads, and checks that their stores are gone.
    pub(crate) fn finish(&mut self) -> Result<(), Error> {
        let outcome = self.threads.take().unwrap().finish();
        assert_eq!(self.stores(), 1);
        outcome
    }

    /// Waits until every spawned thread has ended by itself, which only OS threads can do.
    pub(crate) fn await_last_thread(&self) {
        while self.stores() > 1 {
            thread::yield_now();
        }
    }

    fn stores(&self) -> usize {
        Arc::strong_count(&self.store.data().log)
    }

    pub(crate) fn take_log(&self) -> Vec<i32> {
        std::mem::take(&mut self.store.data().log.lock().unwrap())
    }

    pub(crate) fn word(&self, address: u64) -> u32 {
        self.memory.atomic_load32(address).unwrap()
    }
}

pub(crate) fn bytes(memory: &SharedMemory, address: usize, len: usize) -> Vec<u8> {
    let mut bytes = vec![0; len];
    memory.read(address, &mut bytes).unwrap();
    bytes
}

pub(crate) fn sorted(mut log: Vec<i32>) -> Vec<i32> {
    log.sort_unstable();
    log
}

/// Returns the names of the functions in a backtrace, from the innermost.
pub(crate) fn names(backtrace: Option<&Backtrace>) -> Vec<&str> {
    backtrace.iter().flat_map(|it| it.frames()).filter_map(|frame| frame.func_name()).collect()
}

pub(crate) fn exit_status(error: &Error) -> Option<u32> {
    error.downcast_ref().map(Exit::status)
}

/// A host function that calls back into the guest's export `nested`.
pub(crate) fn call_nested(mut caller: Caller<'_, Host>) -> Result<(), Error> {
    let func = caller.get_export("nested").and_then(|it| it.into_func()).unwrap();
    func.call(&mut caller, &[], &mut [])
}
