//! Decides how long the server waits for a slow client.
//!
//! Why not a plain timeout for each wait? A client could send one byte just before each runs out,
//! and keep its connection and its guest for ever. So the waits of a request add up, and only
//! moving bytes earns time back: a second for each KiB. With a timeout of 30 seconds:
//!
//! | The client | Is dropped |
//! | --- | --- |
//! | sends nothing | after 30 seconds |
//! | sends a byte every second | after about 30 seconds |
//! | sends 1 MiB at once, and then nothing | after 30 seconds, since time cannot be saved up |
//! | sends 1 KiB a second | never |
//!
//! The bytes of a response move when the kernel takes them, which it does in bursts, each time the
//! client has emptied a good part of the buffers. So a client must read that much within the
//! timeout. Why not let a burst earn more? The buffers hold megabytes, so a client that reads
//! nothing could then keep its guest for an hour.

use std::time::{Duration, Instant};

/// The time that one byte earns.
const TIME_PER_BYTE: Duration = Duration::from_nanos(1_000_000_000 / 1024);

pub(super) struct Patience {
    timeout: Duration,
    left: Duration,
    /// The time of the last update, if the server has been waiting for the client since then.
    waiting_since: Option<Instant>,
}

impl Patience {
    pub(super) fn new(timeout: Duration) -> Self {
        Self { timeout, left: timeout, waiting_since: None }
    }

    /// Notes that `bytes` have moved since the last update, and whether the server must wait for
    /// the client from `now` on. If so, returns the time at which it gives up.
    pub(super) fn update(&mut self, now: Instant, bytes: usize, waits: bool) -> Option<Instant> {
        let waited = self.waiting_since.map_or(Duration::ZERO, |since| now - since);
        let earned = TIME_PER_BYTE.saturating_mul(bytes.try_into().unwrap_or(u32::MAX));
        self.left = self.left.saturating_add(earned).saturating_sub(waited).min(self.timeout);
        self.waiting_since = waits.then_some(now);
        self.waiting_since?.checked_add(self.left)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Returns the second in which a client is dropped that moves `bytes(second)` in each, if that
    /// happens within an hour.
    fn dropped_at(waits: bool, bytes: impl Fn(u64) -> usize) -> Option<u64> {
        let (start, mut patience) = (Instant::now(), Patience::new(Duration::from_secs(30)));
        (0..3600).find(|&second| {
            let now = start + Duration::from_secs(second);
            patience.update(now, bytes(second), waits).is_some_and(|deadline| deadline <= now)
        })
    }

    #[test]
    fn only_a_client_that_keeps_up_the_rate_is_waited_for() {
        assert_eq!(dropped_at(true, |_| 0), Some(30));
        assert_eq!(dropped_at(true, |_| 1), Some(31));
        assert_eq!(dropped_at(true, |second| if second == 0 { 1 << 20 } else { 0 }), Some(30));
        assert_eq!(dropped_at(true, |_| 1024), None);
    }

    #[test]
    fn the_time_of_the_handler_does_not_count() {
        assert_eq!(dropped_at(false, |_| 0), None);
    }
}
