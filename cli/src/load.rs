//! From a file to a module.

use std::fmt::Display;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::thread;

use interp::{Engine, Module};

use crate::report::Failure;

/// Most of the time to read a file of such a size goes to fresh pages, which two cores get twice as fast.
const SHARED_SIZES: std::ops::Range<u64> = 4 << 20..256 << 20;

pub(crate) fn load(engine: &Engine, path: &Path) -> Result<Module, Failure> {
    let failure = |error: &dyn Display| Failure::Input(format!("{}: {error}", path.display()));
    Module::from_vec(engine, read(path).map_err(|error| failure(&error))?)
        .map_err(|error| failure(&error))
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
