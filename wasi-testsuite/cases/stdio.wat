;; The standard streams, and a program that ends with a code of its choice.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "fd_close" (func $fd_close (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_read" (func $fd_read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $output_arrives_in_order)
    (call $an_empty_stdin_is_at_its_end)
    (call $a_closed_stream_takes_no_more)
    (call $exit_does_not_return))

  (func $output_arrives_in_order
    (call $set_iovec (i32.const 0) (call $"one "))
    (call $set_iovec (i32.const 1) (call $"two\n"))
    (call $expect (i32.const 10) (global.get $OK)
      (call $fd_write (global.get $STDOUT) (global.get $iovecs) (i32.const 2) (global.get $out)))
    (call $expect (i32.const 11) (i32.const 8) (call $result))
    (call $expect (i32.const 12) (global.get $OK)
      (call $write (global.get $STDERR) (call $"two\n"))))

  (func $an_empty_stdin_is_at_its_end
    (call $expect (i32.const 13) (global.get $OK) (call $read (global.get $STDIN) (i32.const 10)))
    (call $expect (i32.const 14) (i32.const 0) (call $result)))

  (func $a_closed_stream_takes_no_more
    (call $expect (i32.const 15) (global.get $OK) (call $fd_close (global.get $STDOUT)))
    (call $expect (i32.const 16) (global.get $EBADF)
      (call $write (global.get $STDOUT) (call $"one "))))

  (func $exit_does_not_return
    (call $proc_exit (i32.const 7))
    (unreachable))

  (func $expect (param $check i32) (param $expected i32) (param $actual i32)
    (if (i32.ne (local.get $expected) (local.get $actual))
      (then (call $proc_exit (local.get $check)))))

  ;; The count or the descriptor that the last call gave.
  (func $result (result i32)
    (i32.load (global.get $out)))

  (func $set_iovec (param $index i32) (param $at i32) (param $len i32)
    (i32.store (i32.add (global.get $iovecs) (i32.mul (local.get $index) (i32.const 8)))
      (local.get $at))
    (i32.store offset=4 (i32.add (global.get $iovecs) (i32.mul (local.get $index) (i32.const 8)))
      (local.get $len)))

  (func $one_iovec (param $at i32) (param $len i32) (result i32 i32)
    (call $set_iovec (i32.const 0) (local.get $at) (local.get $len))
    (global.get $iovecs)
    (i32.const 1))

  (func $write (param $fd i32) (param $at i32) (param $len i32) (result i32)
    (call $fd_write (local.get $fd) (call $one_iovec (local.get $at) (local.get $len))
      (global.get $out)))

  (func $read (param $fd i32) (param $len i32) (result i32)
    (call $fd_read (local.get $fd) (call $one_iovec (global.get $buffer) (local.get $len))
      (global.get $out)))

  ;; Errnos
  (global $OK i32 (i32.const 0))
  (global $EBADF i32 (i32.const 8))
  ;; Descriptors
  (global $STDIN i32 (i32.const 0))
  (global $STDOUT i32 (i32.const 1))
  (global $STDERR i32 (i32.const 2))
  ;; Addresses
  (global $out i32 (i32.const 0))
  (global $iovecs i32 (i32.const 16))
  (global $buffer i32 (i32.const 4096))

  ;; Each string is a function that gives its address and length.
  (func $"one " (result i32 i32) (i32.const 1024) (i32.const 4)) (data (i32.const 1024) "one ")
  (func $"two\n" (result i32 i32) (i32.const 1040) (i32.const 4)) (data (i32.const 1040) "two\n"))
