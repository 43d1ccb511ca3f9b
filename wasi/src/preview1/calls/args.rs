//! The calls that give a guest its arguments and its environment variables.
//!
//! The guest first asks for the sizes, then allocates an array of pointers and a buffer, and then
//! asks us to fill both. For the arguments `ls` and `-l`:
//!
//! ```text
//! args_sizes_get()        -> count=2, size=6
//! args_get(0x100, 0x200)     writes at 0x100: the addresses 0x200 and 0x203
//!                            writes at 0x200: "ls\0-l\0"
//! ```
//!
//! The environment works in the same way, with strings of the form `KEY=value`.
//!
//! A [`Call`] holds the guest's context, `ctx`, with its descriptors and other grants, and the
//! guest's `memory`. A [`Pointer`] is an address that has not been checked yet, and `put` writes
//! a number in little-endian order.

use super::Call;
use crate::bind::guest_memory::{GuestMemory, Pointer};
use crate::resource::Errno::EOVERFLOW;
use crate::resource::Size;
use crate::system::CallResult;

impl Call<'_> {
    pub(crate) fn args_sizes_get(&mut self) -> CallResult<(Size, Size)> {
        sizes(&self.ctx.args)
    }

    pub(crate) fn args_get(&mut self, argv: Pointer, argv_buf: Pointer) -> CallResult {
        write_strings(&self.ctx.args, &mut self.memory, argv, argv_buf)
    }

    pub(crate) fn environ_sizes_get(&mut self) -> CallResult<(Size, Size)> {
        sizes(&self.ctx.env)
    }

    pub(crate) fn environ_get(&mut self, environ: Pointer, environ_buf: Pointer) -> CallResult {
        write_strings(&self.ctx.env, &mut self.memory, environ, environ_buf)
    }
}

/// Returns the number of strings, and their total size with a NUL after each.
fn sizes(strings: &[Vec<u8>]) -> CallResult<(Size, Size)> {
    let total: usize = strings.iter().map(|string| string.len() + 1).sum();
    Ok((strings.len() as Size, total.try_into().or(Err(EOVERFLOW))?))
}

/// Writes the strings one after another at `text`, each followed by a NUL, and writes the address
/// of each into the array at `pointers`. Both ranges are checked before anything is written.
fn write_strings(
    strings: &[Vec<u8>],
    memory: &mut GuestMemory<'_>,
    pointers: Pointer,
    text: Pointer,
) -> CallResult {
    let (count, total) = sizes(strings)?;
    let array = memory.array(pointers, count, 4)?;
    let mut unfilled = memory.span(text, total)?;
    let mut offset = 0;
    for (index, string) in strings.iter().enumerate() {
        memory.put(array.skip(4 * index), &(text.0 + offset as u32));
        offset += memory.append(&mut unfilled, string);
        offset += memory.append(&mut unfilled, b"\0");
    }
    Ok(())
}
