//! What one guest holds.

use std::fmt;
use std::sync::{Arc, Mutex};

use crate::observe::call_record::CallListener;
use crate::observe::quote::quote;
use crate::observe::refusal::RefusalObserver;
use crate::resource::{Directory, Fd, Filestat, Permissions, lock};
use crate::system::WasiCtxBuilder;
use crate::system::clocks::Clocks;
use crate::system::descriptors::DescriptorTable;
use crate::system::deterministic::DeterministicFiles;
use crate::system::random::Random;
use crate::system::usage::Usage;
use crate::system::wait::Waiter;

/// One guest's arguments, environment, descriptors and other grants.
///
/// The default grants nothing: no stdio, no clocks, no randomness and no files. Dropping a context
/// closes every descriptor that the guest still holds.
pub struct WasiCtx {
    pub(crate) args: Vec<Vec<u8>>,
    /// Each entry is `KEY=value`.
    pub(crate) env: Vec<Vec<u8>>,
    pub(crate) fds: DescriptorTable,
    /// The numbers of stdio that was not granted.
    pub(crate) ungranted_stdio: Vec<Fd>,
    pub(crate) waiter: Waiter,
    /// Preview1 has none, and leaves the permissions of new files to the host.
    pub(crate) umask: Option<Permissions>,
    /// What the next `path_open` asks for, if it makes a file.
    pub(crate) next_permissions: Option<Permissions>,

    // A guest shares the rest with those that it starts.
    /// All granted files as one tree, if there are any.
    pub(crate) tree: Option<Arc<dyn Directory>>,
    pub(crate) usage: Arc<Usage>,
    pub(crate) deterministic_files: Option<Arc<Mutex<DeterministicFiles>>>,
    pub(crate) refusal_observer: Option<RefusalObserver>,
    pub(crate) clocks: Option<Arc<dyn Clocks>>,
    pub(crate) random: Option<Arc<Mutex<Box<dyn Random>>>>,
    pub(crate) call_listeners: Vec<CallListener>,
}

impl WasiCtx {
    /// Starts a context that grants nothing yet.
    pub fn builder() -> WasiCtxBuilder {
        WasiCtxBuilder::default()
    }

    /// What the guest has used of its budgets.
    pub fn usage(&self) -> &Arc<Usage> {
        &self.usage
    }

    /// Each open descriptor, with a line for people to read: its type, its name if it is a preopen, and
    /// its rights.
    pub fn describe_descriptors(&self) -> impl Iterator<Item = (u32, String)> {
        self.fds.iter().map(|(fd, descriptor)| {
            let (stat, name) = (descriptor.stat(), descriptor.preopen.as_deref());
            let name = name.map(|name| format!(" {}", quote(name))).unwrap_or_default();
            (fd.0, format!("{}{name} {}", stat.filetype, stat.base.names()))
        })
    }

    // ANCHOR: child
    /// The context of a guest that this one starts. It has no grant that this one lacks, and draws on
    /// the same budgets.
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
            tree: self.tree.clone(),
            usage: self.usage.clone(),
            deterministic_files: self.deterministic_files.clone(),
            refusal_observer: self.refusal_observer.clone(),
            clocks: self.clocks.clone(),
            random: self.random.clone(),
            call_listeners: self.call_listeners.clone(),
        }
    }
    // ANCHOR_END: child

    /// The attributes of a file as the guest is to see them.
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
