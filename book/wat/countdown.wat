(module
  (func $deep (export "deep") (param $n i32) (result i32)
    (if (i32.eqz (local.get $n)) (then (return (i32.const 0))))
    (call $deep (i32.sub (local.get $n) (i32.const 1))))

  (func $flat (export "flat") (param $n i32) (result i32)
    (if (i32.eqz (local.get $n)) (then (return (i32.const 0))))
    (return_call $flat (i32.sub (local.get $n) (i32.const 1)))))
