(module
  (tag $negative (param i32))

  (func $check (export "check") (param $x i32) (result i32)
    (if (i32.lt_s (local.get $x) (i32.const 0))
      (then (throw $negative (local.get $x))))
    (i32.div_u (i32.const 100) (local.get $x)))

  ;; Like $check, but gives a negative $x back instead.
  (func $guarded (export "guarded") (param $x i32) (result i32)
    (block $caught (result i32)
      (try_table (result i32) (catch $negative $caught)
        (call $check (local.get $x))))))
