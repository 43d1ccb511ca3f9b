;; Making, renaming and removing entries.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "fd_pread"
    (func $fd_pread (param i32 i32 i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_create_directory"
    (func $path_create_directory (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_filestat_get"
    (func $path_filestat_get (param i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_remove_directory"
    (func $path_remove_directory (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_rename"
    (func $path_rename (param i32 i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_unlink_file"
    (func $path_unlink_file (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $a_directory_is_made_once)
    (call $a_descriptor_follows_its_directory)
    (call $a_rename_replaces_only_its_own_kind)
    (call $each_kind_has_its_own_removal)
    (call $an_open_file_outlives_its_name))

  (func $a_directory_is_made_once
    (call $expect (i32.const 10) (global.get $OK)
      (call $path_create_directory (global.get $ROOT) (call $"d/")))
    (call $expect (i32.const 11) (global.get $TYPE_DIRECTORY)
      (call $type_of (global.get $ROOT) (call $"d")))
    (call $expect (i32.const 12) (global.get $EEXIST)
      (call $path_create_directory (global.get $ROOT) (call $"d")))
    (call $expect (i32.const 13) (global.get $ENOENT)
      (call $path_create_directory (global.get $ROOT) (call $"e/f"))))

  (func $a_descriptor_follows_its_directory
    (local $dir i32)
    (call $expect (i32.const 14) (global.get $OK)
      (call $open (global.get $ROOT) (call $"d") (global.get $DIRECTORY)
        (global.get $DIRECTORY_RIGHTS)))
    (local.set $dir (call $result))
    (call $expect (i32.const 15) (global.get $OK)
      (call $path_rename (global.get $ROOT) (call $"d") (global.get $ROOT) (call $"e")))
    (call $expect_true (i32.const 16) (call $is_absent (global.get $ROOT) (call $"d")))
    (call $expect (i32.const 17) (global.get $OK) (call $create (local.get $dir) (call $"f")))
    (call $expect (i32.const 18) (global.get $TYPE_FILE)
      (call $type_of (global.get $ROOT) (call $"e/f")))
    (call $expect (i32.const 19) (global.get $OK)
      (call $path_rename (local.get $dir) (call $"f") (global.get $ROOT) (call $"f")))
    (call $expect_true (i32.const 20) (call $is_absent (global.get $ROOT) (call $"e/f"))))

  (func $a_rename_replaces_only_its_own_kind
    (call $expect (i32.const 21) (global.get $OK) (call $create (global.get $ROOT) (call $"e/f")))
    (call $expect (i32.const 22) (global.get $OK) (call $write (call $result) (call $"new")))
    (call $expect (i32.const 23) (global.get $OK)
      (call $path_create_directory (global.get $ROOT) (call $"d")))
    (call $expect (i32.const 24) (global.get $EISDIR)
      (call $path_rename (global.get $ROOT) (call $"f") (global.get $ROOT) (call $"d")))
    (call $expect (i32.const 25) (global.get $ENOTDIR)
      (call $path_rename (global.get $ROOT) (call $"d") (global.get $ROOT) (call $"f")))
    (call $expect (i32.const 26) (global.get $ENOTEMPTY)
      (call $path_rename (global.get $ROOT) (call $"d") (global.get $ROOT) (call $"e")))
    (call $expect (i32.const 27) (global.get $EINVAL)
      (call $path_rename (global.get $ROOT) (call $"d") (global.get $ROOT) (call $"d/d")))
    (call $expect (i32.const 28) (global.get $OK)
      (call $path_rename (global.get $ROOT) (call $"e") (global.get $ROOT) (call $"d")))
    (call $expect (i32.const 29) (global.get $OK)
      (call $path_rename (global.get $ROOT) (call $"d/f") (global.get $ROOT) (call $"f")))
    (call $expect (i32.const 30) (global.get $ENOENT)
      (call $path_rename (global.get $ROOT) (call $"d/f") (global.get $ROOT) (call $"f")))
    (call $expect (i32.const 31) (global.get $OK)
      (call $open (global.get $ROOT) (call $"f") (global.get $EXISTING) (global.get $FILE_RIGHTS)))
    (call $expect_true (i32.const 32) (call $holds (call $result) (call $"new"))))

  (func $each_kind_has_its_own_removal
    (call $expect (i32.const 33) (global.get $OK) (call $create (global.get $ROOT) (call $"d/f")))
    (call $expect (i32.const 34) (global.get $ENOTEMPTY)
      (call $path_remove_directory (global.get $ROOT) (call $"d")))
    (call $expect (i32.const 35) (global.get $ENOTDIR)
      (call $path_remove_directory (global.get $ROOT) (call $"d/f")))
    (call $expect (i32.const 36) (global.get $EISDIR)
      (call $path_unlink_file (global.get $ROOT) (call $"d")))
    (call $expect (i32.const 37) (global.get $ENOTDIR)
      (call $path_unlink_file (global.get $ROOT) (call $"d/f/")))
    (call $expect (i32.const 38) (global.get $OK)
      (call $path_unlink_file (global.get $ROOT) (call $"d/f")))
    (call $expect (i32.const 39) (global.get $ENOENT)
      (call $path_unlink_file (global.get $ROOT) (call $"d/f")))
    (call $expect (i32.const 40) (global.get $OK)
      (call $path_remove_directory (global.get $ROOT) (call $"d")))
    (call $expect_true (i32.const 41) (call $is_absent (global.get $ROOT) (call $"d"))))

  (func $an_open_file_outlives_its_name
    (local $fd i32)
    (call $expect (i32.const 42) (global.get $OK)
      (call $open (global.get $ROOT) (call $"f") (global.get $EXISTING) (global.get $FILE_RIGHTS)))
    (local.set $fd (call $result))
    (call $expect (i32.const 43) (global.get $OK)
      (call $path_unlink_file (global.get $ROOT) (call $"f")))
    (call $expect_true (i32.const 44) (call $holds (local.get $fd) (call $"new"))))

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

  ;; The type of the entry itself, or minus the errno.
  (func $type_of (param $dir i32) (param $path i32) (param $len i32) (result i32)
    (local $errno i32)
    (local.set $errno
      (call $path_filestat_get (local.get $dir) (global.get $NOFOLLOW) (local.get $path)
        (local.get $len) (global.get $stat)))
    (select (i32.sub (i32.const 0) (local.get $errno)) (i32.load8_u offset=16 (global.get $stat))
      (local.get $errno)))

  (func $is_absent (param $dir i32) (param $path i32) (param $len i32) (result i32)
    (i32.eq (global.get $ENOENT)
      (call $path_filestat_get (local.get $dir) (global.get $NOFOLLOW) (local.get $path)
        (local.get $len) (global.get $stat))))

  ;; Errnos
  (global $OK i32 (i32.const 0))
  (global $EEXIST i32 (i32.const 20))
  (global $EINVAL i32 (i32.const 28))
  (global $EISDIR i32 (i32.const 31))
  (global $ENOENT i32 (i32.const 44))
  (global $ENOTDIR i32 (i32.const 54))
  (global $ENOTEMPTY i32 (i32.const 55))
  ;; Descriptors
  (global $ROOT i32 (i32.const 3))
  ;; Flags of path_open
  (global $EXISTING i32 (i32.const 0))
  (global $CREAT i32 (i32.const 1))
  (global $DIRECTORY i32 (i32.const 2))
  (global $EXCL i32 (i32.const 4))
  ;; Lookup flags
  (global $NOFOLLOW i32 (i32.const 0))
  (global $FOLLOW i32 (i32.const 1))
  ;; File types
  (global $TYPE_DIRECTORY i32 (i32.const 3))
  (global $TYPE_FILE i32 (i32.const 4))
  ;; Rights
  (global $FILE_RIGHTS i64 (i64.const 0x8e001ff))
  (global $DIRECTORY_RIGHTS i64 (i64.const 0x7bffe00))
  ;; Addresses
  (global $out i32 (i32.const 0))
  (global $iovecs i32 (i32.const 16))
  (global $stat i32 (i32.const 64))
  (global $buffer i32 (i32.const 4096))

  ;; Each string is a function that gives its address and length.
  (func $"d/" (result i32 i32) (i32.const 1024) (i32.const 2)) (data (i32.const 1024) "d/")
  (func $"d" (result i32 i32) (i32.const 1040) (i32.const 1)) (data (i32.const 1040) "d")
  (func $"e/f" (result i32 i32) (i32.const 1056) (i32.const 3)) (data (i32.const 1056) "e/f")
  (func $"e" (result i32 i32) (i32.const 1072) (i32.const 1)) (data (i32.const 1072) "e")
  (func $"f" (result i32 i32) (i32.const 1088) (i32.const 1)) (data (i32.const 1088) "f")
  (func $"new" (result i32 i32) (i32.const 1104) (i32.const 3)) (data (i32.const 1104) "new")
  (func $"d/d" (result i32 i32) (i32.const 1120) (i32.const 3)) (data (i32.const 1120) "d/d")
  (func $"d/f" (result i32 i32) (i32.const 1136) (i32.const 3)) (data (i32.const 1136) "d/f")
  (func $"d/f/" (result i32 i32) (i32.const 1152) (i32.const 4)) (data (i32.const 1152) "d/f/"))
