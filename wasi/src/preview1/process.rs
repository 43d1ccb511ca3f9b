//! What a guest learns of its process: arguments, environment, time and randomness.

use super::*;

fn sizes(memory: &mut GuestMemory<'_>, strings: &[Vec<u8>], count: Ptr, size: Ptr) -> Result {
    let (count, size) = (memory.out(count)?, memory.out(size)?);
    memory.put(size, packed_size(strings)?.to_le_bytes())?;
    memory.put(count, (strings.len() as u32).to_le_bytes())
}

fn packed_size(strings: &[Vec<u8>]) -> Result<u32> {
    strings.iter().map(|string| string.len() + 1).sum::<usize>().try_into().or(Err(EOVERFLOW))
}

/// Writes the strings end to end, each with a NUL, and an array of pointers to them.
fn pack(memory: &mut GuestMemory<'_>, strings: &[Vec<u8>], pointers: Ptr, buf: Ptr) -> Result {
    let mut at = memory.array(buf, packed_size(strings)?, 1)?.start;
    for (pointer, string) in
        memory.array(pointers, strings.len() as u32, 4)?.step_by(4).zip(strings)
    {
        memory.put(memory.out(pointer as Ptr)?, (at as Ptr).to_le_bytes())?;
        memory
            .bytes_mut(at as Ptr, string.len() as u32 + 1)?
            .copy_from_slice(&[string, &[0][..]].concat());
        at += string.len() + 1;
    }
    Ok(())
}

impl Call<'_> {
    pub(super) fn args_sizes_get(&mut self, count: Ptr, size: Ptr) -> Result {
        sizes(&mut self.memory, &self.ctx.args, count, size)
    }

    pub(super) fn args_get(&mut self, pointers: Ptr, buf: Ptr) -> Result {
        pack(&mut self.memory, &self.ctx.args, pointers, buf)
    }

    pub(super) fn environ_sizes_get(&mut self, count: Ptr, size: Ptr) -> Result {
        sizes(&mut self.memory, &self.ctx.env, count, size)
    }

    pub(super) fn environ_get(&mut self, pointers: Ptr, buf: Ptr) -> Result {
        pack(&mut self.memory, &self.ctx.env, pointers, buf)
    }

    pub(super) fn clock(&self, id: u32) -> Result<libc::clockid_t> {
        let all = [
            libc::CLOCK_REALTIME,
            libc::CLOCK_MONOTONIC,
            libc::CLOCK_PROCESS_CPUTIME_ID,
            libc::CLOCK_THREAD_CPUTIME_ID,
        ];
        if self.ctx.clocks { all.get(id as usize).copied().ok_or(EINVAL) } else { Err(ENOSYS) }
    }

    pub(super) fn clock_res_get(&mut self, id: u32, resolution: Ptr) -> Result {
        let clock = self.clock(id)?;
        self.memory.answer(resolution, |_| sys::clock_resolution(clock).map(u64::to_le_bytes))
    }

    pub(super) fn clock_time_get(&mut self, id: u32, _precision: u64, time: Ptr) -> Result {
        let clock = self.clock(id)?;
        self.memory.answer(time, |_| sys::clock_time(clock).map(u64::to_le_bytes))
    }

    pub(super) fn random_get(&mut self, buf: Ptr, len: u32) -> Result {
        if self.ctx.random {
            getrandom::fill(self.memory.bytes_mut(buf, len)?).or(Err(EIO))
        } else {
            Err(ENOSYS)
        }
    }

    pub(super) fn sched_yield(&mut self) -> Result {
        std::thread::yield_now();
        Ok(())
    }
}
