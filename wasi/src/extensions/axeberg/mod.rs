//! The ABI of axeberg's commands: 13 imports from `env`, and `main(argc, argv)`. There is no WASI.
//!
//! Each state of the loader is a type, and each transition consumes the state that it leaves. So no
//! exit code exists before the end, and nothing follows an end or an [`Error`].
//!
//! ```text
//! Loader -request-> Loading -load-> Ready -start-> Running -finish-> Terminated
//!                      |              |               |
//!                      +--------------+---------------+--> Error
//! ```
//!
//! ```
//! use interp::{Config, Module};
//! use interp_wasi::{Supervisor, WasiCtx, axeberg::Loader};
//!
//! let supervisor = Supervisor::new(&Config::new());
//! let module = Module::new(supervisor.engine(), r#"(module
//!     (import "env" "write" (func $write (param i32 i32 i32) (result i32)))
//!     (memory (export "memory") 1)
//!     (func (export "main") (param $argc i32) (param $argv i32) (result i32)
//!         (call $write (i32.const 1) (i32.load offset=4 (local.get $argv)) (i32.const 2))))"#)?;
//!
//! let loader = Loader::new(&supervisor, WasiCtx::default())?;
//! let end = loader.request_module(&module).load()?.start(["say", "hi"], "")?.finish()?;
//! assert_eq!((end.exit_code, end.stdout), (2, b"hi".to_vec()));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

// The files of this folder:
//
// - `imports`: the table of imports, and axeberg's error codes.
// - `calls`: one method for each import.
// - `arguments`: writes `argv` into the guest's memory.

mod arguments;
mod calls;
mod imports;

use std::ffi::{OsStr, OsString};
use std::io::{self, Cursor};
use std::os::unix::ffi::OsStrExt;

use interp::{ExternType, Func, FuncType, Memory, Module, Store, Val, ValType::I32};

use self::calls::Command;
pub use self::imports::has_import;
use super::shared::single_root::{Cwd, FIRST_PREOPEN};
use super::shared::supervisor::NextStep;
use crate::extensions::Supervisor;
use crate::resource::OpenOptions;
use crate::system::stdio::Capture;
use crate::system::{Exit, WasiCtx};

/// The most that is kept of stdout, and of stderr.
const MAX_OUTPUT: usize = 64 << 20;

/// Why a command has no exit code. The causes are checked in this order.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No file has the command's name.
    #[error("command not found: {}", .0.as_bytes().escape_ascii())]
    NotFound(OsString),
    /// The file cannot be read.
    #[error("I/O error: {0}")]
    Io(io::Error),
    /// The file is not a valid module in the binary format.
    #[error("invalid module: {0}")]
    InvalidModule(interp::Error),
    /// The module has no memory called `memory`, or no function called `main`.
    #[error("missing export: {0}")]
    MissingExport(&'static str),
    /// `main` does not take two `i32` and return one.
    #[error("wrong export type: main is {0}, and must take two i32 and return one")]
    WrongExportType(FuncType),
    /// An import is not one of the 13, or the module does not fit a budget, or its start function fails.
    #[error("instantiation failed: {0}")]
    Instantiation(interp::Error),
    /// An argument holds a NUL.
    #[error("an argument holds a NUL")]
    InvalidArgument,
    /// The arguments do not fit the guest's memory.
    #[error("out of memory for the arguments")]
    OutOfMemory,
    /// The guest has trapped, run out of fuel or been interrupted.
    #[error("aborted: {0}")]
    Aborted(interp::Error),
}

/// The state before a command is requested. One loader serves any number of commands.
#[derive(Debug)]
pub struct Loader {
    supervisor: Supervisor,
    ctx: WasiCtx,
}

impl Loader {
    /// Commands get the files, the environment and the budgets of `ctx`. They see the files as one tree,
    /// and start in the directory that the variable `PWD` names, or else in `/`.
    pub fn new(supervisor: &Supervisor, ctx: WasiCtx) -> io::Result<Self> {
        Ok(Self { supervisor: supervisor.clone(), ctx: ctx.into_single_root()? })
    }

    /// Asks for the file `NAME` or `NAME.wasm` in a directory of `PATH`, or else in `/bin`, `/usr/bin`
    /// or `/usr/local/bin`. A name with a slash is a path.
    pub fn request(&self, name: impl AsRef<OsStr>) -> Loading<'_> {
        Loading { loader: self, source: Source::Name(name.as_ref().into()) }
    }

    /// Asks for a module that the host has loaded, for the supervisor's engine.
    pub fn request_module(&self, module: &Module) -> Loading<'_> {
        Loading { loader: self, source: Source::Module(module.clone()) }
    }

    fn find_module(&self, name: OsString) -> Result<Module, Error> {
        let (ctx, io) = (&self.ctx, |errno| Error::Io(io::Error::from(errno)));
        let path = ctx
            .find_command(name.as_bytes(), &ctx.env, &Cwd::from_env(&ctx.env))
            .ok_or(Error::NotFound(name))?;
        let file = ctx.open_file_from_root(&path, OpenOptions::READ).map_err(io)?;
        self.supervisor.load(&*file).map_err(io)?.map_err(Error::InvalidModule)
    }
}

