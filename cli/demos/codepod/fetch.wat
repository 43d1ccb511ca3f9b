;; Passes the request on stdin to codepod's `host_network_fetch`, and prints the answer.
;;
;;     echo '{"url": "http://127.0.0.1:8080/"}' |
;;       interp --abi codepod-python --allow-net 127.0.0.1:8080 cli/demos/codepod/fetch.wat
(module
  (import "wasi_snapshot_preview1" "fd_read" (func $read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_write" (func $write (param i32 i32 i32 i32) (result i32)))
  (import "codepod" "host_network_fetch"
    (func $fetch (param $request i32) (param $len i32) (param $out i32) (param $capacity i32) (result i32)))
  (memory (export "memory") 1)
  ;; At 0, an iovec of the 4096 bytes at 16. At 8, the count that was read.
  (data (i32.const 0) "\10\00\00\00\00\10\00\00")

  (func $ask (param $capacity i32) (result i32)
    (call $fetch (i32.const 16) (i32.load (i32.const 8)) (i32.const 0x10000) (local.get $capacity)))

  (func (export "_start") (local $len i32)
    (drop (call $read (i32.const 0) (i32.const 0) (i32.const 1) (i32.const 8)))
    ;; With no room, we learn only the length. We make room and ask again, and the host gives us the
    ;; answer that it has kept: the request is sent once.
    (local.set $len (call $ask (i32.const 0)))
    (drop (memory.grow (i32.add (i32.shr_u (local.get $len) (i32.const 16)) (i32.const 1))))
    (drop (call $ask (local.get $len)))
    (i32.store8 offset=0x10000 (local.get $len) (i32.const 0x0a))
    (i32.store (i32.const 0) (i32.const 0x10000))
    (i32.store (i32.const 4) (i32.add (local.get $len) (i32.const 1)))
    (drop (call $write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8)))))
