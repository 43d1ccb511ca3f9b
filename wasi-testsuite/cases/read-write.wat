;; Reads and writes through lists of buffers.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "fd_datasync" (func $fd_datasync (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_pread"
    (func $fd_pread (param i32 i32 i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_read" (func $fd_read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_sync" (func $fd_sync (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $a_write_gathers_its_buffers)
    (call $a_read_scatters_and_reports_a_short_count)
    (call $an_empty_buffer_is_not_the_end_of_the_file)
    (call $buffers_may_overlap)
    (call $a_closed_descriptor_is_bad))

  (func $a_write_gathers_its_buffers
    (local $fd i32)
    (call $expect (i32.const 10) (global.get $OK) (call $create (global.get $ROOT) (call $"f")))
    (local.set $fd (call $result))
    (call $set_iovec (i32.const 0) (call $"AB"))
    (call $set_iovec (i32.const 1) (call $"CD"))
    (call $expect (i32.const 11) (global.get $OK)
      (call $fd_write (local.get $fd) (global.get $iovecs) (i32.const 2) (global.get $out)))
    (call $expect (i32.const 12) (i32.const 4) (call $result))
    (call $expect_true (i32.const 13) (call $holds (local.get $fd) (call $"ABCD")))
    (call $expect (i32.const 14) (global.get $OK)
      (call $fd_write (local.get $fd) (global.get $iovecs) (i32.const 0) (global.get $out)))
    (call $expect (i32.const 15) (i32.const 0) (call $result))
    (call $expect (i32.const 16) (global.get $OK) (call $fd_datasync (local.get $fd)))
    (call $expect (i32.const 17) (global.get $OK) (call $fd_sync (local.get $fd))))

  (func $a_read_scatters_and_reports_a_short_count
    (local $fd i32)
    (call $expect (i32.const 18) (global.get $OK)
      (call $open (global.get $ROOT) (call $"f") (global.get $EXISTING) (global.get $FD_READ)))
    (local.set $fd (call $result))
    (call $set_iovec (i32.const 0) (i32.add (global.get $buffer) (i32.const 100)) (i32.const 2))
    (call $set_iovec (i32.const 1) (i32.add (global.get $buffer) (i32.const 200)) (i32.const 50))
    (call $expect (i32.const 19) (global.get $OK)
      (call $fd_read (local.get $fd) (global.get $iovecs) (i32.const 2) (global.get $out)))
    (call $expect (i32.const 20) (i32.const 4) (call $result))
    (call $expect_true (i32.const 21)
      (call $equal (i32.add (global.get $buffer) (i32.const 100)) (i32.const 2) (call $"AB")))
    (call $expect_true (i32.const 22)
      (call $equal (i32.add (global.get $buffer) (i32.const 200)) (i32.const 2) (call $"CD")))
    (call $expect (i32.const 23) (global.get $OK) (call $read (local.get $fd) (i32.const 10)))
    (call $expect (i32.const 24) (i32.const 0) (call $result)))

  (func $an_empty_buffer_is_not_the_end_of_the_file
    (local $fd i32)
    (call $expect (i32.const 25) (global.get $OK)
      (call $open (global.get $ROOT) (call $"f") (global.get $EXISTING) (global.get $FD_READ)))
    (local.set $fd (call $result))
    (call $set_iovec (i32.const 0) (global.get $buffer) (i32.const 0))
    (call $set_iovec (i32.const 1) (i32.add (global.get $buffer) (i32.const 300)) (i32.const 4))
    (call $expect (i32.const 26) (global.get $OK)
      (call $fd_read (local.get $fd) (global.get $iovecs) (i32.const 2) (global.get $out)))
    (call $expect_true (i32.const 27)
      (call $equal (i32.add (global.get $buffer) (i32.const 300)) (call $result) (call $"ABCD"))))

  (func $buffers_may_overlap
    (local $fd i32)
    (call $expect (i32.const 28) (global.get $OK)
      (call $open (global.get $ROOT) (call $"f") (global.get $EXISTING) (global.get $FD_READ)))
    (local.set $fd (call $result))
    (call $set_iovec (i32.const 0) (global.get $buffer) (i32.const 2))
    (call $set_iovec (i32.const 1) (global.get $buffer) (i32.const 2))
    (call $expect (i32.const 29) (global.get $OK)
      (call $fd_read (local.get $fd) (global.get $iovecs) (i32.const 2) (global.get $out)))
    (call $expect_true (i32.const 30)
      (call $equal (global.get $buffer) (i32.const 2) (call $"CD"))))

  (func $a_closed_descriptor_is_bad
    (call $expect (i32.const 31) (global.get $EBADF)
      (call $read (global.get $CLOSED) (i32.const 1)))
    (call $expect (i32.const 32) (global.get $EBADF)
      (call $write (global.get $CLOSED) (call $"AB")))
    (call $expect (i32.const 33) (global.get $EBADF) (call $fd_datasync (global.get $CLOSED)))
    (call $expect (i32.const 34) (global.get $EBADF) (call $fd_sync (global.get $CLOSED))))

  (func $expect (param $check i32) (param $expected i32) (param $actual i32)
    (if (i32.ne (local.get $expected) (local.get $actual))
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

  (func $read (param $fd i32) (param $len i32) (result i32)
    (call $fd_read (local.get $fd) (call $one_iovec (global.get $buffer) (local.get $len))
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

  ;; Errnos
  (global $OK i32 (i32.const 0))
  (global $EBADF i32 (i32.const 8))
  ;; Descriptors
  (global $ROOT i32 (i32.const 3))
  (global $CLOSED i32 (i32.const 99))
  ;; Flags of path_open
  (global $EXISTING i32 (i32.const 0))
  (global $CREAT i32 (i32.const 1))
  (global $EXCL i32 (i32.const 4))
  ;; Lookup flags
  (global $FOLLOW i32 (i32.const 1))
  ;; Rights
  (global $FD_READ i64 (i64.const 0x2))
  (global $FILE_RIGHTS i64 (i64.const 0x8e001ff))
  (global $DIRECTORY_RIGHTS i64 (i64.const 0x7bffe00))
  ;; Addresses
  (global $out i32 (i32.const 0))
  (global $iovecs i32 (i32.const 16))
  (global $buffer i32 (i32.const 4096))

  ;; Each string is a function that gives its address and length.
  (func $"f" (result i32 i32) (i32.const 1024) (i32.const 1)) (data (i32.const 1024) "f")
  (func $"AB" (result i32 i32) (i32.const 1040) (i32.const 2)) (data (i32.const 1040) "AB")
  (func $"CD" (result i32 i32) (i32.const 1056) (i32.const 2)) (data (i32.const 1056) "CD")
  (func $"ABCD" (result i32 i32) (i32.const 1072) (i32.const 4)) (data (i32.const 1072) "ABCD"))
