;; Reads, writes, offsets, rights and descriptors.
;; The exit status is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "fd_advise" (func $fd_advise (param i32 i64 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_allocate" (func $fd_allocate (param i32 i64 i64) (result i32)))
  (import "wasi_snapshot_preview1" "fd_close" (func $fd_close (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_datasync" (func $fd_datasync (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_fdstat_get" (func $fd_fdstat_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_fdstat_set_flags" (func $fd_fdstat_set_flags (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_fdstat_set_rights" (func $fd_fdstat_set_rights (param i32 i64 i64) (result i32)))
  (import "wasi_snapshot_preview1" "fd_filestat_get" (func $fd_filestat_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_filestat_set_size" (func $fd_filestat_set_size (param i32 i64) (result i32)))
  (import "wasi_snapshot_preview1" "fd_filestat_set_times" (func $fd_filestat_set_times (param i32 i64 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_pread" (func $fd_pread (param i32 i32 i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_prestat_dir_name" (func $fd_prestat_dir_name (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_prestat_get" (func $fd_prestat_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_pwrite" (func $fd_pwrite (param i32 i32 i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_read" (func $fd_read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_renumber" (func $fd_renumber (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_seek" (func $fd_seek (param i32 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_sync" (func $fd_sync (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_tell" (func $fd_tell (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_filestat_get" (func $path_filestat_get (param i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open" (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
  (memory (export "memory") 1)
  (data (i32.const 4096) "f")
  (data (i32.const 4128) "g")
  (data (i32.const 4160) ".")

  (func $check (param $number i32) (param $holds i32)
    (if (i32.eqz (local.get $holds)) (then (call $exit (local.get $number)))))

  (func (export "_start")
    ;; Two iovecs at 64 make "ABCD". Those at 96 are an empty one, then four bytes at 256.
    (i64.store (i32.const 128) (i64.const 0x44434241))
    (i64.store (i32.const 64) (i64.const 0x200000080))
    (i64.store (i32.const 72) (i64.const 0x200000082))
    (i64.store (i32.const 104) (i64.const 0x400000100))
    ;; path_open(3, 0, "f", 1, -1, 0, 0, 0) -> OK
    (call $check (i32.const 1) (i32.eq (i32.const 0)
      (call $path_open (i32.const 3) (i32.const 0) (i32.const 4096) (i32.const 1) (i32.const 1) (i64.const -1) (i64.const 0) (i32.const 0) (i32.const 0))))
    (call $check (i32.const 2) (i32.eq (i32.load (i32.const 0)) (i32.const 4)))
    ;; fd_write(4, 64, 2, 0) -> OK
    (call $check (i32.const 3) (i32.eq (i32.const 0)
      (call $fd_write (i32.const 4) (i32.const 64) (i32.const 2) (i32.const 0))))
    (call $check (i32.const 4) (i32.eq (i32.load (i32.const 0)) (i32.const 4)))
    ;; fd_write(4, 64, 0, 0) -> OK
    (call $check (i32.const 5) (i32.eq (i32.const 0)
      (call $fd_write (i32.const 4) (i32.const 64) (i32.const 0) (i32.const 0))))
    (call $check (i32.const 6) (i32.eq (i32.load (i32.const 0)) (i32.const 0)))
    ;; fd_seek(4, 0, 0, 0) -> OK
    (call $check (i32.const 7) (i32.eq (i32.const 0)
      (call $fd_seek (i32.const 4) (i64.const 0) (i32.const 0) (i32.const 0))))
    ;; fd_read(4, 96, 2, 0) -> OK
    (call $check (i32.const 8) (i32.eq (i32.const 0)
      (call $fd_read (i32.const 4) (i32.const 96) (i32.const 2) (i32.const 0))))
    (call $check (i32.const 9) (i32.eq (i32.load (i32.const 256)) (i32.const 0x44434241)))

    ;; Positioned calls and refused seeks keep the offset.
    ;; fd_pwrite(4, 64, 1, 2, 0) -> OK
    (call $check (i32.const 10) (i32.eq (i32.const 0)
      (call $fd_pwrite (i32.const 4) (i32.const 64) (i32.const 1) (i64.const 2) (i32.const 0))))
    ;; fd_pread(4, 96, 2, 0, 0) -> OK
    (call $check (i32.const 11) (i32.eq (i32.const 0)
      (call $fd_pread (i32.const 4) (i32.const 96) (i32.const 2) (i64.const 0) (i32.const 0))))
    (call $check (i32.const 12) (i32.eq (i32.load (i32.const 256)) (i32.const 0x42414241)))
    ;; fd_seek(4, -1, 0, 0) -> EINVAL
    (call $check (i32.const 13) (i32.eq (i32.const 28)
      (call $fd_seek (i32.const 4) (i64.const -1) (i32.const 0) (i32.const 0))))
    ;; fd_seek(4, -9, 1, 0) -> EINVAL
    (call $check (i32.const 14) (i32.eq (i32.const 28)
      (call $fd_seek (i32.const 4) (i64.const -9) (i32.const 1) (i32.const 0))))
    ;; fd_tell(4, 0) -> OK
    (call $check (i32.const 15) (i32.eq (i32.const 0)
      (call $fd_tell (i32.const 4) (i32.const 0))))
    (call $check (i32.const 16) (i32.eq (i32.load (i32.const 0)) (i32.const 4)))

    ;; Appending goes to the end, also with `fd_pwrite`.
    ;; fd_fdstat_set_flags(4, 1) -> OK
    (call $check (i32.const 17) (i32.eq (i32.const 0)
      (call $fd_fdstat_set_flags (i32.const 4) (i32.const 1))))
    ;; fd_seek(4, 0, 0, 0) -> OK
    (call $check (i32.const 18) (i32.eq (i32.const 0)
      (call $fd_seek (i32.const 4) (i64.const 0) (i32.const 0) (i32.const 0))))
    ;; fd_write(4, 64, 1, 0) -> OK
    (call $check (i32.const 19) (i32.eq (i32.const 0)
      (call $fd_write (i32.const 4) (i32.const 64) (i32.const 1) (i32.const 0))))
    ;; fd_tell(4, 0) -> OK
    (call $check (i32.const 20) (i32.eq (i32.const 0)
      (call $fd_tell (i32.const 4) (i32.const 0))))
    (call $check (i32.const 21) (i32.eq (i32.load (i32.const 0)) (i32.const 6)))
    ;; fd_pwrite(4, 64, 1, 0, 0) -> OK
    (call $check (i32.const 22) (i32.eq (i32.const 0)
      (call $fd_pwrite (i32.const 4) (i32.const 64) (i32.const 1) (i64.const 0) (i32.const 0))))
    ;; fd_allocate(4, -1, 1) -> EINVAL
    (call $check (i32.const 23) (i32.eq (i32.const 28)
      (call $fd_allocate (i32.const 4) (i64.const -1) (i64.const 1))))
    ;; fd_filestat_get(4, 512) -> OK
    (call $check (i32.const 24) (i32.eq (i32.const 0)
      (call $fd_filestat_get (i32.const 4) (i32.const 512))))
    (call $check (i32.const 25) (i32.eq (i32.load (i32.const 544)) (i32.const 8)))

    ;; Size and times.
    ;; fd_filestat_set_size(4, 3) -> OK
    (call $check (i32.const 26) (i32.eq (i32.const 0)
      (call $fd_filestat_set_size (i32.const 4) (i64.const 3))))
    ;; fd_filestat_set_times(4, 0, 2000000000, 4) -> OK
    (call $check (i32.const 27) (i32.eq (i32.const 0)
      (call $fd_filestat_set_times (i32.const 4) (i64.const 0) (i64.const 2000000000) (i32.const 4))))
    ;; fd_filestat_get(4, 512) -> OK
    (call $check (i32.const 28) (i32.eq (i32.const 0)
      (call $fd_filestat_get (i32.const 4) (i32.const 512))))
    (call $check (i32.const 29) (i32.eq (i32.load (i32.const 544)) (i32.const 3)))
    (call $check (i32.const 30) (i32.eq (i32.load (i32.const 560)) (i32.const 2000000000)))
    ;; fd_filestat_set_times(4, 0, 0, 12) -> EINVAL
    (call $check (i32.const 31) (i32.eq (i32.const 28)
      (call $fd_filestat_set_times (i32.const 4) (i64.const 0) (i64.const 0) (i32.const 12))))
    ;; fd_advise(4, 0, 3, 1) -> OK
    (call $check (i32.const 32) (i32.eq (i32.const 0)
      (call $fd_advise (i32.const 4) (i64.const 0) (i64.const 3) (i32.const 1))))
    ;; fd_advise(4, 0, 3, 9) -> EINVAL
    (call $check (i32.const 33) (i32.eq (i32.const 28)
      (call $fd_advise (i32.const 4) (i64.const 0) (i64.const 3) (i32.const 9))))
    ;; fd_sync(4) -> OK
    (call $check (i32.const 34) (i32.eq (i32.const 0)
      (call $fd_sync (i32.const 4))))
    ;; fd_datasync(4) -> OK
    (call $check (i32.const 35) (i32.eq (i32.const 0)
      (call $fd_datasync (i32.const 4))))

    ;; A bad pointer has no effect.
    (i64.store (i32.const 112) (i64.const 0x40000fffd))
    ;; fd_write(4, 112, 1, 0) -> EFAULT
    (call $check (i32.const 36) (i32.eq (i32.const 21)
      (call $fd_write (i32.const 4) (i32.const 112) (i32.const 1) (i32.const 0))))
    (i64.store (i32.const 112) (i64.const 0x20fffffff0))
    ;; fd_write(4, 112, 1, 0) -> EFAULT
    (call $check (i32.const 37) (i32.eq (i32.const 21)
      (call $fd_write (i32.const 4) (i32.const 112) (i32.const 1) (i32.const 0))))
    ;; path_open(3, 0, "g", 1, 2, 0, 0, 65533) -> EFAULT
    (call $check (i32.const 38) (i32.eq (i32.const 21)
      (call $path_open (i32.const 3) (i32.const 0) (i32.const 4128) (i32.const 1) (i32.const 1) (i64.const 2) (i64.const 0) (i32.const 0) (i32.const 65533))))
    ;; path_filestat_get(3, 0, "g", 512) -> ENOENT
    (call $check (i32.const 39) (i32.eq (i32.const 44)
      (call $path_filestat_get (i32.const 3) (i32.const 0) (i32.const 4128) (i32.const 1) (i32.const 512))))

    ;; Rights only shrink.
    ;; path_open(3, 0, "f", 0, 2, 0, 0, 0) -> OK
    (call $check (i32.const 40) (i32.eq (i32.const 0)
      (call $path_open (i32.const 3) (i32.const 0) (i32.const 4096) (i32.const 1) (i32.const 0) (i64.const 2) (i64.const 0) (i32.const 0) (i32.const 0))))
    (call $check (i32.const 41) (i32.eq (i32.load (i32.const 0)) (i32.const 5)))
    ;; fd_fdstat_get(5, 512) -> OK
    (call $check (i32.const 42) (i32.eq (i32.const 0)
      (call $fd_fdstat_get (i32.const 5) (i32.const 512))))
    (call $check (i32.const 43) (i32.eq (i32.load (i32.const 520)) (i32.const 2)))
    ;; fd_fdstat_set_rights(5, 66, 0) -> ENOTCAPABLE
    (call $check (i32.const 44) (i32.eq (i32.const 76)
      (call $fd_fdstat_set_rights (i32.const 5) (i64.const 66) (i64.const 0))))
    ;; fd_write(5, 64, 1, 0) -> ENOTCAPABLE
    (call $check (i32.const 45) (i32.eq (i32.const 76)
      (call $fd_write (i32.const 5) (i32.const 64) (i32.const 1) (i32.const 0))))
    ;; path_open(3, 0, ".", 0, 64, 0, 0, 0) -> EISDIR
    (call $check (i32.const 46) (i32.eq (i32.const 31)
      (call $path_open (i32.const 3) (i32.const 0) (i32.const 4160) (i32.const 1) (i32.const 0) (i64.const 64) (i64.const 0) (i32.const 0) (i32.const 0))))
    ;; path_open(3, 0, ".", 2, 64, 0, 0, 0) -> EISDIR
    (call $check (i32.const 47) (i32.eq (i32.const 31)
      (call $path_open (i32.const 3) (i32.const 0) (i32.const 4160) (i32.const 1) (i32.const 2) (i64.const 64) (i64.const 0) (i32.const 0) (i32.const 0))))
    ;; path_open(5, 0, "f", 0, 2, 0, 0, 0) -> ENOTDIR
    (call $check (i32.const 48) (i32.eq (i32.const 54)
      (call $path_open (i32.const 5) (i32.const 0) (i32.const 4096) (i32.const 1) (i32.const 0) (i64.const 2) (i64.const 0) (i32.const 0) (i32.const 0))))

    ;; Renumbering and closing.
    ;; fd_renumber(5, 5) -> OK
    (call $check (i32.const 49) (i32.eq (i32.const 0)
      (call $fd_renumber (i32.const 5) (i32.const 5))))
    ;; fd_renumber(5, 9) -> EBADF
    (call $check (i32.const 50) (i32.eq (i32.const 8)
      (call $fd_renumber (i32.const 5) (i32.const 9))))
    ;; fd_renumber(9, 5) -> EBADF
    (call $check (i32.const 51) (i32.eq (i32.const 8)
      (call $fd_renumber (i32.const 9) (i32.const 5))))
    ;; fd_prestat_get(5, 0) -> EBADF
    (call $check (i32.const 52) (i32.eq (i32.const 8)
      (call $fd_prestat_get (i32.const 5) (i32.const 0))))
    ;; fd_renumber(5, 0) -> OK
    (call $check (i32.const 53) (i32.eq (i32.const 0)
      (call $fd_renumber (i32.const 5) (i32.const 0))))
    ;; fd_close(5) -> EBADF
    (call $check (i32.const 54) (i32.eq (i32.const 8)
      (call $fd_close (i32.const 5))))
    ;; fd_renumber(3, 4) -> OK
    (call $check (i32.const 55) (i32.eq (i32.const 0)
      (call $fd_renumber (i32.const 3) (i32.const 4))))
    ;; fd_prestat_get(4, 0) -> OK
    (call $check (i32.const 56) (i32.eq (i32.const 0)
      (call $fd_prestat_get (i32.const 4) (i32.const 0))))
    (call $check (i32.const 57) (i32.eq (i32.load (i32.const 4)) (i32.const 1)))
    ;; fd_prestat_dir_name(4, 4, 0) -> ENAMETOOLONG
    (call $check (i32.const 58) (i32.eq (i32.const 37)
      (call $fd_prestat_dir_name (i32.const 4) (i32.const 4) (i32.const 0))))
    ;; fd_prestat_dir_name(4, 4, 9) -> OK
    (call $check (i32.const 59) (i32.eq (i32.const 0)
      (call $fd_prestat_dir_name (i32.const 4) (i32.const 4) (i32.const 9))))
    (call $check (i32.const 60) (i32.eq (i32.load (i32.const 4)) (i32.const 0x2f)))
    ;; fd_close(4) -> OK
    (call $check (i32.const 61) (i32.eq (i32.const 0)
      (call $fd_close (i32.const 4))))
    ;; fd_prestat_get(4, 0) -> EBADF
    (call $check (i32.const 62) (i32.eq (i32.const 8)
      (call $fd_prestat_get (i32.const 4) (i32.const 0))))
    (call $exit (i32.const 0))))
