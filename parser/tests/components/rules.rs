//! One small component on each side of each rule.

use interp_parser::ErrorKind::{self, Disabled, Invalid, Malformed, Unsupported};
use interp_parser::component::Component;
use interp_parser::{Features, Proposal};

use crate::{assemble, oracle, validate};

/// Core items for the canonical functions below.
const CORE: &str = r#"
    (core module $m (memory (export "memory") 1) (func (export "nothing"))
        (func (export "make") (result i32) unreachable) (func (export "take") (param i32))
        (func (export "take2") (param i32 i32))
        (func (export "realloc") (param i32 i32 i32 i32) (result i32) unreachable))
    (core instance $i (instantiate $m))
    (alias core export $i "memory" (core memory $memory))
    (alias core export $i "realloc" (core func $realloc))"#;

/// A component that takes two types, and requires them to be the same resource type.
const SAME: &str =
    r#"(component $same (import "a" (type $a (sub resource))) (import "b" (type (eq $a))))"#;

/// Checks a component in which `?` stands for either of two texts. It must be valid with the first.
/// With the second, it must be invalid, and the message must contain `message`.
#[track_caller]
fn rule(definitions: &str, right: &str, wrong: &str, message: &str) {
    let valid = definitions.replace('?', right);
    validate(&valid).unwrap_or_else(|error| panic!("with {right}: {error}"));
    oracle::damage(&assemble(&valid), 0);
    refused(&definitions.replace('?', wrong), Invalid, message);
}

#[track_caller]
fn refused(definitions: &str, kind: ErrorKind, message: &str) {
    let error = validate(definitions).expect_err(definitions);
    assert!(
        error.kind() == kind && error.to_string().contains(message),
        "{:?}: {error}",
        error.kind()
    );
}

