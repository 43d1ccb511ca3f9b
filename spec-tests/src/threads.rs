//! Runs a list of directives, among which `thread` and `wait` start and join OS threads.
//!
//! ```text
//! (module $Mem (memory (export "shared") 1 1 shared))
//! (thread $T (shared (module $Mem))
//!   (register "mem" $Mem)
//!   (module (memory (import "mem" "shared") 1 1 shared) ...)
//!   (invoke "run"))
//! (wait $T)
//! ```
//!
//! A thread's body is a list of directives too, and gets a [`Runner`] and so a store of its own. It
//! knows nothing of its parent but the shared memories of the module that it names. `wait` adds the
//! thread's results to its parent's, and is also where the `thread` directive itself passes.
//!
//! A thread may block until another thread notifies it. If that other thread has failed, the
//! notification never comes, and the script must still end in order to report the failure. So we
//! stop a thread that outlasts its `wait` by [`PATIENCE`], and one that has no `wait` at all.

use std::collections::HashMap;
use std::convert::Infallible;
use std::sync::Arc;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::{Duration, Instant};

use interp::{Error, InterruptHandle};
use wast::token::Span;
use wast::{WastDirective, WastThread};

use crate::runner::Runner;

/// The most threads of a script that may be started and not yet waited for. The parser limits how
/// deeply they nest.
const MAX_THREADS: usize = 256;
/// How long a `wait` directive waits. Each official script takes a few milliseconds in all.
pub(crate) const PATIENCE: Duration = Duration::from_secs(20);
/// How often a thread in a `wait` directive looks whether it has been stopped itself.
const POLL: Duration = Duration::from_millis(10);

/// The results of some directives.
#[derive(Default)]
pub(crate) struct Tally {
    pub(crate) passed: usize,
    pub(crate) failures: Vec<(Span, String)>,
}

/// Runs the directives of a script on the calling thread.
pub(crate) fn run(runner: Runner, directives: Vec<WastDirective<'_>>, patience: Duration) -> Tally {
    let script = Script { threads: AtomicUsize::new(0), patience };
    script.run_body(runner, directives, &AtomicBool::new(false))
}

/// What the threads of one script have in common.
struct Script {
    /// How many threads count against [`MAX_THREADS`].
    threads: AtomicUsize,
    patience: Duration,
}

impl Script {
    /// Runs the directives of the script itself or of one thread, and ends all threads that they
    /// start. Once `is_stopped` is set, the remaining directives fail.
    fn run_body(
        &self,
        runner: Runner,
        directives: Vec<WastDirective<'_>>,
        is_stopped: &AtomicBool,
    ) -> Tally {
        thread::scope(|scope| {
            let (children, tally) = (HashMap::new(), Tally::default());
            let mut body = Body { script: self, scope, runner, is_stopped, children, tally };
            for directive in directives {
                let span = directive.span();
                if let Err(reason) = body.directive(directive) {
                    body.tally.failures.push((span, reason.to_string()));
                }
            }
            // How far such a thread has come is a matter of chance, so its results are dropped.
            for (name, child) in body.children {
                let reason = format!("thread ${name} is never waited for, so it is not checked");
                body.tally.failures.push((child.span, reason));
            }
            body.tally
        })
    }
}

/// A list of directives while it runs.
struct Body<'scope, 'env> {
    script: &'scope Script,
    scope: &'scope Scope<'scope, 'env>,
    runner: Runner,
    is_stopped: &'scope AtomicBool,
    /// The threads that this body has started and not yet waited for, by name.
    children: HashMap<&'scope str, Child<'scope>>,
    tally: Tally,
}

/// A started thread, as its parent sees it.
struct Child<'scope> {
    span: Span,
    handle: ScopedJoinHandle<'scope, Tally>,
    /// A channel that closes when the thread ends. Unlike a join, it can be awaited with a timeout.
    ended: Receiver<Infallible>,
    lease: Lease<'scope>,
}

/// A thread's leave to run. Dropping it stops the thread, and makes room for another.
struct Lease<'scope> {
    script: &'scope Script,
    is_stopped: Arc<AtomicBool>,
    interrupt: InterruptHandle,
}

