;; Yielding, and signals with their default actions. A shell reports SIGTERM as 128 + 15.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (import "wasi_snapshot_preview1" "proc_raise" (func $proc_raise (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "sched_yield" (func $sched_yield (result i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $yielding_returns)
    (call $harmless_signals_return)
    (call $a_fatal_signal_does_not_return))

  (func $yielding_returns
    (call $expect (i32.const 10) (global.get $OK) (call $sched_yield)))

  (func $harmless_signals_return
    (call $expect (i32.const 11) (global.get $OK) (call $proc_raise (global.get $SIGNONE)))
    (call $expect (i32.const 12) (global.get $OK) (call $proc_raise (global.get $SIGCHLD)))
    (call $expect (i32.const 13) (global.get $EINVAL) (call $proc_raise (i32.const 99))))

  (func $a_fatal_signal_does_not_return
    (drop (call $proc_raise (global.get $SIGTERM)))
    (unreachable))

  (func $expect (param $check i32) (param $expected i32) (param $actual i32)
    (if (i32.ne (local.get $expected) (local.get $actual))
      (then (call $proc_exit (local.get $check)))))

  ;; Errnos
  (global $OK i32 (i32.const 0))
  (global $EINVAL i32 (i32.const 28))
  ;; Signals
  (global $SIGNONE i32 (i32.const 0))
  (global $SIGTERM i32 (i32.const 15))
  (global $SIGCHLD i32 (i32.const 16)))
