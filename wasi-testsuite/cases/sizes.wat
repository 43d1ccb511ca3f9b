;; The ways to change a file's size without writing.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "fd_advise"
    (func $fd_advise (param i32 i64 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_allocate"
    (func $fd_allocate (param i32 i64 i64) (result i32)))
  (import "wasi_snapshot_preview1" "fd_filestat_get"
    (func $fd_filestat_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_filestat_set_size"
    (func $fd_filestat_set_size (param i32 i64) (result i32)))
  (import "wasi_snapshot_preview1" "fd_pread"
    (func $fd_pread (param i32 i32 i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_tell" (func $fd_tell (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $resizing_cuts_or_adds_zeros)
    (call $allocating_only_grows)
    (call $advice_changes_nothing))

  (func $resizing_cuts_or_adds_zeros
    (local $fd i32)
    (call $expect (i32.const 10) (global.get $OK) (call $create (global.get $ROOT) (call $"f")))
    (local.set $fd (call $result))
    (call $expect (i32.const 11) (global.get $OK) (call $write (local.get $fd) (call $"abc")))
    (call $expect (i32.const 12) (global.get $OK)
      (call $fd_filestat_set_size (local.get $fd) (i64.const 1)))
    (call $expect64 (i32.const 13) (i64.const 1) (call $size_of (local.get $fd)))
    (call $expect (i32.const 14) (global.get $OK)
      (call $fd_filestat_set_size (local.get $fd) (i64.const 2)))
    (call $expect_true (i32.const 15) (call $holds (local.get $fd) (call $"a<NUL>")))
    (call $expect64 (i32.const 16) (i64.const 3) (call $tell (local.get $fd)))
    (call $expect (i32.const 17) (global.get $OK)
      (call $open (global.get $ROOT) (call $"f") (global.get $TRUNC) (global.get $FILE_RIGHTS)))
    (call $expect64 (i32.const 18) (i64.const 0) (call $size_of (local.get $fd))))

  (func $allocating_only_grows
    (local $fd i32) (local $errno i32)
    (call $expect (i32.const 19) (global.get $OK) (call $create (global.get $ROOT) (call $"g")))
    (local.set $fd (call $result))
    (call $expect (i32.const 20) (global.get $OK)
      (call $fd_allocate (local.get $fd) (i64.const 10) (i64.const 20)))
    (call $expect64 (i32.const 21) (i64.const 30) (call $size_of (local.get $fd)))
    (call $expect (i32.const 22) (global.get $OK)
      (call $fd_allocate (local.get $fd) (i64.const 0) (i64.const 5)))
    (call $expect64 (i32.const 23) (i64.const 30) (call $size_of (local.get $fd)))
    (local.set $errno (call $fd_allocate (local.get $fd) (i64.const -1) (i64.const 1)))
    (call $expect_true (i32.const 24)
      (i32.or (i32.eq (local.get $errno) (global.get $EFBIG))
        (i32.eq (local.get $errno) (global.get $EINVAL))))
    (call $expect64 (i32.const 25) (i64.const 30) (call $size_of (local.get $fd))))

  (func $advice_changes_nothing
    (local $fd i32)
    (call $expect (i32.const 26) (global.get $OK) (call $create (global.get $ROOT) (call $"h")))
    (local.set $fd (call $result))
    (call $expect (i32.const 27) (global.get $OK)
      (call $fd_advise (local.get $fd) (i64.const 0) (i64.const 100) (global.get $SEQUENTIAL)))
    (call $expect64 (i32.const 28) (i64.const 0) (call $size_of (local.get $fd)))
    (call $expect (i32.const 29) (global.get $EINVAL)
      (call $fd_advise (local.get $fd) (i64.const 0) (i64.const 100) (i32.const 9)))
    (call $expect (i32.const 30) (global.get $EBADF)
      (call $fd_advise (global.get $CLOSED) (i64.const 0) (i64.const 100)
        (global.get $SEQUENTIAL))))

  (func $expect (param $check i32) (param $expected i32) (param $actual i32)
    (if (i32.ne (local.get $expected) (local.get $actual))
      (then (call $proc_exit (local.get $check)))))

  (func $expect64 (param $check i32) (param $expected i64) (param $actual i64)
    (if (i64.ne (local.get $expected) (local.get $actual))
      (then (call $proc_exit (local.get $check)))))

  (func $expect_true (param $check i32) (param $condition i32)
    (if (i32.eqz (local.get $condition)) (then (call $proc_exit (local.get $check)))))

  ;; The count or the descriptor that the last call gave.
  (func $result (result i32)
    (i32.load (global.get $out)))

  ;; Follows symlinks, and passes every right on to what is opened beneath.
  (func $open (param $dir i32) (param $path i32) (param $len i32) (param $oflags i32)
    (param $rights i64) (result i32)
    (call $path_open (local.get $dir) (global.get $FOLLOW) (local.get $path) (local.get $len)
      (local.get $oflags) (local.get $rights)
      (i64.or (global.get $FILE_RIGHTS) (global.get $DIRECTORY_RIGHTS)) (i32.const 0)
      (global.get $out)))

  (func $create (param $dir i32) (param $path i32) (param $len i32) (result i32)
    (call $open (local.get $dir) (local.get $path) (local.get $len)
      (i32.or (global.get $CREAT) (global.get $EXCL)) (global.get $FILE_RIGHTS)))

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

  ;; Whether the file holds this text and no more.
  (func $holds (param $fd i32) (param $text i32) (param $len i32) (result i32)
    (if
      (call $fd_pread (local.get $fd) (call $one_iovec (global.get $buffer) (i32.const 100))
        (i64.const 0) (global.get $out))
      (then (return (i32.const 0))))
    (call $equal (global.get $buffer) (call $result) (local.get $text) (local.get $len)))

  (func $equal (param $a i32) (param $a_len i32) (param $b i32) (param $len i32) (result i32)
    (if (i32.ne (local.get $a_len) (local.get $len)) (then (return (i32.const 0))))
    (loop $next
      (if (i32.eqz (local.get $len)) (then (return (i32.const 1))))
      (local.set $len (i32.sub (local.get $len) (i32.const 1)))
      (br_if $next
        (i32.eq (i32.load8_u (i32.add (local.get $a) (local.get $len)))
          (i32.load8_u (i32.add (local.get $b) (local.get $len))))))
    (i32.const 0))

  ;; The offset, or -1 on an error.
  (func $tell (param $fd i32) (result i64)
    (if (call $fd_tell (local.get $fd) (global.get $out)) (then (return (i64.const -1))))
    (i64.load (global.get $out)))

  ;; The size, or -1 on an error.
  (func $size_of (param $fd i32) (result i64)
    (if (call $fd_filestat_get (local.get $fd) (global.get $stat)) (then (return (i64.const -1))))
    (i64.load offset=32 (global.get $stat)))

  ;; Errnos
  (global $OK i32 (i32.const 0))
  (global $EBADF i32 (i32.const 8))
  (global $EFBIG i32 (i32.const 22))
  (global $EINVAL i32 (i32.const 28))
  ;; Descriptors
  (global $ROOT i32 (i32.const 3))
  (global $CLOSED i32 (i32.const 99))
  ;; Flags of path_open
  (global $CREAT i32 (i32.const 1))
  (global $EXCL i32 (i32.const 4))
  (global $TRUNC i32 (i32.const 8))
  ;; Lookup flags
  (global $FOLLOW i32 (i32.const 1))
  ;; Advice
  (global $SEQUENTIAL i32 (i32.const 1))
  ;; Rights
  (global $FILE_RIGHTS i64 (i64.const 0x8e001ff))
  (global $DIRECTORY_RIGHTS i64 (i64.const 0x7bffe00))
  ;; Addresses
  (global $out i32 (i32.const 0))
  (global $iovecs i32 (i32.const 16))
  (global $stat i32 (i32.const 64))
  (global $buffer i32 (i32.const 4096))

  ;; Each string is a function that gives its address and length.
  (func $"f" (result i32 i32) (i32.const 1024) (i32.const 1)) (data (i32.const 1024) "f")
  (func $"abc" (result i32 i32) (i32.const 1040) (i32.const 3)) (data (i32.const 1040) "abc")
  (func $"a<NUL>" (result i32 i32) (i32.const 1056) (i32.const 2)) (data (i32.const 1056) "a\00")
  (func $"g" (result i32 i32) (i32.const 1072) (i32.const 1)) (data (i32.const 1072) "g")
  (func $"h" (result i32 i32) (i32.const 1088) (i32.const 1)) (data (i32.const 1088) "h"))