/// A command has been requested.
#[derive(Debug)]
pub struct Loading<'a> {
    loader: &'a Loader,
    source: Source,
}

#[derive(Debug)]
enum Source {
    Name(OsString),
    Module(Module),
}

impl Loading<'_> {
    /// Finds the module, checks it against the ABI, and makes an instance.
    pub fn load(self) -> Result<Ready, Error> {
        let Loader { supervisor, ctx } = self.loader;
        let module = match self.source {
            Source::Name(name) => self.loader.find_module(name)?,
            Source::Module(module) => module,
        };
        let export = |name| {
            module.exports().find(|export| export.name() == name).map(|export| export.ty().clone())
        };
        match (export("memory"), export("main")) {
            (Some(ExternType::Memory(_)), Some(ExternType::Func(ty)))
                if ty == FuncType::new([I32; 2], [I32]) => {}
            (Some(ExternType::Memory(_)), Some(ExternType::Func(ty))) => {
                return Err(Error::WrongExportType(ty));
            }
            (Some(ExternType::Memory(_)), _) => return Err(Error::MissingExport("main")),
            _ => return Err(Error::MissingExport("memory")),
        }
        let wasi = ctx.child(
            Vec::new(),
            ctx.env.clone(),
            ctx.fds.duplicate(|fd, _| fd.0 < FIRST_PREOPEN.0),
        );
        let command = Command { cwd: Cwd::from_env(&wasi.env), wasi, is_running: false };
        let (store, instance) = supervisor
            .instantiate(&module, command, |linker| {
                imports::link(linker, |command| command, |_| true)
            })
            .map_err(Error::Instantiation)?;
        let (memory, main) = instance
            .get_memory(&store, "memory")
            .zip(instance.get_func(&store, "main"))
            .expect("they were checked");
        Ok(Ready { supervisor: supervisor.clone(), store, memory, main })
    }
}

/// The module is valid, and its memory exists.
pub struct Ready {
    supervisor: Supervisor,
    store: Store<Command>,
    memory: Memory,
    main: Func,
}

impl Ready {
    /// Puts the arguments in place, the command's name first. Up to 64 MiB each of stdout and stderr are
    /// captured.
    pub fn start(
        mut self,
        args: impl IntoIterator<Item: AsRef<OsStr>>,
        stdin: impl Into<Vec<u8>>,
    ) -> Result<Running, Error> {
        let output = [Capture::new(MAX_OUTPUT), Capture::new(MAX_OUTPUT)];
        self.store.data_mut().wasi.capture_stdio(Cursor::new(stdin.into()), &output, true);
        Ok(Running { output: Some(output), ..self.start_on_stdio(args)? })
    }

    /// Like [`Self::start`], with the stdio that the loader's context was granted. Nothing is captured.
    pub fn start_on_stdio(
        self,
        args: impl IntoIterator<Item: AsRef<OsStr>>,
    ) -> Result<Running, Error> {
        let Self { supervisor, mut store, memory, main } = self;
        let (argc, argv) = arguments::write_to_memory(&mut store, memory, args)?;
        store.data_mut().is_running = true;
        let step =
            NextStep::Call(main, [argc, argv].map(|word| Val::I32(word.cast_signed())).into());
        Ok(Running { supervisor, store, step, output: None })
    }
}

/// The arguments are in place. Only in this state are the guest's calls served.
pub struct Running {
    supervisor: Supervisor,
    store: Store<Command>,
    step: NextStep,
    output: Option<[Capture; 2]>,
}

impl Running {
    /// Runs until `main` returns or calls `exit`. The supervisor's fuel or interrupt ends one that does not.
    pub fn finish(mut self) -> Result<Terminated, Error> {
        let exit_code = match self.supervisor.run_to_end(&mut self.store, self.step) {
            Ok(results) => match results[..] {
                [Val::I32(code)] => code,
                _ => unreachable!("the type of `main` was checked"),
            },
            Err(error) => match error.downcast_ref() {
                Some(&Exit(status)) => status.cast_signed(),
                None => return Err(Error::Aborted(self.supervisor.acknowledge_interrupt(error))),
            },
        };
        let [stdout, stderr] =
            self.output.map(|output| output.map(|capture| capture.take())).unwrap_or_default();
        Ok(Terminated { exit_code, stdout, stderr })
    }
}

/// A command that has ended, whatever its exit code.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Terminated {
    /// What `main` returned, or what it gave to `exit`.
    pub exit_code: i32,
    /// What it wrote to descriptor 1.
    pub stdout: Vec<u8>,
    /// What it wrote to descriptor 2.
    pub stderr: Vec<u8>,
}
