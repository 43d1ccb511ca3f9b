//! The limit on how many descriptors this process may have open.
//!
//! The kernel enforces the *soft* limit, which a process may raise up to its *hard* limit.

use super::syscall;
use crate::resource::Result;

/// Raises the soft limit to the hard one, and returns the new limit. macOS refuses that if the hard
/// limit is infinite, so the second attempt asks only for what is `needed`.
pub(crate) fn raise_descriptor_limit(needed: usize) -> Result<usize> {
    let mut old = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: BORROWED, PLAIN-DATA.
    syscall("getrlimit", || unsafe { libc::getrlimit(libc::RLIMIT_NOFILE, &mut old) })?;
    let raise_to = |&rlim_cur: &libc::rlim_t| {
        let new = libc::rlimit { rlim_cur, ..old };
        // SAFETY: BORROWED.
        let set = || unsafe { libc::setrlimit(libc::RLIMIT_NOFILE, &new) };
        rlim_cur > old.rlim_cur && syscall("setrlimit", set).is_ok()
    };
    let limit = [old.rlim_max, needed as libc::rlim_t].into_iter().find(raise_to);
    Ok(limit.unwrap_or(old.rlim_cur).try_into().unwrap_or(usize::MAX))
}
