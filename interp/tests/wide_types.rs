//! Long lists of parameters and results, which the validator and the translator handle as tuples.

use fastrand::Rng;
use interp::*;

const LISTS: usize = 4;

/// The kinds of value in a list: the type, the code that makes the next value of that type, and the
/// code that logs one.
const KINDS: [(&str, &str, &str); 4] = [
    ("i32", "call $next", "call $log"),
    ("v128", "call $next i32x4.splat", "i32x4.extract_lane 3 call $log"),
    ("(ref $box)", "call $next struct.new $box", "struct.get $box 0 call $log"),
    ("(ref null $box)", "call $next struct.new $box", "struct.get $box 0 call $log"),
];

/// Declares, for each of a few lists of types, a function that returns the list, and a function, a
/// tag and a struct that take it. The lists repeat one pattern, so that parts of them often match,
/// and often just fail to.
///
/// The functions have real bodies only if the module `is_to_run`, since those take long to
/// assemble.
fn declarations(seed: u64, is_to_run: bool) -> String {
    let rng = &mut Rng::with_seed(seed);
    let pattern = *rng.choice(&[&[0, 1, 2][..], &[2], &[2, 0], &[0, 1]]).unwrap();
    let mut text = String::from(
        r#"(import "host" "next" (func $next (result i32)))
         (import "host" "log" (func $log (param i32)))
        (import "host" "collect" (func $collect))
        (type $box (struct (field i32))) (type $boxes (array (ref null $box)))"#,
    );
    for list in 0..LISTS {
        let len = *rng.choice(&[6, 16, 17, 18, 18, 24, 36]).unwrap();
        let mut kinds: Vec<usize> = pattern.iter().copied().cycle().take(len).collect();
        let odd = rng.usize(..len);
        match rng.u8(..4) {
            0 => kinds.iter_mut().filter(|kind| **kind == 2).for_each(|kind| *kind = 3),
            1 => kinds[odd] = rng.usize(..KINDS.len()),
            _ => {}
        }
        let each = |part: &dyn Fn(usize, usize) -> String| -> String {
            kinds.iter().enumerate().map(|(index, &kind)| part(index, kind) + " ").collect()
        };
        let body = |part: &dyn Fn(usize, usize) -> String| {
            if is_to_run { each(part) } else { "unreachable".into() }
        };
        let types = each(&|_, kind| KINDS[kind].0.into());
        text += &format!(
            "(type $gives{list} (func (result {types}))) (type $takes{list} (func (param {types})))
            (type $keeps{list} (func (param {types}) (result {types})))
            (type $struct{list} (struct (field {types}))) (tag $tag{list} (type $takes{list}))
            (func $give{list} (type $gives{list}) {make}) \
            (func $take{list} (type $takes{list}) {log})",
            make = body(&|_, kind| KINDS[kind].1.into()),
            log = body(&|index, kind| format!("local.get {index} {}", KINDS[kind].2)),
        );
    }
    text
}

/// A few instructions, which may or may not be valid after those before them.
fn step(rng: &mut Rng) -> String {
    let a = rng.usize(..LISTS);
    let [b, c] = [(); 2].map(|()| if rng.bool() { a } else { rng.usize(..LISTS) });
    let (_, make, log) = KINDS[rng.usize(..KINDS.len())];
    let (bit, drops) = (rng.u8(..2), "drop ".repeat(*rng.choice(&[0, 0, 1, 2, 3, 6, 17]).unwrap()));
    let flag = format!("(i32.const {bit})");
    let leave = *rng.choice(&["", "br 0", "call $next br_table 0 0 0"]).unwrap();
    match rng.u8(..20) {
        0..3 => format!("call $give{a}"),
        3..6 => format!("{drops} call $take{a}"),
        6 => format!("{drops} {make}"),
        7 => {
            format!(
                "(local.get $null) {flag} call $give{a} call $collect call $take{b} call $log drop"
            )
        }
        8 => format!("{drops} {log}"),
        9 => format!("{drops} call $collect"),
        10 => format!("(block (type $keeps{a}) {drops} call $collect {leave})"),
        11 => format!("(loop (type $keeps{a}) (br_if 0 (i32.const 0)) {log} {make})"),
        12 => format!("(if (type $keeps{a}) {flag} (then call $take{b} call $give{c}))"),
        13 => format!(
            "(block (type $gives{a}) {make} call $give{b} {drops} \
             (br_if 0 {flag}) call $give{c} br 0)"
        ),
        14 => format!(
            "(block (type $gives{a}) {flag}
                (block (type $gives{b}) call $give{c} {drops} (br_table 0 1 0 {flag})) br 0)"
        ),
        15 => format!(
            "(block (type $gives{a})
                (try_table (catch $tag{b} 0) call $give{c} {drops} throw $tag{b}) unreachable)"
        ),
        16 => format!("struct.new $struct{a} call $collect struct.get $struct{a} 5 {log}"),
        17 => {
            format!("array.new_fixed $boxes 18 {flag} array.get $boxes struct.get $box 0 call $log")
        }
        18 => format!("(block (br 0) {make} call $give{a} {drops} call $take{b} call $take{c})"),
        _ => format!("(block (br 0) (block (type $gives{a}) unreachable) return_call $give{b})"),
    }
}

