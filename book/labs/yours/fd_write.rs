//! Serve a guest's `fd_write`. Check with `cargo lab fd_write`.

use std::io::Write;

use crate::Errno;

/// Writes the buffers of the `count` iovecs at `iovs`, and stores how many bytes that was at `nwritten`.
///
/// The guest has only descriptor 1, which is `stdout`. If any address is bad, nothing is written. If
/// `stdout` fails, the call is `Errno::Io` only if no byte got through.
pub fn fd_write(
    memory: &mut [u8],
    stdout: &mut dyn Write,
    [fd, iovs, count, nwritten]: [u32; 4],
) -> Result<(), Errno> {
    Ok(()) // Your code goes here.
}
