;; The smallest useful WASI program.
;;   interp cli/demos/hello.wat
(module
  ;; fd_write(fd, iovecs, how many, where to put the number of bytes written) -> errno
  (import "wasi_snapshot_preview1" "fd_write" (func $fd_write (param i32 i32 i32 i32) (result i32)))

  ;; The host reads our bytes from the memory that we export.
  (memory (export "memory") 1)

  ;; An iovec is an address and a length, each four bytes, lowest first: 14 bytes at 16.
  (data (i32.const 0) "\10\00\00\00" "\0e\00\00\00")
  (data (i32.const 16) "Hello, world!\n")

  (func (export "_start")
    ;; Descriptor 1 is stdout.
    (drop (call $fd_write (i32.const 1) (i32.const 0) (i32.const 1) (i32.const 8)))))
