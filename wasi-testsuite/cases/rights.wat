;; Rights are checked, are inherited, and only ever shrink.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "fd_allocate"
    (func $fd_allocate (param i32 i64 i64) (result i32)))
  (import "wasi_snapshot_preview1" "fd_fdstat_get"
    (func $fd_fdstat_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_fdstat_set_flags"
    (func $fd_fdstat_set_flags (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_fdstat_set_rights"
    (func $fd_fdstat_set_rights (param i32 i64 i64) (result i32)))
  (import "wasi_snapshot_preview1" "fd_filestat_set_size"
    (func $fd_filestat_set_size (param i32 i64) (result i32)))
  (import "wasi_snapshot_preview1" "fd_filestat_set_times"
    (func $fd_filestat_set_times (param i32 i64 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_read" (func $fd_read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_readdir"
    (func $fd_readdir (param i32 i32 i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_seek" (func $fd_seek (param i32 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_create_directory"
    (func $path_create_directory (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_unlink_file"
    (func $path_unlink_file (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $the_preopen_can_be_opened_with_its_own_rights)
    (call $a_file_has_the_rights_that_were_asked_for)
    (call $a_dropped_right_is_gone_for_good)
    (call $a_directory_limits_what_is_done_beneath_it))

  (func $the_preopen_can_be_opened_with_its_own_rights
    (call $expect (i32.const 10) (global.get $OK)
      (call $fd_fdstat_get (global.get $ROOT) (global.get $stat)))
    (call $expect (i32.const 11) (global.get $TYPE_DIRECTORY) (i32.load8_u (global.get $stat)))
    (call $expect64 (i32.const 12) (i64.const 0) (i64.and (call $base) (global.get $FD_WRITE)))
    ;; wasi-libc asks for no more than these, so they must cover files and directories.
    (call $expect64 (i32.const 13) (global.get $FILE_RIGHTS)
      (i64.and (call $inheriting) (global.get $FILE_RIGHTS)))
    (call $expect64 (i32.const 14) (global.get $DIRECTORY_RIGHTS)
      (i64.and (call $inheriting) (global.get $DIRECTORY_RIGHTS)))
    (call $expect (i32.const 15) (global.get $OK)
      (call $path_open (global.get $ROOT) (global.get $FOLLOW) (call $".") (global.get $EXISTING)
        (call $base) (call $inheriting) (i32.const 0) (global.get $out))))

  (func $a_file_has_the_rights_that_were_asked_for
    (local $fd i32)
    (call $expect (i32.const 16) (global.get $OK)
      (call $open (global.get $ROOT) (call $"f") (global.get $CREAT) (global.get $FD_READ)))
    (local.set $fd (call $result))
    (call $expect (i32.const 17) (global.get $OK)
      (call $fd_fdstat_get (local.get $fd) (global.get $stat)))
    (call $expect (i32.const 18) (global.get $TYPE_FILE) (i32.load8_u (global.get $stat)))
    (call $expect64 (i32.const 19) (global.get $FD_READ) (call $base))
    (call $expect (i32.const 20) (global.get $OK) (call $read (local.get $fd) (i32.const 1)))
    (call $expect (i32.const 21) (global.get $ENOTCAPABLE)
      (call $write (local.get $fd) (call $"f")))
    (call $expect (i32.const 22) (global.get $ENOTCAPABLE)
      (call $fd_seek (local.get $fd) (i64.const 1) (global.get $SET) (global.get $out)))
    (call $expect (i32.const 23) (global.get $ENOTCAPABLE)
      (call $fd_filestat_set_size (local.get $fd) (i64.const 1)))
    (call $expect (i32.const 24) (global.get $ENOTCAPABLE)
      (call $fd_filestat_set_times (local.get $fd) (i64.const 0) (i64.const 0) (global.get $MTIM)))
    (call $expect (i32.const 25) (global.get $ENOTCAPABLE)
      (call $fd_allocate (local.get $fd) (i64.const 0) (i64.const 1)))
    (call $expect (i32.const 26) (global.get $ENOTCAPABLE)
      (call $fd_fdstat_set_flags (local.get $fd) (global.get $APPEND))))

  (func $a_dropped_right_is_gone_for_good
    (local $fd i32)
    (call $expect (i32.const 27) (global.get $OK)
      (call $open (global.get $ROOT) (call $"f") (global.get $EXISTING)
        (i64.or (global.get $FD_READ) (global.get $FD_WRITE))))
    (local.set $fd (call $result))
    (call $expect (i32.const 28) (global.get $OK) (call $write (local.get $fd) (call $"f")))
    (call $expect (i32.const 29) (global.get $OK)
      (call $fd_fdstat_set_rights (local.get $fd) (global.get $FD_READ) (i64.const 0)))
    (call $expect (i32.const 30) (global.get $ENOTCAPABLE)
      (call $fd_fdstat_set_rights (local.get $fd)
        (i64.or (global.get $FD_READ) (global.get $FD_WRITE)) (i64.const 0)))
    (call $expect (i32.const 31) (global.get $ENOTCAPABLE)
      (call $fd_fdstat_set_rights (local.get $fd) (global.get $FD_READ) (global.get $FD_READ)))
    (call $expect (i32.const 32) (global.get $ENOTCAPABLE)
      (call $write (local.get $fd) (call $"f"))))

  (func $a_directory_limits_what_is_done_beneath_it
    (local $dir i32)
    (call $expect (i32.const 33) (global.get $OK)
      (call $path_open (global.get $ROOT) (global.get $FOLLOW) (call $".") (global.get $DIRECTORY)
        (global.get $PATH_OPEN) (global.get $FD_READ) (i32.const 0) (global.get $out)))
    (local.set $dir (call $result))
    (call $expect (i32.const 34) (global.get $OK)
      (call $path_open (local.get $dir) (global.get $FOLLOW) (call $"f") (global.get $EXISTING)
        (global.get $FD_READ) (i64.const 0) (i32.const 0) (global.get $out)))
    (call $expect (i32.const 35) (global.get $ENOTCAPABLE)
      (call $path_open (local.get $dir) (global.get $FOLLOW) (call $"f") (global.get $TRUNC)
        (global.get $FD_READ) (i64.const 0) (i32.const 0) (global.get $out)))
    (call $expect (i32.const 36) (global.get $ENOTCAPABLE)
      (call $path_open (local.get $dir) (global.get $FOLLOW) (call $"g") (global.get $CREAT)
        (global.get $FD_READ) (i64.const 0) (i32.const 0) (global.get $out)))
    (call $expect (i32.const 37) (global.get $ENOTCAPABLE)
      (call $path_create_directory (local.get $dir) (call $"g")))
    (call $expect (i32.const 38) (global.get $ENOTCAPABLE)
      (call $path_unlink_file (local.get $dir) (call $"f")))
    (call $expect (i32.const 39) (global.get $ENOTCAPABLE)
      (call $fd_readdir (local.get $dir) (global.get $buffer) (i32.const 100) (i64.const 0)
        (global.get $out)))
    ;; Asking for more than it passes on may be refused, or else must give less.
    (if
      (i32.eqz
        (call $path_open (local.get $dir) (global.get $FOLLOW) (call $"f") (global.get $EXISTING)
          (i64.or (global.get $FD_READ) (global.get $FD_WRITE)) (i64.const 0) (i32.const 0)
          (global.get $out)))
      (then
        (call $expect (i32.const 40) (global.get $ENOTCAPABLE)
          (call $write (call $result) (call $"f"))))))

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

  (func $base (result i64)
    (i64.load offset=8 (global.get $stat)))

  (func $inheriting (result i64)
    (i64.load offset=16 (global.get $stat)))

  ;; Errnos
  (global $OK i32 (i32.const 0))
  (global $ENOTCAPABLE i32 (i32.const 76))
  ;; Descriptors
  (global $ROOT i32 (i32.const 3))
  ;; Flags of path_open
  (global $EXISTING i32 (i32.const 0))
  (global $CREAT i32 (i32.const 1))
  (global $DIRECTORY i32 (i32.const 2))
  (global $TRUNC i32 (i32.const 8))
  ;; Lookup flags
  (global $FOLLOW i32 (i32.const 1))
  ;; Descriptor flags
  (global $APPEND i32 (i32.const 1))
  ;; Where a seek starts
  (global $SET i32 (i32.const 0))
  ;; Which times to set
  (global $MTIM i32 (i32.const 4))
  ;; File types
  (global $TYPE_DIRECTORY i32 (i32.const 3))
  (global $TYPE_FILE i32 (i32.const 4))
  ;; Rights
  (global $FD_READ i64 (i64.const 0x2))
  (global $FD_WRITE i64 (i64.const 0x40))
  (global $PATH_OPEN i64 (i64.const 0x2000))
  (global $FILE_RIGHTS i64 (i64.const 0x8e001ff))
  (global $DIRECTORY_RIGHTS i64 (i64.const 0x7bffe00))
  ;; Addresses
  (global $out i32 (i32.const 0))
  (global $iovecs i32 (i32.const 16))
  (global $stat i32 (i32.const 64))
  (global $buffer i32 (i32.const 4096))

  ;; Each string is a function that gives its address and length.
  (func $"." (result i32 i32) (i32.const 1024) (i32.const 1)) (data (i32.const 1024) ".")
  (func $"f" (result i32 i32) (i32.const 1040) (i32.const 1)) (data (i32.const 1040) "f")
  (func $"g" (result i32 i32) (i32.const 1056) (i32.const 1)) (data (i32.const 1056) "g"))
