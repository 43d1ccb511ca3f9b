;; Random bytes. A right runtime fails a check here with a chance of 1 in 2^64.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (import "wasi_snapshot_preview1" "random_get" (func $random_get (param i32 i32) (result i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $the_buffer_is_filled_to_its_end_and_no_further)
    (call $two_calls_differ)
    (call $no_bytes_are_no_error))

  (func $the_buffer_is_filled_to_its_end_and_no_further
    (call $expect (i32.const 10) (global.get $OK)
      (call $random_get (global.get $buffer) (i32.const 50000)))
    (call $expect_true (i32.const 11) (i64.ne (i64.const 0) (i64.load (global.get $buffer))))
    (call $expect_true (i32.const 12)
      (i64.ne (i64.const 0) (i64.load offset=49992 (global.get $buffer))))
    (call $expect64 (i32.const 13) (i64.const 0) (i64.load offset=50000 (global.get $buffer))))

  (func $two_calls_differ
    (call $expect (i32.const 14) (global.get $OK)
      (call $random_get (global.get $out) (i32.const 8)))
    (call $expect (i32.const 15) (global.get $OK)
      (call $random_get (global.get $out2) (i32.const 8)))
    (call $expect_true (i32.const 16)
      (i64.ne (i64.load (global.get $out)) (i64.load (global.get $out2)))))

  (func $no_bytes_are_no_error
    (call $expect (i32.const 17) (global.get $OK)
      (call $random_get (global.get $buffer) (i32.const 0))))

  (func $expect (param $check i32) (param $expected i32) (param $actual i32)
    (if (i32.ne (local.get $expected) (local.get $actual))
      (then (call $proc_exit (local.get $check)))))

  (func $expect64 (param $check i32) (param $expected i64) (param $actual i64)
    (if (i64.ne (local.get $expected) (local.get $actual))
      (then (call $proc_exit (local.get $check)))))

  (func $expect_true (param $check i32) (param $condition i32)
    (if (i32.eqz (local.get $condition)) (then (call $proc_exit (local.get $check)))))

  ;; Errnos
  (global $OK i32 (i32.const 0))
  ;; Addresses
  (global $out i32 (i32.const 0))
  (global $out2 i32 (i32.const 8))
  (global $buffer i32 (i32.const 4096)))
