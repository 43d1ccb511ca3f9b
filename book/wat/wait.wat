(module
  (import "wasi_snapshot_preview1" "poll_oneoff"
    (func $poll_oneoff (param i32 i32 i32 i32) (result i32)))
  (memory (export "memory") 1)

  ;; Waits for stdin, but no longer than $ms. Returns 111 for input, and 222 for the clock.
  (func (export "wait") (param $ms i64) (result i64)
    ;; The subscription at 0: our own mark, the kind "can be read", descriptor 0.
    (i64.store (i32.const 0) (i64.const 111))
    (i32.store8 (i32.const 8) (i32.const 1))
    ;; The one at 48: our mark, the kind "clock", the monotonic one, nanoseconds.
    (i64.store (i32.const 48) (i64.const 222))
    (i32.store (i32.const 64) (i32.const 1))
    (i64.store (i32.const 72) (i64.mul (local.get $ms) (i64.const 1000000)))
    ;; The events go to 128, and their count to 192. Each starts with its mark.
    (drop (call $poll_oneoff (i32.const 0) (i32.const 128) (i32.const 2) (i32.const 192)))
    (i64.load (i32.const 128))))
