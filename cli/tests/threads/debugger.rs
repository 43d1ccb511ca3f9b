//! `interp debug` with threads.

use crate::{COUNT, Desk, FAIL, FILL, HANG, NOTHING, Output, SEEDS, SLEEP};

/// Returns the thread and the instruction of each stop, such as `(1, "i32.load")`.
fn stops(output: &Output) -> Vec<(u32, &str)> {
    let lines: Vec<_> = output.stderr.lines().collect();
    let stops = lines.windows(2).filter_map(|pair| {
        let (thread, _) = pair[0].strip_prefix("thread ")?.split_once(": ")?;
        let (instruction, _) = pair[1].strip_prefix("=> ")?.split_once(", with ")?;
        Some((thread.parse().unwrap(), instruction))
    });
    stops.collect()
}

fn repeat(command: &str, times: usize) -> String {
    vec![command; times].join("; ")
}

#[test]
fn stepping_shows_both_loads_before_the_stores_of_a_lost_update() {
    let desk = Desk::new();
    let accesses = |counter| {
        let output = desk.debug(&desk.race_with(counter), &repeat("step", 100));
        output.expect(0, &[counter, "Switching to thread 1; thread 0 ", "The guest has returned."]);
        let names = stops(&output).into_iter().filter_map(|(_, it)| it.strip_prefix("i32."));
        names.filter(|it| ["load", "store"].contains(it)).take(4).collect::<Vec<_>>().join(" ")
    };
    assert_eq!(accesses("1"), "load load store store");
    assert_eq!(accesses("2"), "load store load store");
}

#[test]
fn next_stays_with_its_thread_through_turns_and_waits() {
    let desk = Desk::new();
    for seed in SEEDS {
        let line = format!("--deterministic={seed} --invoke beside jobs.wat {SLEEP}");
        let output = desk.debug(&line, &format!("b count; c; d; {}", repeat("next", 100)));
        let stops = &stops(&output)[1..];
        assert_eq!(stops.len(), 101);
        assert!(stops.iter().all(|(thread, _)| *thread == stops[0].0), "{stops:?}");
    }
}

#[test]
fn finish_stops_when_its_thread_has_ended() {
    let desk = Desk::new();
    for seed in SEEDS {
        let line = format!("--deterministic={seed} --invoke beside jobs.wat {NOTHING}");
        desk.debug(&line, "b nothing; c; finish; finish; threads 1").expect(
            2,
            &[
                "thread 1: nothing",
                "thread 1: wasi_thread_start",
                "; thread 1 has ended.",
                "there is no thread 1",
            ],
        );
    }
}

#[test]
fn a_breakpoint_stops_each_thread_once() {
    let desk = Desk::new();
    // A thread comes to `memory.fill` a second time if its turn was too short to pay for it.
    let listing = desk.run("inspect --func fill jobs.wat").stdout;
    let fill = listing.lines().find(|line| line.contains("memory.fill")).unwrap();
    let offset = fill.split_whitespace().next().unwrap();
    for seed in SEEDS {
        let line = format!("--deterministic={seed} --invoke run jobs.wat {FILL} 3");
        let output = desk.debug(&line, &format!("b {offset}; {}", repeat("c", 9)));
        let mut stops = stops(&output).split_off(1);
        stops.sort();
        assert_eq!(stops, [1, 2, 3].map(|thread| (thread, "memory.fill")), "{output:?}");
    }
}

#[test]
fn the_list_of_threads_follows_a_wait_and_its_notification() {
    let desk = Desk::new();
    let mut sessions = SEEDS.map(|seed| {
        let line = format!("--deterministic={seed} --invoke run jobs.wat {COUNT} 1");
        // The seventh instruction after the job is the `memory.atomic.notify`.
        desk.debug(&line, "b count; c; finish; info threads; next 7; threads; thread 0")
    });
    let waited = sessions.find(|output| output.stderr.contains("thread 0 waits: "));
    waited.expect("with some seed, the main thread comes to its wait first").expect(
        0,
        &[
            "   thread 0 waits: join (",
            "\n      memory.atomic.wait32, with [4 0 -1]\n=> thread 1 runs: wasi_thread_start (",
            "   thread 0 has been notified: join (",
            "(debug) thread 0",
            "   0: join (",
            "   1: run (",
        ],
    );
}

#[test]
fn a_shared_memory_can_be_read_up_to_its_end() {
    let desk = Desk::new();
    desk.debug(&desk.race_with("2"), "b fd_write; c; p *0; x 16 2; x 0xfffe; p *0xfffe").expect(
        2,
        &["*0x0 = i32 2", "0x00000010  32 0a ", "0x0000fffe  00 00  ", "the memory ends within"],
    );
}

#[test]
fn a_restart_from_a_spawned_thread_repeats_the_order() {
    let desk = Desk::new();
    let line = format!("--deterministic=5 --invoke run jobs.wat {COUNT} 3");
    let steps = repeat("step 7", 60);
    let output = desk.debug(&line, &format!("b count; run; {steps}; run; {steps}"));
    let runs: Vec<_> = output.stderr.split("(debug) run\n").collect();
    let after_breakpoint = |run: &str| run.split_once(": count (").unwrap().1.to_owned();
    assert!(after_breakpoint(runs[1]).contains("Switching"));
    assert_eq!(after_breakpoint(runs[1]), after_breakpoint(runs[2]));
}

#[test]
fn a_trap_stops_in_its_thread() {
    Desk::new().debug(&format!("--invoke run jobs.wat {FAIL} 1"), "next 99; bt; c").expect(
        134,
        &[
            "Trap: integer divide",
            "Switching to thread 1",
            "thread 1: fail (",
            "1: wasi_thread_start",
            "in thread 1",
        ],
    );
}

#[test]
fn a_deadlock_ends_a_next_and_shows_every_thread() {
    let script = "b hang; c; d; next 9; locals; run";
    let output = Desk::new().debug(&format!("--invoke run jobs.wat {HANG} 2"), script);
    let threads = [
        "Trap: deadlock",
        "=> thread 0 waits: join",
        "thread 1 waits: hang",
        "thread 2 waits: hang",
    ];
    output.expect(134, &[&threads[..], &["<count>: i32 2", "starts again"], &threads].concat());
}

#[test]
fn a_guest_without_threads_says_so() {
    let desk = Desk::new();
    desk.write("plain.wat", r#"(func (export "_start"))"#);
    desk.debug("plain.wat", "threads").expect(0, &["The guest has no threads."]);
}
