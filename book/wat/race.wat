(module
  (import "env" "memory" (memory 1 1 shared))
  (import "wasi" "thread-spawn" (func $spawn (param i32) (result i32)))
  ;; The counter is at address 0. The flag at 4 becomes 1 when the new thread is done.

  (func $bump
    (i32.store (i32.const 0) (i32.add (i32.load (i32.const 0)) (i32.const 1))))

  (func $work (param $n i32)
    (loop $again
      (call $bump)
      (br_if $again (local.tee $n (i32.sub (local.get $n) (i32.const 1))))))

  (func (export "wasi_thread_start") (param $id i32) (param $n i32)
    (call $work (local.get $n))
    (i32.atomic.store (i32.const 4) (i32.const 1))
    (drop (memory.atomic.notify (i32.const 4) (i32.const 1))))

  (func (export "count") (param $n i32) (result i32)
    (drop (call $spawn (local.get $n)))
    (call $work (local.get $n))
    (drop (memory.atomic.wait32 (i32.const 4) (i32.const 0) (i64.const -1)))
    (i32.load (i32.const 0))))
