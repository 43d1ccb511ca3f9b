;; `run` passes a string to each of two instances of one component. The caller's strings are in
;; UTF-16, so a string that is not ASCII takes three calls of the callee's `realloc`.
(component
  (component $Counter
    (core module $Counter
      (memory (export "memory") 1)
      (global $total (mut i32) (i32.const 0))
      (func $realloc (export "realloc") (param i32 i32 i32) (param $size i32) (result i32)
        (i32.const 0x100))
      ;; Adds the text's length to the total, and returns the text.
      (func $add (export "test:count/counter#add-text") (param $text i32) (param $length i32) (result i32)
        (global.set $total (i32.add (global.get $total) (local.get $length)))
        (i32.store (i32.const 0) (local.get $text))
        (i32.store (i32.const 4) (local.get $length))
        (i32.const 0))
      (func $clean (export "cabi_post_test:count/counter#add-text") (param i32)))
    (core instance $counter (instantiate $Counter))
    (func (export "add") (param "text" string) (result string)
      (canon lift (core func $counter "test:count/counter#add-text")
        (memory (core memory $counter "memory")) (realloc (core func $counter "realloc"))
        (post-return (core func $counter "cabi_post_test:count/counter#add-text")))))

  (component $Main
    (import "first" (func $first (param "text" string) (result string)))
    (import "second" (func $second (param "text" string) (result string)))
    (core module
      (memory (export "memory") 1)
      (func $realloc (export "realloc") (param i32 i32 i32 i32) (result i32) (i32.const 0x200)))
    (core instance $heap (instantiate 0))
    (alias core export $heap "memory" (core memory $memory))
    (alias core export $heap "realloc" (core func $realloc))
    (core func $first
      (canon lower (func $first) string-encoding=utf16 (memory $memory) (realloc $realloc)))
    (core func $second
      (canon lower (func $second) string-encoding=utf16 (memory $memory) (realloc $realloc)))
    (core module $Main
      (import "heap" "memory" (memory 1))
      (import "counters" "first" (func $add (param i32 i32 i32)))
      (import "counters" "second" (func $add_to_second (param i32 i32 i32)))
      (data (i32.const 0x40) "h\00i\00\f1\00")
      (func $run (export "run")
        (call $add (i32.const 0x40) (i32.const 2) (i32.const 8))
        (call $add_to_second (i32.const 0x40) (i32.const 3) (i32.const 8)))
      (func $pass (export "pass") (param i32 i32)
        (return_call $add (local.get 0) (local.get 1) (i32.const 8)))
      (func $stray (export "stray")
        (call $add (i32.const 0xfffe) (i32.const 2) (i32.const 8))))
    (core instance $main (instantiate $Main
      (with "heap" (instance $heap))
      (with "counters" (instance (export "first" (func $first)) (export "second" (func $second))))))
    (func (export "run") (canon lift (core func $main "run")))
    (func (export "stray") (canon lift (core func $main "stray")))
    (func (export "pass") (param "text" string)
      (canon lift (core func $main "pass")
        string-encoding=utf16 (memory $memory) (realloc $realloc))))

  (instance $first (instantiate $Counter))
  (instance $second (instantiate $Counter))
  (instance $main
    (instantiate $Main (with "first" (func $first "add")) (with "second" (func $second "add"))))
  (export "run" (func $main "run"))
  (export "stray" (func $main "stray"))
  (export "pass" (func $main "pass")))
