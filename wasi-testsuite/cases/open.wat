;; The flags of path_open, and paths of odd shapes.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "path_create_directory"
    (func $path_create_directory (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_filestat_get"
    (func $path_filestat_get (param i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $make_a_file_and_a_directory)
    (call $flags_say_what_must_be_there)
    (call $a_slash_asks_for_a_directory)
    (call $dots_are_looked_up)
    (call $a_path_is_neither_empty_nor_cut_at_a_nul)
    (call $a_path_starts_at_a_directory))

  (func $make_a_file_and_a_directory
    (call $expect (i32.const 10) (global.get $ENOENT)
      (call $open (global.get $ROOT) (call $"f") (global.get $EXISTING) (global.get $FD_READ)))
    (call $expect (i32.const 11) (global.get $OK) (call $create (global.get $ROOT) (call $"f")))
    (call $expect (i32.const 12) (global.get $OK)
      (call $path_create_directory (global.get $ROOT) (call $"d"))))

  (func $flags_say_what_must_be_there
    (call $expect (i32.const 13) (global.get $OK)
      (call $open (global.get $ROOT) (call $"f") (global.get $CREAT) (global.get $FD_READ)))
    (call $expect (i32.const 14) (global.get $EEXIST)
      (call $open (global.get $ROOT) (call $"f") (i32.or (global.get $CREAT) (global.get $EXCL))
        (global.get $FD_READ)))
    (call $expect (i32.const 15) (global.get $ENOTDIR)
      (call $open (global.get $ROOT) (call $"f") (global.get $DIRECTORY) (global.get $FD_READDIR)))
    (call $expect (i32.const 16) (global.get $EISDIR)
      (call $open (global.get $ROOT) (call $"d") (global.get $EXISTING) (global.get $FD_WRITE)))
    (call $expect (i32.const 17) (global.get $EISDIR)
      (call $open (global.get $ROOT) (call $"d") (global.get $DIRECTORY) (global.get $FD_WRITE))))

  (func $a_slash_asks_for_a_directory
    (call $expect (i32.const 18) (global.get $OK)
      (call $open (global.get $ROOT) (call $"d/") (global.get $EXISTING) (global.get $FD_READDIR)))
    (call $expect (i32.const 19) (global.get $OK)
      (call $open (global.get $ROOT) (call $"d//") (global.get $EXISTING) (global.get $FD_READDIR)))
    (call $expect (i32.const 20) (global.get $ENOTDIR)
      (call $open (global.get $ROOT) (call $"f/") (global.get $EXISTING) (global.get $FD_READ)))
    (call $expect (i32.const 21) (global.get $ENOTDIR)
      (call $open (global.get $ROOT) (call $"f/.") (global.get $EXISTING) (global.get $FD_READ)))
    (call $expect (i32.const 22) (global.get $ENOTDIR)
      (call $open (global.get $ROOT) (call $"f/x") (global.get $EXISTING) (global.get $FD_READ)))
    (call $expect (i32.const 23) (global.get $ENOTDIR)
      (call $path_filestat_get (global.get $ROOT) (global.get $NOFOLLOW) (call $"f/")
        (global.get $stat)))
    (call $expect (i32.const 24) (global.get $EISDIR)
      (call $open (global.get $ROOT) (call $"new/") (global.get $CREAT) (global.get $FD_READ)))
    (call $expect_true (i32.const 25) (call $is_absent (global.get $ROOT) (call $"new"))))

  (func $dots_are_looked_up
    (call $expect (i32.const 26) (global.get $OK)
      (call $open (global.get $ROOT) (call $"./d/../f") (global.get $EXISTING)
        (global.get $FD_READ)))
    (call $expect (i32.const 27) (global.get $ENOENT)
      (call $open (global.get $ROOT) (call $"new/../f") (global.get $EXISTING)
        (global.get $FD_READ))))

  (func $a_path_is_neither_empty_nor_cut_at_a_nul
    (call $expect (i32.const 28) (global.get $ENOENT)
      (call $open (global.get $ROOT) (call $empty) (global.get $EXISTING) (global.get $FD_READ)))
    (call $expect (i32.const 29) (global.get $EINVAL)
      (call $open (global.get $ROOT) (call $"f<NUL>x") (global.get $EXISTING)
        (global.get $FD_READ))))

  (func $a_path_starts_at_a_directory
    (call $expect (i32.const 30) (global.get $EBADF)
      (call $open (global.get $CLOSED) (call $"f") (global.get $EXISTING) (global.get $FD_READ)))
    (call $expect (i32.const 31) (global.get $OK)
      (call $open (global.get $ROOT) (call $"f") (global.get $EXISTING) (global.get $FD_READ)))
    (call $expect (i32.const 32) (global.get $ENOTDIR)
      (call $open (call $result) (call $"f") (global.get $EXISTING) (global.get $FD_READ))))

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

  (func $is_absent (param $dir i32) (param $path i32) (param $len i32) (result i32)
    (i32.eq (global.get $ENOENT)
      (call $path_filestat_get (local.get $dir) (global.get $NOFOLLOW) (local.get $path)
        (local.get $len) (global.get $stat))))

  ;; Errnos
  (global $OK i32 (i32.const 0))
  (global $EBADF i32 (i32.const 8))
  (global $EEXIST i32 (i32.const 20))
  (global $EINVAL i32 (i32.const 28))
  (global $EISDIR i32 (i32.const 31))
  (global $ENOENT i32 (i32.const 44))
  (global $ENOTDIR i32 (i32.const 54))
  ;; Descriptors
  (global $ROOT i32 (i32.const 3))
  (global $CLOSED i32 (i32.const 99))
  ;; Flags of path_open
  (global $EXISTING i32 (i32.const 0))
  (global $CREAT i32 (i32.const 1))
  (global $DIRECTORY i32 (i32.const 2))
  (global $EXCL i32 (i32.const 4))
  ;; Lookup flags
  (global $NOFOLLOW i32 (i32.const 0))
  (global $FOLLOW i32 (i32.const 1))
  ;; Rights
  (global $FD_READ i64 (i64.const 0x2))
  (global $FD_WRITE i64 (i64.const 0x40))
  (global $FD_READDIR i64 (i64.const 0x4000))
  (global $FILE_RIGHTS i64 (i64.const 0x8e001ff))
  (global $DIRECTORY_RIGHTS i64 (i64.const 0x7bffe00))
  ;; Addresses
  (global $out i32 (i32.const 0))
  (global $stat i32 (i32.const 64))

  ;; Each string is a function that gives its address and length.
  (func $"f" (result i32 i32) (i32.const 1024) (i32.const 1)) (data (i32.const 1024) "f")
  (func $"d" (result i32 i32) (i32.const 1040) (i32.const 1)) (data (i32.const 1040) "d")
  (func $"d/" (result i32 i32) (i32.const 1056) (i32.const 2)) (data (i32.const 1056) "d/")
  (func $"d//" (result i32 i32) (i32.const 1072) (i32.const 3)) (data (i32.const 1072) "d//")
  (func $"f/" (result i32 i32) (i32.const 1088) (i32.const 2)) (data (i32.const 1088) "f/")
  (func $"f/." (result i32 i32) (i32.const 1104) (i32.const 3)) (data (i32.const 1104) "f/.")
  (func $"f/x" (result i32 i32) (i32.const 1120) (i32.const 3)) (data (i32.const 1120) "f/x")
  (func $"new/" (result i32 i32) (i32.const 1136) (i32.const 4)) (data (i32.const 1136) "new/")
  (func $"new" (result i32 i32) (i32.const 1152) (i32.const 3)) (data (i32.const 1152) "new")
  (func $"./d/../f" (result i32 i32) (i32.const 1168) (i32.const 8))
  (data (i32.const 1168) "./d/../f")
  (func $"new/../f" (result i32 i32) (i32.const 1184) (i32.const 8))
  (data (i32.const 1184) "new/../f")
  (func $empty (result i32 i32) (i32.const 1200) (i32.const 0))
  (func $"f<NUL>x" (result i32 i32) (i32.const 1200) (i32.const 3)) (data (i32.const 1200) "f\00x"))
