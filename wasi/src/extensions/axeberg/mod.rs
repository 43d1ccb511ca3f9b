//! The ABI of the sandbox axeberg, whose commands have 13 imports from `env` and do not use WASI.
//!
//! A command exports its `memory` and a function `main(argc, argv)`. A [`Loader`] runs one in four
//! steps. Each state on the way is a type, and each step after the request consumes the state
//! before it. So the compiler ensures that there is no exit code before the command has ended, and
//! that nothing runs after the end or after an [`Error`].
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
//! // This command writes two bytes of its first argument, and exits with the count.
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

/// The most bytes that are captured of stdout, and of stderr.
const MAX_OUTPUT: usize = 64 << 20;

/// Why a command has failed without an exit code. The causes are checked in the order listed.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// No file has the command's name.
    #[error("command not found: {}", .0.as_bytes().escape_ascii())]
    NotFound(OsString),
    /// The command's file cannot be read.
    #[error("I/O error: {0}")]
    Io(io::Error),
    /// The file is not a valid module in the binary format.
    #[error("invalid module: {0}")]
    InvalidModule(interp::Error),
    /// The module has no memory called `memory`, or no function called `main`.
    #[error("missing export: {0}")]
    MissingExport(&'static str),
    /// `main` has this type, and not two `i32` parameters and one `i32` result.
    #[error("wrong export type: main is {0}, and must take two i32 and return one")]
    WrongExportType(FuncType),
    /// The module has an import that is not one of the 13, it does not fit the memory budget, or
    /// its start function has failed.
    #[error("instantiation failed: {0}")]
    Instantiation(interp::Error),
    /// An argument contains a NUL byte, which would end it early.
    #[error("an argument holds a NUL")]
    InvalidArgument,
    /// The arguments do not fit the guest's memory.
    #[error("out of memory for the arguments")]
    OutOfMemory,
    /// The guest has trapped, run out of fuel or been interrupted.
    #[error("aborted: {0}")]
    Aborted(interp::Error),
}

/// Finds commands and runs them. One loader serves any number of commands, each in a new instance.
///
/// ```
/// use interp::Config;
/// use interp_wasi::axeberg::{Error, Loader};
/// use interp_wasi::{MemoryFs, Mode, Supervisor, WasiCtx};
///
/// let bin = MemoryFs::new(1 << 20);
/// bin.write("count.wasm", wat::parse_str(r#"(module
///     (memory (export "memory") 1)
///     (func (export "main") (param $argc i32) (param i32) (result i32) (local.get $argc)))"#)?)?;
/// let ctx = WasiCtx::builder().mount(bin.root(), "/bin", Mode::ReadOnly)?.build()?;
/// let loader = Loader::new(&Supervisor::new(&Config::new()), ctx)?;
///
/// let end = loader.request("count").load()?.start(["count", "a", "b"], "")?.finish()?;
/// assert_eq!(end.exit_code, 3);
/// assert!(matches!(loader.request("missing").load(), Err(Error::NotFound(_))));
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Debug)]
pub struct Loader {
    supervisor: Supervisor,
    ctx: WasiCtx,
}

impl Loader {
    /// Creates a loader whose commands get the files, the environment and the budgets of `ctx`.
    ///
    /// Commands see the files as one tree. They start in the directory that the variable `PWD`
    /// names, or else in `/`.
    pub fn new(supervisor: &Supervisor, ctx: WasiCtx) -> io::Result<Self> {
        Ok(Self { supervisor: supervisor.clone(), ctx: ctx.into_single_root()? })
    }

