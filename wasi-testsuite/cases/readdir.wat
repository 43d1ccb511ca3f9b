;; Listing a directory in pieces. An entry is a header of 24 bytes (the next cookie at 0, the inode
;; at 8, the name's length at 16, the type at 20) and then its name. The order is not specified.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "fd_close" (func $fd_close (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_readdir"
    (func $fd_readdir (param i32 i32 i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_create_directory"
    (func $path_create_directory (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_filestat_get"
    (func $path_filestat_get (param i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_remove_directory"
    (func $path_remove_directory (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_unlink_file"
    (func $path_unlink_file (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $an_empty_directory_has_its_two_dots)
    (call $an_entry_that_does_not_fit_is_cut)
    (call $make_1000_files)
    (call $an_earlier_cookie_can_be_used_again)
    (call $removing_each_entry_as_it_is_listed_skips_none))

  (func $an_empty_directory_has_its_two_dots
    (local $dir i32)
    (call $expect (i32.const 10) (global.get $OK)
      (call $path_create_directory (global.get $ROOT) (call $"d")))
    (local.set $dir (call $open_d))
    (call $expect (i32.const 11) (global.get $OK)
      (call $fd_readdir (local.get $dir) (global.get $buffer) (i32.const 100) (i64.const 0)
        (global.get $out)))
    (call $expect (i32.const 12) (i32.const 51) (call $result))

    ;; Cookie 0 looks again.
    (call $expect (i32.const 13) (global.get $OK) (call $create (local.get $dir) (call $"f")))
    (call $expect (i32.const 14) (global.get $OK)
      (call $fd_readdir (local.get $dir) (global.get $buffer) (i32.const 100) (i64.const 0)
        (global.get $out)))
    (call $expect (i32.const 15) (i32.const 76) (call $result))
    (call $expect (i32.const 16) (global.get $OK)
      (call $path_unlink_file (local.get $dir) (call $"f"))))

  (func $open_d (result i32)
    (call $expect (i32.const 17) (global.get $OK)
      (call $open (global.get $ROOT) (call $"d") (global.get $DIRECTORY)
        (global.get $DIRECTORY_RIGHTS)))
    (call $result))

  ;; A buffer that is not full would mean the end of the directory.
  (func $an_entry_that_does_not_fit_is_cut
    (memory.fill (global.get $buffer) (i32.const 0xff) (i32.const 16))
    (call $expect (i32.const 18) (global.get $OK)
      (call $fd_readdir (call $open_d) (global.get $buffer) (i32.const 10) (i64.const 0)
        (global.get $out)))
    (call $expect (i32.const 19) (i32.const 10) (call $result))
    (call $expect (i32.const 20) (i32.const 0xff) (i32.load8_u offset=10 (global.get $buffer))))

  ;; Three letters from `a` to `p` spell each number.
  (func $make_1000_files
    (local $dir i32) (local $i i32)
    (local.set $dir (call $open_d))
    (loop $next
      (i32.store8 (global.get $name)
        (i32.add (i32.const 0x61) (i32.shr_u (local.get $i) (i32.const 8))))
      (i32.store8 offset=1 (global.get $name)
        (i32.add (i32.const 0x61)
          (i32.and (i32.shr_u (local.get $i) (i32.const 4)) (i32.const 15))))
      (i32.store8 offset=2 (global.get $name)
        (i32.add (i32.const 0x61) (i32.and (local.get $i) (i32.const 15))))
      (call $expect (i32.const 21) (global.get $OK)
        (call $create (local.get $dir) (global.get $name) (i32.const 3)))
      (call $expect (i32.const 22) (global.get $OK) (call $fd_close (call $result)))
      (br_if $next
        (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 1))) (i32.const 1000)))))

  (func $an_earlier_cookie_can_be_used_again
    (local $dir i32) (local $cookie i64)
    (local.set $dir (call $open_d))
    (call $expect (i32.const 23) (global.get $OK)
      (call $fd_readdir (local.get $dir) (global.get $buffer) (i32.const 128) (i64.const 0)
        (global.get $out)))
    (local.set $cookie (i64.load (global.get $buffer)))
    (call $expect (i32.const 24) (global.get $OK)
      (call $fd_readdir (local.get $dir) (global.get $buffer) (i32.const 128) (local.get $cookie)
        (global.get $out)))
    (call $expect (i32.const 25) (global.get $OK)
      (call $fd_readdir (local.get $dir) (global.get $name) (i32.const 128)
        (i64.load (global.get $buffer)) (global.get $out)))
    (call $expect (i32.const 26) (global.get $OK)
      (call $fd_readdir (local.get $dir) (global.get $name) (i32.const 128) (local.get $cookie)
        (global.get $out)))
    (call $expect64 (i32.const 27) (i64.load (global.get $buffer)) (i64.load (global.get $name)))
    (call $expect64 (i32.const 28) (i64.load offset=8 (global.get $buffer))
      (i64.load offset=8 (global.get $name))))

  ;; This is what `rm -r` does. A cookie that counted into a fresh listing would skip files.
  (func $removing_each_entry_as_it_is_listed_skips_none
    (local $dir i32) (local $cookie i64) (local $entries i32)
    (local.set $dir (call $open_d))
    (loop $next
      (call $expect (i32.const 29) (global.get $OK)
        (call $fd_readdir (local.get $dir) (global.get $buffer) (i32.const 40) (local.get $cookie)
          (global.get $out)))
      (if (call $result)
        (then
          (local.set $cookie (i64.load (global.get $buffer)))
          (local.set $entries (i32.add (local.get $entries) (i32.const 1)))
          (call $expect_true (i32.const 30) (i32.le_u (local.get $entries) (i32.const 1002)))
          (if (i32.eq (i32.load offset=16 (global.get $buffer)) (i32.const 3))
            (then
              (call $check_and_remove (local.get $dir)
                (i32.add (global.get $buffer) (i32.const 24)))))
          (br $next))))
    (call $expect (i32.const 31) (i32.const 1002) (local.get $entries))
    (call $expect (i32.const 32) (global.get $OK)
      (call $path_remove_directory (global.get $ROOT) (call $"d"))))

  (func $check_and_remove (param $dir i32) (param $name i32)
    (call $expect (i32.const 33) (global.get $TYPE_FILE)
      (i32.load8_u offset=20 (global.get $buffer)))
    (call $expect (i32.const 34) (global.get $OK)
      (call $path_filestat_get (local.get $dir) (global.get $NOFOLLOW) (local.get $name)
        (i32.const 3) (global.get $stat)))
    (call $expect64 (i32.const 35) (call $inode) (i64.load offset=8 (global.get $buffer)))
    (call $expect (i32.const 36) (global.get $OK)
      (call $path_unlink_file (local.get $dir) (local.get $name) (i32.const 3))))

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

  (func $inode (result i64)
    (i64.load offset=8 (global.get $stat)))

  ;; Errnos
  (global $OK i32 (i32.const 0))
  ;; Descriptors
  (global $ROOT i32 (i32.const 3))
  ;; Flags of path_open
  (global $CREAT i32 (i32.const 1))
  (global $DIRECTORY i32 (i32.const 2))
  (global $EXCL i32 (i32.const 4))
  ;; Lookup flags
  (global $NOFOLLOW i32 (i32.const 0))
  (global $FOLLOW i32 (i32.const 1))
  ;; File types
  (global $TYPE_FILE i32 (i32.const 4))
  ;; Rights
  (global $FILE_RIGHTS i64 (i64.const 0x8e001ff))
  (global $DIRECTORY_RIGHTS i64 (i64.const 0x7bffe00))
  ;; Addresses
  (global $out i32 (i32.const 0))
  (global $stat i32 (i32.const 64))
  (global $name i32 (i32.const 768))
  (global $buffer i32 (i32.const 4096))

  ;; Each string is a function that gives its address and length.
  (func $"d" (result i32 i32) (i32.const 1024) (i32.const 1)) (data (i32.const 1024) "d")
  (func $"f" (result i32 i32) (i32.const 1040) (i32.const 1)) (data (i32.const 1040) "f"))
