;; Waiting for clocks and descriptors. A subscription takes 48 bytes and an event 32.
;; The exit code is the number of the first check that fails.
(module
  (import "wasi_snapshot_preview1" "clock_time_get"
    (func $clock_time_get (param i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_pwrite"
    (func $fd_pwrite (param i32 i32 i32 i64 i32) (result i32)))
  (import "wasi_snapshot_preview1" "path_open"
    (func $path_open (param i32 i32 i32 i32 i32 i64 i64 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "poll_oneoff"
    (func $poll_oneoff (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))
  (memory (export "memory") 1)

  (func (export "_start")
    (call $only_the_earlier_clock_fires)
    (call $deadlines_hold_on_both_clocks)
    (call $a_time_that_has_come_fires_at_once)
    (call $waiting_for_nothing_is_invalid)
    (call $a_file_is_always_ready)
    (call $a_closed_descriptor_is_an_event))

  (func $only_the_earlier_clock_fires
    (local $start i64)
    (call $on_clock (i32.const 0) (global.get $MONOTONIC) (global.get $10s) (global.get $RELATIVE))
    (call $on_clock (i32.const 1) (global.get $MONOTONIC) (global.get $10ms) (global.get $RELATIVE))
    (local.set $start (call $now (global.get $MONOTONIC)))
    (call $expect (i32.const 10) (global.get $OK) (call $poll (i32.const 2)))
    (call $expect_true (i32.const 11)
      (i64.ge_u (call $now (global.get $MONOTONIC))
        (i64.add (local.get $start) (global.get $10ms))))
    (call $expect (i32.const 12) (i32.const 1) (call $result))
    (call $expect (i32.const 13) (i32.const 1) (call $fired (i32.const 0)))
    (call $expect (i32.const 14) (global.get $OK) (call $first_errno))
    (call $expect (i32.const 15) (global.get $CLOCK) (call $first_type)))

  (func $deadlines_hold_on_both_clocks
    (call $sleep_until_soon (global.get $REALTIME))
    (call $sleep_until_soon (global.get $MONOTONIC)))

  (func $sleep_until_soon (param $clock i32)
    (local $deadline i64)
    (local.set $deadline (i64.add (call $now (local.get $clock)) (global.get $20ms)))
    (call $on_clock (i32.const 0) (global.get $MONOTONIC) (global.get $10s) (global.get $RELATIVE))
    (call $on_clock (i32.const 1) (local.get $clock) (local.get $deadline) (global.get $ABSOLUTE))
    (call $expect (i32.const 16) (global.get $OK) (call $poll (i32.const 2)))
    (call $expect (i32.const 17) (i32.const 1) (call $fired (i32.const 0)))
    (call $expect_true (i32.const 18)
      (i64.ge_u (call $now (local.get $clock)) (local.get $deadline))))

  (func $a_time_that_has_come_fires_at_once
    (call $on_clock (i32.const 0) (global.get $MONOTONIC) (global.get $10s) (global.get $RELATIVE))
    (call $on_clock (i32.const 1) (global.get $REALTIME) (global.get $YEAR_2001)
      (global.get $ABSOLUTE))
    (call $expect (i32.const 19) (global.get $OK) (call $poll (i32.const 2)))
    (call $expect (i32.const 20) (i32.const 1) (call $fired (i32.const 0)))
    (call $on_clock (i32.const 1) (global.get $MONOTONIC) (i64.const 0) (global.get $RELATIVE))
    (call $expect (i32.const 21) (global.get $OK) (call $poll (i32.const 2)))
    (call $expect (i32.const 22) (i32.const 1) (call $fired (i32.const 0))))

  (func $waiting_for_nothing_is_invalid
    (call $expect (i32.const 23) (global.get $EINVAL) (call $poll (i32.const 0))))

  (func $a_file_is_always_ready
    (local $fd i32)
    (call $expect (i32.const 24) (global.get $OK) (call $create (global.get $ROOT) (call $"f")))
    (local.set $fd (call $result))
    (call $expect (i32.const 25) (global.get $OK)
      (call $fd_pwrite (local.get $fd) (call $one_iovec (call $"abc")) (i64.const 0)
        (global.get $out)))
    ;; The longest timeout must not wrap around into the past.
    (call $on_clock (i32.const 0) (global.get $MONOTONIC) (i64.const -1) (global.get $RELATIVE))
    (call $subscribe (i32.const 1) (global.get $READABLE) (local.get $fd))
    (call $expect (i32.const 26) (global.get $OK) (call $poll (i32.const 2)))
    (call $expect (i32.const 27) (i32.const 1) (call $result))
    (call $expect (i32.const 28) (global.get $READABLE) (call $first_type))
    (call $expect64 (i32.const 29) (i64.const 3) (i64.load offset=16 (global.get $events)))

    ;; Events leave no gap for the clock between them, and may come in either order.
    (call $subscribe (i32.const 0) (global.get $READABLE) (local.get $fd))
    (call $on_clock (i32.const 1) (global.get $MONOTONIC) (global.get $10s) (global.get $RELATIVE))
    (call $subscribe (i32.const 2) (global.get $WRITABLE) (local.get $fd))
    (call $expect (i32.const 30) (global.get $OK) (call $poll (i32.const 3)))
    (call $expect (i32.const 31) (i32.const 2) (call $result))
    (call $expect (i32.const 32) (i32.const 0x5)
      (i32.or (i32.shl (i32.const 1) (call $fired (i32.const 0)))
        (i32.shl (i32.const 1) (call $fired (i32.const 1))))))

  (func $a_closed_descriptor_is_an_event
    (call $subscribe (i32.const 0) (global.get $READABLE) (global.get $CLOSED))
    (call $expect (i32.const 33) (global.get $OK) (call $poll (i32.const 1)))
    (call $expect (i32.const 34) (i32.const 1) (call $result))
    (call $expect (i32.const 35) (global.get $EBADF) (call $first_errno)))

  ;; The userdata is 100 plus the index. $id is a clock or a descriptor.
  (func $subscribe (param $index i32) (param $type i32) (param $id i32)
    (i64.store (call $subscription (local.get $index))
      (i64.extend_i32_u (i32.add (i32.const 100) (local.get $index))))
    (i32.store8 offset=8 (call $subscription (local.get $index)) (local.get $type))
    (i32.store offset=16 (call $subscription (local.get $index)) (local.get $id)))

  (func $on_clock (param $index i32) (param $clock i32) (param $time i64) (param $flags i32)
    (call $subscribe (local.get $index) (global.get $CLOCK) (local.get $clock))
    (i64.store offset=24 (call $subscription (local.get $index)) (local.get $time))
    (i32.store16 offset=40 (call $subscription (local.get $index)) (local.get $flags)))

  (func $subscription (param $index i32) (result i32)
    (i32.add (global.get $subscriptions) (i32.mul (local.get $index) (i32.const 48))))

  (func $poll (param $count i32) (result i32)
    (memory.fill (global.get $events) (i32.const 0xff) (i32.const 96))
    (call $poll_oneoff (global.get $subscriptions) (global.get $events) (local.get $count)
      (global.get $out)))

  ;; The index of the subscription that an event answers.
  (func $fired (param $event i32) (result i32)
    (i32.sub (i32.load (i32.add (global.get $events) (i32.mul (local.get $event) (i32.const 32))))
      (i32.const 100)))

  (func $first_errno (result i32)
    (i32.load16_u offset=8 (global.get $events)))

  (func $first_type (result i32)
    (i32.load8_u offset=10 (global.get $events)))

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

  (func $set_iovec (param $index i32) (param $at i32) (param $len i32)
    (i32.store (i32.add (global.get $iovecs) (i32.mul (local.get $index) (i32.const 8)))
      (local.get $at))
    (i32.store offset=4 (i32.add (global.get $iovecs) (i32.mul (local.get $index) (i32.const 8)))
      (local.get $len)))

  (func $one_iovec (param $at i32) (param $len i32) (result i32 i32)
    (call $set_iovec (i32.const 0) (local.get $at) (local.get $len))
    (global.get $iovecs)
    (i32.const 1))

  (func $now (param $clock i32) (result i64)
    (if (call $clock_time_get (local.get $clock) (i64.const 1) (global.get $out2))
      (then (unreachable)))
    (i64.load (global.get $out2)))

  ;; Errnos
  (global $OK i32 (i32.const 0))
  (global $EBADF i32 (i32.const 8))
  (global $EINVAL i32 (i32.const 28))
  ;; Descriptors
  (global $ROOT i32 (i32.const 3))
  (global $CLOSED i32 (i32.const 99))
  ;; Flags of path_open
  (global $CREAT i32 (i32.const 1))
  (global $EXCL i32 (i32.const 4))
  ;; Lookup flags
  (global $FOLLOW i32 (i32.const 1))
  ;; Clocks
  (global $REALTIME i32 (i32.const 0))
  (global $MONOTONIC i32 (i32.const 1))
  (global $RELATIVE i32 (i32.const 0))
  (global $ABSOLUTE i32 (i32.const 1))
  ;; Event types
  (global $CLOCK i32 (i32.const 0))
  (global $READABLE i32 (i32.const 1))
  (global $WRITABLE i32 (i32.const 2))
  ;; Nanoseconds
  (global $10ms i64 (i64.const 10_000_000))
  (global $20ms i64 (i64.const 20_000_000))
  (global $10s i64 (i64.const 10_000_000_000))
  (global $YEAR_2001 i64 (i64.const 1_000_000_000_000_000_000))
  ;; Rights
  (global $FILE_RIGHTS i64 (i64.const 0x8e001ff))
  (global $DIRECTORY_RIGHTS i64 (i64.const 0x7bffe00))
  ;; Addresses
  (global $out i32 (i32.const 0))
  (global $out2 i32 (i32.const 8))
  (global $iovecs i32 (i32.const 16))
  (global $subscriptions i32 (i32.const 128))
  (global $events i32 (i32.const 320))

  ;; Each string is a function that gives its address and length.
  (func $"f" (result i32 i32) (i32.const 1024) (i32.const 1)) (data (i32.const 1024) "f")
  (func $"abc" (result i32 i32) (i32.const 1040) (i32.const 3)) (data (i32.const 1040) "abc"))
