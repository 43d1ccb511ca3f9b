//! The table of the imports that agentOS adds to WASI preview1.
//!
//! `import_table!` turns each row into a host function that calls the method of the same name under
//! `calls/`. It also defines `link`, which adds those functions to a linker, and `SIGNATURES`,
//! which lists them. An import returns an errno, which is 0 for success. A row reads like this:
//!
//! | Notation | Meaning |
//! | --- | --- |
//! | `"host_fs" { .. }` | The module name under which the guest imports these functions. |
//! | `path[path_len]` | Two parameters: an address and a length. |
//! | `-> (pid: u32)` | One more parameter for each result: the address at which it is stored. |
//! | `getuid as id` | The import `getuid` calls the method `id`. |
//! | `=> or_zero` | The guest gets what this function makes of the outcome, and not an errno. |

use super::calls::{Address, Follow};
use super::process::Process;
use super::signal::Signal;
use crate::bind::guest_memory::Pointer;
use crate::bind::import_table;
use crate::bind::params::Buffer;
use crate::bind::results::ReturnValue;
use crate::resource::{AnyPath, Fd, Filesize, Result, Size};

import_table! {
    Process;

    "host_process" {
        proc_spawn_v3(path[path_len]: AnyPath, argv[argv_len]: Buffer, env[env_len]: Buffer,
            actions[actions_len]: Buffer, cwd[cwd_len]: Buffer, flags: u32,
            default_low: u32, default_high: u32, mask_low: u32, mask_high: u32, group: u32)
            -> (pid: u32);
        proc_spawn(argv[argv_len]: Buffer, env[env_len]: Buffer, stdin: Fd, stdout: Fd, stderr: Fd,
            cwd[cwd_len]: Buffer) -> (pid: u32);
        proc_exec(path[path_len]: AnyPath, argv[argv_len]: Buffer, env[env_len]: Buffer,
            fds: Pointer, count: Size);
        proc_waitpid_v2(which: i32, options: u32) -> (code: u32, signal: u32, pid: u32, core: u32);
        proc_waitpid(which: i32, options: u32) -> (status: u32, pid: u32);
        proc_getpid() -> (pid: u32);
        proc_getppid() -> (pid: u32);
        sleep_ms(milliseconds: u32);

        proc_kill(which: i32, signal: u32);
        proc_signal_mask_v2(how: u32, low: u32, high: u32) -> (old_low: u32, old_high: u32);
        proc_sigaction(signal: Signal, action: u32, mask_low: u32, mask_high: u32, flags: u32);

        fd_pipe() -> (read_fd: Fd, write_fd: Fd);
        fd_dup(fd: Fd) -> (new_fd: Fd);
        fd_dup_min(fd: Fd, lowest: Fd) -> (new_fd: Fd);
        fd_dup2(fd: Fd, new_fd: Fd);
        fd_setfd(fd: Fd, flags: u32);
        pty_open() -> (master: Fd, slave: Fd);
        umask(mask: u32, set: u32) -> (old: u32);
    }

    "host_fs" {
        fd_mode(fd: Fd) => or_zero;
        path_mode(dir: Fd, path[path_len]: AnyPath, follow: Follow) => or_zero;
        fd_size(fd: Fd) => size_or_max;
        path_size(dir: Fd, path[path_len]: AnyPath, follow: Follow) => size_or_max;
        path_rdev(dir: Fd, path[path_len]: AnyPath, follow: Follow) => or_zero;
        set_open_mode(mode: u32);
        chmod(dir: Fd, path[path_len]: AnyPath, mode: u32);
        ftruncate(fd: Fd, size: Filesize);
        path_owner(dir: Fd, path[path_len]: AnyPath, follow: Follow) -> (uid: u32, gid: u32);
        path_chown(dir: Fd, path[path_len]: AnyPath, uid: u32, gid: u32, follow: Follow);
        path_statfs(dir: Fd, path[path_len]: AnyPath)
            -> (total: u64, used: u64, available: u64, inodes: u64, free_inodes: u64);
        remount(path[path_len]: AnyPath, options[options_len]: Buffer);
    }

    "host_user" {
        getuid as id() -> (id: u32);
        geteuid as id() -> (id: u32);
        getgid as id() -> (id: u32);
        getegid as id() -> (id: u32);
        setuid as set_id(id: u32);
        setgid as set_id(id: u32);
        getgroups(capacity: Size, ids: Pointer) -> (count: Size);
        setgroups(count: Size, ids: Pointer);
        getpwuid(uid: u32, buf[buf_len]: Buffer) -> (used: Size);
        getpwnam(name[name_len]: Buffer, buf[buf_len]: Buffer) -> (used: Size);
        getpwent(index: u32, buf[buf_len]: Buffer) -> (used: Size);
        getgrgid(gid: u32, buf[buf_len]: Buffer) -> (used: Size);
        getgrnam(name[name_len]: Buffer, buf[buf_len]: Buffer) -> (used: Size);
        getgrent(index: u32, buf[buf_len]: Buffer) -> (used: Size);
        isatty(fd: Fd) -> (is_terminal: u32);
    }

    "host_tty" {
        read as tty_read(buf[buf_len]: Buffer, timeout_ms: i32) => or_zero;
        set_raw_mode(on: u32) => or_enotty;
    }

    "host_net" {
        net_socket(domain: u32, kind: u32, protocol: u32) -> (fd: Fd);
        net_connect(fd: Fd, address[address_len]: Address);
        net_bind(fd: Fd, address[address_len]: Address);
        net_listen(fd: Fd, backlog: u32);
        net_accept(fd: Fd, new_fd: Pointer, address: Pointer, address_len: Pointer);
        net_close(fd: Fd);
        net_send(fd: Fd, buf[buf_len]: Buffer, flags: u32) -> (sent: Size);
        net_recv(fd: Fd, buf[buf_len]: Buffer, flags: u32) -> (received: Size);
        net_sendto(fd: Fd, buf[buf_len]: Buffer, flags: u32, address[address_len]: Address)
            -> (sent: Size);
        net_recvfrom(fd: Fd, buf[buf_len]: Buffer, flags: u32, received: Pointer,
            address: Pointer, address_len: Pointer);
        net_getsockname(fd: Fd, address: Pointer, address_len: Pointer);
        net_getpeername(fd: Fd, address: Pointer, address_len: Pointer);
        net_getaddrinfo(host[host_len]: Address, port[port_len]: Address, family: u32,
            json: Pointer, json_len: Pointer);
        net_setsockopt(fd: Fd, level: u32, name: u32, value[value_len]: Buffer);
        net_poll(fds: Pointer, count: Size, timeout_ms: i32) -> (ready: Size);
        net_tls_connect(fd: Fd, server_name[name_len]: Address);
    }
}

/// Returns whether `name` in `module` is one of the imports that agentOS adds to preview1.
///
/// ```
/// use interp_wasi::agentos::has_import;
///
/// assert!(has_import("host_process", "fd_pipe"));
/// assert!(!has_import("wasi_snapshot_preview1", "fd_write"));
/// ```
pub fn has_import(module: &str, name: &str) -> bool {
    SIGNATURES.iter().any(|call| call.is(module, name))
}

/// Gives the guest the call's value, or 0 if the call has failed.
pub(super) fn or_zero<V: Default>(outcome: Result<ReturnValue<V>>) -> V {
    outcome.map(|ReturnValue(value)| value).unwrap_or_default()
}

/// Gives the guest a size, or `u64::MAX` if the call has failed. The guest reads that as -1.
fn size_or_max(outcome: Result<ReturnValue<Filesize>>) -> Filesize {
    outcome.map_or(Filesize::MAX, |ReturnValue(size)| size)
}

/// Gives the guest 0, or `ENOTTY` for any failure. For this one call, the ABI uses Linux's number
/// for that errno, and not preview1's.
fn or_enotty(outcome: Result) -> u32 {
    outcome.map_or(25, |()| 0)
}
