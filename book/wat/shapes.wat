(module
  (type $shape (sub (struct (field $x i32))))
  (type $circle (sub $shape (struct (field $x i32) (field $radius i32))))

  (func $x_of (param (ref null $shape)) (result i32)
    local.get 0
    struct.get $shape $x)

  (func $main (export "main") (result i32)
    i32.const 7
    i32.const 2
    struct.new $circle
    call $x_of))
