;; A guest whose spawned threads each do one job, which the argument of `thread-spawn` chooses.
(module
  (import "wasi" "thread-spawn" (func $spawn (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "poll_oneoff" (func $poll_oneoff (param i32 i32 i32 i32) (result i32)))
  ;; At 0 is a word that stays 0, at 4 the number of finished jobs, and at 8 a counter.
  (import "env" "memory" (memory 1 100 shared))
  (export "memory" (memory 0))
  (table funcref (elem $nothing $fail $hang $spin $exit $print $grow $sleep $fill $count))

  (func $nothing)
  (func $fail (drop (i32.div_u (i32.const 1) (i32.const 0))))
  (func $hang (drop (memory.atomic.wait32 (i32.const 0) (i32.const 0) (i64.const -1))))
  (func $spin (loop (br 0)))
  (func $exit (call $proc_exit (i32.const 7)))

  ;; Prints "hi".
  (data (i32.const 16) "\18\00\00\00\03\00\00\00" "hi\n")
  (func $print (drop (call $fd_write (i32.const 1) (i32.const 16) (i32.const 1) (i32.const 28))))

  ;; Grows the memory for as long as it can.
  (func $grow (loop (br_if 0 (i32.ne (memory.grow (i32.const 1)) (i32.const -1)))))

  ;; Sleeps for 20 microseconds on the monotonic clock. The call stores its number of events at 160.
  (data (i32.const 80) "\01\00\00\00\00\00\00\00" "\20\4e")
  (func $sleep (drop (call $poll_oneoff (i32.const 64) (i32.const 128) (i32.const 1) (i32.const 160))))

  ;; Costs more fuel than an early turn has.
  (func $fill (memory.fill (i32.const 1024) (i32.const 1) (i32.const 60000)))

  ;; Adds 1 to the counter 40 times, without an atomic.
  (func $count (local $done i32)
    (loop
      (i32.store (i32.const 8) (i32.add (i32.load (i32.const 8)) (i32.const 1)))
      (br_if 0 (i32.lt_u (local.tee $done (i32.add (local.get $done) (i32.const 1))) (i32.const 40)))))

  (func (export "wasi_thread_start") (param $id i32) (param $job i32)
    (call_indirect (local.get $job))
    (drop (i32.atomic.rmw.add (i32.const 4) (i32.const 1)))
    (drop (memory.atomic.notify (i32.const 4) (i32.const 1))))

  ;; Tries to spawn `count` threads for a job, and returns how many it got.
  (func $start (export "start") (param $job i32) (param $count i32) (result i32) (local $got i32)
    (loop
      (local.set $got (i32.add (local.get $got) (i32.gt_s (call $spawn (local.get $job)) (i32.const 0))))
      (br_if 0 (local.tee $count (i32.sub (local.get $count) (i32.const 1)))))
    (local.get $got))

  ;; Waits until `count` jobs are finished.
  (func $join (param $count i32) (local $finished i32)
    (loop
      (if (i32.lt_u (local.tee $finished (i32.atomic.load (i32.const 4))) (local.get $count))
        (then
          (drop (memory.atomic.wait32 (i32.const 4) (local.get $finished) (i64.const -1)))
          (br 1)))))

  ;; Runs a job on `count` threads, and returns the counter and the pages of the memory.
  (func (export "run") (param $job i32) (param $count i32) (result i32 i32)
    (call $join (call $start (local.get $job) (local.get $count)))
    (i32.load (i32.const 8))
    (memory.size))

  ;; Counts on two threads, one of which is the main thread, while a third does a job.
  (func (export "beside") (param $job i32) (result i32)
    (drop (call $spawn (local.get $job)))
    (drop (call $spawn (i32.const 9)))
    (call $count)
    (call $join (i32.const 2))
    (i32.load (i32.const 8))))
