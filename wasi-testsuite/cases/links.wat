;; Hard links and symlinks.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "fd_filestat_get"
    (func $fd_filestat_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_create_directory"
    (func $path_create_directory (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_filestat_get"
    (func $path_filestat_get (param i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_link"
    (func $path_link (param i32 i32 i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_readlink"
    (func $path_readlink (param i32 i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_symlink"
    (func $path_symlink (param i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_unlink_file"
    (func $path_unlink_file (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $a_hard_link_is_a_second_name)
    (call $a_symlink_is_followed_only_when_asked)
    (call $a_symlink_may_lead_nowhere)
    (call $a_target_is_cut_to_the_buffer_and_has_no_nul))

  (func $a_hard_link_is_a_second_name
    (local $inode i64)
    (call $expect (i32.const 10) (global.get $OK) (call $create (global.get $ROOT) (call $"f")))
    (call $expect (i32.const 11) (global.get $OK)
      (call $fd_filestat_get (call $result) (global.get $stat)))
    (call $expect64 (i32.const 12) (i64.const 1) (call $links))
    (local.set $inode (call $inode))
    (call $expect (i32.const 13) (global.get $OK)
      (call $path_link (global.get $ROOT) (global.get $NOFOLLOW) (call $"f") (global.get $ROOT)
        (call $"g")))
    (call $expect (i32.const 14) (global.get $OK)
      (call $path_filestat_get (global.get $ROOT) (global.get $NOFOLLOW) (call $"g")
        (global.get $stat)))
    (call $expect64 (i32.const 15) (local.get $inode) (call $inode))
    (call $expect64 (i32.const 16) (i64.const 2) (call $links))
    (call $expect (i32.const 17) (global.get $EEXIST)
      (call $path_link (global.get $ROOT) (global.get $NOFOLLOW) (call $"f") (global.get $ROOT)
        (call $"g")))
    (call $expect (i32.const 18) (global.get $OK)
      (call $path_create_directory (global.get $ROOT) (call $"d")))
    (call $expect (i32.const 19) (global.get $EPERM)
      (call $path_link (global.get $ROOT) (global.get $NOFOLLOW) (call $"d") (global.get $ROOT)
        (call $"h"))))

  (func $a_symlink_is_followed_only_when_asked
    (call $expect (i32.const 20) (global.get $OK)
      (call $path_symlink (call $"f") (global.get $ROOT) (call $"link")))
    (call $expect (i32.const 21) (global.get $EEXIST)
      (call $path_symlink (call $"f") (global.get $ROOT) (call $"link")))
    (call $expect (i32.const 22) (global.get $TYPE_SYMLINK)
      (call $type_of (global.get $ROOT) (call $"link")))
    (call $expect (i32.const 23) (global.get $OK)
      (call $path_filestat_get (global.get $ROOT) (global.get $FOLLOW) (call $"link")
        (global.get $stat)))
    (call $expect (i32.const 24) (global.get $TYPE_FILE) (call $filetype))
    (call $expect (i32.const 25) (global.get $OK)
      (call $open (global.get $ROOT) (call $"link") (global.get $EXISTING) (global.get $FD_READ)))
    (call $expect (i32.const 26) (global.get $ELOOP)
      (call $path_open (global.get $ROOT) (global.get $NOFOLLOW) (call $"link")
        (global.get $EXISTING) (global.get $FD_READ) (i64.const 0) (i32.const 0) (global.get $out)))
    (call $expect (i32.const 27) (global.get $OK)
      (call $path_link (global.get $ROOT) (global.get $NOFOLLOW) (call $"link") (global.get $ROOT)
        (call $"h")))
    (call $expect (i32.const 28) (global.get $TYPE_SYMLINK)
      (call $type_of (global.get $ROOT) (call $"h")))
    (call $expect (i32.const 29) (global.get $OK)
      (call $path_unlink_file (global.get $ROOT) (call $"link")))
    (call $expect (i32.const 30) (global.get $TYPE_FILE)
      (call $type_of (global.get $ROOT) (call $"f"))))

  (func $a_symlink_may_lead_nowhere
    (call $expect (i32.const 31) (global.get $OK)
      (call $path_symlink (call $"abcdef") (global.get $ROOT) (call $"dangling")))
    (call $expect (i32.const 32) (global.get $ENOENT)
      (call $open (global.get $ROOT) (call $"dangling") (global.get $EXISTING)
        (global.get $FD_READ)))
    (call $expect (i32.const 33) (global.get $ELOOP)
      (call $path_open (global.get $ROOT) (global.get $NOFOLLOW) (call $"dangling")
        (global.get $EXISTING) (global.get $FD_READ) (i64.const 0) (i32.const 0) (global.get $out)))
    (call $expect (i32.const 34) (global.get $EEXIST)
      (call $open (global.get $ROOT) (call $"dangling")
        (i32.or (global.get $CREAT) (global.get $EXCL)) (global.get $FD_READ)))
    (call $expect_true (i32.const 35) (call $is_absent (global.get $ROOT) (call $"abcdef")))
    (call $expect (i32.const 36) (global.get $OK)
      (call $path_symlink (call $"self") (global.get $ROOT) (call $"self")))
    (call $expect (i32.const 37) (global.get $ELOOP)
      (call $open (global.get $ROOT) (call $"self") (global.get $EXISTING) (global.get $FD_READ)))
    (call $expect (i32.const 38) (global.get $OK)
      (call $path_symlink (call $"f/") (global.get $ROOT) (call $"link")))
    (call $expect (i32.const 39) (global.get $ENOTDIR)
      (call $open (global.get $ROOT) (call $"link") (global.get $EXISTING) (global.get $FD_READ))))

  (func $a_target_is_cut_to_the_buffer_and_has_no_nul
    (memory.fill (global.get $buffer) (i32.const 0xff) (i32.const 16))
    (call $expect (i32.const 40) (global.get $OK)
      (call $path_readlink (global.get $ROOT) (call $"dangling") (global.get $buffer) (i32.const 4)
        (global.get $out)))
    (call $expect_true (i32.const 41)
      (call $equal (global.get $buffer) (call $result) (call $"abcd")))
    (call $expect (i32.const 42) (i32.const 0xff) (i32.load8_u offset=4 (global.get $buffer)))
    (call $expect (i32.const 43) (global.get $OK)
      (call $path_readlink (global.get $ROOT) (call $"dangling") (global.get $buffer) (i32.const 16)
        (global.get $out)))
    (call $expect_true (i32.const 44)
      (call $equal (global.get $buffer) (call $result) (call $"abcdef")))
    (call $expect (i32.const 45) (i32.const 0xff) (i32.load8_u offset=6 (global.get $buffer)))
    (call $expect (i32.const 46) (global.get $OK)
      (call $path_readlink (global.get $ROOT) (call $"dangling") (global.get $buffer) (i32.const 0)
        (global.get $out)))
    (call $expect (i32.const 47) (i32.const 0) (call $result))
    (call $expect (i32.const 48) (global.get $EINVAL)
      (call $path_readlink (global.get $ROOT) (call $"f") (global.get $buffer) (i32.const 16)
        (global.get $out))))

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

  (func $inode (result i64)
    (i64.load offset=8 (global.get $stat)))

  (func $filetype (result i32)
    (i32.load8_u offset=16 (global.get $stat)))

  (func $links (result i64)
    (i64.load offset=24 (global.get $stat)))

  ;; Errnos
  (global $OK i32 (i32.const 0))
  (global $EEXIST i32 (i32.const 20))
  (global $EINVAL i32 (i32.const 28))
  (global $ELOOP i32 (i32.const 32))
  (global $ENOENT i32 (i32.const 44))
  (global $ENOTDIR i32 (i32.const 54))
  (global $EPERM i32 (i32.const 63))
  ;; Descriptors
  (global $ROOT i32 (i32.const 3))
  ;; Flags of path_open
  (global $EXISTING i32 (i32.const 0))
  (global $CREAT i32 (i32.const 1))
  (global $EXCL i32 (i32.const 4))
  ;; Lookup flags
  (global $NOFOLLOW i32 (i32.const 0))
  (global $FOLLOW i32 (i32.const 1))
  ;; File types
  (global $TYPE_FILE i32 (i32.const 4))
  (global $TYPE_SYMLINK i32 (i32.const 7))
  ;; Rights
  (global $FD_READ i64 (i64.const 0x2))
  (global $FILE_RIGHTS i64 (i64.const 0x8e001ff))
  (global $DIRECTORY_RIGHTS i64 (i64.const 0x7bffe00))
  ;; Addresses
  (global $out i32 (i32.const 0))
  (global $stat i32 (i32.const 64))
  (global $buffer i32 (i32.const 4096))

  ;; Each string is a function that gives its address and length.
  (func $"f" (result i32 i32) (i32.const 1024) (i32.const 1)) (data (i32.const 1024) "f")
  (func $"g" (result i32 i32) (i32.const 1040) (i32.const 1)) (data (i32.const 1040) "g")
  (func $"d" (result i32 i32) (i32.const 1056) (i32.const 1)) (data (i32.const 1056) "d")
  (func $"h" (result i32 i32) (i32.const 1072) (i32.const 1)) (data (i32.const 1072) "h")
  (func $"link" (result i32 i32) (i32.const 1088) (i32.const 4)) (data (i32.const 1088) "link")
  (func $"abcdef" (result i32 i32) (i32.const 1104) (i32.const 6)) (data (i32.const 1104) "abcdef")
  (func $"dangling" (result i32 i32) (i32.const 1120) (i32.const 8))
  (data (i32.const 1120) "dangling")
  (func $"self" (result i32 i32) (i32.const 1136) (i32.const 4)) (data (i32.const 1136) "self")
  (func $"f/" (result i32 i32) (i32.const 1152) (i32.const 2)) (data (i32.const 1152) "f/")
  (func $"abcd" (result i32 i32) (i32.const 1168) (i32.const 4)) (data (i32.const 1168) "abcd"))
