//! File systems that are not the host's: in memory, and the embedder's own.

use std::ffi::{OsStr, OsString};
use std::io::{self, ErrorKind};
use std::sync::Arc;

use interp_wasi::{MemoryFs, Metadata, Mode, NewEntry, Node, NodeKind};

use crate::abi::*;
use crate::guest::{BOX, BUFFER, Guest, engines, on_each_engine};
use crate::host::Resolver;

/// Makes random calls, and returns a line for each with everything that the call told the guest.
fn random_calls(guest: &mut Guest, seed: u64) -> Vec<String> {
    let (rng, mut open) = (&mut fastrand::Rng::with_seed(seed), vec![BOX]);
    let path = |rng: &mut fastrand::Rng| {
        let parts = (0..[1, 1, 1, 2, 2, 3][rng.usize(..6)])
            .map(|_| ["a", "a", "b", "b", "d", "d", "f", ".", ".."][rng.usize(..9)]);
        parts.collect::<Vec<_>>().join("/") + if rng.u8(..8) == 0 { "/" } else { "" }
    };
    // Inode numbers, times, and a directory's size and links are not compared, because they differ
    // even between the host's own file systems.
    let attributes = |stat: crate::guest::Filestat| {
        (stat.filetype, (stat.filetype != DIRECTORY_TYPE).then_some((stat.size, stat.nlink)))
    };
    let mut lines = Vec::new();
    for _ in 0..150 {
        let (a, b, fd, lookup, n) =
            (path(rng), path(rng), open[rng.usize(..open.len())], rng.u64(..2), rng.u64(..12));
        let (dir, kind) = (if rng.bool() { BOX } else { fd }, rng.u8(..22));
        let (first, second) = guest.two_paths(&a, &b);
        let on_path = |guest: &mut Guest, call| {
            format!("{call} {:?}", guest.call(call, &[dir, first[0], first[1]]))
        };
        let result = match kind {
            0..4 => {
                let oflags = [0, 0, CREAT, CREAT, CREAT | EXCL, TRUNC, CREAT | TRUNC, DIRECTORY]
                    [rng.usize(..8)];
                let how = [
                    lookup,
                    oflags,
                    [ALL, ALL, ALL_BUT_WRITE, !READ][rng.usize(..4)],
                    [0, 0, APPEND][rng.usize(..3)],
                ];
                format!(
                    "open {how:?} {:?}",
                    guest.open_with(dir, &a, how).inspect(|&fd| open.push(fd))
                )
            }
            4 | 5 => on_path(guest, "path_create_directory"),
            6 => on_path(guest, "path_remove_directory"),
            7 => on_path(guest, "path_unlink_file"),
            8 | 9 => format!(
                "rename {:?}",
                guest.call("path_rename", &[&[dir][..], &first, &[BOX], &second].concat())
            ),
            10 => format!(
                "link {:?}",
                guest.call("path_link", &[&[BOX, lookup][..], &first, &[dir], &second].concat())
            ),
            11 => format!("symlink {:?}", guest.symlink(&a, &b)),
            12 => format!(
                "stat {:?} {:?}",
                guest.stat(&a, lookup).map(attributes),
                guest.readlink(&a, 100)
            ),
            13 => format!(
                "times {:?}",
                guest
                    .set_mtim(&a, lookup, n, MTIM)
                    .and_then(|()| guest.stat(&a, lookup))
                    .map(|stat| stat.mtim)
            ),
            14 => format!("write {:?}", guest.write(fd, &a)),
            15 => format!("read {:?}", guest.read(fd)),
            16 => {
                format!("seek {:?}", guest.ask("fd_seek", &[fd, n.wrapping_sub(4), rng.u64(..3)]))
            }
            17 => format!("resize {:?}", guest.call("fd_filestat_set_size", &[fd, n])),
            18 => format!(
                "pwrite {:?} {:?}",
                guest.transfer("fd_pwrite", fd, &[first, second], &[n]),
                guest.ask("fd_tell", &[fd])
            ),
            19 => format!("list {:?} {:?}", guest.try_names(fd), guest.fstat(fd).map(attributes)),
            20 => format!(
                "flags {:?}",
                guest.call("fd_fdstat_set_flags", &[fd, [0, APPEND, SYNC][rng.usize(..3)]])
            ),
            _ if fd == BOX => continue,
            _ => format!(
                "close {:?}",
                guest.call("fd_close", &[fd]).map(|()| open.retain(|&other| other != fd))
            ),
        };
        lines.push(format!("dir {dir}, fd {fd}, {a:?}, {b:?}, {lookup}, {n}: {result}"));
    }
    lines
}

#[test]
fn random_calls_cannot_tell_memory_from_either_resolver_of_the_host() {
    let (seeds, mut succeeded) =
        (std::env::var("INTERP_SEEDS").map_or(100, |count| count.parse().unwrap()), 0);
    for (seed, engine) in (0..seeds).zip(engines().collect::<Vec<_>>().iter().cycle()) {
        let [kernel, walk] = [Resolver::Kernel, Resolver::Walk]
            .map(|resolver| resolver.run(|| random_calls(&mut Guest::new(engine), seed)));
        let (mut guest, fs) = (Guest::new(engine), MemoryFs::new(1 << 20));
        fs.write("f", "abc").and(fs.create_dir_all("d")).unwrap();
        guest.grant_only(|builder| builder.mount(fs.root(), "/", Mode::ReadWrite));
        for ((kernel, walk), memory) in
            kernel.iter().zip(&walk).zip(&random_calls(&mut guest, seed))
        {
            assert_eq!((walk, memory), (kernel, kernel), "seed {seed}");
            succeeded += u64::from(!kernel.contains("Err"));
        }
    }
    assert!(succeeded > 30 * seeds);
}

