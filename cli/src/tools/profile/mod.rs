//! `--profile`: reports which functions burn the guest's *fuel*, the count of executed
//! instructions.
//!
//! The runtime does the measuring, and returns a list of `ProfiledCall`s. Each stands for one call
//! stack: it names a function, the entry of its caller, and the fuel that the function burnt
//! itself. [`CallTree`] adds names and totals to that list. From the tree we print the ten most
//! costly functions, and write either a flame graph (`flame.rs`) or *folded stacks*, the text that
//! other profiling tools read:
//!
//! ```text
//! main 12
//! main;parse 340
//! main;parse;next_token 2100
//! ```
//!
//! A function of a preload or of a component has its module's name in front, as in `libc:malloc`.

mod flame;

use std::collections::{BTreeMap, BTreeSet};
use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

use interp::{Config, ProfiledCall, Store, demangle};
use interp_parser::{ExternIdx, FuncIdx};
use interp_wasi::WasiCtx;

use super::{Tool, create_output};
use crate::files::outputs::FileRole;
use crate::guest::program::Program;
use crate::policy::Policy;
use crate::process::{Failure, combine_with_save, eprint_line};
use crate::text::printable;
use crate::views::outlines::Outlines;

/// The `Tool` behind `--profile`.
pub(crate) struct Profile {
    path: PathBuf,
    /// The output, which is created when the tool is attached.
    file: Option<File>,
    title: String,
    outlines: Outlines,
}

impl Profile {
    pub(crate) fn new(path: PathBuf) -> Self {
        Self { path, file: None, title: String::new(), outlines: Outlines::default() }
    }
}

impl Tool for Profile {
    fn output(&self) -> Option<FileRole> {
        Some(FileRole::new("the profile", &self.path))
    }

    fn configure(&self, config: &mut Config) {
        config.consume_fuel(true);
    }

    fn attach(
        &mut self,
        store: &mut Store<WasiCtx>,
        program: &Program,
        policy: &Policy,
    ) -> Result<(), Failure> {
        self.file = Some(create_output(&self.path)?);
        self.title = policy.title();
        self.outlines = program.outlines();
        Ok(store.start_profile()?)
    }

    fn finish(
        &mut self,
        store: &mut Store<WasiCtx>,
        outcome: Result<(), Failure>,
    ) -> Result<(), Failure> {
        let tree = CallTree::new(store.finish_profile(), &self.outlines);
        let mut out = BufWriter::new(self.file.take().expect("the tool was attached"));
        let written = match self.path.extension() {
            Some(extension) if extension.eq_ignore_ascii_case("svg") => {
                flame::write(&mut out, &tree, &self.title)
            }
            _ => tree.write_folded(&mut out),
        };
        let written = written.and_then(|()| out.flush());
        eprint_line(tree.top_ten());
        combine_with_save(outcome, written.map_err(|error| Failure::of_file(&self.path, error)))
    }
}

/// A profile as a tree. A *call index* is a position in `calls`, and also indexes `totals` and
/// `callees`. Those two have one more entry at the end for the root. The root is the *host*,
/// the code outside WebAssembly that made the outermost calls.
struct CallTree {
    calls: Vec<Call>,
    /// The name of each function, with that of its module in front.
    names: Vec<String>,
    /// The same names without their modules.
    short_names: Vec<String>,
    /// The fuel that each call burnt together with its callees.
    totals: Vec<u64>,
    /// The call indices of each call's callees, sorted by name.
    callees: Vec<Vec<usize>>,
    /// The fuel of the whole run.
    fuel: u64,
}

/// A function, as reached through one chain of callers.
struct Call {
    /// The function's position in `names`.
    func: usize,
    /// The call index of the caller, unless that is the host.
    caller: Option<usize>,
    /// The fuel that the function burnt itself.
    fuel: u64,
}

/// One call, as [`CallTree::walk`] reports it.
struct Visit<'a> {
    /// The call indices from the outermost caller down to this call.
    stack: &'a [usize],
    call_index: usize,
    /// The sum of the fuel that each call visited so far burnt itself. It gives the left edge of
    /// this call's box in a flame graph.
    start: u64,
}

