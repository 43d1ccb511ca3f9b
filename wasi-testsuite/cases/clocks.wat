;; Reading the clocks.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "clock_res_get"
    (func $clock_res_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "clock_time_get"
    (func $clock_time_get (param i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $each_clock_has_a_resolution)
    (call $real_time_is_nanoseconds_since_1970)
    (call $monotonic_time_moves_forward)
    (call $an_unknown_clock_is_invalid))

  (func $each_clock_has_a_resolution
    (call $expect (i32.const 10) (global.get $OK)
      (call $clock_res_get (global.get $REALTIME) (global.get $out)))
    (call $expect_true (i32.const 11) (i64.gt_u (i64.load (global.get $out)) (i64.const 0)))
    (call $expect (i32.const 12) (global.get $OK)
      (call $clock_res_get (global.get $MONOTONIC) (global.get $out2)))
    (call $expect_true (i32.const 13) (i64.gt_u (i64.load (global.get $out2)) (i64.const 0))))

  (func $real_time_is_nanoseconds_since_1970
    (call $expect (i32.const 14) (global.get $OK)
      (call $clock_time_get (global.get $REALTIME) (i64.const 1) (global.get $out)))
    (call $expect_true (i32.const 15)
      (i64.gt_s (i64.load (global.get $out)) (global.get $YEAR_2020))))

  (func $monotonic_time_moves_forward
    (call $expect (i32.const 16) (global.get $OK)
      (call $clock_time_get (global.get $MONOTONIC) (i64.const 1) (global.get $out)))
    (loop $until_it_ticks
      (call $expect (i32.const 17) (global.get $OK)
        (call $clock_time_get (global.get $MONOTONIC) (i64.const 1) (global.get $out2)))
      (br_if $until_it_ticks (i64.eq (i64.load (global.get $out2)) (i64.load (global.get $out)))))
    (call $expect_true (i32.const 18)
      (i64.gt_u (i64.load (global.get $out2)) (i64.load (global.get $out)))))

  (func $an_unknown_clock_is_invalid
    (call $expect (i32.const 19) (global.get $EINVAL)
      (call $clock_res_get (i32.const 9) (global.get $out)))
    (call $expect (i32.const 20) (global.get $EINVAL)
      (call $clock_time_get (i32.const 9) (i64.const 1) (global.get $out))))

  (func $expect (param $check i32) (param $expected i32) (param $actual i32)
    (if (i32.ne (local.get $expected) (local.get $actual))
      (then (call $proc_exit (local.get $check)))))

  (func $expect_true (param $check i32) (param $condition i32)
    (if (i32.eqz (local.get $condition)) (then (call $proc_exit (local.get $check)))))

  ;; Errnos
  (global $OK i32 (i32.const 0))
  (global $EINVAL i32 (i32.const 28))
  ;; Clocks
  (global $REALTIME i32 (i32.const 0))
  (global $MONOTONIC i32 (i32.const 1))
  ;; Nanoseconds
  (global $YEAR_2020 i64 (i64.const 1_600_000_000_000_000_000))
  ;; Addresses
  (global $out i32 (i32.const 0))
  (global $out2 i32 (i32.const 8)))
