//! `wasi:io/streams`, on stdio.

use interp_wasi::WasiCtx;

use crate::guest::on_both_engines;

#[test]
fn the_end_of_the_input_is_closed_and_not_an_empty_list() {
    on_both_engines(|engine| {
        let mut guest = engine.guest(WasiCtx::builder().stdin_bytes("hello, world"));
        let stdin = guest.handle("stdin.get-stdin()");
        assert_eq!(guest.call(format!("input-stream.read({stdin}, 0)")), "ok([])");
        assert_eq!(guest.call(format!("input-stream.read({stdin}, 5)")), r#"ok("hello")"#);
        assert_eq!(guest.call(format!("input-stream.skip({stdin}, 1)")), "ok(1)");
        assert_eq!(guest.call(format!("input-stream.blocking-skip({stdin}, 1)")), "ok(1)");
        let rest = guest.call(format!("input-stream.blocking-read({stdin}, {})", u64::MAX));
        assert_eq!(rest, r#"ok("world")"#);
        assert_eq!(guest.call(format!("input-stream.read({stdin}, 1)")), "err(closed)");
        assert_eq!(guest.call(format!("input-stream.read({stdin}, 0)")), "err(closed)");
        let pollable = guest.handle(format!("input-stream.subscribe({stdin})"));
        assert_eq!(guest.call(format!("pollable.ready({pollable})")), "true");
    });
}
