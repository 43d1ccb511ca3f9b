//! agentOS's calls that start a program, in a new process or in place of the caller's.
//!
//! There is no `fork`, which would have to copy a running guest. As with `posix_spawn`, the host
//! builds the child from a description:
//!
//! 1. [`copy_of_caller`](Call::copy_of_caller) makes a [`Process`] with the new arguments and
//!    environment, and with duplicates of the caller's descriptors. It shares the caller's grants
//!    and budgets.
//! 2. [`spawn`](Call::spawn) gives the child a pid, if the budget for processes allows one more.
//! 3. The [file actions](super::file_actions) rearrange the child's descriptors.
//! 4. [`Process::into_image`] loads the program, closes the descriptors that are marked
//!    close-on-exec (not to be inherited by a new program), and instantiates the module.
//! 5. The result, a [`ProcessImage`], goes into the caller's list `started`. The scheduler collects
//!    it when the caller's turn on the shared thread ends, so the child's `_start` has not been
//!    called yet when the call returns.
//!
//! For example, a guest that wants to run `ls -l` with the write end of a pipe, descriptor 5, as
//! its stdout passes:
//!
//! ```text
//! path      ls
//! argv      ls\0-l\0
//! env       PATH=/bin\0PWD=/tmp\0
//! actions   copy 5 onto 1, close 5
//! ```
//!
//! `proc_exec` replaces the caller's own program. It takes only steps 1, 4 and 5, and so keeps the
//! caller's pid. In each method, `self.ctx` is the calling process and `self.memory` is its memory.

use interp::{Error, ErrorKind, Trap};

use super::file_actions::{FileAction, MAX_ACTIONS_SIZE, parse_file_actions};
use super::{Call, words};
use crate::bind::guest_memory::Pointer;
use crate::bind::params::Buffer;
use crate::extensions::agentos::process::{Process, ProcessImage};
use crate::extensions::agentos::process_table::Pid;
use crate::extensions::agentos::signal::SignalSet;
use crate::extensions::shared::single_root::{Cwd, FIRST_PREOPEN};
use crate::resource::Errno::{E2BIG, EAGAIN, ENOENT, ENOEXEC, ENOMEM, ENOTSUP};
use crate::resource::{AnyPath, Fd, Size};
use crate::system::builder::MAX_STRINGS_SIZE;
use crate::system::descriptors::ROOT_FD;
use crate::system::wait::Pause;
use crate::system::{CallError, CallResult};

/// The value with which `proc_spawn` leaves one of the child's stdio descriptors closed.
const NO_FD: Fd = Fd(u32::MAX);

bitflags::bitflags! {
    /// The flags of `proc_spawn_v3`, which follow those of `posix_spawn`.
    struct SpawnFlags: u32 {
        /// The child joins the given process group, or founds its own if that is 0. A group lets
        /// `kill` and `waitpid` name several processes at once.
        const SET_GROUP = 1 << 1;
        /// The given signals get their default action, even if the parent ignores them.
        const RESET_SIGNALS = 1 << 2;
        /// The child founds a process group of its own.
        const NEW_SESSION = 1 << 7;
        /// The other flags are accepted and have no effect. They ask for things that hold anyway:
        /// the one user's IDs, the given signal mask, and a scheduling policy.
        const _ = 0xff;
    }
}

