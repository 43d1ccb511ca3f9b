//! `--trace-steps`, `--profile` and `explain` with threads, and that no tool changes a seed's order.

use std::collections::BTreeSet;

use serde_json::{Value, json};

use crate::{COUNT, Desk, FAIL, FILL, HANG, SEEDS, SLEEP};

/// Runs `explain`, and returns the recording in its page.
fn record(desk: &Desk, line: &str) -> Value {
    desk.run(&format!("explain -o run.html {line}"));
    let page = desk.read("run.html");
    let (_, rest) = page.split_once(r#"type="application/json">"#).unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

fn steps(recording: &Value) -> &[Value] {
    recording["steps"].as_array().unwrap()
}

/// Returns the title of a step's function, and the text of its instruction.
fn code_of<'a>(recording: &'a Value, step: &Value) -> (&'a str, &'a str) {
    let func = &recording["funcs"]["0"][step["func"].to_string()];
    let line = func["lines"].as_array().unwrap().iter().find(|line| line[1] == step["offset"]);
    (func["title"].as_str().unwrap(), line.unwrap()[4].as_str().unwrap())
}

/// Returns the steps whose instruction contains `text`.
fn steps_of<'a>(recording: &'a Value, text: &str) -> Vec<&'a Value> {
    steps(recording).iter().filter(|step| code_of(recording, step).1.contains(text)).collect()
}

#[test]
fn no_tool_changes_the_outcome_of_a_seed() {
    let desk = Desk::new();
    desk.write("script", "continue");
    let mut counters = BTreeSet::new();
    for (seed, job) in SEEDS.zip([SLEEP, FILL, COUNT].into_iter().cycle()) {
        let run = |tool: &str| {
            desk.run(&format!(
                "{tool} --deterministic={seed} --stats --invoke beside jobs.wat {job}"
            ))
        };
        let metered = run("--fuel 1000000");
        assert_eq!(run("").stdout, metered.stdout);
        for tool in [
            "--engine reference",
            "--trace",
            "--trace-details",
            "--trace-steps",
            "--profile profile",
            "--profile profile --trace-steps",
            "debug --script script",
            "explain -o run.html",
        ] {
            let output = run(&format!("{tool} --fuel 1000000"));
            let outcome = (output.status, &output.stdout, output.stat("fuel"));
            assert_eq!(outcome, (0, &metered.stdout, metered.stat("fuel")), "{tool}, seed {seed}");
        }
        counters.insert(metered.stdout);
    }
    assert!(counters.len() > 2, "the seeds hardly differ: {counters:?}");
}

#[test]
fn a_profile_has_the_fuel_of_all_threads_on_both_engines() {
    let desk = Desk::new();
    // With 40 threads, the run is long enough to be sampled.
    for (seed, job, threads) in [(0, COUNT, 2), (1, COUNT, 40), (2, FILL, 3)] {
        let [fast, reference] = ["fast", "reference"].map(|engine| {
            let options = format!("--engine {engine} --deterministic={seed} --stats --profile out");
            let output = desk.run(&format!("{options} --invoke run jobs.wat {job} {threads}"));
            let profile = desk.read("out");
            let fuel = profile.lines().map(|line| line.rsplit(' ').next().unwrap().parse::<u64>());
            assert_eq!(fuel.sum::<Result<u64, _>>(), Ok(output.stat("fuel")), "{profile}");
            profile
        });
        assert_eq!(fast, reference);
        assert_eq!(fast.matches("wasi_thread_start;").count(), 1, "{fast}");
        assert!(fast.contains("run;start "), "{fast}");
    }
}

#[test]
fn a_trace_names_the_thread_of_each_line_and_indents_by_its_calls() {
    let desk = Desk::new();
    let output = desk.run(&format!("--trace-steps --invoke run jobs.wat {COUNT} 1"));
    for line in output.stderr.lines() {
        assert!(line.starts_with("thread 0  ") || line.starts_with("thread 1  "), "{line}");
    }
    output.expect(
        0,
        &[
            "thread 1          wasi_thread_start (func 14), locals [1 9]\n",
            "thread 1            count (func 13), locals [0]\n",
            "thread 1  ends\n",
        ],
    );
    let wait = "  memory.atomic.wait32           ";
    output.expect(0, &[&format!("{wait}...\n"), "memory.atomic.notify", &format!("{wait}[0]\n")]);
    desk.run(&format!("--trace-steps --invoke run jobs.wat {HANG} 1"))
        .expect(134, &[&format!("{wait}trap: deadlock")]);
}

