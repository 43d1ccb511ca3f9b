//! Signals, by their numbers on Linux, and what a process does about them.

use std::ops::{BitAnd, BitOr, Not};

use crate::bind::guest_memory::GuestMemory;
use crate::bind::params::{Args, Param};
use crate::bind::trace::Show;
use crate::resource::Errno::EINVAL;
use crate::resource::Result;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Signal(u8);

pub(super) const SIGINT: Signal = Signal(2);
pub(super) const SIGABRT: Signal = Signal(6);
const SIGKILL: Signal = Signal(9);
pub(super) const SIGPIPE: Signal = Signal(13);
pub(super) const SIGCHLD: Signal = Signal(17);
pub(super) const SIGCONT: Signal = Signal(18);
const SIGSTOP: Signal = Signal(19);
const SIGTSTP: Signal = Signal(20);
const SIGTTIN: Signal = Signal(21);
const SIGTTOU: Signal = Signal(22);
const SIGURG: Signal = Signal(23);
const SIGWINCH: Signal = Signal(28);

impl Signal {
    pub(super) fn new(number: u32) -> Result<Self> {
        if (1..=64).contains(&number) { Ok(Self(number as u8)) } else { Err(EINVAL) }
    }

    pub(super) fn number(self) -> u32 {
        self.0.into()
    }

    fn index(self) -> usize {
        usize::from(self.0 - 1)
    }
}

impl Param for Signal {
    type Wasm = u32;

    fn from_args(args: &mut Args<'_>, memory: &GuestMemory<'_>) -> Result<Self> {
        Self::new(u32::from_args(args, memory)?)
    }
}

impl Show for Signal {
    fn show(&self) -> String {
        self.0.to_string()
    }
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct SignalSet(u64);

impl SignalSet {
    const UNCATCHABLE: Self = Self::of(&[SIGKILL, SIGSTOP]);
    pub(super) const STOP_SIGNALS: Self = Self::of(&[SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU]);
    const IGNORED_BY_DEFAULT: Self = Self::of(&[SIGCHLD, SIGCONT, SIGURG, SIGWINCH]);

    pub(super) const fn of(signals: &[Signal]) -> Self {
        match signals {
            [] => Self(0),
            [first, rest @ ..] => Self(1 << (first.0 - 1) | Self::of(rest).0),
        }
    }

    pub(super) fn from_words(low: u32, high: u32) -> Self {
        Self(u64::from(high) << 32 | u64::from(low))
    }

    pub(super) fn words(self) -> (u32, u32) {
        (self.0 as u32, (self.0 >> 32) as u32)
    }

    pub(super) fn contains(self, signal: Signal) -> bool {
        self.0 >> signal.index() & 1 == 1
    }

    pub(super) fn iter(self) -> impl Iterator<Item = Signal> {
        let rest = |bits: &u64| Some(bits & (bits - 1)).filter(|&bits| bits != 0);
        std::iter::successors(Some(self.0).filter(|&bits| bits != 0), rest)
            .map(|bits| Signal(bits.trailing_zeros() as u8 + 1))
    }
}

impl BitOr for SignalSet {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for SignalSet {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl Not for SignalSet {
    type Output = Self;

    fn not(self) -> Self {
        Self(!self.0)
    }
}

/// What a signal does.
#[derive(Clone, Copy)]
pub(super) enum Action {
    Terminate,
    Stop,
    Ignore,
    Handle {
        /// What else is blocked while the handler runs.
        mask: SignalSet,
        /// A wait that the signal interrupts goes on, and does not fail.
        restarts: bool,
    },
}

/// What a process has chosen.
#[derive(Clone)]
pub(super) struct Dispositions {
    /// `None` is the default.
    actions: [Option<Action>; 64],
    blocked: SignalSet,
}

impl Default for Dispositions {
    fn default() -> Self {
        Self { actions: [None; 64], blocked: SignalSet::default() }
    }
}

impl Dispositions {
    pub(super) fn action(&self, signal: Signal) -> Action {
        self.actions[signal.index()].unwrap_or(match signal {
            _ if SignalSet::IGNORED_BY_DEFAULT.contains(signal) => Action::Ignore,
            _ if SignalSet::STOP_SIGNALS.contains(signal) => Action::Stop,
            _ => Action::Terminate,
        })
    }

    pub(super) fn set_action(&mut self, signal: Signal, action: Option<Action>) -> Result {
        if SignalSet::UNCATCHABLE.contains(signal) {
            return Err(EINVAL);
        }
        self.actions[signal.index()] = action;
        Ok(())
    }

    pub(super) fn blocked(&self) -> SignalSet {
        self.blocked
    }

    pub(super) fn set_blocked(&mut self, signals: SignalSet) {
        self.blocked = signals & !SignalSet::UNCATCHABLE;
    }

    /// Those of a new program. It has none of the old one's handlers, and `reset` are at their default.
    pub(super) fn inherit(&self, reset: SignalSet) -> Self {
        let mut inherited = self.clone();
        for signal in (!SignalSet::default()).iter() {
            inherited.actions[signal.index()]
                .take_if(|action| reset.contains(signal) || !matches!(action, Action::Ignore));
        }
        inherited
    }
}
