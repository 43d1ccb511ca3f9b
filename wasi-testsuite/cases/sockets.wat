;; The format cannot grant a socket, so these are the refusals.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "fd_filestat_get"
    (func $fd_filestat_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (import "wasi_snapshot_preview1" "sock_accept"
    (func $sock_accept (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "sock_recv"
    (func $sock_recv (param i32 i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "sock_send"
    (func $sock_send (param i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "sock_shutdown"
    (func $sock_shutdown (param i32 i32) (result i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $a_closed_descriptor_is_bad)
    (call $a_file_is_no_socket))

  (func $a_closed_descriptor_is_bad
    (call $expect (i32.const 10) (global.get $EBADF)
      (call $sock_accept (global.get $CLOSED) (i32.const 0) (global.get $out)))
    (call $expect (i32.const 11) (global.get $EBADF)
      (call $sock_recv (global.get $CLOSED) (call $one_iovec (global.get $buffer) (i32.const 1))
        (i32.const 0) (global.get $out) (global.get $out2)))
    (call $expect (i32.const 12) (global.get $EBADF)
      (call $sock_send (global.get $CLOSED) (call $one_iovec (call $"f")) (i32.const 0)
        (global.get $out)))
    (call $expect (i32.const 13) (global.get $EBADF)
      (call $sock_shutdown (global.get $CLOSED) (global.get $BOTH_WAYS))))

  (func $a_file_is_no_socket
    (local $fd i32)
    (call $expect (i32.const 14) (global.get $OK) (call $create (global.get $ROOT) (call $"f")))
    (local.set $fd (call $result))
    (call $expect (i32.const 15) (global.get $ENOTSOCK)
      (call $sock_accept (local.get $fd) (i32.const 0) (global.get $out)))
    (call $expect (i32.const 16) (global.get $ENOTSOCK)
      (call $sock_recv (local.get $fd) (call $one_iovec (global.get $buffer) (i32.const 1))
        (i32.const 0) (global.get $out) (global.get $out2)))
    (call $expect (i32.const 17) (global.get $ENOTSOCK)
      (call $sock_send (local.get $fd) (call $one_iovec (call $"f")) (i32.const 0)
        (global.get $out)))
    (call $expect (i32.const 18) (global.get $ENOTSOCK)
      (call $sock_shutdown (local.get $fd) (global.get $BOTH_WAYS)))
    (call $expect64 (i32.const 19) (i64.const 0) (call $size_of (local.get $fd))))

  (func $expect (param $check i32) (param $expected i32) (param $actual i32)
    (if (i32.ne (local.get $expected) (local.get $actual))
      (then (call $proc_exit (local.get $check)))))

  (func $expect64 (param $check i32) (param $expected i64) (param $actual i64)
    (if (i64.ne (local.get $expected) (local.get $actual))
      (then (call $proc_exit (local.get $check)))))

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

  ;; The size, or -1 on an error.
  (func $size_of (param $fd i32) (result i64)
    (if (call $fd_filestat_get (local.get $fd) (global.get $stat)) (then (return (i64.const -1))))
    (i64.load offset=32 (global.get $stat)))

  ;; Errnos
  (global $OK i32 (i32.const 0))
  (global $EBADF i32 (i32.const 8))
  (global $ENOTSOCK i32 (i32.const 57))
  ;; Descriptors
  (global $ROOT i32 (i32.const 3))
  (global $CLOSED i32 (i32.const 99))
  ;; Flags of path_open
  (global $CREAT i32 (i32.const 1))
  (global $EXCL i32 (i32.const 4))
  ;; Lookup flags
  (global $FOLLOW i32 (i32.const 1))
  ;; Shutdown
  (global $BOTH_WAYS i32 (i32.const 3))
  ;; Rights
  (global $FILE_RIGHTS i64 (i64.const 0x8e001ff))
  (global $DIRECTORY_RIGHTS i64 (i64.const 0x7bffe00))
  ;; Addresses
  (global $out i32 (i32.const 0))
  (global $out2 i32 (i32.const 8))
  (global $iovecs i32 (i32.const 16))
  (global $stat i32 (i32.const 64))
  (global $buffer i32 (i32.const 4096))

  ;; Each string is a function that gives its address and length.
  (func $"f" (result i32 i32) (i32.const 1024) (i32.const 1)) (data (i32.const 1024) "f"))
