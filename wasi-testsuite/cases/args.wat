;; Arguments lie end to end, each with a NUL, and may be empty or look like options.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "args_get" (func $args_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "args_sizes_get"
    (func $args_sizes_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $sizes_and_strings_agree))

  (func $sizes_and_strings_agree
    (local $first i32) (local $end i32)
    (call $expect (i32.const 10) (global.get $OK)
      (call $args_sizes_get (global.get $out) (global.get $out2)))
    (call $expect (i32.const 11) (i32.const 5) (call $result))
    (local.set $end (i32.add (global.get $buffer) (i32.load (global.get $out2))))
    (memory.fill (global.get $buffer) (i32.const 0xff) (i32.const 8192))
    (call $expect (i32.const 12) (global.get $OK)
      (call $args_get (global.get $pointers) (global.get $buffer)))
    (call $expect (i32.const 13) (global.get $buffer) (i32.load (global.get $pointers)))
    ;; Argument 0 is the module's name, which we cannot know.
    (local.set $first (i32.load offset=4 (global.get $pointers)))
    (call $expect_true (i32.const 14)
      (call $equal (local.get $first) (i32.sub (local.get $end) (local.get $first))
        (call $"two words<NUL><NUL>--help<NUL>é<NUL>")))
    (call $expect (i32.const 15) (i32.add (local.get $first) (i32.const 10))
      (i32.load offset=8 (global.get $pointers)))
    (call $expect (i32.const 16) (i32.add (local.get $first) (i32.const 11))
      (i32.load offset=12 (global.get $pointers)))
    (call $expect (i32.const 17) (i32.add (local.get $first) (i32.const 18))
      (i32.load offset=16 (global.get $pointers)))
    (call $expect (i32.const 18) (i32.const 0xff) (i32.load8_u (local.get $end))))

  (func $expect (param $check i32) (param $expected i32) (param $actual i32)
    (if (i32.ne (local.get $expected) (local.get $actual))
      (then (call $proc_exit (local.get $check)))))

  (func $expect_true (param $check i32) (param $condition i32)
    (if (i32.eqz (local.get $condition)) (then (call $proc_exit (local.get $check)))))

  ;; The count or the descriptor that the last call gave.
  (func $result (result i32)
    (i32.load (global.get $out)))

  (func $equal (param $a i32) (param $a_len i32) (param $b i32) (param $len i32) (result i32)
    (if (i32.ne (local.get $a_len) (local.get $len)) (then (return (i32.const 0))))
    (loop $next
      (if (i32.eqz (local.get $len)) (then (return (i32.const 1))))
      (local.set $len (i32.sub (local.get $len) (i32.const 1)))
      (br_if $next
        (i32.eq (i32.load8_u (i32.add (local.get $a) (local.get $len)))
          (i32.load8_u (i32.add (local.get $b) (local.get $len))))))
    (i32.const 0))

  ;; Errnos
  (global $OK i32 (i32.const 0))
  ;; Addresses
  (global $out i32 (i32.const 0))
  (global $out2 i32 (i32.const 8))
  (global $pointers i32 (i32.const 512))
  (global $buffer i32 (i32.const 4096))

  ;; Each string is a function that gives its address and length.
  (func $"two words<NUL><NUL>--help<NUL>é<NUL>" (result i32 i32) (i32.const 1024) (i32.const 21))
  (data (i32.const 1024) "two words\00\00--help\00é\00"))
