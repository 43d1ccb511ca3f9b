//! The debugger, the profiler, `--trace-steps` and `explain`, on calls between components.

use serde_json::{Value, json};

use crate::{Shell, on_each_engine};

const COUNTERS: &str = include_str!("counters.wat");

/// Returns a shell whose file `c` holds `component`.
fn shell_with(component: &str) -> Shell {
    let shell = Shell::new();
    shell.write("c", component);
    shell
}

impl Shell {
    /// Debugs a `call` of the file `c` with commands that `; ` separates. Checks the status, and
    /// returns the session.
    #[track_caller]
    fn debug(&self, call: &str, commands: &str, status: i32) -> String {
        self.write("script", commands.replace("; ", "\n"));
        self.stderr(&format!("$interp debug --script script --invoke '{call}' c >out"), status, "")
    }

    /// Runs `explain` with `options` on the file `c`, and returns the recording in its page.
    #[track_caller]
    fn explain(&self, options: &str, status: i32) -> Value {
        self.stderr(&format!("$interp explain -o page {options} c >out"), status, "");
        let page = std::fs::read_to_string(self.folder.path().join("page")).unwrap();
        let (_, rest) = page.split_once(r#"type="application/json">"#).unwrap();
        serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
    }
}

#[track_caller]
fn assert_in_order(text: &str, parts: &[&str]) {
    parts.iter().fold(text, |rest, part| {
        rest.split_once(part).unwrap_or_else(|| panic!("no {part:?} in its place in\n{text}")).1
    });
}

/// Returns the first step of a recording whose event's text starts with `start`.
#[track_caller]
fn event<'a>(recording: &'a Value, start: &str) -> &'a Value {
    let fits =
        |step: &&Value| step["event"]["text"].as_str().is_some_and(|it| it.starts_with(start));
    recording["steps"].as_array().unwrap().iter().find(fits).expect(start)
}

#[test]
fn a_trace_has_the_steps_of_the_canonical_abi_between_the_instructions() {
    let trace = shell_with(COUNTERS).stderr("$interp --trace-steps --invoke 'run()' c", 0, "()\n");
    let lines = trace.lines().filter(|line| !line.starts_with("0x") || line.contains("call"));
    let expected = [
        "canon   call run()",
        "        Main:run (func 2), locals []",
        "0x0078  call 0 <add>                     ...",
        "canon     load a string from 0x40: 68 00 69 00",
        r#"canon     call first("hi")"#,
        "canon     realloc(0, 0, 1, 2) for a string in UTF-8",
        "          Counter:realloc (func 0), in instance 0, locals [0 0 1 2]",
        "canon     store a string in UTF-8 at 0x100: 68 69",
        "          Counter:add (func 1), in instance 0, locals [256 2]",
        "canon     load the result from 0x0: 00 01 00 00 02 00 00 00",
        "canon     load a string from 0x100: 68 69",
        r#"canon     return "hi" from first"#,
        "canon     realloc(0, 0, 2, 4) for a string in UTF-16",
        "          module#1:realloc (func 0), locals [0 0 2 4]",
        "canon     store a string in UTF-16 at 0x200: 68 00 69 00",
        "canon     store the result at 0x8: 00 02 00 00 02 00 00 00",
        "canon     post-return of first",
        "          Counter:clean (func 2), in instance 0, locals [0]",
        "0x0078  call 0 <add>                     []",
    ];
    assert_eq!(lines.take(expected.len()).collect::<Vec<_>>(), expected);
    assert!(trace.ends_with("\ncanon   return from run\n"), "{trace}");
}

