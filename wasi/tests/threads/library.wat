;; The functions that every guest of these tests has. `guest.rs` puts them after the test's own,
;; and declares the imports. They use the shared memory like this:
;;
;;   0 to 16            the four counters below
;;   0x1000 to 0x9000   128 bytes for the arguments of each thread's WASI calls

(global $FINISHED i32 (i32.const 0))
(global $READY i32 (i32.const 4))
(global $GO i32 (i32.const 8))
(global $NEVER i32 (i32.const 12))

(global $id (mut i32) (i32.const 0))
(export "memory" (memory $memory))

(func $thread_start (export "wasi_thread_start") (param $id i32) (param $arg i32)
  (global.set $id (local.get $id))
  (call $thread (local.get $arg))
  (call $signal (global.get $FINISHED)))

;; Spawns threads with the arguments 1 to `$count`, and traps if it cannot.
(func $spawn_all (param $count i32) (local $arg i32)
  (loop $next
    (local.tee $arg (i32.add (local.get $arg) (i32.const 1)))
    (if (i32.le_s (call $spawn) (i32.const 0)) (then unreachable))
    (br_if $next (i32.lt_u (local.get $arg) (local.get $count)))))

;; Adds 1 to a counter, and wakes those who await it.
(func $signal (param $counter i32)
  (drop (i32.atomic.rmw.add (local.get $counter) (i32.const 1)))
  (drop (memory.atomic.notify (local.get $counter) (i32.const -1))))

;; Waits until a counter has reached `$count`.
(func $await (param $counter i32) (param $count i32) (local $seen i32)
  (loop $again
    (local.set $seen (i32.atomic.load (local.get $counter)))
    (br_if 1 (i32.ge_u (local.get $seen) (local.get $count)))
    (drop (memory.atomic.wait32 (local.get $counter) (local.get $seen) (i64.const -1)))
    (br $again)))

(func $join (param $count i32)
  (call $await (global.get $FINISHED) (local.get $count)))

(func $wait_for_ever
  (call $await (global.get $NEVER) (i32.const 1)))

;; Waits for a notification that never comes, until the time is up.
(func $time_out (param $nanoseconds i64)
  (memory.atomic.wait32 (global.get $NEVER) (i32.const 0) (local.get $nanoseconds))
  (if (i32.ne (i32.const 2)) (then unreachable)))

;; Each WASI call below returns its result, or else its errno with a minus sign.

(func $scratch (result i32)
  (i32.add (i32.const 0x1000) (i32.shl (i32.and (global.get $id) (i32.const 255)) (i32.const 7))))

(func $out (result i32)
  (i32.add (call $scratch) (i32.const 120)))

(func $result (param $errno i32) (result i32)
  (select (i32.sub (i32.const 0) (local.get $errno)) (i32.load (call $out)) (local.get $errno)))

(func $iovec (param $at i32) (param $len i32) (result i32 i32)
  (i32.store (call $scratch) (local.get $at))
  (i32.store offset=4 (call $scratch) (local.get $len))
  (call $scratch)
  (i32.const 1))

(func $read (param $fd i32) (param $at i32) (param $len i32) (result i32)
  (call $result
    (call $fd_read (local.get $fd) (call $iovec (local.get $at) (local.get $len)) (call $out))))

(func $write (param $fd i32) (param $at i32) (param $len i32) (result i32)
  (call $result
    (call $fd_write (local.get $fd) (call $iovec (local.get $at) (local.get $len)) (call $out))))

;; Opens or creates a file in the directory with the descriptor 3, to read, write and seek.
(func $open (param $path i32) (param $len i32) (result i32)
  (call $result
    (call $path_open (i32.const 3) (i32.const 0) (local.get $path) (local.get $len) (i32.const 1)
      (i64.const 0x46) (i64.const 0) (i32.const 0) (call $out))))

;; Sleeps in `poll_oneoff`, on the monotonic clock.
(func $sleep (param $nanoseconds i64)
  (memory.fill (call $scratch) (i32.const 0) (i32.const 48))
  (i32.store offset=16 (call $scratch) (i32.const 1))
  (i64.store offset=24 (call $scratch) (local.get $nanoseconds))
  (call $poll_oneoff (call $scratch) (i32.add (call $scratch) (i32.const 48)) (i32.const 1)
    (call $out))
  (if (then unreachable)))

;; Returns the milliseconds on the monotonic clock.
(func $now (result i32)
  (if (call $clock_time_get (i32.const 1) (i64.const 0) (call $out)) (then unreachable))
  (i32.wrap_i64 (i64.div_u (i64.load (call $out)) (i64.const 1_000_000))))
