//! `interp explain`: records a run instruction by instruction, and writes a web page that plays it.
//!
//! [`ExplainTool`] plugs into an ordinary `run`, through the hooks of the trait [`Tool`]. It
//! installs a `Recorder` as the `Observer` that is called around each instruction, and as a
//! listener for the program's system calls, those of WASI. Only the *reference engine*, the plainer
//! of the runtime's two interpreters, calls an observer.
//!
//! In a component, each step of the canonical ABI is recorded too. The recorder also serves the
//! book's playground, which has no components, so [`RecordingObserver`] hands it plain data.
//!
//! When the program (the *guest*) has stopped, the recording becomes JSON inside one self-contained
//! HTML file. The page runs no WebAssembly: it only shows recorded states, which is why it can also
//! go backwards. The recorder and the page are in `views/recording/`.

use std::fs::File;
use std::io::Write;
use std::path::PathBuf;

use clap::{ArgMatches, Args, FromArgMatches};
use interp::component::CanonEvent;
use interp::threads::ThreadEvent;
use interp::{Config, EngineKind, Error, MachineView, Observer, Store, Trap};
use interp_wasi::{WasiCtx, WasiCtxBuilder};

use super::run::{self, RunOptions};
use crate::files::outputs::FileRole;
use crate::guest::program::Program;
use crate::policy::Policy;
use crate::process::{Failure, combine_with_save, eprint_line};
use crate::tools::canon::{self, WaitingCalls};
use crate::tools::{Shared, Tool, create_output};
use crate::views::recording::{Block, Event, Recorder, page};

#[derive(Args)]
#[group(skip)]
pub(super) struct Options {
    #[command(flatten)]
    tool: ExplainTool,
    #[command(flatten)]
    run: InterspersedRunOptions,
}

pub(super) fn run(options: Options) -> Result<(), Failure> {
    run::run(&options.run.0, Some(Box::new(options.tool)))
}

/// The options of `run`, changed so that they may also follow the module, as in
/// `explain MODULE -o run.html`. For `run` itself, everything after the module goes to the guest.
struct InterspersedRunOptions(Box<RunOptions>);

impl Args for InterspersedRunOptions {
    fn augment_args(command: clap::Command) -> clap::Command {
        let help =
            "A binary or text module, and its arguments; put `--` before one that starts with `-`";
        RunOptions::augment_args(command)
            .mut_arg("argv", |argv| argv.trailing_var_arg(false).help(help))
    }

    fn augment_args_for_update(command: clap::Command) -> clap::Command {
        Self::augment_args(command)
    }
}

impl FromArgMatches for InterspersedRunOptions {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        RunOptions::from_arg_matches(matches).map(|run| Self(run.into()))
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        self.0.update_from_arg_matches(matches)
    }
}

// The options that only `explain` has, and its `Tool`.
#[derive(Args)]
#[group(skip)]
struct ExplainTool {
    /// The page to write
    #[arg(short, long, value_name = "FILE.html")]
    output: PathBuf,
    /// End the run after so many recorded steps, at most 100000
    #[arg(
        long,
        value_name = "N",
        default_value_t = 5000,
        value_parser = clap::value_parser!(u32).range(1..=100_000)
    )]
    steps: u32,
    /// Start to record at the first call of this function, by name or index
    #[arg(long, value_name = "F")]
    from: Option<String>,
    // The store's observer, the callback for WASI calls and this tool all hold the recorder.
    #[arg(skip)]
    recorder: Shared<Recorder>,
    // The output file and the page's title, from the time when the tool is attached.
    #[arg(skip)]
    page: Option<(File, String)>,
}

/// Passes all that the guest does to the recorder.
struct RecordingObserver {
    recorder: Shared<Recorder>,
    waiting: WaitingCalls,
    /// The side of a call between components into which a value is being lowered.
    receiver: &'static str,
}

impl<T> Observer<T> for RecordingObserver {
    fn before(&mut self, _: &mut T, machine: &MachineView<'_>) -> Result<(), Error> {
        self.waiting.before(machine);
        let may_go_on = self.recorder.lock().before(machine);
        if may_go_on { Ok(()) } else { Err(Error::msg("the recording is full")) }
    }

