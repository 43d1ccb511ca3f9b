//! Helpers with which memories, tables and the heap move to a larger allocation cheaply.
//!
//! A buffer that has to move takes *headroom*, which is more capacity than it needs, so that it
//! seldom moves again. [`with_headroom`] finds as much as the host will give.
//!
//! The operating system gives a page physical memory only when the page is first written. A large
//! block of zeros is therefore free as long as nothing writes to it, not even more zeros. The
//! *sparse* functions here work a page at a time, and skip each page that holds only zeros:
//!
//! ```text
//! from    | 7 0 3 | 0 0 0 | 0 0 0 | 0 1 0 |
//! to      | copy  | skip  | skip  | copy  | the new part is not touched |
//! ```
//!
//! In this file, "zero" means `T::default()`, and a page is the operating system's, not the 64 KiB
//! page of a WebAssembly memory.

/// The size of the operating system's pages on most hosts. Where it differs, a move only writes a
/// few more zeros than it must.
const PAGE: usize = 4096;

/// Calls `allocate` with the size `wanted`, and then with smaller sizes down to `needed`, until a
/// call succeeds.
///
/// Each attempt halves the headroom: for 100 needed and 180 wanted, it tries 180, 140, 120, and so
/// on. So a buffer gets at least half of the headroom that the host can spare, and moves only a
/// logarithmic number of times. Falling back to `needed` at once would make the buffer move at
/// every later growth.
pub(super) fn with_headroom<T>(
    needed: usize,
    wanted: usize,
    mut allocate: impl FnMut(usize) -> Option<T>,
) -> Option<T> {
    let halve = |&headroom: &usize| (headroom > 0).then_some(headroom / 2);
    core::iter::successors(Some(wanted.saturating_sub(needed)), halve)
        .find_map(|headroom| allocate(needed + headroom))
}

/// Copies `from` to the start of `to`, which must hold only zeros. Pages of zeros are skipped.
pub(super) fn copy_sparse<T: Copy + Default + PartialEq>(from: &[T], to: &mut [T]) {
    let page = PAGE / size_of::<T>();
    for (from, to) in from.chunks(page).zip(to[..from.len()].chunks_mut(page)) {
        if !is_zero(from) {
            to.copy_from_slice(from);
        }
    }
}

/// Sets `items` to zero, without writing to the pages that are zero already.
pub(super) fn clear_sparse<T: Copy + Default + PartialEq>(items: &mut [T]) {
    for page in items.chunks_mut(PAGE / size_of::<T>()).filter(|page| !is_zero(page)) {
        page.fill(T::default());
    }
}

/// Splits `items` into page-sized chunks, and returns the chunks that hold anything but zeros.
pub(super) fn nonzero_pages<T: Copy + Default + PartialEq>(
    items: &[T],
) -> impl Iterator<Item = &[T]> {
    items.chunks(PAGE / size_of::<T>()).filter(|page| !is_zero(page))
}

fn is_zero<T: Copy + Default + PartialEq>(page: &[T]) -> bool {
    // Unlike `all`, this has no early exit, so the compiler can use vector instructions.
    page.iter().fold(true, |is_zero, &item| is_zero & (item == T::default()))
}

#[cfg(test)]
mod tests {
    use alloc::vec;

    use super::*;

    #[test]
    fn a_buffer_near_the_hosts_limit_moves_only_a_few_times() {
        const LIMIT: usize = 1_000_000;
        let (mut size, mut moves) = (1, 0);
        // During a move, the old and the new allocation both exist.
        while let Some(new) =
            with_headroom(size + 1, 2 * (size + 1), |new| (size + new <= LIMIT).then_some(new))
        {
            (size, moves) = (new, moves + 1);
        }
        assert!(size >= LIMIT / 2 && moves <= 40, "{size} after {moves} moves");
    }

    #[test]
    fn the_last_attempt_is_for_the_needed_size() {
        assert_eq!(with_headroom(100, 180, |size| (size == 100).then_some(size)), Some(100));
        assert_eq!(with_headroom(100, 50, Some), Some(100));
        assert_eq!(with_headroom(100, 180, |size| (size < 100).then_some(size)), None);
    }

    #[test]
    fn a_sparse_copy_writes_only_the_pages_that_hold_something() {
        let mut from = vec![0_u8; 2 * PAGE + 1];
        (from[PAGE - 1], from[2 * PAGE]) = (1, 2);
        // A nine that survives the copy shows that its byte was not written.
        let mut to = vec![9; 3 * PAGE];
        copy_sparse(&from, &mut to);
        assert_eq!(to[..PAGE], from[..PAGE]);
        assert_eq!(to[PAGE..2 * PAGE], [9; PAGE]);
        assert_eq!(to[2 * PAGE..][..2], [2, 9]);
    }
}
