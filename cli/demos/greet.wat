;; One component passes a string to another, and gets a string back. Each has a memory of its own,
;; so the runtime copies the text from one to the other. `explain` shows each step of that:
;;   interp --invoke 'main()' cli/demos/greet.wat
;;   interp explain --invoke 'main()' cli/demos/greet.wat -o greet.html
(component
  ;; The callee exports `greet: func(name: string) -> string`.
  (component $Greeter
    (core module $Code
      (memory (export "memory") 1)
      (data (i32.const 8) "Hello, ")

      ;; The heap starts at address 16, and all that lies above $top is free.
      (global $top (mut i32) (i32.const 16))
      (func $allocate (param $size i32) (result i32)
        (global.get $top)
        (global.set $top (i32.add (global.get $top) (local.get $size))))

      ;; The runtime asks here for room for the name, which needs no alignment. It only ever resizes
      ;; the latest block, so that block can stay where it is.
      (func $realloc (export "realloc")
        (param $block i32) (param $old_size i32) (param $align i32) (param $size i32)
        (result i32)
        (if (local.get $block) (then (global.set $top (local.get $block))))
        (call $allocate (local.get $size)))

      ;; ANCHOR: greet
      (func $greet (export "greet") (param $name i32) (param $length i32) (result i32)
        (local $text i32)
        (local.set $text (call $allocate (i32.add (i32.const 7) (local.get $length))))
        (memory.copy (local.get $text) (i32.const 8) (i32.const 7))
        (memory.copy
          (i32.add (local.get $text) (i32.const 7)) (local.get $name) (local.get $length))
        ;; The result's address and length go to address 0, and we return that 0.
        (i32.store (i32.const 0) (local.get $text))
        (i32.store (i32.const 4) (i32.add (i32.const 7) (local.get $length)))
        (i32.const 0))
      ;; ANCHOR_END: greet

      ;; ANCHOR: free
      ;; The runtime calls this once the caller has a copy of the result.
      (func $free (export "free") (param $result i32)
        (global.set $top (i32.const 16)))
      ;; ANCHOR_END: free
    )
    (core instance $code (instantiate $Code))

    ;; ANCHOR: lift
    (func (export "greet") (param "name" string) (result string)
      (canon lift (core func $code "greet")
        (memory (core memory $code "memory"))
        (realloc (core func $code "realloc"))
        (post-return (core func $code "free"))))
    ;; ANCHOR_END: lift
  )

  ;; The caller imports `greet`, and exports `main: func() -> string`.
  (component $Caller
    ;; `canon lower` needs the memory before the module that calls `greet` can be instantiated. So
    ;; the memory is in a module of its own.
    (core module $Heap
      (memory (export "memory") 1)
      ;; The runtime asks here for room for the greeting. There is only one, so it can go to 200.
      (func $room (export "realloc") (param i32 i32 i32 i32) (result i32)
        (i32.const 200)))
    (core instance $heap (instantiate $Heap))

    ;; ANCHOR: lower
    (import "greet" (func $greet (param "name" string) (result string)))
    (core func $lowered
      (canon lower (func $greet)
        (memory (core memory $heap "memory"))
        (realloc (core func $heap "realloc"))))

    (core module $Code
      (import "heap" "memory" (memory 1))
      (import "greeter" "greet" (func $greet (param i32 i32 i32)))
      (data (i32.const 100) "Zoë")
      (func $main (export "main") (result i32)
        ;; The name has 4 bytes at 100. The result's address and length go to 40.
        (call $greet (i32.const 100) (i32.const 4) (i32.const 40))
        (i32.const 40)))
    (core instance $code (instantiate $Code
      (with "heap" (instance $heap))
      (with "greeter" (instance (export "greet" (func $lowered))))))
    ;; ANCHOR_END: lower

    (func (export "main") (result string)
      (canon lift (core func $code "main") (memory (core memory $heap "memory")))))

  ;; ANCHOR: link
  (instance $greeter (instantiate $Greeter))
  (instance $caller (instantiate $Caller (with "greet" (func $greeter "greet"))))
  (export "main" (func $caller "main"))
  ;; ANCHOR_END: link
)
