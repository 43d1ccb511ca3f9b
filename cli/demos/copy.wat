;; Copies a file within the first preopen. It never overwrites one.
;;   interp --dir . cli/demos/copy.wat README.md COPY.md
(module
  (import "wasi_snapshot_preview1" "args_sizes_get"
    (func $args_sizes_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "args_get"
    (func $args_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_read"
    (func $fd_read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write"
    (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit"
    (func $proc_exit (param i32)))

  (memory (export "memory") 256)
  (data (i32.const 32) "usage: copy EXISTING NEW, both beneath the first --dir\n")

  ;; A write may take only some of the bytes, so go on until none is left. The iovec is at 0.
  (func $write (param $fd i32) (param $at i32) (param $len i32)
    (loop $more
      (i32.store (i32.const 0) (local.get $at))
      (i32.store (i32.const 4) (local.get $len))
      (if (call $fd_write (local.get $fd) (i32.const 0) (i32.const 1) (i32.const 8))
        (then (call $proc_exit (i32.const 1))))
      (local.set $at (i32.add (local.get $at) (i32.load (i32.const 8))))
      (br_if $more (local.tee $len (i32.sub (local.get $len) (i32.load (i32.const 8)))))))

  (func $require (param $errno i32)
    (if (local.get $errno)
      (then (call $write (i32.const 2) (i32.const 32) (i32.const 55)) (call $proc_exit (i32.const 1)))))

  ;; Opens the argument that runs from $path to the NUL before $next, with just one right.
  (func $open (param $path i32) (param $next i32) (param $oflags i32) (param $right i64) (result i32)
    (call $require
      (call $path_open (i32.const 3) (i32.const 1)
        (local.get $path) (i32.sub (i32.sub (local.get $next) (local.get $path)) (i32.const 1))
        (local.get $oflags) (local.get $right) (i64.const 0) (i32.const 0) (i32.const 8)))
    (i32.load (i32.const 8)))

  (func (export "_start") (local $from i32) (local $to i32)
    (drop (call $args_sizes_get (i32.const 8) (i32.const 12)))
    (call $require (i32.ne (i32.load (i32.const 8)) (i32.const 3)))
    (call $require (call $args_get (i32.const 16) (i32.const 1024)))
    (local.set $from ;; to read
      (call $open (i32.load (i32.const 20)) (i32.load (i32.const 24)) (i32.const 0) (i64.const 2)))
    (local.set $to ;; create, exclusively, to write
      (call $open (i32.load (i32.const 24)) (i32.add (i32.const 1024) (i32.load (i32.const 12)))
        (i32.const 5) (i64.const 64)))
    (loop $more
      (i32.store (i32.const 0) (i32.const 1024))
      (i32.store (i32.const 4) (i32.const 65536))
      (call $require (call $fd_read (local.get $from) (i32.const 0) (i32.const 1) (i32.const 8)))
      (if (i32.load (i32.const 8))
        (then (call $write (local.get $to) (i32.const 1024) (i32.load (i32.const 8))) (br $more))))))