    fn after(&mut self, _: &mut T, machine: &MachineView<'_>) {
        self.waiting.after(machine);
        self.recorder.lock().after(machine);
    }

    fn trapped(&mut self, _: &mut T, machine: &MachineView<'_>, trap: Trap) {
        self.recorder.lock().trapped(machine, trap);
    }

    fn thread_event(&mut self, thread: u32, event: ThreadEvent<'_>) {
        self.recorder.lock().thread_event(thread, event);
    }

    fn canon_event(&mut self, _: &mut T, event: CanonEvent<'_>) {
        let mut accessed = None;
        match event {
            CanonEvent::Call { .. } => self.receiver = "callee",
            CanonEvent::Return { .. } => self.receiver = "caller",
            CanonEvent::Loaded(block) | CanonEvent::Stored(block) => {
                accessed = Some(Block {
                    memory_id: block.memory_id,
                    memory: block.memory,
                    range: block.range.start as u64..block.range.end as u64,
                    is_written: matches!(event, CanonEvent::Stored(_)),
                });
            }
            _ => {}
        }
        let mut recorder = self.recorder.lock();
        if recorder.has_begun() {
            let (text, reason) = (canon::line(event), canon::reason(event, self.receiver));
            recorder.event(Event { text, reason }, self.waiting.0, accessed);
        }
    }
}

impl Tool for ExplainTool {
    fn output(&self) -> Option<FileRole> {
        Some(FileRole::new("the page", &self.output))
    }

    fn configure(&self, config: &mut Config) {
        // Fuel counts the guest's work, and the page shows how much each step has cost.
        config.engine(EngineKind::Reference).consume_fuel(true);
    }

    fn configure_wasi(&mut self, builder: &mut WasiCtxBuilder) {
        let recorder = self.recorder.share();
        builder.on_call(move |call| {
            let details = call.details.iter().map(|detail| (detail.kind, detail.text.clone()));
            let read = call.details.iter().filter_map(|detail| detail.memory.clone());
            recorder.lock().call(call.summary.clone(), details.collect(), read);
        });
    }

    fn attach(
        &mut self,
        store: &mut Store<WasiCtx>,
        program: &Program,
        policy: &Policy,
    ) -> Result<(), Failure> {
        let outlines = program.outlines();
        let from = self.from.as_ref().map(|name| outlines.find_defined(name)).transpose()?;
        let from = from.map(|(module, func)| (module.index, func));
        *self.recorder.lock() =
            Recorder::new(outlines, from, self.steps as usize, store.get_fuel()?);
        self.page = Some((create_output(&self.output)?, policy.title()));
        let (recorder, waiting) = (self.recorder.share(), WaitingCalls::default());
        Ok(store.set_observer(RecordingObserver { recorder, waiting, receiver: "callee" })?)
    }

    fn finish(
        &mut self,
        _: &mut Store<WasiCtx>,
        mut outcome: Result<(), Failure>,
    ) -> Result<(), Failure> {
        let (mut file, title) = self.page.take().expect("the tool was attached");
        let recorder = std::mem::take(&mut *self.recorder.lock());
        let count = recorder.len();
        let output = self.output.display();
        let ending = match &outcome {
            // The recorder itself stopped the guest, at the limit of `--steps`. That is no failure.
            _ if recorder.is_cut() => {
                outcome = Ok(());
                format!("The run is cut at {count} steps.")
            }
            Ok(()) => "The guest returns.".into(),
            Err(Failure::Exit(status)) => format!("The guest exits with status {status}."),
            Err(Failure::Cancelled(_)) => "The run is cancelled.".into(),
            Err(failure) => format!("The run ends: {}.", failure.message().unwrap_or_default()),
        };
        match &self.from {
            Some(name) if count == 0 => {
                eprint_line(format_args!("interp: {name} was not called, so {output} has no steps"))
            }
            _ if recorder.is_cut() => eprint_line(format_args!(
                "interp: {output} has the first {count} steps; --steps N records more"
            )),
            _ => eprint_line(format_args!("interp: {output} has all {count} steps")),
        }
        let written = file.write_all(page(&title, &recorder.into_recording(ending)).as_bytes());
        combine_with_save(outcome, written.map_err(|error| Failure::of_file(&self.output, error)))
    }
}
