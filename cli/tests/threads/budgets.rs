//! Each budget counts for all threads together.

use serde_json::{Value, json};

use crate::{COUNT, Desk, GROW, HANG, MODES, PRINT, SPIN};

#[test]
fn a_spawn_past_max_threads_fails_in_the_guest() {
    let desk = Desk::new();
    for mode in MODES {
        let start = |limit, count| {
            desk.run(&format!("{mode} {limit} --stats --invoke start jobs.wat {HANG} {count}"))
        };
        let limited = start("--max-threads 3", 5);
        limited.expect(0, &["max-threads is used up, so thread-spawn fails with EAGAIN"]);
        assert_eq!((&*limited.stdout, limited.stat("peak threads")), ("2\n", 3), "{mode}");
        assert_eq!(start("--max-threads 1", 1).stdout, "0\n", "{mode}");
        assert_eq!(start("", 70).stdout, "63\n", "{mode}");
    }
}

#[test]
fn a_manifest_limits_threads_and_the_audit_records_them() {
    let desk = Desk::new();
    desk.write("m.toml", "module = 'jobs.wat'\nmax-threads = 2\n");
    for mode in MODES {
        let line = format!("{mode} --manifest m.toml --audit audit --invoke start {HANG} 2");
        assert_eq!(desk.run(&line).stdout, "1\n", "{mode}");
        let lines: Vec<Value> =
            desk.read("audit").lines().map(|line| serde_json::from_str(line).unwrap()).collect();
        let [grants, refusal, end] = &lines[..] else { panic!("not three lines: {lines:?}") };
        assert_eq!(grants["budgets"]["max-threads"], 2);
        assert_eq!(
            json!([refusal["call"], refusal["errno"], refusal["budget"]]),
            json!(["thread-spawn", "EAGAIN", "max-threads"])
        );
        assert_eq!(end["used"]["threads"], 2);
    }
    desk.run("--manifest m.toml --max-threads 3").expect(2, &["cannot be used with"]);
}

#[test]
fn a_guest_without_threads_has_none_in_its_stats() {
    let desk = Desk::new();
    desk.write("plain.wat", r#"(func (export "_start"))"#);
    assert!(!desk.run("--stats plain.wat").stderr.contains("threads"));
}

#[test]
fn the_timeout_ends_threads_that_wait_and_threads_that_spin() {
    let desk = Desk::new();
    let run =
        |mode, job| desk.run(&format!("{mode} --timeout 300ms --invoke run jobs.wat {job} 2"));
    for mode in MODES {
        assert_eq!(run(mode, SPIN).status, 124, "{mode}");
    }
    // If threads take turns, waiting for ever is a deadlock instead.
    for mode in ["--engine fast", "--engine reference"] {
        assert_eq!(run(mode, HANG).status, 124, "{mode}");
    }
}

#[test]
fn a_spawned_thread_runs_out_of_the_guests_fuel() {
    let desk = Desk::new();
    for mode in MODES {
        desk.run(&format!("{mode} --fuel 100000 --invoke run jobs.wat {SPIN} 1"))
            .expect(134, &["out of fuel", "in thread "]);
    }
}

#[test]
fn the_fuel_of_the_stats_is_just_enough_for_a_seed() {
    let desk = Desk::new();
    for engine in ["fast", "reference"] {
        let run = |fuel| {
            let options = format!("--engine {engine} --deterministic=3 --stats --fuel {fuel}");
            desk.run(&format!("{options} --invoke run jobs.wat {COUNT} 3"))
        };
        let fuel = run(1_000_000).stat("fuel");
        // Each of the three threads makes 40 rounds of 13 instructions.
        assert!(fuel > 3 * 40 * 13);
        assert_eq!([run(fuel).status, run(fuel - 1).status], [0, 134]);
    }
}

#[test]
fn threads_grow_their_memory_up_to_max_memory() {
    let desk = Desk::new();
    for mode in MODES {
        // The threads' tables count too, so there is no room for a ninth page.
        let line = format!("{mode} --max-memory 550KiB --invoke run jobs.wat {GROW} 3");
        desk.run(&line).expect(0, &["0\n8\n", "more than max-memory"]);
    }
}

#[test]
fn threads_print_up_to_max_output() {
    let desk = Desk::new();
    for mode in MODES {
        let output = desk.run(&format!("{mode} --max-output 6 --invoke run jobs.wat {PRINT} 4"));
        output.expect(0, &["max-output is used up"]);
        assert_eq!(output.stdout, "hi\nhi\n0\n1\n", "{mode}");
    }
}
