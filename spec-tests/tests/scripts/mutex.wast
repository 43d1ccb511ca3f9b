;; Two threads, one inside the other, add to a plain counter under a lock made of `wait` and `notify`.
(module $Mem (memory (export "shared") 1 1 shared))

(thread $Outer (shared (module $Mem))
  (thread $Inner (shared (module $Mem))
    (register "mem" $Mem)
    (module (memory (import "mem" "shared") 1 1 shared)
      (func (export "add") (param $rounds i32)
        (loop $round
          (loop $lock
            (if (i32.atomic.rmw.xchg (i32.const 0) (i32.const 1)) (then
              (drop (memory.atomic.wait32 (i32.const 0) (i32.const 1) (i64.const -1)))
              (br $lock))))
          (i32.store (i32.const 4) (i32.add (i32.load (i32.const 4)) (i32.const 1)))
          (i32.atomic.store (i32.const 0) (i32.const 0))
          (drop (memory.atomic.notify (i32.const 0) (i32.const 1)))
          (br_if $round (local.tee $rounds (i32.sub (local.get $rounds) (i32.const 1)))))))
    (invoke "add" (i32.const 3000)))

  ;; This thread spins for the lock, but still wakes the other.
  (register "mem" $Mem)
  (module (memory (import "mem" "shared") 1 1 shared)
    (func (export "add") (param $rounds i32)
      (loop $round
        (loop $lock (br_if $lock (i32.atomic.rmw.cmpxchg (i32.const 0) (i32.const 0) (i32.const 1))))
        (i32.store (i32.const 4) (i32.add (i32.load (i32.const 4)) (i32.const 1)))
        (i32.atomic.store (i32.const 0) (i32.const 0))
        (drop (memory.atomic.notify (i32.const 0) (i32.const 1)))
        (br_if $round (local.tee $rounds (i32.sub (local.get $rounds) (i32.const 1)))))))
  (invoke "add" (i32.const 2000))
  (wait $Inner))
(wait $Outer)

(register "mem" $Mem)
(module (memory (import "mem" "shared") 1 1 shared)
  (func (export "count") (result i32) (i32.load (i32.const 4))))
(assert_return (invoke "count") (i32.const 5000))
