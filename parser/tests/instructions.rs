//! The instructions that are no `Operator`: atomics and legacy exceptions.

use interp_parser::ValType::{I32, I64};
use interp_parser::{
    AtomicKind, AtomicOp, Error, ErrorKind, Features, FuncIdx, Instruction, Module, Operator,
    Typing, Visitor, annotate,
};

fn load(wat: &str) -> Result<Module, Error> {
    Module::new(&wat::parse_str(wat).unwrap(), Features::default())
}

/// Checks that each module is refused as `kind`, with a message that has the words beside it.
#[track_caller]
fn check_refusals(kind: ErrorKind, cases: &[(&str, &str)]) {
    for (wat, words) in cases {
        let error = load(wat).unwrap_err();
        assert!(error.kind() == kind && error.to_string().contains(words), "{wat}: {error:?}");
    }
}

/// Collects the instructions that are no `Operator`.
struct Others(Vec<Instruction>);

impl Visitor for Others {
    fn instruction(&mut self, _: usize, op: &Instruction, _: Typing<'_>) -> Result<(), Error> {
        self.0.push(op.clone());
        Ok(())
    }
}

fn visit(wat: &str, visitor: &mut impl Visitor) -> Result<(), Error> {
    let bytes = wat::parse_str(wat).unwrap();
    Module::new(&bytes, Features::default())?.visit_body(&bytes, FuncIdx(0), visitor)
}

/// The `wat` crate supplies the opcode and the natural alignment for each name, so it checks those
/// columns of the table.
#[test]
fn each_atomic_is_read_back_on_each_kind_of_memory() {
    assert_eq!(AtomicOp::ALL.len(), 66);
    let memories = "(memory 1) (memory 1 1 shared) (memory i64 1 1 shared)";
    for &op in AtomicOp::ALL {
        let (params, results) = op.signature();
        let operands: String = params[1..].iter().map(|ty| format!("{ty}.const 0 ")).collect();
        let results: String = results.iter().map(|ty| format!("(result {ty})")).collect();
        let module = |address, text: &str| {
            format!("{memories} (func {results} {address}.const 0 {operands} {text})")
        };
        for (immediates, address, wrong) in [("", I32, I64), (" 1", I32, I64), (" 2", I64, I32)] {
            let text = format!("{}{immediates} offset=8", op.name());
            let mut others = Others(Vec::new());
            visit(&module(address, &text), &mut others).unwrap();
            assert!(matches!(others.0[..], [Instruction::Atomic(read, _)] if read == op), "{text}");
            assert_eq!(others.0[0].to_string(), text);
            check_refusals(ErrorKind::Invalid, &[(&module(wrong, &text), "type mismatch")]);
        }
        for align in [1, 2, 4, 8, 16].into_iter().filter(|&align| align != op.bytes()) {
            let wat = module(I32, &format!("{} align={align}", op.name()));
            check_refusals(ErrorKind::Invalid, &[(&wat, "atomic alignment must be natural")]);
        }
    }
}

#[test]
fn the_kind_and_the_type_of_an_atomic_follow_from_its_name() {
    for &op in AtomicOp::ALL {
        let (name, kind) = (op.name(), op.kind());
        let last_word = name.rsplit('.').next().unwrap();
        assert!(last_word.starts_with(&format!("{kind:?}").to_lowercase()), "{name}");
        let ty = if name.starts_with("i64") || name.ends_with("wait64") { I64 } else { I32 };
        let expected: (&[_], &[_]) = match kind {
            AtomicKind::Load => (&[I32], &[ty]),
            AtomicKind::Store => (&[I32, ty], &[]),
            AtomicKind::Cmpxchg => (&[I32, ty, ty], &[ty]),
            AtomicKind::Wait => (&[I32, ty, I64], &[I32]),
            _ => (&[I32, ty], &[ty]),
        };
        assert_eq!(op.signature(), expected, "{name}");
    }
}

