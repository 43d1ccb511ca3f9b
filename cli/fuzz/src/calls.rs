//! Generates a guest that makes a sequence of system calls, with arguments that are mostly
//! plausible.
//!
//! Purely random arguments would fail the first check of every call. So the tables below describe
//! each call as `name:letters`, with a letter for each parameter, and [`guest`] makes up an
//! argument of that kind. For example, `fd_write:fvo` takes a descriptor, iovecs, and the address
//! for its result. The call's result type follows a `>`, unless it is `i32`.
//!
//! | Letter | Argument |
//! | --- | --- |
//! | `n`, `N` | A number of 32 or 64 bits. |
//! | `f` | A file descriptor. |
//! | `R` | A set of rights for a descriptor. |
//! | `o` | The address at which the call stores an output. |
//! | `r` | The address of some records, which are mostly zeros. |
//! | `x` | The address of such records, and their size. |
//! | `v` | The address and the count of iovecs, each of which is a buffer's address and length. |
//! | `b` | The address and the length of a buffer. |
//! | `p` | The same two for a path. |
//! | `s` | The same two for a list of strings that each end in a NUL. |
//! | `j` | The same two for JSON. |
//! | `a` | The same two for a network address. |

use std::fmt::Write;

use crate::input::Input;

/// The module name under which some calls are imported, and their descriptions.
pub(crate) type Imports = (&'static str, &'static str);

pub(crate) const PREVIEW1: Imports = (
    "wasi_snapshot_preview1",
    "args_get:oo args_sizes_get:oo environ_get:oo environ_sizes_get:oo clock_res_get:no
    clock_time_get:nNo fd_advise:fNNn fd_allocate:fNN fd_close:f fd_datasync:f fd_fdstat_get:fo
    fd_fdstat_set_flags:fn fd_fdstat_set_rights:fRR fd_filestat_get:fo fd_filestat_set_size:fN
    fd_filestat_set_times:fNNn fd_pread:fvNo fd_prestat_get:fo fd_prestat_dir_name:fb fd_pwrite:fvNo
    fd_read:fvo fd_readdir:fbNo fd_renumber:ff fd_seek:fNno fd_sync:f fd_tell:fo fd_write:fvo
    path_create_directory:fp path_filestat_get:fnpo path_filestat_set_times:fnpNNn path_link:fnpfp
    path_open:fnpnRRno path_readlink:fpbo path_remove_directory:fp path_rename:fpfp path_symlink:pfp
    path_unlink_file:fp poll_oneoff:rono proc_exit:n> proc_raise:n sched_yield: random_get:b
    sock_accept:fno sock_recv:fvnoo sock_send:fvno sock_shutdown:fn",
);

pub(crate) const AGENTOS: [Imports; 6] = [
    PREVIEW1,
    (
        "host_process",
        "proc_spawn_v3:pssxpnnnnnno proc_spawn:ssfffpo proc_exec:pssrn proc_waitpid_v2:nnoooo
        proc_waitpid:nnoo proc_getpid:o proc_getppid:o sleep_ms:n proc_kill:nn
        proc_signal_mask_v2:nnnoo proc_sigaction:nnnnn fd_pipe:oo fd_dup:fo fd_dup_min:ffo
        fd_dup2:ff fd_setfd:fn pty_open:oo umask:nno",
    ),
    (
        "host_fs",
        "fd_mode:f path_mode:fpn fd_size:f>i64 path_size:fpn>i64 path_rdev:fpn>i64 set_open_mode:n
        chmod:fpn ftruncate:fN path_owner:fpnoo path_chown:fpnnn path_statfs:fpooooo remount:pb",
    ),
    (
        "host_user",
        "getuid:o geteuid:o getgid:o getegid:o setuid:n setgid:n getgroups:noo setgroups:nr
        getpwuid:nbo getpwnam:pbo getpwent:nbo getgrgid:nbo getgrnam:pbo getgrent:nbo isatty:fo",
    ),
    ("host_tty", "read:bn set_raw_mode:n"),
    (
        "host_net",
        "net_socket:nnno net_connect:fa net_bind:fa net_listen:fn net_accept:foor net_close:f
        net_send:fbno net_recv:fbno net_sendto:fbnao net_recvfrom:fbnoor net_getsockname:for
        net_getpeername:for net_getaddrinfo:aanor net_setsockopt:fnnb net_poll:rnno
        net_tls_connect:fa",
    ),
];

