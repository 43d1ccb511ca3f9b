;; Work for several threads. It adds up the steps of the Collatz sequences that start below $limit.
;; The threads take the starts in chunks from one atomic counter, so the sum is always the same.
;;
;;   interp --invoke run cli/benches/guests/collatz.wat 4 3000000
(module
  (import "wasi" "thread-spawn" (func $spawn (param i32) (result i32)))
  (import "env" "memory" (memory 1 1 shared))
  (global $next_start i32 (i32.const 0))
  (global $finished i32 (i32.const 4))
  (global $total i32 (i32.const 8))
  (global $chunk i32 (i32.const 1000))

  (func $steps (param $n i64) (result i64)
    (local $steps i64)
    (block $done
      (loop $again
        (br_if $done (i64.le_u (local.get $n) (i64.const 1)))
        (local.set $n
          (select
            (i64.add (i64.mul (local.get $n) (i64.const 3)) (i64.const 1))
            (i64.shr_u (local.get $n) (i64.const 1))
            (i32.and (i32.wrap_i64 (local.get $n)) (i32.const 1))))
        (local.set $steps (i64.add (local.get $steps) (i64.const 1)))
        (br $again)))
    (local.get $steps))

  (func (export "wasi_thread_start") (param $id i32) (param $limit i32)
    (local $start i32) (local $sum i64)
    (block $done
      (loop $take_chunk
        (local.set $start (i32.atomic.rmw.add (global.get $next_start) (global.get $chunk)))
        (loop $each
          (br_if $done (i32.ge_u (local.get $start) (local.get $limit)))
          (local.set $sum
            (i64.add (local.get $sum) (call $steps (i64.extend_i32_u (local.get $start)))))
          (local.set $start (i32.add (local.get $start) (i32.const 1)))
          (br_if $each (i32.rem_u (local.get $start) (global.get $chunk))))
        (br $take_chunk)))
    (drop (i64.atomic.rmw.add (global.get $total) (local.get $sum)))
    (drop (i32.atomic.rmw.add (global.get $finished) (i32.const 1)))
    (drop (memory.atomic.notify (global.get $finished) (i32.const 1))))

  (func (export "run") (param $threads i32) (param $limit i32) (result i64)
    (local $count i32)
    (loop $spawn_next
      (if (i32.lt_s (call $spawn (local.get $limit)) (i32.const 0)) (then unreachable))
      (local.set $count (i32.add (local.get $count) (i32.const 1)))
      (br_if $spawn_next (i32.lt_u (local.get $count) (local.get $threads))))
    (loop $join
      (local.set $count (i32.atomic.load (global.get $finished)))
      (if (i32.lt_u (local.get $count) (local.get $threads))
        (then
          (drop (memory.atomic.wait32 (global.get $finished) (local.get $count) (i64.const -1)))
          (br $join))))
    (i64.atomic.load (global.get $total))))
