//! Runs many connections on one thread, each as a future.
//!
//! A future with its [`Events`] is a *task*. Before a task returns `Pending`, it notes in its
//! events what should wake it: its socket becoming ready, or a time. Another thread can wake it
//! too, as a guest does when it has written to a body. The loop repeats two steps:
//!
//! 1. Poll each task that has been woken.
//! 2. Wait in the host's `poll` for all the sockets, the earliest time and the [`Bell`].
//!
//! Why not an async runtime? This is all that we need of one, and an embedder that has its own
//! would get a second. Each turn looks at every task, which is cheap for some hundreds of them.

use std::io;
use std::os::fd::AsFd;
use std::pin::Pin;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::mpsc::{self, Receiver, Sender, TryRecvError};
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Wake, Waker};
use std::time::Instant;

use crate::os::{PollSet, WakePipe};
use crate::resource::{Direction, Timestamp, lock};

pub(super) struct EventLoop {
    tasks: Vec<Task>,
    new_tasks: Receiver<Task>,
    bell: Arc<Bell>,
    poll_set: PollSet,
}

struct Task {
    future: Pin<Box<dyn Future<Output = ()> + Send>>,
    events: Arc<Events>,
}

/// Ends the loop's wait from any thread.
struct Bell {
    pipe: Arc<WakePipe>,
    /// Set when the loop is certain to look at its tasks again. Ringing then needs no system call.
    has_rung: AtomicBool,
}

impl Bell {
    fn ring(&self) {
        if !self.has_rung.swap(true, SeqCst) {
            self.pipe.wake_by_ref();
        }
    }
}

/// What one task waits for. It is also the task's waker.
pub(super) struct Events {
    bell: Arc<Bell>,
    is_woken: AtomicBool,
    interest: Mutex<Interest>,
}

#[derive(Default)]
struct Interest {
    /// The socket to watch in each direction. An entry is cleared when the socket is ready.
    read: Option<Arc<dyn AsFd + Send + Sync>>,
    write: Option<Arc<dyn AsFd + Send + Sync>>,
    deadline: Option<Instant>,
}

impl Interest {
    fn sockets(&mut self) -> [(&mut Option<Arc<dyn AsFd + Send + Sync>>, Direction); 2] {
        [(&mut self.read, Direction::Read), (&mut self.write, Direction::Write)]
    }
}

impl Events {
    /// Wakes the task when `socket` is ready.
    pub(super) fn wake_on(&self, socket: Arc<dyn AsFd + Send + Sync>, direction: Direction) {
        let mut interest = lock(&self.interest);
        match direction {
            Direction::Read => interest.read = Some(socket),
            Direction::Write => interest.write = Some(socket),
        }
    }

    /// Is ready once `deadline` has passed, and wakes the task then. `None` never passes.
    pub(super) fn poll_deadline(&self, deadline: Option<Instant>) -> Poll<()> {
        if deadline.is_some_and(|deadline| deadline <= Instant::now()) {
            return Poll::Ready(());
        }
        let mut interest = lock(&self.interest);
        interest.deadline = interest.deadline.into_iter().chain(deadline).min();
        Poll::Pending
    }
}

impl Wake for Events {
    fn wake(self: Arc<Self>) {
        self.is_woken.store(true, SeqCst);
        self.bell.ring();
    }
}

/// Adds tasks to a loop. The loop ends when its spawner has been dropped and its tasks have ended.
pub(super) struct Spawner {
    /// This is `None` only while the spawner is being dropped.
    new_tasks: Option<Sender<Task>>,
    bell: Arc<Bell>,
}

impl Spawner {
    /// Adds the task that `make` returns, and returns its waker.
    pub(super) fn spawn<F>(&self, make: impl FnOnce(Arc<Events>) -> F) -> Waker
    where
        F: Future<Output = ()> + Send + 'static,
    {
        let (bell, is_woken) = (self.bell.clone(), AtomicBool::new(true));
        let events = Arc::new(Events { bell, is_woken, interest: Mutex::default() });
        let task = Task { future: Box::pin(make(events.clone())), events: events.clone() };
        // If the loop has failed, the task is dropped, and whoever waits for it gets an error.
        let _ = self.new_tasks.as_ref().map(|new_tasks| new_tasks.send(task));
        self.bell.ring();
        events.into()
    }
}

impl Drop for Spawner {
    fn drop(&mut self) {
        self.new_tasks = None;
        self.bell.ring();
    }
}

impl EventLoop {
    pub(super) fn new() -> io::Result<(Self, Spawner)> {
        let pipe = Arc::new(WakePipe::new()?);
        let bell = Arc::new(Bell { pipe, has_rung: AtomicBool::new(true) });
        let (sender, new_tasks) = mpsc::channel();
        let spawner = Spawner { new_tasks: Some(sender), bell: bell.clone() };
        Ok((Self { tasks: Vec::new(), new_tasks, bell, poll_set: PollSet::default() }, spawner))
    }

    pub(super) fn run(mut self) -> io::Result<()> {
        loop {
            self.tasks.retain_mut(|task| task.poll_if_woken().is_pending());
            // Whatever happens from here on rings the bell, and what happened before is seen below.
            self.bell.has_rung.store(false, SeqCst);
            loop {
                match self.new_tasks.try_recv() {
                    Ok(task) => self.tasks.push(task),
                    Err(TryRecvError::Disconnected) if self.tasks.is_empty() => return Ok(()),
                    Err(_) => break,
                }
            }
            self.wait()?;
        }
    }

    /// Waits until some task has a reason to run, and marks each such task as woken.
    fn wait(&mut self) -> io::Result<()> {
        let now = Instant::now();
        self.poll_set.clear();
        self.poll_set.watch(self.bell.pipe.fd(), Direction::Read);
        let times = self.tasks.iter().filter_map(|Task { events, .. }| {
            let mut interest = lock(&events.interest);
            for (socket, direction) in interest.sockets() {
                socket.iter().for_each(|socket| self.poll_set.watch(socket.as_fd(), direction));
            }
            if events.is_woken.load(SeqCst) { Some(now) } else { interest.deadline }
        });
        let timeout = times.min().map(|time| time.saturating_duration_since(now).as_nanos());
        self.poll_set.poll(timeout.map(|nanos| nanos.try_into().unwrap_or(Timestamp::MAX)))?;
        self.bell.has_rung.store(true, SeqCst);
        if self.poll_set.is_ready(self.bell.pipe.fd(), Direction::Read) {
            self.bell.pipe.drain();
        }

        let now = Instant::now();
        for Task { events, .. } in &self.tasks {
            let mut interest = lock(&events.interest);
            let mut is_due = interest.deadline.take_if(|deadline| *deadline <= now).is_some();
            for (socket, direction) in interest.sockets() {
                let is_ready =
                    |fd| self.poll_set.is_ready(fd, direction) || self.poll_set.hung_up(fd);
                if socket.as_ref().is_some_and(|socket| is_ready(socket.as_fd())) {
                    (*socket, is_due) = (None, true);
                }
            }
            events.is_woken.fetch_or(is_due, SeqCst);
        }
        Ok(())
    }
}

impl Task {
    fn poll_if_woken(&mut self) -> Poll<()> {
        if !self.events.is_woken.swap(false, SeqCst) {
            return Poll::Pending;
        }
        self.future.as_mut().poll(&mut Context::from_waker(&self.events.clone().into()))
    }
}

impl Drop for Task {
    /// Closes the task's socket, which a waker that outlives the task would otherwise keep open.
    fn drop(&mut self) {
        *lock(&self.events.interest) = Interest::default();
    }
}
