//! The canonical ABI: the bytes and the calls of `realloc` that a guest sees, and its traps.

use std::collections::BTreeMap;

use interp::component::{Linker, Val};
use interp::{ErrorKind, MemoryBudget};

use crate::{Guest, LIBC, MEMORY, engines, string};

/// A component whose `bytes` shows the memory that a `list<ty>` is lowered to, and whose `value`
/// lifts such a list from bytes. `size` is that of an element, and `types` define `$t`.
fn layout(types: &str, size: usize) -> String {
    format!(
        r#"(component {LIBC} {types}
        (core module $M (import "libc" "memory" (memory 1))
            (func $span (param i32 i32) (result i32)
                (i32.store (i32.const 0) (local.get 0)) (i32.store (i32.const 4) (local.get 1)) (i32.const 0))
            (func (export "bytes") (param i32 i32) (result i32)
                (call $span (local.get 0) (i32.mul (local.get 1) (i32.const {size}))))
            (func (export "value") (param i32 i32) (result i32)
                (call $span (local.get 0) (i32.div_u (local.get 1) (i32.const {size})))))
        (core instance $m (instantiate $M (with "libc" (instance $libc))))
        (func (export "bytes") (param "x" (list $t)) (result (list u8)) (canon lift (core func $m "bytes") {MEMORY}))
        (func (export "value") (param "x" (list u8)) (result (list $t)) (canon lift (core func $m "value") {MEMORY})))"#
    )
}

