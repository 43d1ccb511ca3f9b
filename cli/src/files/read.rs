//! Reading the files that the command is given, within bounds. The name `-` stands for stdin.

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

/// Most of the time to read a file of such a size goes to fresh pages, which two cores get twice as fast.
const PARALLEL_READ_SIZES: std::ops::Range<u64> = 4 << 20..256 << 20;

/// How much is read between two looks at the size.
const CHUNK_LEN: u64 = 1 << 20;

/// In bytes of the file, whatever its encoding.
const MAX_MANIFEST: u64 = 8 << 20;

pub(crate) fn is_stdin(path: &Path) -> bool {
    path.as_os_str() == "-"
}

/// The bytes of a module's file as they are, in the binary or the text format.
pub(crate) fn read_module_file(path: &Path) -> Result<Vec<u8>, Failure> {
    let bytes = read(path).map_err(|error| Failure::of_file(path, error))?;
    check_kind(path, &bytes)?;
    Ok(bytes)
}

/// A file of text, in any encoding that an editor may have given it. It may be as large as a module.
pub(crate) fn read_text(path: &Path) -> Result<String, Failure> {
    decode(path, &read_module_file(path)?)
}

pub(crate) fn read_manifest(path: &Path) -> Result<Policy, Failure> {
    let mut bytes = Vec::new();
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

fn read(path: &Path) -> io::Result<Vec<u8>> {
    let (mut file, mut bytes) = (open(path)?, Vec::new());
    // Stdin may stand in the middle of a file, so it is read like a pipe.
    let size = if is_stdin(path) { 0 } else { file.metadata()?.len() };
    (&file).take(START_LEN).read_to_end(&mut bytes)?;
    check_size(&bytes, size)?;
    match PARALLEL_READ_SIZES.contains(&size).then(|| read_in_halves(&file, size as usize)) {
        Some(Ok(all)) => (bytes, _) = (all, file.seek(SeekFrom::Start(size))?),
        _ => bytes.try_reserve_exact((size as usize).saturating_sub(bytes.len()))?,
    }
    // A pipe or a device has no size, and perhaps no end.
    while (&file).take(CHUNK_LEN).read_to_end(&mut bytes)? > 0 {
        check_size(&bytes, bytes.len() as u64)?;
    }
    Ok(bytes)
}

/// Fails if a file with this `start` and `size` is too large for a module. If it is a huge archive or
/// the like, the message says that instead, because the size is not the user's real mistake.
fn check_size(start: &[u8], size: u64) -> io::Result<()> {
    interp::check_size(start, size).map_err(|too_large| match wrong_kind::check_start(start) {
        Ok(()) => io::Error::other(too_large),
        Err(kind) => io::Error::other(kind),
    })
}

fn read_in_halves(file: &File, size: usize) -> io::Result<Vec<u8>> {
    // `vec!` is the only way to get pages that nobody has touched, and it ends the process if it fails.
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
