//! Runs every instruction that has a handler, with each of its operands in each place: in a slot,
//! in an accumulator, and as a constant in the code.
//!
//! The tests assert only that nothing traps. Their purpose is to make the checks of a debug build
//! compare what the encoder writes with what each handler reads, for forms that real programs
//! seldom use. The official suite and the differential tests check the results.
//!
//! The glossary in `fast/mod.rs` defines the engine's other terms.

use alloc::collections::BTreeSet;
use alloc::string::{String, ToString};
use alloc::vec::Vec;
use alloc::{format, vec};

use interp_parser::{AtomicKind, AtomicOp, FuncIdx, Operator, Typing, ValType, Visitor};

use crate::{Config, Engine, Linker, Module, Store};

/// The items that the generated functions may use. `SHARED` is replaced by `shared` or by nothing.
const PRELUDE: &str = r#"
    (type $unit (func)) (type $struct (struct (field (mut i64)))) (type $array (array (mut i16)))
    (import "other" "i32" (global $imported_i32 (mut i32)))
    (import "other" "v128" (global $imported_v128 (mut v128)))
    (memory 1 9 SHARED) (memory $second 1 1 SHARED) (memory $wide i64 1 1 SHARED)
    (table $table funcref (elem $nop $nop)) (table $wide_table i64 funcref (elem $nop $nop))
    (global $own_i32 (mut i32) (i32.const 0)) (global $own_v128 (mut v128) (v128.const i64x2 0 0))
    (func $nop)
    (func $zero_and_move (result i32 i32 i32 i32 i32) (local i32 i32)
        local.get 0 local.get 1 local.get 0 local.get 1 local.get 0)"#;

/// Instructions in the text format, and the types of the operands that they pop.
type Case = (Vec<String>, String);

/// For the type of an operand: its name in the text format, a value that makes no instruction
/// trap, and an instruction that passes the value on through the type's accumulator.
fn describe(ty: &str) -> (&str, String, String) {
    match ty {
        "i32" | "i64" => (ty, format!("{ty}.const 1"), String::new()),
        "f32" | "f64" => (ty, format!("{ty}.const 1"), format!("{ty}.abs")),
        "v128" => (ty, "v128.const i64x2 1 1".into(), String::new()),
        "struct" => ("(ref $struct)", "struct.new_default $struct".into(), String::new()),
        "array" => ("(ref $array)", "i32.const 2 array.new_default $array".into(), String::new()),
        "func" => ("(ref $unit)", "ref.func $nop".into(), String::new()),
        _ => unreachable!("no case has an operand of type {ty}"),
    }
}

/// Returns the text of a function body that runs `case`. The digits of `places` in base 3 say where
/// each operand is: 0 in a slot, 1 in the code, and 2 in an accumulator.
fn function((types, text): &Case, mut places: u32) -> String {
    let [mut locals, mut in_slots, mut in_accs, mut operands] = [const { String::new() }; 4];
    for ty in BTreeSet::from_iter(types) {
        let (name, value, _) = describe(ty);
        locals += &format!("(local $slot_{ty} {name}) (local $acc_{ty} {name}) ");
        in_slots += &format!("{value} local.set $slot_{ty} ");
    }
    for ty in types {
        let (_, value, identity) = describe(ty);
        operands += &match places % 3 {
            0 => format!("local.get $slot_{ty} "),
            1 => format!("{value} "),
            _ => {
                in_accs += &format!("local.get $slot_{ty} {identity} local.set $acc_{ty} ");
                format!("local.get $acc_{ty} ")
            }
        };
        places /= 3;
    }
    // The label of the empty loop makes the encoder forget what the accumulators hold.
    format!("{locals} {in_slots} (loop) {in_accs} {operands} {text} return")
}

fn run_in_every_place(cases: &[Case], consume_fuel: bool) {
    run_with(cases, Config::new().consume_fuel(consume_fuel), "");
}

/// Runs the cases with shared memories. If threads take turns, a turn point precedes each access.
fn run_on_shared_memories(cases: &[Case]) {
    for take_turns in [false, true] {
        run_with(cases, Config::new().allow_blocking(true).take_turns(take_turns), "shared");
    }
}

