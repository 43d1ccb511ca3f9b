(module
  (import "host" "log" (func $log (param i32)))
  (global $count (mut i32) (i32.const 0))

  (func (export "bump")
    (global.set $count (i32.add (global.get $count) (i32.const 1)))
    (call $log (global.get $count))))
