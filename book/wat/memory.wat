(module
  (memory 1 2)
  (data (i32.const 0) "\01\02\03\04")

  (func $load (export "load") (param $at i32) (result i32)
    (i32.load (local.get $at)))
  (func (export "load_field") (param $at i32) (result i32)
    (i32.load offset=4 (local.get $at)))
  (func (export "grow") (param $pages i32) (result i32)
    (memory.grow (local.get $pages)))
  (func $swap (export "swap") (result i32)
    (i32.store16 (i32.const 4) (i32.load16_u (i32.const 0)))
    (i32.load (i32.const 2))))
