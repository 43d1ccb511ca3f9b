//! Checks, on generated modules, the code that describes a module to people: the notes on its
//! bytes, the printed instructions, and the listing of the fast engine's code.

use interp::{Config, Engine, Module};
use interp_generators::program;
use interp_generators::smith::{self, Dialect};
use interp_parser::{Error, Features, FuncIdx, Instruction, Operator, Typing, Visitor};

use crate::seeds;

fn modules() -> impl Iterator<Item = Vec<u8>> {
    let generators = [smith::generate, program::generate];
    seeds(40).flat_map(move |seed| generators.map(|generate| generate(seed, Dialect::Everything)))
}

#[test]
fn every_byte_is_explained_once() {
    for wasm in modules() {
        let mut end = 0;
        interp_parser::annotate(&wasm, &mut |note| {
            assert_eq!(note.bytes.start, end, "{note:?}");
            end = note.bytes.end;
        });
        assert_eq!(end, wasm.len());
    }
}

#[derive(Default)]
struct Body(Vec<Instruction>);

impl Visitor for Body {
    fn operator(&mut self, _: usize, op: &Operator, _: Typing<'_>) {
        self.0.push(Instruction::Core(op.clone()));
    }

    fn instruction(&mut self, _: usize, op: &Instruction, _: Typing<'_>) -> Result<(), Error> {
        self.0.push(op.clone());
        Ok(())
    }
}

#[test]
fn printed_instructions_are_read_back_by_another_parser() {
    let mut count = 0;
    for wasm in modules() {
        let module = interp_parser::Module::new(&wasm, Features::default()).unwrap();
        for func in (0..module.funcs.len() as u32)
            .map(FuncIdx)
            .filter(|&func| module.body_index(func).is_some())
        {
            let mut body = Body::default();
            module.visit_body(&wasm, func, &mut body).unwrap();
            let text: String =
                body.0[..body.0.len() - 1].iter().map(|op| format!("{op}\n")).collect();
            let again = wat::parse_str(format!("(func {text})")).unwrap();
            let code =
                interp_parser::Section::all(&again).find(|section| section.name == "code").unwrap();
            // The instructions follow the count of bodies, this body's size, and its count of
            // locals.
            let size =
                again[code.content.start + 1..].iter().position(|byte| byte & 0x80 == 0).unwrap()
                    + 1;
            let mut rest = &again[code.content.start + size + 2..code.content.end];
            for op in &body.0 {
                let (read, len) = Instruction::decode(rest).unwrap();
                assert_eq!(read, *op, "{op}");
                (rest, count) = (&rest[len..], count + 1);
            }
        }
    }
    assert!(count > 10_000, "only {count} instructions");
}

#[test]
fn threaded_code_is_listed_in_order_and_no_superinstruction_runs_off_its_end() {
    for (wasm, is_metered) in modules().zip([true, true, false, false].into_iter().cycle()) {
        let module =
            Module::new(&Engine::new(Config::new().consume_fuel(is_metered)), wasm).unwrap();
        for lines in (0..100).filter_map(|func| module.threaded_code(func)) {
            let lines: Vec<_> = lines.iter().filter(|line| line.runs > 0).collect();
            assert!(lines.is_sorted_by(|first, second| first.position < second.position));
            assert!(lines.iter().enumerate().all(|(index, line)| index + line.runs <= lines.len()));
        }
    }
}
