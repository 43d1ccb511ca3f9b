//! The settings that modules and stores are made for.
//!
//! The embedder fills in a [`Config`] and makes an [`Engine`] from it. Modules and stores each keep
//! a copy of the `Engine`, and the rest of the crate reads the settings from there. To add an
//! option, give `Config` a field, a default and a setter.
//!
//! An `Engine` is only these settings. The code that runs guests is in `engine/`, and
//! [`EngineKind`] chooses between its two interpreters.

use core::fmt;

use interp_parser::{Features, Proposal};

use crate::limits::StackLimit;

/// The interpreter that runs a module. All kinds give the same results and burn the same fuel.
///
/// ```
/// use interp::{Config, Engine, EngineKind, Linker, Module, Store};
///
/// for &kind in EngineKind::ALL {
///     let engine = Engine::new(Config::new().engine(kind));
///     let module = Module::new(&engine, r#"(func (export "f") (result i32) i32.const 7)"#)?;
///     let mut store = Store::new(&engine, ());
///     let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
///     let f = instance.get_typed_func::<(), i32>(&store, "f")?;
///     assert_eq!(f.call(&mut store, ())?, 7, "on the {kind} engine");
/// }
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum EngineKind {
    /// Translates each function, on its first call, to threaded code: a list of handlers that each
    /// pass control to the next. This is the default.
    #[default]
    Fast,
    /// Runs the spec's stack machine, one step per instruction. It is slower, but an
    /// [`Observer`](crate::Observer) can watch each step.
    Reference,
}

impl EngineKind {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::Fast, Self::Reference];

    /// Returns the kind's name, such as `"reference"`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Fast => "fast",
            Self::Reference => "reference",
        }
    }
}

impl fmt::Display for EngineKind {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

/// The settings of an [`Engine`]. The setters return `&mut Self`, so calls can be chained.
///
/// ```
/// use interp::{Config, Engine, Linker, Module, Store, Trap};
///
/// let engine = Engine::new(Config::new().consume_fuel(true).max_call_depth(100));
/// let module = Module::new(&engine, r#"(module
///     (func $recurse (export "recurse") (call $recurse))
///     (func (export "count_down") (param $n i32) (result i32)
///         (loop (br_if 0 (local.tee $n (i32.sub (local.get $n) (i32.const 1)))))
///         (i32.const 7)))"#)?;
/// let mut store = Store::new(&engine, ());
/// let instance = Linker::new(&engine).instantiate(&mut store, &module)?;
/// store.set_fuel(1000)?;
///
/// // Each of the ten rounds runs five instructions, and the result takes one more.
/// instance.get_typed_func::<i32, i32>(&store, "count_down")?.call(&mut store, 10)?;
/// assert_eq!(store.get_fuel()?, 1000 - 51);
///
/// let recurse = instance.get_typed_func::<(), ()>(&store, "recurse")?;
/// let error = recurse.call(&mut store, ()).unwrap_err();
/// assert_eq!(error.trap(), Some(Trap::CallStackExhausted));
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Config {
    pub(crate) kind: EngineKind,
    pub(crate) consume_fuel: bool,
    pub(crate) interruptible: bool,
    pub(crate) canonicalize_nans: bool,
    pub(crate) allow_blocking: bool,
    pub(crate) take_turns: bool,
    pub(crate) validation_threads: usize,
    /// The proposals that modules may use.
    pub(crate) features: Features,
    pub(crate) stack_limit: StackLimit,
}

impl Default for Config {
    fn default() -> Self {
        Self {
            kind: EngineKind::default(),
            consume_fuel: false,
            interruptible: false,
            canonicalize_nans: false,
            allow_blocking: false,
            take_turns: false,
            validation_threads: 8,
            features: Features::default(),
            stack_limit: StackLimit { frames: 100_000, slots: 4 << 20 },
        }
    }
}

impl Config {
    /// Returns the default settings: the fast engine, with every supported proposal and without
    /// fuel.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses the interpreter that runs modules. The default is [`EngineKind::Fast`].
    pub fn engine(&mut self, kind: EngineKind) -> &mut Self {
        self.kind = kind;
        self
    }

    /// Makes guests pay *fuel*, about one unit for each instruction that they run, and trap when
    /// they have too little. A store has no fuel until [`Store::set_fuel`](crate::Store::set_fuel)
    /// gives it some.
    pub fn consume_fuel(&mut self, enable: bool) -> &mut Self {
        self.consume_fuel = enable;
        self
    }

