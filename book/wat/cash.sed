# The bank implements the function, and lifts it.
/(import "vault" "pour"/a (import "vault" "count" (func $count (param i32) (result i32)))
/(func $absorb (export/i (func (export "cash") (param $handle i32) (result i32)\
  (call $count (call $rep (local.get $handle)))\
  (call $drop (local.get $handle)))
/(export $public/a (func (export "cash") (param "purse" (own $public)) (result u32)\
  (canon lift (core func $teller "cash")))

# The interface lists it.
/(export "purse" (type $purse (sub/a (export "cash"\
  (func (param "purse" (own $purse)) (result u32)))

# The client lowers it, and hands it to its core module.
/(core func $audit/a (core func $cash (canon lower (func $bank "cash")))
s/(export "audit" (func $audit))/& (export "cash" (func $cash))/
/(import "" "audit"/a (import "" "cash" (func $cash (param i32) (result i32)))
