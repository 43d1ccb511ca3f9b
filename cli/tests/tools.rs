//! The tools that look inside, at their edges. The book's pages pin their ordinary output.

use std::fs;
use std::process::{Command, Stdio};

use serde_json::{Value, json};
use tempfile::TempDir;

const HELLO: &str = include_str!("../demos/hello.wat");

const NESTED: &str = r#"(module (memory 1) (global $g (mut f32) (f32.const 1))
    (func $leaf (param $x i32) (result i32) (i32.div_u (i32.const 6) (local.get $x)))
    (func $middle (export "middle") (param i32) (result i32) (i32.add (call $leaf (local.get 0)) (i32.const 1)))
    (func $spin (export "spin") (loop (drop (call $leaf (i32.const 1))) (br 0))))"#;

/// Markup, an escape sequence, a new line and a change of direction.
const NASTY: &str = r#"</script><b>&\1b[2J\0a\u{202e}\u{9b};"#;

struct Desk(TempDir);

struct Output {
    status: i32,
    stdout: String,
    stderr: String,
}

impl Desk {
    fn with(module: impl AsRef<[u8]>) -> Self {
        let desk = Self(tempfile::tempdir().unwrap());
        fs::write(desk.0.path().join("m"), module).unwrap();
        desk
    }

    fn run(&self, line: &str) -> Output {
        let mut command = Command::new(env!("CARGO_BIN_EXE_interp"));
        let output = command
            .args(line.split(' '))
            .current_dir(&self.0)
            .stdin(Stdio::null())
            .output()
            .unwrap();
        let [stdout, stderr] =
            [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
        Output { status: output.status.code().unwrap(), stdout, stderr }
    }

    fn debug(&self, run: &str, script: &str) -> Output {
        fs::write(self.0.path().join("script"), script.replace("; ", "\r\n")).unwrap();
        self.run(&format!("debug --script script {run}"))
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.0.path().join(name)).unwrap()
    }

