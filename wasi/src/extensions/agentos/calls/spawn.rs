//! Starting a program, in a new process or in place of the caller's.

use interp::{Error, ErrorKind, Trap};

use super::file_actions::{FileAction, parse_file_actions};
use super::{Call, words};
use crate::bind::guest_memory::Pointer;
use crate::bind::params::Buffer;
use crate::extensions::agentos::process::{Process, ProcessImage};
use crate::extensions::agentos::process_table::Pid;
use crate::extensions::agentos::signal::SignalSet;
use crate::extensions::shared::single_root::{Cwd, FIRST_PREOPEN};
use crate::resource::Errno::{E2BIG, EAGAIN, ENOENT, ENOEXEC, ENOMEM, ENOTSUP};
use crate::resource::{AnyPath, Fd, Result, Size};
use crate::system::builder::MAX_STRINGS_SIZE;
use crate::system::descriptors::ROOT;
use crate::system::wait::Pause;
use crate::system::{CallError, CallResult};

/// As a descriptor for the child's stdio, this means none.
const NO_FD: Fd = Fd(u32::MAX);

bitflags::bitflags! {
    struct SpawnFlags: u32 {
        const SET_GROUP = 1 << 1;
        const RESET_SIGNALS = 1 << 2;
        const NEW_SESSION = 1 << 7;
        /// The others ask for what holds anyway: the one user, the given mask, and a scheduling policy.
        const _ = 0xff;
    }
}

impl Call<'_> {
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
        let actions = parse_file_actions(self.memory.get(actions.0))?;
        let mut child = self.copy_of_caller(argv, env, Some(cwd))?;
        if flags.contains(SpawnFlags::RESET_SIGNALS) {
            child.signals = child.signals.inherit(SignalSet::from_words(default_low, default_high));
        }
        child.signals.set_blocked(SignalSet::from_words(mask_low, mask_high));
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

    pub(crate) fn proc_spawn(
        &mut self,
        argv: Buffer,
        env: Buffer,
        stdin: Fd,
        stdout: Fd,
        stderr: Fd,
        cwd: Buffer,
    ) -> CallResult<u32> {
        let (mut child, parent) = (self.copy_of_caller(argv, env, Some(cwd))?, &self.ctx.wasi.fds);
        // This call has no other way to keep the far end of a pipe from the child.
        child.wasi.fds = parent.duplicate(|_, _| false);
        for (fd, given) in
            (0..).map(Fd).zip([stdin, stdout, stderr]).filter(|&(_, given)| given != NO_FD)
        {
            let mut descriptor = parent.get(given)?.duplicate();
            descriptor.closes_on_exec = false;
            child.wasi.fds.insert(fd, descriptor);
        }
        self.spawn(child, Some(self.group()), |child| {
            Ok(AnyPath::new(child.wasi.args.first().ok_or(ENOENT)?)?)
        })
    }

    pub(crate) fn proc_exec(
        &mut self,
        path: AnyPath,
        argv: Buffer,
        env: Buffer,
        fds: Pointer,
        count: Size,
    ) -> CallResult {
        let (closed, mut process) =
            (self.memory.array(fds, count, 4)?, self.copy_of_caller(argv, env, None)?);
        words(self.memory.get(closed)).for_each(|fd| drop(process.wasi.fds.remove(Fd(fd))));
        self.ctx.started.push(process.into_image(&path)?);
        // The scheduler finds the new image, and drops this one.
        Err(Error::from(Pause::Done).into())
    }

    fn group(&self) -> Pid {
        self.ctx.shared.table().entry(self.ctx.pid).group
    }

    /// A copy of the caller, still under the caller's pid. An empty `cwd` is none.
    fn copy_of_caller(
        &self,
        argv: Buffer,
        env: Buffer,
        cwd: Option<Buffer>,
    ) -> CallResult<Process> {
        let Process { wasi, shared, pid, signals, is_scheduled: true, .. } = &*self.ctx else {
            return Err(EAGAIN.into());
        };
        let [args, env] = [argv, env].map(|buffer| split_strings(self.memory.get(buffer.0)));
        let mut child = Process {
            wasi: wasi.child(args?, env?, wasi.fds.duplicate(|_, _| true)),
            shared: shared.clone(),
            pid: *pid,
            cwd: self.ctx.cwd.clone(),
            signals: signals.inherit(SignalSet::default()),
            is_scheduled: false,
            started: Vec::new(),
        };
        match cwd.map(|cwd| self.memory.get(cwd.0)) {
            Some([]) => {}
            Some(path) => child.apply_file_action(FileAction::Chdir(AnyPath::new(path)?))?,
            // Only this variable tells of a `chdir` before an `exec`.
            None if child.wasi.env.iter().any(|entry| entry.starts_with(b"PWD=/")) => {
                child.cwd = Cwd::from_env(&child.wasi.env)
            }
            None => {}
        }
        Ok(child)
    }

    /// `prepare` runs once the child is sure of a place, and returns the path of its program.
    fn spawn(
        &mut self,
        mut child: Process,
        group: Option<Pid>,
        prepare: impl FnOnce(&mut Process) -> CallResult<AnyPath>,
    ) -> CallResult<u32> {
        let pid = {
            let mut table = self.ctx.shared.table();
            child.wasi.usage.charge_processes(table.len() as u64 + 1)?;
            table.add(Some(self.ctx.pid), group)?
        };
        child.pid = pid;
        let image = prepare(&mut child).and_then(|path| child.into_image(&path));
        self.ctx.started.push(image.inspect_err(|_| self.ctx.shared.table().remove(pid))?);
        Ok(pid.0)
    }
}

/// Strings that lie end to end, each before a NUL.
fn split_strings(bytes: &[u8]) -> Result<Vec<Vec<u8>>> {
    if bytes.len() > MAX_STRINGS_SIZE {
        return Err(E2BIG);
    }
    let strings = bytes.split_inclusive(|&byte| byte == 0);
    Ok(strings.map(|string| string.strip_suffix(b"\0").unwrap_or(string).into()).collect())
}

impl Process {
    fn into_image(mut self, path: &AnyPath) -> CallResult<ProcessImage> {
        let module = self.load(path)?;
        let mut fds = self.wasi.fds.duplicate(|_, descriptor| !descriptor.closes_on_exec);
        // For a guest that knows only preview1.
        if fds.get(FIRST_PREOPEN).is_err() {
            fds.insert(FIRST_PREOPEN, fds.get(ROOT)?.duplicate());
        }
        self.wasi.fds = fds;
        ProcessImage::new(self, &module).map_err(|error| match error.kind() {
            ErrorKind::Limit => ENOMEM.into(),
            _ if error.trap() == Some(Trap::Interrupted) => CallError::Stop(error),
            _ => ENOEXEC.into(),
        })
    }
}
