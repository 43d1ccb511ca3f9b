//! Reads the files that the command is given: WebAssembly modules, scripts for `wast` or the
//! debugger, and *manifests*, which are TOML files that describe a run.
//!
//! The path `-` stands for stdin. A file may also be a pipe or a device, which has no size and
//! perhaps no end, so every read has a limit. Before a file is handed on, `wrong_kind.rs` checks
//! that it is not an archive, an error page or the like.

use std::fs::File;
use std::hint::black_box;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::fd::AsFd;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::thread;

use super::wrong_kind::{self, START_LEN};
use crate::policy::{Policy, manifest};
use crate::process::{Failure, eprint_line};

/// A file whose size is in this range is read by two threads. Most of the time for such a read goes
/// to getting fresh pages of memory, which two cores do twice as fast.
const PARALLEL_READ_SIZES: std::ops::Range<u64> = 4 << 20..256 << 20;

/// How many bytes are read between two checks of the total size.
const CHUNK_LEN: u64 = 1 << 20;

/// The largest manifest, in bytes of the file, whatever its encoding.
const MAX_MANIFEST: u64 = 8 << 20;

pub(crate) fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// Returns the bytes of a module's file, which may be in the binary or the text format.
pub(crate) fn read_module_file(path: &Path) -> Result<Vec<u8>, Failure> {
    let bytes = read(path).map_err(|error| Failure::of_file(path, error))?;
    check_kind(path, &bytes)?;
    Ok(bytes)
}

/// Reads a text file in UTF-8 or UTF-16. It has the same limit on its size as a text module.
pub(crate) fn read_text(path: &Path) -> Result<String, Failure> {
    decode(path, &read_module_file(path)?)
}

/// Reads a manifest, and prints its warnings. The `Policy` holds the manifest's settings.
pub(crate) fn read_manifest(path: &Path) -> Result<Policy, Failure> {
    let mut bytes = Vec::new();
    // Reading one byte past the limit tells a file that is too large from one that just fits.
    open(path)
        .and_then(|file| file.take(MAX_MANIFEST + 1).read_to_end(&mut bytes))
        .map_err(|error| Failure::of_file(path, error))?;
    if bytes.len() as u64 > MAX_MANIFEST {
        let limit = MAX_MANIFEST >> 20;
        return Err(Failure::of_file(path, format_args!("a manifest is at most {limit} MiB")));
    }
    parse_manifest(path, &bytes, |line, message| {
        eprint_line(format_args!("interp: {}:{line}: warning: {message}", path.display()));
    })
}

/// Parses the `bytes` of the manifest at `path`. `warn` gets each warning, after its line number.
pub(crate) fn parse_manifest(
    path: &Path,
    bytes: &[u8],
    warn: impl FnMut(usize, String),
) -> Result<Policy, Failure> {
    check_kind(path, bytes)?;
    let folder = path.parent().unwrap_or(Path::new(""));
    manifest::parse(&decode(path, bytes)?, folder, warn).map_err(|(line, message)| match line {
        Some(line) => Failure::Input(format!("{}:{line}: {message}", path.display())),
        None => Failure::of_file(path, message),
    })
}

fn check_kind(path: &Path, bytes: &[u8]) -> Result<(), Failure> {
    wrong_kind::check_whole(bytes).map_err(|kind| Failure::of_file(path, kind))
}

fn decode(path: &Path, bytes: &[u8]) -> Result<String, Failure> {
    interp::decode_text(bytes).map(Into::into).map_err(|error| Failure::of_file(path, error))
}

fn open(path: &Path) -> io::Result<File> {
    match is_stdin(path) {
        true => io::stdin().as_fd().try_clone_to_owned().map(File::from),
        false => File::open(path),
    }
}

/// Reads a whole file, but stops as soon as it is known to be too large for a module.
fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut file = open(path)?;
    let mut bytes = Vec::new();
    // Stdin may be positioned in the middle of a file, so we treat it like a pipe, which has no
    // size.
    let size = if is_stdin(path) { 0 } else { file.metadata()?.len() };
    // The limit depends on whether the module is binary or text, which its first bytes tell.
    (&file).take(START_LEN).read_to_end(&mut bytes)?;
    check_size(&bytes, size)?;
    if PARALLEL_READ_SIZES.contains(&size)
        && let Ok(all) = read_in_halves(&file, size as usize)
    {
        // Those reads did not move the file's position, from which the loop below goes on.
        file.seek(SeekFrom::Start(size))?;
        bytes = all;
    } else {
        bytes.try_reserve_exact((size as usize).saturating_sub(bytes.len()))?;
    }
    // Read the rest, which for a pipe or a device may never end.
    while (&file).take(CHUNK_LEN).read_to_end(&mut bytes)? > 0 {
        check_size(&bytes, bytes.len() as u64)?;
    }
    Ok(bytes)
}

/// Fails if a file with this `start` and `size` is too large for a module. If it is a huge archive
/// or the like, the message says so instead, because the size is not the user's real mistake.
fn check_size(start: &[u8], size: u64) -> io::Result<()> {
    interp::check_size(start, size).map_err(|too_large| match wrong_kind::check_start(start) {
        Ok(()) => io::Error::other(too_large),
        Err(kind) => io::Error::other(kind),
    })
}

/// Reads the first `size` bytes of `file`, one half on each of two threads. If this fails, the
/// caller reads the file in the ordinary way.
fn read_in_halves(file: &File, size: usize) -> io::Result<Vec<u8>> {
    // `vec!` is the only safe way to get zeroed pages without touching them, but it aborts the
    // process if memory is short. So we first try an allocation that is allowed to fail.
    // `black_box` keeps the compiler from removing that trial.
    black_box(&mut Vec::<u8>::new()).try_reserve_exact(PARALLEL_READ_SIZES.end as usize)?;
    let mut bytes = vec![0; size];
    let (first, second) = bytes.split_at_mut(size / 2);
    thread::scope(|scope| {
        let helper = thread::Builder::new()
            .spawn_scoped(scope, || file.read_exact_at(second, size as u64 / 2))?;
        file.read_exact_at(first, 0).and(helper.join().expect("a read does not panic"))
    })?;
    Ok(bytes)
}