    /// Lets another thread stop guests through
    /// [`Store::interrupt_handle`](crate::Store::interrupt_handle). Interrupts use the same checks
    /// as fuel. So this slows guests down as fuel does, and turning on both costs no more than one.
    pub fn interruptible(&mut self, enable: bool) -> &mut Self {
        self.interruptible = enable;
        self
    }

    /// Replaces every NaN that arithmetic produces with the positive canonical NaN. Processors
    /// differ in which NaN they produce, and with this setting results have the same bits on every
    /// machine.
    pub fn canonicalize_nans(&mut self, enable: bool) -> &mut Self {
        self.canonicalize_nans = enable;
        self
    }

    /// Lets a guest block its OS thread in `memory.atomic.wait`. By default, that instruction traps
    /// with [`Trap::BlockingNotAllowed`](crate::Trap::BlockingNotAllowed).
    ///
    /// A guest that waits burns no fuel, so fuel alone cannot stop it. An
    /// [interrupt](Self::interruptible) can.
    pub fn allow_blocking(&mut self, allow: bool) -> &mut Self {
        self.allow_blocking = allow;
        self
    }

    /// Makes the threads that a guest spawns take turns on one OS thread, so that its races come
    /// out the same way on every run and on both engines. It applies where the crate `interp-wasi`
    /// grants threads. Guests run as slowly as with fuel, and count their accesses to shared
    /// memories too.
    pub fn take_turns(&mut self, enable: bool) -> &mut Self {
        self.take_turns = enable;
        self
    }

    /// Sets how many guest calls may be in progress in a store. The default is 100,000. A deeper
    /// call traps with [`Trap::CallStackExhausted`](crate::Trap::CallStackExhausted).
    pub fn max_call_depth(&mut self, frames: usize) -> &mut Self {
        self.stack_limit.frames = frames;
        self
    }

    /// Sets how many bytes the locals and operands of all calls in progress may take, at 8 bytes a
    /// value. The default is 32 MiB.
    pub fn max_stack_size(&mut self, bytes: usize) -> &mut Self {
        self.stack_limit.slots = bytes / size_of::<u64>();
        self
    }

    /// Sets the most threads that validate a large module, including the calling thread. The
    /// default is 8, and no more are used than the machine has cores. Without the `std` feature,
    /// only the calling thread is used.
    pub fn validation_threads(&mut self, threads: usize) -> &mut Self {
        self.validation_threads = threads;
        self
    }

    /// Returns whether code must count fuel as it runs. Interrupts and turns need that too,
    /// because they are noticed when some amount of fuel has been burnt (see `limits/fuel.rs`).
    pub(crate) fn is_metered(&self) -> bool {
        self.consume_fuel || self.interruptible || self.take_turns
    }

    /// Returns whether `proposal` itself is switched on.
    #[cfg(feature = "std")]
    pub(crate) fn allows(&self, proposal: Proposal) -> bool {
        self.clone().proposal(proposal, true) == self
    }

    /// Switches a proposal, which is an extension of WebAssembly, on or off. Loading a module that
    /// needs a disabled proposal fails with an error that names the proposal.
    pub fn proposal(&mut self, proposal: Proposal, enable: bool) -> &mut Self {
        self.features.set(proposal, enable);
        self
    }
}

/// A fixed [`Config`] and nothing more: an `Engine` is not an interpreter, and runs no code.
///
/// "The fast engine" and "the reference engine" are the two interpreters, and one of these
/// settings, the [`EngineKind`], chooses between them.
///
/// Modules, stores and linkers are each made for an `Engine`. Two with equal settings are
/// interchangeable. A module can be instantiated only in a store whose `Engine` equals its own.
///
/// ```
/// use interp::{Config, Engine, Linker, Module, Store};
///
/// let module = Module::new(&Engine::default(), "(module)")?;
/// let instantiate = |engine: &Engine| {
///     Linker::new(engine).instantiate(&mut Store::new(engine, ()), &module)
/// };
/// assert!(instantiate(&Engine::new(&Config::new())).is_ok());
/// assert!(instantiate(&Engine::new(Config::new().consume_fuel(true))).is_err());
/// # Ok::<(), interp::Error>(())
/// ```
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Engine(pub(crate) Config);

impl Engine {
    /// Creates an engine with a copy of these settings.
    pub fn new(config: &Config) -> Self {
        Self(config.clone())
    }

    /// The settings that the engine was made with.
    pub fn config(&self) -> &Config {
        &self.0
    }
}
