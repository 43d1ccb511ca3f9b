//! What the official suite leaves open about the proposals: switches, prices and choices.

mod common;

use common::{engines, instantiate};
use interp::*;

#[test]
fn a_module_is_told_which_proposal_is_off() {
    use Proposal::*;
    let needs: [(_, &[&str]); 13] = [
        (
            Simd,
            &[
                "(func (local v128))",
                "(func (drop (v128.const i64x2 0 0)))",
                "(func unreachable f32x4.relaxed_min drop)",
            ],
        ),
        (RelaxedSimd, &["(func unreachable f32x4.relaxed_min drop)"]),
        (TailCall, &["(func return_call 0)", "(func unreachable return_call_ref 0)"]),
        (
            FunctionReferences,
            &[
                "(func (param (ref func)))",
                "(func unreachable call_ref 0)",
                "(table 1 funcref (ref.null func))",
                "(type (struct))",
            ],
        ),
        (
            Gc,
            &[
                "(type (struct))",
                "(rec)",
                "(func (param anyref))",
                "(type (func (param (ref 0))))",
                "(global i32 (i32.const 0)) (global i32 (global.get 0))",
            ],
        ),
        (
            ExceptionHandling,
            &[
                "(tag)",
                r#"(import "a" "b" (tag))"#,
                "(func try_table end)",
                "(func try end)",
                "(func (local exnref))",
            ],
        ),
        (ExtendedConst, &["(global i32 (i32.add (i32.const 1) (i32.const 2)))"]),
        (MultiMemory, &["(memory 0) (memory 0)"]),
        (Memory64, &["(memory i64 0)", "(table i64 0 funcref)"]),
        (WideArithmetic, &["(func unreachable i64.add128 unreachable)"]),
        (CustomPageSizes, &["(memory 1 (pagesize 1))"]),
        (Threads, &["(memory 1 1 shared)", "(func atomic.fence)"]),
        (LegacyExceptions, &["(func try end)"]),
    ];
    assert_eq!(needs.map(|(proposal, _)| proposal), Proposal::ALL);
    for (proposal, wats) in needs {
        for wat in wats {
            Module::new(&Engine::default(), wat).unwrap();
            let error = Module::new(&Engine::new(Config::new().proposal(proposal, false)), wat)
                .unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Disabled, "{wat}");
            assert!(
                error.to_string().starts_with(&format!("the module needs the {proposal} proposal")),
                "{wat}: {error}"
            );
        }
    }
}

