//! With a single thread, a module must do the same whether its memories are shared or not.
//!
//! Both engines reach a shared memory's bytes through the same functions, so they would agree on a
//! mistake in those. A memory that is not shared is reached through others, and is the oracle here.

use std::convert::Infallible;

use interp::{Config, EngineKind};
use interp_generators::outcome::{self, assert_same};
use interp_generators::program;
use interp_generators::smith::{self, Dialect};
use wasm_encoder::reencode::{Error, Reencode, utils};
use wasm_encoder::{CodeSection, MemoryType, Module};
use wasmparser::{FunctionBody, Operator, Parser};

use crate::seeds;

/// Rewrites a module so that all its memories are shared, or none is.
struct Sharing(bool);

impl Reencode for Sharing {
    type Error = Infallible;

    fn memory_type(&mut self, ty: wasmparser::MemoryType) -> Result<MemoryType, Error> {
        Ok(MemoryType { shared: self.0, ..utils::memory_type(self, ty) })
    }

    /// Only a `wait` can tell the difference, so each is replaced by a result of 0.
    fn parse_function_body(
        &mut self,
        code: &mut CodeSection,
        body: FunctionBody<'_>,
    ) -> Result<(), Error> {
        let mut func = self.new_function_with_parsed_locals(&body)?;
        for op in body.get_operators_reader()? {
            match op? {
                Operator::MemoryAtomicWait32 { .. } | Operator::MemoryAtomicWait64 { .. } => {
                    func.instructions().drop().drop().drop().i32_const(0);
                }
                op => _ = func.instruction(&self.instruction(op)?),
            }
        }
        code.function(&func);
        Ok(())
    }
}

#[test]
fn a_module_does_the_same_with_its_memories_shared() {
    for seed in seeds(40) {
        for generate in [smith::generate, program::generate] {
            let wasm = generate(seed, Dialect::Everything);
            let run = |is_shared, kind| {
                let mut module = Module::new();
                Sharing(is_shared).parse_core_module(&mut module, Parser::new(0), &wasm).unwrap();
                outcome::run(&Config::new(), &module.finish(), seed, kind, None)
            };
            let unshared = run(false, EngineKind::Reference);
            for &kind in EngineKind::ALL {
                assert_same(seed, &format!("{kind}, shared"), &unshared, &run(true, kind));
            }
        }
    }
}
