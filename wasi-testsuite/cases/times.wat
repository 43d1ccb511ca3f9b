;; Setting a file's times.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "fd_filestat_get"
    (func $fd_filestat_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_filestat_set_times"
    (func $fd_filestat_set_times (param i32 i64 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_filestat_get"
    (func $path_filestat_get (param i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_filestat_set_times"
    (func $path_filestat_set_times (param i32 i32 i32 i32 i64 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_symlink"
    (func $path_symlink (param i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $each_time_is_set_alone)
    (call $a_symlink_has_times_of_its_own))

  (func $each_time_is_set_alone
    (local $fd i32)
    (call $expect (i32.const 10) (global.get $OK) (call $create (global.get $ROOT) (call $"f")))
    (local.set $fd (call $result))
    (call $expect (i32.const 11) (global.get $OK)
      (call $fd_filestat_set_times (local.get $fd) (global.get $YEAR_2001) (i64.const 0)
        (global.get $ATIM)))
    (call $expect (i32.const 12) (global.get $OK)
      (call $fd_filestat_set_times (local.get $fd) (i64.const 0) (global.get $YEAR_2004)
        (global.get $MTIM)))
    (call $expect (i32.const 13) (global.get $OK)
      (call $fd_filestat_get (local.get $fd) (global.get $stat)))
    (call $expect64 (i32.const 14) (global.get $YEAR_2001) (call $atime))
    (call $expect64 (i32.const 15) (global.get $YEAR_2004) (call $mtime))
    (call $expect (i32.const 16) (global.get $OK)
      (call $fd_filestat_set_times (local.get $fd) (i64.const 0) (i64.const 0)
        (global.get $MTIM_NOW)))
    (call $expect (i32.const 17) (global.get $OK)
      (call $fd_filestat_get (local.get $fd) (global.get $stat)))
    (call $expect64 (i32.const 18) (global.get $YEAR_2001) (call $atime))
    (call $expect_true (i32.const 19) (i64.gt_u (call $mtime) (global.get $YEAR_2020)))

    ;; A time cannot be both given and now.
    (call $expect (i32.const 20) (global.get $EINVAL)
      (call $fd_filestat_set_times (local.get $fd) (i64.const 0) (i64.const 0)
        (i32.or (global.get $ATIM) (global.get $ATIM_NOW))))
    (call $expect (i32.const 21) (global.get $EINVAL)
      (call $path_filestat_set_times (global.get $ROOT) (global.get $FOLLOW) (call $"f")
        (i64.const 0) (i64.const 0) (i32.or (global.get $MTIM) (global.get $MTIM_NOW)))))

  (func $a_symlink_has_times_of_its_own
    (call $expect (i32.const 22) (global.get $OK)
      (call $path_symlink (call $"f") (global.get $ROOT) (call $"link")))
    (call $expect (i32.const 23) (global.get $OK)
      (call $path_filestat_set_times (global.get $ROOT) (global.get $FOLLOW) (call $"link")
        (i64.const 0) (global.get $YEAR_2001) (global.get $MTIM)))
    (call $expect (i32.const 24) (global.get $OK)
      (call $path_filestat_set_times (global.get $ROOT) (global.get $NOFOLLOW) (call $"link")
        (i64.const 0) (global.get $YEAR_2004) (global.get $MTIM)))
    (call $expect (i32.const 25) (global.get $OK)
      (call $path_filestat_get (global.get $ROOT) (global.get $NOFOLLOW) (call $"f")
        (global.get $stat)))
    (call $expect64 (i32.const 26) (global.get $YEAR_2001) (call $mtime))
    (call $expect (i32.const 27) (global.get $OK)
      (call $path_filestat_get (global.get $ROOT) (global.get $NOFOLLOW) (call $"link")
        (global.get $stat)))
    (call $expect64 (i32.const 28) (global.get $YEAR_2004) (call $mtime)))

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

  (func $atime (result i64)
    (i64.load offset=40 (global.get $stat)))

  (func $mtime (result i64)
    (i64.load offset=48 (global.get $stat)))

  ;; Errnos
  (global $OK i32 (i32.const 0))
  (global $EINVAL i32 (i32.const 28))
  ;; Descriptors
  (global $ROOT i32 (i32.const 3))
  ;; Flags of path_open
  (global $CREAT i32 (i32.const 1))
  (global $EXCL i32 (i32.const 4))
  ;; Lookup flags
  (global $NOFOLLOW i32 (i32.const 0))
  (global $FOLLOW i32 (i32.const 1))
  ;; Which times to set
  (global $ATIM i32 (i32.const 1))
  (global $ATIM_NOW i32 (i32.const 2))
  (global $MTIM i32 (i32.const 4))
  (global $MTIM_NOW i32 (i32.const 8))
  ;; Nanoseconds
  (global $YEAR_2001 i64 (i64.const 1_000_000_000_000_000_000))
  (global $YEAR_2004 i64 (i64.const 1_100_000_000_000_000_000))
  (global $YEAR_2020 i64 (i64.const 1_600_000_000_000_000_000))
  ;; Rights
  (global $FILE_RIGHTS i64 (i64.const 0x8e001ff))
  (global $DIRECTORY_RIGHTS i64 (i64.const 0x7bffe00))
  ;; Addresses
  (global $out i32 (i32.const 0))
  (global $stat i32 (i32.const 64))

  ;; Each string is a function that gives its address and length.
  (func $"f" (result i32 i32) (i32.const 1024) (i32.const 1)) (data (i32.const 1024) "f")
  (func $"link" (result i32 i32) (i32.const 1040) (i32.const 4)) (data (i32.const 1040) "link"))
