(module
  (import "env" "memory" (memory 1 1 shared))
  (import "wasi" "thread-spawn" (func $spawn (param i32) (result i32)))
  ;; The accounts are at 8 and 16. Each has a lock, and 4 bytes later a balance.

  (func $lock (param $at i32)
    (loop $again
      (if (i32.atomic.rmw.cmpxchg (local.get $at) (i32.const 0) (i32.const 1))
        (then
          (drop (memory.atomic.wait32 (local.get $at) (i32.const 1) (i64.const -1)))
          (br $again)))))

  (func $unlock (param $at i32)
    (i32.atomic.store (local.get $at) (i32.const 0))
    (drop (memory.atomic.notify (local.get $at) (i32.const 1))))

  (func $credit (param $account i32) (param $amount i32)
    (i32.store offset=4 (local.get $account)
      (i32.add (i32.load offset=4 (local.get $account)) (local.get $amount))))

  (func $transfer (param $from i32) (param $to i32)
    (call $lock (local.get $from))
    (call $lock (local.get $to))
    (call $credit (local.get $from) (i32.const -1))
    (call $credit (local.get $to) (i32.const 1))
    (call $unlock (local.get $to))
    (call $unlock (local.get $from)))

  (func (export "wasi_thread_start") (param i32 i32)
    (call $transfer (i32.const 16) (i32.const 8)))

  (func (export "_start")
    (drop (call $spawn (i32.const 0)))
    (call $transfer (i32.const 8) (i32.const 16))))
