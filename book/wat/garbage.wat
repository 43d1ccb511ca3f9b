(module
  (type $node (struct (field $next (mut (ref null $node)))))

  ;; Makes $n nodes that each point to themselves, and forgets them.
  (func $rings (export "rings") (param $n i32) (local $ring (ref null $node))
    (loop $again
      (local.set $ring (struct.new_default $node))
      (struct.set $node $next (local.get $ring) (local.get $ring))
      (br_if $again (local.tee $n (i32.sub (local.get $n) (i32.const 1))))))

  ;; Makes a list of $n nodes, and keeps it.
  (func $list (export "list") (param $n i32) (local $head (ref null $node))
    (loop $again
      (local.set $head (struct.new $node (local.get $head)))
      (br_if $again (local.tee $n (i32.sub (local.get $n) (i32.const 1)))))))
