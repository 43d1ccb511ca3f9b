//! Runs one turn of one process, and delivers the process's signals.
//!
//! `scheduler.rs` keeps a [`Task`] for each process, and calls [`Task::take_turn`] on each in
//! order. A turn first acts on pending signals, and then resumes the guest for one slice of fuel, a
//! fixed amount of the counter that instructions draw on. A guest whose slice runs out is
//! *preempted*. A host call, which is a call of an import, can end the turn early by suspending the
//! guest, and gives a [`Pause`] as the reason:
//!
//! | Pause | The host call | In the next turn |
//! | --- | --- | --- |
//! | `Before` | has not begun. | It is made again. |
//! | `Blocked` | must wait. | It is made again. |
//! | `Done` | has succeeded, and lets others run. | The guest goes on after it. |
//! | `Polled` | has found that no child has ended yet. | The guest goes on after it. |
//!
//! # Signal handlers
//!
//! A handler is a second call into the same instance, made while the first call stays paused.
//! Suppose that a process waits in `fd_read`, and has a handler for `SIGINT`:
//!
//! 1. Another process sends `SIGINT`, which only marks the signal as pending.
//! 2. In the next turn, [`Task::enter_handler`] puts the paused `fd_read` aside in a
//!    [`SavedContext`], and the turn runs the handler in its place.
//! 3. When the handler returns, [`Task::leave_handler`] puts the paused call back.
//! 4. `fd_read` is made again. If it would still have to wait, it fails with `EINTR`, unless the
//!    handler was installed with `SA_RESTART`, the flag that asks for such waits to go on.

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

/// The fuel below which a turn that only polls counts as idle.
///
/// agentOS's shell waits for its children by calling `waitpid` in a tight loop, with the option
/// `WNOHANG`, which makes the call return at once. A turn that only repeats that call and reads the
/// clock is really a wait. If it counted as work, the scheduler would never sleep.
const POLL_FUEL: u64 = 50_000;

/// What a process has done in its turn.
pub(super) enum TurnOutcome {
    /// It is still waiting or stopped, and has done nothing that another process could notice.
    Idle,
    /// It has made progress.
    Busy,
    Ended(ExitReason),
}

/// A process as the scheduler sees it: its store, and the paused call that runs its program.
pub(super) struct Task {
    store: Store<Process>,
    /// The guest's export that calls its handler for a signal, if it has that export.
    trampoline: Option<Func>,
    /// How the guest goes on in its next turn. It is `None` only during a turn.
    step: Option<NextStep>,
    /// Why the guest is paused at a host call. It is `None` if the guest is not at a host call: it
    /// has not started, or its slice of fuel has run out.
    pause: Option<Pause>,
    /// One context for each signal handler that is running, with the innermost last.
    saved_contexts: Vec<SavedContext>,
}

/// The state that a signal handler has put aside, and that is restored when the handler returns.
struct SavedContext {
    /// The guest's paused call.
    step: Option<NextStep>,
    /// How far the interrupted host call had come, such as the bytes that it has written.
    partial_call: PartialCall,
    /// The signals that were blocked before the handler began.
    blocked: SignalSet,
    /// Whether the interrupted host call was waiting, and must fail with `EINTR` rather than wait
    /// again.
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

    /// Returns how many host calls of the process could have mattered to another process. These are
    /// all calls that have ended or written some bytes, except for reads of a clock.
    fn visible_calls(&mut self) -> u64 {
        let clock_reads = self.process().scheduler_state().clock_reads;
        self.process().wasi.waiter.progress.saturating_sub(clock_reads)
    }

    /// Returns whether the last turn ended in a `waitpid` with `WNOHANG` that found nothing.
    pub(super) fn is_polling(&self) -> bool {
        self.pause == Some(Pause::Polled)
    }

    /// If the process is blocked in a host call, returns the [`Waiter`] that knows what for.
    pub(super) fn blocked_waiter(&self) -> Option<&Waiter> {
        (self.pause == Some(Pause::Blocked)).then_some(&self.store.data().wasi.waiter)
    }

