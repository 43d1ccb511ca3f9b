;; Two threads each add 1 to a counter, and one of the updates may be lost. The program prints the
;; counter, and the seed decides in which order the threads take turns:
;;   for seed in $(seq 20); do interp --deterministic=$seed cli/demos/lost-update.wat; done
;; With `i32.atomic.rmw.add` in $count, it always prints 2.
(module
  ;; thread-spawn(argument) -> the new thread's id, or a negative number
  (import "wasi" "thread-spawn" (func $spawn (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))

  ;; Each thread is an instance of this module, and all of them import the same memory. The counter
  ;; is at address 0. The word at 4 becomes 1 when the second thread is done.
  (import "env" "memory" (memory 1 1 shared))
  (export "memory" (memory 0))

  (func $count
    (i32.store (i32.const 0) (i32.add (i32.load (i32.const 0)) (i32.const 1))))

  ;; A new thread starts here.
  (func (export "wasi_thread_start") (param $id i32) (param $argument i32)
    (call $count)
    (i32.atomic.store (i32.const 4) (i32.const 1))
    (drop (memory.atomic.notify (i32.const 4) (i32.const 1))))

  (func (export "_start")
    (if (i32.lt_s (call $spawn (i32.const 0)) (i32.const 0)) (then unreachable))
    (call $count)
    ;; Sleep, without a timeout, if the word at 4 is still 0.
    (drop (memory.atomic.wait32 (i32.const 4) (i32.const 0) (i64.const -1)))

    ;; Put the counter's digit and a new line at 16, and an iovec for those two bytes at 8.
    (i32.store16 (i32.const 16) (i32.add (i32.load (i32.const 0)) (i32.const 0x0a30)))
    (i32.store (i32.const 8) (i32.const 16))
    (i32.store (i32.const 12) (i32.const 2))
    (drop (call $fd_write (i32.const 1) (i32.const 8) (i32.const 1) (i32.const 20)))))
