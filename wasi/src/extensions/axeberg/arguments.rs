//! Writes a command's arguments into its memory, as the `argc` and `argv` of a C `main`.
//!
//! axeberg's ABI has no import with which a guest could ask for its arguments. So `mod.rs` has them
//! written here before it calls `main`.
//!
//! The arguments take one block. First come the strings, each followed by a NUL. After padding to a
//! multiple of four bytes comes `argv`, a table of their addresses that ends in 0. For `wc -l` at
//! the address 65536:
//!
//! ```text
//! 65536   w c \0 - l \0 \0 \0     the strings, and two bytes of padding
//! 65544   65536  65539  0         argv, three little-endian u32
//! ```

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use interp::{Memory, Store};

use super::Error;
use crate::bind::guest_memory::{GuestMemory, Pointer};

/// Writes the block for `args` into `memory`, and returns `argc` and `argv`.
pub(super) fn write_to_memory<T: 'static>(
    store: &mut Store<T>,
    memory: Memory,
    args: impl IntoIterator<Item: AsRef<OsStr>>,
) -> Result<(u32, u32), Error> {
    let (mut block, mut offsets) = (Vec::new(), Vec::new());
    for arg in args {
        let arg = arg.as_ref().as_bytes();
        if arg.contains(&0) {
            return Err(Error::InvalidArgument);
        }
        offsets.push(block.len());
        block.extend(arg.iter().chain(&[0]));
    }
    block.resize(block.len().next_multiple_of(4), 0);
    let argv_offset = block.len();
    let argv_size = 4 * (offsets.len() + 1);
    let base = allocate(store, memory, argv_offset + argv_size).ok_or(Error::OutOfMemory)?;
    let addresses = offsets.iter().map(|offset| (base + offset) as u32).chain([0]);
    block.extend(addresses.flat_map(u32::to_le_bytes));
    let mut memory = GuestMemory::of(memory, store).map_err(Error::Aborted)?;
    let span = memory.span(Pointer(base as u32), block.len() as u32).or(Err(Error::OutOfMemory))?;
    memory.set(span, &block);
    Ok((offsets.len() as u32, (base + argv_offset) as u32))
}

/// Finds `len` bytes for the block, and returns their address.
///
/// The first choice is to grow the memory, because new pages cannot hold any of the guest's data.
/// If the memory cannot grow, the block goes where axeberg itself puts it: it ends 256 bytes below
/// the end of the memory, but does not start below the address 1024.
fn allocate<T: 'static>(store: &mut Store<T>, memory: Memory, len: usize) -> Option<usize> {
    let page_size = memory.ty(&*store).ok()?.page_size();
    let end = (memory.size(&*store).ok()? * page_size) as usize;
    let fits = |base: usize, limit: usize| base + len <= limit.min(u32::MAX as usize);
    let above = end.next_multiple_of(4);
    let new_pages = ((above - end + len) as u64).div_ceil(page_size);
    if fits(above, usize::MAX) && memory.grow(store, new_pages).is_ok() {
        return Some(above);
    }
    // `& !3` rounds down to a multiple of four, which keeps `argv` aligned.
    let below = end.saturating_sub(len + 256).max(1024) & !3;
    fits(below, end).then_some(below)
}