    /// The run that a page plays.
    fn recorded(&self) -> Value {
        let page = self.read("run.html");
        let (_, rest) = page.split_once(r#"type="application/json">"#).unwrap();
        serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
    }
}

impl Output {
    #[track_caller]
    fn expect(&self, status: i32, in_order: &[&str]) {
        let all = [&*self.stdout, &self.stderr].concat();
        assert_eq!(self.status, status, "{all}");
        in_order.iter().fold(&*all, |rest, part| {
            rest.split_once(part).unwrap_or_else(|| panic!("no {part:?} in\n{all}")).1
        });
    }
}

#[test]
fn the_summary_as_json_has_parts_proposals_and_grants() {
    let desk = Desk::with(
        r#"(import "wasi_snapshot_preview1" "path_rename" (func)) (import "env" "é" (global i64))
        (func (export "f") (return_call 0)) (type (struct))"#,
    );
    let summary: Value = serde_json::from_str(&desk.run("inspect --json m").stdout).unwrap();
    assert_eq!(
        summary["sections"][1],
        json!({"id": 2, "name": "import", "offset": 18, "size": 48, "count": 2})
    );
    assert_eq!(
        summary["imports"][1],
        json!({"module": "env", "name": "é", "kind": "global", "type": "(global i64)"})
    );
    assert_eq!(summary["exports"], json!([{"name": "f", "kind": "func", "type": "(func)"}]));
    assert_eq!(summary["proposals"], json!(["tail-call", "function-references", "gc"]));
    assert_eq!(
        summary["grants"][0],
        json!({"grant": "files to change", "option": "--dir", "imports": ["path_rename"]})
    );
    assert_eq!(summary["grants"][1]["imports"], json!(["env.é"]));
}

#[test]
fn a_dump_marks_where_a_file_is_cut_off_or_wrong() {
    let binary = wat::parse_str(HELLO).unwrap();
    for len in [4, 9, 30, 90] {
        Desk::with(&binary[..len])
            .run("inspect --bytes m")
            .expect(1, &["magic number", "<-- the f", "at offset"]);
    }
    let dump = Desk::with("(func i32.const 1 i64.eqz nop)").run("inspect --bytes m");
    dump.expect(1, &["i64.eqz  <-- the fault is here", "expected i64, found i32"]);
    assert!(!dump.stdout.contains("nop"));
}

#[test]
fn a_function_is_found_by_index_name_or_export_even_if_it_is_invalid() {
    let desk = Desk::with(
        r#"(import "a" "b" (func $b)) (func $_ZN5shape4areaEi (export "e") (param i32) local.get 0 f32.abs)"#,
    );
    for name in ["1", "e", "$_ZN5shape4areaEi", "shape::area"] {
        let expected = [
            "shape::area(int) (func 1)",
            "[i32]",
            "f32.abs",
            "takes [f32], and the stack is [i32]",
        ];
        desk.run(&format!("inspect --func {name} m")).expect(1, &expected);
    }
    desk.run("inspect --func b m").expect(2, &["b (func 0) is imported"]);
    desk.run("inspect --func 2 m").expect(2, &["there is no func 2"]);
    desk.run("inspect --func shape::are m").expect(2, &["the nearest is `shape::area(int)`"]);
}

#[test]
fn the_debugger_steps_into_over_and_out_of_calls() {
    let desk = Desk::with(NESTED);
    desk.debug("--invoke middle m 2", "next 2; stack; continue")
        .expect(0, &["4\n", "=> i32.const 1, with [3]", "0: i32 3", "has returned"]);
    let inside = [
        "leaf (func 0)",
        "0 <x>: i32 2",
        "0 <g>: f32 1.0",
        "1: middle",
        "=> i32.const 1, with [3]",
    ];
    desk.debug("--invoke middle m 2", "step 2; locals; globals; bt; finish").expect(0, &inside);
}

#[test]
fn the_debugger_stops_at_breakpoints_and_at_a_trap() {
    let desk = Desk::with(NESTED);
    let hits = ["Breakpoint 1.", "Breakpoint 1.", "There are no breakpoints.", "out of fuel"];
    desk.debug("--fuel 100 --invoke spin m", "b leaf; c; c; d 1; c").expect(134, &hits);
    desk.debug("--invoke middle m 0", "c; locals")
        .expect(134, &["Trap: integer divide", "0 <x>: i32 0", "interp: trap"]);
    let call = ["Breakpoint 1.", "with [1 0 1 8]", "Hello, world!", "1: ", "FD_WRITE"];
    Desk::with(HELLO).debug("m", "# a comment; b wasi; c; x 16 13; fds").expect(0, &call);
}

#[test]
fn run_starts_the_guest_and_later_starts_it_afresh() {
    let desk = Desk::with(HELLO);
    assert_eq!(desk.debug("m", "run").stdout, "Hello, world!\n");
    desk.debug("m", "b _start; run; c").expect(0, &["Hello", "(debug) run\nBreakpoint 1."]);
    assert_eq!(desk.debug("m", "b wasi; r; next; r; next").stdout, "Hello, world!\n".repeat(2));

    let desk = Desk::with(
        r#"(memory 1) (global $n (mut i32) (i32.const 0))
        (func (export "_start") (global.set $n (i32.add (global.get $n) (i32.const 1))) unreachable)"#,
    );
    let twice = ["Trap: unreachable", "<n> = i32 1", "starts again", "Trap: unr", "<n> = i32 1"];
    desk.debug("--fuel 7 --max-memory 64KiB m", "run; p n; run; p n").expect(134, &twice);
}

#[test]
fn print_shows_one_value() {
    let script = "b leaf; r; s; p; p x; p/x $x; print 0; p g; p global 0; p *8; fr 1; p 0";
    let shown = [
        "\ni32 6\n",
        "local 0 <x> = i32 20\n",
        "local 0 <x> = i32 0x14\n",
        "local 0 <x> = i32 20\n",
        "global 0 <g> = f32 1.0\n",
        "global 0 <g> = f32 1.0\n",
        "*0x8 = i32 0\n",
        "local 0 = i32 20\n",
    ];
    Desk::with(NESTED).debug("--invoke middle m 20", script).expect(0, &shown);
}

#[test]
fn list_pages_through_any_function_and_info_names_them() {
    let body: String = (100..115).map(|number| format!("i32.const {number} drop ")).collect();
    let desk = Desk::with(format!(r#"(func $long {body}) (func (export "_start") nop)"#));
    let pages = [
        "=> 0x",
        "no more instructions in _start",
        "long (func 0)\n",
        "i32.const 105\n(debug) l\n",
        "i32.const 110",
        "(debug) l -",
        "i32.const 100",
        "(debug) info functions\n   long (func 0): (func)\n   _start (func 1): (func)\n",
        "(debug) fn sta\n   _start",
        "There are no breakpoints.",
    ];
    desk.debug("m", "l; l; list long; l; l -; info functions; fn sta; i b").expect(0, &pages);
}

#[test]
fn the_tools_follow_a_call_into_a_preload() {
    let desk = Desk::with(
        r#"(import "lib" "middle" (func $call (param i32) (result i32))) (memory 2)
        (func $other) (func $main (export "main") (result i32)
            (i32.store (i32.const 70000) (i32.const 1)) (call $call (i32.const 2)))"#,
    );
    let touches_memory = "(i32.load (i32.const 0)) (i32.add) (i32.const 6) (i32.add)";
    let lib = NESTED.replace("(i32.const 6)", &format!("(i32.const 0) {touches_memory}"));
    fs::write(desk.0.path().join("lib"), lib).unwrap();
    let run = "--preload lib=lib --invoke main m";
    desk.run(&format!("--trace-steps {run}"))
        .expect(0, &["4\n", "main (func 2)", "lib:middle (func 1)", "call 0 <leaf>", "lib:leaf"]);
    let stops =
        ["in lib:leaf (func 0)", "0: lib:leaf", "2: main", "<g> = f32", "lib:middle (func 1)"];
    desk.debug(run, "b leaf; b other; r; bt; p g; list call; c").expect(0, &stops);
    desk.debug(run, "b lib:0; r; fr 2; globals; p *70000")
        .expect(0, &["There are none.", "= i32 1"]);
    desk.run(&format!("--profile p {run}")).expect(0, &[]);
    assert!(desk.read("p").contains("main;lib:middle;lib:leaf "));

    desk.run(&format!("explain -o run.html {run}")).expect(0, &[]);
    let recorded = desk.recorded();
    assert_eq!(recorded["funcs"]["1"]["0"]["title"], "lib:leaf (func 0)");
    assert_eq!(recorded["globals"], json!({"0": [], "1": ["0 <g>"]}));
    desk.run(&format!("explain -o run.html --from lib:1 {run}")).expect(0, &[]);
    assert_eq!(desk.recorded()["steps"][1]["module"], 1);
}

#[test]
fn a_wrong_line_of_a_script_ends_the_run_with_its_number() {
    let desk = Desk::with(NESTED);
    for (command, complaint) in [
        ("stepp", "the nearest is `step`"),
        ("step 0", "at least 1"),
        ("locals 1", "unexpected `1`"),
        ("x 65536", "the memory ends at 0x10000"),
        ("x 0 1 1", "there is no memory 1"),
        ("x -1", "not a number"),
        ("frame 1", "there is no frame 1"),
        ("break 0x1", "no instruction starts at 0x1"),
        ("print nothing", "unknown variable `nothing`; the nearest is `g`"),
        ("print", "there are no operands"),
        ("print/s g", "the formats are"),
        ("print *65533", "the memory ends within"),
        ("list leef", "the nearest is `leaf`"),
        ("info", "`info` knows"),
        ("run 1", "go on the command line"),
        ("delete 0", "there is no breakpoint 0"),
    ] {
        desk.debug("--invoke spin m", &format!("help; {command}"))
            .expect(2, &["script:2: ", complaint]);
    }
}

#[test]
fn a_profile_is_written_however_the_run_ends() {
    let desk = Desk::with(NESTED);
    for engine in ["fast", "reference"] {
        desk.run(&format!("--engine {engine} --profile p --invoke middle m 2"))
            .expect(0, &["57.1%", "middle", "7  in all"]);
        assert_eq!(desk.read("p"), "middle 4\nmiddle;leaf 3\n");
    }
    desk.run("--profile p.svg --timeout 300ms --invoke spin m").expect(124, &["in all", "timeout"]);
    assert!(
        desk.read("p.svg").contains("<title>leaf: ") && desk.read("p.svg").ends_with("</svg>\n")
    );
}

#[test]
fn a_tool_refuses_what_it_cannot_do_before_the_guest_runs() {
    let desk = Desk::with(HELLO);
    for (line, status, complaint) in [
        ("--profile m m", 2, "would be overwritten"),
        ("explain m -o none/run.html", 1, "none/run.html: No such file"),
        ("explain m -o run.html --from nobody", 2, "unknown function `nobody`"),
        ("debug --trace-steps m", 2, "cannot go with"),
        ("--abi agentos --trace-steps m", 2, "cannot go with an ABI"),
    ] {
        let output = desk.run(line);
        output.expect(status, &[complaint]);
        assert_eq!(output.stdout, "");
    }
    assert_eq!(desk.read("m"), HELLO);
}

#[test]
fn a_recording_is_cut_and_can_start_inside_a_call() {
    let desk = Desk::with(NESTED);
    desk.run("explain --invoke spin m -o run.html --steps 5 --from leaf")
        .expect(0, &["the first 5 steps"]);
    let run = desk.recorded();
    let (steps, first) = (run["steps"].as_array().unwrap(), &run["first"]);
    assert_eq!(
        (steps.len(), first, &run["ending"]),
        (6, &json!(1), &json!("The run is cut at 5 steps."))
    );
    assert_eq!((&steps[2]["caller"], &steps[2]["stack"]), (&json!(0), &json!(["i32 1", "i32 6"])));
    assert_eq!((&steps[5]["phase"], &steps[5]["stack"]), (&json!("returned"), &json!(["i32 6"])));

    desk.run("explain --invoke middle m 0 -o run.html").expect(134, &["all 5 steps", "trap"]);
    assert_eq!(desk.recorded()["steps"][4]["trap"], "integer divide by zero");
}

#[test]
fn a_guests_names_stay_plain_text_everywhere() {
    let desk = Desk::with(format!(
        r#"(import "{NASTY}" "{NASTY}" (func)) (@custom "{NASTY}" "{NASTY}") (global (@name "{NASTY}") i32 (i32.const 0))
        (func (@name "{NASTY}") (export "{NASTY}") (export "_start") (local (@name "{NASTY}") i32)
            (local.set 0 (global.get 0)) (call 0))"#
    ));
    let run = "--unknown-imports-trap m";
    let outputs = [
        desk.run("inspect m"),
        desk.run("inspect --json m"),
        desk.run("inspect --bytes m"),
        desk.run("inspect --func 1 --fast m"),
        desk.run("inspect --func other m"),
        desk.run(&format!("--invoke other {run}")),
        desk.run(&format!("--trace-steps --profile p {run}")),
        desk.run(&format!("explain -o run.html --profile p.svg {run}")),
        desk.debug(run, "b 0; b 1; b; lo; g; l; l 1; fn; p 0; p global 0; bt; c; c"),
    ];
    let (page, graph) = (desk.read("run.html"), desk.read("p.svg"));
    let texts = outputs.map(|output| output.stdout + &output.stderr);
    for text in texts.iter().chain([&page, &graph, &desk.read("p")]) {
        assert!(
            !text.contains(['\x1b', '\u{202e}', '\u{9b}']) && !text.contains("[2J\n"),
            "{text}"
        );
    }
    assert!(page.contains("\\u003cb>") && graph.contains("&lt;b&gt;&amp;"));
    assert!(!page.contains("<b>") && !graph.contains("<b>"));
    assert_eq!(desk.read("p").split([';', '\n']).count(), 2);
}

#[test]
fn a_component_is_validated_and_inspected() {
    let text = include_str!("../demos/count.wat");
    for desk in [Desk::with(text), Desk::with(interp::to_binary(text.into()).unwrap())] {
        assert_eq!(desk.run("validate m").status, 0);
        let wit = desk.run("inspect m").stdout;
        assert!(wit.contains("export count: func(text: string, letter: u8) -> u32;"), "{wit}");
        let summary: Value = serde_json::from_str(&desk.run("inspect --json m").stdout).unwrap();
        assert_eq!(summary, json!({"imports": [], "exports": ["count"], "grants": [], "wit": wit}));
        let bytes = desk.run("inspect --bytes m").stdout;
        assert!(bytes.contains("i32.load8_u") && bytes.contains("canon section"), "{bytes}");
        assert!(desk.run("inspect --func count m").stdout.contains("i32.load8_u"));
    }
}

#[test]
fn an_invalid_component_is_shown_up_to_its_fault() {
    let desk = Desk::with("(component (type u8) (type (own 0)) (type string))");
    for line in ["validate m", "inspect m", "inspect --bytes m"] {
        let output = desk.run(line);
        let message = "interp: m: type 0 is not a resource type (at offset 0xc)\n";
        assert_eq!((output.status, &*output.stderr), (1, message), "{line}");
    }
    assert!(desk.run("inspect --bytes m").stdout.ends_with("own  <-- the fault is here\n"));

    let simd = Desk::with("(component (core module (func (local v128))))");
    assert!(simd.run("validate --disable simd m").stderr.contains("needs the simd proposal"));
}
