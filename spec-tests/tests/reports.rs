//! What the runner matches beyond the official scripts, and how it reports a mismatch.

use interp::{Config, Engine, EngineKind};

const MODULES: &str = r#"
    (module $lib (func $shared (export "shared")) (func $private) (elem declare func $private)
        (global (export "private") funcref (ref.func $private)))
    (register "lib")
    (module (type $sig (func)) (type $box (struct)) (type $bytes (array i8)) (tag $tag)
        (import "lib" "shared" (func $once)) (import "lib" "shared" (func $twice))
        (import "lib" "private" (global $foreign funcref))
        (func $f) (func $g) (elem declare func $f $twice)
        (func (export "f") (result funcref) (ref.func $f))
        (func (export "imported") (result funcref) (ref.func $twice))
        (func (export "foreign") (result funcref) (global.get $foreign))
        (func (export "i32") (param i32) (result i32) (local.get 0))
        (func (export "i64") (param i64) (result i64) (local.get 0))
        (func (export "f32") (param f32) (result f32) (local.get 0))
        (func (export "f64") (param f64) (result f64) (local.get 0))
        (func (export "v128") (param v128) (result v128) (local.get 0))
        (func (export "extern") (param externref) (result externref) (local.get 0))
        (func (export "any") (param anyref) (result anyref) (local.get 0))
        (func (export "sig") (param (ref null $sig)) (result funcref) (local.get 0))
        (func (export "box") (param (ref null $box)) (result anyref) (local.get 0))
        (func (export "objects") (result anyref anyref anyref externref)
            (ref.i31 (i32.const 1)) (struct.new $box) (array.new_fixed $bytes 0)
            (extern.convert_any (struct.new $box)))
        (func (export "exn") (result exnref) (try_table (catch_all_ref 0) (throw $tag)) unreachable)
        (func (export "trap") unreachable))"#;

/// Why a directive fails after `MODULES`, if it does. The engines must agree.
fn failure(directive: &str) -> Option<String> {
    let [fast, reference] = [EngineKind::Fast, EngineKind::Reference].map(|kind| {
        let engine = Engine::new(Config::new().engine(kind));
        let report = interp_wast::run(&engine, &format!("{MODULES} {directive}"));
        assert_eq!(report.passed + report.failures.len(), 4, "{report:?}");
        report.failures.first().map(|failure| failure.split_once(": ").unwrap().1.to_owned())
    });
    assert_eq!(fast, reference);
    fast
}

fn returns(action: &str, results: &str) -> Option<String> {
    failure(&format!("(assert_return ({action}) {results})"))
}

/// `action` must match `right`, and be reported as giving that where `wrong` is expected.
#[track_caller]
fn gives(action: &str, right: &str, wrong: &str) {
    assert_eq!(returns(action, right), None);
    assert_eq!(returns(action, wrong), Some(format!("expected {wrong}, got {right}")));
}

