//! The threads proposal, through the library's API and on both engines.
//!
//! | File | Tests |
//! | --- | --- |
//! | `atomics.rs` | Each atomic instruction against a model, and under contention. |
//! | `waiting.rs` | `wait` and `notify`, with timeouts and interrupts. |
//! | `memories.rs` | Imports, growth and copies of shared memories, and `SharedMemory` itself. |
//! | `budgets.rs` | Which memory budget pays for a shared memory. |

mod atomics;
mod budgets;
mod memories;
mod waiting;

use interp::*;

const PAGE: usize = 1 << 16;

/// An engine of each kind that allows blocking, with and without the checks for interrupts.
fn engines() -> impl Iterator<Item = Engine> {
    let configs = EngineKind::ALL.iter().flat_map(|&kind| [(kind, false), (kind, true)]);
    configs.map(|(kind, interruptible)| {
        Engine::new(Config::new().engine(kind).allow_blocking(true).interruptible(interruptible))
    })
}

/// Makes a shared memory of one page, which can grow to `max` pages.
fn shared_memory(engine: &Engine, max: u32) -> SharedMemory {
    SharedMemory::new(engine, MemoryType::new(1, Some(max)).shared()).unwrap()
}

/// An instance in a store of its own.
struct Guest {
    store: Store<()>,
    instance: Instance,
}

impl Guest {
    fn new(linker: &Linker<()>, engine: &Engine, wat: &str) -> Result<Self, Error> {
        let mut store = Store::new(engine, ());
        let instance = linker.instantiate(&mut store, &Module::new(engine, wat)?)?;
        Ok(Self { store, instance })
    }

    /// Instantiates a module that imports nothing.
    fn alone(engine: &Engine, wat: &str) -> Self {
        Self::new(&Linker::new(engine), engine, wat).unwrap()
    }

    /// Instantiates a module that can import `memory` as `"env" "memory"`.
    fn with(engine: &Engine, memory: &SharedMemory, wat: &str) -> Self {
        let mut linker = Linker::new(engine);
        Self::new(linker.shared_memory("env", "memory", memory).unwrap(), engine, wat).unwrap()
    }

    fn call<P: WasmTyList, R: WasmTyList>(&mut self, name: &str, params: P) -> Result<R, Trap> {
        let func = self.instance.get_typed_func(&self.store, name).unwrap();
        func.call(&mut self.store, params).map_err(|error| error.trap().unwrap())
    }

    fn memory(&self, name: &str) -> Memory {
        self.instance.get_memory(&self.store, name).unwrap()
    }

    /// Copies the first `len` bytes of an exported memory, shared or not.
    fn read(&self, name: &str, len: usize) -> Vec<u8> {
        let (memory, mut bytes) = (self.memory(name), vec![0; len]);
        match memory.shared(&self.store).unwrap() {
            Some(shared) => shared.read(0, &mut bytes).unwrap(),
            None => bytes.copy_from_slice(&memory.data(&self.store).unwrap()[..len]),
        }
        bytes
    }

    /// Overwrites the start of an exported memory, shared or not.
    fn write(&mut self, name: &str, bytes: &[u8]) {
        let memory = self.memory(name);
        match memory.shared(&self.store).unwrap() {
            Some(shared) => shared.write(0, bytes).unwrap(),
            None => memory.data_mut(&mut self.store).unwrap()[..bytes.len()].copy_from_slice(bytes),
        }
    }
}

/// Returns once `condition` holds.
fn until(mut condition: impl FnMut() -> bool) {
    while !condition() {
        std::thread::yield_now();
    }
}
