(module
  (import "host_process" "fd_pipe" (func $pipe (param i32 i32) (result i32)))
  (import "host_process" "proc_spawn"
    (func $spawn (param i32 i32 i32 i32 i32 i32 i32 i32 i32 i32) (result i32)))
  (import "host_process" "proc_waitpid" (func $waitpid (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_read" (func $read (param i32 i32 i32 i32) (result i32)))
  (import "wasi_snapshot_preview1" "fd_close" (func $close (param i32) (result i32)))
  (memory (export "memory") 1)
  (data (i32.const 32) "\00\01\00\00" "\64\00\00\00") ;; an iovec: 100 bytes at 256
  (data (i32.const 64) "/bin/hello")

  (func (export "_start")
    ;; The descriptor to read goes to 0, and the one to write to 4.
    (drop (call $pipe (i32.const 0) (i32.const 4)))
    (drop (call $spawn
      (i32.const 64) (i32.const 10)                          ;; arguments
      (i32.const 0) (i32.const 0)                            ;; no variables
      (i32.const -1) (i32.load (i32.const 4)) (i32.const -1) ;; its stdout is the pipe
      (i32.const 0) (i32.const 0)                            ;; our directory
      (i32.const 8)))                                        ;; its pid goes to 8
    (drop (call $close (i32.load (i32.const 4))))
    ;; Read until there are no more bytes.
    (loop $more
      (drop (call $read (i32.load (i32.const 0)) (i32.const 32) (i32.const 1) (i32.const 12)))
      (br_if $more (i32.load (i32.const 12))))
    (drop (call $waitpid (i32.load (i32.const 8)) (i32.const 0) (i32.const 16) (i32.const 20)))))
