;; Tries three ways out of its directory. It makes, then removes, a symlink called `way-out`.
;;   interp --dir . cli/demos/escape.wat
(module
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_symlink"
    (func $path_symlink (param i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_unlink_file"
    (func $path_unlink_file (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write"
    (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit"
    (func $proc_exit (param i32)))

  (memory (export "memory") 1)
  (data (i32.const 16) "..")
  (data (i32.const 24) "/")
  (data (i32.const 32) "way-out")
  (data (i32.const 48) ": refused (ENOTCAPABLE)\n")
  (data (i32.const 80) ": not tried (is there a --dir?)\n")
  (data (i32.const 128) ": ESCAPED\n")

  ;; A write may take only some of the bytes, so go on until none is left. The iovec is at 0.
  (func $write (param $fd i32) (param $at i32) (param $len i32)
    (loop $more
      (i32.store (i32.const 0) (local.get $at))
      (i32.store (i32.const 4) (local.get $len))
      (if (call $fd_write (local.get $fd) (i32.const 0) (i32.const 1) (i32.const 8))
        (then (call $proc_exit (i32.const 1))))
      (local.set $at (i32.add (local.get $at) (i32.load (i32.const 8))))
      (br_if $more (local.tee $len (i32.sub (local.get $len) (i32.load (i32.const 8)))))))

  (func $try (param $path i32) (param $len i32) (local $errno i32)
    (local.set $errno
      (call $path_open (i32.const 3) (i32.const 1) (local.get $path) (local.get $len)
        (i32.const 0) (i64.const 0) (i64.const 0) (i32.const 0) (i32.const 8)))
    (call $write (i32.const 1) (local.get $path) (local.get $len))
    (if (i32.eq (local.get $errno) (i32.const 76))
      (then (return (call $write (i32.const 1) (i32.const 48) (i32.const 24)))))
    (if (local.get $errno)
      (then (call $write (i32.const 1) (i32.const 80) (i32.const 32)))
      (else (call $write (i32.const 1) (i32.const 128) (i32.const 10)))))

  (func (export "_start")
    (call $try (i32.const 16) (i32.const 2))
    (call $try (i32.const 24) (i32.const 1))
    ;; A link to `..` is only text, so making one is allowed. Following it is not.
    (if (call $path_symlink (i32.const 16) (i32.const 2) (i32.const 3) (i32.const 32) (i32.const 7))
      (then (call $proc_exit (i32.const 1))))
    (call $try (i32.const 32) (i32.const 7))
    (drop (call $path_unlink_file (i32.const 3) (i32.const 32) (i32.const 7)))))
