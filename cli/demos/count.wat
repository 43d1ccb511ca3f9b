;; A component that exports `count: func(text: string, letter: u8) -> u32`.
;;
;;   interp inspect cli/demos/count.wat
(component
  ;; The core module knows only numbers, so it takes the text as an address and a length.
  (core module $module
    (memory (export "memory") 1)

    ;; The caller asks here for room to put the text in. One call needs only one
    ;; allocation, so it can always start at address 0.
    (func (export "realloc")
      (param $old i32) (param $old_size i32) (param $alignment i32) (param $size i32)
      (result i32)
      (i32.const 0))

    (func (export "count") (param $text i32) (param $length i32) (param $letter i32) (result i32)
      (local $found i32)
      (loop $next
        (if (local.get $length)
          (then
            (local.set $length (i32.sub (local.get $length) (i32.const 1)))
            (i32.load8_u (i32.add (local.get $text) (local.get $length)))
            (i32.eq (local.get $letter))
            (local.set $found (i32.add (local.get $found)))
            (br $next))))
      (local.get $found)))

  (core instance $instance (instantiate $module))

  ;; Lifting gives the core function the type that callers see.
  (func (export "count") (param "text" string) (param "letter" u8) (result u32)
    (canon lift (core func $instance "count")
      (memory (core memory $instance "memory"))
      (realloc (core func $instance "realloc")))))
