(module
  (memory 1)
  (data (i32.const 0) "\05")

  ;; Writes 9 if the integer at address 0, which is 5, equals `$expected`.
  (func (export "exchange") (param $expected i32) (result i32 i32)
    (i32.atomic.rmw.cmpxchg (i32.const 0) (local.get $expected) (i32.const 9))
    (i32.atomic.load (i32.const 0))))
