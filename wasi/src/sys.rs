//! The only calls into `libc`. Paths here are single names, which `resolve` has confined.
//!
//! BORROWED: each descriptor comes from a live `File`, and each pointer from a reference that
//! outlives the call, with the length that goes with it.
//! FRESH-FD: a descriptor that the kernel has just returned has no other owner.
#![allow(unsafe_code)]

use std::ffi::{CStr, c_int};
use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::fd::{AsRawFd, FromRawFd};
use std::ptr::{from_mut, from_ref, null, null_mut};
use std::time::Duration;

use crate::errno::{Errno, Result};

/// Makes a call, again if a signal interrupts it.
macro_rules! call {
    ($function:ident($($arg:expr),*)) => {
        loop {
            // SAFETY: BORROWED.
            match usize::try_from(unsafe { libc::$function($($arg),*) }) {
                Ok(result) => break Ok(result),
                Err(_) => match Errno::from(io::Error::last_os_error()) {
                    Errno::EINTR => {}
                    errno => break Err(errno),
                },
            }
        }
    };
}

fn own(fd: usize) -> File {
    // SAFETY: FRESH-FD.
    unsafe { File::from_raw_fd(fd as c_int) }
}

const CREATE_MODE: libc::mode_t = 0o666;

pub(crate) fn open_at(dir: &File, name: &CStr, flags: c_int) -> Result<File> {
    let flags = flags | libc::O_NOFOLLOW | libc::O_CLOEXEC | libc::O_NOCTTY;
    call!(openat(dir.as_raw_fd(), name.as_ptr(), flags, CREATE_MODE)).map(own)
}

/// The exception: takes a whole path, which the kernel keeps beneath `dir`.
pub(crate) fn open_beneath(dir: &File, path: &CStr, flags: c_int) -> Result<File> {
    let mode = if flags & libc::O_CREAT == 0 { 0 } else { CREATE_MODE.into() };
    let flags = (flags | libc::O_CLOEXEC | libc::O_NOCTTY) as u64;
    let how = [flags, mode, libc::RESOLVE_BENEATH | libc::RESOLVE_NO_MAGICLINKS];
    call!(syscall(
        libc::SYS_openat2,
        dir.as_raw_fd(),
        path.as_ptr(),
        how.as_ptr(),
        size_of_val(&how)
    ))
    .map(own)
}

pub(crate) fn read_link_at(dir: &File, name: &CStr) -> Result<Vec<u8>> {
    let mut target = [0; libc::PATH_MAX as usize];
    let len = call!(readlinkat(
        dir.as_raw_fd(),
        name.as_ptr(),
        target.as_mut_ptr().cast(),
        target.len()
    ))?;
    Ok(target[..len].to_vec())
}

pub(crate) fn mkdir_at(dir: &File, name: &CStr) -> Result {
    call!(mkdirat(dir.as_raw_fd(), name.as_ptr(), 0o777)).map(drop)
}

pub(crate) fn unlink_at(dir: &File, name: &CStr, flags: c_int) -> Result {
    call!(unlinkat(dir.as_raw_fd(), name.as_ptr(), flags)).map(drop)
}

pub(crate) fn symlink_at(target: &CStr, dir: &File, name: &CStr) -> Result {
    call!(symlinkat(target.as_ptr(), dir.as_raw_fd(), name.as_ptr())).map(drop)
}

pub(crate) fn link_at(from: &File, old: &CStr, to: &File, new: &CStr) -> Result {
    call!(linkat(from.as_raw_fd(), old.as_ptr(), to.as_raw_fd(), new.as_ptr(), 0)).map(drop)
}

pub(crate) fn rename_at(from: &File, old: &CStr, to: &File, new: &CStr) -> Result {
    call!(renameat(from.as_raw_fd(), old.as_ptr(), to.as_raw_fd(), new.as_ptr())).map(drop)
}

/// Of `name` in `file`, or without one, of `file` itself.
pub(crate) fn set_times(file: &File, name: Option<&CStr>, times: [libc::timespec; 2]) -> Result {
    match name {
        Some(name) => call!(utimensat(
            file.as_raw_fd(),
            name.as_ptr(),
            times.as_ptr(),
            libc::AT_SYMLINK_NOFOLLOW
        )),
        None => call!(futimens(file.as_raw_fd(), times.as_ptr())),
    }
    .map(drop)
}

/// The next `linux_dirent64` records.
pub(crate) fn read_dir(dir: &File, buffer: &mut [u8]) -> Result<usize> {
    call!(syscall(libc::SYS_getdents64, dir.as_raw_fd(), buffer.as_mut_ptr(), buffer.len()))
}

pub(crate) enum Transfer {
    /// At an offset, or at the file's own.
    Read(Option<i64>),
    Write(Option<i64>),
    Receive(c_int),
    Send,
}

