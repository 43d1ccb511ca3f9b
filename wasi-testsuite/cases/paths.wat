;; Directories, links, and the ways out that are refused.
;; The exit status is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "fd_readdir" (func $fd_readdir (param i32 i32 i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_create_directory" (func $path_create_directory (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_filestat_get" (func $path_filestat_get (param i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_filestat_set_times" (func $path_filestat_set_times (param i32 i32 i32 i32 i64 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_link" (func $path_link (param i32 i32 i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open" (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_readlink" (func $path_readlink (param i32 i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_remove_directory" (func $path_remove_directory (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_rename" (func $path_rename (param i32 i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_symlink" (func $path_symlink (param i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_unlink_file" (func $path_unlink_file (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
  (memory (export "memory") 1)
  (data (i32.const 4096) "f")
  (data (i32.const 4128) "d/")
  (data (i32.const 4160) "d")
  (data (i32.const 4192) "..")
  (data (i32.const 4224) "up")
  (data (i32.const 4256) "l")
  (data (i32.const 4288) "abcdef")
  (data (i32.const 4320) "dangling")
  (data (i32.const 4352) "up/x")
  (data (i32.const 4384) "../x")
  (data (i32.const 4416) "d/../../x")
  (data (i32.const 4448) "up/stdout")
  (data (i32.const 4480) "up/")
  (data (i32.const 4512) "/l")
  (data (i32.const 4544) "/x")
  (data (i32.const 4576) "x")
  (data (i32.const 4608) "../stdout")
  (data (i32.const 4640) "m")
  (data (i32.const 4672) "f/")
  (data (i32.const 4704) "e")
  (data (i32.const 4736) "g")
  (data (i32.const 4768) "../f")
  (data (i32.const 4800) "e/g")

  (func $check (param $number i32) (param $holds i32)
    (if (i32.eqz (local.get $holds)) (then (call $exit (local.get $number)))))

  (func (export "_start")
    ;; Make `f`, `d`, and links.
    ;; path_open(3, 0, "f", 1, 2, 0, 0, 0) -> OK
    (call $check (i32.const 1) (i32.eq (i32.const 0)
      (call $path_open (i32.const 3) (i32.const 0) (i32.const 4096) (i32.const 1) (i32.const 1) (i64.const 2) (i64.const 0) (i32.const 0) (i32.const 0))))
    ;; path_create_directory(3, "d/") -> OK
    (call $check (i32.const 2) (i32.eq (i32.const 0)
      (call $path_create_directory (i32.const 3) (i32.const 4128) (i32.const 2))))
    ;; path_create_directory(3, "d") -> EEXIST
    (call $check (i32.const 3) (i32.eq (i32.const 20)
      (call $path_create_directory (i32.const 3) (i32.const 4160) (i32.const 1))))
    ;; path_symlink("..", 3, "up") -> OK
    (call $check (i32.const 4) (i32.eq (i32.const 0)
      (call $path_symlink (i32.const 4192) (i32.const 2) (i32.const 3) (i32.const 4224) (i32.const 2))))
    ;; path_symlink("f", 3, "l") -> OK
    (call $check (i32.const 5) (i32.eq (i32.const 0)
      (call $path_symlink (i32.const 4096) (i32.const 1) (i32.const 3) (i32.const 4256) (i32.const 1))))
    ;; path_symlink("abcdef", 3, "dangling") -> OK
    (call $check (i32.const 6) (i32.eq (i32.const 0)
      (call $path_symlink (i32.const 4288) (i32.const 6) (i32.const 3) (i32.const 4320) (i32.const 8))))

    ;; No call leaves the directory.
    ;; path_open(3, 1, "up/x", 1, 2, 0, 0, 0) -> ENOTCAPABLE
    (call $check (i32.const 7) (i32.eq (i32.const 76)
      (call $path_open (i32.const 3) (i32.const 1) (i32.const 4352) (i32.const 4) (i32.const 1) (i64.const 2) (i64.const 0) (i32.const 0) (i32.const 0))))
    ;; path_create_directory(3, "../x") -> ENOTCAPABLE
    (call $check (i32.const 8) (i32.eq (i32.const 76)
      (call $path_create_directory (i32.const 3) (i32.const 4384) (i32.const 4))))
    ;; path_remove_directory(3, "d/../../x") -> ENOTCAPABLE
    (call $check (i32.const 9) (i32.eq (i32.const 76)
      (call $path_remove_directory (i32.const 3) (i32.const 4416) (i32.const 9))))
    ;; path_unlink_file(3, "up/stdout") -> ENOTCAPABLE
    (call $check (i32.const 10) (i32.eq (i32.const 76)
      (call $path_unlink_file (i32.const 3) (i32.const 4448) (i32.const 9))))
    ;; path_filestat_get(3, 0, "up/", 512) -> ENOTCAPABLE
    (call $check (i32.const 11) (i32.eq (i32.const 76)
      (call $path_filestat_get (i32.const 3) (i32.const 0) (i32.const 4480) (i32.const 3) (i32.const 512))))
    ;; path_filestat_set_times(3, 1, "up", 0, 0, 4) -> ENOTCAPABLE
    (call $check (i32.const 12) (i32.eq (i32.const 76)
      (call $path_filestat_set_times (i32.const 3) (i32.const 1) (i32.const 4224) (i32.const 2) (i64.const 0) (i64.const 0) (i32.const 4))))
    ;; path_readlink(3, "/l", 512, 9, 0) -> ENOTCAPABLE
    (call $check (i32.const 13) (i32.eq (i32.const 76)
      (call $path_readlink (i32.const 3) (i32.const 4512) (i32.const 2) (i32.const 512) (i32.const 9) (i32.const 0))))
    ;; path_symlink("/x", 3, "x") -> ENOTCAPABLE
    (call $check (i32.const 14) (i32.eq (i32.const 76)
      (call $path_symlink (i32.const 4544) (i32.const 2) (i32.const 3) (i32.const 4576) (i32.const 1))))
    ;; path_symlink("f", 3, "../x") -> ENOTCAPABLE
    (call $check (i32.const 15) (i32.eq (i32.const 76)
      (call $path_symlink (i32.const 4096) (i32.const 1) (i32.const 3) (i32.const 4384) (i32.const 4))))
    ;; path_link(3, 0, "f", 3, "../x") -> ENOTCAPABLE
    (call $check (i32.const 16) (i32.eq (i32.const 76)
      (call $path_link (i32.const 3) (i32.const 0) (i32.const 4096) (i32.const 1) (i32.const 3) (i32.const 4384) (i32.const 4))))
    ;; path_link(3, 0, "../stdout", 3, "x") -> ENOTCAPABLE
    (call $check (i32.const 17) (i32.eq (i32.const 76)
      (call $path_link (i32.const 3) (i32.const 0) (i32.const 4608) (i32.const 9) (i32.const 3) (i32.const 4576) (i32.const 1))))
    ;; path_rename(3, "f", 3, "../x") -> ENOTCAPABLE
    (call $check (i32.const 18) (i32.eq (i32.const 76)
      (call $path_rename (i32.const 3) (i32.const 4096) (i32.const 1) (i32.const 3) (i32.const 4384) (i32.const 4))))
    ;; path_rename(3, "../stdout", 3, "x") -> ENOTCAPABLE
    (call $check (i32.const 19) (i32.eq (i32.const 76)
      (call $path_rename (i32.const 3) (i32.const 4608) (i32.const 9) (i32.const 3) (i32.const 4576) (i32.const 1))))
    ;; path_filestat_get(3, 0, "x", 512) -> ENOENT
    (call $check (i32.const 20) (i32.eq (i32.const 44)
      (call $path_filestat_get (i32.const 3) (i32.const 0) (i32.const 4576) (i32.const 1) (i32.const 512))))
    ;; path_unlink_file(3, "up") -> OK
    (call $check (i32.const 21) (i32.eq (i32.const 0)
      (call $path_unlink_file (i32.const 3) (i32.const 4224) (i32.const 2))))

    ;; Without the flag, a call acts on the link itself.
    ;; path_open(3, 0, "l", 0, 2, 0, 0, 0) -> ELOOP
    (call $check (i32.const 22) (i32.eq (i32.const 32)
      (call $path_open (i32.const 3) (i32.const 0) (i32.const 4256) (i32.const 1) (i32.const 0) (i64.const 2) (i64.const 0) (i32.const 0) (i32.const 0))))
    ;; path_filestat_set_times(3, 0, "f", 0, 1000000000, 4) -> OK
    (call $check (i32.const 23) (i32.eq (i32.const 0)
      (call $path_filestat_set_times (i32.const 3) (i32.const 0) (i32.const 4096) (i32.const 1) (i64.const 0) (i64.const 1000000000) (i32.const 4))))
    ;; path_filestat_set_times(3, 0, "l", 0, 2000000000, 4) -> OK
    (call $check (i32.const 24) (i32.eq (i32.const 0)
      (call $path_filestat_set_times (i32.const 3) (i32.const 0) (i32.const 4256) (i32.const 1) (i64.const 0) (i64.const 2000000000) (i32.const 4))))
    ;; path_filestat_get(3, 1, "l", 512) -> OK
    (call $check (i32.const 25) (i32.eq (i32.const 0)
      (call $path_filestat_get (i32.const 3) (i32.const 1) (i32.const 4256) (i32.const 1) (i32.const 512))))
    (call $check (i32.const 26) (i32.eq (i32.load (i32.const 560)) (i32.const 1000000000)))
    ;; path_link(3, 0, "l", 3, "m") -> OK
    (call $check (i32.const 27) (i32.eq (i32.const 0)
      (call $path_link (i32.const 3) (i32.const 0) (i32.const 4256) (i32.const 1) (i32.const 3) (i32.const 4640) (i32.const 1))))
    ;; path_filestat_get(3, 0, "m", 512) -> OK
    (call $check (i32.const 28) (i32.eq (i32.const 0)
      (call $path_filestat_get (i32.const 3) (i32.const 0) (i32.const 4640) (i32.const 1) (i32.const 512))))
    (call $check (i32.const 29) (i32.eq (i32.load (i32.const 528)) (i32.const 7)))

    ;; A link's text is cut to the buffer.
    ;; path_readlink(3, "dangling", 256, 4, 0) -> OK
    (call $check (i32.const 30) (i32.eq (i32.const 0)
      (call $path_readlink (i32.const 3) (i32.const 4320) (i32.const 8) (i32.const 256) (i32.const 4) (i32.const 0))))
    (call $check (i32.const 31) (i32.eq (i32.load (i32.const 0)) (i32.const 4)))
    (call $check (i32.const 32) (i32.eq (i32.load (i32.const 256)) (i32.const 0x64636261)))
    (call $check (i32.const 33) (i32.eq (i32.load (i32.const 260)) (i32.const 0)))
    ;; path_readlink(3, "dangling", 256, 0, 0) -> OK
    (call $check (i32.const 34) (i32.eq (i32.const 0)
      (call $path_readlink (i32.const 3) (i32.const 4320) (i32.const 8) (i32.const 256) (i32.const 0) (i32.const 0))))
    (call $check (i32.const 35) (i32.eq (i32.load (i32.const 0)) (i32.const 0)))
    ;; path_readlink(3, "f", 256, 4, 0) -> EINVAL
    (call $check (i32.const 36) (i32.eq (i32.const 28)
      (call $path_readlink (i32.const 3) (i32.const 4096) (i32.const 1) (i32.const 256) (i32.const 4) (i32.const 0))))
    ;; path_filestat_get(3, 0, "f/", 512) -> ENOTDIR
    (call $check (i32.const 37) (i32.eq (i32.const 54)
      (call $path_filestat_get (i32.const 3) (i32.const 0) (i32.const 4672) (i32.const 2) (i32.const 512))))

    ;; A descriptor follows its directory through a rename, and is a root of its own.
    ;; path_open(3, 0, "d", 2, 0x6400, 2, 0, 0) -> OK
    (call $check (i32.const 38) (i32.eq (i32.const 0)
      (call $path_open (i32.const 3) (i32.const 0) (i32.const 4160) (i32.const 1) (i32.const 2) (i64.const 0x6400) (i64.const 2) (i32.const 0) (i32.const 0))))
    (call $check (i32.const 39) (i32.eq (i32.load (i32.const 0)) (i32.const 5)))
    ;; path_rename(3, "d", 3, "e") -> OK
    (call $check (i32.const 40) (i32.eq (i32.const 0)
      (call $path_rename (i32.const 3) (i32.const 4160) (i32.const 1) (i32.const 3) (i32.const 4704) (i32.const 1))))
    ;; path_open(5, 0, "g", 1, 2, 0, 0, 0) -> OK
    (call $check (i32.const 41) (i32.eq (i32.const 0)
      (call $path_open (i32.const 5) (i32.const 0) (i32.const 4736) (i32.const 1) (i32.const 1) (i64.const 2) (i64.const 0) (i32.const 0) (i32.const 0))))
    ;; path_open(5, 0, "../f", 0, 2, 0, 0, 0) -> ENOTCAPABLE
    (call $check (i32.const 42) (i32.eq (i32.const 76)
      (call $path_open (i32.const 5) (i32.const 0) (i32.const 4768) (i32.const 4) (i32.const 0) (i64.const 2) (i64.const 0) (i32.const 0) (i32.const 0))))
    ;; path_remove_directory(3, "e") -> ENOTEMPTY
    (call $check (i32.const 43) (i32.eq (i32.const 55)
      (call $path_remove_directory (i32.const 3) (i32.const 4704) (i32.const 1))))

    ;; A small buffer is filled. A cookie outlives its entry, and cookie 0 looks again.
    ;; fd_readdir(5, 512, 10, 0, 0) -> OK
    (call $check (i32.const 44) (i32.eq (i32.const 0)
      (call $fd_readdir (i32.const 5) (i32.const 512) (i32.const 10) (i64.const 0) (i32.const 0))))
    (call $check (i32.const 45) (i32.eq (i32.load (i32.const 0)) (i32.const 10)))
    ;; fd_readdir(5, 512, 999, 0, 0) -> OK
    (call $check (i32.const 46) (i32.eq (i32.const 0)
      (call $fd_readdir (i32.const 5) (i32.const 512) (i32.const 999) (i64.const 0) (i32.const 0))))
    (call $check (i32.const 47) (i32.eq (i32.load (i32.const 0)) (i32.const 76)))
    ;; path_unlink_file(3, "e/g") -> OK
    (call $check (i32.const 48) (i32.eq (i32.const 0)
      (call $path_unlink_file (i32.const 3) (i32.const 4800) (i32.const 3))))
    ;; fd_readdir(5, 512, 1, 2, 0) -> OK
    (call $check (i32.const 49) (i32.eq (i32.const 0)
      (call $fd_readdir (i32.const 5) (i32.const 512) (i32.const 1) (i64.const 2) (i32.const 0))))
    (call $check (i32.const 50) (i32.eq (i32.load (i32.const 0)) (i32.const 1)))
    ;; fd_readdir(5, 512, 999, 3, 0) -> OK
    (call $check (i32.const 51) (i32.eq (i32.const 0)
      (call $fd_readdir (i32.const 5) (i32.const 512) (i32.const 999) (i64.const 3) (i32.const 0))))
    (call $check (i32.const 52) (i32.eq (i32.load (i32.const 0)) (i32.const 0)))
    ;; fd_readdir(5, 512, 999, 0, 0) -> OK
    (call $check (i32.const 53) (i32.eq (i32.const 0)
      (call $fd_readdir (i32.const 5) (i32.const 512) (i32.const 999) (i64.const 0) (i32.const 0))))
    (call $check (i32.const 54) (i32.eq (i32.load (i32.const 0)) (i32.const 51)))
    ;; path_remove_directory(3, "e") -> OK
    (call $check (i32.const 55) (i32.eq (i32.const 0)
      (call $path_remove_directory (i32.const 3) (i32.const 4704) (i32.const 1))))
    (call $exit (i32.const 0))))
