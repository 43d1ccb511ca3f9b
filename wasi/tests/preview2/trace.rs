//! The trace of a component's calls.

use std::sync::mpsc::channel;

use interp_wasi::{MemoryFs, Mode, WasiCtx};

use crate::files::DIR;
use crate::guest::on_both_engines;

#[test]
fn a_trace_decodes_values_and_hides_contents() {
    on_both_engines(|engine| {
        let (sender, records) = channel();
        let mut builder = WasiCtx::builder();
        builder.mount(MemoryFs::new(1 << 20).root(), "/", Mode::ReadWrite).unwrap();
        builder.env("KEY", "secret").allow_random();
        builder.on_call(move |record| sender.send(record.clone()).unwrap());
        let mut guest = engine.guest(&mut builder).with_preopens();
        let file = guest.open("a\nb", "create", "read, write");
        guest.on(file, "write", r#""secret", 2"#);
        guest.on(file, "write", r#""s", 0"#);
        guest.on(file, "set-times", "no-change, timestamp({seconds: 1, nanoseconds: 2})");
        guest.on(DIR, "stat-at", r#"{symlink-follow}, "missing""#);
        guest.call(format!("descriptor.drop({file})"));
        guest.call("environment.get-environment()");
        guest.call("random.get-random-u64()");
        let timer = guest.handle("monotonic-clock.subscribe-duration(0)");
        guest.call(format!("poll.poll({:?})", [timer; 17]));
        // Both objects of the timer are freed, so the next timer gets the same index.
        guest.call(format!("pollable.drop({timer})"));
        guest.call("monotonic-clock.subscribe-duration(0)");
        guest.trap("exit.exit(err)");

        let records: Vec<_> = records.try_iter().collect();
        let poll = format!(
            "poll.poll([{}and 1 more]) -> [{}and 1 more]",
            "pollable#2, ".repeat(16),
            (0..16).map(|n| format!("{n}, ")).collect::<String>()
        );
        assert_eq!(
            records.iter().map(|record| &record.summary).collect::<Vec<_>>(),
            [
                r#"preopens.get-directories() -> [(descriptor#0, "/")]"#,
                r#"descriptor.open-at(descriptor#0, {}, "a\nb", {create}, {read, write}) -> ok(descriptor#1)"#,
                "descriptor.write(descriptor#1, 6 bytes, 2) -> ok(6)",
                "descriptor.write(descriptor#1, 1 byte, 0) -> ok(1)",
                "descriptor.set-times(descriptor#1, no-change, timestamp({seconds: 1, nanoseconds: 2})) -> ok",
                r#"descriptor.stat-at(descriptor#0, {symlink-follow}, "missing") -> err(no-entry)"#,
                "descriptor.drop(descriptor#1)",
                "environment.get-environment() -> 1 item",
                "random.get-random-u64() -> 8 bytes",
                "monotonic-clock.subscribe-duration(0) -> pollable#2",
                &poll,
                "pollable.drop(pollable#2)",
                "monotonic-clock.subscribe-duration(0) -> pollable#2",
                "exit.exit(err)",
            ]
        );
        assert_eq!(records[2].details[0].text, "needs FD_SEEK|FD_WRITE: held");
    });
}
