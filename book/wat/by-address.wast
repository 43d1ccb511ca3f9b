(register "library")
(module
  (import "library" "vowels" (func $vowels (param i32 i32) (result i32)))
  (memory 1)
  (data (i32.const 100) "banana")
  (func (export "main") (result i32)
    (call $vowels (i32.const 100) (i32.const 6))))
(assert_return (invoke "main") (i32.const 3))
