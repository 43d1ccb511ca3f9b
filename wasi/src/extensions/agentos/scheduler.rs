//! Gives each process a turn, round after round, and delivers their signals.
//!
//! One thread runs them all, and a turn is measured in fuel. So there is nothing to race, and a run
//! that is otherwise deterministic interleaves its processes the same way each time.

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

/// It asks about one child at a time, so it gets this many rounds to find one that has ended.
const POLL_ROUNDS: u32 = 16;
/// Then it asks again after 20 ms, or as soon as anything happens.
const POLL_INTERVAL: Timestamp = 20_000_000;
/// A full pipe that is not read for this many rounds grows, however busy other processes are.
const PIPE_ROUNDS: u32 = 32;

pub(super) fn run(
    first: ProcessImage,
    mut interrupt_key: Option<InterruptKey>,
) -> Result<Exit, Error> {
    let Process { shared, wasi, .. } = first.store.data();
    let (shared, clocks, mut waiter) = (shared.clone(), wasi.clocks.clone(), wasi.waiter.child());
    let (mut tasks, mut idle_rounds) = (VecDeque::from([Task::new(first)]), 0_u32);
    let mut rounds = 0_u32;
    loop {
        rounds = rounds.wrapping_add(1);
        if rounds.is_multiple_of(PIPE_ROUNDS) {
            lock(&shared.pipes).grow_full_pipes(Urgency::OthersRun);
        }
        interrupt_key.take_if(|interrupt_key| !interrupt_key.poll(&shared));
        idle_rounds = idle_rounds.saturating_add(1);
        for _ in 0..tasks.len() {
            waiter.check_interrupt()?;
            let mut task = tasks.pop_front().expect("each has one turn");
            let (pid, outcome) = (task.process().pid, task.take_turn(&shared));
            let started = mem::take(&mut task.process().started);
            let is_replaced = started.last().is_some_and(|image| image.store.data().pid == pid);
            tasks.extend(started.into_iter().map(Task::new));
            if !matches!(outcome, Ok(TurnOutcome::Idle)) {
                idle_rounds = 0;
            }
            let reason = match outcome {
                _ if is_replaced => continue,
                Ok(TurnOutcome::Idle | TurnOutcome::Busy) => {
                    tasks.push_back(task);
                    continue;
                }
                Ok(TurnOutcome::Ended(reason)) => reason,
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
        let is_polling = tasks.iter().any(Task::is_polling);
        if idle_rounds == 0 || is_polling && idle_rounds < POLL_ROUNDS {
            continue;
        }
        let blocked = || tasks.iter().filter_map(Task::blocked_waiter);
        let waits_for_host = blocked().any(Waiter::waits_for_host);
        if lock(&shared.pipes).grow_full_pipes(if waits_for_host {
            Urgency::AllWait
        } else {
            Urgency::Deadlock
        }) {
            continue;
        } else if !waits_for_host && !is_polling {
            return Err(Error::msg("deadlock: every process waits for another"));
        }
        let timeout = is_polling.then_some(POLL_INTERVAL);
        let interrupt_key = interrupt_key.as_ref().map(|interrupt_key| &*interrupt_key.0);
        waiter
            .wait_for_any(blocked(), interrupt_key, timeout, clocks.as_deref())
            .map_err(CallError::into_error)?;
    }
}
