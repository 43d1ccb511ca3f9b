(module
  (func $carry (export "carry") (result i32)
    i32.const 100
    block (result i32)
      i32.const 1
      i32.const 2
      i32.const 3
      br 0
    end
    i32.add))