impl Drop for Lease<'_> {
    fn drop(&mut self) {
        // The interrupt ends one call. The flag, which is set first, prevents any further call.
        self.is_stopped.store(true, SeqCst);
        self.interrupt.interrupt();
        self.script.threads.fetch_sub(1, SeqCst);
    }
}

impl<'scope> Body<'scope, '_> {
    fn directive(&mut self, directive: WastDirective<'scope>) -> Result<(), Error> {
        if self.is_stopped.load(SeqCst) {
            return Err(Error::msg("not run, because its thread was stopped"));
        }
        match directive {
            WastDirective::Thread(thread) => {
                let name = thread.name.name();
                let cannot_start = |why| Error::msg(format!("cannot start thread ${name}: {why}"));
                return self.start(thread).map_err(cannot_start);
            }
            WastDirective::Wait { thread, .. } => self.wait(thread.name())?,
            other => self.runner.directive(other)?,
        }
        self.tally.passed += 1;
        Ok(())
    }

    fn start(&mut self, thread: WastThread<'scope>) -> Result<(), Error> {
        let WastThread { span, name, shared_module, directives } = thread;
        if self.children.contains_key(name.name()) {
            return Err(Error::msg("an earlier thread of that name has not been waited for"));
        }
        let script = self.script;
        let one_more = |threads| (threads < MAX_THREADS).then_some(threads + 1);
        let (runner, interrupt) = self.runner.for_thread(shared_module)?;
        if script.threads.fetch_update(SeqCst, SeqCst, one_more).is_err() {
            return Err(Error::msg(format!("{MAX_THREADS} threads have not been waited for yet")));
        }
        let lease = Lease { script, is_stopped: Arc::default(), interrupt };
        let is_stopped = lease.is_stopped.clone();
        let (sender, ended) = mpsc::channel();
        let body = move || {
            let _closed_at_the_end = sender;
            script.run_body(runner, directives, &is_stopped)
        };
        let handle = thread::Builder::new().spawn_scoped(self.scope, body).map_err(Error::host)?;
        self.children.insert(name.name(), Child { span, handle, ended, lease });
        Ok(())
    }

    fn wait(&mut self, name: &str) -> Result<(), Error> {
        let unknown = || Error::msg(format!("there is no thread ${name} to wait for"));
        let Child { handle, ended, lease, .. } = self.children.remove(name).ok_or_else(unknown)?;
        let (start, patience) = (Instant::now(), self.script.patience);
        let outcome = loop {
            if ended.recv_timeout(POLL) == Err(RecvTimeoutError::Disconnected) {
                break Ok(());
            } else if self.is_stopped.load(SeqCst) {
                break Err(format!("thread ${name} was stopped together with its parent"));
            } else if start.elapsed() >= patience {
                break Err(format!(
                    "thread ${name} was stopped, as it did not end in {patience:?}"
                ));
            }
        };
        drop(lease);
        let tally = handle.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        // The one more is the `thread` directive.
        self.tally.passed += tally.passed + 1;
        self.tally.failures.extend(tally.failures);
        outcome.map_err(Error::msg)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wait_gives_up_on_a_thread_that_never_ends() {
        let script = r#"(thread $T
            (module (memory 1 1 shared) (func (export "sleep")
                (drop (memory.atomic.wait32 (i32.const 0) (i32.const 0) (i64.const -1)))))
            (invoke "sleep")
            (module))
            (wait $T)
            (module)"#;
        let report = crate::run_with(&interp::Engine::default(), script, Duration::ZERO);
        // The thread is stopped at its `invoke` or before, but never after.
        let [.., invoke, last, wait] = &report.failures[..] else { panic!("{report:?}") };
        assert!(invoke.starts_with("4: "), "{invoke}");
        assert_eq!(last, "5: not run, because its thread was stopped");
        assert_eq!(wait, "6: thread $T was stopped, as it did not end in 0ns");
        assert_eq!(report.passed + report.failures.len(), 6);
    }
}
