;; Preopens, renumbering and closing.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "fd_close" (func $fd_close (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_pread"
    (func $fd_pread (param i32 i32 i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_prestat_dir_name"
    (func $fd_prestat_dir_name (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_prestat_get"
    (func $fd_prestat_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_renumber" (func $fd_renumber (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $a_preopen_has_a_name_without_a_nul)
    (call $any_other_descriptor_is_bad)
    (call $renumbering_moves_a_file)
    (call $a_preopen_can_be_moved_and_closed))

  (func $a_preopen_has_a_name_without_a_nul
    (memory.fill (global.get $out) (i32.const 0xff) (i32.const 8))
    (call $expect (i32.const 10) (global.get $OK)
      (call $fd_prestat_get (global.get $ROOT) (global.get $out)))
    (call $expect (i32.const 11) (i32.const 0) (i32.load8_u (global.get $out)))
    (call $expect (i32.const 12) (i32.const 1) (i32.load offset=4 (global.get $out)))
    (call $expect (i32.const 13) (global.get $OK)
      (call $fd_prestat_dir_name (global.get $ROOT) (global.get $buffer) (i32.const 1)))
    (call $expect_true (i32.const 14) (call $equal (global.get $buffer) (i32.const 1) (call $"/")))
    (call $expect (i32.const 15) (global.get $OK)
      (call $fd_prestat_dir_name (global.get $ROOT) (global.get $buffer) (i32.const 100)))
    (call $expect (i32.const 16) (global.get $ENAMETOOLONG)
      (call $fd_prestat_dir_name (global.get $ROOT) (global.get $buffer) (i32.const 0))))

  ;; wasi-libc gives up at start-up on any other errno.
  (func $any_other_descriptor_is_bad
    (call $expect (i32.const 17) (global.get $EBADF)
      (call $fd_prestat_get (global.get $STDOUT) (global.get $out)))
    (call $expect (i32.const 18) (global.get $EBADF)
      (call $fd_prestat_get (global.get $CLOSED) (global.get $out)))
    (call $expect (i32.const 19) (global.get $OK)
      (call $open (global.get $ROOT) (call $".") (global.get $DIRECTORY)
        (global.get $DIRECTORY_RIGHTS)))
    (call $expect (i32.const 20) (global.get $EBADF)
      (call $fd_prestat_get (call $result) (global.get $out))))

  (func $renumbering_moves_a_file
    (local $fd i32)
    (call $expect (i32.const 21) (global.get $OK) (call $create (global.get $ROOT) (call $"f")))
    (local.set $fd (call $result))
    (call $expect (i32.const 22) (global.get $OK)
      (call $fd_renumber (local.get $fd) (local.get $fd)))
    (call $expect (i32.const 23) (global.get $EBADF)
      (call $fd_renumber (local.get $fd) (global.get $CLOSED)))
    (call $expect (i32.const 24) (global.get $EBADF)
      (call $fd_renumber (global.get $CLOSED) (local.get $fd)))
    (call $expect (i32.const 25) (global.get $OK) (call $write (local.get $fd) (call $"a")))
    (call $expect (i32.const 26) (global.get $OK)
      (call $fd_renumber (local.get $fd) (global.get $STDOUT)))
    (call $expect (i32.const 27) (global.get $EBADF) (call $fd_close (local.get $fd)))
    (call $expect (i32.const 28) (global.get $OK) (call $write (global.get $STDOUT) (call $"b")))
    (call $expect (i32.const 29) (global.get $OK)
      (call $open (global.get $ROOT) (call $"f") (global.get $EXISTING) (global.get $FILE_RIGHTS)))
    (call $expect_true (i32.const 30) (call $holds (call $result) (call $"ab"))))

  (func $a_preopen_can_be_moved_and_closed
    (local $fd i32)
    (call $expect (i32.const 31) (global.get $OK)
      (call $open (global.get $ROOT) (call $"f") (global.get $EXISTING) (global.get $FD_READ)))
    (local.set $fd (call $result))
    (call $expect (i32.const 32) (global.get $OK)
      (call $fd_renumber (global.get $ROOT) (local.get $fd)))
    (call $expect (i32.const 33) (global.get $EBADF)
      (call $fd_prestat_get (global.get $ROOT) (global.get $out)))
    (call $expect (i32.const 34) (global.get $OK)
      (call $fd_prestat_dir_name (local.get $fd) (global.get $name) (i32.const 1)))
    (call $expect_true (i32.const 35) (call $equal (global.get $name) (i32.const 1) (call $"/")))
    (call $expect (i32.const 36) (global.get $OK) (call $fd_close (local.get $fd)))
    (call $expect (i32.const 37) (global.get $EBADF)
      (call $fd_prestat_get (local.get $fd) (global.get $out)))
    (call $expect (i32.const 38) (global.get $EBADF) (call $fd_close (local.get $fd))))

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

  ;; Errnos
  (global $OK i32 (i32.const 0))
  (global $EBADF i32 (i32.const 8))
  (global $ENAMETOOLONG i32 (i32.const 37))
  ;; Descriptors
  (global $STDOUT i32 (i32.const 1))
  (global $ROOT i32 (i32.const 3))
  (global $CLOSED i32 (i32.const 99))
  ;; Flags of path_open
  (global $EXISTING i32 (i32.const 0))
  (global $CREAT i32 (i32.const 1))
  (global $DIRECTORY i32 (i32.const 2))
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
  (global $name i32 (i32.const 768))
  (global $buffer i32 (i32.const 4096))

  ;; Each string is a function that gives its address and length.
  (func $"/" (result i32 i32) (i32.const 1024) (i32.const 1)) (data (i32.const 1024) "/")
  (func $"." (result i32 i32) (i32.const 1040) (i32.const 1)) (data (i32.const 1040) ".")
  (func $"f" (result i32 i32) (i32.const 1056) (i32.const 1)) (data (i32.const 1056) "f")
  (func $"a" (result i32 i32) (i32.const 1072) (i32.const 1)) (data (i32.const 1072) "a")
  (func $"b" (result i32 i32) (i32.const 1088) (i32.const 1)) (data (i32.const 1088) "b")
  (func $"ab" (result i32 i32) (i32.const 1104) (i32.const 2)) (data (i32.const 1104) "ab"))
