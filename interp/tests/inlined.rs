//! Backtraces show the calls that DWARF says were inlined. These tests build their DWARF, version
//! 4, byte by byte.

#[expect(dead_code, reason = "these tests load their modules themselves")]
mod common;

use interp::*;

/// The codes of the abbreviations.
const UNIT: u8 = 1;
const FUNC: u8 = 2;
const NAMED: u8 = 3;
const CALL: u8 = 4;
const CALL_WITH_RANGES: u8 = 5;
const MANY_FLAGS: u8 = 6;

/// Builds `.debug_abbrev`. Each abbreviation has a code, a tag, whether it has children, and pairs
/// of an attribute and its form.
fn abbreviations(flags: usize) -> Vec<u8> {
    let (low_pc, high_pc, ranges) = ([0x11, 0x01], [0x12, 0x0b], [0x55, 0x17]);
    let (stmt_list, linkage_name, origin) = ([0x10, 0x17], [0x6e, 0x08], [0x31, 0x10]);
    let (call_file, call_line, external) = ([0x58, 0x0b], [0x59, 0x0b], [0x3f, 0x19]);
    let one = |head: [u8; 3], pairs: &[[u8; 2]]| [&head[..], &pairs.concat(), &[0, 0]].concat();
    [
        one([UNIT, 0x11, 1], &[stmt_list]),
        one([FUNC, 0x2e, 1], &[low_pc, high_pc]),
        one([NAMED, 0x2e, 0], &[linkage_name]),
        one([CALL, 0x1d, 1], &[origin, low_pc, high_pc, call_file, call_line]),
        one([CALL_WITH_RANGES, 0x1d, 0], &[origin, ranges, call_file, call_line]),
        one([MANY_FLAGS, 0x34, 0], &vec![external; flags]),
        vec![0],
    ]
    .concat()
}

fn sized(bytes: &[u8]) -> Vec<u8> {
    [&(bytes.len() as u32).to_le_bytes()[..], bytes].concat()
}

/// Addresses 2 to 6 are line 10 of `file`.
fn line_program(file: &str) -> Vec<u8> {
    let opcodes = b"\x01\x01\x01\xfb\x0e\x0d\0\x01\x01\x01\x01\0\0\0\x01\0\0\x01\0";
    let header = [opcodes, file.as_bytes(), b"\0\0\0\0\0"].concat();
    let program = b"\0\x05\x02\x02\0\0\0\x03\x09\x01\x02\x05\0\x01\x01";
    sized(&[&[4, 0][..], &sized(&header), program].concat())
}

/// Where the first child of the first unit lies in `.debug_info`.
const FIRST_ENTRY: u32 = 16;

fn unit(line_program: u8, children: &[u8]) -> Vec<u8> {
    sized(&[&[4, 0, 0, 0, 0, 0, 4, UNIT, line_program, 0, 0, 0], children, &[0]].concat())
}

fn named(name: &str) -> Vec<u8> {
    [&[NAMED], name.as_bytes(), &[0]].concat()
}

/// Opens the entry of the function that traps, at address 4.
const TRAPPING: [u8; 6] = [FUNC, 2, 0, 0, 0, 5];

/// Opens the entry of a call that takes the one byte at `address`.
fn call(callee: u32, address: u8, line: u8) -> Vec<u8> {
    [&[CALL][..], &callee.to_le_bytes(), &[address, 0, 0, 0, 1, 1, line]].concat()
}

/// The entry of a call whose addresses are the first list of `.debug_ranges`.
fn call_with_ranges(callee: u32, line: u8) -> Vec<u8> {
    [&[CALL_WITH_RANGES][..], &callee.to_le_bytes(), &[0, 0, 0, 0, 1, line]].concat()
}

fn range_list(bounds: &[u32]) -> Vec<u8> {
    bounds.iter().chain(&[0, 0]).flat_map(|bound| bound.to_le_bytes()).collect()
}

/// `.debug_abbrev`, `.debug_info`, `.debug_line` and `.debug_ranges`.
type Dwarf = [Vec<u8>; 4];

fn with_entries(children: &[u8]) -> Dwarf {
    [abbreviations(0), unit(0, children), line_program("a.c"), range_list(&[2, 3, 4, 5])]
}

