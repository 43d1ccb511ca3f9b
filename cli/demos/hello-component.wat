;; "Hello, world!" as a component, with WASI 0.2. `hello.wat` does the same as a core module.
;;   interp cli/demos/hello-component.wat
;;   interp --trace cli/demos/hello-component.wat
(component
  ;; Each import is an interface. It lists only the types and functions that we need.
  (import "wasi:io/error@0.2.0" (instance $errors
    (export "error" (type (sub resource)))))
  (alias export $errors "error" (type $error))

  (import "wasi:io/streams@0.2.0" (instance $streams
    (export "output-stream" (type $stream (sub resource)))
    (type $cases (variant (case "last-operation-failed" (own $error)) (case "closed")))
    (export "stream-error" (type $stream-error (eq $cases)))
    (export "[method]output-stream.blocking-write-and-flush"
      (func (param "self" (borrow $stream)) (param "contents" (list u8))
        (result (result (error $stream-error)))))))
  (alias export $streams "output-stream" (type $stream))

  (import "wasi:cli/stdout@0.2.0" (instance $stdout
    (export "get-stdout" (func (result (own $stream))))))

  ;; `canon lower` needs the memory before the module that writes can be instantiated. So the memory
  ;; is in a module of its own.
  (core module $Heap (memory (export "memory") 1))
  (core instance $heap (instantiate $Heap))

  ;; ANCHOR: main
  (core func $get_stdout (canon lower (func $stdout "get-stdout")))
  (core func $write
    (canon lower (func $streams "[method]output-stream.blocking-write-and-flush")
      (memory (core memory $heap "memory"))))
  (core func $drop (canon resource.drop $stream))

  (core module $Code
    (import "heap" "memory" (memory 1))
    (import "wasi" "get_stdout" (func $get_stdout (result i32)))
    (import "wasi" "write" (func $write (param i32 i32 i32 i32)))
    (import "wasi" "drop" (func $drop (param i32)))
    (data (i32.const 16) "Hello, world!\n")

    (func $run (export "run") (result i32) (local $out i32)
      (local.set $out (call $get_stdout))
      ;; The text has 14 bytes at 16, and the result goes to 0.
      (call $write (local.get $out) (i32.const 16) (i32.const 14) (i32.const 0))
      (call $drop (local.get $out))
      ;; The result's first byte is 0 for `ok` and 1 for `err`, and so is ours.
      (i32.load8_u (i32.const 0))))
  ;; ANCHOR_END: main
  (core instance $code (instantiate $Code
    (with "heap" (instance $heap))
    (with "wasi" (instance
      (export "get_stdout" (func $get_stdout))
      (export "write" (func $write))
      (export "drop" (func $drop))))))

  ;; A command exports this interface, where a core module has `_start`.
  (func $run (result (result)) (canon lift (core func $code "run")))
  (instance $command (export "run" (func $run)))
  (export "wasi:cli/run@0.2.0" (instance $command)))
