//! A guest that makes whatever call a test asks for.

use std::fs;
use std::os::unix::fs::symlink;
use std::path::{Path, PathBuf};

use interp::{Config, Engine, EngineKind, Instance, Linker, Memory, Module, Store, Val, ValType};
use interp_wasi::{Signature, WasiCtx, WasiCtxBuilder};
use tempfile::TempDir;

use crate::abi::*;
use crate::host::{self, Resolver};

/// The result of a call. The error is the errno.
pub(crate) type Result<T = ()> = std::result::Result<T, u16>;

pub(crate) const PREVIEW1: &str = "wasi_snapshot_preview1";

/// The descriptor of the guest's preopened directory, `box`.
pub(crate) const BOX: u64 = 3;

// Places in the guest's one page of memory.
pub(crate) const OUT: u64 = 0;
pub(crate) const IOVECS: u64 = 128;
const PATHS: [u64; 2] = [8 << 10, 16 << 10];
pub(crate) const BUFFER: u64 = 32 << 10;
pub(crate) const PAGE: u64 = 64 << 10;

/// A temporary folder holds a file `secret` and the guest's preopen `box`, which holds a file `f`
/// with the text `abc` and a directory `d`.
pub(crate) struct Guest {
    pub(crate) store: Store<WasiCtx>,
    pub(crate) instance: Instance,
    pub(crate) memory: Memory,
    pub(crate) outer: TempDir,
}

pub(crate) fn engines() -> impl Iterator<Item = Engine> {
    EngineKind::ALL.iter().map(|&kind| Engine::new(Config::new().engine(kind)))
}

/// Whether the guest's memory is shared. A call copies the bytes of one that is.
#[derive(Clone, Copy)]
pub(crate) enum Sharing {
    Unshared,
    Shared,
}

impl Sharing {
    pub(crate) const ALL: [Self; 2] = [Self::Unshared, Self::Shared];

    pub(crate) fn on_each_engine(self, test: impl Fn(&mut Guest)) {
        engines().for_each(|engine| test(&mut Guest::with(&engine, PREVIEW1, self)));
    }

    pub(crate) fn on_each_resolver(self, test: impl Fn(&mut Guest) + Sync) {
        for resolver in [Resolver::Kernel, Resolver::Walk] {
            resolver.run(|| self.on_each_engine(&test));
        }
    }
}

/// Runs `test` on each engine, with each kind of memory.
pub(crate) fn on_each_engine(test: impl Fn(&mut Guest)) {
    Sharing::ALL.into_iter().for_each(|sharing| sharing.on_each_engine(&test));
}

pub(crate) fn on_each_resolver(test: impl Fn(&mut Guest) + Sync) {
    Sharing::ALL.into_iter().for_each(|sharing| sharing.on_each_resolver(&test));
}

pub(crate) fn instantiate(
    engine: &Engine,
    wat: &str,
) -> (Store<WasiCtx>, std::result::Result<Instance, interp::Error>) {
    let (mut store, mut linker) = (Store::new(engine, WasiCtx::default()), Linker::new(engine));
    interp_wasi::add_to_linker(&mut linker, |ctx| ctx).unwrap();
    interp_wasi::add_unstable_to_linker(&mut linker, |ctx| ctx).unwrap();
    let instance = linker.instantiate(&mut store, &Module::new(engine, wat).unwrap());
    (store, instance)
}