impl CallTree {
    fn new(profile: Vec<ProfiledCall>, outlines: &Outlines) -> Self {
        // An index alone does not tell a function, because each module has a function 0.
        let key =
            |call: &ProfiledCall| (FuncIdx(call.func_index()), outlines.of(call.module()).index);
        let key_of_call: Vec<_> = profile.iter().map(key).collect();
        // The distinct keys, sorted. A function is known by its key's position in this list.
        let keys = Vec::from_iter(BTreeSet::from_iter(&key_of_call));
        let funcs = key_of_call.iter().map(|key| keys.partition_point(|it| *it < key));
        let calls = merge_instances(&profile, funcs);
        let name = |&&(func, module): &&(FuncIdx, usize)| {
            let module = &outlines.modules()[module];
            let short_name = match module.outline.names.get(ExternIdx::Func(func)) {
                None | Some("") => format!("func {}", func.0),
                Some(name) => printable(&demangle(name)),
            };
            (module.qualify(&short_name), short_name)
        };
        let (names, short_names): (Vec<_>, _) = keys.iter().map(name).unzip();
        let host = calls.len();
        let (mut totals, mut callees) = (vec![0; host + 1], vec![Vec::new(); host + 1]);
        // A caller comes before its callees, so going backwards completes each total before it is
        // used.
        for (call_index, call) in calls.iter().enumerate().rev() {
            let caller = call.caller.unwrap_or(host);
            totals[call_index] += call.fuel;
            totals[caller] += totals[call_index];
            callees[caller].push(call_index);
        }
        callees
            .iter_mut()
            .for_each(|all| all.sort_by_key(|&call_index| &names[calls[call_index].func]));
        Self { fuel: totals[host], calls, names, short_names, totals, callees }
    }

    fn name(&self, call_index: usize) -> &str {
        &self.names[self.calls[call_index].func]
    }

    fn short_name(&self, call_index: usize) -> &str {
        &self.short_names[self.calls[call_index].func]
    }

    /// Visits the calls depth first, each before its callees.
    fn walk(&self, mut visit: impl FnMut(Visit<'_>) -> io::Result<()>) -> io::Result<()> {
        let host = self.calls.len();
        // For the host and for each call in `stack`: its callees that are still to be visited.
        let mut unvisited = vec![self.callees[host].iter()];
        let mut stack = Vec::new();
        let mut start = 0;
        while let Some(siblings) = unvisited.last_mut() {
            match siblings.next() {
                Some(&call_index) => {
                    stack.push(call_index);
                    visit(Visit { stack: &stack, call_index, start })?;
                    start += self.calls[call_index].fuel;
                    unvisited.push(self.callees[call_index].iter());
                }
                None => {
                    unvisited.pop();
                    stack.pop();
                }
            }
        }
        Ok(())
    }

    /// Writes a line for each stack that burnt fuel: its functions, joined by semicolons, and that
    /// fuel.
    fn write_folded(&self, out: &mut impl Write) -> io::Result<()> {
        self.walk(|Visit { stack, call_index, .. }| match self.calls[call_index].fuel {
            0 => Ok(()),
            fuel => {
                let names: Vec<_> = stack
                    .iter()
                    .map(|&call_index| self.name(call_index).replace(';', ":"))
                    .collect();
                writeln!(out, "{} {fuel}", names.join(";"))
            }
        })
    }

    /// Returns a table of the ten functions that burnt the most fuel themselves.
    fn top_ten(&self) -> String {
        let mut by_func = BTreeMap::<usize, (u64, u64)>::new();
        for (call_index, call) in self.calls.iter().enumerate() {
            let mut callers =
                std::iter::successors(call.caller, |&call_index| self.calls[call_index].caller);
            let is_recursive = callers.any(|caller| self.calls[caller].func == call.func);
            let (own, total) = by_func.entry(call.func).or_default();
            *own += call.fuel;
            // The total of a recursive call is already a part of the outer call's total.
            *total += if is_recursive { 0 } else { self.totals[call_index] };
        }
        let mut ranked: Vec<_> = by_func.into_iter().collect();
        ranked.sort_by_key(|&(_, (own, _))| std::cmp::Reverse(own));
        let width = self.fuel.to_string().len().max("fuel".len());
        let lines = ranked.iter().take(10).map(|&(index, (own, total))| {
            format!(
                "{own:width$}  {:5.1}%  {:11.1}%  {}\n",
                self.share(own),
                self.share(total),
                self.names[index]
            )
        });
        let lines: String = lines.collect();
        format!(
            "{:>width$}  itself  with callees  function\n{lines}{:width$}  in all",
            "fuel", self.fuel
        )
    }

    /// Returns `fuel` as a percentage of the whole run's fuel.
    fn share(&self, fuel: u64) -> f64 {
        100.0 * fuel as f64 / self.fuel.max(1) as f64
    }
}

/// Joins the entries of `profile` that differ only in the instances of their modules, which the
/// runtime keeps apart. `funcs` gives the function of each entry.
fn merge_instances(profile: &[ProfiledCall], funcs: impl Iterator<Item = usize>) -> Vec<Call> {
    let (mut calls, mut known) = (Vec::new(), BTreeMap::new());
    // The call index of each entry so far. A caller comes before its callees.
    let mut call_indices: Vec<usize> = Vec::with_capacity(profile.len());
    for (entry, func) in profile.iter().zip(funcs) {
        let caller = entry.caller().map(|caller| call_indices[caller]);
        let call_index = *known.entry((caller, func)).or_insert_with(|| {
            calls.push(Call { func, caller, fuel: 0 });
            calls.len() - 1
        });
        calls[call_index].fuel += entry.fuel();
        call_indices.push(call_index);
    }
    calls
}
