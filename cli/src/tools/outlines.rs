//! The outlines of all modules of a run, so that a tool can follow a call into a preload.
//!
//! A preload's function is written with the preload's name in front, as in `lib:triple` or `lib:0`.

use interp::{FrameView, Module};
use interp_parser::FuncIdx;

use crate::guest::program::{Program, is_same_module};
use crate::module::outline::{Line, Outline};
use crate::process::Failure;
use crate::text::printable;

/// The main module comes first.
#[derive(Default)]
pub(crate) struct Outlines(Vec<ProgramModule>);

/// One module of the run.
pub(crate) struct ProgramModule {
    /// Its position among the others.
    pub(crate) index: usize,
    /// The name of a preload. The main module has none.
    name: Option<String>,
    loaded: Module,
    pub(crate) outline: Outline,
}

impl Outlines {
    pub(crate) fn new(program: &Program) -> Self {
        let preloads = program.preloads.iter().map(|(it, loaded)| (Some(it.name.clone()), loaded));
        let all = [(None, &program.main)].into_iter().chain(preloads).enumerate();
        let module = |(index, (name, loaded)): (_, (_, &Module))| ProgramModule {
            index,
            name,
            loaded: loaded.clone(),
            outline: Outline::of(loaded),
        };
        Self(all.map(module).collect())
    }

    pub(crate) fn modules(&self) -> &[ProgramModule] {
        &self.0
    }

    /// The function that runs in `frame`.
    pub(crate) fn func_of(&self, frame: &FrameView<'_>) -> (&ProgramModule, FuncIdx) {
        let runs = |module: &&ProgramModule| is_same_module(&module.loaded, frame.module());
        let module = self.0.iter().find(runs).expect("only the program's modules have code");
        (module, FuncIdx(frame.func_index()))
    }

    /// Splits the name of a preload off `text`. Without one, it refers to the main module.
    pub(crate) fn split<'t>(&self, text: &'t str) -> (&ProgramModule, &'t str) {
        let qualified = self.0.iter().find_map(|module| {
            let rest = text.strip_prefix(module.name.as_deref()?)?.strip_prefix(':')?;
            // `lib::triple` is a name in C++ or Rust.
            (!rest.starts_with(':')).then_some((module, rest))
        });
        qualified.unwrap_or((&self.0[0], text))
    }

    /// The function that a user means. A name that the main module lacks is sought in the preloads too.
    pub(crate) fn find(&self, text: &str) -> Result<(&ProgramModule, FuncIdx), Failure> {
        let (module, name) = self.split(text);
        module.outline.find(name).map(|func| (module, func)).or_else(|failure| {
            let is_bare_name = name == text && name.parse::<u32>().is_err();
            let mut preloads = self.0[1..].iter().filter(|_| is_bare_name);
            preloads
                .find_map(|module| Some((module, module.outline.find(name).ok()?)))
                .ok_or(failure)
        })
    }

    /// The same for a function that must have a body. An import from a preload leads to its definition.
    pub(crate) fn find_defined(&self, text: &str) -> Result<(&ProgramModule, FuncIdx), Failure> {
        let (mut module, mut func) = self.find(text)?;
        // A module imports only from earlier ones, so no chain is longer than this.
        for _ in &self.0 {
            let Some(import) = module.outline.import(func) else { break };
            let mut sources = self.0.iter().filter(|it| it.name.as_deref() == Some(&import.module));
            let source = sources.find_map(|it| Some((it, it.outline.exported(&import.name)?)));
            (module, func) = source.unwrap_or((module, func));
        }
        module.outline.defined(func).map(|func| (module, func))
    }
}

impl ProgramModule {
    /// Puts the name of a preload before the description of one of its parts.
    pub(crate) fn qualify(&self, text: impl ToString) -> String {
        self.name.as_ref().map_or(String::new(), |name| printable(name) + ":") + &text.to_string()
    }

    /// Such as `lib:triple (func 0)`.
    pub(crate) fn title(&self, func: FuncIdx) -> String {
        self.qualify(self.outline.title(func))
    }

    pub(crate) fn binary(&self) -> &[u8] {
        self.loaded.binary()
    }

    /// The instructions of a function that has a body.
    pub(crate) fn lines(&self, func: FuncIdx) -> Vec<Line> {
        self.outline.list(self.binary(), func).lines
    }
}