/// A module that imports every call of a `snapshot`, and exports a function of the same name that
/// makes it.
fn forwarding_module(snapshot: &str, sharing: Sharing) -> String {
    let (mut imports, mut exports) = (String::new(), String::new());
    let is_there = |call: &&Signature| snapshot != "wasi_unstable" || call.name() != "sock_accept";
    for call in interp_wasi::signatures().iter().filter(is_there) {
        let (name, ty) = (call.name(), call.ty());
        let list = |types: &[ValType]| types.iter().map(|ty| format!(" {ty}")).collect::<String>();
        let args: String = (0..ty.params().len()).map(|i| format!("(local.get {i})")).collect();
        let ty = format!("(param{}) (result{})", list(ty.params()), list(ty.results()));
        imports += &format!(r#"(import "{snapshot}" "{name}" (func ${name} {ty}))"#);
        exports += &format!(r#"(func (export "{name}") {ty} (call ${name} {args}))"#);
    }
    let limits = match sharing {
        Sharing::Unshared => "1",
        Sharing::Shared => "1 1024 shared",
    };
    format!(r#"(module {imports} {exports} (memory (export "memory") {limits}))"#)
}

impl Guest {
    pub(crate) fn new(engine: &Engine) -> Self {
        Self::with(engine, PREVIEW1, Sharing::Unshared)
    }

    pub(crate) fn with(engine: &Engine, snapshot: &str, sharing: Sharing) -> Self {
        let (store, instance) = instantiate(engine, &forwarding_module(snapshot, sharing));
        let instance = instance.unwrap();
        let memory = instance.get_memory(&store, "memory").unwrap();
        let mut guest = Self { store, instance, memory, outer: tempfile::tempdir().unwrap() };
        fs::create_dir_all(guest.host("d")).unwrap();
        fs::write(guest.host("f"), "abc").unwrap();
        fs::write(guest.host("../secret"), "secret").unwrap();
        guest.grant(|builder| Ok(builder));
        guest
    }

    /// Replaces the guest's context. The new one has the preopen, clocks, randomness, and whatever
    /// `more` grants.
    pub(crate) fn grant(
        &mut self,
        more: impl FnOnce(&mut WasiCtxBuilder) -> std::io::Result<&mut WasiCtxBuilder>,
    ) {
        let root = self.host("");
        self.grant_only(|builder| {
            more(builder.allow_clocks().allow_random().preopen_dir(root, "/")?)
        });
    }

    pub(crate) fn grant_only(
        &mut self,
        grants: impl FnOnce(&mut WasiCtxBuilder) -> std::io::Result<&mut WasiCtxBuilder>,
    ) {
        *self.store.data_mut() = grants(&mut WasiCtx::builder()).unwrap().build().unwrap();
    }

    /// Returns the host's path for a path in the preopen.
    pub(crate) fn host(&self, path: impl AsRef<Path>) -> PathBuf {
        self.outer.path().join("box").join(path)
    }

    /// Makes symbolic links behind the guest's back, each a name and a target.
    pub(crate) fn plant(&self, links: &[(&str, &str)]) {
        links.iter().for_each(|(name, target)| symlink(target, self.host(name)).unwrap());
    }

    /// Checks that `calls` change nothing on disk, inside the preopen or beside it.
    pub(crate) fn changing_nothing(&mut self, calls: impl FnOnce(&mut Self)) {
        let before = host::snapshot(self.outer.path());
        calls(self);
        assert_eq!(host::snapshot(self.outer.path()), before);
    }

    pub(crate) fn try_call(
        &mut self,
        name: &str,
        args: &[u64],
    ) -> std::result::Result<Result, interp::Error> {
        let func = self.instance.get_func(&self.store, name).unwrap();
        let ty = func.ty(&self.store).unwrap();
        assert_eq!(args.len(), ty.params().len(), "{name}");
        let val = |(&arg, &ty)| match ty {
            ValType::I32 => Val::I32(arg as i32),
            _ => Val::I64(arg as i64),
        };
        let args: Vec<_> = args.iter().zip(ty.params()).map(val).collect();
        let mut results = vec![Val::I32(0); ty.results().len()];
        func.call(&mut self.store, &args, &mut results)?;
        let [Val::I32(errno)] = results[..] else { panic!("{name} returned no errno") };
        Ok(if errno == 0 { Ok(()) } else { Err(errno as u16) })
    }

    pub(crate) fn call(&mut self, name: &str, args: &[u64]) -> Result {
        self.try_call(name, args).unwrap()
    }

    /// Makes a call whose last parameter is the address for a numeric result, and returns the
    /// result.
    pub(crate) fn ask(&mut self, name: &str, args: &[u64]) -> Result<u64> {
        self.put(OUT, [0; 8]);
        self.call(name, &[args, &[OUT]].concat()).map(|()| self.number(OUT, 8))
    }

    /// Copies bytes out of the guest's memory.
    pub(crate) fn bytes(&self, at: u64, len: u64) -> Vec<u8> {
        let (at, mut bytes) = (at as usize, vec![0; len as usize]);
        match self.memory.shared(&self.store).unwrap() {
            Some(shared) => shared.read(at, &mut bytes).unwrap(),
            None => {
                bytes.copy_from_slice(&self.memory.data(&self.store).unwrap()[at..][..len as usize])
            }
        }
        bytes
    }

    pub(crate) fn number(&mut self, at: u64, len: u64) -> u64 {
        self.bytes(at, len).iter().rfold(0, |number, &byte| number << 8 | u64::from(byte))
    }

    /// Copies `bytes` into the guest's memory, and returns their address and length.
    pub(crate) fn put(&mut self, at: u64, bytes: impl AsRef<[u8]>) -> [u64; 2] {
        let (start, bytes) = (at as usize, bytes.as_ref());
        match self.memory.shared(&self.store).unwrap() {
            Some(shared) => shared.write(start, bytes).unwrap(),
            None => {
                let memory = self.memory.data_mut(&mut self.store).unwrap();
                memory[start..][..bytes.len()].copy_from_slice(bytes);
            }
        }
        [at, bytes.len() as u64]
    }

    pub(crate) fn put_words(&mut self, at: u64, words: &[u64]) {
        self.put(at, words.iter().flat_map(|word| word.to_le_bytes()).collect::<Vec<_>>());
    }

    pub(crate) fn path(&mut self, path: impl AsRef<[u8]>) -> [u64; 2] {
        self.put(PATHS[0], path)
    }

    pub(crate) fn two_paths(&mut self, first: &str, second: &str) -> ([u64; 2], [u64; 2]) {
        (self.put(PATHS[0], first), self.put(PATHS[1], second))
    }

    /// Makes a call that takes a descriptor, iovecs, `more`, and the place for a count.
    pub(crate) fn transfer(
        &mut self,
        name: &str,
        fd: u64,
        buffers: &[[u64; 2]],
        more: &[u64],
    ) -> Result<u64> {
        self.put_words(IOVECS, &buffers.iter().map(|[at, len]| len << 32 | at).collect::<Vec<_>>());
        self.ask(name, &[&[fd, IOVECS, buffers.len() as u64], more].concat())
    }

    pub(crate) fn write(&mut self, fd: u64, text: &str) -> Result<u64> {
        let buffer = self.put(BUFFER, text);
        self.transfer("fd_write", fd, &[buffer], &[])
    }

    pub(crate) fn read(&mut self, fd: u64) -> Result<String> {
        self.transfer("fd_read", fd, &[[BUFFER, 100]], &[]).map(|count| self.text(BUFFER, count))
    }

    pub(crate) fn text(&mut self, at: u64, len: u64) -> String {
        String::from_utf8(self.bytes(at, len)).unwrap()
    }

    pub(crate) fn open_with(
        &mut self,
        dir: u64,
        path: &str,
        [lookup, oflags, rights, fdflags]: [u64; 4],
    ) -> Result<u64> {
        let [at, len] = self.path(path);
        self.ask("path_open", &[dir, lookup, at, len, oflags, rights, ALL, fdflags])
    }

    pub(crate) fn open(&mut self, path: &str, oflags: u64, rights: u64) -> Result<u64> {
        self.open_with(BOX, path, [FOLLOW, oflags, rights, 0])
    }

    /// Opens for reading, and closes again.
    pub(crate) fn touch(&mut self, path: &str, lookup: u64, oflags: u64) -> Result {
        self.open_with(BOX, path, [lookup, oflags, READ, 0])
            .and_then(|fd| self.call("fd_close", &[fd]))
    }

    /// Makes a call that takes the preopen and a path.
    pub(crate) fn on_path(&mut self, name: &str, path: &str) -> Result {
        let [at, len] = self.path(path);
        self.call(name, &[BOX, at, len])
    }

    pub(crate) fn stat(&mut self, path: &str, lookup: u64) -> Result<Filestat> {
        let [at, len] = self.path(path);
        self.call("path_filestat_get", &[BOX, lookup, at, len, OUT]).map(|()| self.filestat())
    }

    pub(crate) fn fstat(&mut self, fd: u64) -> Result<Filestat> {
        self.call("fd_filestat_get", &[fd, OUT]).map(|()| self.filestat())
    }

    fn filestat(&mut self) -> Filestat {
        let [ino, filetype, nlink, size, atim, mtim] =
            [8, 16, 24, 32, 40, 48].map(|at| self.number(OUT + at, 8));
        Filestat { ino, filetype, nlink, size, atim, mtim }
    }

    pub(crate) fn fdstat(&mut self, fd: u64) -> Result<Fdstat> {
        self.call("fd_fdstat_get", &[fd, OUT])?;
        let [filetype, flags, base, inheriting] =
            [(0, 1), (2, 2), (8, 8), (16, 8)].map(|(at, len)| self.number(OUT + at, len));
        Ok(Fdstat { filetype, flags, base, inheriting })
    }

    pub(crate) fn set_mtim(&mut self, path: &str, lookup: u64, time: u64, flags: u64) -> Result {
        let [at, len] = self.path(path);
        self.call("path_filestat_set_times", &[BOX, lookup, at, len, 0, time, flags])
    }

    pub(crate) fn readlink(&mut self, path: &str, room: u64) -> Result<String> {
        let [at, len] = self.path(path);
        self.ask("path_readlink", &[BOX, at, len, BUFFER, room]).map(|used| self.text(BUFFER, used))
    }

    pub(crate) fn symlink(&mut self, target: &str, path: &str) -> Result {
        let (target, path) = self.two_paths(target, path);
        self.call("path_symlink", &[&target[..], &[BOX], &path].concat())
    }

    pub(crate) fn link(&mut self, old: &str, lookup: u64, new: &str) -> Result {
        let (old, new) = self.two_paths(old, new);
        self.call("path_link", &[[BOX, lookup].as_slice(), &old, &[BOX], &new].concat())
    }

    pub(crate) fn rename(&mut self, old: &str, new: &str) -> Result {
        let (old, new) = self.two_paths(old, new);
        self.call("path_rename", &[[BOX].as_slice(), &old, &[BOX], &new].concat())
    }

    /// The names in a directory, sorted.
    pub(crate) fn try_names(&mut self, fd: u64) -> Result<Vec<String>> {
        let (mut at, end, mut names) =
            (BUFFER, BUFFER + self.ask("fd_readdir", &[fd, BUFFER, 8192, 0])?, Vec::new());
        while at < end {
            let len = self.number(at + 16, 4);
            names.push(self.text(at + 24, len));
            at += 24 + len;
        }
        names.sort();
        Ok(names)
    }

    pub(crate) fn names(&mut self, fd: u64) -> Vec<String> {
        self.try_names(fd).unwrap()
    }

    pub(crate) fn sleep(&mut self, nanoseconds: u64) -> std::result::Result<Result, interp::Error> {
        self.put_words(BUFFER, &[0, 0, MONOTONIC, nanoseconds, 0, 0]);
        self.try_call("poll_oneoff", &[BUFFER, BUFFER + 48, 1, OUT])
    }

    pub(crate) fn preopen_name(&mut self, fd: u64) -> Result<String> {
        let len = self.ask("fd_prestat_get", &[fd])? >> 32;
        self.call("fd_prestat_dir_name", &[fd, BUFFER, len]).map(|()| self.text(BUFFER, len))
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Filestat {
    pub(crate) ino: u64,
    pub(crate) filetype: u64,
    pub(crate) nlink: u64,
    pub(crate) size: u64,
    pub(crate) atim: u64,
    pub(crate) mtim: u64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fdstat {
    pub(crate) filetype: u64,
    pub(crate) flags: u64,
    pub(crate) base: u64,
    pub(crate) inheriting: u64,
}
