//! [`WasiCtx`], the state of one guest: everything that it was granted, and everything that it has
//! opened since.
//!
//! This file defines the data. [`super::builder`] creates a context, and the methods that serve a
//! guest's calls are in [`super::operations`].

use std::fmt;
use std::sync::{Arc, Mutex};

use crate::observe::call_record::CallListener;
use crate::observe::quote::quote;
use crate::observe::refusal::RefusalObserver;
use crate::resource::{Directory, Fd, Filestat, Permissions, lock};
use crate::system::WasiCtxBuilder;
use crate::system::clocks::Clocks;
use crate::system::descriptors::{Descriptor, DescriptorTable};
use crate::system::deterministic::DeterministicFiles;
use crate::system::network::Network;
use crate::system::random::Random;
use crate::system::thread::ThreadCtx;
use crate::system::usage::Usage;
use crate::system::wait::Waiter;

/// One guest's arguments, environment, descriptors and other grants.
///
/// Make a context with [`WasiCtx::builder`], put it in the data of the guest's
/// [`Store`](interp::Store), and tell [`add_to_linker`](crate::add_to_linker) where to find it.
///
/// The default context grants nothing: no stdio, no clocks, no randomness and no files. Dropping a
/// context closes every descriptor that the guest still holds.
///
/// ```
/// use interp_wasi::WasiCtx;
///
/// assert_eq!(WasiCtx::default().describe_descriptors().count(), 0);
///
/// let folder = tempfile::tempdir()?;
/// let ctx = WasiCtx::builder().preopen_dir(folder.path(), "/data")?.build()?;
/// let (fd, description) = ctx.describe_descriptors().next().unwrap();
/// assert_eq!(fd, 3);
/// assert!(description.starts_with(r#"DIRECTORY "/data""#));
/// # Ok::<(), std::io::Error>(())
/// ```
pub struct WasiCtx {
    pub(crate) args: Vec<Vec<u8>>,
    /// Each entry is `KEY=value`.
    pub(crate) env: Vec<Vec<u8>>,
    pub(crate) fds: DescriptorTable,
    /// Those of the descriptors 0 to 2 that were not granted. Using one is reported to the embedder
    /// as a [`Refusal`](crate::Refusal).
    pub(crate) ungranted_stdio: Vec<Fd>,
    /// Blocks the guest when one of its calls has to wait.
    pub(crate) waiter: Waiter,
    /// The permission bits to clear on new files, as POSIX's `umask` sets them. Only an extension
    /// sets this. Preview1 has no umask, and leaves the permissions of new files to the host.
    pub(crate) umask: Option<Permissions>,
    /// The permissions for a file that the next open creates. `path_open` has no parameter for
    /// them, so an extension sets them here beforehand.
    pub(crate) next_permissions: Option<Permissions>,
    /// The root of the tree into which the granted files and directories are mounted, if any. An
    /// extension moves it into `fds` before the guest starts, and a child process gets it there.
    pub(crate) mount_root: Option<Arc<dyn Directory>>,
    /// Present if the guest has been granted threads.
    pub(crate) thread: Option<ThreadCtx>,
    /// The objects to which a component holds handles. A call locks them through a clone of the
    /// `Arc`, so that it can change an object and the rest of the context at once.
    #[cfg(feature = "components")]
    pub(crate) objects: Arc<Mutex<super::objects::Objects>>,
    /// Counts the bytes that those objects hold.
    #[cfg(feature = "components")]
    pub(crate) held_bytes: super::objects::HeldBytes,
    /// What sends the guest's HTTP requests, once it has made one. The type is the layer `http`'s.
    #[cfg(feature = "http")]
    pub(crate) http_client: Option<Box<dyn std::any::Any + Send + Sync>>,

    // A guest shares the remaining fields with the threads and child processes that it starts.
    pub(crate) usage: Arc<Usage>,
    /// The seed of a deterministic run.
    pub(crate) seed: Option<u64>,
    /// In a deterministic run, the inode numbers and times that the guest sees.
    pub(crate) deterministic_files: Option<Arc<Mutex<DeterministicFiles>>>,
    pub(crate) refusal_observer: Option<RefusalObserver>,
    /// `None` if the guest was granted no clocks.
    pub(crate) clocks: Option<Arc<dyn Clocks>>,
    /// `None` if the guest was granted no randomness.
    pub(crate) random: Option<Arc<Mutex<Box<dyn Random>>>>,
    pub(crate) network: Arc<Network>,
    pub(crate) call_listeners: Vec<CallListener>,
}

impl WasiCtx {
    /// Returns a builder that has no grants yet.
    pub fn builder() -> WasiCtxBuilder {
        WasiCtxBuilder::default()
    }

    /// Returns the guest's use of its budgets. Clone the `Arc` to read it from another thread, or
    /// after the context is gone.
    pub fn usage(&self) -> &Arc<Usage> {
        &self.usage
    }

    /// Returns the number of each open descriptor, with a description for people. The description
    /// has the descriptor's type, its name if it is a preopened directory, and its rights.
    pub fn describe_descriptors(&self) -> impl Iterator<Item = (u32, String)> {
        let describe = |(fd, descriptor): (Fd, &Descriptor)| {
            let stat = descriptor.stat();
            let name = descriptor.preopen.as_deref();
            let name = name.map(|name| format!(" {}", quote(name))).unwrap_or_default();
            (fd.0, format!("{}{name} {}", stat.filetype, stat.base.names()))
        };
        self.with_descriptors(|fds| fds.iter().map(describe).collect::<Vec<_>>()).into_iter()
    }

    // ANCHOR: child
    /// Returns the context for a child process. The child has no grant that its parent lacks, and
    /// shares the parent's budgets.
    pub(crate) fn child(
        &self,
        args: Vec<Vec<u8>>,
        env: Vec<Vec<u8>>,
        fds: DescriptorTable,
    ) -> Self {
        Self {
            args,
            env,
            fds,
            ungranted_stdio: self.ungranted_stdio.clone(),
            waiter: self.waiter.child(),
            umask: self.umask,
            next_permissions: None,
            mount_root: None,
            thread: None,
            #[cfg(feature = "components")]
            objects: Arc::default(),
            #[cfg(feature = "components")]
            held_bytes: Default::default(),
            #[cfg(feature = "http")]
            http_client: None,
            usage: self.usage.clone(),
            seed: self.seed,
            deterministic_files: self.deterministic_files.clone(),
            refusal_observer: self.refusal_observer.clone(),
            clocks: self.clocks.clone(),
            random: self.random.clone(),
            network: self.network.clone(),
            call_listeners: self.call_listeners.clone(),
        }
    }
    // ANCHOR_END: child

    /// Turns the real attributes of a file into those that the guest may see. A deterministic run
    /// hides what depends on the host, and a guest without clocks must not learn the current time
    /// from the times of a file that it has just written.
    pub(crate) fn visible_stat(&self, stat: Filestat) -> Filestat {
        match &self.deterministic_files {
            Some(deterministic_files) => lock(deterministic_files).stat(stat),
            None if self.clocks.is_none() => stat.without_host_clock_times(),
            None => stat,
        }
    }
}

impl Default for WasiCtx {
    fn default() -> Self {
        Self::builder().build().expect("nothing was granted that could be wrong")
    }
}

impl fmt::Debug for WasiCtx {
    /// Shows no contents, since arguments and variables often hold secrets.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WasiCtx").finish_non_exhaustive()
    }
}
