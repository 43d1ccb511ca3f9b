//! Checks that the generated modules really run loops, calls, memory accesses, atomics and catch
//! clauses when their exports are called.
//!
//! [`count`] rewrites a module: each *kind* of instruction gets an exported global, and each
//! instruction of that kind is followed by code that increments the global.

use std::collections::{BTreeMap, BTreeSet};
use std::convert::Infallible;

use interp::{Config, EngineKind, Trap, Val};
use interp_generators::outcome::{self, Ending};
use interp_generators::program;
use interp_generators::smith::{self, Dialect};
use interp_parser::AtomicOp;
use wasm_encoder::reencode::{Error, Reencode, utils};
use wasm_encoder::{
    BlockType, CodeSection, ConstExpr, ExportKind, ExportSection, Function, GlobalSection,
    GlobalType, Module, ValType,
};
use wasmparser::{ExportSectionReader, FunctionBody, MemoryType, Operator, Payload};

use crate::{Generator, blocking};

const BASICS: [&str; 3] = ["loops", "calls", "memory accesses"];

/// How often each kind of instruction has run in one module, and how often each trap has happened.
type Counts = BTreeMap<String, i64>;

fn count_in_100_modules(generate: Generator, config: &Config) -> Vec<Counts> {
    (0..100).map(|seed| count(config, &generate(seed, Dialect::Everything), seed)).collect()
}

#[track_caller]
fn assert_runs(modules: &[Counts], kind: &str, least_percent: usize) {
    let counts = Vec::from_iter(modules.iter().filter_map(|counts| counts.get(kind).copied()));
    let percent = counts.iter().filter(|&&count| count > 0).count();
    println!("{kind}: {} in {percent}% of the modules", counts.iter().sum::<i64>());
    assert!(percent >= least_percent, "only {percent}% of the modules run {kind}");
}

#[test]
fn modules_from_wasm_smith_do_real_work() {
    let modules = count_in_100_modules(smith::generate, &Config::new());
    BASICS.iter().for_each(|kind| assert_runs(&modules, kind, 20));
    assert_runs(&modules, "atomics", 3);
}

#[test]
fn structured_programs_do_real_work() {
    let modules = count_in_100_modules(program::generate, &blocking());
    BASICS.iter().for_each(|kind| assert_runs(&modules, kind, 80));
    assert_runs(&modules, "atomics", 80);
    for kind in ["catch", "catchall", "rethrow", "delegate", "throwref", "trytable", "atomicfence"]
    {
        assert_runs(&modules, kind, 10);
    }
    for op in AtomicOp::ALL {
        assert_runs(&modules, &op.name().replace(['.', '_'], ""), 1);
    }
    for bits in 0..8 {
        let memory = describe(bits & 1, bits & 2 > 0, bits & 4 > 0);
        assert_runs(&modules, &format!("atomics on {memory}"), 2);
        assert_runs(&modules, &format!("plain accesses to {memory}"), 2);
    }
    for trap in [Trap::UnalignedAtomic, Trap::MemoryOutOfBounds, Trap::WaitOnUnsharedMemory] {
        assert_runs(&modules, &trap.to_string(), 2);
    }
}

fn describe(index: usize, is_shared: bool, is_64_bit: bool) -> String {
    format!("memory {index} (shared: {is_shared}, 64-bit: {is_64_bit})")
}

/// Returns the kinds that `op` counts as. An instruction that is a kind by itself has its name, in
/// lower case and without punctuation.
fn kinds(op: &Operator<'_>, memories: &[MemoryType]) -> Vec<String> {
    // `wasmparser` has a variant for each access, so we take the memory from the printed form, as
    // in `I32Load { memarg: MemArg { align: 2, ..., target: Memory(1), ... } }`.
    let text = format!("{op:?}").to_lowercase();
    let name = text.split(' ').next().unwrap();
    if let Some((_, index)) = text.split_once("target: memory(") {
        let index: usize = index.split(')').next().unwrap().parse().unwrap();
        let memory = describe(index, memories[index].shared, memories[index].memory64);
        return match name.contains("atomic") {
            true => vec![name.into(), "atomics".into(), format!("atomics on {memory}")],
            false => vec!["memory accesses".into(), format!("plain accesses to {memory}")],
        };
    }
    match name {
        "loop" => vec!["loops".into()],
        _ if name.starts_with("call") => vec!["calls".into()],
        "catch" | "catchall" | "rethrow" | "delegate" | "throwref" | "trytable" | "atomicfence" => {
            vec![name.into()]
        }
        _ => Vec::new(),
    }
}