fn run_with(cases: &[Case], config: &Config, shared: &str) {
    let functions = cases.iter().flat_map(|case| {
        (0..3_u32.pow(case.0.len() as u32)).map(move |places| function(case, places))
    });
    let functions: Vec<_> = functions.collect();
    let mut text = PRELUDE.replace("SHARED", shared);
    for (index, function) in functions.iter().enumerate() {
        text += &format!("\n(func (export \"{index}\") {function})");
    }
    let engine = Engine::new(config);
    let (mut linker, mut store) = (Linker::new(&engine), Store::new(&engine, ()));
    if config.consume_fuel {
        store.set_fuel(u64::MAX).unwrap();
    }
    let load = |text: &str| Module::new(&engine, wat::parse_str(text).unwrap()).unwrap();
    let other = r#"(global (export "i32") (mut i32) (i32.const 0))
        (global (export "v128") (mut v128) (v128.const i64x2 0 0))"#;
    let other = linker.instantiate(&mut store, &load(other)).unwrap();
    linker.instance(&store, "other", other).unwrap();
    let instance = linker.instantiate(&mut store, &load(&text)).unwrap();
    for (index, function) in functions.iter().enumerate() {
        let func = instance.get_typed_func::<(), ()>(&store, &index.to_string()).unwrap();
        func.call(&mut store, ()).unwrap_or_else(|error| panic!("{error} in {function}"));
    }
}

/// Decodes the instruction that has `opcode`, if there is one. Its *immediates*, the constants that
/// follow the opcode in the binary, are all zero.
fn decode(engine: &Engine, opcode: &[u8]) -> Option<Operator> {
    struct Collect(Vec<Operator>);
    impl Visitor for Collect {
        fn locals(&mut self, _: u32, _: ValType) {}
        fn operator(&mut self, _: usize, op: &Operator, _: Typing<'_>) {
            self.0.push(op.clone());
        }
    }
    // A zero that is no immediate is an `unreachable`, which makes any operands and results valid.
    let mut body = wasm_encoder::Function::new([]);
    body.raw([&[0], opcode, &[0; 17], &[0x0b]].concat());
    let mut binary = wat::parse_str("(memory 1) (func)").unwrap();
    // The code section of that module is its last six bytes.
    binary.truncate(binary.len() - 6);
    wasm_encoder::Section::append_to(wasm_encoder::CodeSection::new().function(&body), &mut binary);
    let (module, mut ops) = (Module::new(engine, binary).ok()?, Collect(Vec::new()));
    module.0.syntax.visit_body(&module.0.bytes, FuncIdx(0), &mut ops).unwrap();
    Some(ops.0.swap_remove(1))
}

/// Every instruction of the parser's table. They are found by trying each opcode, so that a new
/// row of the table is tested without a change here.
fn table_of_instructions() -> Vec<Operator> {
    let prefixed =
        |prefix| (0..0x180_u16).map(move |n| vec![prefix, n as u8 | 0x80, (n >> 7) as u8]);
    let opcodes = (0x28..0xd0).map(|byte| vec![byte]).chain(prefixed(0xfc)).chain(prefixed(0xfd));
    let engine = Engine::default();
    opcodes.filter_map(|opcode| decode(&engine, &opcode)).collect()
}

fn case(types: &[ValType], text: impl Into<String>) -> Case {
    (types.iter().map(ToString::to_string).collect(), text.into())
}

#[test]
fn operations_agree_with_their_handlers() {
    let cases = table_of_instructions().into_iter().filter_map(|op| match op {
        Operator::Numeric(op) => Some(case(op.signature().0, op.name())),
        Operator::Vector(op) => Some(case(op.signature().0, op.name())),
        Operator::Wide(op) => Some(case(op.signature().0, op.name())),
        Operator::ExtractLane(op, _) => Some(case(op.signature().0, format!("{} 1", op.name()))),
        Operator::ReplaceLane(op, _) => Some(case(op.signature().0, format!("{} 1", op.name()))),
        _ => None,
    });
    let cases: Vec<_> = cases.collect();
    assert!(cases.len() > 350, "only {} operations were found", cases.len());
    run_in_every_place(&cases, false);
}

