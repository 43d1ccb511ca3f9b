;; Prints its arguments.
;;   interp cli/demos/echo.wat one two
(module
  (import "wasi_snapshot_preview1" "args_sizes_get"
    (func $args_sizes_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "args_get"
    (func $args_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write"
    (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit"
    (func $proc_exit (param i32)))

  (memory (export "memory") 1)

  ;; A write may take only some of the bytes, so go on until none is left. The iovec is at 0.
  (func $write (param $fd i32) (param $at i32) (param $len i32)
    (loop $more
      (i32.store (i32.const 0) (local.get $at))
      (i32.store (i32.const 4) (local.get $len))
      (if (call $fd_write (local.get $fd) (i32.const 0) (i32.const 1) (i32.const 8))
        (then (call $proc_exit (i32.const 1))))
      (local.set $at (i32.add (local.get $at) (i32.load (i32.const 8))))
      (br_if $more (local.tee $len (i32.sub (local.get $len) (i32.load (i32.const 8)))))))

  (func (export "_start") (local $start i32) (local $at i32) (local $end i32)
    ;; First ask how many strings there are, and how many bytes they take.
    (drop (call $args_sizes_get (i32.const 8) (i32.const 12)))
    ;; The host writes a pointer to each at 16. After those go the strings, each ending in a NUL.
    (local.set $start (i32.add (i32.const 16) (i32.mul (i32.load (i32.const 8)) (i32.const 4))))
    (local.set $end (i32.add (local.get $start) (i32.load (i32.const 12))))
    ;; We have one page of 64 KiB. Add another for each that they fill.
    (if (i32.eq (memory.grow (i32.shr_u (local.get $end) (i32.const 16))) (i32.const -1))
      (then (unreachable))) ;; out of memory
    (drop (call $args_get (i32.const 16) (local.get $start)))
    ;; Argument 0 is our own name: start at the next, or with none, at the last NUL.
    (local.set $start
      (select (i32.load (i32.const 20)) (i32.sub (local.get $end) (i32.const 1))
        (i32.gt_u (i32.load (i32.const 8)) (i32.const 1))))
    ;; They lie end to end, so turning each NUL into a space joins them.
    (local.set $at (local.get $start))
    (loop $next
      (if (i32.lt_u (local.get $at) (local.get $end))
        (then
          (if (i32.eqz (i32.load8_u (local.get $at)))
            (then (i32.store8 (local.get $at) (i32.const 0x20))))
          (local.set $at (i32.add (local.get $at) (i32.const 1)))
          (br $next))))
    (i32.store8 (i32.sub (local.get $end) (i32.const 1)) (i32.const 0x0a))
    (call $write (i32.const 1) (local.get $start) (i32.sub (local.get $end) (local.get $start)))))
