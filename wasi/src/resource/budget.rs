//! The kinds of limit that an embedder can set on a guest, and the errno that each one gives.
//!
//! The counting is done above, in [`crate::system::usage`].

use std::fmt;

use super::Errno::{self, EAGAIN, EDQUOT, EFBIG, EMFILE};

/// A kind of limit on what a guest may use.
///
/// Set a limit with [`WasiCtxBuilder::limit`](crate::WasiCtxBuilder::limit), and read how much was
/// used with [`Usage::of`](crate::Usage::of). A guest that reaches a limit gets an errno, and keeps
/// running. A budget displays as the name of the `interp` command's option for it, such as
/// `max-fds`.
///
/// ```
/// use interp_wasi::{Budget, WasiCtx};
///
/// let folder = tempfile::tempdir()?;
/// let mut builder = WasiCtx::builder();
/// builder.limit(Budget::Fds, 1).stdin_bytes("").preopen_dir(folder.path(), "/data")?;
///
/// // Stdin and the directory need two descriptors.
/// let error = builder.build().unwrap_err();
/// assert!(error.to_string().contains("max-fds"));
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Budget {
    /// The bytes written to stdout and stderr together. If they are files, a gap that the guest
    /// leaves by seeking past the end counts too. At the limit, a write fails with `EFBIG`.
    Output,
    /// The total number of bytes by which files grow. Removing a file gives nothing back. The
    /// targets of symbolic links count too, and so do gaps in stdout and stderr. At the limit, a
    /// write, a resize or a new symbolic link fails with `EDQUOT`.
    Write,
    /// The number of open descriptors, including stdio and preopened directories. At the limit, an
    /// open fails with `EMFILE`.
    Fds,
    /// The number of processes that exist at once, under an ABI that has processes. A process that
    /// has ended counts until it is reaped, which means that its exit status has been collected. At
    /// the limit, a spawn fails with `EAGAIN`.
    Processes,
    /// The number of threads that exist at once, the main thread included, if the guest has been
    /// granted [`Threads`](crate::Threads). At the limit, a spawn fails with `EAGAIN`.
    Threads,
}

impl Budget {
    /// The errno that a guest gets when this budget has run out.
    pub(crate) fn errno(self) -> Errno {
        match self {
            Self::Output => EFBIG,
            Self::Write => EDQUOT,
            Self::Fds => EMFILE,
            Self::Processes | Self::Threads => EAGAIN,
        }
    }
}

impl fmt::Display for Budget {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Output => "max-output",
            Self::Write => "max-write",
            Self::Fds => "max-fds",
            Self::Processes => "max-processes",
            Self::Threads => "max-threads",
        })
    }
}
