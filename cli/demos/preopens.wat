;; Lists the directories that it was given.
;;   interp --dir . --dir cli::/code cli/demos/preopens.wat
(module
  (import "wasi_snapshot_preview1" "fd_prestat_get"
    (func $fd_prestat_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_prestat_dir_name"
    (func $fd_prestat_dir_name (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write"
    (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit"
    (func $proc_exit (param i32)))

  (memory (export "memory") 4)

  ;; A write may take only some of the bytes, so go on until none is left. The iovec is at 0.
  (func $write (param $fd i32) (param $at i32) (param $len i32)
    (loop $more
      (i32.store (i32.const 0) (local.get $at))
      (i32.store (i32.const 4) (local.get $len))
      (if (call $fd_write (local.get $fd) (i32.const 0) (i32.const 1) (i32.const 8))
        (then (call $proc_exit (i32.const 1))))
      (local.set $at (i32.add (local.get $at) (i32.load (i32.const 8))))
      (br_if $more (local.tee $len (i32.sub (local.get $len) (i32.load (i32.const 8)))))))

  (func (export "_start") (local $fd i32) (local $len i32)
    ;; Preopens follow stdin, stdout and stderr, up to the first descriptor that is none.
    (local.set $fd (i32.const 3))
    (loop $next
      (if (call $fd_prestat_get (local.get $fd) (i32.const 8)) (then (return)))
      ;; A prestat is a tag, then the length of the name.
      (local.set $len (i32.load (i32.const 12)))
      (drop (call $fd_prestat_dir_name (local.get $fd) (i32.const 16) (local.get $len)))
      (i32.store8 offset=16 (local.get $len) (i32.const 0x0a))
      (call $write (i32.const 1) (i32.const 16) (i32.add (local.get $len) (i32.const 1)))
      (local.set $fd (i32.add (local.get $fd) (i32.const 1)))
      (br $next))))
