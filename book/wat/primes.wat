(module
  (memory 16)

  ;; Marks the multiples of $p below $n.
  (func $strike (param $p i32) (param $n i32) (local $at i32)
    (local.set $at (local.get $p))
    (loop $next
      (local.set $at (i32.add (local.get $at) (local.get $p)))
      (if (i32.lt_u (local.get $at) (local.get $n))
        (then
          (i32.store8 (local.get $at) (i32.const 1))
          (br $next)))))

  (func $is_prime (param $p i32) (result i32)
    (i32.eqz (i32.load8_u (local.get $p))))

  ;; How many primes lie below $n, which is from 3 to a million.
  (func $count (export "count") (param $n i32) (result i32)
    (local $p i32) (local $found i32)
    (local.set $p (i32.const 2))
    (loop $next
      (if (call $is_prime (local.get $p))
        (then
          (local.set $found (i32.add (local.get $found) (i32.const 1)))
          (call $strike (local.get $p) (local.get $n))))
      (local.set $p (i32.add (local.get $p) (i32.const 1)))
      (br_if $next (i32.lt_u (local.get $p) (local.get $n))))
    (local.get $found))

  (func (export "_start") (drop (call $count (i32.const 100000)))))