#[test]
fn long_values_are_cut_and_a_guest_s_text_cannot_control_the_terminal() {
    let name = r#"(core module (@name "\1b[2J</script>")"#;
    let shell = shell_with(
        &COUNTERS.replace("(core module $Main", &name.replace("module", "module $Main")),
    );
    let call = format!(r#"pass("\u{{1b}}[2J\u{{202e}}</script>{}")"#, "a".repeat(3000));
    let trace = shell.stderr(&format!("$interp --trace-steps --invoke '{call}' c"), 0, "()\n");
    assert_in_order(
        &trace,
        &[r#"call pass("\u{1b}[2J\u{202e}"#, "aaa...\n", " ... (6028 bytes)\n"],
    );
    let session = shell.debug(&call, "modules; b add; c; bt; finish", 0);
    let recording = shell.explain(&format!("--invoke '{call}'"), 0).to_string();
    for text in [&trace, &session] {
        assert!(text.lines().all(|line| line.len() < 300), "{text}");
    }
    for text in [trace, session, recording] {
        assert!(!text.contains(['\x1b', '\u{202e}']) && !text.contains(r"\u001b"), "{text}");
    }
}

#[test]
fn a_breakpoint_names_a_function_in_one_module_or_in_all_that_have_it() {
    let shell = shell_with(COUNTERS);
    for (place, answer) in [
        ("realloc", "the start of Counter:realloc (func 0) and module#1:realloc (func 0)."),
        ("module#1:realloc", "offset 0x37, in module#1:realloc (func 0)."),
        ("1:0", "offset 0x37, in module#1:realloc (func 0)."),
        ("Main:0x78", "offset 0x78, in Main:run (func 2)."),
        // `Main` has an import with this name too, and the post-return's export ends alike.
        ("add", "offset 0x97, in Counter:add (func 1)."),
        ("add-text", "offset 0x97, in Counter:add (func 1)."),
        ("Main:add", "calls of counters.first."),
        ("second", "calls of counters.second."),
    ] {
        let session = shell.debug("run()", &format!("break {place}; continue"), 0);
        assert_in_order(&session, &[&format!("Breakpoint 1 is at {answer}"), "Breakpoint 1.\n"]);
    }
    let stops = ["Counter:realloc (func 0) at", "module#1:realloc (func 0) at"];
    assert_in_order(&shell.debug("run()", "b realloc; c; c", 0), &stops);
}

#[test]
fn a_place_that_is_not_clear_is_refused() {
    let shell = shell_with(COUNTERS);
    for (command, complaint) in [
        ("break 0", "the component has 3 modules, so write `MODULE:0`"),
        ("break 0x78", "so write `MODULE:0x78`"),
        ("break Main:9", "there is no func 9"),
        ("break claen", "the nearest is `clean`"),
        ("break Main:clean", "unknown function `clean`"),
        (
            "list realloc",
            "`realloc` may mean Counter:realloc (func 0) or module#1:realloc (func 0)",
        ),
        ("list add_to_second", "is imported"),
    ] {
        assert_in_order(&shell.debug("run()", command, 2), &["script:1: ", complaint]);
    }
    shell.says("$interp explain -o page --from realloc --invoke 'run()' c", 2, "may mean");
    shell_with("(component)").says("$interp explain -o page --from 0 c", 2, "has 0 modules");
}

#[test]
fn modules_are_named_so_that_each_can_be_told_from_the_others() {
    let module = |name| format!(r#"(core module (@name "{name}") (func $f (export "f")))"#);
    let modules = ["a", "a:b", "twin", "twin", "0", "twin#2"].map(module).concat();
    let rest =
        r#"(core instance (instantiate 1)) (func (export "f") (canon lift (core func 0 "f")))"#;
    let session =
        shell_with(&format!("(component {modules} {rest})")).debug("f()", "m; b a:b:f", 0);
    let list = "   0: a\n   1: a:b\n      instance 0\n   2: twin#2\n   3: twin#3\n   4: module#4\n   5: module#5\n";
    assert_in_order(&session, &[list, "in a:b:f (func 0)"]);

    let alone =
        format!("(component {} {})", module("a"), rest.replace("instantiate 1", "instantiate 0"));
    assert_in_order(
        &shell_with(&alone).debug("f()", "b 0", 0),
        &["\nf (func 0) at", ", in f (func 0)"],
    );
}

#[test]
fn step_goes_through_realloc_and_next_goes_over_the_whole_call() {
    let shell = shell_with(COUNTERS);
    let stops = [
        "(debug) step\n",
        "canon: call first(\"hi\")\n",
        "Counter:realloc (func 0) at offset 0x91, in instance 0",
        "(debug) step 2\ncanon: store a string in UTF-8 at 0x100: 68 69\nCounter:add (func 1)",
    ];
    assert_in_order(&shell.debug("run()", "step 3; step; step 2", 0), &stops);
    let passed = [
        "(debug) next\n",
        "canon: call first(\"hi\")\n",
        "canon: return \"hi\" from first\n",
        "canon: post-return of first\nMain:run (func 2) at offset 0x7a\n",
    ];
    assert_in_order(&shell.debug("run()", "step 3; next", 0), &passed);
    // A motion says nothing about the calls that the function makes on its way.
    let session = shell.debug("run()", "finish", 0);
    assert!(session.ends_with("(debug) finish\ncanon: return from run\nThe guest has returned.\n"));
}

#[test]
fn finish_and_next_lead_from_realloc_to_the_callee_and_from_there_to_the_caller() {
    let shell = shell_with(COUNTERS);
    let stops = [
        "Counter:realloc (func 0) at offset 0x91, in instance 1",
        "canon: realloc(256, 3, 1, 9)",
        "68 69 c3 b1\nCounter:add (func 1) at offset 0x97, in instance 1",
        "canon: return \"hiñ\" from second",
        "canon: post-return of second\nMain:run (func 2) at offset 0x83",
    ];
    for motions in ["finish; finish", "next 2; next 12"] {
        assert_in_order(&shell.debug("run()", &format!("b second; c; step; {motions}"), 0), &stops);
    }
    // The host's call has no frame to return to.
    assert_in_order(&shell.debug(r#"pass("x")"#, "finish", 0), &["(debug) finish", "Main:pass"]);
}

#[test]
fn a_backtrace_says_why_each_component_was_entered() {
    let session = shell_with(COUNTERS).debug(
        "run()",
        "b realloc; b add; b clean; c; bt; c; bt; c; bt; c; bt",
        0,
    );
    let outer = "\n   1: Main:run (func 2) at offset 0x78\n      as the callee of run()\n";
    let frames = [
        "Counter:realloc (func 0) at offset 0x91, in instance 0\n      as the realloc for",
        "Counter:add (func 1) at offset 0x97, in instance 0\n      as the callee of",
        "module#1:realloc (func 0) at offset 0x37\n      as the realloc for",
        "Counter:clean (func 2) at offset 0xb1, in instance 0\n      as the post-return of",
    ];
    let frames = frames.map(|frame| format!("   0: {frame} first(\"hi\"){outer}"));
    assert_in_order(&session, &frames.each_ref().map(String::as_str));
}

#[test]
fn each_frame_shows_the_state_of_its_own_instance_also_after_a_restart() {
    let look = "p total; x 0x100 4; lo; frame 1; x 0x40 2; globals";
    let commands = format!("modules; b clean; c; c; {look}; run; p total; bt");
    let shown = [
        "   0: Counter\n      instance 0, with the memory #0\n      instance 1, with the memory #1\n",
        "   2: Main\n      instance 3, with the memory #2\n",
        "in instance 1",
        "<total> = i32 4\n",
        "68 69 c3 b1",
        "0: i32 0\n",
        "0x00000040  68 00 ",
        "There are none.",
        "The guest starts again.",
        "in instance 0",
        "<total> = i32 2\n",
        "as the post-return of first(\"hi\")",
    ];
    assert_in_order(&shell_with(COUNTERS).debug("run()", &commands, 0), &shown);
}

#[test]
fn a_broken_rule_of_the_canonical_abi_is_a_trap_of_the_call() {
    let rule = "trap: pointer out of bounds: a string has 4 bytes at 0xfffe";
    let shell = shell_with(COUNTERS);
    let stop =
        [rule, "The guest cannot go on.", "=> call 0 <add>", "   0: Main:stray", "interp: trap"];
    assert_in_order(&shell.debug("stray()", "c; bt", 134), &stop);
    let trace = shell.stderr("$interp --trace-steps --invoke 'stray()' c", 134, "");
    assert_in_order(&trace, &[rule, "call 0 <add>                     trap: "]);

    // Here the last instruction that runs is the `end` of `realloc`, which is not at fault.
    let shell = shell_with(&COUNTERS.replace("(i32.const 0x100)", "(i32.const -1)"));
    let recording = shell.explain("--invoke 'run()'", 134);
    let [.., end, event, call] = &recording["steps"].as_array().unwrap()[..] else { panic!() };
    assert!(event["event"]["text"].as_str().unwrap().contains("the block from `realloc`"));
    assert_eq!((end["trap"].is_null(), call["trap"].is_null()), (true, false));
    assert_eq!(call["offset"], 0x78);
}

#[test]
fn a_profile_tells_the_functions_of_different_modules_apart() {
    on_each_engine(|shell| {
        // Both `realloc`s are then nameless, and have the index 0.
        shell.write("c", COUNTERS.replace("(func $realloc (export", r#"(func (@name "") (export"#));
        // The fuel for the two calls of `add` is booked to the function that runs next.
        let stacks = "()\nMain:run 8\nMain:run;Counter:add 22\nMain:run;Counter:func 0 6\nMain:run;module#1:func 0 3\n";
        let table = shell.stderr("$run --profile p --invoke 'run()' c && cat p", 0, stacks);
        assert_in_order(&table, &["Counter:add\n", "Counter:func 0\n", "module#1:func 0\n"]);
        let graph = "$run --profile p.svg --invoke 'run()' c 2>table && cat p.svg >&2";
        let boxes = [">Counter:add</text>", "<title>module#1:func 0: 3 fuel", ">func 0</text>"];
        assert_in_order(&shell.stderr(graph, 0, "()\n"), &boxes);
    });
}

#[test]
fn a_recording_shows_a_string_leave_one_memory_and_arrive_in_another() {
    let recording = shell_with(COUNTERS).explain("--invoke 'run()'", 0);
    let window = |step: &Value| &recording["windows"][step["window"].as_u64().unwrap() as usize];
    let row = |address, bytes: &str| {
        json!([address, format!("{bytes}{}", " 00".repeat(16 - bytes.split(' ').count()))])
    };

    let loaded = event(&recording, "load a string from 0x40: 68 00 69 00 f1");
    assert_eq!(loaded["marks"], json!([{"start": 0x40, "end": 0x46, "written": false}]));
    let stored = event(&recording, "store a string in UTF-8 at 0x100: 68 69 c3");
    assert_eq!(stored["marks"], json!([{"start": 0x100, "end": 0x104, "written": true}]));
    // The first counter has rows at the same addresses, and those do not show.
    assert_eq!(window(stored), &json!([row(0x100, "68 69 c3 b1")]));
    assert_eq!((&loaded["memory"], &stored["memory"]), (&json!(2), &json!(1)));
    assert_eq!(recording["instances"][1], json!({"module": "Counter", "memory": 1}));

    // Both belong to the second call, and the caller's rows are back when that has returned.
    let steps = recording["steps"].as_array().unwrap();
    let call = &steps[stored["caller"].as_u64().unwrap() as usize];
    assert_eq!((&call["offset"], &loaded["caller"]), (&json!(0x81), &stored["caller"]));
    let back = steps.iter().rfind(|step| step["phase"] == "returned").unwrap();
    assert_eq!(window(back)[2], row(0x200, "68 00 69 00 f1 00"));

    let reason = |start| event(&recording, start)["event"]["reason"].as_str().unwrap();
    assert!(reason("realloc(0, 0, 1, 2)").contains("the callee's realloc"));
    assert!(reason("realloc(0, 0, 2, 4)").contains("the caller's realloc"));
    assert!(reason("realloc(256, 3, 1, 9)").contains("at 0x100 from 3 bytes to 9"));
    assert!(event(&recording, "call run()")["caller"].is_null());
}

#[test]
fn a_recording_counts_events_as_steps_and_can_start_in_a_callee() {
    let shell = shell_with(COUNTERS);
    let recording = shell.explain("--steps 7 --invoke 'run()'", 0);
    assert_eq!(recording["steps"].as_array().unwrap().len(), 7);
    assert_eq!(recording["steps"][6]["event"]["text"], r#"call first("hi")"#);

    let recording = shell.explain("--from add --invoke 'run()'", 0);
    assert_eq!((&recording["first"], &recording["steps"][1]["func"]), (&json!(1), &json!(1)));
    assert_eq!(event(&recording, "return")["caller"], 0);
    assert_eq!(recording["globals"], json!({"0": ["0 <total>"], "1": [], "2": []}));
}

#[test]
fn a_call_of_wasi_through_a_shim_has_a_breakpoint_and_its_details() {
    let shell = shell_with(
        r#"(component
        (import "wasi:random/random@0.2.0" (instance $random
            (export "get-random-bytes" (func (param "len" u64) (result (list u8))))))
        (core module $Heap (memory (export "memory") 1)
            (func (export "realloc") (param i32 i32 i32 i32) (result i32) (i32.const 32)))
        (core instance $heap (instantiate $Heap))
        (core func $bytes (canon lower (func $random "get-random-bytes")
            (memory (core memory $heap "memory")) (realloc (core func $heap "realloc"))))
        (core module $Shim
            (import "" "lowered" (func (param i64 i32)))
            (func (export "get-random-bytes") (param i64 i32) (call 0 (local.get 0) (local.get 1))))
        (core instance $shim (instantiate $Shim (with "" (instance (export "lowered" (func $bytes))))))
        (core module $Main
            (import "wasi:random/random@0.2.0" "get-random-bytes" (func (param i64 i32)))
            (func (export "draw") (call 0 (i64.const 3) (i32.const 8))))
        (core instance $main (instantiate $Main (with "wasi:random/random@0.2.0" (instance $shim))))
        (func (export "draw") (canon lift (core func $main "draw"))))"#,
    );
    let call = "call get-random-bytes(3) in the host";
    let stops = ["Breakpoint 1.", "with [3 8]", call, "store a list at 0x20: "];
    assert_in_order(&shell.debug("draw()", "break wasi; continue; next", 0), &stops);

    let recording = shell.explain("--invoke 'draw()'", 0);
    let summary = event(&recording, call)["wasi"]["summary"].as_str().unwrap();
    assert!(summary.contains("get-random-bytes(3)"), "{summary}");
    let marks = &event(&recording, "store a list")["marks"];
    assert_eq!(marks, &json!([{"start": 32, "end": 35, "written": true}]));
}
