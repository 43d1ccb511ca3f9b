(module $Library
  (memory (export "memory") 1)
  ;; ANCHOR: vowels
  (data (i32.const 0) "aeiou")

  (func $is_vowel (param $byte i32) (result i32) (local $at i32)
    (loop $next
      (if (i32.eq (local.get $byte) (i32.load8_u (local.get $at)))
        (then (return (i32.const 1))))
      (local.set $at (i32.add (local.get $at) (i32.const 1)))
      (br_if $next (i32.lt_u (local.get $at) (i32.const 5))))
    (i32.const 0))

  (func $vowels (export "vowels") (param $text i32) (param $length i32) (result i32)
    (if (i32.eqz (local.get $length)) (then (return (i32.const 0))))
    (i32.add
      (call $is_vowel (i32.load8_u (local.get $text)))
      (call $vowels
        (i32.add (local.get $text) (i32.const 1))
        (i32.sub (local.get $length) (i32.const 1)))))
  ;; ANCHOR_END: vowels

  ;; ANCHOR: realloc
  (global $top (mut i32) (i32.const 16))

  (func $realloc (export "realloc")
    (param $block i32) (param $old_size i32) (param $align i32) (param $size i32)
    (result i32)
    (if (i32.eqz (local.get $block))
      (then ;; Round $top up to a multiple of $align.
        (local.set $block (i32.and
          (i32.add (global.get $top) (i32.sub (local.get $align) (i32.const 1)))
          (i32.sub (i32.const 0) (local.get $align))))))
    (global.set $top (i32.add (local.get $block) (local.get $size)))
    (local.get $block))
  ;; ANCHOR_END: realloc
)
