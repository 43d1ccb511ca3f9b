//! The block that holds a command's arguments: the strings, and then a table of their addresses.

use std::ffi::OsStr;
use std::os::unix::ffi::OsStrExt;

use interp::{Memory, Store};

use super::Error;

/// Returns `argc` and `argv`.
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
    let table = block.len();
    let base =
        allocate(store, memory, table + 4 * (offsets.len() + 1)).ok_or(Error::OutOfMemory)?;
    let addresses = offsets.iter().map(|offset| (base + offset) as u32).chain([0]);
    block.extend(addresses.flat_map(u32::to_le_bytes));
    memory.data_mut(store).map_err(Error::Aborted)?[base..][..block.len()].copy_from_slice(&block);
    Ok((offsets.len() as u32, (base + table) as u32))
}

/// New pages hold nothing of the guest's. If there can be none, axeberg's own place has to do: just
/// below the end.
fn allocate<T: 'static>(store: &mut Store<T>, memory: Memory, len: usize) -> Option<usize> {
    let (end, page_size) = (memory.data(store).ok()?.len(), memory.ty(&*store).ok()?.page_size());
    let fits = |base: usize, end: usize| base + len <= end.min(u32::MAX as usize);
    let above = end.next_multiple_of(4);
    if fits(above, usize::MAX)
        && memory.grow(store, ((above - end + len) as u64).div_ceil(page_size)).is_ok()
    {
        return Some(above);
    }
    Some(end.saturating_sub(len + 256).max(1024) & !3).filter(|&base| fits(base, end))
}
