(module
  ;; y = x * x + 3
  (func $square (param $x i32) (result i32) (local $y i32)
    local.get $x
    local.get $x
    i32.mul
    i32.const 3
    i32.add
    local.set $y
    local.get $y)

  ;; x + x, although x changes before the addition
  (func $stale (export "stale") (param $x i32) (result i32)
    local.get $x
    local.get $x
    i32.const 9
    local.set $x
    i32.add))
