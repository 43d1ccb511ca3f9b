//! One process's turn, and the delivery of its signals.

use std::io::IoSlice;
use std::mem;

use interp::{Error, Func, Store, Val};

use super::process::{Process, ProcessImage, SharedState};
use super::process_table::ExitReason;
use super::signal::{Action, SIGABRT, SIGPIPE, Signal, SignalSet};
use crate::extensions::shared::supervisor::{NextStep, SliceEnd};
use crate::resource::Fd;
use crate::system::wait::{PartialCall, Pause, Waiter};
use crate::system::{Exit, WasiCtx};

/// The shell waits for its children by asking about them in a tight loop. A turn that only asks again
/// and looks at the clock, for less fuel than this, counts as waiting.
const POLL_FUEL: u64 = 50_000;

/// What came of a turn.
pub(super) enum TurnOutcome {
    /// Nothing that another process could notice.
    Idle,
    Busy,
    Ended(ExitReason),
}

pub(super) struct Task {
    store: Store<Process>,
    trampoline: Option<Func>,
    /// `None` only during its turn.
    step: Option<NextStep>,
    /// Why it stands in a host call, if it does.
    pause: Option<Pause>,
    /// What the running signal handlers have interrupted, the latest last.
    saved_contexts: Vec<SavedContext>,
}

struct SavedContext {
    step: Option<NextStep>,
    partial_call: PartialCall,
    blocked: SignalSet,
    /// It was a wait, and is now to fail.
    fails_with_eintr: bool,
}

impl Task {
    pub(super) fn new(ProcessImage { mut store, start, trampoline }: ProcessImage) -> Self {
        store.data_mut().is_scheduled = true;
        Self { store, trampoline, step: Some(start), pause: None, saved_contexts: Vec::new() }
    }

    pub(super) fn process(&mut self) -> &mut Process {
        self.store.data_mut()
    }

    /// Counts the calls that could matter to another process.
    fn visible_calls(&mut self) -> u64 {
        self.process()
            .wasi
            .waiter
            .progress
            .saturating_sub(self.process().scheduler_state().clock_reads)
    }

    pub(super) fn is_polling(&self) -> bool {
        self.pause == Some(Pause::Polled)
    }

    pub(super) fn blocked_waiter(&self) -> Option<&Waiter> {
        (self.pause == Some(Pause::Blocked)).then_some(&self.store.data().wasi.waiter)
    }

    pub(super) fn take_turn(&mut self, shared: &SharedState) -> Result<TurnOutcome, Error> {
        if let Some(outcome) = self.deliver_signals(shared) {
            return Ok(outcome);
        }
        let (pause_before_turn, fuel) = (self.pause.take(), shared.supervisor.get_fuel());
        let (calls_before, step) =
            (self.visible_calls(), self.step.take().expect("it is not running"));
        self.step = match shared.supervisor.run_slice(&mut self.store, step) {
            Ok(SliceEnd::Finished(_)) => match self.saved_contexts.pop() {
                Some(saved) => self.leave_handler(saved),
                None => return Ok(TurnOutcome::Ended(ExitReason::Exit(0))),
            },
            Ok(SliceEnd::Preempted(step)) => Some(step),
            Ok(SliceEnd::Suspended(paused)) => {
                self.pause = paused.cause().downcast_ref().copied();
                Some(match self.pause {
                    Some(Pause::Before | Pause::Blocked) => NextStep::Resume(paused),
                    Some(Pause::Done | Pause::Polled) => NextStep::ResumeWithSuccess(paused),
                    None => return Err(paused.into_cause()),
                })
            }
            Err(error) => {
                return error
                    .downcast_ref()
                    .map(|&Exit(status)| TurnOutcome::Ended(ExitReason::Exit(status)))
                    .ok_or(error);
            }
        };
        let burnt = fuel.saturating_sub(shared.supervisor.get_fuel());
        // Virtual time must pass while a process computes, or no other would wake from its sleep.
        if let WasiCtx { deterministic_files: Some(_), clocks: Some(clocks), .. } =
            &self.process().wasi
        {
            clocks.skip(burnt);
        }
        let calls = self.visible_calls().saturating_sub(calls_before);
        Ok(match (pause_before_turn, self.pause, calls) {
            (Some(Pause::Blocked), Some(Pause::Blocked), 0) => TurnOutcome::Idle,
            (Some(Pause::Polled), Some(Pause::Polled), 1) if burnt < POLL_FUEL => TurnOutcome::Idle,
            _ => TurnOutcome::Busy,
        })
    }

    /// Returns a fate if the process is not to run now.
    fn deliver_signals(&mut self, shared: &SharedState) -> Option<TurnOutcome> {
        let (mut table, pid) = (shared.table(), self.process().pid);
        let (entry, state) = (table.entry(pid), self.process().scheduler_state());
        state.pause_before = false;
        if mem::take(&mut state.has_broken_pipe) {
            entry.send(SIGPIPE);
        }
        for signal in (entry.pending & !self.process().signals.blocked()).iter() {
            match (self.process().signals.action(signal), self.trampoline) {
                (Action::Terminate, _) | (Action::Handle { .. }, None) => {
                    return Some(TurnOutcome::Ended(ExitReason::Signal(signal)));
                }
                (Action::Stop, _) => entry.is_stopped = true,
                (Action::Ignore, _) => {}
                // Between any two instructions, a function may be using the stack that a handler would.
                (Action::Handle { .. }, _) if self.pause.is_none() => {
                    self.process().scheduler_state().pause_before = true;
                    continue;
                }
                (Action::Handle { mask, restarts }, Some(trampoline)) => {
                    self.enter_handler(trampoline, signal, mask, restarts)
                }
            }
            entry.pending = entry.pending & !SignalSet::of(&[signal]);
        }
        entry.is_stopped.then(|| {
            // What it was waiting for must not wake the scheduler.
            self.pause = self.pause.map(|_| Pause::Before);
            TurnOutcome::Idle
        })
    }

    fn enter_handler(&mut self, trampoline: Func, signal: Signal, mask: SignalSet, restarts: bool) {
        let step = self
            .step
            .replace(NextStep::Call(trampoline, vec![Val::I32(signal.number().cast_signed())]));
        let fails_with_eintr = self.pause.take() == Some(Pause::Blocked) && !restarts;
        let Process { wasi, signals, .. } = self.store.data_mut();
        let (partial_call, blocked) = (mem::take(&mut wasi.waiter.partial_call), signals.blocked());
        signals.set_blocked(blocked | mask | SignalSet::of(&[signal]));
        self.saved_contexts.push(SavedContext { step, partial_call, blocked, fails_with_eintr });
    }

    fn leave_handler(
        &mut self,
        SavedContext { step, partial_call, blocked, fails_with_eintr }: SavedContext,
    ) -> Option<NextStep> {
        let process = self.process();
        process.wasi.waiter.partial_call = partial_call;
        process.scheduler_state().is_signalled = fails_with_eintr;
        process.signals.set_blocked(blocked);
        self.pause = Some(Pause::Before);
        step
    }

    /// Says on the process's stderr why it ends, if that takes no waiting.
    pub(super) fn abort(&mut self, error: &Error) -> ExitReason {
        let wasi = &mut self.process().wasi;
        let name =
            wasi.args.first().map(|name| name.escape_ascii().to_string()).unwrap_or_default();
        let _ =
            wasi.write(Fd(2), &mut [IoSlice::new(format!("{name}: trap: {error}\n").as_bytes())]);
        ExitReason::Signal(SIGABRT)
    }
}