pub(crate) const SHELL: [Imports; 2] = [
    PREVIEW1,
    (
        "codepod",
        "host_spawn:jb host_has_tool:p host_check_cancel: host_time_ms:>i64 host_stat:pb
        host_read_file:pb host_write_file:pbn host_readdir:pb host_mkdir:p host_remove:pn
        host_chmod:pn host_glob:pb host_rename:pp host_symlink:pp host_readlink:pb
        host_read_command:b host_write_result:j>",
    ),
];

pub(crate) const PYTHON: [Imports; 2] =
    [PREVIEW1, ("codepod", "host_network_fetch:jb host_extension_invoke:jb host_is_extension:p")];

pub(crate) const AXEBERG: Imports = (
    "env",
    "open:pn close:f read:fb write:fb stat:po mkdir:p readdir:pb rmdir:p unlink:p rename:pp exit:n>
    getenv:pb getcwd:b",
);

/// The components of paths. No path that is made of them names a file of the host outside the
/// test's own folder.
const NAMES: [&[u8]; 18] = [
    b"f",
    b"d",
    b"l",
    b"new",
    b"..",
    b".",
    b"",
    b"secret",
    b"box",
    b"in-memory",
    b"read-only",
    b"self",
    b"script",
    b"*",
    b"**",
    b"[!a-f]?",
    b"\xff",
    b"a\0",
];
/// Network addresses. None of them is the address of an existing socket.
const ADDRESSES: [&str; 6] = ["127.0.0.1:0", "127.0.0.1", "0", "", ":", "127.0.0.1:99999"];
const JSON: [&str; 6] = [
    r#"{"program":"self","args":["f"],"env":[["A","b"]],"cwd":"/d","stdin":"x"}"#,
    r#"{"program":"/script","cwd":"absent"}"#,
    r#"{"program":"echo","args":["\u0000"]}"#,
    r#"{"exit_code":-1,"stdout":"é","stderr":""}"#,
    r#"{"extension":"echo","method":"m","args":[1e99,{}]}"#,
    r#"{"url":"http://127.0.0.1:0/","method":"G T","headers":{"a\n":"b"},"body":""}"#,
];

/// The size of the guest's memory: one WebAssembly page.
const PAGE: u64 = 1 << 16;
/// Outputs are stored below this address, and the data of arguments lies from here on.
const DATA: u64 = 4096;