#[test]
fn a_recording_keeps_a_call_stack_for_each_thread() {
    let desk = Desk::new();
    for (seed, from) in SEEDS.zip(["", "--from sleep", "--from join"].into_iter().cycle()) {
        let line = format!("--deterministic={seed} {from} --invoke beside jobs.wat {SLEEP}");
        let recording = record(&desk, &line);
        for step in steps(&recording) {
            let caller =
                |step: &&Value| Some(&steps(&recording)[step["caller"].as_u64()? as usize]);
            let stack: Vec<_> = std::iter::successors(Some(step), caller).collect();
            assert!(stack.iter().all(|frame| frame["thread"] == step["thread"]), "{line}");
            let (outermost, _) = code_of(&recording, stack.last().unwrap());
            let entry = if step["thread"] == 0 { "beside" } else { "wasi_thread_start" };
            assert!(outermost.starts_with(entry), "{line}: {outermost}");
        }
    }
}

#[test]
fn a_recording_has_a_wait_and_what_becomes_of_each_thread() {
    let recording = record(&Desk::new(), &format!("--invoke run jobs.wat {COUNT} 1"));
    let waits = steps_of(&recording, "memory.atomic.wait32");
    assert_eq!(json!([waits[0]["phase"], waits[1]["phase"]]), json!(["waiting", "returned"]));
    assert_eq!(waits[0]["marks"], json!([{"start": 4, "end": 8, "written": false}]));
    let statuses = |thread: u32| {
        let changes = recording["threads"].as_array().unwrap().iter();
        let own = changes.filter(|it| it["thread"] == thread && it["status"] != "is ready");
        own.map(|change| change["status"].as_str().unwrap()).collect::<Vec<_>>()
    };
    assert_eq!(statuses(0), ["waits", "has been notified"]);
    assert_eq!(statuses(1)[0], "has not started");
}

#[test]
fn a_blocked_call_is_recorded_with_its_own_writes_only() {
    let desk = Desk::new();
    for seed in SEEDS {
        let line = format!("--deterministic={seed} --invoke beside jobs.wat {SLEEP}");
        let recording = record(&desk, &line);
        let [blocked, returned] = steps_of(&recording, "poll_oneoff")[..] else { panic!("{line}") };
        assert_eq!(json!([blocked["phase"], blocked["wasi"]]), json!(["waiting", null]));
        assert!(returned["wasi"]["summary"].as_str().unwrap().starts_with("poll_oneoff("));
        let written =
            returned["marks"].as_array().unwrap().iter().filter(|it| it["written"] == true);
        assert_eq!(written.map(|mark| &mark["start"]).collect::<Vec<_>>(), [160], "{line}");
    }
}

#[test]
fn a_bulk_instruction_is_one_step_even_if_it_needs_a_second_turn() {
    let desk = Desk::new();
    for seed in SEEDS {
        let recording =
            record(&desk, &format!("--deterministic={seed} --invoke run jobs.wat {FILL} 3"));
        let phases: Vec<_> =
            steps_of(&recording, "memory.fill").iter().map(|it| &it["phase"]).collect();
        assert_eq!(phases, ["done"; 3]);
    }
}

#[test]
fn a_compare_and_exchange_is_a_write_only_if_it_succeeds() {
    let desk = Desk::new();
    desk.write(
        "m.wat",
        r#"(memory 1 1 shared) (func (export "_start")
          (drop (i32.atomic.rmw8.cmpxchg_u (i32.const 0) (i32.const 0x100) (i32.const 5)))
          (drop (i32.atomic.rmw8.cmpxchg_u (i32.const 0) (i32.const 0x100) (i32.const 6))))"#,
    );
    let recording = record(&desk, "m.wat");
    let [first, second] = steps_of(&recording, "cmpxchg")[..] else { panic!("not two steps") };
    assert_eq!([&first["marks"][0]["written"], &second["marks"][0]["written"]], [true, false]);
    let window = &recording["windows"][second["window"].as_u64().unwrap() as usize];
    assert!(window[0][1].as_str().unwrap().starts_with("05 00"));
}

#[test]
fn a_recording_ends_with_the_thread_that_traps() {
    let desk = Desk::new();
    for (job, thread, trap) in [(FAIL, 1, "integer divide by zero"), (HANG, 0, "deadlock")] {
        let recording = record(&desk, &format!("--invoke run jobs.wat {job} 1"));
        let last = steps(&recording).last().unwrap();
        assert_eq!(last["thread"], thread);
        assert!(last["trap"].as_str().unwrap().starts_with(trap));
    }
    let line = format!("explain -o run.html --steps 200 --invoke run jobs.wat {COUNT} 2");
    desk.run(&line).expect(0, &["has the first 200 steps"]);
}
