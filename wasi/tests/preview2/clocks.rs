//! `wasi:clocks`.

use interp_wasi::WasiCtx;

use crate::guest::{numbers, on_both_engines};

#[test]
fn a_timer_is_ready_once_the_clock_has_reached_it() {
    on_both_engines(|engine| {
        let mut guest = engine.guest(WasiCtx::builder().allow_clocks());
        let deadline = numbers(&guest.call("monotonic-clock.now()"))[0] + 2_000_000;
        let timer = guest.handle(format!("monotonic-clock.subscribe-instant({deadline})"));
        guest.call(format!("pollable.block({timer})"));
        assert!(numbers(&guest.call("monotonic-clock.now()"))[0] >= deadline);

        let never = guest.handle(format!("monotonic-clock.subscribe-duration({})", u64::MAX));
        assert_eq!(guest.call(format!("pollable.ready({never})")), "false");
    });
}

#[test]
fn a_deterministic_run_skips_its_sleeps() {
    on_both_engines(|engine| {
        let mut guest = engine.guest(WasiCtx::builder().allow_clocks().deterministic(1));
        assert_eq!(guest.call("wall-clock.now()"), "{seconds: 946684800, nanoseconds: 0}");
        assert_eq!(guest.call("wall-clock.resolution()"), "{seconds: 0, nanoseconds: 1000}");
        assert_eq!(guest.call("monotonic-clock.resolution()"), "1000");
        let day = guest.handle("monotonic-clock.subscribe-duration(86400000000000)");
        assert_eq!(guest.call(format!("pollable.ready({day})")), "false");
        guest.call(format!("pollable.block({day})"));
        assert_eq!(numbers(&guest.call("wall-clock.now()"))[0], 946_684_800 + 86_400);
    });
}

#[test]
fn a_clock_that_was_not_granted_traps() {
    on_both_engines(|engine| {
        for (name, args) in [
            ("monotonic-clock.now", ""),
            ("monotonic-clock.resolution", ""),
            ("monotonic-clock.subscribe-instant", "0"),
            ("monotonic-clock.subscribe-duration", "1"),
            ("wall-clock.now", ""),
            ("wall-clock.resolution", ""),
        ] {
            let mut guest = engine.guest(&mut WasiCtx::builder());
            let error = guest.trap(format!("{name}({args})")).to_string();
            assert!(error.contains(&format!("`{name}` needs the grant `clock`")), "{error}");
            assert_eq!(guest.refusals(), [format!("{name} ENOSYS")]);
        }
    });
}

#[test]
fn a_duration_of_zero_and_the_time_zone_need_no_grant() {
    on_both_engines(|engine| {
        let mut guest = engine.guest(&mut WasiCtx::builder());
        let timer = guest.handle("monotonic-clock.subscribe-duration(0)");
        assert_eq!(guest.call(format!("pollable.ready({timer})")), "true");
        assert_eq!(guest.call("timezone.utc-offset({seconds: 1, nanoseconds: 2})"), "0");
        assert_eq!(
            guest.call("timezone.display({seconds: 1, nanoseconds: 2})"),
            r#"{utc-offset: 0, name: "UTC", in-daylight-saving-time: false}"#
        );
    });
}
