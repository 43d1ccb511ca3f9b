;; Copies files, or without arguments stdin, to stdout.
;;   interp --dir . cli/demos/cat.wat README.md
;;
;; WASI has no call that opens a path by itself. A program is handed directories, the preopens,
;; and opens paths beneath those. Finding the right one is the job of libc; here it is ours.
;;
;; Memory:  0 iovec   8 results   16 text   1024 a preopen's name   8192 buffer   65536 arguments
(module
  (import "wasi_snapshot_preview1" "args_sizes_get" (func $args_sizes_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "args_get" (func $args_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_prestat_get" (func $prestat_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_prestat_dir_name" (func $dir_name (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_read" (func $fd_read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_close" (func $fd_close (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))

  ;; Untouched pages cost nothing, and these hold the longest command line.
  (memory (export "memory") 256)
  (data (i32.const 16) "cat: cannot read ")
  (data (i32.const 48) " (is it a file beneath a --dir?)\n")

  (func $iovec (param $at i32) (param $len i32) (result i32)
    (i32.store (i32.const 0) (local.get $at))
    (i32.store (i32.const 4) (local.get $len))
    (i32.const 0))

  ;; A write may take only some of the bytes, so go on until none is left.
  (func $write (param $fd i32) (param $at i32) (param $len i32)
    (loop $more
      (if (call $fd_write (local.get $fd) (call $iovec (local.get $at) (local.get $len)) (i32.const 1) (i32.const 8))
        (then (call $exit (i32.const 1))))
      (local.set $at (i32.add (local.get $at) (i32.load (i32.const 8))))
      (br_if $more (local.tee $len (i32.sub (local.get $len) (i32.load (i32.const 8)))))))

  ;; Returns 0 at the end of the file, and 1 on an error.
  (func $copy (param $fd i32) (result i32)
    (loop $more
      (if (call $fd_read (local.get $fd) (call $iovec (i32.const 8192) (i32.const 57344)) (i32.const 1) (i32.const 8))
        (then (return (i32.const 1))))
      (if (i32.load (i32.const 8))
        (then (call $write (i32.const 1) (i32.const 8192) (i32.load (i32.const 8))) (br $more))))
    (i32.const 0))

  (func $length (param $text i32) (result i32) (local $len i32)
    (loop $more
      (if (i32.load8_u (i32.add (local.get $text) (local.get $len)))
        (then (local.set $len (i32.add (local.get $len) (i32.const 1))) (br $more))))
    (local.get $len))

  (func $skip_slashes (param $text i32) (result i32)
    (loop $more
      (if (i32.eq (i32.load8_u (local.get $text)) (i32.const 0x2f))
        (then (local.set $text (i32.add (local.get $text) (i32.const 1))) (br $more))))
    (local.get $text))

  ;; The part of $path that lies beneath the directory $name, or 0 if it lies elsewhere.
  (func $beneath (param $name i32) (param $path i32) (result i32)
    (local.set $name (call $skip_slashes (local.get $name)))
    (local.set $path (call $skip_slashes (local.get $path)))
    (if (i32.eqz (i32.load8_u (local.get $name))) (then (return (local.get $path)))) ;; the root
    (loop $more
      (if (i32.ne (i32.load8_u (local.get $name)) (i32.load8_u (local.get $path)))
        (then (return (i32.const 0))))
      (local.set $name (i32.add (local.get $name) (i32.const 1)))
      (local.set $path (i32.add (local.get $path) (i32.const 1)))
      (br_if $more (i32.load8_u (local.get $name))))
    ;; "data" is no parent of "database": a slash must end the name.
    (select (call $skip_slashes (local.get $path)) (i32.const 0)
      (i32.or (i32.eq (i32.load8_u (local.get $path)) (i32.const 0x2f))
              (i32.eq (i32.load8_u (i32.sub (local.get $path) (i32.const 1))) (i32.const 0x2f)))))

  ;; Returns 0 on success.
  (func $cat (param $path i32) (result i32)
    (local $fd i32) (local $rest i32) (local $dir i32) (local $best i32)
    ;; The preopens are at 3, 4, ... The one whose name covers most of the path wins.
    (local.set $fd (i32.const 3))
    (block $done
      (loop $next
        (br_if $done (call $prestat_get (local.get $fd) (i32.const 8)))
        (br_if $done (call $dir_name (local.get $fd) (i32.const 1024) (i32.const 4096)))
        (i32.store8 offset=1024 (i32.load (i32.const 12)) (i32.const 0))
        (local.set $rest (call $beneath (i32.const 1024) (local.get $path)))
        (if (i32.gt_u (local.get $rest) (local.get $best))
          (then (local.set $best (local.get $rest)) (local.set $dir (local.get $fd))))
        (local.set $fd (i32.add (local.get $fd) (i32.const 1)))
        (br $next)))
    (if (call $path_open (local.get $dir) (i32.const 1) ;; follow symlinks
          (local.get $best) (call $length (local.get $best))
          (i32.const 0) (i64.const 2) (i64.const 0) ;; ask only for the right to read
          (i32.const 0) (i32.const 8))
      (then (return (i32.const 1))))
    (call $copy (local.tee $fd (i32.load (i32.const 8))))
    (drop (call $fd_close (local.get $fd))))

  (func (export "_start") (local $arg i32) (local $end i32) (local $path i32) (local $status i32)
    (drop (call $args_sizes_get (i32.const 8) (i32.const 12)))
    (if (i32.le_u (i32.load (i32.const 8)) (i32.const 1))
      (then (call $exit (call $copy (i32.const 0)))))
    ;; First the array of pointers, then the strings. Argument 0 is our own name.
    (local.set $end (i32.add (i32.const 65536) (i32.mul (i32.load (i32.const 8)) (i32.const 4))))
    (drop (call $args_get (i32.const 65536) (local.get $end)))
    (local.set $arg (i32.const 65540))
    (loop $next
      (if (call $cat (local.tee $path (i32.load (local.get $arg))))
        (then
          (call $write (i32.const 2) (i32.const 16) (i32.const 17))
          (call $write (i32.const 2) (local.get $path) (call $length (local.get $path)))
          (call $write (i32.const 2) (i32.const 48) (i32.const 33))
          (local.set $status (i32.const 1))))
      (br_if $next (i32.lt_u (local.tee $arg (i32.add (local.get $arg) (i32.const 4))) (local.get $end))))
    (call $exit (local.get $status))))
