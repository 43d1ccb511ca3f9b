;; Copies files to stdout. Without arguments, or for the name `-`, it copies stdin.
;;   interp --dir . cli/demos/cat.wat README.md
;;
;; WASI has no call that opens a path by itself. A program is handed directories, the preopens,
;; and opens paths beneath those. Finding the right one is the job of libc; here `$open` does it.
;; Every call returns an errno, 0 for success, and stores its results where we point it.
;;
;; Memory:  0 iovec   8 results   32 texts   1024 a preopen's name   8192 buffer   65536 arguments
(module
  (import "wasi_snapshot_preview1" "args_sizes_get"
    (func $args_sizes_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "args_get"
    (func $args_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_prestat_get"
    (func $fd_prestat_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_prestat_dir_name"
    (func $fd_prestat_dir_name (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_read"
    (func $fd_read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write"
    (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_close"
    (func $fd_close (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit"
    (func $proc_exit (param i32)))

  (memory (export "memory") 1)

  ;; A file that cannot be read makes this 1, but does not keep us from the next.
  (global $status (mut i32) (i32.const 0))

  (func (export "_start") (local $argc i32) (local $argv i32)
    ;; The host fills in an array of pointers, and the strings that they point to.
    (drop (call $args_sizes_get (i32.const 8) (i32.const 12)))
    (local.set $argc (i32.load (i32.const 8)))
    (local.set $argv (call $allocate (i32.mul (local.get $argc) (i32.const 4))))
    (drop (call $args_get (local.get $argv) (call $allocate (i32.load (i32.const 12)))))
    ;; Argument 0 is our own name.
    (if (i32.le_u (local.get $argc) (i32.const 1))
      (then (call $cat (global.get $dash)))
      (else
        (loop $next
          (local.set $argv (i32.add (local.get $argv) (i32.const 4)))
          (local.set $argc (i32.sub (local.get $argc) (i32.const 1)))
          (call $cat (i32.load (local.get $argv)))
          (br_if $next (i32.gt_u (local.get $argc) (i32.const 1))))))
    (call $proc_exit (global.get $status)))

  (func $cat (param $path i32) (local $errno i32) (local $fd i32)
    ;; Two bytes at once: the dash and its NUL.
    (if (i32.eq (i32.load16_u (local.get $path)) (i32.load16_u (global.get $dash)))
      (then (local.set $errno (call $copy_to_stdout (i32.const 0))))
      (else
        (local.set $errno (call $open (local.get $path) (i32.const 0) (global.get $RIGHT_TO_READ)))
        (if (i32.eqz (local.get $errno))
          (then
            (local.set $fd (i32.load (i32.const 8)))
            (local.set $errno (call $copy_to_stdout (local.get $fd)))
            (drop (call $fd_close (local.get $fd)))))))
    (if (local.get $errno)
      (then
        (call $complain (global.get $cannot_read) (local.get $path) (local.get $errno))
        (global.set $status (i32.const 1)))))

  ;; Returns the errno of a read that fails. A write that fails ends the program.
  (func $copy_to_stdout (param $fd i32) (result i32) (local $errno i32)
    (loop $more
      (local.set $errno (call $read (local.get $fd)))
      (if (local.get $errno) (then (return (local.get $errno))))
      ;; A read of no bytes is the end of the file.
      (if (i32.eqz (i32.load (i32.const 8))) (then (return (i32.const 0))))
      (local.set $errno (call $write (i32.const 1) (global.get $buffer) (i32.load (i32.const 8))))
      (br_if $more (i32.eqz (local.get $errno))))
    ;; A reader that has seen enough, such as `head`, is nothing to complain about.
    (if (i32.ne (local.get $errno) (global.get $EPIPE))
      (then (call $complain (global.get $cannot_write) (global.get $stdout) (local.get $errno))))
    (call $proc_exit (i32.const 1))
    (unreachable))

  ;; Fills the buffer as far as it can. Returns an errno, and leaves the number of bytes at 8.
  (func $read (param $fd i32) (result i32) (local $errno i32)
    (local.set $errno
      (call $fd_read (local.get $fd) (call $iovec (global.get $buffer) (global.get $BUFFER_SIZE))
        (i32.const 8)))
    ;; A descriptor that we opened to read is "bad" only if it is a directory.
    (select (global.get $EISDIR) (local.get $errno)
      (i32.and
        (i32.eq (local.get $errno) (global.get $EBADF))
        (i32.ne (local.get $fd) (i32.const 0)))))

  ;; Opens $path with just one right. Returns an errno, and leaves the descriptor at 8.
  (func $open (param $path i32) (param $oflags i32) (param $right i64) (result i32)
    (local $fd i32) (local $rest i32) (local $dir i32) (local $best i32)
    (if (i32.eqz (i32.load8_u (local.get $path))) (then (return (global.get $ENOENT))))
    ;; The preopens are at 3, 4, ... The one whose name covers most of the path wins.
    (local.set $fd (i32.const 3))
    (block $done
      (loop $next
        (br_if $done (call $fd_prestat_get (local.get $fd) (i32.const 8)))
        (local.set $rest
          (call $beneath (call $name (local.get $fd) (i32.load (i32.const 12))) (local.get $path)))
        (if (i32.gt_u (local.get $rest) (local.get $best))
          (then (local.set $best (local.get $rest)) (local.set $dir (local.get $fd))))
        (local.set $fd (i32.add (local.get $fd) (i32.const 1)))
        (br $next)))
    (if (i32.eqz (local.get $best)) (then (return (global.get $ENOTCAPABLE))))
    ;; With nothing left, the path means the preopen itself.
    (if (i32.eqz (i32.load8_u (local.get $best))) (then (local.set $best (global.get $dot))))
    (call $path_open (local.get $dir) (global.get $FOLLOW_SYMLINKS)
      (local.get $best) (call $length (local.get $best))
      (local.get $oflags) (local.get $right) (i64.const 0) (i32.const 0) (i32.const 8)))

  ;; Fetches a preopen's name, into more memory if the last place is too small.
  (func $name (param $fd i32) (param $len i32) (result i32)
    (if (i32.ge_u (local.get $len) (global.get $name_room))
      (then
        (global.set $name_room (i32.add (local.get $len) (i32.const 1)))
        (global.set $name_at (call $allocate (global.get $name_room)))))
    (drop (call $fd_prestat_dir_name (local.get $fd) (global.get $name_at) (local.get $len)))
    (i32.store8 (i32.add (global.get $name_at) (local.get $len)) (i32.const 0))
    (global.get $name_at))

  ;; The part of $path that lies beneath the directory $name, or 0 if it lies elsewhere.
  ;; Our working directory is the root, so "data/f", "./data/f" and "/data/f" are all the same.
  (func $beneath (param $name i32) (param $path i32) (result i32)
    (loop $component
      (local.set $name (call $skip_separators (local.get $name)))
      (local.set $path (call $skip_separators (local.get $path)))
      (if (i32.eqz (i32.load8_u (local.get $name))) (then (return (local.get $path))))
      (loop $byte
        (if (i32.ne (i32.load8_u (local.get $name)) (i32.load8_u (local.get $path)))
          (then (return (i32.const 0))))
        (local.set $name (i32.add (local.get $name) (i32.const 1)))
        (local.set $path (i32.add (local.get $path) (i32.const 1)))
        (br_if $byte (i32.eqz (call $ends_component (local.get $name)))))
      ;; "data" is no parent of "database": both components must end here.
      (br_if $component (call $ends_component (local.get $path))))
    (i32.const 0))

  ;; Skips what leads nowhere: slashes, and components that are only a dot.
  (func $skip_separators (param $text i32) (result i32)
    (loop $more
      (if (i32.or
            (i32.eq (i32.load8_u (local.get $text)) (global.get $SLASH))
            (i32.and
              (i32.eq (i32.load8_u (local.get $text)) (global.get $DOT))
              (call $ends_component (i32.add (local.get $text) (i32.const 1)))))
        (then (local.set $text (i32.add (local.get $text) (i32.const 1))) (br $more))))
    (local.get $text))

  (func $ends_component (param $at i32) (result i32)
    (i32.or
      (i32.eqz (i32.load8_u (local.get $at)))
      (i32.eq (i32.load8_u (local.get $at)) (global.get $SLASH))))

  ;; Reads and writes take a list of iovecs, each an address and a length. One is enough for us.
  (func $iovec (param $at i32) (param $len i32) (result i32 i32)
    (i32.store (i32.const 0) (local.get $at))
    (i32.store (i32.const 4) (local.get $len))
    (i32.const 0) (i32.const 1))

  ;; A write may take only some of the bytes, so go on until none is left. Returns an errno.
  (func $write (param $fd i32) (param $at i32) (param $len i32) (result i32) (local $errno i32)
    (loop $more
      (local.set $errno
        (call $fd_write (local.get $fd) (call $iovec (local.get $at) (local.get $len))
          (i32.const 8)))
      (if (local.get $errno) (then (return (local.get $errno))))
      (local.set $at (i32.add (local.get $at) (i32.load (i32.const 8))))
      (br_if $more (local.tee $len (i32.sub (local.get $len) (i32.load (i32.const 8))))))
    (i32.const 0))

  ;; Prints a line such as "cat: cannot read f: is a directory".
  (func $complain (param $what i32) (param $path i32) (param $errno i32)
    (call $print_error (local.get $what))
    (call $print_error (local.get $path))
    (call $print_error (call $reason (local.get $errno))))

  ;; If stderr fails too, there is nobody left to tell.
  (func $print_error (param $text i32)
    (drop (call $write (i32.const 2) (local.get $text) (call $length (local.get $text)))))

  (func $reason (param $errno i32) (result i32)
    (if (i32.eq (local.get $errno) (global.get $EACCES)) (then (return (global.get $denied))))
    (if (i32.eq (local.get $errno) (global.get $EISDIR)) (then (return (global.get $is_dir))))
    (if (i32.eq (local.get $errno) (global.get $ELOOP)) (then (return (global.get $loops))))
    (if (i32.eq (local.get $errno) (global.get $ENOENT)) (then (return (global.get $missing))))
    (if (i32.eq (local.get $errno) (global.get $ENOSPC)) (then (return (global.get $full))))
    (if (i32.eq (local.get $errno) (global.get $ENOTDIR)) (then (return (global.get $not_dir))))
    (if (i32.eq (local.get $errno) (global.get $EPERM)) (then (return (global.get $refused))))
    (if (i32.eq (local.get $errno) (global.get $ENOTCAPABLE)) (then (return (global.get $outside))))
    ;; For the rare ones, put two digits into ": errno 00".
    (i32.store8 offset=8 (global.get $other)
      (i32.add (i32.const 0x30) (i32.div_u (local.get $errno) (i32.const 10))))
    (i32.store8 offset=9 (global.get $other)
      (i32.add (i32.const 0x30) (i32.rem_u (local.get $errno) (i32.const 10))))
    (global.get $other))

  (func $length (param $text i32) (result i32) (local $len i32)
    (loop $more
      (if (i32.load8_u (i32.add (local.get $text) (local.get $len)))
        (then (local.set $len (i32.add (local.get $len) (i32.const 1))) (br $more))))
    (local.get $len))

  ;; Fresh memory for $size bytes, in whole pages of 64 KiB. It is all zeros.
  (func $allocate (param $size i32) (result i32) (local $page i32)
    (local.set $page
      (memory.grow (i32.add (i32.shr_u (local.get $size) (i32.const 16)) (i32.const 1))))
    (if (i32.eq (local.get $page) (i32.const -1)) (then (unreachable))) ;; out of memory
    (i32.shl (local.get $page) (i32.const 16)))

  (global $name_at (mut i32) (i32.const 1024))
  (global $name_room (mut i32) (i32.const 7168))
  (global $buffer i32 (i32.const 8192))
  (global $BUFFER_SIZE i32 (i32.const 57344))

  (global $SLASH i32 (i32.const 0x2f))
  (global $DOT i32 (i32.const 0x2e))
  (global $FOLLOW_SYMLINKS i32 (i32.const 1))
  (global $RIGHT_TO_READ i64 (i64.const 2))
  (global $EPIPE i32 (i32.const 64))
  (global $EBADF i32 (i32.const 8))
  (global $EACCES i32 (i32.const 2))
  (global $EISDIR i32 (i32.const 31))
  (global $ELOOP i32 (i32.const 32))
  (global $ENOENT i32 (i32.const 44))
  (global $ENOSPC i32 (i32.const 51))
  (global $ENOTDIR i32 (i32.const 54))
  (global $EPERM i32 (i32.const 63))
  (global $ENOTCAPABLE i32 (i32.const 76))

  ;; Texts. The zeros between them are the NULs that end them.
  (global $dot i32 (i32.const 32)) (data (i32.const 32) ".")
  (global $dash i32 (i32.const 48)) (data (i32.const 48) "-")
  (global $stdout i32 (i32.const 64)) (data (i32.const 64) "stdout")
  (global $cannot_read i32 (i32.const 80)) (data (i32.const 80) "cat: cannot read ")
  (global $cannot_write i32 (i32.const 112)) (data (i32.const 112) "cat: cannot write ")
  (global $denied i32 (i32.const 144)) (data (i32.const 144) ": permission denied\n")
  (global $is_dir i32 (i32.const 176)) (data (i32.const 176) ": is a directory\n")
  (global $loops i32 (i32.const 208)) (data (i32.const 208) ": too many symlinks\n")
  (global $missing i32 (i32.const 240)) (data (i32.const 240) ": no such file or directory\n")
  (global $full i32 (i32.const 272)) (data (i32.const 272) ": no space left\n")
  (global $not_dir i32 (i32.const 304)) (data (i32.const 304) ": not a directory\n")
  (global $refused i32 (i32.const 336)) (data (i32.const 336) ": operation not permitted\n")
  (global $outside i32 (i32.const 368))
  (data (i32.const 368) ": not beneath a directory granted with --dir\n")
  (global $other i32 (i32.const 416)) (data (i32.const 416) ": errno 00\n"))
