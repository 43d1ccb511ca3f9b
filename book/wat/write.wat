(module
  (import "wasi_snapshot_preview1" "fd_write"
    (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (memory (export "memory") 1)
  (data (i32.const 32) "Hello, ")
  (data (i32.const 48) "world!\n")

  (func $greet (export "greet") (param $fd i32) (param $second i32) (result i32)
    ;; Two iovecs at 0, each an address and a length.
    (i32.store (i32.const 0) (i32.const 32))
    (i32.store (i32.const 4) (i32.const 7))
    (i32.store (i32.const 8) (local.get $second))
    (i32.store (i32.const 12) (i32.const 7))
    ;; The count of bytes written goes to 16.
    (call $fd_write (local.get $fd) (i32.const 0) (i32.const 2) (i32.const 16)))

  (func (export "_start") (drop (call $greet (i32.const 1) (i32.const 48)))))