#[test]
fn a_function_is_matched_by_its_index_or_name_in_the_module_of_the_action() {
    gives(r#"invoke "f""#, "(ref.func 2)", "(ref.func 3)");
    gives(r#"invoke "f""#, "(ref.func 2)", "(ref.func 99)");
    gives(r#"invoke "f""#, "(ref.func 2)", "(ref.func $g)");
    gives(r#"invoke "imported""#, "(ref.func 0)", "(ref.func 2)");
    gives(r#"invoke "foreign""#, "(ref.func)", "(ref.func 1)");
    gives(r#"get $lib "private""#, "(ref.func 1)", "(ref.func $f)");
    assert_eq!(returns(r#"invoke "f""#, "(ref.func $f)"), None);
    assert_eq!(returns(r#"invoke "imported""#, "(ref.func 1)"), None);
}

#[test]
fn a_mismatch_shows_both_sides_as_a_script_writes_them() {
    for (func, value, wrong) in [
        ("i32", "(i32.const -3)", "(either (i32.const 1) (i64.const -3))"),
        ("i64", "(i64.const 5000000000)", "(i64.const 1) (i64.const 2)"),
        ("f32", "(f32.const -0)", "(f32.const 0)"),
        ("f32", "(f32.const 0.1)", "(f32.const -inf)"),
        ("f32", "(f32.const -nan:0x200000)", "(f32.const nan:arithmetic)"),
        ("f64", "(f64.const nan:0x8000000000001)", "(f64.const nan:canonical)"),
        ("f64", "(f64.const 1e300)", "(f64.const 5e-324)"),
        (
            "v128",
            "(v128.const i8x16 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 -1)",
            "(v128.const i8x16 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0)",
        ),
        ("v128", "(v128.const i16x8 0 1 2 3 4 5 6 -1)", "(v128.const i16x8 0 0 0 0 0 0 0 0)"),
        ("v128", "(v128.const i32x4 1 2 3 -4)", "(i32.const 1)"),
        ("v128", "(v128.const i64x2 1 -2)", "(either (v128.const i64x2 0 0))"),
        ("v128", "(v128.const f32x4 1 2.5 inf -0)", "(v128.const f32x4 1 nan:canonical 0 0)"),
        ("v128", "(v128.const f64x2 1000 nan:0x1)", "(v128.const f64x2 1000 nan:arithmetic)"),
        ("extern", "(ref.extern 7)", "(ref.extern 8)"),
        ("extern", "(ref.null extern)", "(ref.null func)"),
        ("any", "(ref.host 7)", "(ref.eq)"),
        ("any", "(ref.null any)", "(ref.null (shared any))"),
        ("sig", "(ref.null func)", "(ref.func 0)"),
    ] {
        gives(&format!(r#"invoke "{func}" {value}"#), value, wrong);
    }
    let objects = "(ref.i31) (ref.struct) (ref.array) (ref.extern)";
    gives(r#"invoke "objects""#, objects, "(ref.i31_shared) (ref.any) (ref.null) (ref.null none)");
    assert_eq!(returns(r#"invoke "exn""#, "").unwrap(), "expected no values, got (ref.exn)");
}

#[test]
fn a_null_of_a_defined_type_can_be_passed() {
    assert_eq!(returns(r#"invoke "sig" (ref.null $sig)"#, "(ref.null func)"), None);
    assert_eq!(returns(r#"invoke "box" (ref.null 1)"#, "(ref.null any)"), None);
}

#[test]
fn other_failures_are_told_in_the_scripts_terms() {
    for (directive, expected) in [
        (
            r#"(invoke "i32" (f32.const 1.5))"#,
            "cannot call (func (param i32) (result i32)) with (f32.const 1.5)",
        ),
        (r#"(invoke "i32")"#, "cannot call (func (param i32) (result i32)) with no values"),
        (r#"(invoke "i32" (ref.null $box))"#, "cannot pass (ref.null $box) here"),
        (r#"(invoke "any" (ref.null nocont))"#, "cannot pass (ref.null nocont) here"),
        (
            r#"(assert_return (invoke "trap") (i32.const 1))"#,
            "expected (i32.const 1), got a trap: unreachable",
        ),
        (
            r#"(assert_trap (invoke "f") "unreachable")"#,
            r#"expected a trap "unreachable", got (ref.func 2)"#,
        ),
        (r#"(assert_exception (invoke "trap"))"#, "expected an exception, got a trap: unreachable"),
        (r#"(assert_unlinkable (module) "")"#, "expected an unlinkable module, got an instance"),
        (r#"(assert_malformed (module) "")"#, "expected a malformed module, got a valid module"),
    ] {
        assert_eq!(failure(directive).as_deref(), Some(expected));
    }
}

#[test]
fn a_component_is_validated_instantiated_and_called() {
    let script = r#"(component definition (type (list u8)))
        (assert_invalid (component (type (list 0))) "unknown type")
        (assert_malformed (component binary "\00asm" "\01\00\00\00") "not a component")
        (assert_malformed (component quote "(type (lisp u8))") "unexpected token")
        (assert_invalid (component) "nothing")
        (component
            (core module $M (func (export "id") (param i32) (result i32) local.get 0))
            (core instance $m (instantiate $M))
            (func (export "char") (param "x" u32) (result char) (canon lift (core func $m "id"))))
        (assert_return (invoke "char" (u32.const 65)) (char.const "A"))
        (assert_return (invoke "char" (u32.const 65)) (char.const "B"))
        (assert_trap (invoke "char" (u32.const 65)) "invalid `char`")
        (assert_trap (invoke "char" (u32.const 0xd800)) "unaligned pointer")
        (assert_trap (invoke "char" (u32.const 65)) "cannot enter component instance")
        (assert_unlinkable (component (import "f" (func))) "unknown import")"#;
    let report = interp_wast::run(&interp::Engine::default(), script);
    let failures = [
        "5: expected an invalid module, got a valid module",
        "11: expected 'B', got 'A'",
        "12: expected a trap \"invalid `char`\", got 'A'",
        "13: expected a trap \"unaligned pointer\", got a trap: invalid `char` bit pattern 0xd800",
    ];
    assert_eq!((report.passed, report.failures), (8, failures.map(String::from).into()));
}
