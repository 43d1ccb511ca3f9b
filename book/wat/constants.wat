(module
  (func (result i32) i32.const 5)
  (func (result i32) i32.const 64)
  (func (result i32) i32.const -1)
  (func (result i32) i32.const 624485))
