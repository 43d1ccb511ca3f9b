//! The only module that interprets a guest's path. No path leaves the directory that it starts from.

use std::ffi::{CString, c_int};
use std::fs::{File, Metadata};

use crate::errno::{Errno::*, Result};
use crate::sys;

const MAX_SYMLINKS: usize = 40;
const MAX_PATH: usize = 4095;

/// One name in an open directory. The host must not be allowed to follow it.
pub(crate) struct Resolved {
    pub(crate) parent: File,
    /// Never `..`, and without a slash: the host follows a symlink whose name ends in one.
    pub(crate) name: CString,
    /// The path ended in a slash.
    pub(crate) wants_directory: bool,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Last {
    /// A symlink in last place is followed.
    Follow,
    /// It is followed only if a slash comes after it.
    NoFollow,
    /// It is never followed: the call makes or removes the entry itself.
    Entry,
}

impl Resolved {
    pub(crate) fn metadata(&self) -> Result<Metadata> {
        let metadata = sys::open_at(&self.parent, &self.name, libc::O_PATH)?.metadata()?;
        if self.wants_directory && !metadata.is_dir() { Err(ENOTDIR) } else { Ok(metadata) }
    }
}

/// Checks a path, or the target of a symlink.
pub(crate) fn relative(path: &[u8]) -> Result<CString> {
    match path {
        [] => Err(ENOENT),
        [b'/', ..] => Err(ENOTCAPABLE),
        _ if path.len() > MAX_PATH => Err(ENAMETOOLONG),
        _ => CString::new(path).or(Err(EINVAL)),
    }
}

pub(crate) fn open(dir: &File, path: &[u8], last: Last, flags: c_int) -> Result<File> {
    let no_follow = if last == Last::Follow { 0 } else { libc::O_NOFOLLOW };
    let opened = sys::open_beneath(dir, &relative(path)?, flags | no_follow);
    or_walk(opened, || open_by_walk(dir, path, last, flags))
}

/// Nothing is remembered: a filter can be installed at any time.
fn or_walk(opened: Result<File>, walk: impl FnOnce() -> Result<File>) -> Result<File> {
    match opened {
        Err(EXDEV) => Err(ENOTCAPABLE),
        // The kernel lacks `openat2`, a filter refuses it, or a rename elsewhere disturbed it.
        // If the error is the file's own, the walk meets it again.
        Err(ENOSYS | EPERM | EAGAIN) => walk(),
        opened => opened,
    }
}

fn open_by_walk(dir: &File, path: &[u8], last: Last, flags: c_int) -> Result<File> {
    let exclusive = flags & libc::O_EXCL != 0;
    let found = walk(dir, path, if exclusive { Last::Entry } else { last })?;
    match found.wants_directory {
        true if flags & libc::O_CREAT != 0 => Err(EISDIR),
        true => sys::open_at(&found.parent, &found.name, flags | libc::O_DIRECTORY),
        false => sys::open_at(&found.parent, &found.name, flags),
    }
}

/// Goes from one open directory to the next, so that nothing is checked first and opened later.
pub(crate) fn walk(start: &File, path: &[u8], last: Last) -> Result<Resolved> {
    // `..` goes back along this trail. The host's own `..` could lead out of a moved directory.
    let mut trail: Vec<File> = Vec::new();
    let mut rest = relative(path)?.into_bytes();
    let mut symlinks = 0;
    loop {
        let after =
            rest.split_off(rest.iter().position(|&byte| byte == b'/').unwrap_or(rest.len()));
        let slashes = after.iter().take_while(|&&byte| byte == b'/').count();
        let is_last = slashes == after.len();
        if rest == b".." {
            trail.pop().ok_or(ENOTCAPABLE)?;
            rest.pop();
        }
        let (dir, name) = (trail.last().unwrap_or(start), relative(&rest)?);
        let follow = !is_last || last == Last::Follow || (last == Last::NoFollow && slashes > 0);
        if follow && let Ok(target) = sys::read_link_at(dir, &name) {
            symlinks += 1;
            if symlinks > MAX_SYMLINKS {
                return Err(ELOOP);
            }
            rest = [relative(&target)?.into_bytes(), after].concat();
            continue;
        }
        if is_last {
            let parent = trail.pop().map_or_else(|| start.try_clone(), Ok)?;
            return Ok(Resolved { parent, name, wants_directory: slashes > 0 });
        }
        if rest != b"." {
            trail.push(sys::open_at(dir, &name, libc::O_PATH | libc::O_DIRECTORY)?);
        }
        rest = after[slashes..].to_vec();
    }
}

#[cfg(test)]
mod tests {
    use std::fs;
    use std::os::unix::fs::symlink;

    use super::Last::{Follow, NoFollow};
    use super::*;

