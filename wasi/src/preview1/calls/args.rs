//! Arguments and environment. A guest asks for the sizes, makes room, and asks for the strings.

use super::Call;
use crate::bind::guest_memory::{GuestMemory, Pointer};
use crate::bind::results::Record;
use crate::resource::Errno::EOVERFLOW;
use crate::resource::{Size, copy_some};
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

/// The number of strings, and their total size with a NUL after each.
fn sizes(strings: &[Vec<u8>]) -> CallResult<(Size, Size)> {
    let total: usize = strings.iter().map(|string| string.len() + 1).sum();
    Ok((strings.len() as Size, total.try_into().or(Err(EOVERFLOW))?))
}

/// Writes the strings end to end at `text`, and the address of each into the array at `pointers`.
fn write_strings(
    strings: &[Vec<u8>],
    memory: &mut GuestMemory<'_>,
    pointers: Pointer,
    text: Pointer,
) -> CallResult {
    let (count, total) = sizes(strings)?;
    let (array, buffer) = (memory.array(pointers, count, 4)?, memory.span(text, total)?);
    let mut offset = 0;
    for (index, string) in strings.iter().enumerate() {
        (text.0 + offset as u32).put(memory.get_mut(array), 4 * index);
        let mut unfilled = &mut memory.get_mut(buffer)[offset..];
        offset += copy_some(&mut unfilled, string) + copy_some(&mut unfilled, b"\0");
    }
    Ok(())
}