/// Moves bytes between `file` and parts of `memory`. Also says whether a datagram was cut short.
pub(crate) fn transfer(
    file: &File,
    how: Transfer,
    memory: &mut [u8],
    parts: &[Range<usize>],
) -> Result<(usize, bool)> {
    assert!(parts.iter().all(|part| memory.get(part.clone()).is_some()));
    let base = memory.as_mut_ptr();
    let iovec = |part: &Range<usize>| libc::iovec {
        iov_base: base.wrapping_add(part.start).cast(),
        iov_len: part.len(),
    };
    let mut iovecs: Vec<_> = parts.iter().map(iovec).collect();
    let (fd, iov, count) = (file.as_raw_fd(), iovecs.as_mut_ptr(), iovecs.len() as c_int);
    // SAFETY: a C struct of numbers and pointers, for which zero is a value.
    let mut message: libc::msghdr = unsafe { std::mem::zeroed() };
    (message.msg_iov, message.msg_iovlen) = (iov, count as _);
    let moved = match how {
        Transfer::Read(None) => call!(readv(fd, iov, count)),
        Transfer::Read(Some(offset)) => call!(preadv(fd, iov, count, offset)),
        Transfer::Write(None) => call!(writev(fd, iov, count)),
        Transfer::Write(Some(offset)) => call!(pwritev(fd, iov, count, offset)),
        Transfer::Receive(flags) => call!(recvmsg(fd, from_mut(&mut message), flags)),
        Transfer::Send => call!(sendmsg(fd, from_ref(&message), libc::MSG_NOSIGNAL)),
    }?;
    Ok((moved, message.msg_flags & libc::MSG_TRUNC != 0))
}

pub(crate) fn status_flags(file: &File) -> Result<c_int> {
    call!(fcntl(file.as_raw_fd(), libc::F_GETFL)).map(|flags| flags as c_int)
}

pub(crate) fn set_status_flags(file: &File, flags: c_int) -> Result {
    call!(fcntl(file.as_raw_fd(), libc::F_SETFL, flags)).map(drop)
}

pub(crate) fn allocate(file: &File, offset: i64, len: i64) -> Result {
    call!(fallocate(file.as_raw_fd(), 0, offset, len)).map(drop)
}

pub(crate) fn advise(file: &File, offset: i64, len: i64, advice: c_int) -> Result {
    // This one returns its error number.
    match call!(posix_fadvise(file.as_raw_fd(), offset, len, advice))? {
        0 => Ok(()),
        errno => Err(io::Error::from_raw_os_error(errno as c_int).into()),
    }
}

pub(crate) fn accept(socket: &File, flags: c_int) -> Result<File> {
    call!(accept4(socket.as_raw_fd(), null_mut(), null_mut(), flags | libc::SOCK_CLOEXEC)).map(own)
}

pub(crate) fn shutdown(socket: &File, how: c_int) -> Result {
    call!(shutdown(socket.as_raw_fd(), how)).map(drop)
}

pub(crate) fn is_datagram(socket: &File) -> Result<bool> {
    let (mut ty, mut len) = (0, size_of::<c_int>() as libc::socklen_t);
    call!(getsockopt(
        socket.as_raw_fd(),
        libc::SOL_SOCKET,
        libc::SO_TYPE,
        from_mut(&mut ty).cast(),
        from_mut(&mut len)
    ))?;
    Ok(libc::SOCK_DGRAM == ty)
}

pub(crate) fn bytes_to_read(file: &File) -> Result<u64> {
    let mut count: c_int = 0;
    call!(ioctl(file.as_raw_fd(), libc::FIONREAD, from_mut(&mut count)))
        .map(|_| count.max(0) as u64)
}

pub(crate) fn poll(fds: &mut [libc::pollfd], timeout: Option<u64>) -> Result {
    let timeout = timeout.map(timespec);
    call!(ppoll(
        fds.as_mut_ptr(),
        fds.len() as _,
        timeout.as_ref().map_or(null(), from_ref),
        null()
    ))
    .map(drop)
}

pub(crate) fn clock_time(clock: libc::clockid_t) -> Result<u64> {
    let mut time = timespec(0);
    call!(clock_gettime(clock, from_mut(&mut time))).map(|_| nanos(time.tv_sec, time.tv_nsec))
}

pub(crate) fn clock_resolution(clock: libc::clockid_t) -> Result<u64> {
    let mut time = timespec(0);
    call!(clock_getres(clock, from_mut(&mut time))).map(|_| nanos(time.tv_sec, time.tv_nsec))
}

pub(crate) fn timespec(nanos: u64) -> libc::timespec {
    let time = Duration::from_nanos(nanos);
    libc::timespec { tv_sec: time.as_secs() as _, tv_nsec: time.subsec_nanos().into() }
}

/// Preview1 has no times before 1970 or after 2554.
pub(crate) fn nanos(seconds: i64, nanos: i64) -> u64 {
    (i128::from(seconds) * 1_000_000_000 + i128::from(nanos)).clamp(0, u64::MAX.into()) as u64
}

/// Installs a seccomp filter that makes `openat2` fail on this thread.
#[cfg(test)]
pub(crate) fn refuse_openat2(errno: c_int) -> Result {
    let step = |code: u32, jf, k| libc::sock_filter { code: code as u16, jt: 0, jf, k };
    let mut filter = [
        step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, 0, 0),
        step(libc::BPF_JMP | libc::BPF_JEQ, 1, libc::SYS_openat2 as u32),
        step(libc::BPF_RET, 0, libc::SECCOMP_RET_ERRNO | errno as u32),
        step(libc::BPF_RET, 0, libc::SECCOMP_RET_ALLOW),
    ];
    let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
    call!(prctl(libc::PR_SET_NO_NEW_PRIVS, 1_u64, 0_u64, 0_u64, 0_u64))?;
    call!(prctl(libc::PR_SET_SECCOMP, u64::from(libc::SECCOMP_MODE_FILTER), from_ref(&program)))
        .map(drop)
}
