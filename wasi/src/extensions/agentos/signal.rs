//! Signal numbers, sets of signals, and the action that a process has chosen for each signal.
//!
//! A signal is a numbered notice to a process, as on Unix. These signals exist only among agentOS's
//! guest processes, and have the numbers that Linux gives them. A signal that is sent becomes
//! *pending* in the process table. A process can *block* a signal, which puts off its delivery.
//!
//! Each time before the process runs, `task.rs` takes the pending signals that are not blocked, and
//! looks up their [`Action`] in the process's [`Dispositions`]. For a process that has chosen no
//! actions, and blocks `SIGINT`:
//!
//! | Pending | Result |
//! | --- | --- |
//! | `SIGCHLD` | The signal is discarded. |
//! | `SIGTSTP` | The process stops until it is sent `SIGCONT`. |
//! | `SIGPIPE` | The process ends, and a shell reports the status 128 + 13. |
//! | `SIGINT` | The signal stays pending until it is unblocked, and then ends the process. |

use std::ops::{BitAnd, BitOr, Not};

use crate::bind::guest_memory::GuestMemory;
use crate::bind::params::{Args, Param};
use crate::bind::trace::Show;
use crate::resource::Errno::EINVAL;
use crate::resource::Result;

/// A signal's number, from 1 to 64.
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

    /// Returns the signal's bit in a [`SignalSet`], which is also its index in a table of actions.
    fn index(self) -> usize {
        usize::from(self.0 - 1)
    }
}

/// Lets an import have a `Signal` as a parameter. A number out of range fails with `EINVAL`.
impl Param for Signal {
    type Wasm = u32;

    fn from_args(args: &mut Args<'_>, memory: &GuestMemory<'_>) -> Result<Self> {
        Self::new(u32::from_args(args, memory)?)
    }
}

/// How a signal appears in a trace of the guest's calls.
impl Show for Signal {
    fn show(&self) -> String {
        self.0.to_string()
    }
}

/// A set of signals, in which signal `n` is bit `n - 1`. The set of 2 and 3 is `0b110`.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct SignalSet(u64);

impl SignalSet {
    /// The signals that a process cannot handle, ignore or block.
    const UNCATCHABLE: Self = Self::of(&[SIGKILL, SIGSTOP]);
    /// The signals whose default action is to stop the process.
    pub(super) const STOP_SIGNALS: Self = Self::of(&[SIGSTOP, SIGTSTP, SIGTTIN, SIGTTOU]);
    const IGNORED_BY_DEFAULT: Self = Self::of(&[SIGCHLD, SIGCONT, SIGURG, SIGWINCH]);

    pub(super) const fn of(signals: &[Signal]) -> Self {
        match signals {
            [] => Self(0),
            [first, rest @ ..] => Self(1 << (first.0 - 1) | Self::of(rest).0),
        }
    }

    /// Joins the two 32-bit halves in which a guest passes a set.
    pub(super) fn from_words(low: u32, high: u32) -> Self {
        Self(u64::from(high) << 32 | u64::from(low))
    }

    /// Splits the set into its low and its high half.
    pub(super) fn words(self) -> (u32, u32) {
        (self.0 as u32, (self.0 >> 32) as u32)
    }

    pub(super) fn contains(self, signal: Signal) -> bool {
        self.0 >> signal.index() & 1 == 1
    }

    /// Iterates over the signals in the set, from the lowest number up.
    pub(super) fn iter(self) -> impl Iterator<Item = Signal> {
        // `bits & (bits - 1)` clears the lowest bit that is set.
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

/// What happens when a signal is delivered to a process.
#[derive(Clone, Copy)]
pub(super) enum Action {
    Terminate,
    /// The process does not run until it is sent `SIGCONT`.
    Stop,
    Ignore,
    /// The guest's own handler is called.
    Handle {
        /// The signals that are blocked while the handler runs, besides the handled one.
        mask: SignalSet,
        /// Whether a wait that the signal interrupts goes on afterwards, rather than fail with
        /// `EINTR`. This is POSIX's `SA_RESTART`.
        restarts: bool,
    },
}

/// How one process wants signals to be treated: an action for each, and which are blocked.
#[derive(Clone)]
pub(super) struct Dispositions {
    /// The action for each signal, where `None` stands for the signal's default action.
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

    /// Chooses the action for `signal`, or its default action for `None`. Fails for `SIGKILL` and
    /// `SIGSTOP`.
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

    /// Replaces the set of blocked signals. `SIGKILL` and `SIGSTOP` are silently left out.
    pub(super) fn set_blocked(&mut self, signals: SignalSet) {
        self.blocked = signals & !SignalSet::UNCATCHABLE;
    }

    /// Returns the dispositions for a new program that this process starts.
    ///
    /// Blocked signals stay blocked, and ignored signals stay ignored unless they are in `reset`.
    /// All other actions return to their default, because the handlers were code of the old
    /// program.
    pub(super) fn inherit(&self, reset: SignalSet) -> Self {
        let mut inherited = self.clone();
        // The complement of the empty set holds all 64 signals.
        for signal in (!SignalSet::default()).iter() {
            let action = &mut inherited.actions[signal.index()];
            if reset.contains(signal) || !matches!(action, Some(Action::Ignore)) {
                *action = None;
            }
        }
        inherited
    }
}
