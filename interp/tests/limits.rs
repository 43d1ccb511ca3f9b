//! Small modules that ask for much memory, stack or work, and the limits that hold them back.

mod common;

use allocation_counter::measure;
use interp::*;

fn collecting(engine: &Engine) -> Linker<()> {
    let mut linker = Linker::new(engine);
    linker.func_wrap("host", "collect", |mut caller: Caller<'_, ()>| caller.gc()).unwrap();
    linker
}

#[test]
fn branches_carry_many_values_over_others() {
    let wat = r#"
        (type $six (func (result i32 i64 v128 i32 i32 i32)))
        (func $choose (param $how i32) (param $x i32) (result i32 i64 v128 i32 i32 i32)
            (block $outer (type $six)
                (i64.const 77)
                (block $inner (type $six)
                    (f32.const 1)
                    (local.get $x) (i64.const 2) (v128.const i32x4 3 0 0 0) (i32.const 4)
                    (local.get $x)
                    (i32.add (local.get $x) (i32.const 1))
                    (br_if $outer (i32.eqz (local.get $how)))
                    (local.set $x (i32.const 1000))
                    (br_table $outer $outer $inner 2 (local.get $how)))
                (i32.add (i32.const 100))
                (return)))
        (func $sum (param i32 i64 v128 i32 i32 i32) (result i32 i64 i32 i32 i32 i32)
            (local.get 0) (local.get 1) (i32x4.extract_lane 0 (local.get 2))
            (local.get 3) (local.get 4) (local.get 5))
        (func (export "run") (param i32) (result i32 i64 i32 i32 i32 i32)
            (return_call $sum (call $choose (local.get 0) (i32.const 5))))"#;
    for engine in common::engines() {
        let (mut store, instance) = common::instantiate(&Linker::new(&engine), &engine, wat);
        let run = instance.get_typed_func::<u32, (u32, u64, u32, u32, u32, u32)>(&store, "run");
        for (how, last) in [(0, 6), (1, 6), (2, 106), (3, 6)] {
            assert_eq!(run.as_ref().unwrap().call(&mut store, how).unwrap(), (5, 2, 3, 4, 5, last));
        }
    }
}

#[test]
fn each_of_many_references_survives_a_collection() {
    let each = |part: &dyn Fn(usize) -> String| (0..100).map(part).collect::<String>();
    let new = |value| format!("(struct.new $box (i32.const {value}))");
    let wat = format!(
        r#"(type $box (struct (field i32))) (import "host" "collect" (func $collect))
        (func $hold (param {types}) (result i32) (local {types}) (local $sum i32)
            {set} {push} (call $collect) {garbage} {pop} {read} (local.get $sum))
        (func (export "run") (result i32) (call $hold {push}))"#,
        types = each(&|_| "(ref null $box) i64 ".into()),
        set = each(&|index| format!("(local.set {} {})", 200 + 2 * index, new(index))),
        push = each(&|index| new(index) + "(i64.const 2)"),
        garbage = each(&|_| format!("(drop {})", new(9999)).repeat(3)),
        pop = each(
            &|_| "drop (struct.get $box 0) (local.set $sum (i32.add (local.get $sum)))".into()
        ),
        read = (0..200)
            .map(|index| format!(
                "(local.set $sum (i32.add (local.get $sum) (struct.get $box 0 (local.get {}))))",
                2 * index
            ))
            .collect::<String>(),
    );
    for engine in common::engines() {
        let (mut store, instance) = common::instantiate(&collecting(&engine), &engine, &wat);
        let run = instance.get_typed_func::<(), u32>(&store, "run").unwrap();
        assert_eq!(run.call(&mut store, ()).unwrap(), 3 * 4950);
    }
}

/// If the runtime kept anything for each value of a 1,000-value type, these modules would take a
/// thousand times their size.
#[test]
fn a_use_of_a_wide_type_takes_little_memory() {
    const USES: usize = 500;
    let (wide, nulls) = ("funcref ".repeat(1000), "(ref.null func)".repeat(1000));
    let types = format!(
        "(type $take (func (param {wide}))) (type $give (func (result {wide})))
        (type $struct (struct (field {wide}))) (type $array (array funcref)) (tag $tag (type $take))
        (func $give (type $give) {nulls}) (func $take (type $take))"
    );
    let run = |body: String| format!(r#"(func (export "run") {body})"#);
    let branches = "(br_if 0 (i32.const 0))".repeat(USES);
    let skipped = |code: &str| format!("(br_if 0 (i32.const 1)) {} unreachable", code.repeat(USES));
    for fields in [
        run("(call $take (call $give))".repeat(USES)),
        run(format!(
            "(call $take (block (type $give) (i32.const 0) (call $give) {branches} (br 0)))"
        )),
        run(skipped("(drop (struct.new $struct (call $give)))")),
        run(skipped("(drop (array.new_fixed $array 1000 (call $give)))")),
        run(skipped("(block (throw $tag (call $give)))")),
        run((0..USES).map(|func| format!("(call {})", 3 + func)).collect())
            + &format!("(func (local {wide}))").repeat(USES),
        run(String::new()) + &"(tag (type $take))".repeat(USES),
    ] {
        let wasm = to_binary(format!("{types} {fields}").into()).unwrap();
        for engine in common::engines() {
            let (module, mut store) =
                (Module::new(&engine, &wasm).unwrap(), common::store(&engine));
            let allocated = measure(|| {
                let instance = Linker::new(&engine).instantiate(&mut store, &module).unwrap();
                instance
                    .get_typed_func::<(), ()>(&store, "run")
                    .unwrap()
                    .call(&mut store, ())
                    .unwrap();
            });
            assert!(allocated.bytes_max < 3000 * USES as u64, "{allocated:?}: {}", &fields[..60]);
        }
    }
}

#[test]
fn a_vector_takes_twice_the_stack_on_the_fast_engine() {
    let vectors = "v128 ".repeat(100);
    let wat = format!(
        r#"(global $depth (export "depth") (mut i32) (i32.const 0))
        (func $recurse (export "recurse") (local {vectors})
            (global.set $depth (i32.add (global.get $depth) (i32.const 1))) (call $recurse))"#
    );
    for (kind, expected) in [(EngineKind::Fast, 50), (EngineKind::Reference, 100)] {
        let mut config = Config::new();
        let engine = Engine::new(config.engine(kind).consume_fuel(true).max_stack_size(80_400));
        let (mut store, instance) = common::instantiate(&Linker::new(&engine), &engine, &wat);
        let recurse = instance.get_typed_func::<(), ()>(&store, "recurse").unwrap();
        assert_eq!(
            recurse.call(&mut store, ()).unwrap_err().trap(),
            Some(Trap::CallStackExhausted)
        );
        let depth = instance.get_global(&store, "depth").unwrap().get(&mut store).unwrap();
        assert_eq!(depth, Val::I32(expected));
    }
}

#[test]
fn all_tables_together_have_a_limit() {
    let engine = Engine::default();
    let module = Module::new(&engine, "(table 10000000 funcref)".repeat(1000)).unwrap();
    let error =
        Linker::new(&engine).instantiate(&mut Store::new(&engine, ()), &module).unwrap_err();
    assert_eq!(error.to_string(), "too many elements in all tables: the limit is 50000000");
}

#[test]
fn a_link_error_has_an_end() {
    let engine = Engine::default();
    let module = Module::new(&engine, r#"(import "a" "b" (func))"#.repeat(1000)).unwrap();
    let error =
        Linker::new(&engine).instantiate(&mut Store::new(&engine, ()), &module).unwrap_err();
    // The first 134 fill four kilobytes, and one line counts the rest.
    assert_eq!(error.to_string().lines().count(), 135);
}
