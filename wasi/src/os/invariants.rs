//! Checks of the invariants that the `unsafe` blocks of this layer rest on.
//!
//! The top of [`crate::os`] states each invariant. A check either runs in the compiler or is a
//! `debug_assert!` whose message starts with the invariant's name, so a release build pays nothing.
//! The tests at the end break each invariant that this file checks at run time, and expect that
//! message.

use std::ffi::c_int;
use std::io::{self, IoSlice, IoSliceMut};
use std::mem;
use std::ops::Deref;

/// A C struct that meets PLAIN-DATA: it holds only integers and raw pointers, so any bytes are a
/// value of it. Only `plain_data!` implements this trait.
pub(super) trait PlainData {
    const ZEROED: Self;
}

/// Implements [`PlainData`] for each type, and has the compiler check the claim.
///
/// The compiler rejects a constant whose bytes are not a value of its type. A constant of all zeros
/// fails for a struct that holds a reference, and one of all ones fails for a `bool` or a `char`.
macro_rules! plain_data {
    ($($type:ty),*) => {$(
        impl PlainData for $type {
            // SAFETY: PLAIN-DATA.
            const ZEROED: Self = unsafe { mem::zeroed() };
        }
        const _: [$type; 2] = {
            // SAFETY: PLAIN-DATA.
            let ones = unsafe { mem::transmute::<[u8; size_of::<$type>()], $type>([0xff; _]) };
            [<$type>::ZEROED, ones]
        };
    )*};
}

plain_data!(libc::rlimit);
plain_data!(libc::dirent, libc::msghdr, libc::sockaddr, libc::stat, libc::statvfs, libc::termios);
#[cfg(target_os = "linux")]
plain_data!(libc::open_how);

/// Returns a C struct with every field zero, for the caller or the kernel to fill in.
pub(super) fn zeroed<T: PlainData>() -> T {
    T::ZEROED
}

/// A buffer that the kernel can take as an `iovec`, C's pair of an address and a length.
///
/// # Safety
///
/// The type must meet IOVEC: it is laid out as `iovec` is. In particular, it must have no padding.
pub(super) unsafe trait Iovec: Deref<Target = [u8]> {}

// SAFETY: IOVEC.
unsafe impl Iovec for IoSlice<'_> {}
// SAFETY: IOVEC.
unsafe impl Iovec for IoSliceMut<'_> {}

/// Returns `buffers` as the array of `iovec`s that the kernel takes, and checks IOVEC.
pub(super) fn as_iovecs<B: Iovec>(buffers: &[B]) -> &[libc::iovec] {
    const {
        assert!(
            size_of::<B>() == size_of::<libc::iovec>()
                && align_of::<B>() == align_of::<libc::iovec>(),
            "IOVEC: the buffer type does not have the size and alignment of `iovec`"
        );
    }
    // SAFETY: IOVEC. The sizes and alignments agree, and any bytes are a value of `iovec`.
    let iovecs: &[libc::iovec] =
        unsafe { std::slice::from_raw_parts(buffers.as_ptr().cast(), buffers.len()) };
    debug_assert!(
        iovecs.iter().zip(buffers).all(|(iovec, buffer)| {
            iovec.iov_base.addr() == buffer.as_ptr().addr() && iovec.iov_len == buffer.len()
        }),
        "IOVEC: the kernel would see another address or length than the buffer has"
    );
    iovecs
}

/// Returns `count`, the bytes that a call moved to or from `buffers`, and checks COUNT-IN-BUFFER.
pub(super) fn checked_count(count: usize, buffers: &[impl Deref<Target = [u8]>]) -> usize {
    debug_assert!(
        count <= buffers.iter().map(|buffer| buffer.len()).fold(0, usize::saturating_add),
        "COUNT-IN-BUFFER: the call returned {count}, which is more than its buffers hold"
    );
    count
}

/// Returns the result of a call as a descriptor's number. FRESH-FD says that the descriptor is open
/// and has no other owner, and this checks the first half.
pub(super) fn checked_fd(returned: usize) -> c_int {
    debug_assert!(
        c_int::try_from(returned).is_ok_and(is_open),
        "FRESH-FD: the call returned {returned}, which is not an open descriptor"
    );
    returned as c_int
}

/// Asks the kernel whether `fd` is open. The call is left out of the guest's trace, so that debug
/// and release builds trace the same. Only `EBADF` means "closed", since a filter on system calls
/// (seccomp) may refuse `fcntl` with another error.
fn is_open(fd: c_int) -> bool {
    // SAFETY: `F_GETFD` takes no pointer and changes nothing, so any number is safe to ask about.
    let flags = unsafe { libc::fcntl(fd, libc::F_GETFD) };
    flags != -1 || io::Error::last_os_error().raw_os_error() != Some(libc::EBADF)
}

/// In each test, a closure stands in for the system call, so the kernel never sees the fault.
#[cfg(all(test, debug_assertions))]
mod tests {
    use super::*;
    use crate::os::{new_fd, transfer};

    #[test]
    #[should_panic(expected = "FRESH-FD")]
    fn a_descriptor_that_is_not_open_is_caught() {
        // SAFETY: FRESH-FD is broken on purpose. The check panics before an `OwnedFd` is made.
        let _ = unsafe { new_fd("open", || c_int::MAX) };
    }

    #[test]
    #[should_panic(expected = "COUNT-IN-BUFFER")]
    fn a_count_beyond_the_buffers_is_caught() {
        let buffers = [IoSlice::new(b"ab"), IoSlice::new(b"c")];
        let _ = transfer("writev", &buffers, |_, _| 4);
    }

    #[test]
    #[should_panic(expected = "IOVEC")]
    fn a_buffer_with_its_length_before_its_address_is_caught() {
        static TEXT: &[u8] = b"abc";

        #[repr(C)]
        struct Swapped {
            len: usize,
            address: usize,
        }

        impl Deref for Swapped {
            type Target = [u8];

            fn deref(&self) -> &[u8] {
                TEXT
            }
        }

        // SAFETY: IOVEC is broken on purpose. The type has no padding, and nothing follows the
        // address in it.
        unsafe impl Iovec for Swapped {}

        let buffers = [Swapped { len: TEXT.len(), address: TEXT.as_ptr().addr() }];
        let _ = transfer("writev", &buffers, |_, _| 0);
    }
}
