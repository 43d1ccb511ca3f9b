//! The process table: who exists, who started whom, and how each has ended.

use std::collections::BTreeMap;

use super::signal::{SIGCHLD, SIGCONT, Signal, SignalSet};
use crate::resource::Errno::{EAGAIN, ECHILD, EPERM, ESRCH};
use crate::resource::Result;

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Pid(pub(super) u32);

pub(super) const FIRST_PID: Pid = Pid(1);

#[derive(Clone, Copy)]
pub(super) enum ExitReason {
    Exit(u32),
    Signal(Signal),
}

impl ExitReason {
    /// As a shell reports it.
    pub(super) fn status(self) -> u32 {
        match self {
            Self::Exit(status) => status,
            Self::Signal(signal) => 128 + signal.number(),
        }
    }
}

pub(super) struct ProcessEntry {
    /// Without one, nobody will ask how it has ended.
    pub(super) parent: Option<Pid>,
    pub(super) group: Pid,
    pub(super) pending: SignalSet,
    pub(super) is_stopped: bool,
    exit_reason: Option<ExitReason>,
}

impl ProcessEntry {
    pub(super) fn send(&mut self, signal: Signal) {
        // POSIX: of a stop and a continuation, the later one counts.
        if signal == SIGCONT {
            (self.pending, self.is_stopped) = (self.pending & !SignalSet::STOP_SIGNALS, false);
        }
        self.pending = self.pending | SignalSet::of(&[signal]);
    }
}

/// The processes that a number means to `kill` and `waitpid`.
#[derive(Clone, Copy)]
pub(super) enum PidSelector {
    One(Pid),
    Group(Pid),
    All,
}

#[derive(Default)]
pub(super) struct ProcessTable {
    entries: BTreeMap<Pid, ProcessEntry>,
    /// No number is used twice.
    last_pid: u32,
}

impl ProcessTable {
    pub(super) fn len(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn running_count(&self) -> usize {
        self.entries.values().filter(|entry| entry.exit_reason.is_none()).count()
    }

    /// Without a `group`, the new process leads its own.
    pub(super) fn add(&mut self, parent: Option<Pid>, group: Option<Pid>) -> Result<Pid> {
        if group.is_some_and(|group| self.select(PidSelector::Group(group)).next().is_none()) {
            return Err(EPERM);
        }
        // To a guest a pid is signed.
        self.last_pid =
            Some(self.last_pid + 1).filter(|&pid| pid.cast_signed() > 0).ok_or(EAGAIN)?;
        let (pid, pending) = (Pid(self.last_pid), SignalSet::default());
        self.entries.insert(
            pid,
            ProcessEntry {
                parent,
                group: group.unwrap_or(pid),
                pending,
                is_stopped: false,
                exit_reason: None,
            },
        );
        Ok(pid)
    }

    /// Takes back an [`add`](Self::add).
    pub(super) fn remove(&mut self, pid: Pid) {
        self.entries.remove(&pid);
    }

    pub(super) fn entry(&mut self, pid: Pid) -> &mut ProcessEntry {
        self.entries.get_mut(&pid).expect("a process has an entry until it has ended")
    }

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

    /// Without a signal it only looks. As on Linux, "all" spares the caller and the first process.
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
            signal.into_iter().for_each(|signal| entry.send(signal));
            outcome = Ok(());
        }
        outcome
    }

    pub(super) fn record_exit(&mut self, pid: Pid, reason: ExitReason) {
        self.entry(pid).exit_reason = Some(reason);
        if let Some(parent) = self.entry(pid).parent {
            self.entry(parent).send(SIGCHLD);
        }
        self.entries.retain(|_, entry| {
            entry.parent.take_if(|parent| *parent == pid);
            entry.parent.is_some() || entry.exit_reason.is_none()
        });
    }

    /// Removes a child that has ended, if there is one yet.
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
        Ok(ended.inspect(|&(pid, _)| self.remove(pid)))
    }
}
