(component
  (core module $Bank
    (memory 1)
    (global $top (mut i32) (i32.const 16))
    ;; ANCHOR: bank
    (func (export "open") (param $coins i32) (result i32)
      (i32.store (global.get $top) (local.get $coins))
      (global.get $top)
      (global.set $top (i32.add (global.get $top) (i32.const 4))))

    (func (export "count") (param $purse i32) (result i32)
      (i32.load (local.get $purse)))

    (func (export "absorb") (param $purse i32) (param $other i32)
      (i32.store (local.get $purse)
        (i32.add (i32.load (local.get $purse)) (i32.load (local.get $other))))
      (i32.store (local.get $other) (i32.const 0)))
    ;; ANCHOR_END: bank
  )
  (core instance $bank (instantiate $Bank))
  (func (export "open") (param "coins" u32) (result u32) (canon lift (core func $bank "open")))
  (func (export "count") (param "purse" u32) (result u32) (canon lift (core func $bank "count")))
  (func (export "absorb") (param "purse" u32) (param "other" u32)
    (canon lift (core func $bank "absorb"))))

;; ANCHOR: theft
;; Alice opens a purse with 100 coins, and Mallory an empty one.
(assert_return (invoke "open" (u32.const 100)) (u32.const 16))
(assert_return (invoke "open" (u32.const 0)) (u32.const 20))
;; Mallory guesses that there is a purse just before hers.
(invoke "absorb" (u32.const 20) (u32.const 16))
;; Alice counts her coins.
(assert_return (invoke "count" (u32.const 16)) (u32.const 100))
;; ANCHOR_END: theft
