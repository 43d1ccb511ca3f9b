;; Arguments, variables, clocks, randomness and polling.
;; The exit status is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "args_get" (func $args_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "args_sizes_get" (func $args_sizes_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "clock_res_get" (func $clock_res_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "clock_time_get" (func $clock_time_get (param i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "environ_get" (func $environ_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "environ_sizes_get" (func $environ_sizes_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open" (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "poll_oneoff" (func $poll_oneoff (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_raise" (func $proc_raise (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "random_get" (func $random_get (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "sched_yield" (func $sched_yield (param ) (result i32)))
  (import "wasi_snapshot_preview1" "sock_accept" (func $sock_accept (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "sock_recv" (func $sock_recv (param i32 i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "sock_send" (func $sock_send (param i32 i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "sock_shutdown" (func $sock_shutdown (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $exit (param i32)))
  (memory (export "memory") 1)
  (data (i32.const 4096) "f")

  (func $check (param $number i32) (param $holds i32)
    (if (i32.eqz (local.get $holds)) (then (call $exit (local.get $number)))))

  (func (export "_start")
    ;; Strings are counted, and end in a NUL.
    ;; args_sizes_get(0, 4) -> OK
    (call $check (i32.const 1) (i32.eq (i32.const 0)
      (call $args_sizes_get (i32.const 0) (i32.const 4))))
    (call $check (i32.const 2) (i32.eq (i32.load (i32.const 0)) (i32.const 2)))
    ;; args_get(0, 1024) -> OK
    (call $check (i32.const 3) (i32.eq (i32.const 0)
      (call $args_get (i32.const 0) (i32.const 1024))))
    (call $check (i32.const 4) (i32.eq (i32.load (i32.const 0)) (i32.const 1024)))
    ;; environ_sizes_get(0, 4) -> OK
    (call $check (i32.const 5) (i32.eq (i32.const 0)
      (call $environ_sizes_get (i32.const 0) (i32.const 4))))
    (call $check (i32.const 6) (i32.eq (i32.load (i32.const 0)) (i32.const 1)))
    (call $check (i32.const 7) (i32.eq (i32.load (i32.const 4)) (i32.const 4)))
    ;; environ_get(0, 16) -> OK
    (call $check (i32.const 8) (i32.eq (i32.const 0)
      (call $environ_get (i32.const 0) (i32.const 16))))
    (call $check (i32.const 9) (i32.eq (i32.load (i32.const 16)) (i32.const 0x00623d61)))
    ;; args_get(0, 65535) -> EFAULT
    (call $check (i32.const 10) (i32.eq (i32.const 21)
      (call $args_get (i32.const 0) (i32.const 65535))))

    ;; Clocks and randomness.
    ;; clock_res_get(1, 0) -> OK
    (call $check (i32.const 11) (i32.eq (i32.const 0)
      (call $clock_res_get (i32.const 1) (i32.const 0))))
    (call $check (i32.const 12) (i32.eq (i32.load (i32.const 4)) (i32.const 0)))
    ;; clock_time_get(0, 0, 0) -> OK
    (call $check (i32.const 13) (i32.eq (i32.const 0)
      (call $clock_time_get (i32.const 0) (i64.const 0) (i32.const 0))))
    ;; clock_time_get(9, 0, 0) -> EINVAL
    (call $check (i32.const 14) (i32.eq (i32.const 28)
      (call $clock_time_get (i32.const 9) (i64.const 0) (i32.const 0))))
    ;; random_get(0, 16) -> OK
    (call $check (i32.const 15) (i32.eq (i32.const 0)
      (call $random_get (i32.const 0) (i32.const 16))))
    ;; random_get(0, 0x7fffffff) -> EFAULT
    (call $check (i32.const 16) (i32.eq (i32.const 21)
      (call $random_get (i32.const 0) (i32.const 0x7fffffff))))
    ;; sched_yield() -> OK
    (call $check (i32.const 17) (i32.eq (i32.const 0)
      (call $sched_yield )))
    ;; proc_raise(0) -> OK
    (call $check (i32.const 18) (i32.eq (i32.const 0)
      (call $proc_raise (i32.const 0))))
    ;; proc_raise(99) -> EINVAL
    (call $check (i32.const 19) (i32.eq (i32.const 28)
      (call $proc_raise (i32.const 99))))

    ;; Of a clock at 10 ms and one that never fires, the first makes the only event.
    (i64.store (i32.const 256) (i64.const 7))
    (i64.store (i32.const 272) (i64.const 1))
    (i64.store (i32.const 280) (i64.const 10000000))
    (i64.store (i32.const 304) (i64.const 8))
    (i64.store (i32.const 320) (i64.const 1))
    (i64.store (i32.const 328) (i64.const -1))
    ;; poll_oneoff(256, 512, 2, 0) -> OK
    (call $check (i32.const 20) (i32.eq (i32.const 0)
      (call $poll_oneoff (i32.const 256) (i32.const 512) (i32.const 2) (i32.const 0))))
    (call $check (i32.const 21) (i32.eq (i32.load (i32.const 0)) (i32.const 1)))
    (call $check (i32.const 22) (i32.eq (i32.load (i32.const 512)) (i32.const 7)))
    ;; poll_oneoff(256, 512, 0, 0) -> EINVAL
    (call $check (i32.const 23) (i32.eq (i32.const 28)
      (call $poll_oneoff (i32.const 256) (i32.const 512) (i32.const 0) (i32.const 0))))
    ;; poll_oneoff(256, 512, 0x7fffffff, 0) -> EFAULT
    (call $check (i32.const 24) (i32.eq (i32.const 21)
      (call $poll_oneoff (i32.const 256) (i32.const 512) (i32.const 0x7fffffff) (i32.const 0))))

    ;; A closed descriptor is an event with EBADF, and a regular file is ready at once.
    (i64.store (i32.const 264) (i64.const 1))
    (i64.store (i32.const 272) (i64.const 4))
    ;; poll_oneoff(256, 512, 2, 0) -> OK
    (call $check (i32.const 25) (i32.eq (i32.const 0)
      (call $poll_oneoff (i32.const 256) (i32.const 512) (i32.const 2) (i32.const 0))))
    (call $check (i32.const 26) (i32.eq (i32.load (i32.const 0)) (i32.const 1)))
    (call $check (i32.const 27) (i32.eq (i32.load (i32.const 520)) (i32.const 0x10008)))
    ;; path_open(3, 0, "f", 1, 2, 0, 0, 0) -> OK
    (call $check (i32.const 28) (i32.eq (i32.const 0)
      (call $path_open (i32.const 3) (i32.const 0) (i32.const 4096) (i32.const 1) (i32.const 1) (i64.const 2) (i64.const 0) (i32.const 0) (i32.const 0))))
    ;; poll_oneoff(256, 512, 2, 0) -> OK
    (call $check (i32.const 29) (i32.eq (i32.const 0)
      (call $poll_oneoff (i32.const 256) (i32.const 512) (i32.const 2) (i32.const 0))))
    (call $check (i32.const 30) (i32.eq (i32.load (i32.const 0)) (i32.const 1)))
    (call $check (i32.const 31) (i32.eq (i32.load (i32.const 520)) (i32.const 0x10000)))

    ;; A file is no socket.
    ;; sock_accept(4, 0, 0) -> ENOTSOCK
    (call $check (i32.const 32) (i32.eq (i32.const 57)
      (call $sock_accept (i32.const 4) (i32.const 0) (i32.const 0))))
    ;; sock_recv(4, 0, 0, 0, 0, 4) -> ENOTSOCK
    (call $check (i32.const 33) (i32.eq (i32.const 57)
      (call $sock_recv (i32.const 4) (i32.const 0) (i32.const 0) (i32.const 0) (i32.const 0) (i32.const 4))))
    ;; sock_send(4, 0, 0, 0, 0) -> ENOTSOCK
    (call $check (i32.const 34) (i32.eq (i32.const 57)
      (call $sock_send (i32.const 4) (i32.const 0) (i32.const 0) (i32.const 0) (i32.const 0))))
    ;; sock_shutdown(9, 1) -> EBADF
    (call $check (i32.const 35) (i32.eq (i32.const 8)
      (call $sock_shutdown (i32.const 9) (i32.const 1))))
    (call $exit (i32.const 0))))