impl Call<'_> {
    /// Starts the program at `path` in a new process, and returns its pid.
    ///
    /// `argv` and `env` are lists of strings, each followed by a NUL. `actions` holds the encoded
    /// file actions. An empty `cwd` means the caller's working directory. Two sets of signals come
    /// in 32-bit halves: `default_*` are those to reset, and `mask_*` those that the child blocks.
    #[expect(clippy::too_many_arguments, reason = "the ABI fixes the parameters")]
    pub(crate) fn proc_spawn_v3(
        &mut self,
        path: AnyPath,
        argv: Buffer,
        env: Buffer,
        actions: Buffer,
        cwd: Buffer,
        flags: u32,
        default_low: u32,
        default_high: u32,
        mask_low: u32,
        mask_high: u32,
        group: u32,
    ) -> CallResult<u32> {
        let flags = SpawnFlags::from_bits(flags).ok_or(ENOTSUP)?;
        let actions = parse_file_actions(
            &self.memory.get_at_most(actions.0, MAX_ACTIONS_SIZE).ok_or(E2BIG)?,
        )?;
        let mut child = self.copy_of_caller(argv, env, Some(cwd))?;
        if flags.contains(SpawnFlags::RESET_SIGNALS) {
            child.signals = child.signals.inherit(SignalSet::from_words(default_low, default_high));
        }
        child.signals.set_blocked(SignalSet::from_words(mask_low, mask_high));
        // `None` makes the child found a new group.
        let group = match group {
            _ if flags.contains(SpawnFlags::NEW_SESSION) => None,
            _ if !flags.contains(SpawnFlags::SET_GROUP) => Some(self.group()),
            0 => None,
            group => Some(Pid(group)),
        };
        self.spawn(child, group, |child| {
            actions.into_iter().try_for_each(|action| child.apply_file_action(action))?;
            Ok(path)
        })
    }

    /// The older, simpler spawn. It starts the program that argument 0 names, with the three given
    /// descriptors as its stdio, and returns the pid.
    pub(crate) fn proc_spawn(
        &mut self,
        argv: Buffer,
        env: Buffer,
        stdin: Fd,
        stdout: Fd,
        stderr: Fd,
        cwd: Buffer,
    ) -> CallResult<u32> {
        let mut child = self.copy_of_caller(argv, env, Some(cwd))?;
        let parent = &self.ctx.wasi.fds;
        // The child inherits no other descriptor. This call has no file actions, so the caller
        // could not otherwise keep the far end of a pipe from the child.
        child.wasi.fds = parent.duplicate(|_, _| false);
        for (fd, given) in [(Fd(0), stdin), (Fd(1), stdout), (Fd(2), stderr)] {
            if given == NO_FD {
                continue;
            }
            let mut descriptor = parent.get(given)?.duplicate();
            descriptor.closes_on_exec = false;
            child.wasi.fds.insert(fd, descriptor);
        }
        self.spawn(child, Some(self.group()), |child| {
            Ok(AnyPath::new(child.wasi.args.first().ok_or(ENOENT)?)?)
        })
    }

    /// Replaces the caller's program with the one at `path`, and closes the `count` descriptors in
    /// the array at `fds`. The call returns only if it fails, and then nothing has changed.
    pub(crate) fn proc_exec(
        &mut self,
        path: AnyPath,
        argv: Buffer,
        env: Buffer,
        fds: Pointer,
        count: Size,
    ) -> CallResult {
        let closed = self.memory.array(fds, count, 4)?;
        let mut process = self.copy_of_caller(argv, env, None)?;
        for chunk in self.memory.get_in_chunks(closed) {
            for fd in words(&chunk) {
                // A descriptor that is not open needs no closing, so that is not an error.
                let _ = process.wasi.fds.remove(Fd(fd));
            }
        }
        self.ctx.started.push(process.into_image(&path)?);
        // End the turn. The scheduler finds a new image with this pid, and drops the old program.
        Err(Error::from(Pause::Done).into())
    }

    /// Returns the caller's process group.
    fn group(&self) -> Pid {
        self.ctx.shared.table().entry(self.ctx.pid).group
    }

    /// Returns the state for a new program: a copy of the caller's, with other arguments and
    /// variables and without signal handlers. It still has the caller's pid.
    ///
    /// `cwd` is `None` for an exec, and empty to keep the caller's directory. Fails with `EAGAIN`
    /// in a module's start function, which runs during instantiation: the child's start function
    /// would run inside it, and so recurse on the host's stack.
    fn copy_of_caller(
        &self,
        argv: Buffer,
        env: Buffer,
        cwd: Option<Buffer>,
    ) -> CallResult<Process> {
        let Process { wasi, shared, pid, signals, is_scheduled: true, .. } = &*self.ctx else {
            return Err(EAGAIN.into());
        };
        let [args, env] = [argv, env].map(|Buffer(span)| {
            self.memory
                .get_at_most(span, MAX_STRINGS_SIZE)
                .map(|bytes| split_strings(&bytes))
                .ok_or(E2BIG)
        });
        let mut child = Process {
            wasi: wasi.child(args?, env?, wasi.fds.duplicate(|_, _| true)),
            shared: shared.clone(),
            pid: *pid,
            cwd: self.ctx.cwd.clone(),
            signals: signals.inherit(SignalSet::default()),
            is_scheduled: false,
            started: Vec::new(),
        };
        match cwd.map(|cwd| self.memory.text(cwd.0)).as_deref() {
            Some([]) => {}
            Some(path) => child.apply_file_action(FileAction::Chdir(AnyPath::new(path)?))?,
            // A guest's `chdir` makes no host call, so only `PWD` tells us of one before an exec.
            None if child.wasi.env.iter().any(|entry| entry.starts_with(b"PWD=/")) => {
                child.cwd = Cwd::from_env(&child.wasi.env)
            }
            None => {}
        }
        Ok(child)
    }

    /// Gives `child` a pid, instantiates its program, and returns the pid.
    ///
    /// `prepare` sets up the child and returns the path of its program. It can create files, so it
    /// runs only once the child has a place in the process table.
    fn spawn(
        &mut self,
        mut child: Process,
        group: Option<Pid>,
        prepare: impl FnOnce(&mut Process) -> CallResult<AnyPath>,
    ) -> CallResult<u32> {
        let pid = {
            let mut table = self.ctx.shared.table();
            // The count includes the child, and processes that have ended but not been waited for.
            child.wasi.usage.charge_processes(table.len() as u64 + 1)?;
            table.add(Some(self.ctx.pid), group)?
        };
        child.pid = pid;
        let image = prepare(&mut child).and_then(|path| child.into_image(&path));
        if image.is_err() {
            self.ctx.shared.table().remove(pid);
        }
        self.ctx.started.push(image?);
        Ok(pid.0)
    }
}

/// Splits a list of strings, each of which is followed by a NUL. The last NUL may be missing.
fn split_strings(bytes: &[u8]) -> Vec<Vec<u8>> {
    let strings = bytes.split_inclusive(|&byte| byte == 0);
    strings.map(|string| string.strip_suffix(b"\0").unwrap_or(string).into()).collect()
}

impl Process {
    /// Loads the program at `path`, closes the descriptors that are marked close-on-exec, and
    /// instantiates the module for this process.
    fn into_image(mut self, path: &AnyPath) -> CallResult<ProcessImage> {
        let module = self.load(path)?;
        let mut fds = self.wasi.fds.duplicate(|_, descriptor| !descriptor.closes_on_exec);
        // A program that knows only preview1 looks for its root directory at descriptor 3.
        if fds.get(FIRST_PREOPEN).is_err() {
            fds.insert(FIRST_PREOPEN, fds.get(ROOT_FD)?.duplicate());
        }
        self.wasi.fds = fds;
        ProcessImage::new(self, &module).map_err(|error| match error.kind() {
            ErrorKind::Limit => ENOMEM.into(),
            _ if error.trap() == Some(Trap::Interrupted) => CallError::Stop(error),
            _ => ENOEXEC.into(),
        })
    }
}
