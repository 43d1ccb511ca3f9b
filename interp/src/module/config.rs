//! The choices that hold for every module and store of an engine.

use core::fmt;

use interp_parser::{Features, Proposal};

use crate::limits::StackLimit;

/// The ways to run a module. They give the same results and burn the same fuel.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum EngineKind {
    /// Translates each function to threaded code when it is first called.
    #[default]
    Fast,
    /// The spec's stack machine, one step per instruction.
    Reference,
}

impl EngineKind {
    /// Every kind.
    pub const ALL: &[Self] = &[Self::Fast, Self::Reference];

    /// Its name, such as `"reference"`.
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

/// The settings of an [`Engine`].
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Config {
    pub(crate) kind: EngineKind,
    pub(crate) consume_fuel: bool,
    pub(crate) interruptible: bool,
    pub(crate) canonicalize_nans: bool,
    pub(crate) validation_threads: usize,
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
            validation_threads: 8,
            features: Features::default(),
            stack_limit: StackLimit { frames: 100_000, slots: 4 << 20 },
        }
    }
}

impl Config {
    /// The default engine, with every proposal and without fuel.
    pub fn new() -> Self {
        Self::default()
    }

    /// Chooses how modules are run.
    pub fn engine(&mut self, kind: EngineKind) -> &mut Self {
        self.kind = kind;
        self
    }

    /// Makes guests pay for what they run. A store has no fuel until
    /// [`Store::set_fuel`](crate::Store::set_fuel) gives it some.
    pub fn consume_fuel(&mut self, enable: bool) -> &mut Self {
        self.consume_fuel = enable;
        self
    }

    /// Lets [`Store::interrupt_handle`](crate::Store::interrupt_handle) stop guests. It slows them
    /// down as fuel does, and both together no more than one.
    pub fn interruptible(&mut self, enable: bool) -> &mut Self {
        self.interruptible = enable;
        self
    }

    /// Makes every NaN that arithmetic produces the positive canonical one, so that results are the
    /// same bits on every machine.
    pub fn canonicalize_nans(&mut self, enable: bool) -> &mut Self {
        self.canonicalize_nans = enable;
        self
    }

    /// How many guest calls may be in progress in a store. The default is 100,000.
    pub fn max_call_depth(&mut self, frames: usize) -> &mut Self {
        self.stack_limit.frames = frames;
        self
    }

    /// How much room their locals and operands may take, at 8 bytes a value. The default is 32 MiB.
    pub fn max_stack_size(&mut self, bytes: usize) -> &mut Self {
        self.stack_limit.slots = bytes / size_of::<u64>();
        self
    }

    /// The most threads that validate a large module, the caller's included. The default is 8, and no
    /// more are used than the machine has. Without `std` there is one.
    pub fn validation_threads(&mut self, threads: usize) -> &mut Self {
        self.validation_threads = threads;
        self
    }

    pub(crate) fn is_metered(&self) -> bool {
        self.consume_fuel || self.interruptible
    }

    /// Switches a proposal on or off. A module that needs one that is off is refused by its name.
    pub fn proposal(&mut self, proposal: Proposal, enable: bool) -> &mut Self {
        self.features.set(proposal, enable);
        self
    }
}

/// What modules, stores and linkers are made for. Engines with equal settings are interchangeable.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Engine(pub(crate) Config);

impl Engine {
    /// An engine with these settings.
    pub fn new(config: &Config) -> Self {
        Self(config.clone())
    }
}
