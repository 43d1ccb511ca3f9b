;; A bank that defines the resource `purse`, an auditor that borrows purses, and a client of both.
(component
  (component $Bank
    ;; A purse is four bytes that hold its number of coins.
    (core module $Vault
      (memory 1)
      (global $top (mut i32) (i32.const 16))
      (global $purses (mut i32) (i32.const 0))

      (func $allocate (export "allocate") (param $coins i32) (result i32)
        (global.set $purses (i32.add (global.get $purses) (i32.const 1)))
        (i32.store (global.get $top) (local.get $coins))
        (global.get $top)
        (global.set $top (i32.add (global.get $top) (i32.const 4))))

      (func $destroy (export "destroy") (param $address i32)
        (global.set $purses (i32.sub (global.get $purses) (i32.const 1)))
        (i32.store (local.get $address) (i32.const 0)))

      (func $count (export "count") (param $address i32) (result i32)
        (i32.load (local.get $address)))

      (func $pour (export "pour") (param $to i32) (param $from i32)
        (i32.store (local.get $to)
          (i32.add (i32.load (local.get $to)) (i32.load (local.get $from)))))

      (func $purses (export "purses") (result i32) (global.get $purses)))
    (core instance $vault (instantiate $Vault))

    ;; ANCHOR: define
    (type $purse (resource (rep i32) (dtor (core func $vault "destroy"))))
    (core func $new (canon resource.new $purse))
    (core func $rep (canon resource.rep $purse))
    (core func $drop (canon resource.drop $purse))
    ;; ANCHOR_END: define

    (core module $Teller
      (import "vault" "allocate" (func $allocate (param i32) (result i32)))
      (import "vault" "pour" (func $pour (param i32 i32)))
      (import "purse" "new" (func $new (param i32) (result i32)))
      (import "purse" "rep" (func $rep (param i32) (result i32)))
      (import "purse" "drop" (func $drop (param i32)))

      ;; ANCHOR: teller
      (func $open (export "open") (param $coins i32) (result i32)
        (call $new (call $allocate (local.get $coins))))

      (func $absorb (export "absorb") (param $address i32) (param $other i32)
        (call $pour (local.get $address) (call $rep (local.get $other)))
        (call $drop (local.get $other)))
      ;; ANCHOR_END: teller
    )
    (core instance $teller (instantiate $Teller
      (with "vault" (instance $vault))
      (with "purse" (instance
        (export "new" (func $new)) (export "rep" (func $rep)) (export "drop" (func $drop))))))

    ;; Exporting a type gives it a second index. Exported functions must name it by that one.
    (export $public "purse" (type $purse))
    (func (export "[constructor]purse") (param "coins" u32) (result (own $public))
      (canon lift (core func $teller "open")))
    (func (export "[method]purse.count") (param "self" (borrow $public)) (result u32)
      (canon lift (core func $vault "count")))
    (func (export "[method]purse.absorb")
      (param "self" (borrow $public)) (param "other" (own $public))
      (canon lift (core func $teller "absorb")))
    (func (export "purses") (result u32) (canon lift (core func $vault "purses"))))

  ;; ANCHOR: interface
  (type $Interface (instance
    (export "purse" (type $purse (sub resource)))
    (export "[constructor]purse" (func (param "coins" u32) (result (own $purse))))
    (export "[method]purse.count" (func (param "self" (borrow $purse)) (result u32)))
    (export "[method]purse.absorb"
      (func (param "self" (borrow $purse)) (param "other" (own $purse))))
    (export "purses" (func (result u32)))))
  ;; ANCHOR_END: interface

  (component $Auditor
    (import "bank" (instance $bank (type $Interface)))
    (alias export $bank "purse" (type $purse))
    (core module $Code
      (import "bank" "open" (func $open (param i32) (result i32)))
      (import "bank" "count" (func $count (param i32) (result i32)))
      (import "bank" "absorb" (func $absorb (param i32 i32)))
      (import "bank" "drop" (func $drop (param i32)))
      ;; ANCHOR: audit
      (func $audit (export "audit") (param $lent i32) (result i32)
        (call $count (local.get $lent))
        (call $drop (local.get $lent)))
      ;; ANCHOR_END: audit
    )
    (core func $open (canon lower (func $bank "[constructor]purse")))
    (core func $count (canon lower (func $bank "[method]purse.count")))
    (core func $absorb (canon lower (func $bank "[method]purse.absorb")))
    (core func $drop (canon resource.drop $purse))
    (core instance $code (instantiate $Code
      (with "bank" (instance
        (export "open" (func $open)) (export "count" (func $count))
        (export "absorb" (func $absorb)) (export "drop" (func $drop))))))
    (func (export "audit") (param "purse" (borrow $purse)) (result u32)
      (canon lift (core func $code "audit"))))

  (component $Client
    (import "bank" (instance $bank (type $Interface)))
    (alias export $bank "purse" (type $purse))
    (import "audit" (func $audit (param "purse" (borrow $purse)) (result u32)))
    (core module $Code
      ;; ANCHOR: client
      (import "" "open" (func $open (param i32) (result i32)))
      (import "" "count" (func $count (param i32) (result i32)))
      (import "" "absorb" (func $absorb (param i32 i32)))
      (import "" "drop" (func $drop (param i32)))
      (import "" "purses" (func $purses (result i32)))
      (import "" "audit" (func $audit (param i32) (result i32)))

      (func $main (export "main") (result i32) (local $a i32) (local $b i32)
        (local.set $a (call $open (i32.const 100)))
        (local.set $b (call $open (i32.const 5)))
        (call $count (local.get $a)) ;; the experiment
      )
      ;; ANCHOR_END: client
    )
    (core func $open (canon lower (func $bank "[constructor]purse")))
    (core func $count (canon lower (func $bank "[method]purse.count")))
    (core func $absorb (canon lower (func $bank "[method]purse.absorb")))
    (core func $drop (canon resource.drop $purse))
    (core func $purses (canon lower (func $bank "purses")))
    (core func $audit (canon lower (func $audit)))
    (core instance $code (instantiate $Code
      (with "" (instance
        (export "open" (func $open)) (export "count" (func $count))
        (export "absorb" (func $absorb)) (export "drop" (func $drop))
        (export "purses" (func $purses)) (export "audit" (func $audit))))))
    (func (export "main") (result u32) (canon lift (core func $code "main"))))

  ;; ANCHOR: link
  (instance $bank (instantiate $Bank))
  (instance $auditor (instantiate $Auditor (with "bank" (instance $bank))))
  (instance $client (instantiate $Client
    (with "bank" (instance $bank))
    (with "audit" (func $auditor "audit"))))
  ;; ANCHOR_END: link
  (export "main" (func $client "main")))
