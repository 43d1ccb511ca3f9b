//! Telling the embedder what a guest was not allowed.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::sync::{Arc, Mutex};

use crate::resource::Errno::{self, EACCES, EBUSY, ENOSPC, ENOSYS, ENOTCAPABLE, EPERM, EROFS};
use crate::resource::{Budget, MAX_PATH_LEN};

/// A call that failed for want of a grant, a right or room, and not by the guest's own mistake.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Refusal {
    /// The call, such as `path_open`.
    pub call: &'static str,
    /// The descriptor that it was made on, if any.
    pub fd: Option<u32>,
    /// The name of that descriptor, if it is a preopened directory.
    pub preopen: Option<OsString>,
    /// Its paths or network addresses, as the guest wrote them.
    pub paths: Vec<OsString>,
    /// What the guest was told, such as `EROFS`.
    pub errno: &'static str,
    /// The budget that had run out, if that was the reason.
    pub budget: Option<Budget>,
}

pub(crate) type RefusalObserver = Arc<Mutex<dyn FnMut(&Refusal) + Send>>;

pub(crate) fn is_refusal(errno: Errno) -> bool {
    matches!(errno, ENOTCAPABLE | EROFS | EACCES | EPERM | EBUSY | ENOSYS | ENOSPC)
}

/// Copies a path for a [`Refusal`]. A guest can pass any amount of text, so the copy is cut off at
/// the length of the longest valid path.
pub(crate) fn reported_path(path: &[u8]) -> OsString {
    OsStr::from_bytes(&path[..path.len().min(MAX_PATH_LEN)]).into()
}
