(module
  (func $add (export "add") (result v128)
    v128.const i32x4 1 2 3 255
    v128.const i32x4 10 20 30 1
    i32x4.add)

  (func (export "add_bytes") (result v128)
    v128.const i32x4 1 2 3 255
    v128.const i32x4 10 20 30 1
    i8x16.add)

  ;; Where among the first 16 bytes $byte stands, or 32.
  (memory 1)
  (data (i32.const 0) "a needle is here")
  (func $find (export "find") (param $byte i32) (result i32)
    (v128.load (i32.const 0))
    (i8x16.splat (local.get $byte))
    i8x16.eq
    i8x16.bitmask
    i32.ctz))
