;; A web server that greets every request, and serves up to 128 connections at once on one thread.
;;   interp --listen 127.0.0.1:8080 cli/demos/http.wat
;;   curl http://127.0.0.1:8080/
;;
;; A guest cannot open a port. The host does, and hands over the listening socket as descriptor 3.
(module
  (import "wasi_snapshot_preview1" "poll_oneoff" (func $poll_oneoff (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "sock_accept" (func $sock_accept (param i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_fdstat_set_flags" (func $set_flags (param i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_read" (func $fd_read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_close" (func $fd_close (param i32) (result i32)))
  (import "wasi_snapshot_preview1" "proc_exit" (func $proc_exit (param i32)))

  ;;     0  three iovecs: for a request, for the response, and for the usage
  ;;    32  where calls put their results
  ;;   256  the response
  ;;   512  the usage
  ;;  1024  a request, 1024 bytes at a time
  ;;  2048  for each descriptor, whether it is an open connection
  ;;  3072  for each descriptor, the last four bytes that came from it
  ;;  8192  the subscriptions, 48 bytes each
  ;; 16384  the events, 32 bytes each
  (memory (export "memory") 1)
  (data (i32.const 0) "\00\04\00\00" "\00\04\00\00" "\00\01\00\00" "\68\00\00\00" "\00\02\00\00" "\2f\00\00\00")
  (data (i32.const 256) "HTTP/1.1 200 OK\r\nContent-Type: text/plain\r\nContent-Length: 20\r\n"
                        "Connection: close\r\n\r\nHello from a guest!\n")
  (data (i32.const 512) "usage: interp --listen 127.0.0.1:8080 http.wat\n")

  (global $listener i32 (i32.const 3))
  (global $nonblock i32 (i32.const 4))
  (global $again i32 (i32.const 6))
  (global $most i32 (i32.const 128))
  (global $open (mut i32) (i32.const 0))

  ;; Writes the subscription number $count, to hear when $fd can be read, and returns the new count.
  (func $subscribe (param $count i32) (param $fd i32) (result i32)
    (local $at i32)
    (local.set $at (i32.mul (local.get $count) (i32.const 48)))
    ;; Its event will carry this userdata.
    (i64.store offset=8192 (local.get $at) (i64.extend_i32_u (local.get $fd)))
    (i32.store8 offset=8200 (local.get $at) (i32.const 1))
    (i32.store offset=8208 (local.get $at) (local.get $fd))
    (i32.add (local.get $count) (i32.const 1)))

  ;; Waits until the listener or a connection can be read, and returns how many can.
  (func $wait (result i32)
    (local $count i32) (local $fd i32)
    ;; When we are full, new clients wait in the host's queue.
    (if (i32.lt_u (global.get $open) (global.get $most))
      (then (local.set $count (call $subscribe (local.get $count) (global.get $listener)))))
    (loop $each
      (if (i32.load8_u offset=2048 (local.get $fd))
        (then (local.set $count (call $subscribe (local.get $count) (local.get $fd)))))
      (br_if $each (i32.lt_u (local.tee $fd (i32.add (local.get $fd) (i32.const 1))) (i32.const 256))))
    (if (call $poll_oneoff (i32.const 8192) (i32.const 16384) (local.get $count) (i32.const 32))
      (then (call $proc_exit (i32.const 1))))
    (i32.load (i32.const 32)))

  (func $accept
    (local $fd i32)
    ;; The client may have gone again.
    (br_if 0 (call $sock_accept (global.get $listener) (global.get $nonblock) (i32.const 32)))
    (local.set $fd (i32.load (i32.const 32)))
    (i32.store8 offset=2048 (local.get $fd) (i32.const 1))
    (i32.store offset=3072 (i32.shl (local.get $fd) (i32.const 2)) (i32.const 0))
    (global.set $open (i32.add (global.get $open) (i32.const 1))))

  (func $close (param $fd i32)
    (drop (call $fd_close (local.get $fd)))
    (i32.store8 offset=2048 (local.get $fd) (i32.const 0))
    (global.set $open (i32.sub (global.get $open) (i32.const 1))))

  ;; Reads what has come, and answers once the empty line that ends a request is there.
  (func $serve (param $fd i32)
    (local $errno i32) (local $len i32) (local $at i32) (local $last i32)
    (local.set $errno (call $fd_read (local.get $fd) (i32.const 0) (i32.const 1) (i32.const 32)))
    (br_if 0 (i32.eq (local.get $errno) (global.get $again)))
    (local.set $len (i32.load (i32.const 32)))
    (if (i32.or (local.get $errno) (i32.eqz (local.get $len)))
      (then (return_call $close (local.get $fd))))

    ;; The empty line may be split between two reads, so the last four bytes are kept.
    (local.set $last (i32.load offset=3072 (i32.shl (local.get $fd) (i32.const 2))))
    (loop $each
      (local.set $last (i32.or (i32.shl (local.get $last) (i32.const 8)) (i32.load8_u offset=1024 (local.get $at))))
      (if (i32.eq (local.get $last) (i32.const 0x0d0a0d0a))
        (then
          ;; So few bytes always fit into the buffer of a fresh connection.
          (drop (call $fd_write (local.get $fd) (i32.const 8) (i32.const 1) (i32.const 32)))
          (return_call $close (local.get $fd))))
      (br_if $each (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 1))) (local.get $len))))
    (i32.store offset=3072 (i32.shl (local.get $fd) (i32.const 2)) (local.get $last)))

  (func (export "_start")
    (local $events i32) (local $fd i32)
    (if (call $set_flags (global.get $listener) (global.get $nonblock))
      (then
        (drop (call $fd_write (i32.const 2) (i32.const 16) (i32.const 1) (i32.const 32)))
        (call $proc_exit (i32.const 2))))
    (loop $forever
      (local.set $events (call $wait))
      (loop $each
        (local.set $events (i32.sub (local.get $events) (i32.const 1)))
        (local.set $fd (i32.load offset=16384 (i32.shl (local.get $events) (i32.const 5))))
        (if (i32.eq (local.get $fd) (global.get $listener))
          (then (call $accept))
          (else (call $serve (local.get $fd))))
        (br_if $each (local.get $events)))
      (br $forever))))