fn count(config: &Config, wasm: &[u8], seed: u64) -> Counts {
    let (mut counters, mut found) = (Counters::default(), BTreeSet::new());
    let payloads = || wasmparser::Parser::new(0).parse_all(wasm).map(Result::unwrap);
    let mut globals = GlobalSection::new();
    for payload in payloads() {
        match payload {
            Payload::MemorySection(section) => {
                counters.memories.extend(section.into_iter().map(Result::unwrap))
            }
            Payload::GlobalSection(section) => {
                counters.parse_global_section(&mut globals, section).unwrap()
            }
            Payload::CodeSectionEntry(body) => {
                let ops = body.get_operators_reader().unwrap().into_iter();
                found.extend(ops.flat_map(|op| kinds(&op.unwrap(), &counters.memories)));
            }
            _ => {}
        }
    }
    for kind in found {
        counters.indices.insert(kind, globals.len());
        let ty = GlobalType { val_type: ValType::I64, mutable: true, shared: false };
        globals.global(ty, &ConstExpr::i64_const(0));
    }
    counters.globals = globals;
    let mut module = Module::new();
    payloads().for_each(|payload| counters.copy(&mut module, wasm, payload).unwrap());

    let (outcomes, mut store, instance) =
        outcome::run_in(config, &module.finish(), seed, EngineKind::Fast, None);
    let mut counts = Counts::new();
    for kind in counters.indices.into_keys() {
        let global = instance.map(|instance| instance.get_global(&store, &kind).unwrap());
        if let Some(Val::I64(count)) = global.map(|global| global.get(&mut store).unwrap()) {
            counts.insert(kind, count);
        }
    }
    for outcome in outcomes {
        if let Ending::Trap(trap) = outcome.ending {
            *counts.entry(trap.to_string()).or_default() += 1;
        }
    }
    counts
}

#[derive(Default)]
struct Counters {
    memories: Vec<MemoryType>,
    /// The module's globals, then the counters.
    globals: GlobalSection,
    /// The index of each kind's counter among the globals.
    indices: BTreeMap<String, u32>,
}

impl Reencode for Counters {
    type Error = Infallible;

    fn parse_export_section(
        &mut self,
        exports: &mut ExportSection,
        section: ExportSectionReader<'_>,
    ) -> Result<(), Error> {
        for (kind, &index) in &self.indices {
            exports.export(kind, ExportKind::Global, index);
        }
        utils::parse_export_section(self, exports, section)
    }

    /// The increment follows its instruction, so an access that traps is not counted.
    fn parse_function_body(
        &mut self,
        code: &mut CodeSection,
        body: FunctionBody<'_>,
    ) -> Result<(), Error> {
        let mut func = self.new_function_with_parsed_locals(&body)?;
        for op in body.get_operators_reader()? {
            let op = op?;
            let (kinds, instruction) = (kinds(&op, &self.memories), self.instruction(op.clone())?);
            let increment = |func: &mut Function| {
                for counter in kinds.iter().map(|kind| self.indices[kind]) {
                    func.instructions()
                        .global_get(counter)
                        .i64_const(1)
                        .i64_add()
                        .global_set(counter);
                }
            };
            match op {
                // Nothing runs after these two.
                Operator::Rethrow { .. } | Operator::ThrowRef => {
                    increment(&mut func);
                    func.instruction(&instruction);
                }
                // A `delegate` counts only if an exception reaches it. So we catch that exception,
                // and delegate it from within the clause, which is one label further in.
                Operator::Delegate { relative_depth } => {
                    func.instructions().catch_all();
                    increment(&mut func);
                    let mut code = func.instructions();
                    code.try_(BlockType::Empty).rethrow(1).delegate(relative_depth + 1);
                    code.unreachable().end();
                }
                _ => {
                    func.instruction(&instruction);
                    increment(&mut func);
                }
            }
        }
        code.function(&func);
        Ok(())
    }
}

impl Counters {
    fn copy(
        &mut self,
        module: &mut Module,
        wasm: &[u8],
        payload: Payload<'_>,
    ) -> Result<(), Error> {
        match payload {
            // Our global section is written together with the exports, since a module may have
            // none.
            Payload::GlobalSection(_) => {}
            Payload::ExportSection(section) => {
                let mut exports = ExportSection::new();
                self.parse_export_section(&mut exports, section)?;
                module.section(&self.globals).section(&exports);
            }
            Payload::CodeSectionStart { .. } if let Some((_, range)) = payload.as_section() => {
                let (mut code, bytes) =
                    (CodeSection::new(), &wasm[range.start as usize..range.end as usize]);
                let section =
                    wasmparser::CodeSectionReader::new(wasmparser::BinaryReader::new(bytes, 0))?;
                self.parse_code_section(&mut code, section)?;
                module.section(&code);
            }
            other if let Some((id, range)) = other.as_section() => {
                module.section(&wasm_encoder::RawSection {
                    id,
                    data: &wasm[range.start as usize..range.end as usize],
                });
            }
            _ => {}
        }
        Ok(())
    }
}
