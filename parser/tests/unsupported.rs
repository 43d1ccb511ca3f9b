//! A module that needs a proposal which is not implemented is refused by that proposal's name.

use interp_parser::{ErrorKind, Features, Instruction, Module};

fn refusal(bytes: &[u8]) -> (ErrorKind, String) {
    let error = Module::new(bytes, Features::default()).unwrap_err();
    (error.kind(), error.to_string())
}

#[track_caller]
fn check(proposal: &str, modules: &[&str]) {
    for wat in modules {
        let (kind, message) = refusal(&wat::parse_str(wat).unwrap());
        let expected = format!("the {proposal} proposal is not supported");
        assert!(message.starts_with(&expected), "{wat}: {message}");
        assert_eq!(kind, ErrorKind::Unsupported, "{wat}");
    }
}

#[test]
fn stack_switching() {
    check(
        "stack-switching",
        &[
            "(type (func)) (type (cont 0))",
            "(rec (type (func)) (type (sub (cont 0))))",
            "(func (param contref))",
            "(func (local (ref nocont)))",
            "(func (block (result nullcontref) unreachable))",
            "(func cont.new 0)",
            "(tag) (func suspend 0)",
            "(func switch 0 0)",
            // The tag has a result, which is invalid without the proposal, and is met first.
            "(tag (result i32)) (func suspend 0 drop)",
        ],
    );
}

#[test]
fn custom_descriptors() {
    check(
        "custom-descriptors",
        &[
            "(rec (type (descriptor 1) (struct)) (type (describes 0) (struct)))",
            "(type (sub (describes 0) (struct)))",
            "(type (struct)) (global (ref null (exact 0)) (ref.null 0))",
            "(type (struct)) (func (drop (ref.null (exact 0))))",
            r#"(type (func)) (import "m" "f" (func (exact (type 0))))"#,
            "(func struct.new_desc 0)",
            "(func ref.get_desc 0)",
            "(func br_on_cast_desc_eq_fail 0 anyref anyref)",
        ],
    );
}

#[test]
fn shared_everything_threads() {
    check(
        "shared-everything-threads",
        &[
            "(type (shared (func)))",
            "(func (param (ref null (shared any))))",
            "(func (param (ref (shared func))))",
            "(table shared 1 1 funcref)",
            "(global (shared mut i32) (i32.const 0))",
            r#"(import "m" "g" (global (shared mut i32)))"#,
            "(func pause)",
            "(func global.atomic.get seqcst 0)",
            "(func ref.i31_shared)",
        ],
    );
    let (kind, message) = refusal(&wat::parse_str("(global (shared i32) (i32.const 0))").unwrap());
    assert_eq!(kind, ErrorKind::Malformed);
    insta::assert_snapshot!(message, @"malformed mutability: the shared-everything-threads proposal is not supported (at offset 0xc)");
}

#[test]
fn smaller_proposals() {
    check("memory-control", &["(memory 1) (func memory.discard)"]);
    check(
        "compact-import-section",
        &[
            r#"(import "m" (item "a" (func)) (item "b" (memory 1)))"#,
            r#"(import "m" (item "a") (item "b") (func))"#,
        ],
    );
    check(
        "acquire-release-atomics",
        &[
            "(func atomic.fence acqrel)",
            "(memory 1) (func i32.atomic.load8_u acqrel)",
            "(memory 1) (memory 1) (func i64.atomic.rmw.add 1 seqcst)",
        ],
    );
    // The `wat` crate does not know these: `f32.load_f16`, `f16x8.splat` and `f16x8.nmadd`.
    for opcode in [&[0xfc, 0x30][..], &[0xfd, 0xa0, 0x02], &[0xfd, 0xcf, 0x02]] {
        let message = Instruction::decode(opcode).unwrap_err().to_string();
        assert_eq!(message, "the half-precision proposal is not supported (at offset 0x0)");
    }
}

#[test]
fn the_bytes_next_to_those_of_a_proposal_are_malformed() {
    let opcodes = [&[0xe7][..], &[0xfb, 0x27], &[0xfe, 0x05], &[0xfe, 0x73], &[0xfe, 0x03, 0x02]];
    for opcode in opcodes {
        assert_eq!(Instruction::decode(opcode).unwrap_err().kind(), ErrorKind::Malformed);
    }
    let sections: [&[u8]; 4] = [
        // `exact` as a value type, and `shared` on a field.
        b"\x01\x06\x01\x60\x01\x62\x00\x00",
        b"\x01\x04\x01\x5e\x7f\x03",
        // A list of imports whose item has a name, and a global with an unknown flag.
        b"\x02\x07\x01\x01m\x01f\x7f\x00",
        b"\x06\x06\x01\x7f\x04\x41\x00\x0b",
    ];
    for section in sections {
        let (kind, message) = refusal(&[b"\0asm\x01\0\0\0", section].concat());
        assert!(kind == ErrorKind::Malformed && !message.contains("proposal"), "{message}");
    }
}
