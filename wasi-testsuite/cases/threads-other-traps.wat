;; A trap in a spawned thread ends the others, and the main thread, which waits.
;; The exit code is the number of the first check that fails.
(module
  (import "env" "memory" (memory 1 1 shared))
  (import "wasi" "thread-spawn" (func $thread_spawn (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (import "wasi_snapshot_preview1" "poll_oneoff"
    (func $poll_oneoff (param i32 i32 i32 i32) (result i32)))
  (export "memory" (memory 0))

  (func (export "_start")
    (call $spawn (global.get $SPIN))
    (call $spawn (global.get $WAIT))
    (call $spawn (global.get $SLEEP))
    (call $spawn (global.get $END))
    (call $stay_busy (global.get $WAIT)))

  (func (export "wasi_thread_start") (param $id i32) (param $task i32)
    (if (i32.eq (local.get $task) (global.get $END)) (then (call $end)))
    (call $stay_busy (local.get $task)))

  ;; The others get 10 ms in which to block. They must end whether or not they have.
  (func $end
    (call $await_count (i32.const 4))
    (call $expect (i32.const 10) (global.get $TIMED_OUT)
      (memory.atomic.wait32 (global.get $zero) (i32.const 0) (i64.const 10_000_000)))
    (unreachable))

  (func $spawn (param $task i32)
    (call $expect (i32.const 11) (i32.const 1)
      (i32.gt_s (call $thread_spawn (local.get $task)) (i32.const 0))))

  (func $stay_busy (param $task i32)
    (call $count)
    (if (i32.eq (local.get $task) (global.get $SPIN))
      (then (loop $spin (br $spin))))
    (if (i32.eq (local.get $task) (global.get $WAIT))
      (then (drop (memory.atomic.wait32 (global.get $zero) (i32.const 0) (i64.const -1))))
      (else
        (i64.store offset=24 (global.get $timer) (global.get $DAY))
        (drop (call $poll_oneoff (global.get $timer) (global.get $event) (i32.const 1)
          (global.get $out)))))
    (call $proc_exit (i32.const 12)))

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

  ;; Tasks
  (global $SPIN i32 (i32.const 0))
  (global $WAIT i32 (i32.const 1))
  (global $SLEEP i32 (i32.const 2))
  (global $END i32 (i32.const 3))
  ;; Waiting
  (global $TIMED_OUT i32 (i32.const 2))
  (global $DAY i64 (i64.const 86_400_000_000_000))
  ;; Addresses
  (global $counter i32 (i32.const 0))
  (global $zero i32 (i32.const 4))
  (global $out i32 (i32.const 8))
  (global $timer i32 (i32.const 64))
  (global $event i32 (i32.const 128)))
