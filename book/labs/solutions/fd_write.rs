//! Serve a guest's `fd_write`.

use std::io::Write;
use std::ops::Range;

use crate::Errno;

/// In 64 bits, the end cannot wrap around.
fn span(memory: &[u8], start: u32, len: u64) -> Result<Range<usize>, Errno> {
    let end = u64::from(start) + len;
    if end <= memory.len() as u64 { Ok(start as usize..end as usize) } else { Err(Errno::Fault) }
}

/// Checks everything, and only then acts.
pub fn fd_write(
    memory: &mut [u8],
    stdout: &mut dyn Write,
    [fd, iovs, count, nwritten]: [u32; 4],
) -> Result<(), Errno> {
    if fd != 1 {
        return Err(Errno::Badf);
    }
    let result = span(memory, nwritten, 4)?;
    let (words, _) = memory[span(memory, iovs, 8 * u64::from(count))?].as_chunks::<4>();
    let buffers = words.chunks(2).map(|iovec| {
        span(memory, u32::from_le_bytes(iovec[0]), u32::from_le_bytes(iovec[1]).into())
    });
    let mut total = 0_u32;
    'all: for mut buffer in buffers.collect::<Result<Vec<_>, _>>()? {
        // No more than the guest can be told of.
        buffer.end = buffer.end.min(buffer.start + (u32::MAX - total) as usize);
        while !buffer.is_empty() {
            match stdout.write(&memory[buffer.clone()]) {
                Ok(0) | Err(_) if total == 0 => return Err(Errno::Io),
                Ok(0) | Err(_) => break 'all,
                Ok(written) => {
                    (buffer.start, total) = (buffer.start + written, total + written as u32)
                }
            }
        }
    }
    memory[result].copy_from_slice(&total.to_le_bytes());
    Ok(())
}