    /// Delivers pending signals, and runs the guest for at most one slice of fuel. Fails if the
    /// guest traps, or if the fuel of the whole run is used up.
    pub(super) fn take_turn(&mut self, shared: &SharedState) -> Result<TurnOutcome, Error> {
        if let Some(outcome) = self.deliver_signals(shared) {
            return Ok(outcome);
        }
        let pause_before_turn = self.pause.take();
        let fuel_before = shared.supervisor.get_fuel();
        let calls_before = self.visible_calls();
        let step = self.step.take().expect("a task has a step between turns");
        self.step = match shared.supervisor.run_slice(&mut self.store, step) {
            // The function that has returned is the innermost signal handler, or else `_start`.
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
                    // The cause is not a `Pause`, but something else such as an interrupt.
                    None => return Err(paused.into_cause()),
                })
            }
            // `proc_exit` ends the call with an error that holds an `Exit`.
            Err(error) => {
                return match error.downcast_ref() {
                    Some(&Exit(status)) => Ok(TurnOutcome::Ended(ExitReason::Exit(status))),
                    None => Err(error),
                };
            }
        };
        let burnt = fuel_before.saturating_sub(shared.supervisor.get_fuel());
        // In a deterministic run, which `deterministic_files` is the sign of, the clocks are
        // virtual. They must advance while a process computes, or no other process would wake from
        // its sleep.
        if let WasiCtx { deterministic_files: Some(_), clocks: Some(clocks), .. } =
            &self.process().wasi
        {
            clocks.skip(burnt);
        }
        let calls = self.visible_calls().saturating_sub(calls_before);
        Ok(match (pause_before_turn, self.pause, calls) {
            // The turn has only retried the call that was blocked.
            (Some(Pause::Blocked), Some(Pause::Blocked), 0) => TurnOutcome::Idle,
            // The turn has only gone once around a polling loop.
            (Some(Pause::Polled), Some(Pause::Polled), 1) if burnt < POLL_FUEL => TurnOutcome::Idle,
            _ => TurnOutcome::Busy,
        })
    }

    /// Acts on each pending signal that is not blocked. Returns the outcome of the turn if the
    /// process must not run, because it has been killed or is stopped.
    fn deliver_signals(&mut self, shared: &SharedState) -> Option<TurnOutcome> {
        let mut table = shared.table();
        let entry = table.entry(self.process().pid);
        let state = self.process().scheduler_state();
        state.pause_before = false;
        if mem::take(&mut state.has_broken_pipe) {
            entry.send(SIGPIPE);
        }
        for signal in (entry.pending & !self.process().signals.blocked()).iter() {
            match (self.process().signals.action(signal), self.trampoline) {
                // Without a trampoline the handler cannot be called, so the signal ends the
                // process.
                (Action::Terminate, _) | (Action::Handle { .. }, None) => {
                    return Some(TurnOutcome::Ended(ExitReason::Signal(signal)));
                }
                (Action::Stop, _) => entry.is_stopped = true,
                (Action::Ignore, _) => {}
                // The guest is not at a host call. It may have been preempted between two arbitrary
                // instructions, where a function may be using the stack space that a handler would
                // overwrite. So the signal stays pending, and the guest is told to pause before its
                // next host call.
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
        if !entry.is_stopped {
            return None;
        }
        // A stopped process does not count as blocked. Otherwise the event that it was waiting for
        // would keep waking the scheduler.
        self.pause = self.pause.map(|_| Pause::Before);
        Some(TurnOutcome::Idle)
    }

    /// Puts the guest's paused call aside, and makes the handler for `signal` the next thing to
    /// run. While the handler runs, `signal` and the signals in `mask` are blocked.
    fn enter_handler(&mut self, trampoline: Func, signal: Signal, mask: SignalSet, restarts: bool) {
        let handler = NextStep::Call(trampoline, vec![Val::I32(signal.number().cast_signed())]);
        let step = self.step.replace(handler);
        let fails_with_eintr = self.pause.take() == Some(Pause::Blocked) && !restarts;
        let Process { wasi, signals, .. } = self.store.data_mut();
        let partial_call = mem::take(&mut wasi.waiter.partial_call);
        let blocked = signals.blocked();
        signals.set_blocked(blocked | mask | SignalSet::of(&[signal]));
        self.saved_contexts.push(SavedContext { step, partial_call, blocked, fails_with_eintr });
    }

    /// Restores the state from before a handler that has returned, and returns the paused call that
    /// the handler had interrupted.
    fn leave_handler(
        &mut self,
        SavedContext { step, partial_call, blocked, fails_with_eintr }: SavedContext,
    ) -> Option<NextStep> {
        let process = self.process();
        process.wasi.waiter.partial_call = partial_call;
        process.scheduler_state().is_signalled = fails_with_eintr;
        process.signals.set_blocked(blocked);
        // The guest is at a host call again, so another handler may be entered. It does not count
        // as blocked, so the scheduler will not sleep before the guest has gone on.
        self.pause = Some(Pause::Before);
        step
    }

    /// Reports a trap on the process's stderr, if that needs no waiting. The process then counts as
    /// killed by `SIGABRT`.
    pub(super) fn abort(&mut self, error: &Error) -> ExitReason {
        let wasi = &mut self.process().wasi;
        let name =
            wasi.args.first().map(|name| name.escape_ascii().to_string()).unwrap_or_default();
        let message = format!("{name}: trap: {error}\n");
        // The process is ending and cannot wait, so a write that fails is not tried again.
        let _ = wasi.write(Fd(2), &mut [IoSlice::new(message.as_bytes())]);
        ExitReason::Signal(SIGABRT)
    }
}
