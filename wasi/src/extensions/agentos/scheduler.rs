//! The scheduler, which lets all guest processes share one OS thread.
//!
//! It relies on the engine's ability to pause a call: the guest's frames are kept as a value, and
//! can be resumed later. Each process is a [`Task`] that holds such a paused call. The tasks stand
//! in a queue, and in each *round* every task gets one *turn*. A turn ends when the process exits,
//! when it has burnt a slice of fuel (a fixed amount of the counter that instructions draw on), or
//! when a host call, a call of an import, gives up the thread. A host call that must wait does that
//! in place of blocking, and is made again in the process's next turn.
//!
//! For example, a parent starts a child, and reads the child's output from a pipe:
//!
//! ```text
//! round  process  what happens in its turn                               outcome
//! 1      parent   fd_pipe, proc_spawn; fd_read finds the pipe empty      Busy
//! 2      child    fd_write writes to the pipe; _start returns            Ended
//!        parent   the same fd_read is made again, and gets the bytes;    Ended
//!                 proc_waitpid; _start returns
//! ```
//!
//! A round is *idle* if every process only found that it must go on waiting. After an idle round,
//! the scheduler does the first of these that applies:
//!
//! 1. If a process is *polling*, asking again and again whether a child has ended, the scheduler
//!    runs more rounds, up to [`POLL_ROUNDS`].
//! 2. If a full pipe can grow, the scheduler grows it, so that the writer can go on.
//! 3. If no process is polling, and none waits for a descriptor of the host or for a time, the
//!    scheduler reports a deadlock.
//! 4. The scheduler blocks the thread, in one wait for all that the processes are waiting for.
//!
//! There is one thread, and turns are measured in fuel and not in time. So nothing can race, and a
//! run that is otherwise deterministic interleaves its processes in the same way each time.

use std::collections::VecDeque;
use std::mem;

use interp::{Error, Trap};

use super::interrupt_key::InterruptKey;
use super::pipe::Urgency;
use super::process::{Process, ProcessImage};
use super::process_table::FIRST_PID;
use super::task::{Task, TurnOutcome};
use crate::resource::{Timestamp, lock};
use crate::system::wait::Waiter;
use crate::system::{CallError, Exit};

/// How many idle rounds a polling process gets before the scheduler sleeps.
///
/// agentOS's shell waits for its children by calling `waitpid` in a tight loop, with the option
/// `WNOHANG`, which makes the call return at once. Each such call ends the shell's turn. The shell
/// asks about one child at a time, so it may need several rounds to find the child that has ended.
const POLL_ROUNDS: u32 = 16;
/// The longest that the scheduler sleeps while a process is polling: 20 ms.
const POLL_INTERVAL: Timestamp = 20_000_000;
/// A full pipe that nobody reads for this many rounds grows, even if other processes are busy.
const PIPE_ROUNDS: u32 = 32;

/// Runs `first` and all processes that it starts, until `first` ends. Returns its exit status.
pub(super) fn run(
    first: ProcessImage,
    mut interrupt_key: Option<InterruptKey>,
) -> Result<Exit, Error> {
    let Process { shared, wasi, .. } = first.store.data();
    let shared = shared.clone();
    let clocks = wasi.clocks.clone();
    // Each process has a `Waiter` that records what its blocked call waits for. This one is the
    // scheduler's own, with the same interrupt, and is the only one that blocks the thread.
    let mut waiter = wasi.waiter.child();
    let mut tasks = VecDeque::from([Task::new(first)]);
    let mut idle_rounds = 0_u32;
    let mut rounds = 0_u32;
    loop {
        rounds = rounds.wrapping_add(1);
        if rounds.is_multiple_of(PIPE_ROUNDS) {
            lock(&shared.pipes).grow_full_pipes(Urgency::OthersRun);
        }
        // Check for Ctrl-C, and forget the key once its pipe has ended.
        if let Some(key) = &interrupt_key
            && !key.poll(&shared)
        {
            interrupt_key = None;
        }
        // The round counts as idle until a turn proves otherwise.
        idle_rounds = idle_rounds.saturating_add(1);
        for _ in 0..tasks.len() {
            waiter.check_interrupt()?;
            let mut task = tasks.pop_front().expect("each turn takes one task of this round");
            let pid = task.process().pid;
            let outcome = task.take_turn(&shared);
            // These are the programs that the process has started in its turn. One with the
            // process's own pid comes from `proc_exec`, which replaces the caller's program.
            let started = mem::take(&mut task.process().started);
            let is_replaced = started.last().is_some_and(|image| image.store.data().pid == pid);
            tasks.extend(started.into_iter().map(Task::new));
            if !matches!(outcome, Ok(TurnOutcome::Idle)) {
                idle_rounds = 0;
            }
            let reason = match outcome {
                // After `proc_exec`, the new image is in the queue, and this task is dropped.
                _ if is_replaced => continue,
                Ok(TurnOutcome::Idle | TurnOutcome::Busy) => {
                    tasks.push_back(task);
                    continue;
                }
                Ok(TurnOutcome::Ended(reason)) => reason,
                // An error of the first process ends the whole run. So do the end of the fuel and
                // an interrupt, which all processes share. Any other error ends only its own
                // process.
                Err(error)
                    if pid == FIRST_PID
                        || matches!(error.trap(), Some(Trap::OutOfFuel | Trap::Interrupted)) =>
                {
                    return Err(error);
                }
                Err(error) => task.abort(&error),
            };
            if pid == FIRST_PID {
                return Ok(Exit(reason.status()));
            }
            shared.table().record_exit(pid, reason);
        }
        // The round is over. What follows are the four steps for an idle round.
        let is_polling = tasks.iter().any(Task::is_polling);
        if idle_rounds == 0 || (is_polling && idle_rounds < POLL_ROUNDS) {
            continue;
        }
        let blocked = || tasks.iter().filter_map(Task::blocked_waiter);
        let waits_for_host = blocked().any(Waiter::waits_for_host);
        let urgency = if waits_for_host { Urgency::AllWait } else { Urgency::Deadlock };
        if lock(&shared.pipes).grow_full_pipes(urgency) {
            continue;
        }
        if !waits_for_host && !is_polling {
            return Err(Error::msg("deadlock: every process waits for another"));
        }
        let timeout = is_polling.then_some(POLL_INTERVAL);
        let interrupt_key = interrupt_key.as_ref().map(|interrupt_key| &*interrupt_key.0);
        waiter
            .wait_for_any(blocked(), interrupt_key, timeout, clocks.as_deref())
            .map_err(CallError::into_error)?;
    }
}
