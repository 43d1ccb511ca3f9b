//! `poll_oneoff`: waiting for clocks and descriptors.

use std::collections::BTreeMap;
use std::fs::File;
use std::os::fd::AsRawFd;

use super::*;
use crate::guest_memory::record;

const MAX_SUBSCRIPTIONS: u32 = 65_536;
const HANGUP: u64 = 1;

enum Wait<'a> {
    Until { clock: libc::clockid_t, deadline: u64 },
    For { file: &'a File, events: i16 },
}

impl Call<'_> {
    pub(super) fn poll_oneoff(
        &mut self,
        subscriptions: Ptr,
        events: Ptr,
        count: u32,
        nevents: Ptr,
    ) -> Result {
        let subscriptions = self.memory.array(subscriptions, count, 48)?;
        let (events, out) = (self.memory.array(events, count, 32)?, self.memory.out(nevents)?);
        if !(1..=MAX_SUBSCRIPTIONS).contains(&count) {
            return Err(EINVAL);
        }
        let mut waits = Vec::new();
        for subscription in self.memory.bytes(subscriptions.start as Ptr, count * 48)?.chunks(48) {
            let word = |i: usize| u64::from_le_bytes(subscription.as_chunks().0[i]);
            let (userdata, tag, id) = (word(0), word(1) & 0xff, word(2) as u32);
            let wait = match tag {
                0 => self.wait_until(id, word(3), word(5) & 1 != 0),
                1 => self.wait_for(id, Rights::FD_READ, libc::POLLIN),
                2 => self.wait_for(id, Rights::FD_WRITE, libc::POLLOUT),
                _ => return Err(EINVAL),
            };
            waits.push((userdata, tag, wait));
        }
        let mut fired: Vec<[u8; 32]> = Vec::new();
        while fired.is_empty() {
            let ready = block(waits.iter().map(|(_, _, wait)| wait))?;
            for (userdata, tag, wait) in &waits {
                let (errno, nbytes, flags) = match *wait {
                    Err(errno) => (errno, 0, 0),
                    Ok(Wait::Until { clock, deadline }) if sys::clock_time(clock)? >= deadline => {
                        (SUCCESS, 0, 0)
                    }
                    Ok(Wait::For { file, events }) if ready[&(file.as_raw_fd(), events)] != 0 => {
                        let hung_up = ready[&(file.as_raw_fd(), events)]
                            & (libc::POLLHUP | libc::POLLERR)
                            != 0;
                        let nbytes = if events == libc::POLLIN {
                            sys::bytes_to_read(file).unwrap_or(0)
                        } else {
                            0
                        };
                        (SUCCESS, nbytes, if hung_up { HANGUP } else { 0 })
                    }
                    _ => continue,
                };
                fired.push(record([*userdata, errno as u64 | tag << 16, nbytes, flags]));
            }
        }
        let bytes = fired.as_flattened();
        self.memory.bytes_mut(events.start as Ptr, bytes.len() as u32)?.copy_from_slice(bytes);
        self.memory.put(out, (fired.len() as u32).to_le_bytes())
    }

    fn wait_until(&self, id: u32, timeout: u64, is_absolute: bool) -> Result<Wait<'_>> {
        // No processor time passes while we wait.
        let clock @ (libc::CLOCK_REALTIME | libc::CLOCK_MONOTONIC) = self.clock(id)? else {
            return Err(ENOTSUP);
        };
        let start = if is_absolute { 0 } else { sys::clock_time(clock)? };
        Ok(Wait::Until { clock, deadline: start.saturating_add(timeout) })
    }

    fn wait_for(&self, fd: Fd, right: Rights, events: i16) -> Result<Wait<'_>> {
        Ok(Wait::For { file: self.ctx.fds.file(fd, right)?, events })
    }
}

/// Waits until the first deadline or the first ready file. Returns what happened to each file.
fn block<'a>(
    waits: impl Iterator<Item = &'a Result<Wait<'a>>>,
) -> Result<BTreeMap<(i32, i16), i16>> {
    let (mut files, mut timeouts) = (BTreeMap::new(), Vec::new());
    for wait in waits {
        match *wait {
            Err(_) => timeouts.push(0),
            Ok(Wait::Until { clock, deadline }) => {
                timeouts.push(deadline.saturating_sub(sys::clock_time(clock)?))
            }
            Ok(Wait::For { file, events }) => drop(files.insert((file.as_raw_fd(), events), 0)),
        }
    }
    let mut fds: Vec<_> =
        files.keys().map(|&(fd, events)| libc::pollfd { fd, events, revents: 0 }).collect();
    sys::poll(&mut fds, timeouts.into_iter().min())?;
    files.extend(fds.iter().map(|fd| ((fd.fd, fd.events), fd.revents)));
    Ok(files)
}