fn named(ty: &str) -> String {
    format!(r#"(type $unnamed {ty}) (import "t" (type $t (eq $unnamed)))"#)
}

fn labels(count: usize) -> String {
    (0..count).map(|number| format!(r#""l{number}" "#)).collect()
}

fn list(bytes: &[u8]) -> Val {
    Val::List(bytes.iter().copied().map(Val::U8).collect())
}

#[test]
fn values_are_laid_out_as_in_c() {
    let some = |val| Some(Box::new(val));
    let cases: [(String, Val, &[u8]); 10] = [
        (
            "(tuple u8 u32 s16)".into(),
            Val::Tuple(vec![Val::U8(1), Val::U32(2), Val::S16(-2)]),
            &[1, 0, 0, 0, 2, 0, 0, 0, 0xfe, 0xff, 0, 0],
        ),
        ("(option u16)".into(), Val::Option(some(Val::U16(0x102))), &[1, 0, 2, 1]),
        (
            "(result u8 (error f64))".into(),
            Val::Result(Ok(some(Val::U8(7)))),
            &[0, 0, 0, 0, 0, 0, 0, 0, 7, 0, 0, 0, 0, 0, 0, 0],
        ),
        (format!("(enum {})", labels(256)), Val::Enum("l255".into()), &[255]),
        (format!("(enum {})", labels(257)), Val::Enum("l256".into()), &[0, 1]),
        (format!("(enum {})", labels(65_537)), Val::Enum("l65536".into()), &[0, 0, 1, 0]),
        (format!("(flags {})", labels(8)), Val::Flags(vec!["l7".into()]), &[0x80]),
        (format!("(flags {})", labels(9)), Val::Flags(vec!["l8".into()]), &[0, 1]),
        (format!("(flags {})", labels(17)), Val::Flags(vec!["l16".into()]), &[0, 0, 1, 0]),
        (format!("(flags {})", labels(32)), Val::Flags(vec!["l31".into()]), &[0, 0, 0, 0x80]),
    ];
    for (engine, (ty, value, bytes)) in
        engines().flat_map(|it| cases.clone().map(|c| (it.clone(), c)))
    {
        let mut guest = Guest::alone(&engine, &layout(&named(&ty), bytes.len()));
        let (values, bytes) = (Val::List(vec![value; 2]), list(&bytes.repeat(2)));
        // This call comes first, so that its block is aligned although it is asked for as bytes.
        assert_eq!(guest.call("value", std::slice::from_ref(&bytes)).unwrap().unwrap(), values);
        assert_eq!(guest.call("bytes", &[values]).unwrap().unwrap(), bytes);
    }
}

#[test]
fn lifting_cleans_or_refuses_what_the_type_does_not_allow() {
    for engine in engines() {
        let guest = |ty: &str, size| Guest::alone(&engine, &layout(&named(ty), size));
        assert_eq!(guest("bool", 1).wave("value", &[list(&[0, 2])]), "[false, true]");
        assert_eq!(guest(r#"(flags "a")"#, 1).wave("value", &[list(&[0xfe])]), "[{}]");
        guest("char", 4).traps("value", &[list(&[0, 0, 0x11, 0])], "invalid `char` bit pattern");
        guest("(option u8)", 2).traps("value", &[list(&[2, 0])], "invalid variant discriminant");

        let Guest { mut store, instance } = guest("f32", 4);
        let value = instance.get_typed_func::<(&[u8],), (Vec<f32>,)>(&store, "value").unwrap();
        let (floats,) = value.call(&mut store, (&[0xff; 4],)).unwrap();
        assert_eq!(floats[0].to_bits(), 0x7fc0_0000);
        let bytes = instance.get_typed_func::<(&[f32],), (Vec<u8>,)>(&store, "bytes").unwrap();
        let (bytes,) = bytes.call(&mut store, (&[f32::from_bits(u32::MAX)],)).unwrap();
        assert_eq!(bytes, 0x7fc0_0000_u32.to_le_bytes());
    }
}

/// The host's string goes to a component with the encoding `from`, which passes it to one with the
/// encoding `to`. `log` returns that one's calls of `realloc`.
fn transcoder(from: &str, to: &str) -> String {
    format!(
        r#"(component
        (component $Receiver {LIBC}
            (core module $M (func (export "take") (param i32 i32) (result i32) (local.get 1)))
            (core instance $m (instantiate $M))
            (func (export "take") (param "s" string) (result u32)
                (canon lift (core func $m "take") {MEMORY} string-encoding={to}))
            (func (export "log") (result (list (tuple u32))) (canon lift (core func $libc "log") {MEMORY})))
        (instance $receiver (instantiate $Receiver))
        {LIBC}
        (core func $take (canon lower (func $receiver "take") {MEMORY} string-encoding={from}))
        (func (export "send") (param "s" string) (result u32)
            (canon lift (core func $take) {MEMORY} string-encoding={from}))
        (export "log" (func $receiver "log")))"#
    )
}

#[test]
fn transcoding_makes_the_calls_of_realloc_that_the_spec_prescribes() {
    const TAG: u32 = 1 << 31;
    // Each call is its old size, its alignment and its new size.
    let cases: [(&str, &str, &str, u32, &[u32]); 14] = [
        ("utf8", "utf8", "", 0, &[0, 1, 0]),
        ("utf16", "utf8", "ab", 2, &[0, 1, 2]),
        ("utf16", "utf8", "añb", 4, &[0, 1, 3, 3, 1, 9, 9, 1, 4]),
        ("utf16", "utf8", "€", 3, &[0, 1, 1, 1, 1, 3]),
        ("latin1+utf16", "utf8", "añ", 3, &[0, 1, 2, 2, 1, 4, 4, 1, 3]),
        ("utf8", "utf16", "ab", 2, &[0, 2, 4]),
        ("utf8", "utf16", "a😀", 3, &[0, 2, 10, 10, 2, 6]),
        ("latin1+utf16", "utf16", "añ", 2, &[0, 2, 4]),
        ("utf8", "latin1+utf16", "añ", 2, &[0, 2, 3, 3, 2, 2]),
        ("utf8", "latin1+utf16", "a€", TAG | 2, &[0, 2, 4, 4, 2, 8, 8, 2, 4]),
        ("utf16", "latin1+utf16", "añ", 2, &[0, 2, 2]),
        ("utf16", "latin1+utf16", "a€", TAG | 2, &[0, 2, 2, 2, 2, 4]),
        ("latin1+utf16", "latin1+utf16", "añ", 2, &[0, 2, 2]),
        ("latin1+utf16", "latin1+utf16", "a€", TAG | 2, &[0, 2, 4]),
    ];
    for (engine, (from, to, text, length, calls)) in
        engines().flat_map(|it| cases.map(|c| (it.clone(), c)))
    {
        let mut guest = Guest::alone(&engine, &transcoder(from, to));
        assert_eq!(guest.call("send", &[string(text)]).unwrap(), Some(Val::U32(length)));
        let log = guest.instance.get_typed_func::<(), (Vec<(u32,)>,)>(&guest.store, "log").unwrap();
        let (log,) = log.call(&mut guest.store, ()).unwrap();
        assert!(log.iter().map(|(word,)| word).eq(calls), "{text} from {from} to {to}: {log:?}");
    }
}

#[test]
fn realloc_and_post_return_cannot_call_out() {
    let text = r#"(component
        (import "host" (func $host))
        (core func $host (canon lower (func $host)))
        (core module $M (import "" "host" (func $host))
            (memory (export "memory") 1)
            (func (export "realloc") (param i32 i32 i32 i32) (result i32) (call $host) (i32.const 0))
            (func (export "take") (param i32 i32))
            (func (export "nothing")))
        (core instance $m (instantiate $M (with "" (instance (export "host" (func $host))))))
        (func (export "take") (param "s" string)
            (canon lift (core func $m "take") (memory (core memory $m "memory")) (realloc (core func $m "realloc"))))
        (func (export "free") (canon lift (core func $m "nothing") (post-return (core func $host)))))"#;
    for engine in engines() {
        let mut linker = Linker::<()>::new(&engine);
        linker
            .root()
            .func_wrap::<_, (), ()>("host", |_, ()| panic!("the host was reached"))
            .unwrap();
        Guest::new(&linker, text).traps("take", &[string("")], "cannot leave component instance");
        Guest::new(&linker, text).traps("free", &[], "cannot leave component instance");
    }
}

#[test]
fn post_return_gets_the_core_result_after_the_caller_has_its_copy() {
    let text = r#"(component
        (core module $M
            (memory (export "memory") 1) (data (i32.const 8) "\10\00\00\00\02\00\00\00hi")
            (func (export "get") (result i32) (i32.const 8))
            (func (export "free") (param i32) (i32.store8 offset=8 (local.get 0) (i32.const 0x48))))
        (core instance $m (instantiate $M))
        (func (export "get") (result string)
            (canon lift (core func $m "get") (memory (core memory $m "memory")) (post-return (core func $m "free")))))"#;
    for engine in engines() {
        let mut guest = Guest::alone(&engine, text);
        assert_eq!([guest.wave("get", &[]), guest.wave("get", &[])], [r#""hi""#, r#""Hi""#]);
    }
}

#[test]
fn a_list_that_repeats_one_large_string_does_not_exhaust_the_host() {
    // Every eight bytes are the string of 0x10000 bytes at the address 0x10000.
    let text = r#"(component
        (core module $M (memory (export "memory") 2)
            (func (export "get") (param $count i32) (result i32) (local $at i32)
                (loop $fill
                    (i64.store offset=8 (local.get $at) (i64.const 0x1_0000_0001_0000))
                    (local.set $at (i32.add (local.get $at) (i32.const 8)))
                    (br_if $fill (i32.lt_u (local.get $at) (i32.const 8000))))
                (i32.store (i32.const 0) (i32.const 8)) (i32.store (i32.const 4) (local.get $count))
                (i32.const 0)))
        (core instance $m (instantiate $M))
        (func (export "get") (param "count" u32) (result (list string))
            (canon lift (core func $m "get") (memory (core memory $m "memory")))))"#;
    for engine in engines() {
        let mut guest = Guest::alone(&engine, text);
        guest.store.set_memory_budget(&MemoryBudget::new(2 << 20)).unwrap();
        guest.call("get", &[Val::U32(30)]).unwrap();
        guest.traps("get", &[Val::U32(1000)], "value too large");
    }
}

#[test]
fn copying_costs_fuel_by_its_length() {
    for engine in engines() {
        let mut guest = Guest::alone(&engine, &transcoder("utf8", "utf8"));
        let mut cost = |length| {
            let before = guest.store.get_fuel().unwrap();
            guest.call("send", &[string(&"a".repeat(length))]).unwrap();
            before - guest.store.get_fuel().unwrap()
        };
        // The string is copied twice, and 64 bytes cost one unit.
        assert_eq!(cost(6400) - cost(0), 200);
    }
}

#[test]
fn a_wrong_argument_is_an_error_that_leaves_the_instance_usable() {
    let ty = r#"(record (field "x" u8) (field "y" (option u8)))"#;
    let record = |x: &str, y| Val::Record(vec![(x.into(), Val::U8(1)), ("y".into(), y)]);
    for engine in engines() {
        let mut guest = Guest::alone(&engine, &layout(&named(ty), 3));
        let mut message = |args: &[Val]| {
            let error = guest.call("bytes", args).unwrap_err();
            assert_eq!(error.kind(), ErrorKind::Usage);
            error.to_string()
        };
        assert!(message(&[]).ends_with("-> list<u8> with 0 arguments"));
        assert_eq!(
            message(&[Val::List(vec![record("z", Val::Option(None))])]),
            "type mismatch: expected record { x: u8, y: option<u8> }, found {z: 1}"
        );
        assert_eq!(
            message(&[Val::List(vec![record("x", Val::Option(Some(Val::S8(-1).into())))])]),
            "type mismatch: expected u8, found -1"
        );
        assert_eq!(
            guest.wave("bytes", &[Val::List(vec![record("x", Val::Option(None))])]),
            "[1, 0, 0]"
        );

        let error =
            guest.instance.get_typed_func::<(String,), ()>(&guest.store, "value").unwrap_err();
        assert!(error.to_string().ends_with("as fn(String,) -> ()"), "{error}");
    }
}

#[test]
fn rust_s_types_pass_as_their_counterparts() {
    type Nested = (Option<Result<(), i8>>, BTreeMap<String, Vec<i16>>, char, Result<bool, ()>);
    let ty = "(tuple (option (result (error s8))) (map string (list s16)) char (result bool))";
    let text = format!(
        r#"(component (import "echo" (func $echo (param "x" {ty}) (result {ty}))) {LIBC}
        (core func $echo (canon lower (func $echo) {MEMORY}))
        (core module $M (import "" "echo" (func $echo (param i32 i32 i32 i32 i32 i32 i32 i32 i32)))
            (func (export "f") (param i32 i32 i32 i32 i32 i32 i32 i32) (result i32)
                (call $echo (local.get 0) (local.get 1) (local.get 2) (local.get 3)
                            (local.get 4) (local.get 5) (local.get 6) (local.get 7) (i32.const 8))
                (i32.const 8)))
        (core instance $m (instantiate $M (with "" (instance (export "echo" (func $echo))))))
        (func (export "f") (param "x" {ty}) (result {ty}) (canon lift (core func $m "f") {MEMORY})))"#
    );
    let value: Nested = (Some(Err(-3)), [("k".into(), vec![-1, 2])].into(), 'é', Ok(true));
    for engine in engines() {
        let mut linker = Linker::<()>::new(&engine);
        linker.root().func_wrap("echo", |_, echoed: (Nested,)| Ok(echoed)).unwrap();
        let Guest { mut store, instance } = Guest::new(&linker, &text);
        let f = instance.get_typed_func::<(&Nested,), (Nested,)>(&store, "f").unwrap();
        assert_eq!(f.call(&mut store, (&value,)).unwrap().0, value);
    }
}

#[test]
fn a_call_that_runs_no_instruction_costs_a_unit() {
    let link = |n: usize| {
        format!(
            "(func $f{n} (canon lift (core func $c{n}))) (core func $c{} (canon lower (func $f{n})))",
            n + 1
        )
    };
    let text = format!(
        r#"(component (core module $M (func (export "f"))) (core instance $m (instantiate $M))
            (alias core export $m "f" (core func $c0)) {} (export "f" (func $f9)))"#,
        String::from_iter((0..10).map(link))
    );
    for engine in engines() {
        let mut guest = Guest::alone(&engine, &text);
        guest.call("f", &[]).unwrap();
        assert_eq!(u64::MAX - guest.store.get_fuel().unwrap(), 9);
    }
}
