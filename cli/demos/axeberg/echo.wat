;; Prints its arguments, as a command of axeberg.
;;
;;     interp --abi axeberg cli/demos/axeberg/echo.wat hello world
;;
;; There is no WASI here. The host has put the arguments into our memory before it calls `main`: `argv`
;; is the address of a table of addresses, and each string ends in a NUL, as in C.
(module
  (import "env" "write" (func $write (param $fd i32) (param $at i32) (param $len i32) (result i32)))
  (memory (export "memory") 1)
  (data (i32.const 0) " \n")

  (func $strlen (param $at i32) (result i32) (local $len i32)
    (loop $scan
      (if (i32.load8_u (i32.add (local.get $at) (local.get $len)))
        (then (local.set $len (i32.add (local.get $len) (i32.const 1))) (br $scan))))
    (local.get $len))

  ;; Returns 1 if not all was written. An error is a negative count.
  (func $print (param $at i32) (param $len i32) (result i32)
    (i32.ne (call $write (i32.const 1) (local.get $at) (local.get $len)) (local.get $len)))

  (func (export "main") (param $argc i32) (param $argv i32) (result i32)
    (local $arg i32) (local $failed i32)
    ;; Argument 0 is our own name, and the table ends with a zero.
    (loop $next
      (local.set $argv (i32.add (local.get $argv) (i32.const 4)))
      (if (local.tee $arg (i32.load (local.get $argv)))
        (then
          (local.set $failed (i32.or (local.get $failed)
            (call $print (local.get $arg) (call $strlen (local.get $arg)))))
          ;; A space, unless this was the last.
          (if (i32.load offset=4 (local.get $argv))
            (then (drop (call $print (i32.const 0) (i32.const 1)))))
          (br $next))))
    (i32.or (local.get $failed) (call $print (i32.const 1) (i32.const 1)))))