    #[test]
    fn the_kernel_and_the_walk_confine_alike() {
        let outer = tempfile::tempdir().unwrap();
        let root = outer.path().join("box");
        fs::create_dir_all(root.join("d")).unwrap();
        fs::write(root.join("f"), "").unwrap();
        fs::write(outer.path().join("secret"), "").unwrap();
        let links = [
            ("l", "../secret"),
            ("out", "../new"),
            ("a", "b/"),
            ("b", ".."),
            ("d/in", "../f"),
            ("s", "s"),
            ("fs", "f/"),
            ("dangling", "new"),
        ];
        for (link, target) in links {
            symlink(target, root.join(link)).unwrap();
        }
        let dir = File::open(&root).unwrap();
        let check = |paths: &[&str], last, flags, expected| {
            for path in paths {
                for resolver in [open, open_by_walk] {
                    assert_eq!(
                        resolver(&dir, path.as_bytes(), last, flags).map(drop),
                        expected,
                        "{path}"
                    );
                }
            }
        };
        check(&["f", "d/../f", "d/in", "d/", "d//", ".", "./d/.."], Follow, 0, Ok(()));
        check(
            &["..", "../secret", "d/../../secret", "../box/f", "/", "/f", "l"],
            Follow,
            0,
            Err(ENOTCAPABLE),
        );
        check(&["a/secret", "a/", "b/", "b/secret"], NoFollow, 0, Err(ENOTCAPABLE));
        check(&["out", "../new"], Follow, libc::O_CREAT, Err(ENOTCAPABLE));
        check(&["f/", "f/.", "f/x", "f/..", "fs"], Follow, 0, Err(ENOTDIR));
        check(&["new/"], Follow, libc::O_CREAT, Err(EISDIR));
        check(&["", "new"], Follow, 0, Err(ENOENT));
        check(&["f\0x"], Follow, 0, Err(EINVAL));
        check(&["s"], Follow, 0, Err(ELOOP));
        check(&["d/in", "dangling"], NoFollow, 0, Err(ELOOP));
        check(&["dangling"], Follow, libc::O_CREAT | libc::O_EXCL, Err(EEXIST));
        assert!(!outer.path().join("new").exists() && !root.join("new").exists());
    }

    #[test]
    fn the_walk_takes_over_when_the_kernel_cannot_answer() {
        let root = tempfile::tempdir().unwrap();
        let dir = File::open(&root).unwrap();
        let after =
            |errno, path| or_walk(Err(errno), || open_by_walk(&dir, path, Follow, 0)).map(drop);
        for errno in [ENOSYS, EPERM, EAGAIN] {
            assert_eq!((after(errno, b"."), after(errno, b"..")), (Ok(()), Err(ENOTCAPABLE)));
        }
        assert_eq!((after(EACCES, b"."), after(EXDEV, b".")), (Err(EACCES), Err(ENOTCAPABLE)));
    }

    #[test]
    fn a_filter_may_arrive_after_the_first_open() {
        let root = tempfile::tempdir().unwrap();
        let dir = File::open(&root).unwrap();
        let run = move || {
            for (host, errno) in [(libc::ENOSYS, ENOSYS), (libc::EPERM, EPERM)] {
                open(&dir, b".", Follow, 0).unwrap();
                sys::refuse_openat2(host).unwrap();
                assert_eq!(sys::open_beneath(&dir, c".", 0).unwrap_err(), errno);
                open(&dir, b".", Follow, 0).unwrap();
                assert_eq!(open(&dir, b"..", Follow, 0).unwrap_err(), ENOTCAPABLE);
            }
        };
        std::thread::spawn(run).join().unwrap();
    }

    #[test]
    fn swapping_a_directory_for_a_link_lets_nothing_out() {
        let outer = tempfile::tempdir().unwrap();
        let [root, d, real, link] =
            ["box", "box/d", "box/real", "box/link"].map(|name| outer.path().join(name));
        fs::create_dir_all(&real).unwrap();
        fs::create_dir(root.join("still")).unwrap();
        fs::write(outer.path().join("secret"), "").unwrap();
        symlink("..", &link).unwrap();
        let dir = File::open(root).unwrap();
        std::thread::scope(|scope| {
            let opener = scope.spawn(|| {
                for resolver in [open, open_by_walk] {
                    assert!((0..100_000).all(|_| resolver(&dir, b"d/secret", Follow, 0).is_err()));
                    // The renames make `openat2` give up on `..` now and then.
                    assert!((0..10_000).all(|_| resolver(&dir, b"still/..", Follow, 0).is_ok()));
                }
            });
            while !opener.is_finished() {
                for (from, to) in [(&real, &d), (&d, &real), (&link, &d), (&d, &link)] {
                    fs::rename(from, to).unwrap();
                }
            }
        });
    }
}
