//! The target for the two kinds of file that are neither modules nor scripts.
//!
//! A *manifest* is a TOML file that describes a run, and a *bundle* is a tar archive that a guest
//! sees as a directory. An input with tar's signature is opened as a bundle, and any other is
//! parsed as a manifest.

use fastrand::Rng;
use tar::{Builder, EntryType, Header};

use crate::guests;
use crate::input::{Input, random_bytes};

/// A tar archive consists of blocks of this size.
const BLOCK: usize = 512;

/// Lines from which the first manifests are put together.
const LINES: [&str; 16] = [
    "args = ['a', \"\\u00e9\"]",
    "invoke = 'f'",
    "allow = ['stdout', 'clock']",
    "dir = ['a:/b', 'c::d']",
    "bundle = 'x.tar:/x'",
    "tmp-dir = '/tmp'",
    "abi = 'agentos'",
    "deterministic = 0x10",
    "timeout = '1.5s'",
    "max-memory = '64MiB'",
    "fuel = 1_000",
    "max-fds = 1.5e3",
    "preload = 'lib=lib.wat'",
    "argv0 = 'x'",
    "env = { A = 'b' }",
    "[env]\nmax_memory = '1'",
];

/// Returns a manifest, or a small archive that is followed by random bytes.
pub(crate) fn seed(rng: &mut Rng) -> Vec<u8> {
    if rng.bool() {
        let lines =
            ["module = 'm.wat'"].into_iter().chain(LINES.into_iter().filter(|_| rng.bool()));
        return lines.collect::<Vec<_>>().join("\n").into();
    }
    let (mut archive, long) = (Builder::new(Vec::new()), "d/".repeat(60) + "f");
    for (name, kind) in [
        ("d", EntryType::Directory),
        ("f", EntryType::Regular),
        (&long, EntryType::Regular),
        ("l", EntryType::Symlink),
        ("new", EntryType::Link),
    ] {
        let mut header = if rng.bool() { Header::new_gnu() } else { Header::new_ustar() };
        let data = if kind == EntryType::Regular { random_bytes(rng) } else { Vec::new() };
        header.set_entry_type(kind);
        header.set_size(data.len() as u64);
        header.set_link_name("f").unwrap();
        if rng.u8(..8) == 0 {
            archive.append_pax_extensions([("path", name.as_bytes())]).unwrap();
        }
        archive.append_data(&mut header, name, &data[..]).unwrap();
    }
    [archive.into_inner().unwrap(), random_bytes(rng)].concat()
}

pub(crate) fn run(input: &[u8]) -> bool {
    match input.get(257..262) {
        Some(b"ustar") => bundle(input),
        _ => interp_cli::unsupported_fuzz_manifest(input),
    }
}

/// Opens `input` as a bundle, and runs a guest in it. The bytes after the last whole block choose
/// the guest's calls.
fn bundle(input: &[u8]) -> bool {
    let (mut blocks, calls) = (input.as_chunks::<BLOCK>().0.to_vec(), input.as_chunks::<BLOCK>().1);
    // Repair the checksum of each header, or nearly every mutation would be refused at once.
    for block in blocks.iter_mut().filter(|block| block[257..].starts_with(b"ustar")) {
        let mut header = Header::from_byte_slice(block).clone();
        header.set_cksum();
        *block = *header.as_bytes();
    }
    let (file, calls) = (tempfile::NamedTempFile::new().unwrap(), &mut Input(calls));
    std::fs::write(&file, blocks.as_flattened()).unwrap();
    let ctx = guests::builder(calls).bundle(&file, "/").and_then(|builder| builder.build());
    ctx.is_ok_and(|ctx| guests::run_preview1(calls, ctx))
}