/// Returns a binary module whose `_start` and `main` make up to 64 calls from `imports`.
pub(crate) fn guest(input: &mut Input<'_>, imports: &[Imports]) -> Vec<u8> {
    let (mut head, mut guest) = (String::new(), Guest::default());
    for index in 0..64 {
        let (module, calls) = input.pick(imports);
        let call = input.pick(&calls.split_whitespace().collect::<Vec<_>>());
        // Other calls have little to work on without open files.
        let call =
            if module == PREVIEW1.0 && input.one_in(4) { "path_open:fnpnRRno" } else { call };
        let (name, rest) = call.split_once(':').unwrap();
        let (letters, result) = rest.split_once('>').unwrap_or((rest, "i32"));
        if input.is_empty() {
            break;
        }
        // The branch out of this block discards the call's result, whatever its type.
        guest.code += "block ";
        letters.chars().for_each(|letter| guest.argument(input, letter));
        write!(guest.code, "call {index} br 0 end ").unwrap();
        let params = std::mem::take(&mut guest.params);
        write!(head, r#"(import "{module}" "{name}" (func (param {params}) (result {result})))"#)
            .unwrap();
    }
    let Guest { code, data, .. } = guest;
    let data: String = data.iter().map(|byte| format!("\\{byte:02x}")).collect();
    let text = format!(
        r#"{head} (memory (export "memory") 1) (data (i32.const {DATA}) "{data}")
        (func $start (export "_start") {code})
        (func (export "main") (param i32 i32) (result i32) (call $start) (i32.const 0))"#
    );
    interp::to_binary(text.into()).unwrap()
}

/// The parts of the module that is being generated.
#[derive(Default)]
struct Guest {
    /// The body of `_start`, in the text format.
    code: String,
    /// The initial contents of memory from [`DATA`] on.
    data: Vec<u8>,
    /// The parameter types of the call that is being generated.
    params: String,
}

impl Guest {
    /// Emits the code that pushes an argument of the kind `letter`.
    fn argument(&mut self, input: &mut Input<'_>, letter: char) {
        match letter {
            'n' => self.push(input.number()),
            'f' => self.push(if input.one_in(20) {
                input.number()
            } else {
                input.pick(&[3, 3, 3, 4, 5, 6, 7, 8, 9, 0, 1, 2])
            }),
            'N' => self.push_wide(input.number()),
            'R' => self.push_wide(
                input.pick(&[0x0fff_ffff, 0x0fbf_febe, 0x0008_0066, 0x4002])
                    ^ if input.one_in(8) { input.number() } else { 0 },
            ),
            'o' => self.push(if input.one_in(16) {
                bad_address(input)
            } else {
                input.below(256) as u64 * 8
            }),
            'r' => {
                let at = self.put(&records(input));
                self.push(if input.one_in(16) { bad_address(input) } else { at });
            }
            'v' => {
                let iovecs: Vec<_> = (0..input.below(4)).map(|_| self.buffer(input)).collect();
                let words =
                    iovecs.as_flattened().iter().flat_map(|&word| (word as u32).to_le_bytes());
                let at = self.put(&words.collect::<Vec<_>>());
                self.push(at);
                self.push(if input.one_in(16) { input.number() } else { iovecs.len() as u64 });
            }
            'b' => self.buffer(input).into_iter().for_each(|word| self.push(word)),
            _ => {
                let bytes = match letter {
                    'p' => path(input),
                    's' => {
                        (0..input.below(4)).flat_map(|_| [path(input), vec![0]].concat()).collect()
                    }
                    'x' => records(input),
                    'a' => input.pick(&ADDRESSES).into(),
                    'j' => input.pick(&JSON).into(),
                    _ => unreachable!("{letter} is no parameter"),
                };
                let at = self.put(&bytes);
                self.push(if input.one_in(32) { PAGE - 1 } else { at });
                self.push(bytes.len().saturating_sub(input.one_in(16).into()) as u64);
            }
        }
    }

    /// Returns the address and the length of a buffer, which is sometimes out of bounds.
    fn buffer(&mut self, input: &mut Input<'_>) -> [u64; 2] {
        match input.below(8) {
            0..3 => [PAGE / 2, input.pick(&[0, 1, 30, 200, 5000, PAGE / 2])],
            3..7 => {
                let bytes = input.bytes(12);
                [self.put(bytes), bytes.len() as u64]
            }
            _ => [bad_address(input), input.number()],
        }
    }

    /// Adds `bytes` to the guest's memory, and returns their address.
    fn put(&mut self, bytes: &[u8]) -> u64 {
        let at = self.data.len().next_multiple_of(8).min((PAGE / 4) as usize);
        self.data.resize(at, 0);
        self.data.extend(bytes);
        DATA + at as u64
    }

    fn push(&mut self, value: u64) {
        self.params += "i32 ";
        write!(self.code, "i32.const {} ", value as u32).unwrap();
    }

    fn push_wide(&mut self, value: u64) {
        self.params += "i64 ";
        write!(self.code, "i64.const {value} ").unwrap();
    }
}

/// Returns an address near the end of the memory, or an arbitrary number.
fn bad_address(input: &mut Input<'_>) -> u64 {
    if input.one_in(2) { PAGE - input.below(64) as u64 } else { input.number() }
}

fn records(input: &mut Input<'_>) -> Vec<u8> {
    let words =
        (0..input.below(25)).map(|_| if input.one_in(3) { input.number() as u32 } else { 0 });
    words.flat_map(u32::to_le_bytes).collect()
}

fn path(input: &mut Input<'_>) -> Vec<u8> {
    let count = input.pick(&[1, 1, 1, 1, 2, 2, 3, 5]);
    let path = (0..count).map(|_| input.pick(&NAMES)).collect::<Vec<_>>().join(&b'/');
    if input.one_in(64) { path.repeat(200) } else { path }
}

#[test]
fn every_call_of_preview1_is_made() {
    let ours = PREVIEW1.1.split_whitespace().map(|call| call.split(':').next().unwrap());
    assert!(ours.eq(interp_wasi::signatures().iter().map(|call| call.name())));
}