/// The result of `body` on each engine, and the fuel that it burns.
fn run(fields: &str, body: &str) -> (Val, u64) {
    let outcomes: Vec<_> = engines()
        .map(|engine| {
            let wat = format!(r#"{fields} (func (export "f") {body})"#);
            let (mut store, instance) = instantiate(&Linker::new(&engine), &engine, &wat);
            let (f, mut results) = (instance.get_func(&store, "f").unwrap(), vec![Val::I32(0)]);
            let count = f.ty(&store).unwrap().results().len();
            store.set_fuel(u64::MAX).unwrap();
            f.call(&mut store, &[], &mut results[..count]).unwrap();
            (results.remove(0), u64::MAX - store.get_fuel().unwrap())
        })
        .collect();
    assert_eq!(outcomes[0], outcomes[1], "{body}");
    outcomes[0].clone()
}

#[test]
fn work_that_depends_on_a_length_is_priced_by_it() {
    let fields = format!(
        r#"(type $bytes (array (mut i8))) (type $funcs (array (mut funcref)))
         (type $big (struct {}))
        (tag $wide (param {})) (memory i64 1) (memory $other 1) (data $d "{}") (elem $e funcref {})
        (global $b (ref $bytes) (array.new_default $bytes (i32.const 640)))
        (global $f (ref $funcs) (array.new_default $funcs (i32.const 160)))"#,
        "(field i64)".repeat(80),
        "i32 ".repeat(80),
        "x".repeat(640),
        "(ref.null func)".repeat(160),
    );
    let zeros = |count| "i32.const 0 ".repeat(count);
    // Each costs 10 for its length, beside 1 for each instruction.
    for (body, instructions) in [
        ("struct.new_default $big drop".into(), 2),
        ("i32.const 0 i32.const 640 array.new $bytes drop".into(), 4),
        ("i32.const 640 array.new_default $bytes drop".into(), 3),
        (zeros(640) + "array.new_fixed $bytes 640 drop", 642),
        ("i32.const 0 i32.const 640 array.new_data $bytes $d drop".into(), 4),
        ("i32.const 0 i32.const 160 array.new_elem $funcs $e drop".into(), 4),
        ("global.get $b i32.const 0 i32.const 1 i32.const 640 array.fill $bytes".into(), 5),
        (
            "global.get $b i32.const 0 global.get $b i32.const 0 i32.const 640 \
            array.copy $bytes $bytes"
                .into(),
            6,
        ),
        ("global.get $b i32.const 0 i32.const 0 i32.const 640 array.init_data $bytes $d".into(), 5),
        ("global.get $f i32.const 0 i32.const 0 i32.const 160 array.init_elem $funcs $e".into(), 5),
        ("i64.const 0 i32.const 0 i32.const 640 memory.copy 0 $other".into(), 4),
        (format!("try_table (catch_all 0) {} throw $wide end", zeros(80)), 81),
    ] {
        assert_eq!(run(&fields, &body).1, instructions + 10, "{body}");
    }
    let search = format!("try_table {} (catch_all 0) throw $a end", "(catch $b 0)".repeat(78));
    assert_eq!(run("(tag $a) (tag $b)", &search).1, 1 + 10);
}

#[test]
fn relaxed_instructions_give_the_deterministic_profiles_results() {
    for (op, operands, expected) in [
        // Unfused: the product is rounded before the sum.
        (
            "f32x4.relaxed_madd",
            &["f32x4 0x1.000002p0 0 0 0", "f32x4 0x1.000002p0 0 0 0", "f32x4 -0x1.000004p0 0 0 0"]
                [..],
            0,
        ),
        (
            "i8x16.relaxed_swizzle",
            &["i64x2 0x0807060504030201 0", "i64x2 0xffffffffff7f1001 -1"],
            2,
        ),
        ("i32x4.relaxed_trunc_f32x4_s", &["f32x4 inf nan 0 0"], 0x7fff_ffff),
        ("i32x4.relaxed_trunc_f64x2_u_zero", &["f64x2 inf -1"], 0xffff_ffff),
        (
            "i32x4.relaxed_laneselect",
            &["i64x2 -1 -1", "i64x2 0 0", "i64x2 0x80000001 0"],
            0x8000_0001,
        ),
        ("f32x4.relaxed_min", &["f32x4 0 1 0 0", "f32x4 -0 nan 0 0"], 0x7fc0_0000_8000_0000),
        ("i16x8.relaxed_q15mulr_s", &["i64x2 0x8000 0", "i64x2 0x8000 0"], 0x7fff),
        // Both operands are signed, and the sum saturates.
        (
            "i16x8.relaxed_dot_i8x16_i7x16_s",
            &["i64x2 0x00018080 0", "i64x2 0x00ff8080 0"],
            0xffff_7fff,
        ),
    ] {
        let operands: String =
            operands.iter().map(|lanes| format!("(v128.const {lanes})")).collect();
        assert_eq!(
            run("", &format!("(result v128) ({op} {operands})")).0,
            Val::V128(expected),
            "{op}"
        );
    }
}

#[test]
fn tail_calls_take_no_stack_and_check_the_room_for_a_larger_frame() {
    let fields = format!(
        "(func $even (param i32) (result i32) (br_if 0 (i32.const 1) (i32.eqz (local.get 0))) (drop)
            (return_call $odd (i32.sub (local.get 0) (i32.const 1))))
        (func $odd (param i32) (result i32) (local {}) \
          (return_call $even (i32.sub (local.get 0) (i32.const 1))))",
        "i64 ".repeat(50),
    );
    assert_eq!(run(&fields, "(result i32) (call $even (i32.const 300000))").0, Val::I32(1));
}

#[test]
fn a_tail_called_host_function_sees_its_caller_and_may_grow_its_memory() {
    let wat = r#"(import "host" "grow" (func $grow)) (memory (export "memory") 1)
        (func $tail (return_call $grow))
        (func (export "f") (result i32) (call $tail) (i32.load (i32.const 70000)))
        (export "tail" (func $tail))"#;
    for engine in engines() {
        let mut linker = Linker::new(&engine);
        let grow = |caller: Caller<'_, ()>| {
            caller
                .get_export("memory")
                .and_then(Extern::into_memory)
                .unwrap()
                .grow(caller, 1)
                .map(drop)
        };
        linker.func_wrap("host", "grow", grow).unwrap();
        let (mut store, instance) = instantiate(&linker, &engine, wat);
        assert_eq!(
            instance.get_typed_func::<(), i32>(&store, "f").unwrap().call(&mut store, ()).unwrap(),
            0
        );
        instance.get_typed_func::<(), ()>(&store, "tail").unwrap().call(&mut store, ()).unwrap();
        assert_eq!(store.memory_pages(), 3);
    }
}

#[test]
fn a_64_bit_memory_reaches_beyond_4_gib() {
    let body = "(result i32) (i32.store offset=0x100000000 (i64.const 8) (i32.const 5))
        (i32.add (i32.load (i64.const 0x100000008)) (i32.load (i64.const 8)))";
    assert_eq!(run("(memory i64 65537)", body).0, Val::I32(5));
}