    /// Requests a command by its name, which [`Loading::load`] will look up among the guest's
    /// files.
    ///
    /// The command is the first file `NAME` or `NAME.wasm` in the directories of `PATH`, and then
    /// in `/bin`, `/usr/bin` and `/usr/local/bin`. A name with a slash is a path.
    pub fn request(&self, name: impl AsRef<OsStr>) -> Loading<'_> {
        Loading { loader: self, source: Source::Name(name.as_ref().into()) }
    }

    /// Requests a command that the embedder has already loaded for the [supervisor's
    /// engine](Supervisor::engine).
    pub fn request_module(&self, module: &Module) -> Loading<'_> {
        Loading { loader: self, source: Source::Module(module.clone()) }
    }

    fn find_module(&self, name: OsString) -> Result<Module, Error> {
        let ctx = &self.ctx;
        let io = |errno| Error::Io(io::Error::from(errno));
        let path = ctx
            .find_command(name.as_bytes(), &ctx.env, &Cwd::from_env(&ctx.env))
            .ok_or(Error::NotFound(name))?;
        let file = ctx.open_file_from_root(&path, OpenOptions::READ).map_err(io)?;
        self.supervisor.load(&*file).map_err(io)?.map_err(Error::InvalidModule)
    }
}

/// A command that has been requested, but not yet looked up or checked.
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
    /// Finds the module, checks its exports against the ABI, and instantiates it.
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
        // The command inherits stdio and the root directory, which every duplicate of a table
        // keeps, and no other descriptor. Its arguments are written into its memory later, so its
        // context has none.
        let fds = ctx.fds.duplicate(|fd, _| fd.0 < FIRST_PREOPEN.0);
        let wasi = ctx.child(Vec::new(), ctx.env.clone(), fds);
        let command = Command { cwd: Cwd::from_env(&wasi.env), wasi, is_running: false };
        let (store, instance) = supervisor
            .instantiate(&module, command, |linker| {
                // The store's data is the command itself, and every import is defined.
                imports::link(linker, |command| command, |_| true)
            })
            .map_err(Error::Instantiation)?;
        let (memory, main) = instance
            .get_memory(&store, "memory")
            .zip(instance.get_func(&store, "main"))
            .expect("both exports were checked above");
        Ok(Ready { supervisor: supervisor.clone(), store, memory, main })
    }
}

/// A command that has been instantiated, and needs its arguments.
pub struct Ready {
    supervisor: Supervisor,
    store: Store<Command>,
    memory: Memory,
    main: Func,
}

impl Ready {
    /// Writes the arguments into the command's memory, and sets up its stdio. The first argument
    /// should be the command's name.
    ///
    /// The command will read the bytes of `stdin`. Up to 64 MiB each of stdout and stderr are
    /// captured, and returned in [`Terminated`].
    pub fn start(
        mut self,
        args: impl IntoIterator<Item: AsRef<OsStr>>,
        stdin: impl Into<Vec<u8>>,
    ) -> Result<Running, Error> {
        let output = [Capture::new(MAX_OUTPUT), Capture::new(MAX_OUTPUT)];
        // `true` charges the captured bytes to the output budget.
        self.store.data_mut().wasi.capture_stdio(Cursor::new(stdin.into()), &output, true);
        Ok(Running { output: Some(output), ..self.start_on_stdio(args)? })
    }

    /// Like [`Self::start`], but the command uses the stdio that the loader's context was granted,
    /// and nothing is captured.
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

/// A command that has its arguments. [`Self::finish`] calls `main`, and only in this state can the
/// guest call its imports.
pub struct Running {
    supervisor: Supervisor,
    store: Store<Command>,
    step: NextStep,
    /// The captures of stdout and stderr, unless the command writes to the context's own stdio.
    output: Option<[Capture; 2]>,
}

impl Running {
    /// Runs the command until `main` returns or calls `exit`.
    ///
    /// Fails with [`Error::Aborted`] if the command traps. To stop a command that never ends, limit
    /// the supervisor's fuel or use its interrupt handle.
    pub fn finish(mut self) -> Result<Terminated, Error> {
        let exit_code = match self.supervisor.run_to_end(&mut self.store, self.step) {
            Ok(results) => match results[..] {
                [Val::I32(code)] => code,
                _ => unreachable!("the type of `main` was checked"),
            },
            // The import `exit` ends the call with an error that holds an `Exit`.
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

/// The result of a command that has ended with an exit code, whether that is zero or not.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Terminated {
    /// The value that `main` returned or passed to `exit`.
    pub exit_code: i32,
    /// The captured stdout. It is empty after [`Ready::start_on_stdio`].
    pub stdout: Vec<u8>,
    /// The captured stderr. It is empty after [`Ready::start_on_stdio`].
    pub stderr: Vec<u8>,
}
