;; The guest of `stress.rs`. Each worker takes steps that it chooses at random, and so does the main
;; thread. Whatever must hold during the run is checked here, with `unreachable`.
;;
;;   64          a lock                  80    the bytes written to stdout
;;   68          a count under the lock  84    the pages added
;;   72          the same count, atomic  88    the short threads spawned
;;   76          the steps taken         92    the short threads that have run
;;   96          the steps after which the guest ends itself, and at 100 how
;;   128         an iovec that changes   144   a path that changes
;;   256 to 768  bytes that all race on  1024  the bytes that the iovec may point to

(import "wasi_snapshot_preview1" "random_get" (func $random_get (param i32 i32) (result i32)))
(import "host" "interrupt" (func $interrupt))
(import "host" "nest" (func $nest))

(global $WORKERS i32 (i32.const 8))
(global $STEPS i32 (i32.const 150))
(global $state (mut i32) (i32.const 0))

(table funcref
  (elem $count_under_lock $grow $race $race_in_bulk $wait_briefly $spawn_short_thread
        $rewrite_arguments $rewrite_arguments $print $read_file $call_the_host $nest))

(func $main
  (call $spawn_all (global.get $WORKERS))
  (call $thread (i32.const 99))
  (call $await (global.get $READY) (i32.add (global.get $WORKERS) (i32.const 1)))
  (call $await (i32.const 92) (i32.atomic.load (i32.const 88))))

;; A short thread has the argument 0.
(func $thread (param $arg i32) (local $step i32)
  (if (i32.eqz (local.get $arg)) (then (return_call $signal (i32.const 92))))
  (drop (call $random_get (call $out) (i32.const 4)))
  (global.set $state (i32.or (i32.load (call $out)) (i32.const 1)))
  (call $await_all_workers)
  (loop $next
    (call_indirect (call $below (table.size)))
    (if (i32.eq (i32.atomic.rmw.add (i32.const 76) (i32.const 1)) (i32.load (i32.const 96)))
      (then (call $end_guest)))
    (local.tee $step (i32.add (local.get $step) (i32.const 1)))
    (br_if $next (i32.lt_u (global.get $STEPS))))
  (call $signal (global.get $READY)))

(func $await_all_workers
  (call $signal (global.get $GO))
  (call $await (global.get $GO) (i32.add (global.get $WORKERS) (i32.const 1))))

(func $end_guest
  (block (block (block (br_table 0 1 2 (i32.load (i32.const 100))))
    (call $proc_exit (i32.const 7)))
    (drop (i32.div_u (i32.const 1) (i32.const 0))))
  (call $interrupt)
  (call $wait_for_ever))

(func $below (param $bound i32) (result i32)
  (global.set $state (i32.add (i32.mul (global.get $state) (i32.const 1664525)) (i32.const 12345)))
  (i32.rem_u (i32.shr_u (global.get $state) (i32.const 8)) (local.get $bound)))

(func $racy_address (result i32)
  (i32.add (i32.const 256) (call $below (i32.const 64))))

;; The lock is 0 if it is free, 1 if it is taken, and 2 if a thread may also be waiting for it.
(func $count_under_lock (export "nested") (local $count i32)
  (if (i32.atomic.rmw.cmpxchg (i32.const 64) (i32.const 0) (i32.const 1))
    (then
      (loop $again
        (br_if 1 (i32.eqz (i32.atomic.rmw.xchg (i32.const 64) (i32.const 2))))
        (drop (memory.atomic.wait32 (i32.const 64) (i32.const 2) (i64.const -1)))
        (br $again))))
  (local.set $count (i32.load (i32.const 68)))
  (if (i32.eqz (call $below (i32.const 8))) (then (drop (call $sched_yield))))
  (i32.store (i32.const 68) (i32.add (local.get $count) (i32.const 1)))
  (if (i32.eq (i32.atomic.rmw.xchg (i32.const 64) (i32.const 0)) (i32.const 2))
    (then (drop (memory.atomic.notify (i32.const 64) (i32.const 1)))))
  (drop (i32.atomic.rmw.add (i32.const 72) (i32.const 1))))

;; A new page belongs to one thread, and every page that `memory.size` counts can be used.
(func $grow (local $page i32)
  (if (i32.ge_s (local.tee $page (memory.grow (i32.const 1))) (i32.const 0))
    (then
      (drop (i32.atomic.rmw.add (i32.const 84) (i32.const 1)))
      (i32.atomic.rmw.add (i32.shl (local.get $page) (i32.const 16)) (i32.const 1))
      (if (then unreachable))))
  (i32.store8 (i32.sub (i32.shl (memory.size) (i32.const 16)) (i32.const 1)) (i32.const 1)))

(func $race
  (i32.store8 (call $racy_address) (i32.load (call $racy_address)))
  (i32.store (call $racy_address) (i32.load16_u (call $racy_address)))
  (i64.store (call $racy_address) (i64.load (call $racy_address)))
  (v128.store (call $racy_address) (v128.load (call $racy_address)))
  (drop (i32.atomic.rmw8.add_u (call $racy_address) (i32.const 1))))

(func $race_in_bulk
  (memory.fill (call $racy_address) (global.get $id) (call $below (i32.const 400)))
  (memory.copy (call $racy_address) (call $racy_address) (call $below (i32.const 400))))

(func $wait_briefly
  (drop (memory.atomic.notify (global.get $NEVER) (call $below (i32.const 3))))
  (drop (memory.atomic.wait32 (global.get $NEVER) (i32.const 0) (i64.const 50_000))))

(func $spawn_short_thread
  (if (i32.gt_s (call $spawn (i32.const 0)) (i32.const 0))
    (then (drop (i32.atomic.rmw.add (i32.const 88) (i32.const 1))))))

;; Makes the iovec point outside the memory and the path outside the directory, and then back.
(func $rewrite_arguments (local $round i32)
  (loop $again
    (i64.store (i32.const 128) (i64.const 0x0000_0010_7000_0400))
    (i32.store (i32.const 144) (i32.const 0x662f_2e2e)) ;; "../f"
    (i64.store (i32.const 128) (i64.const 0x0000_0008_0000_0400))
    (i32.store (i32.const 144) (i32.const 0x662f_2f2e)) ;; ".//f"
    (local.tee $round (i32.add (local.get $round) (i32.const 1)))
    (br_if $again (i32.lt_u (i32.const 20)))))

(func $print
  (if (i32.eqz (call $fd_write (i32.const 1) (i32.const 128) (i32.const 1) (call $out)))
    (then (drop (i32.atomic.rmw.add (i32.const 80) (i32.load (call $out)))))))

;; The file in the directory holds an "i". The one outside does not.
(func $read_file (local $fd i32) (local $byte i32)
  (local.set $byte (i32.add (call $scratch) (i32.const 100)))
  (br_if 0 (i32.lt_s (local.tee $fd (call $open (i32.const 144) (i32.const 4))) (i32.const 0)))
  (i32.ne (call $read (local.get $fd) (local.get $byte) (i32.const 1)) (i32.const 1))
  (i32.or (i32.ne (i32.load8_u (local.get $byte)) (i32.const 0x69)))
  (i32.or (call $fd_close (local.get $fd)))
  (if (then unreachable)))

(func $call_the_host
  (drop (call $random_get (call $racy_address) (i32.const 40)))
  (drop (call $read (i32.const 0) (call $racy_address) (i32.const 40)))
  (call $sleep (i64.const 20_000)))