#[test]
fn loads_and_stores_agree_with_their_handlers() {
    use ValType::{I32, I64};
    let mut cases = Vec::new();
    for op in table_of_instructions() {
        let (name, value) = match op {
            Operator::Load(op, _) => (op.name(), None),
            Operator::Store(op, _) => (op.name(), Some(op.signature().0[1])),
            _ => continue,
        };
        for (address, memory) in [(I32, "0"), (I32, "$second"), (I64, "$wide")] {
            let types = Vec::from_iter([address].into_iter().chain(value));
            cases.push(case(&types, format!("{name} {memory} offset=8")));
        }
        let value = value.map(|ty| describe(&ty.to_string()).1).unwrap_or_default();
        cases.push(case(&[I32, I32], format!("i32.add {value} {name}")));
    }
    assert!(cases.len() > 140, "only {} accesses were found", cases.len());
    run_in_every_place(&cases, false);
    run_on_shared_memories(&cases);
}

#[test]
fn atomics_agree_with_their_handlers() {
    let (mut waits, mut others) = (Vec::new(), vec![case(&[], "atomic.fence")]);
    for &op in AtomicOp::ALL {
        for (address, memory) in
            [(ValType::I32, "0"), (ValType::I32, "$second"), (ValType::I64, "$wide")]
        {
            let types = [&[address], &op.signature().0[1..]].concat();
            // Every operand is 1, so the offset aligns the address, and a wait ends at once.
            let cases = if op.kind() == AtomicKind::Wait { &mut waits } else { &mut others };
            cases.push(case(&types, format!("{} {memory} offset=7", op.name())));
        }
    }
    run_in_every_place(&others, false);
    run_on_shared_memories(&[waits, others].concat());
}

#[test]
fn branches_agree_with_their_handlers() {
    let mut cases = Vec::new();
    for op in table_of_instructions() {
        if let Operator::Numeric(op) = op
            && super::identities::is_branch_condition(op)
        {
            // With fuel, both paths start with a charge, which is fused with the branch.
            for sense in ["", "i32.eqz"] {
                let text = format!("{} {sense} if call $nop end", op.name());
                cases.push(case(op.signature().0, text));
            }
        }
    }
    run_in_every_place(&cases, false);
    run_in_every_place(&cases, true);
}

#[test]
fn the_other_instructions_agree_with_their_handlers() {
    let cases = [
        ("i32 i32 i32", "select"),
        ("f64 f64 i32", "select"),
        ("v128 v128 i32", "select"),
        ("v128 v128", "i8x16.shuffle 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 31"),
        ("i32 v128", "v128.load32_lane 1"),
        ("i32 v128", "v128.store32_lane 1"),
        ("i32 i32 i32", "memory.copy"),
        ("i32 i32 i32", "memory.fill"),
        ("i32", "memory.grow"),
        ("i32", "global.set $own_i32 global.get $own_i32"),
        ("v128", "global.set $own_v128 global.get $own_v128"),
        ("i32", "global.set $imported_i32 global.get $imported_i32"),
        ("v128", "global.set $imported_v128 global.get $imported_v128"),
        ("i32", "(block (param i32) (block (param i32) br_table 0 1) call $nop)"),
        ("i32", "br_table 0 0"),
        ("i32", "call_indirect $table (type $unit)"),
        ("i64", "call_indirect $wide_table (type $unit)"),
        ("func", "call_ref $unit"),
        ("", "return_call $nop"),
        ("i32", "return_call_indirect $table (type $unit)"),
        ("i64", "return_call_indirect $wide_table (type $unit)"),
        ("func", "return_call_ref $unit"),
        ("struct", "ref.as_non_null ref.cast (ref $struct)"),
        ("struct", "struct.get $struct 0"),
        ("struct i64", "struct.set $struct 0"),
        ("array", "array.len"),
        ("array i32", "array.get_s $array"),
        ("array i32 i32", "array.set $array"),
        ("i32", "ref.i31 i31.get_u"),
        ("", "call $zero_and_move"),
    ];
    let cases = cases
        .map(|(types, text)| (types.split_whitespace().map(String::from).collect(), text.into()));
    run_in_every_place(&cases, false);
    run_in_every_place(&cases, true);
    run_on_shared_memories(&cases);
}
