;; Seeking, transfers at a position, and appending.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "fd_fdstat_get"
    (func $fd_fdstat_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_fdstat_set_flags"
    (func $fd_fdstat_set_flags (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_pread"
    (func $fd_pread (param i32 i32 i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_pwrite"
    (func $fd_pwrite (param i32 i32 i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_seek" (func $fd_seek (param i32 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_tell" (func $fd_tell (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $seeks_move_the_offset)
    (call $positioned_transfers_keep_the_offset)
    (call $appending_finds_the_end_at_each_write)
    (call $appending_can_be_switched_on_and_off))

  (func $seeks_move_the_offset
    (local $fd i32)
    (call $expect (i32.const 10) (global.get $OK) (call $create (global.get $ROOT) (call $"f")))
    (local.set $fd (call $result))
    (call $expect (i32.const 11) (global.get $OK) (call $write (local.get $fd) (call $"abc")))
    (call $expect64 (i32.const 12) (i64.const 3) (call $tell (local.get $fd)))
    (call $expect (i32.const 13) (global.get $OK)
      (call $fd_seek (local.get $fd) (i64.const 1) (global.get $SET) (global.get $out)))
    (call $expect64 (i32.const 14) (i64.const 1) (i64.load (global.get $out)))
    (call $expect (i32.const 15) (global.get $OK)
      (call $fd_seek (local.get $fd) (i64.const 1) (global.get $CUR) (global.get $out)))
    (call $expect64 (i32.const 16) (i64.const 2) (i64.load (global.get $out)))
    (call $expect (i32.const 17) (global.get $OK)
      (call $fd_seek (local.get $fd) (i64.const 0x1_0000_0000) (global.get $SET) (global.get $out)))
    (call $expect64 (i32.const 18) (i64.const 0x1_0000_0000) (call $tell (local.get $fd)))
    (call $expect (i32.const 19) (global.get $OK)
      (call $fd_seek (local.get $fd) (i64.const -1) (global.get $END) (global.get $out)))
    (call $expect64 (i32.const 20) (i64.const 2) (i64.load (global.get $out)))

    ;; A refused seek keeps it.
    (call $expect (i32.const 21) (global.get $EINVAL)
      (call $fd_seek (local.get $fd) (i64.const -1) (global.get $SET) (global.get $out)))
    (call $expect (i32.const 22) (global.get $EINVAL)
      (call $fd_seek (local.get $fd) (i64.const -3) (global.get $CUR) (global.get $out)))
    (call $expect (i32.const 23) (global.get $EINVAL)
      (call $fd_seek (local.get $fd) (i64.const 0) (i32.const 3) (global.get $out)))
    (call $expect64 (i32.const 24) (i64.const 2) (call $tell (local.get $fd)))

    ;; Writing past the end leaves zeros between.
    (call $expect (i32.const 25) (global.get $OK)
      (call $fd_seek (local.get $fd) (i64.const 1) (global.get $END) (global.get $out)))
    (call $expect (i32.const 26) (global.get $OK) (call $write (local.get $fd) (call $"d")))
    (call $expect_true (i32.const 27) (call $holds (local.get $fd) (call $"abc<NUL>d"))))

  (func $positioned_transfers_keep_the_offset
    (local $fd i32)
    (call $expect (i32.const 28) (global.get $OK) (call $create (global.get $ROOT) (call $"g")))
    (local.set $fd (call $result))
    (call $expect (i32.const 29) (global.get $OK) (call $write (local.get $fd) (call $"abc")))
    (call $expect (i32.const 30) (global.get $OK)
      (call $fd_pwrite (local.get $fd) (call $one_iovec (call $"d")) (i64.const 1)
        (global.get $out)))
    (call $expect (i32.const 31) (i32.const 1) (call $result))
    (call $expect (i32.const 32) (global.get $OK)
      (call $fd_pread (local.get $fd) (call $one_iovec (global.get $buffer) (i32.const 1))
        (i64.const 1) (global.get $out)))
    (call $expect_true (i32.const 33) (call $equal (global.get $buffer) (call $result) (call $"d")))
    (call $expect (i32.const 34) (global.get $OK)
      (call $fd_pread (local.get $fd) (call $one_iovec (global.get $buffer) (i32.const 1))
        (i64.const 9) (global.get $out)))
    (call $expect (i32.const 35) (i32.const 0) (call $result))
    (call $expect64 (i32.const 36) (i64.const 3) (call $tell (local.get $fd)))
    (call $expect_true (i32.const 37) (call $holds (local.get $fd) (call $"adc"))))

  (func $appending_finds_the_end_at_each_write
    (local $plain i32) (local $appending i32)
    (call $expect (i32.const 38) (global.get $OK) (call $create (global.get $ROOT) (call $"h")))
    (local.set $plain (call $result))
    (call $expect (i32.const 39) (global.get $OK)
      (call $path_open (global.get $ROOT) (global.get $FOLLOW) (call $"h") (global.get $EXISTING)
        (global.get $FILE_RIGHTS) (i64.const 0) (global.get $APPEND) (global.get $out)))
    (local.set $appending (call $result))
    (call $expect (i32.const 40) (global.get $OK) (call $write (local.get $plain) (call $"abc")))
    (call $expect (i32.const 41) (global.get $OK) (call $write (local.get $appending) (call $"d")))
    (call $expect64 (i32.const 42) (i64.const 4) (call $tell (local.get $appending)))
    (call $expect_true (i32.const 43) (call $holds (local.get $plain) (call $"abcd")))
    ;; As on Linux. POSIX would write at the position.
    (call $expect (i32.const 44) (global.get $OK)
      (call $fd_pwrite (local.get $appending) (call $one_iovec (call $"d")) (i64.const 0)
        (global.get $out)))
    (call $expect_true (i32.const 45) (call $holds (local.get $plain) (call $"abcdd"))))

  (func $appending_can_be_switched_on_and_off
    (local $fd i32)
    (call $expect (i32.const 46) (global.get $OK) (call $create (global.get $ROOT) (call $"i")))
    (local.set $fd (call $result))
    (call $expect (i32.const 47) (global.get $OK)
      (call $fd_pwrite (local.get $fd) (call $one_iovec (call $"abc")) (i64.const 0)
        (global.get $out)))
    (call $expect (i32.const 48) (global.get $OK)
      (call $fd_fdstat_set_flags (local.get $fd) (global.get $APPEND)))
    (call $expect (i32.const 49) (global.get $OK)
      (call $fd_fdstat_get (local.get $fd) (global.get $stat)))
    (call $expect (i32.const 50) (global.get $APPEND) (i32.load16_u offset=2 (global.get $stat)))
    (call $expect (i32.const 51) (global.get $OK) (call $write (local.get $fd) (call $"d")))
    (call $expect (i32.const 52) (global.get $OK)
      (call $fd_fdstat_set_flags (local.get $fd) (i32.const 0)))
    (call $expect (i32.const 53) (global.get $OK)
      (call $fd_seek (local.get $fd) (i64.const 0) (global.get $SET) (global.get $out)))
    (call $expect (i32.const 54) (global.get $OK) (call $write (local.get $fd) (call $"d")))
    (call $expect_true (i32.const 55) (call $holds (local.get $fd) (call $"dbcd"))))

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

  ;; Errnos
  (global $OK i32 (i32.const 0))
  (global $EINVAL i32 (i32.const 28))
  ;; Descriptors
  (global $ROOT i32 (i32.const 3))
  ;; Flags of path_open
  (global $EXISTING i32 (i32.const 0))
  (global $CREAT i32 (i32.const 1))
  (global $EXCL i32 (i32.const 4))
  ;; Lookup flags
  (global $FOLLOW i32 (i32.const 1))
  ;; Descriptor flags
  (global $APPEND i32 (i32.const 1))
  ;; Where a seek starts
  (global $SET i32 (i32.const 0))
  (global $CUR i32 (i32.const 1))
  (global $END i32 (i32.const 2))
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
  (func $"d" (result i32 i32) (i32.const 1056) (i32.const 1)) (data (i32.const 1056) "d")
  (func $"abc<NUL>d" (result i32 i32) (i32.const 1072) (i32.const 5))
  (data (i32.const 1072) "abc\00d")
  (func $"g" (result i32 i32) (i32.const 1088) (i32.const 1)) (data (i32.const 1088) "g")
  (func $"adc" (result i32 i32) (i32.const 1104) (i32.const 3)) (data (i32.const 1104) "adc")
  (func $"h" (result i32 i32) (i32.const 1120) (i32.const 1)) (data (i32.const 1120) "h")
  (func $"abcd" (result i32 i32) (i32.const 1136) (i32.const 4)) (data (i32.const 1136) "abcd")
  (func $"abcdd" (result i32 i32) (i32.const 1152) (i32.const 5)) (data (i32.const 1152) "abcdd")
  (func $"i" (result i32 i32) (i32.const 1168) (i32.const 1)) (data (i32.const 1168) "i")
  (func $"dbcd" (result i32 i32) (i32.const 1184) (i32.const 4)) (data (i32.const 1184) "dbcd"))