#[test]
fn the_rules_for_shared_memories_and_atomics() {
    assert!(load("(func atomic.fence)").is_ok());
    let memories = load("(memory 1 2) (memory i64 1 2 shared (pagesize 1))").unwrap().memories;
    assert_eq!([memories[0].is_shared(), memories[1].is_shared()], [false, true]);
    assert_eq!(memories[1].to_string(), "(memory i64 1 2 shared (pagesize 1))");
    check_refusals(
        ErrorKind::Invalid,
        &[
            ("(memory 1 shared)", "shared memory must have maximum"),
            (r#"(import "m" "m" (memory i64 1 shared))"#, "shared memory must have maximum"),
            ("(func unreachable i32.atomic.load drop)", "unknown memory 0"),
            ("(memory 1) (func unreachable i32.atomic.store offset=0x1_0000_0000)", "offset out"),
            ("(global i32 atomic.fence i32.const 0)", "constant expression required"),
        ],
    );
}

#[test]
fn a_try_is_typed_like_a_block_with_several_arms() {
    for body in [
        "try end",
        "try delegate 0",
        "block try delegate 1 end",
        "try catch $e drop catch $e drop catch_all end",
        "f32.const 0 try (param f32) (result i64) drop i64.const 0 catch $e end drop",
        "try (result i32) unreachable catch_all i32.const 0 br 0 end drop",
        "try catch_all block try catch $e rethrow 0 end rethrow 1 end end",
        "try (result i32) i32.const 0 catch_all rethrow 0 end drop",
    ] {
        load(&format!("(tag $e (param i64)) (func {body})")).expect(body);
    }
    check_refusals(
        ErrorKind::Invalid,
        &[
            ("(func try catch 0 end)", "unknown tag 0"),
            ("(func try delegate 1)", "unknown label 1"),
            ("(func try catch_all rethrow 2 end)", "unknown label 2"),
            ("(func try rethrow 0 end)", "invalid rethrow label"),
            ("(func try catch_all block rethrow 0 end end)", "invalid rethrow label"),
            ("(func try (result i32) delegate 0 drop)", "type mismatch"),
            ("(tag (param i32)) (func try catch 0 end)", "type mismatch"),
            // An arm gets neither the parameters, nor the unreachability, nor the locals that the
            // body has set.
            ("(func i32.const 0 try (param i32) drop catch_all drop end)", "type mismatch"),
            ("(func try unreachable catch_all drop end)", "type mismatch"),
            (
                "(func (param (ref any)) (local (ref any))
                    try local.get 0 local.set 1 catch_all local.get 1 drop end)",
                "uninitialized local 1",
            ),
            ("(global i32 try delegate 0 i32.const 0)", "constant expression required"),
        ],
    );
}

#[test]
fn a_clause_or_a_delegate_in_the_wrong_place_is_malformed() {
    check_refusals(
        ErrorKind::Malformed,
        &[
            ("(func catch_all)", "this catch clause has no `try`"),
            ("(func try block catch_all end end)", "this catch clause has no `try`"),
            ("(tag) (func try catch_all catch 0 end)", "no clause may follow `catch_all`"),
            ("(func try catch_all delegate 0)", "cannot end a `try` that has a clause"),
            ("(func block delegate 0)", "this `delegate` has no `try`"),
            ("(global i32 delegate 0)", "this `delegate` has no `try`"),
            ("(func try else end)", "this `else` has no `if`"),
        ],
    );
}

#[test]
fn code_that_knows_only_operators_is_told_what_it_would_miss() {
    struct OnlyOperators;
    impl Visitor for OnlyOperators {}

    assert!(visit("(func nop)", &mut OnlyOperators).is_ok());
    assert!(visit("(func atomic.fence)", &mut ()).is_ok());
    let error = visit("(func nop atomic.fence)", &mut OnlyOperators).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported);
    insta::assert_snapshot!(error, @"`atomic.fence` needs a visitor that implements `Visitor::instruction` (at offset 0x18)");

    let error = Operator::decode(&[0x06, 0x40]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported);
    insta::assert_snapshot!(error, @"`try` is no `Operator`: use `Instruction::decode` (at offset 0x0)");
}

#[test]
fn notes_indent_the_arms_of_a_try() {
    let body = "try try atomic.fence delegate 0 catch 0 rethrow 0 catch_all i64.atomic.load end";
    let mut notes = Vec::new();
    annotate(&wat::parse_str(format!("(func {body})")).unwrap(), &mut |note| notes.push(note));
    let code = &notes[notes.iter().position(|note| note.text.starts_with("try")).unwrap()..];
    let lines = code.iter().map(|note| "  ".repeat(note.depth - code[0].depth) + &note.text);
    insta::assert_snapshot!(lines.collect::<Vec<_>>().join("\n"), @r"
    try (no result)
      try (no result)
        atomic.fence
      delegate 0
    catch 0
      rethrow 0
    catch_all
      i64.atomic.load (alignment 2^3, offset 0)
    end
    end
    ");
}

/// The reference engine keeps an `Instruction` for each instruction of a function.
#[test]
fn an_instruction_is_no_larger_than_an_operator() {
    assert_eq!(size_of::<Instruction>(), size_of::<Operator>());
}
