;; Tries three ways out of its directory, and exits with 0 if each is refused.
;; It makes, then removes, a symlink called `way-out`.
;;   interp --dir . cli/demos/escape.wat
;;
;; Nothing here asks who we are. A directory's descriptor reaches what lies beneath it and no more,
;; so the answer is not "permission denied" but ENOTCAPABLE: we hold nothing that leads there.
(module
  (import "wasi_snapshot_preview1" "fd_prestat_get"
    (func $fd_prestat_get (param i32 i32) (result i32)))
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

  (global $DIR i32 (i32.const 3)) ;; the first preopen
  (global $ENOTCAPABLE i32 (i32.const 76))
  (global $status (mut i32) (i32.const 0))

  (func (export "_start") (local $errno i32)
    (if (call $fd_prestat_get (global.get $DIR) (i32.const 8))
      (then (call $give_up (call $no_dir))))
    (call $report (call $parent) (call $open (call $parent)))
    ;; Even if our directory is called `/`: that name is for libc, and calls take relative paths.
    (call $report (call $absolute) (call $open (call $absolute)))
    ;; A link to `..` is only text, so making one is allowed. Following it is not.
    (if (call $path_symlink (call $parent) (global.get $DIR) (call $link))
      (then (call $give_up (call $no_link))))
    (local.set $errno (call $open (call $link)))
    (drop (call $path_unlink_file (global.get $DIR) (call $link)))
    (call $report (call $link) (local.get $errno))
    (call $proc_exit (global.get $status)))

  ;; Follows symlinks, asks for no rights, and returns an errno.
  (func $open (param $path i32) (param $len i32) (result i32)
    (call $path_open (global.get $DIR) (i32.const 1) (local.get $path) (local.get $len)
      (i32.const 0) (i64.const 0) (i64.const 0) (i32.const 0) (i32.const 8)))

  (func $report (param $path i32) (param $len i32) (param $errno i32)
    (call $write (i32.const 1) (local.get $path) (local.get $len))
    (if (i32.eq (local.get $errno) (global.get $ENOTCAPABLE))
      (then (call $write (i32.const 1) (call $refused)) (return)))
    (if (local.get $errno)
      (then (call $write (i32.const 1) (call $refused_otherwise)))
      (else (call $write (i32.const 1) (call $escaped)) (global.set $status (i32.const 1)))))

  (func $give_up (param $message i32) (param $len i32)
    (call $write (i32.const 2) (local.get $message) (local.get $len))
    (call $proc_exit (i32.const 1)))

  ;; A write may take only some of the bytes, so go on until none is left. The iovec is at 0.
  (func $write (param $fd i32) (param $at i32) (param $len i32)
    (loop $more
      (i32.store (i32.const 0) (local.get $at))
      (i32.store (i32.const 4) (local.get $len))
      (if (call $fd_write (local.get $fd) (i32.const 0) (i32.const 1) (i32.const 8))
        (then (call $proc_exit (i32.const 1))))
      (local.set $at (i32.add (local.get $at) (i32.load (i32.const 8))))
      (br_if $more (local.tee $len (i32.sub (local.get $len) (i32.load (i32.const 8)))))))

  ;; Each text is a function that gives its address and length.
  (func $parent (result i32 i32) (i32.const 16) (i32.const 2))
  (data (i32.const 16) "..")
  (func $absolute (result i32 i32) (i32.const 24) (i32.const 1))
  (data (i32.const 24) "/")
  (func $link (result i32 i32) (i32.const 32) (i32.const 7))
  (data (i32.const 32) "way-out")
  (func $refused (result i32 i32) (i32.const 48) (i32.const 24))
  (data (i32.const 48) ": refused (ENOTCAPABLE)\n")
  (func $refused_otherwise (result i32 i32) (i32.const 80) (i32.const 26))
  (data (i32.const 80) ": refused (another errno)\n")
  (func $escaped (result i32 i32) (i32.const 112) (i32.const 10))
  (data (i32.const 112) ": ESCAPED\n")
  (func $no_dir (result i32 i32) (i32.const 128) (i32.const 58))
  (data (i32.const 128) "escape: no directory to escape from; grant one with --dir\n")
  (func $no_link (result i32 i32) (i32.const 192) (i32.const 61))
  (data (i32.const 192) "escape: cannot make the symlink way-out (is the name taken?)\n"))
