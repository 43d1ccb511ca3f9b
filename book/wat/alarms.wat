;; `first` sets two alarms, in nanoseconds from now, and returns the positions of those that ring first.
(component
  (import "wasi:io/poll@0.2.0" (instance $poll
    (export "pollable" (type $pollable (sub resource)))
    (export "poll" (func (param "in" (list (borrow $pollable))) (result (list u32))))))
  (alias export $poll "pollable" (type $pollable))
  (import "wasi:clocks/monotonic-clock@0.2.0" (instance $clock
    (export "subscribe-duration" (func (param "when" u64) (result (own $pollable))))))

  (core module $Heap
    (memory (export "memory") 1)
    ;; The only block is that for the result of `poll`.
    (func (export "realloc") (param i32 i32 i32 i32) (result i32) (i32.const 16)))
  (core instance $heap (instantiate $Heap))

  (core module $Code
    (import "heap" "memory" (memory 1))
    (import "wasi" "subscribe" (func $subscribe (param i64) (result i32)))
    (import "wasi" "poll" (func $poll (param i32 i32 i32)))
    (import "wasi" "drop" (func $drop (param i32)))
    ;; ANCHOR: first
    (func $first (export "first") (param $a i64) (param $b i64) (result i32)
      ;; A list of two handles at 0. The result's address and length go to 8.
      (i32.store (i32.const 0) (call $subscribe (local.get $a)))
      (i32.store (i32.const 4) (call $subscribe (local.get $b)))
      (call $poll (i32.const 0) (i32.const 2) (i32.const 8))
      (call $drop (i32.load (i32.const 0)))
      (call $drop (i32.load (i32.const 4)))
      (i32.const 8))
    ;; ANCHOR_END: first
  )
  (core func $subscribe (canon lower (func $clock "subscribe-duration")))
  (core func $poll (canon lower (func $poll "poll")
    (memory (core memory $heap "memory"))
    (realloc (core func $heap "realloc"))))
  (core func $drop (canon resource.drop $pollable))
  (core instance $code (instantiate $Code
    (with "heap" (instance $heap))
    (with "wasi" (instance
      (export "subscribe" (func $subscribe))
      (export "poll" (func $poll))
      (export "drop" (func $drop))))))

  (func (export "first") (param "a" u64) (param "b" u64) (result (list u32))
    (canon lift (core func $code "first") (memory (core memory $heap "memory")))))