fn trap(engine: &Engine, dwarf: &Dwarf) -> Backtrace {
    let mut binary = wat::parse_str(r#"(func (export "run") nop unreachable)"#).unwrap();
    for (name, data) in ["abbrev", "info", "line", "ranges"].iter().zip(dwarf) {
        let (name, data) = (format!(".debug_{name}").into(), data.into());
        wasm_encoder::Section::append_to(&wasm_encoder::CustomSection { name, data }, &mut binary);
    }
    let (module, mut store) = (Module::new(engine, binary).unwrap(), common::store(engine));
    let instance = Linker::new(engine).instantiate(&mut store, &module).unwrap();
    let error = instance.get_typed_func::<(), ()>(&store, "run").unwrap().call(&mut store, ());
    error.unwrap_err().backtrace().unwrap().clone()
}

fn text(dwarf: &Dwarf) -> String {
    trap(&common::engines().next().unwrap(), dwarf).to_string()
}

const WITHOUT_CALLS: &str = "   0: run (func 0) at offset 0x21, a.c:10\n";

/// `run` calls `mean` twice. The second call holds the trap, inside a call of `calc::divide(int)`.
fn two_levels() -> Dwarf {
    let (mean, divide) = (FIRST_ENTRY, FIRST_ENTRY + named("mean").len() as u32);
    let callees = [named("mean"), named("_ZN4calc6divideEi")].concat();
    let dropped = [&[FUNC, 0, 0, 0, 0, 9][..], &call(divide, 4, 99), &[0, 0]].concat();
    let calls = [call(mean, 3, 30), vec![0], call(mean, 4, 31), call_with_ranges(divide, 20)];
    with_entries(&[callees, dropped, TRAPPING.into(), calls.concat(), vec![0, 0]].concat())
}

#[test]
fn each_inlined_call_has_a_line_and_the_frame_stays_one() {
    for engine in common::engines() {
        let backtrace = trap(&engine, &two_levels());
        let expected = "   0: calc::divide(int) (inlined), a.c:10
      mean (inlined), a.c:20
      run (func 0) at offset 0x21, a.c:31\n";
        assert_eq!(backtrace.to_string(), expected);
        let [frame] = backtrace.frames() else { panic!("{backtrace:?}") };
        assert_eq!(format!("   0: {frame}\n"), WITHOUT_CALLS);
        assert_eq!(frame.source_location().unwrap().line, 10);
    }
}

#[test]
fn a_callee_may_lie_in_another_unit() {
    let [abbreviations, _, lines, ranges] = with_entries(&[]);
    let caller = [&TRAPPING[..], &call(FIRST_ENTRY, 4, 31), &[0, 0]].concat();
    let info = [unit(lines.len() as u8, &named("far")), unit(0, &caller)].concat();
    let lines = [lines, line_program("b.c")].concat();
    assert!(text(&[abbreviations, info, lines, ranges]).starts_with("   0: far (inlined), a.c:10"));
}

#[test]
fn dwarf_that_is_broken_anywhere_leaves_the_frame() {
    let whole = two_levels();
    for (section, bytes) in whole.iter().enumerate() {
        for (at, byte) in (0..bytes.len()).flat_map(|at| [(at, 0), (at, 0x7f), (at, 0xff)]) {
            let mut broken = whole.clone();
            broken[section][at] = byte;
            assert!(text(&broken).contains("run (func 0) at offset 0x21"));
        }
    }
}

#[test]
fn a_cycle_of_references_gives_no_name() {
    let itself = call(FIRST_ENTRY + TRAPPING.len() as u32, 4, 31);
    let dwarf = with_entries(&[&TRAPPING[..], &itself].concat());
    assert!(text(&dwarf).starts_with("   0: ? (inlined), a.c:10\n"));
}

#[test]
fn deep_inlining_with_long_names_and_paths_is_cut() {
    let calls = [call(FIRST_ENTRY, 4, 31), call(FIRST_ENTRY, 4, 20).repeat(9999)].concat();
    let mut dwarf = with_entries(&[named(&"\x1b".repeat(1000)), TRAPPING.into(), calls].concat());
    dwarf[2] = line_program(&("d/".repeat(500) + "a.c"));
    let text = text(&dwarf);
    assert!(text.len() < 6500 && !text.contains('\x1b'), "{text}");
    assert!(text.contains("d/a.c:20\n      ... 9988 more inlined\n      run (func 0)"), "{text}");
    assert!(text.ends_with("d/a.c:31\n"), "{text}");
}

/// Each of these inputs has an inlined call at its very end. A lookup reaches that call only if the
/// entries before it take little work.
#[test]
fn a_lookup_gives_up_rather_than_do_quadratic_work() {
    let ending_in_a_call = |before: Vec<u8>| {
        with_entries(&[named("f"), TRAPPING.into(), before, call(FIRST_ENTRY, 4, 31)].concat())
    };
    let shared_ranges = |count| {
        let mut dwarf = ending_in_a_call(call_with_ranges(FIRST_ENTRY, 1).repeat(count));
        dwarf[3] = range_list(&[9, 9].repeat(count));
        dwarf
    };
    let empty_attributes = |count| {
        let mut dwarf = ending_in_a_call(vec![MANY_FLAGS; count]);
        dwarf[0] = abbreviations(count);
        dwarf
    };
    let shared_abbreviations = |count| {
        let [_, info, lines, ranges] = ending_in_a_call(Vec::new());
        let info = [unit(lines.len() as u8, &[]).repeat(count), info].concat();
        [abbreviations(count), info, [lines, line_program("b.c")].concat(), ranges]
    };
    let shapes: [&dyn Fn(usize) -> Dwarf; 3] =
        [&shared_ranges, &empty_attributes, &shared_abbreviations];
    for shape in shapes {
        assert!(text(&shape(10)).contains("(inlined)"));
        assert_eq!(text(&shape(3000)), WITHOUT_CALLS);
    }
}
