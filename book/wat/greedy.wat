(module
  (import "wasi_snapshot_preview1" "fd_write"
    (func $fd_write (param i32 i32 i32 i32) (result i32)))
  (memory (export "memory") 1)
  (data (i32.const 0) "\10\00\00\00" "\05\00\00\00")
  (data (i32.const 16) "more\n")

  (func $spin (export "spin") (loop (br 0)))

  ;; Grows until it is refused, and returns the pages that it has.
  (func (export "hoard") (result i32)
    (loop (br_if 0 (i32.ne (memory.grow (i32.const 1)) (i32.const -1))))
    (memory.size))

  ;; Writes until that fails.
  (func (export "shout")
    (loop (br_if 0 (i32.eqz
      (call $fd_write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8)))))))