#[test]
fn names_follow_their_grammar() {
    let import = r#"(import "?" (func))"#;
    rule(import, "get-JSON-2", "getJson", "`getJson` is not in kebab case");
    rule(import, "a1", "1a", "not in kebab case");
    rule(import, "a-b", "a--b", "not in kebab case");
    rule(import, "a:b/C", "a:B/c", "`B` is not in lower case");
    rule(import, "a:b/c", "a:b", "has the form `namespace:package/interface`");
    rule(import, "a:b/c", "a:b:c/d", "nested namespaces and packages are not supported");
    rule(import, "a:b/c@1.20.3", "a:b/c@1.02.3", "is not a version");
    rule(import, "a:b/c@0.2.0-rc-1.0+01", "a:b/c@0.2.0-rc.01", "is not a version");
    rule(import, "a:b/c@0.2.0", "a:b/c@0.2", "is not a version");
    rule(r#"(type (enum "?"))"#, "a", "", "not in kebab case");
}

#[test]
fn names_differ_in_more_than_case() {
    rule(r#"(import "a-b" (func)) (import "?" (func))"#, "a-c", "A-b", "conflicts with `a-b`");
    rule(r#"(import "a:b/c" (func)) (import "?" (func))"#, "a:b/c@1.0.0", "a:b/C", "conflicts");
    rule(r#"(type (flags "a" "?"))"#, "b", "A", "the label `A` conflicts with `a`");
    let statics = r#"(import "r" (type (sub resource))) (import "[static]r.?" (func))"#;
    rule(statics, "s", "R", "conflicts with `r`");
}

#[test]
fn the_functions_of_a_resource_fit_their_names() {
    let with = |import| {
        format!(
            r#"(import "r" (type $r (sub resource))) (import "s" (type $s (sub resource))) {import}"#
        )
    };
    let constructor = with(r#"(import "[constructor]r" (func (result ?)))"#);
    rule(&constructor, "(own $r)", "(own $s)", "the result must be `own<r>`");
    rule(&constructor, "(result (own $r) (error u8))", "(option (own $r))", "the result must be");
    let method = with(r#"(import "[method]r.f" (func (param ?)))"#);
    rule(&method, r#""self" (borrow $r)"#, r#""self" (own $r)"#, "must be `self: borrow<r>`");
    rule(&method, r#""self" (borrow $r)"#, r#""this" (borrow $r)"#, "must be `self: borrow<r>`");
    rule(&with(r#"(import "[static]?.f" (func))"#), "s", "t", "no resource type `t`");
    rule(&with(r#"(import "[static]r.f" (?))"#), "func", "instance", "is not a function");
}

#[test]
fn only_a_plainly_named_instance_implements_an_interface() {
    rule(r#"(import "a" (implements "x:y/z") (?))"#, "instance", "func", "only an instance");
    rule(r#"(import "?" (implements "x:y/z") (instance))"#, "a", "a:b/c", "with a plain name");
    rule(r#"(import "a" (implements "?") (instance))"#, "x:y/z@1.0.0", "z", "has the form");
}

#[test]
fn value_types_are_well_formed() {
    for (right, empty) in
        [("tuple u8", "tuple"), (r#"enum "a""#, "enum"), (r#"variant (case "a")"#, "variant")]
    {
        rule("(type (?))", right, empty, "type is empty");
    }
    let flags = |count| String::from_iter((0..count).map(|flag| format!(r#""f{flag}" "#)));
    rule("(type (flags ?))", &flags(32), &flags(33), "more than 32 flags");
    rule("(type (map ? u8))", "char", "f32", "a map's key");
    rule("(type ?) (type (list 0))", "u8", "(func)", "type 0 is not a value type");
    rule("(type ?) (type (own 0))", "(resource (rep i32))", "u8", "type 0 is not a resource type");
    rule("(type u8) (type (list ?))", "0", "1", "unknown type 1");
    let result = "(type $r (resource (rep i32))) (type (func (result (map u8 (? $r)))))";
    rule(result, "own", "borrow", "cannot contain a `borrow`");
}

#[test]
fn a_resource_type_is_defined_by_a_component() {
    let resource = "(type (resource (rep i32)))";
    rule(
        "?",
        &format!("(component {resource})"),
        &format!("(type (component {resource}))"),
        "only a component",
    );
    let destructor = format!(r#"{CORE} (type (resource (rep i32) (dtor (core func $i "?"))))"#);
    rule(&destructor, "take", "make", "type mismatch in the destructor");
    let rep = r#"(import "r" (type $imported (sub resource))) (type $own (resource (rep i32)))
        (core func (canon resource.drop $imported)) (core func (canon resource.rep ?))"#;
    rule(rep, "$own", "$imported", "is not defined by this component");
}

#[test]
fn each_instance_has_resource_types_of_its_own() {
    let compare =
        r#"(instance (instantiate $same (with "a" (type $one "r")) (with "b" (type ? "r"))))"#;
    let made = r#"(component $c (type $r (resource (rep i32))) (export "r" (type $r)))
        (instance $one (instantiate $c)) (instance $two (instantiate $c))"#;
    let imported = r#"(type $t (instance (export "r" (type (sub resource)))))
        (import "one" (instance $one (type $t))) (import "two" (instance $two (type $t)))"#;
    for instances in [made, imported] {
        rule(&format!("{SAME} {instances} {compare}"), "$one", "$two", "are not the same");
    }
}

#[test]
fn an_ascribed_type_hides_what_it_leaves_out() {
    let hidden = format!(
        r#"{SAME} (component $c (type $r (resource (rep i32)))
            (export $a "a" (type $r)) (export "b" (type $r) (type ?)))
        (instance $c (instantiate $c))
        (instance (instantiate $same (with "a" (type $c "a")) (with "b" (type $c "b"))))"#
    );
    rule(&hidden, "(eq $a)", "(sub resource)", "type mismatch in import `b`: the resource types");
    let forgotten = r#"(import "i" (instance $i (export "f" (func))))
        (export $e "e" (instance $i) (instance ?)) (alias export $e "f" (func))"#;
    rule(forgotten, r#"(export "f" (func))"#, "", "instance 1 has no export `f`");
    let wrong = r#"(type $a (resource (rep i32))) (type $b (resource (rep i32)))
        (export "a" (type $a) (type (eq ?)))"#;
    rule(wrong, "$a", "$b", "type mismatch in the export `a`: the resource types are not the same");
}

#[test]
fn an_argument_takes_the_place_of_an_imported_type() {
    let definitions = r#"(type $a (resource (rep i32))) (type $b (resource (rep i32)))
        (import "maker" (component $maker (import "t" (type $t (sub resource)))
            (export "make" (func (result (list (own $t)))))))
        (import "user" (component $user (import "t" (type $t (sub resource)))
            (import "make" (func (result (list (own $t)))))))
        (instance $made (instantiate $maker (with "t" (type $a))))
        (instance (instantiate $user (with "t" (type ?)) (with "make" (func $made "make"))))"#;
    rule(definitions, "$a", "$b", "import `make`: in the func's result: in the list: in the own");
}

#[test]
fn value_and_function_types_must_be_equal() {
    let cases = [
        ("u8", "s8", "expected u8, found s8"),
        ("(tuple u8)", "(tuple u8 u8)", "expected 1 members in the tuple, found 2"),
        (r#"(enum "a" "b")"#, r#"(enum "b" "a")"#, "expected the label `a`, found `b`"),
        (r#"(record (field "x" u8))"#, r#"(record (field "x" f32))"#, "in the record's `x`"),
        ("(result u8)", "(result (error u8))", "expected u8, found nothing"),
        ("(map u8 u8)", "(list (tuple u8 u8))", "expected map, found list"),
        ("(func)", r#"(func (param "x" u8))"#, "expected 0 parameters in the func, found 1"),
        (r#"(instance)"#, r#"(instance (export "f" (func)))"#, "missing export `f`"),
    ];
    for (expected, other, message) in cases {
        let definitions = format!(
            r#"(component $c (type $t {expected}) (import "t" (type (eq $t))))
            (type $t ?) (instance (instantiate $c (with "t" (type $t))))"#
        );
        rule(&definitions, expected, other, message);
    }
}

#[test]
fn a_component_may_import_less_and_export_more() {
    let definitions = r#"
        (component $user (import "c" (component
            (import "t" (type $t (sub resource))) (import "unused" (func))
            (export "f" (func (result (own $t)))))))
        (import "c" (component $c ? (export "f" (func (result (own $t)))) (export "more" (func))))
        (instance (instantiate $user (with "c" (component $c))))"#;
    let import = r#"(import "t" (type $t (sub resource)))"#;
    rule(definitions, import, &format!(r#"{import} (import "g" (func))"#), "missing import `g`");
    rule(definitions, import, &import.replace("import", "export"), "are not the same");
}

#[test]
fn every_import_needs_one_argument() {
    let definitions = r#"(import "f" (func $f)) (component $c (import "f" (func)))
        (instance (instantiate $c (with "spare" (func $f)) ?))"#;
    let argument = r#"(with "f" (func $f))"#;
    rule(definitions, argument, "", "missing import `f`");
    rule(definitions, argument, &argument.repeat(2), "duplicate argument `f`");
    rule(definitions, argument, r#"(with "f" (component $c))"#, "expected func, found component");
}

#[test]
fn the_types_in_an_import_or_an_export_have_names() {
    let record = r#"(type $plain (record (field "x" u8))) (import "t" (type $named (eq $plain)))"#;
    let import = format!(r#"{record} (import "f" (func (result (list ?))))"#);
    rule(&import, "$named", "$plain", "import `f`: it uses a type (record) that no earlier import");
    let instance = format!(r#"{record} (import "i" (instance (export "f" (func (result ?)))))"#);
    let alias = format!(r#"{record} (type $list (list ?)) (import "l" (type (eq $list)))"#);
    rule(&alias, "$named", "$plain", "import `l`: it uses a type (record)");
    rule(&instance, "$named", "$plain", "that no earlier import names");
    let instance_type = r#"(type $i (instance (type $plain (enum "a"))
        (export "t" (type $named (eq $plain))) (export "f" (func (result ?))))) (export "i" (type $i))"#;
    rule(instance_type, "$named", "$plain", "that no earlier import or export names");
    let export = format!(
        r#"{CORE} (type $plain (resource (rep i32))) (export $named "r" (type $plain))
        (func (export "f") (result (own ?)) (canon lift (core func $i "make")))"#
    );
    rule(&export, "$named", "$plain", "export `f`: it uses a type (resource)");
}

#[test]
fn an_import_cannot_depend_on_the_component_itself() {
    let resources = r#"(import "a" (type $imported (sub resource))) (type $own (resource (rep i32)))
        (import "b" (type (eq ?)))"#;
    rule(resources, "$imported", "$own", "a resource type of its own component");
    let exported = r#"(type $t u8) (export $e "e" (type $t)) (import "i" (type (eq ?)))"#;
    rule(exported, "$t", "$e", "it is equal to an exported type");
    validate(r#"(type $f (func)) (export "e" (type $f)) (import "i" (type (eq $f)))"#).unwrap();
}

#[test]
fn a_resource_type_is_exported_before_a_type_that_mentions_it() {
    let definitions = r#"(type $r (resource (rep i32)))
        (type $i (instance (export "x" (type (eq $r))))) ? (export "i" (type $i))"#;
    rule(
        definitions,
        r#"(export "r" (type $r))"#,
        "",
        "a resource type that has not been exported",
    );
}

#[test]
fn an_outer_alias_takes_no_resource_type_into_a_component() {
    let definitions = "(type $r (resource (rep i32))) (type (list (own $r))) ?";
    let inner = "(component (alias outer 1 2 (type)))";
    rule(definitions, &format!("(type {inner})"), inner, "refers to a resource type");
    let bound = r#"(type $r (resource (rep i32))) (type (instance (export "r" (type ?))))
        (component (alias outer 1 1 (type)))"#;
    rule(bound, "(sub resource)", "(eq $r)", "refers to a resource type");
    rule("(type u8) (component (alias outer ? 0 (type)))", "1", "2", "invalid outer alias count");
    let in_type = "(type u8) (component) (type (instance (alias outer 1 0 (?))))";
    rule(in_type, "type", "component", "an alias in a type cannot refer to a component");
}

#[test]
fn lifting_and_lowering_need_their_options() {
    let lift = |ty, func| format!(r#"{CORE} (func {ty} (canon lift (core func $i "{func}") ?))"#);
    let lower =
        |ty| format!(r#"{CORE} (import "f" (func $f {ty})) (core func (canon lower (func $f) ?))"#);
    let (memory, both) = ("(memory $memory)", "(memory $memory) (realloc $realloc)");
    let many = format!(r#"(param "x" (tuple {}))"#, "u8 ".repeat(17));
    rule(&lift(r#"(param "x" string)"#, "take2"), both, memory, "`realloc` is required");
    rule(&lift(&many, "take"), both, memory, "`realloc` is required");
    rule(&lift("(result string)", "make"), memory, "", "`memory` is required");
    rule(&lower(r#"(param "x" (map u8 u8))"#), memory, "", "`memory` is required");
    rule(&lower(&many), memory, "", "`memory` is required");
    rule(&lower("(result (tuple u8 u8))"), memory, "", "`memory` is required");
    rule(&lower("(result (option string))"), both, memory, "`realloc` is required");
    rule(&lower(""), both, "(realloc $realloc)", "`memory` is required");
    rule(&lower(""), memory, &memory.repeat(2), "`memory` is given twice");
    let [take, nothing] =
        ["take", "nothing"].map(|it| format!(r#"(post-return (core func $i "{it}"))"#));
    rule(&lift("(result u8)", "make"), &take, &nothing, "type mismatch in `post-return`");
    rule(&lower(""), "", &nothing, "only `canon lift`");
}

#[test]
fn values_flatten_as_the_canonical_abi_says() {
    let sixteen = format!("(tuple {})", "f64 ".repeat(16));
    let cases = [
        ("(tuple bool s64 f32 string)", "i32 i64 f32 i32 i32"),
        ("(option f32)", "i32 f32"),
        ("(result f32 (error u8))", "i32 i32"),
        ("(result (tuple f32 f64) (error f64))", "i32 i64 f64"),
        (&sixteen, &"f64 ".repeat(16)),
        (&format!("(option {sixteen})"), "i32"),
    ];
    for (ty, flat) in cases {
        let definitions = format!(
            r#"{CORE} (import "f" (func $f (param "x" {ty})))
            (core func $f (canon lower (func $f) (memory $memory)))
            (core module $user (import "" "f" (func (param ?))))
            (core instance (instantiate $user (with "" (instance (export "f" (func $f))))))"#
        );
        rule(
            &definitions,
            flat,
            "i64",
            "type mismatch in import `` `f`: expected (func (param i64))",
        );
    }
}

#[test]
fn core_items_match_as_they_do_between_modules() {
    let types = "(type $a (sub (func))) (type $b (sub $a (func)))";
    let cases = [
        ("(func (type $b))", "(func (type $a))"),
        ("(memory 2 3)", "(memory 1)"),
        ("(table 2 3 funcref)", "(table 1 4 funcref)"),
        ("(global (ref $b))", "(global (ref null $a))"),
    ];
    for (narrow, wide) in cases {
        let link = |exported, imported| {
            format!(
                r#"(import "m" (core module $m {types} (export "x" {exported})))
                (core module $user (type (struct)) {types} (import "m" "x" {imported}))
                (core instance $m (instantiate $m))
                (core instance (instantiate $user (with "m" (instance $m))))"#
            )
        };
        rule("?", &link(narrow, wide), &link(wide, narrow), "type mismatch in import `m` `x`");
    }
    let twice = r#"(core module (import "m" "x" (func)) (import "m" "?" (func)))"#;
    rule(twice, "y", "x", "duplicate import `m` `x`");
    let module =
        r#"(core module $m (func (export "f"))) (export "m" (core module $m) (core module ?))"#;
    rule(module, r#"(import "a" "b" (func))"#, r#"(export "g" (func))"#, "missing export `g`");
}

#[test]
fn an_error_in_a_core_module_has_its_offset_in_the_component() {
    let bytes = assemble("(type u8) (component (core module (func local.get 3 drop)))");
    let error = Component::new(&bytes, Features::default()).unwrap_err();
    assert_eq!((error.kind(), &bytes[error.offset()..][..2]), (Invalid, &[0x20, 3][..]));

    let mut features = Features::default();
    features.set(Proposal::Simd, false);
    for definition in ["(core module (func (local v128)))", "(core type (func (param v128)))"] {
        assert_eq!(Component::new(&assemble(definition), features).unwrap_err().kind(), Disabled);
    }
}

#[test]
fn gated_features_are_refused_by_name() {
    let memory64 = r#"(core module $m (memory (export "m") i64 1)) (core instance $i (instantiate $m))
        (import "f" (func $f)) (core func (canon lower (func $f) (memory (core memory $i "m"))))"#;
    for (definitions, feature) in [
        ("(type (func async))", "async"),
        ("(type (stream u8))", "async"),
        ("(core func (canon waitable-set.new))", "async"),
        (r#"(import "f" (func $f)) (core func (canon lower (func $f) async))"#, "async"),
        ("(core func (canon thread.index))", "threading"),
        ("(type (list error-context))", "error-context"),
        ("(type (list u8 4))", "fixed-length lists"),
        (r#"(import "v" (value u8))"#, "values"),
        (r#"(import "a:b/c@1" (version-suffix ".2.3") (instance))"#, "canonical interface names"),
        ("(type (resource (rep i64)))", "64-bit"),
        (memory64, "64-bit"),
    ] {
        refused(definitions, Unsupported, &format!("components with {feature}"));
    }
}

#[test]
fn a_damaged_binary_is_malformed() {
    let header = b"\0asm\x0d\0\x01\0";
    let cases: [(&[u8], usize, &str); 6] = [
        (b"\x0d\0", 8, "malformed section id: 0x0d"),
        (b"\x07\x09\x01", 9, "the file is cut off in its type section"),
        (b"\x07\x02\x01\x62", 11, "malformed type: 0x62"),
        (b"\x07\x03\x01\x7f\x7f", 12, "section size mismatch"),
        (b"\x01\x08\0asm\x0d\0\x01\0", 14, "expected a core module, found a component"),
        (b"\x04\x08\0asm\x01\0\0\0", 14, "expected a component, found a core module"),
    ];
    for (sections, offset, message) in cases {
        let error = Component::new(&[header, sections].concat(), Features::default()).unwrap_err();
        assert_eq!((error.kind(), error.offset()), (Malformed, offset), "{error}");
        assert!(error.to_string().contains(message), "{error}");
    }
}
