//! The proposals that a module is said to need are those without which it is refused.

use interp_parser::{Features, Module, Proposal};

#[test]
fn one_pass_finds_each_proposal_that_is_needed() {
    let mut seen = Vec::new();
    for wat in [
        "(memory 1) (func (drop (i32.load (i32.const 0))))",
        "(func (local v128))",
        "(func unreachable i8x16.relaxed_swizzle drop)",
        "(func) (func return_call 0)",
        "(type (func)) (func unreachable return_call_ref 0)",
        "(type (struct))",
        "(type (func (param (ref 0))))",
        "(global i32 (i32.const 0)) (global i32 (global.get 0))",
        "(global i32 (i32.add (i32.const 0) (i32.const 1)))",
        "(tag) (table 1 (ref func) (ref.func 0)) (func)",
        "(func try_table end)",
        "(memory 1) (memory i64 1)",
        "(memory 1 (pagesize 1))",
        "(func unreachable i64.add128 drop drop)",
        "(memory 1 1 shared)",
        "(memory 1) (func (drop (i32.atomic.load (i32.const 0))))",
        "(func atomic.fence)",
        "(func try catch_all end)",
        "(func try delegate 0)",
    ] {
        let bytes = wat::parse_str(wat).unwrap();
        let is_needed = |&proposal: &Proposal| {
            let mut features = Features::default();
            features.set(proposal, false);
            Module::new(&bytes, features).is_err()
        };
        let expected: Vec<_> = Proposal::ALL.iter().copied().filter(is_needed).collect();
        let module = Module::without_bodies(&bytes, Features::default()).unwrap();
        assert_eq!(module.proposals(&bytes).unwrap(), expected, "{wat}");
        seen.extend(expected);
    }
    assert!(Proposal::ALL.iter().all(|proposal| seen.contains(proposal)));
}
