//! What the tests do on the host, behind the guest's back.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;
use std::{env, fs, panic, thread};

use seccompiler::{BpfProgram, SeccompAction, SeccompFilter, SeccompRule};

/// The number of the system call `openat2`, on every architecture that seccompiler supports.
pub(crate) const OPENAT2: i64 = 437;
pub(crate) const PIPE2: i64 = if cfg!(target_arch = "x86_64") { 293 } else { 59 };

pub(crate) const HOST_EPERM: u32 = 1;
pub(crate) const HOST_EAGAIN: u32 = 11;
pub(crate) const HOST_EMFILE: u32 = 24;
pub(crate) const HOST_ENOSYS: u32 = 38;

/// The way in which paths are resolved: by the kernel's `openat2`, or by the crate's own walk.
///
/// The crate has no switch for this choice. A test gets the walk as a user would, from a kernel
/// that refuses `openat2`.
#[derive(Clone, Copy)]
pub(crate) enum Resolver {
    Kernel,
    Walk,
}

impl Resolver {
    pub(crate) fn run<T: Send>(self, test: impl FnOnce() -> T + Send) -> T {
        on_own_thread(|| {
            if let Self::Walk = self {
                refuse(OPENAT2, Vec::new(), HOST_ENOSYS);
            }
            test()
        })
    }
}

/// Makes a system call fail on this thread from now on: always, or when one of the `rules` matches.
pub(crate) fn refuse(syscall: i64, rules: Vec<SeccompRule>, errno: u32) {
    let (calls, arch) = (BTreeMap::from([(syscall, rules)]), env::consts::ARCH.try_into().unwrap());
    let filter = SeccompFilter::new(calls, SeccompAction::Allow, SeccompAction::Errno(errno), arch);
    seccompiler::apply_filter(&BpfProgram::try_from(filter.unwrap()).unwrap()).unwrap();
}

/// Runs `test` on a new thread. A seccomp filter lasts as long as its thread, so each filter needs
/// its own.
pub(crate) fn on_own_thread<T: Send>(test: impl FnOnce() -> T + Send) -> T {
    thread::scope(|scope| scope.spawn(test).join())
        .unwrap_or_else(|panic| panic::resume_unwind(panic))
}

/// Runs `test` while another thread repeats `disturb`.
pub(crate) fn while_repeating(disturb: impl Fn() + Sync, test: impl FnOnce()) {
    let done = AtomicBool::new(false);
    thread::scope(|scope| {
        scope.spawn(|| {
            while !done.load(Ordering::Relaxed) {
                disturb();
            }
        });
        let outcome = panic::catch_unwind(panic::AssertUnwindSafe(test));
        done.store(true, Ordering::Relaxed);
        outcome.unwrap_or_else(|panic| panic::resume_unwind(panic));
    });
}

/// Acts after a short delay, when the guest is most likely waiting. A test must also pass if the
/// guest is not waiting yet.
pub(crate) fn later<T: Send + 'static>(
    act: impl FnOnce() -> T + Send + 'static,
) -> thread::JoinHandle<T> {
    thread::spawn(|| {
        thread::sleep(Duration::from_millis(20));
        act()
    })
}

/// Returns every path beneath `root`, with the state that a refused call must not change.
pub(crate) fn snapshot(root: &Path) -> BTreeMap<PathBuf, String> {
    let stat = fs::symlink_metadata(root).unwrap();
    let contents = stat.is_file().then(|| fs::read(root).unwrap());
    let state =
        format!("{:?} {contents:?} {:?}", stat.modified().unwrap(), fs::read_link(root).ok());
    let mut all = BTreeMap::from([(root.to_owned(), state)]);
    if stat.is_dir() {
        all.extend(fs::read_dir(root).unwrap().flat_map(|entry| snapshot(&entry.unwrap().path())));
    }
    all
}

/// The descriptors of this process that refer to something beneath `root`.
pub(crate) fn fds_beneath(root: &Path) -> Vec<u64> {
    let root = root.canonicalize().unwrap();
    let entries = fs::read_dir("/proc/self/fd").unwrap().map(Result::unwrap);
    let beneath =
        entries.filter(|fd| fs::read_link(fd.path()).is_ok_and(|to| to.starts_with(&root)));
    beneath.map(|fd| fd.file_name().to_str().unwrap().parse().unwrap()).collect()
}
