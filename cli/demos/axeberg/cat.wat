;; Prints files, or else stdin, as a command of axeberg.
;;
;;     interp --abi axeberg --ro-dir . cli/demos/axeberg/cat.wat README.md
;;
;; Compare it with `../cat.wat`. Here the host resolves a whole path, so there are no preopens to search,
;; and a call returns its count or a negative error, so there are no iovecs and no places for results.
(module
  (import "env" "open" (func $open (param $path i32) (param $len i32) (param $flags i32) (result i32)))
  (import "env" "close" (func $close (param $fd i32) (result i32)))
  (import "env" "read" (func $read (param $fd i32) (param $at i32) (param $len i32) (result i32)))
  (import "env" "write" (func $write (param $fd i32) (param $at i32) (param $len i32) (result i32)))
  (memory (export "memory") 1)
  (data (i32.const 0) "cat: cannot copy \n")
  (global $buffer i32 (i32.const 1024))

  ;; Returns 0 at the end of the file, and else the error.
  (func $copy (param $fd i32) (result i32) (local $at i32) (local $left i32) (local $count i32)
    (loop $fill
      (local.set $at (global.get $buffer))
      (local.set $left (call $read (local.get $fd) (local.get $at) (i32.const 32768)))
      (if (i32.le_s (local.get $left) (i32.const 0)) (then (return (local.get $left))))
      ;; A write may take only some of the bytes.
      (loop $drain
        (local.set $count (call $write (i32.const 1) (local.get $at) (local.get $left)))
        (if (i32.lt_s (local.get $count) (i32.const 0)) (then (return (local.get $count))))
        (local.set $at (i32.add (local.get $at) (local.get $count)))
        (br_if $drain (local.tee $left (i32.sub (local.get $left) (local.get $count)))))
      (br $fill))
    (unreachable))

  ;; Returns 1 if it has failed.
  (func $cat (param $path i32) (result i32) (local $len i32) (local $fd i32) (local $error i32)
    (loop $to_nul
      (if (i32.load8_u (i32.add (local.get $path) (local.get $len)))
        (then (local.set $len (i32.add (local.get $len) (i32.const 1))) (br $to_nul))))
    ;; Flags of 0 open it for reading.
    (local.set $error (local.tee $fd (call $open (local.get $path) (local.get $len) (i32.const 0))))
    (if (i32.ge_s (local.get $fd) (i32.const 0))
      (then (local.set $error (call $copy (local.get $fd))) (drop (call $close (local.get $fd)))))
    (if (local.get $error)
      (then
        (drop (call $write (i32.const 2) (i32.const 0) (i32.const 17)))
        (drop (call $write (i32.const 2) (local.get $path) (local.get $len)))
        (drop (call $write (i32.const 2) (i32.const 17) (i32.const 1)))))
    (i32.ne (local.get $error) (i32.const 0)))

  (func (export "main") (param $argc i32) (param $argv i32) (result i32) (local $failed i32)
    (if (i32.le_s (local.get $argc) (i32.const 1))
      (then (return (i32.ne (call $copy (i32.const 0)) (i32.const 0)))))
    (loop $next
      (local.set $argv (i32.add (local.get $argv) (i32.const 4)))
      (local.set $failed (i32.or (local.get $failed) (call $cat (i32.load (local.get $argv)))))
      (br_if $next (i32.load offset=4 (local.get $argv))))
    (local.get $failed)))
