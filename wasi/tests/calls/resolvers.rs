//! The two ways to resolve a path: when the crate's own walk takes over from the kernel's
//! `openat2`, and that a guest cannot tell the difference.

use std::fs;

use seccompiler::{SeccompCmpArgLen, SeccompCmpOp, SeccompCondition, SeccompRule};

use crate::abi::*;
use crate::guest::{BOX, Guest, engines, on_each_engine, on_each_resolver};
use crate::host::*;

const OPENAT: i64 = if cfg!(target_arch = "x86_64") { 257 } else { 56 };

#[test]
fn renames_elsewhere_fail_no_open() {
    on_each_resolver(|guest| {
        let (here, there) = (guest.host("../secret"), guest.host("../moved"));
        let rename = || fs::rename(&here, &there).and_then(|()| fs::rename(&there, &here)).unwrap();
        while_repeating(rename, || {
            (0..3000).for_each(|_| guest.touch("d/../f", FOLLOW, 0).unwrap())
        });
    });
}

#[test]
fn the_walk_takes_over_whenever_the_kernel_starts_to_refuse() {
    for engine in engines() {
        for errno in [HOST_ENOSYS, HOST_EPERM, HOST_EAGAIN] {
            on_own_thread(|| {
                let mut guest = Guest::new(&engine);
                assert_eq!(guest.touch("f", FOLLOW, 0), Ok(()));
                refuse(OPENAT2, Vec::new(), errno);
                assert_eq!(guest.touch("f", FOLLOW, 0), Ok(()));
                assert_eq!(guest.stat("d/../f", FOLLOW).unwrap().size, 3);
                assert_eq!(guest.touch("../secret", FOLLOW, 0), Err(ENOTCAPABLE));
            });
        }
    }
}

/// No real file gives `EPERM` both to root and to other users, so a seccomp filter simulates such
/// files: every open in `d` fails.
#[test]
fn a_real_eperm_reaches_the_guest_and_leaves_openat2_in_use() {
    for engine in engines() {
        let mut guest = Guest::new(&engine);
        let d = guest.open("d", DIRECTORY, ALL_BUT_WRITE).unwrap();
        let [host_fd] = fds_beneath(&guest.host("d"))[..] else { panic!("`d` is open once") };
        on_own_thread(|| {
            let in_d = SeccompCondition::new(0, SeccompCmpArgLen::Dword, SeccompCmpOp::Eq, host_fd);
            refuse(OPENAT2, vec![SeccompRule::new(vec![in_d.unwrap()]).unwrap()], HOST_EPERM);
            refuse(OPENAT, Vec::new(), HOST_EPERM);
            assert_eq!(guest.open_with(d, "g", [FOLLOW, CREAT, ALL, 0]), Err(EPERM));
            // The walk can open nothing on this thread.
            assert_eq!(guest.touch("f", FOLLOW, 0), Ok(()));
        });
    }
}

/// The kernel is the oracle: every path of up to three components, opened in every way.
#[test]
fn the_walk_agrees_with_the_kernel() {
    on_each_engine(compare_resolvers);
}

fn compare_resolvers(guest: &mut Guest) {
    guest.plant(&[
        ("lf", "f"),
        ("ld", "d/"),
        ("up", ".."),
        ("d/up", ".."),
        ("d/lf", "../f/"),
        ("s", "s"),
    ]);
    let names = ["f", "d", "lf", "ld", "up", "s", ".", ".."];
    let mut paths = names.map(String::from).to_vec();
    for _ in 0..2 {
        let longer = paths.iter().flat_map(|path| names.map(|name| format!("{path}/{name}")));
        paths = names.map(String::from).into_iter().chain(longer).collect();
    }
    // A file that one resolver creates is removed before the other looks.
    let mut identify = |path: &str, lookup, oflags| {
        let fd = guest.open_with(BOX, path, [lookup, oflags, ALL_BUT_WRITE, 0])?;
        let stat = guest.fstat(fd).unwrap();
        guest.call("fd_close", &[fd]).unwrap();
        let created = stat.filetype == REGULAR_FILE && stat.size == 0;
        if created {
            guest.on_path("path_unlink_file", path).unwrap();
        }
        Ok::<_, u16>((!created).then_some(stat.ino))
    };
    let mut cases = Vec::new();
    for path in paths.iter().flat_map(|path| [path.clone(), format!("{path}/")]) {
        for oflags in [0, DIRECTORY, CREAT, CREAT | EXCL] {
            cases.extend([FOLLOW, NOFOLLOW].map(|lookup| (path.clone(), lookup, oflags)));
        }
    }
    let [kernel, walk] = [Resolver::Kernel, Resolver::Walk].map(|resolver| {
        resolver.run(|| {
            cases
                .iter()
                .map(|(path, lookup, oflags)| identify(path, *lookup, *oflags))
                .collect::<Vec<_>>()
        })
    });
    for ((case, kernel), walk) in cases.iter().zip(kernel).zip(walk) {
        assert_eq!(walk, kernel, "{case:?}");
    }
}