#[test]
fn the_quota_counts_bytes_and_entries_until_they_are_gone() {
    on_each_engine(|guest| {
        let fs = MemoryFs::new(256 + 1 + 5);
        guest.grant_only(|builder| builder.mount(fs.root(), "/", Mode::ReadWrite));
        let f = guest.open("f", CREAT, ALL).unwrap();
        assert_eq!(
            [guest.write(f, "abc"), guest.write(f, "def"), guest.write(f, "g")],
            [Ok(3), Ok(2), Err(ENOSPC)]
        );
        let far = guest.transfer("fd_pwrite", f, &[[BUFFER, 1]], &[1 << 62]).map(drop);
        assert_eq!(
            [
                far,
                guest.call("fd_filestat_set_size", &[f, 1 << 40]),
                guest.on_path("path_create_directory", "d")
            ],
            [Err(ENOSPC); 3]
        );
        assert_eq!(fs.read("/f").unwrap(), b"abcde");
        guest.on_path("path_unlink_file", "f").unwrap();
        assert_ne!(fs.used(), 0);
        guest.call("fd_close", &[f]).unwrap();
        assert_eq!(fs.used(), 0);
    });
}

#[test]
fn directories_nested_very_deeply_can_be_dropped() {
    let fs = MemoryFs::new(u64::MAX);
    fs.write("d/".repeat(50_000) + "f", "deep").unwrap();
    assert_eq!(fs.read("d/".repeat(50_000) + "f").unwrap(), b"deep");
    assert_eq!(fs.read("d/../d").unwrap_err().kind(), ErrorKind::InvalidInput);
    assert_eq!(fs.write("d", "").unwrap_err().kind(), ErrorKind::IsADirectory);
    assert_eq!(fs.read_dir("").unwrap(), ["d"]);
}

/// A way to fill a file system: it adds something to a directory, under a name that is not in use.
type Filling = fn(&dyn Node, &OsStr) -> io::Result<()>;

const FILLINGS: [Filling; 6] = [
    |dir, name| dir.create(name, NewEntry::File).map(drop),
    |dir, name| dir.create(name, NewEntry::Directory).map(drop),
    |dir, name| dir.create(name, NewEntry::Directory)?.create(name, NewEntry::File).map(drop),
    |dir, name| dir.create(name, NewEntry::Symlink(name)).map(drop),
    |dir, name| dir.create(name, NewEntry::Link(&*dir.lookup("f".as_ref())?)).map(drop),
    |dir, name| {
        let file = dir.create(name, NewEntry::File)?;
        (0..65).try_for_each(|index| file.write_at(&[1; 64], 64 * index).map(drop))
    },
];

#[test]
fn a_full_file_system_takes_about_as_much_memory_as_its_quota() {
    const QUOTA: u64 = 1 << 20;
    for (index, fill) in FILLINGS.into_iter().enumerate() {
        for name_len in [5, 255] {
            let allocated = allocation_counter::measure(|| {
                let fs = MemoryFs::new(QUOTA);
                fs.write("f", "").unwrap();
                let error =
                    (0..).find_map(|n| fill(&*fs.root(), format!("{n:0name_len$}").as_ref()).err());
                assert_eq!(error.unwrap().kind(), ErrorKind::StorageFull);
            });
            // An allocator adds about 16 bytes to each allocation.
            let peak = allocated.bytes_max + 16 * allocated.count_max;
            assert!(peak < QUOTA + QUOTA / 4, "filling {index}, names of {name_len}: {peak}");
        }
    }
}

/// A directory in which the file of each number holds its square.
struct Squares(Option<u64>);

impl Squares {
    fn text(&self) -> String {
        self.0.map(|n| (n * n).to_string()).unwrap_or_default()
    }
}

impl Node for Squares {
    fn metadata(&self) -> io::Result<Metadata> {
        let kind = if self.0.is_some() { NodeKind::File } else { NodeKind::Directory };
        Ok(Metadata::new(kind, self.0.map_or(0, |n| n + 1), self.text().len() as u64))
    }

    fn lookup(&self, name: &OsStr) -> io::Result<Arc<dyn Node>> {
        Ok(Arc::new(Self(Some(name.to_string_lossy().parse().or(Err(ErrorKind::NotFound))?))))
    }

    fn names(&self) -> io::Result<Vec<OsString>> {
        Ok(vec!["2".into()])
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        io::Read::read(
            &mut self.text().as_bytes().get(offset as usize..).unwrap_or_default(),
            buffer,
        )
    }
}

#[test]
fn the_embedder_can_bring_a_file_system() {
    on_each_engine(|guest| {
        guest.grant_only(|builder| builder.mount(Arc::new(Squares(None)), "/", Mode::ReadWrite));
        let f = guest.open("./12", 0, ALL).unwrap();
        assert_eq!((guest.read(f), guest.write(f, "x")), (Ok("144".into()), Err(EROFS)));
        assert_eq!((guest.names(BOX).len(), guest.touch("x", FOLLOW, 0)), (3, Err(ENOENT)));
    });
}
