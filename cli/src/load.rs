//! From a file to a module.

use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::thread;

use interp::{Engine, ErrorKind, Module};

use crate::inspect::excerpt;
use crate::report::Failure;
use crate::style::Palette;

/// Most of the time to read a file of such a size goes to fresh pages, which two cores get twice as fast.
const SHARED_SIZES: std::ops::Range<u64> = 4 << 20..256 << 20;

pub(crate) fn load(engine: &Engine, path: &Path) -> Result<Module, Failure> {
    Module::from_vec(engine, read_binary(path)?).map_err(|error| {
        // Rather than keep a copy of every module for the sake of the few that are refused.
        let again = path.is_file().then(|| read_binary(path).ok()).flatten();
        refusal(path, &error, &again.unwrap_or_default())
    })
}

/// The file in the binary format.
pub(crate) fn read_binary(path: &Path) -> Result<Vec<u8>, Failure> {
    let bytes = read(path).map_err(|error| Failure::of_file(path, error))?;
    interp::to_binary(bytes).map_err(|error| Failure::of_file(path, error))
}

/// A file of text, in any encoding that an editor may have given it.
pub(crate) fn read_text(path: &Path) -> Result<String, Failure> {
    let bytes = read(path).map_err(|error| Failure::of_file(path, error))?;
    interp::decode_text(&bytes).map(Into::into).map_err(|error| Failure::of_file(path, error))
}

/// Why a module is refused. An invalid instruction is shown in its context.
pub(crate) fn refusal(path: &Path, error: &interp::Error, bytes: &[u8]) -> Failure {
    let invalid = error.downcast_ref().filter(|_| error.kind() == ErrorKind::Invalid);
    let context = invalid.and_then(|error| excerpt(bytes, error, Palette::of(&io::stderr())));
    Failure::of_file(path, format!("{error}\n{}", context.unwrap_or_default()).trim_end())
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    let mut file = File::open(path)?;
    let size = file.metadata()?.len();
    let mut bytes = SHARED_SIZES
        .contains(&size)
        .then(|| read_in_halves(&file, size as usize).ok())
        .flatten()
        .unwrap_or_default();
    if !bytes.is_empty() {
        file.seek(SeekFrom::Start(size))?;
    }
    file.read_to_end(&mut bytes).map(|_| bytes)
}

fn read_in_halves(file: &File, size: usize) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; size];
    let (first, second) = bytes.split_at_mut(size / 2);
    thread::scope(|scope| {
        let helper = thread::Builder::new()
            .spawn_scoped(scope, || file.read_exact_at(second, size as u64 / 2))?;
        file.read_exact_at(first, 0).and(helper.join().expect("a read does not panic"))
    })?;
    Ok(bytes)
}
