(module
  (func $dead (result i32)
    unreachable
    select
    i32.const 1
    i32.add))
