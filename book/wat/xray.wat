;; `dump` takes a list, and returns all that lowering has written, in hexadecimal.
(component
  (core module $Xray
    (memory (export "memory") 1)
    (data (i32.const 0) "0123456789abcdef")
    (global $top (mut i32) (i32.const 16))

    (func $realloc (export "realloc")
      (param $block i32) (param $old_size i32) (param $align i32) (param $size i32)
      (result i32)
      (if (i32.eqz (local.get $block))
        (then
          (local.set $block (i32.and
            (i32.add (global.get $top) (i32.sub (local.get $align) (i32.const 1)))
            (i32.sub (i32.const 0) (local.get $align))))))
      (global.set $top (i32.add (local.get $block) (local.get $size)))
      (local.get $block))

    ;; The result's text grows from address 0x8008 on, and its length is at 0x8004.
    (func $put (param $char i32)
      (i32.store8 offset=0x8008 (i32.load (i32.const 0x8004)) (local.get $char))
      (i32.store (i32.const 0x8004) (i32.add (i32.load (i32.const 0x8004)) (i32.const 1))))

    (func $dump (export "dump") (param $address i32) (param $length i32) (result i32)
      (local $byte i32)
      (loop $next
        (if (i32.lt_u (local.get $address) (global.get $top))
          (then
            (if (i32.load (i32.const 0x8004)) (then (call $put (i32.const 0x20))))
            (local.set $byte (i32.load8_u (local.get $address)))
            (call $put (i32.load8_u (i32.shr_u (local.get $byte) (i32.const 4))))
            (call $put (i32.load8_u (i32.and (local.get $byte) (i32.const 15))))
            (local.set $address (i32.add (local.get $address) (i32.const 1)))
            (br $next))))
      (i32.store (i32.const 0x8000) (i32.const 0x8008))
      (i32.const 0x8000)))
  (core instance $xray (instantiate $Xray))

  (func (export "dump") (param "value" (list u8)) (result string)
    (canon lift (core func $xray "dump")
      (memory (core memory $xray "memory"))
      (realloc (core func $xray "realloc")))))