fn module(declarations: &str, body: &str) -> String {
    format!(
        r#"{declarations} (func (export "run") (type $gives0) (local $null anyref)
            {body} call $collect return_call $give0)"#
    )
}

/// Runs the module, and returns all that it logs, with the size of the live heap at each
/// collection.
fn observe(wasm: &[u8], kind: EngineKind, fuel: bool) -> Vec<u32> {
    type Host<'a> = Caller<'a, (u32, Vec<u32>)>;
    let engine = Engine::new(Config::new().engine(kind).consume_fuel(fuel));
    let (mut store, mut linker) = (Store::new(&engine, (0, Vec::new())), Linker::new(&engine));
    if fuel {
        store.set_fuel(u64::MAX).unwrap();
    }
    let next = |mut host: Host<'_>| {
        host.data_mut().0 += 1;
        host.data().0
    };
    let log = |mut host: Host<'_>, value: u32| host.data_mut().1.push(value);
    let collect = |mut host: Host<'_>| {
        host.gc();
        let size = host.heap_size() as u32;
        host.data_mut().1.push(size);
    };
    linker.func_wrap("host", "next", next).unwrap().func_wrap("host", "log", log).unwrap();
    linker.func_wrap("host", "collect", collect).unwrap();
    let instance = linker.instantiate(&mut store, &Module::new(&engine, wasm).unwrap()).unwrap();
    let run = instance.get_func(&store, "run").unwrap();
    let mut results = vec![Val::I32(0); run.ty(&store).unwrap().results().len()];
    run.call(&mut store, &[], &mut results).unwrap();
    store.data().1.clone()
}

/// Grows a function by random steps, and keeps those that are valid.
#[test]
fn tuples_are_validated_as_wasmparser_does_and_run_alike_on_both_engines() {
    let (mut valid, mut invalid, mut observed) = (0, 0, 0);
    for seed in 0..12 {
        let rng = &mut Rng::with_seed(seed);
        let (stubs, mut body) = (declarations(seed, false), String::new());
        for _ in 0..80 {
            let longer = format!("{body}\n{}", step(rng));
            let text = module(&stubs, &longer);
            let candidate = wat::parse_str(&text).unwrap();
            let is_valid = wasmparser::validate(&candidate).is_ok();
            let ours = Module::new(&Engine::default(), &candidate).map(drop);
            assert_eq!(ours.is_ok(), is_valid, "seed {seed}: {ours:?}\n{text}");
            if is_valid {
                (body, valid) = (longer, valid + 1);
            } else {
                invalid += 1;
            }
        }
        let wasm = wat::parse_str(module(&declarations(seed, true), &body)).unwrap();
        let expected = observe(&wasm, EngineKind::Reference, false);
        for fuel in [false, true] {
            assert_eq!(observe(&wasm, EngineKind::Fast, fuel), expected, "seed {seed}: {body}");
        }
        observed += expected.len();
    }
    assert!(valid > 300 && invalid > 300 && observed > 1000, "{valid} {invalid} {observed}");
}

#[test]
fn a_match_that_is_remembered_holds_for_no_other_part_of_the_lists() {
    let ints = "i32 ".repeat(30);
    let funcs = format!(
        "(func $give (result f32 {ints} i64) unreachable) (func $take (param {ints}))
        (func $take_more (param i32 {ints})) (func $take_all (param f32 {ints} i64))
        (func (call $take_all (call $give)) call $give drop call $take drop"
    );
    for (rest, message) in [
        ("call $give call $take", "expected i32, found i64"),
        ("call $give drop drop call $take", "expected i32, found f32"),
        ("call $give drop call $take_more", "expected i32, found f32"),
        ("call $give drop i32.const 0 call $take_all", "expected i64, found i32"),
        ("call $give (block call $take_all)", "expected i64, found nothing"),
        ("call $give (block drop)", "expected an operand, found nothing"),
        ("unreachable call $give call $take", "expected i32, found i64"),
    ] {
        let error = Module::new(&Engine::default(), format!("{funcs} {rest})")).unwrap_err();
        assert!(error.to_string().contains(message), "{rest}: {error}");
    }
}
