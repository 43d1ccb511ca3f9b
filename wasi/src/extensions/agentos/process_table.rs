//! The process table: which processes exist, who their parents are, and how each has ended.
//!
//! The table holds the facts about a process that other processes can see or change. `proc_kill`
//! marks signals as pending here, the scheduler records exits, and `proc_waitpid` collects them.
//!
//! As on Unix, a process that has ended keeps its entry until its parent *reaps* it, by asking for
//! its exit status. If the parent ends first, nobody adopts the child, and the child's entry is
//! removed as soon as both have ended.

use std::collections::BTreeMap;

use super::signal::{SIGCHLD, SIGCONT, Signal, SignalSet};
use crate::resource::Errno::{EAGAIN, ECHILD, EPERM, ESRCH};
use crate::resource::Result;

/// A process ID. A process group has the ID of the process that founded it.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pid(pub(super) u32);

/// The process that the embedder starts. The run ends when this process does.
pub(super) const FIRST_PID: Pid = Pid(1);

/// How a process has ended: by exiting with a status, or killed by a signal.
#[derive(Clone, Copy)]
pub(super) enum ExitReason {
    Exit(u32),
    Signal(Signal),
}

impl ExitReason {
    /// Returns the status as a shell reports it, where a signal counts as 128 plus its number.
    pub(super) fn status(self) -> u32 {
        match self {
            Self::Exit(status) => status,
            Self::Signal(signal) => 128 + signal.number(),
        }
    }
}

pub(super) struct ProcessEntry {
    /// The process that may reap this one. It is `None` for the first process, and once the parent
    /// has ended.
    pub(super) parent: Option<Pid>,
    /// The process group, through which `kill` and `waitpid` can name several processes at once.
    pub(super) group: Pid,
    /// The signals that have been sent to the process, but not yet delivered.
    pub(super) pending: SignalSet,
    /// Whether a signal has stopped the process. It does not run until it is sent `SIGCONT`.
    pub(super) is_stopped: bool,
    /// `None` until the process has ended.
    exit_reason: Option<ExitReason>,
}

impl ProcessEntry {
    /// Marks `signal` as pending. The scheduler delivers it later, before it lets the process run.
    pub(super) fn send(&mut self, signal: Signal) {
        // POSIX: `SIGCONT` continues the process at once, and discards any pending stop signals.
        if signal == SIGCONT {
            self.pending = self.pending & !SignalSet::STOP_SIGNALS;
            self.is_stopped = false;
        }
        self.pending = self.pending | SignalSet::of(&[signal]);
    }
}

/// The processes that the pid argument of `kill` or `waitpid` refers to.
#[derive(Clone, Copy)]
pub(super) enum PidSelector {
    One(Pid),
    Group(Pid),
    All,
}

#[derive(Default)]
pub(super) struct ProcessTable {
    entries: BTreeMap<Pid, ProcessEntry>,
    /// The highest pid so far. No pid is ever used twice.
    last_pid: u32,
}

impl ProcessTable {
    /// Returns the number of processes, including those that have ended but are not yet reaped.
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    /// Returns the number of processes that have not ended.
    pub(super) fn running_count(&self) -> usize {
        self.entries.values().filter(|entry| entry.exit_reason.is_none()).count()
    }

    /// Adds a process, and returns its pid. The process joins `group`, or founds a group of its own
    /// if that is `None`. Fails with `EPERM` if `group` has no member, and with `EAGAIN` if the
    /// pids have run out.
    pub(super) fn add(&mut self, parent: Option<Pid>, group: Option<Pid>) -> Result<Pid> {
        if group.is_some_and(|group| self.select(PidSelector::Group(group)).next().is_none()) {
            return Err(EPERM);
        }
        // A guest reads a pid as an `i32`, so it must stay positive as one.
        if (self.last_pid + 1).cast_signed() <= 0 {
            return Err(EAGAIN);
        }
        self.last_pid += 1;
        let pid = Pid(self.last_pid);
        self.entries.insert(
            pid,
            ProcessEntry {
                parent,
                group: group.unwrap_or(pid),
                pending: SignalSet::default(),
                is_stopped: false,
                exit_reason: None,
            },
        );
        Ok(pid)
    }

    /// Removes the entry of a process that has been reaped, or that has failed to start.
    pub(super) fn remove(&mut self, pid: Pid) {
        self.entries.remove(&pid);
    }

    pub(super) fn entry(&mut self, pid: Pid) -> &mut ProcessEntry {
        self.entries.get_mut(&pid).expect("a process has an entry until it has ended")
    }

    /// Decodes a pid argument as POSIX does: a positive number is one process, 0 is the caller's
    /// group, -1 is all processes, and any other `-n` is the group `n`.
    pub(super) fn selector(&mut self, number: i32, caller: Pid) -> PidSelector {
        match number {
            1.. => PidSelector::One(Pid(number.unsigned_abs())),
            0 => PidSelector::Group(self.entry(caller).group),
            -1 => PidSelector::All,
            _ => PidSelector::Group(Pid(number.unsigned_abs())),
        }
    }

    fn select(&mut self, selector: PidSelector) -> impl Iterator<Item = (&Pid, &mut ProcessEntry)> {
        self.entries.iter_mut().filter(move |(pid, entry)| match selector {
            PidSelector::One(one) => **pid == one,
            PidSelector::Group(group) => entry.group == group,
            PidSelector::All => true,
        })
    }

    /// Sends `signal` to the selected processes, and fails with `ESRCH` if there are none. Without
    /// a signal, it makes only that check.
    ///
    /// As on Linux, [`PidSelector::All`] leaves out the caller and the first process.
    pub(super) fn kill(
        &mut self,
        selector: PidSelector,
        signal: Option<Signal>,
        caller: Pid,
    ) -> Result {
        let is_spared =
            |pid: Pid| matches!(selector, PidSelector::All) && (pid == caller || pid == FIRST_PID);
        let mut outcome = Err(ESRCH);
        for (_, entry) in self.select(selector).filter(|(pid, _)| !is_spared(**pid)) {
            if let Some(signal) = signal {
                entry.send(signal);
            }
            outcome = Ok(());
        }
        outcome
    }

    /// Records that a process has ended, and sends `SIGCHLD` to its parent.
    pub(super) fn record_exit(&mut self, pid: Pid, reason: ExitReason) {
        self.entry(pid).exit_reason = Some(reason);
        if let Some(parent) = self.entry(pid).parent {
            self.entry(parent).send(SIGCHLD);
        }
        // The children become orphans. Nobody can reap an orphan, so every orphan that has ended is
        // removed. That includes this process, if its own parent has ended.
        self.entries.retain(|_, entry| {
            if entry.parent == Some(pid) {
                entry.parent = None;
            }
            entry.parent.is_some() || entry.exit_reason.is_none()
        });
    }

    /// Removes a selected child of `parent` that has ended, and returns its pid and how it ended.
    /// Returns `None` if all selected children are still running, and `ECHILD` if there are none.
    pub(super) fn reap(
        &mut self,
        selector: PidSelector,
        parent: Pid,
    ) -> Result<Option<(Pid, ExitReason)>> {
        let ended = {
            let mut children =
                self.select(selector).filter(|(_, entry)| entry.parent == Some(parent)).peekable();
            children.peek().ok_or(ECHILD)?;
            children.find_map(|(&pid, entry)| Some((pid, entry.exit_reason?)))
        };
        if let Some((pid, _)) = ended {
            self.remove(pid);
        }
        Ok(ended)
    }
}
