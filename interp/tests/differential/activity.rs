//! Counts the loops, calls and memory accesses that a module really runs when its exports are
//! called.
//!
//! It rewrites the module: each of those [`KINDS`] gets an exported global, and each instruction of
//! that kind is followed by code that increments the global.

use std::convert::Infallible;

use interp::{EngineKind, Val};
use interp_generators::outcome;
use wasm_encoder::reencode::{Error, Reencode, utils};
use wasm_encoder::{
    CodeSection, ConstExpr, ExportKind, ExportSection, GlobalSection, GlobalType, Module, ValType,
};
use wasmparser::{ExportSectionReader, FunctionBody, Payload};

pub(crate) const KINDS: [&str; 3] = ["loops", "calls", "memory accesses"];

pub(crate) fn count(wasm: &[u8], seed: u64) -> [i64; 3] {
    let globals =
        wasmparser::Parser::new(0).parse_all(wasm).find_map(|payload| match payload.unwrap() {
            Payload::GlobalSection(section) => Some(section),
            _ => None,
        });
    let mut counters = Counters {
        globals: GlobalSection::new(),
        first: globals.as_ref().map_or(0, |section| section.count()),
    };
    let mut section = GlobalSection::new();
    globals
        .into_iter()
        .for_each(|globals| counters.parse_global_section(&mut section, globals).unwrap());
    for _ in KINDS {
        section.global(
            GlobalType { val_type: ValType::I64, mutable: true, shared: false },
            &ConstExpr::i64_const(0),
        );
    }
    counters.globals = section;
    let mut module = Module::new();
    for payload in wasmparser::Parser::new(0).parse_all(wasm) {
        counters.copy(&mut module, wasm, payload.unwrap()).unwrap();
    }
    let (_, mut store, instance) =
        outcome::run_in(&mut interp::Config::new(), &module.finish(), seed, EngineKind::Fast, None);
    KINDS.map(|kind| {
        match instance.map(|it| it.get_global(&store, kind).unwrap().get(&mut store).unwrap()) {
            Some(Val::I64(count)) => count,
            _ => 0,
        }
    })
}

struct Counters {
    /// The module's globals, then the counters.
    globals: GlobalSection,
    /// The index of the first counter among the globals.
    first: u32,
}

impl Reencode for Counters {
    type Error = Infallible;

    fn parse_export_section(
        &mut self,
        exports: &mut ExportSection,
        section: ExportSectionReader<'_>,
    ) -> Result<(), Error> {
        for (index, kind) in (self.first..).zip(KINDS) {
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
            let (name, op) = (format!("{:?}", op.clone()?), self.instruction(op?)?);
            func.instruction(&op);
            let kinds =
                [name.starts_with("Loop"), name.starts_with("Call"), name.contains("memarg")];
            if let Some(kind) = kinds.iter().position(|&is| is) {
                let counter = self.first + kind as u32;
                func.instructions().global_get(counter).i64_const(1).i64_add().global_set(counter);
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
