//! The package `wasi:clocks`: the monotonic clock with its timers, the wall clock, and the time
//! zone.
//!
//! These functions have no error to return, so they trap if the guest was not granted clocks. Why
//! not let the time stand still? A guest would take a wrong date for the right one, and a loop that
//! waits for a time would never end.

use super::io::{Pollable, Subscribe};
use super::table::{Call, Own, interfaces, wit_types};
use crate::resource::Errno::{ENOSYS, EOVERFLOW};
use crate::resource::{Clock, Errno, Timestamp};
use crate::system::wait::Watch;
use crate::system::{CallResult, WasiCtx};

interfaces! {
    "wasi:clocks/monotonic-clock" {
        "now" monotonic_now() -> u64;
        "resolution" monotonic_resolution() -> u64;
        "subscribe-instant" subscribe_instant(when: u64) -> Own<Pollable>;
        "subscribe-duration" subscribe_duration(duration: u64) -> Own<Pollable>;
    }

    "wasi:clocks/wall-clock" {
        "now" wall_now() -> Datetime;
        "resolution" wall_resolution() -> Datetime;
    }

    "wasi:clocks/timezone" {
        "display" display(when: Datetime) -> TimezoneDisplay;
        "utc-offset" utc_offset(when: Datetime) -> i32;
    }
}

wit_types! {
    record Datetime { "seconds" seconds: u64, "nanoseconds" nanoseconds: u32 }

    record TimezoneDisplay {
        "utc-offset" utc_offset: i32,
        "name" name: String,
        "in-daylight-saving-time" in_daylight_saving_time: bool,
    }
}

const SECOND: Timestamp = 1_000_000_000;

impl From<Timestamp> for Datetime {
    fn from(time: Timestamp) -> Self {
        Self { seconds: time / SECOND, nanoseconds: (time % SECOND) as u32 }
    }
}

impl TryFrom<Datetime> for Timestamp {
    type Error = Errno;

    fn try_from(Datetime { seconds, nanoseconds }: Datetime) -> Result<Self, Errno> {
        let whole = seconds.checked_mul(SECOND);
        whole.and_then(|whole| whole.checked_add(nanoseconds.into())).ok_or(EOVERFLOW)
    }
}

/// The event that the monotonic clock reaches a time.
struct Timer {
    deadline: Timestamp,
}

impl Subscribe for Timer {
    fn is_ready(&mut self, ctx: &mut WasiCtx, watch: &mut Watch) -> CallResult<bool> {
        match self.deadline {
            0 => Ok(true),
            deadline => watch.guest_deadline(ctx.clocks.as_deref().ok_or(ENOSYS)?, deadline),
        }
    }
}

fn monotonic_now(call: &mut Call<'_>) -> CallResult<u64> {
    call.ctx.clock_time(Clock::Monotonic)
}

fn monotonic_resolution(call: &mut Call<'_>) -> CallResult<u64> {
    call.ctx.clock_resolution(Clock::Monotonic)
}

fn subscribe_instant(call: &mut Call<'_>, when: u64) -> CallResult<Own<Pollable>> {
    call.ctx.clocks.as_ref().ok_or(ENOSYS)?;
    call.push_pollable(Timer { deadline: when })
}

/// A duration of zero needs no clock. Guests add such a timer to a `poll` that must not block.
fn subscribe_duration(call: &mut Call<'_>, duration: u64) -> CallResult<Own<Pollable>> {
    let deadline = if duration == 0 { 0 } else { monotonic_now(call)?.saturating_add(duration) };
    call.push_pollable(Timer { deadline })
}

fn wall_now(call: &mut Call<'_>) -> CallResult<Datetime> {
    call.ctx.clock_time(Clock::Realtime).map(Datetime::from)
}

fn wall_resolution(call: &mut Call<'_>) -> CallResult<Datetime> {
    call.ctx.clock_resolution(Clock::Realtime).map(Datetime::from)
}

/// The host's time zone says where the user is, and no grant covers that. The specification has
/// such a host answer with UTC.
fn display(_: &mut Call<'_>, _: Datetime) -> CallResult<TimezoneDisplay> {
    Ok(TimezoneDisplay { utc_offset: 0, name: "UTC".to_owned(), in_daylight_saving_time: false })
}

fn utc_offset(call: &mut Call<'_>, when: Datetime) -> CallResult<i32> {
    Ok(display(call, when)?.utc_offset)
}
