;; A thread gets its id, its argument and globals of its own, and its return ends no other thread.
;; The exit code is the number of the first check that fails.
(module
  (import "env" "memory" (memory 1 1 shared))
  (import "wasi" "thread-spawn" (func $thread_spawn (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (export "memory" (memory 0))

  (global $own (mut i32) (i32.const 0))

  (func (export "_start") (local $first i32)
    (global.set $own (i32.const 1))
    (local.set $first (call $run_thread (i32.const 1)))
    (call $expect (i32.const 10) (i32.const 1)
      (i32.ne (local.get $first) (call $run_thread (i32.const 2))))
    (call $expect (i32.const 11) (i32.const 1) (global.get $own))
    (call $proc_exit (i32.const 99)))

  (func (export "wasi_thread_start") (param $id i32) (param $arg i32)
    (call $expect (i32.const 12) (i32.const 0) (global.get $own))
    (global.set $own (i32.const 2))
    (i32.store (global.get $id_seen) (local.get $id))
    (i32.store (global.get $arg_seen) (local.get $arg))
    (call $count))

  ;; Runs the `$nth` thread to its end, and returns its id, which must lie from 1 to 2^29 - 1.
  (func $run_thread (param $nth i32) (result i32) (local $id i32)
    (local.set $id (call $thread_spawn (local.get $nth)))
    (call $expect (i32.const 13) (i32.const 1)
      (i32.lt_u (i32.sub (local.get $id) (i32.const 1)) (i32.const 0x1fff_ffff)))
    (call $await_count (local.get $nth))
    (call $expect (i32.const 14) (local.get $id) (i32.load (global.get $id_seen)))
    (call $expect (i32.const 15) (local.get $nth) (i32.load (global.get $arg_seen)))
    (local.get $id))

  (func $count
    (drop (i32.atomic.rmw.add (global.get $counter) (i32.const 1)))
    (drop (memory.atomic.notify (global.get $counter) (i32.const -1))))

  (func $await_count (param $wanted i32) (local $seen i32)
    (loop $again
      (local.set $seen (i32.atomic.load (global.get $counter)))
      (br_if 1 (i32.eq (local.get $seen) (local.get $wanted)))
      (drop (memory.atomic.wait32 (global.get $counter) (local.get $seen) (i64.const -1)))
      (br $again)))

  (func $expect (param $check i32) (param $expected i32) (param $actual i32)
    (if (i32.ne (local.get $expected) (local.get $actual))
      (then (call $proc_exit (local.get $check)))))

  ;; Addresses
  (global $counter i32 (i32.const 0))
  (global $id_seen i32 (i32.const 4))
  (global $arg_seen i32 (i32.const 8)))
