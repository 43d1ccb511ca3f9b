;; A pointer outside memory is EFAULT, and the call has no effect. Memory is one page.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "args_get" (func $args_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "args_sizes_get"
    (func $args_sizes_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "clock_time_get"
    (func $clock_time_get (param i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "environ_sizes_get"
    (func $environ_sizes_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_fdstat_get"
    (func $fd_fdstat_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_filestat_get"
    (func $fd_filestat_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_prestat_get"
    (func $fd_prestat_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_readdir"
    (func $fd_readdir (param i32 i32 i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_seek" (func $fd_seek (param i32 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_tell" (func $fd_tell (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_create_directory"
    (func $path_create_directory (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_filestat_get"
    (func $path_filestat_get (param i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "poll_oneoff"
    (func $poll_oneoff (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (import "wasi_snapshot_preview1" "random_get" (func $random_get (param i32 i32) (result i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $a_buffer_may_end_where_memory_does)
    (call $a_bad_result_pointer_creates_no_file)
    (call $huge_lengths_are_refused)
    (call $results_must_fit))

  (func $a_buffer_may_end_where_memory_does
    (local $fd i32)
    (call $expect (i32.const 10) (global.get $OK) (call $create (global.get $ROOT) (call $"f")))
    (local.set $fd (call $result))
    (call $expect (i32.const 11) (global.get $OK)
      (call $write (local.get $fd) (global.get $last_word) (i32.const 4)))
    (call $expect (i32.const 12) (global.get $EFAULT)
      (call $write (local.get $fd) (global.get $last_word) (i32.const 5)))
    ;; This end would wrap around to 0x10 in 32 bits.
    (call $expect (i32.const 13) (global.get $EFAULT)
      (call $write (local.get $fd) (i32.const 0xffff_fff0) (i32.const 0x20)))
    (call $expect (i32.const 14) (global.get $EFAULT)
      (call $fd_write (local.get $fd) (global.get $last_word) (i32.const 1) (global.get $out)))
    (call $expect (i32.const 15) (global.get $EFAULT)
      (call $fd_write (local.get $fd) (global.get $iovecs) (i32.const 0x7fff_ffff)
        (global.get $out)))
    (call $expect (i32.const 16) (global.get $EFAULT)
      (call $fd_write (local.get $fd) (call $one_iovec (call $"f")) (global.get $outside)))
    (call $expect64 (i32.const 17) (i64.const 4) (call $size_of (local.get $fd)))
    (call $expect (i32.const 18) (global.get $EFAULT)
      (call $fd_seek (local.get $fd) (i64.const 0) (global.get $SET) (global.get $last_word)))
    (call $expect64 (i32.const 19) (i64.const 4) (call $tell (local.get $fd)))

    ;; An array of iovecs need not be aligned.
    (i32.store (i32.const 1) (global.get $buffer))
    (i32.store (i32.const 5) (i32.const 2))
    (call $expect (i32.const 20) (global.get $OK)
      (call $fd_write (local.get $fd) (i32.const 1) (i32.const 1) (global.get $stat)))
    (call $expect64 (i32.const 21) (i64.const 6) (call $size_of (local.get $fd))))

  (func $a_bad_result_pointer_creates_no_file
    (call $expect (i32.const 22) (global.get $EFAULT)
      (call $path_open (global.get $ROOT) (global.get $FOLLOW) (call $"g") (global.get $CREAT)
        (global.get $FD_READ) (i64.const 0) (i32.const 0) (global.get $outside)))
    (call $expect_true (i32.const 23) (call $is_absent (global.get $ROOT) (call $"g"))))

  (func $huge_lengths_are_refused
    (call $expect (i32.const 24) (global.get $EFAULT)
      (call $random_get (global.get $buffer) (i32.const 0x7fff_ffff)))
    (call $expect (i32.const 25) (global.get $EFAULT)
      (call $path_create_directory (global.get $ROOT) (global.get $buffer) (i32.const 0x7fff_ffff)))
    (call $expect (i32.const 26) (global.get $EFAULT)
      (call $poll_oneoff (global.get $subscriptions) (global.get $events) (i32.const 0x7fff_ffff)
        (global.get $out)))
    (call $expect (i32.const 27) (global.get $EFAULT)
      (call $fd_readdir (global.get $ROOT) (global.get $buffer) (i32.const 0x7fff_ffff)
        (i64.const 0) (global.get $out))))

  (func $results_must_fit
    (call $expect (i32.const 28) (global.get $EFAULT)
      (call $args_sizes_get (global.get $out) (global.get $outside)))
    (call $expect (i32.const 29) (global.get $EFAULT)
      (call $args_get (global.get $pointers) (global.get $outside)))
    (call $expect (i32.const 30) (global.get $EFAULT)
      (call $environ_sizes_get (global.get $outside) (global.get $out)))
    (call $expect (i32.const 31) (global.get $EFAULT)
      (call $clock_time_get (global.get $MONOTONIC) (i64.const 1) (global.get $last_word)))
    (call $expect (i32.const 32) (global.get $EFAULT)
      (call $fd_fdstat_get (global.get $ROOT) (global.get $last_word)))
    (call $expect (i32.const 33) (global.get $EFAULT)
      (call $fd_filestat_get (global.get $ROOT) (global.get $last_word)))
    (call $expect (i32.const 34) (global.get $EFAULT)
      (call $fd_prestat_get (global.get $ROOT) (global.get $last_word))))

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

  ;; The offset, or -1 on an error.
  (func $tell (param $fd i32) (result i64)
    (if (call $fd_tell (local.get $fd) (global.get $out)) (then (return (i64.const -1))))
    (i64.load (global.get $out)))

  ;; The size, or -1 on an error.
  (func $size_of (param $fd i32) (result i64)
    (if (call $fd_filestat_get (local.get $fd) (global.get $stat)) (then (return (i64.const -1))))
    (i64.load offset=32 (global.get $stat)))

  (func $is_absent (param $dir i32) (param $path i32) (param $len i32) (result i32)
    (i32.eq (global.get $ENOENT)
      (call $path_filestat_get (local.get $dir) (global.get $NOFOLLOW) (local.get $path)
        (local.get $len) (global.get $stat))))

  ;; Errnos
  (global $OK i32 (i32.const 0))
  (global $EFAULT i32 (i32.const 21))
  (global $ENOENT i32 (i32.const 44))
  ;; Descriptors
  (global $ROOT i32 (i32.const 3))
  ;; Flags of path_open
  (global $CREAT i32 (i32.const 1))
  (global $EXCL i32 (i32.const 4))
  ;; Lookup flags
  (global $NOFOLLOW i32 (i32.const 0))
  (global $FOLLOW i32 (i32.const 1))
  ;; Where a seek starts
  (global $SET i32 (i32.const 0))
  ;; Clocks
  (global $MONOTONIC i32 (i32.const 1))
  ;; Rights
  (global $FD_READ i64 (i64.const 0x2))
  (global $FILE_RIGHTS i64 (i64.const 0x8e001ff))
  (global $DIRECTORY_RIGHTS i64 (i64.const 0x7bffe00))
  ;; Addresses
  (global $out i32 (i32.const 0))
  (global $iovecs i32 (i32.const 16))
  (global $stat i32 (i32.const 64))
  (global $subscriptions i32 (i32.const 128))
  (global $events i32 (i32.const 320))
  (global $pointers i32 (i32.const 512))
  (global $buffer i32 (i32.const 4096))
  (global $last_word i32 (i32.const 65532))
  (global $outside i32 (i32.const 65536))

  ;; Each string is a function that gives its address and length.
  (func $"f" (result i32 i32) (i32.const 1024) (i32.const 1)) (data (i32.const 1024) "f")
  (func $"g" (result i32 i32) (i32.const 1040) (i32.const 1)) (data (i32.const 1040) "g"))
