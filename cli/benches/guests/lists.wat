;; Work for the garbage collector. Each function returns how many nodes it made.
;;
;;   interp --invoke cycles cli/benches/guests/lists.wat 50000000
;;   interp --invoke list cli/benches/guests/lists.wat 5000000
(module
  (type $node (struct (field $next (mut (ref null $node))) (field $value i32)))

  ;; Pairs of nodes that refer to each other, and die at once.
  (func (export "cycles") (param $count i32) (result i32)
    (local $made i32) (local $node (ref $node))
    (loop $again
      (local.set $node (struct.new $node (ref.null $node) (i32.const 0)))
      (struct.set $node $next (local.get $node) (struct.new $node (local.get $node) (i32.const 2)))
      (local.set $made
        (i32.add (local.get $made) (struct.get $node $value (struct.get $node $next (local.get $node)))))
      (br_if $again (i32.lt_u (local.get $made) (local.get $count))))
    (local.get $made))

  ;; One list that stays alive through every collection, and is then counted.
  (func (export "list") (param $count i32) (result i32)
    (local $head (ref null $node))
    (loop $build
      (local.set $head (struct.new $node (local.get $head) (i32.const 1)))
      (br_if $build (local.tee $count (i32.sub (local.get $count) (i32.const 1)))))
    (loop $walk
      (local.set $count (i32.add (local.get $count) (struct.get $node $value (local.get $head))))
      (br_if $walk (i32.eqz (ref.is_null (local.tee $head (struct.get $node $next (local.get $head)))))))
    (local.get $count)))
