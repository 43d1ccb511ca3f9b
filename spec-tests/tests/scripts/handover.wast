;; A thread runs beside the script itself, which grows one shared memory and signals through another.
(module $Mem
  (memory (export "flag") 1 1 shared)
  (memory (export "data") i64 1 2 shared))
(register "mem")

(thread $Reader (shared (module $Mem))
  (register "both" $Mem)
  (module
    (memory $flag (import "both" "flag") 1 1 shared)
    (memory $data (import "both" "data") i64 1 2 shared)
    (func (export "read") (result i32 i64)
      (memory.atomic.wait32 $flag (i32.const 0) (i32.const 0) (i64.const -1))
      (i64.load $data (i64.const 0x10000))))
  (assert_return (invoke "read") (i32.const 0) (i64.const 42))
  ;; What the script has registered is not known here.
  (assert_unlinkable (module (memory (import "mem" "flag") 1 1 shared)) "unknown import"))

(module
  (memory $flag (import "mem" "flag") 1 1 shared)
  (memory $data (import "mem" "data") i64 1 2 shared)
  (func (export "write")
    (drop (memory.grow $data (i64.const 1)))
    (i64.store $data (i64.const 0x10000) (i64.const 42))
    (loop (br_if 0 (i32.eqz (memory.atomic.notify $flag (i32.const 0) (i32.const 1)))))))
(invoke "write")
(wait $Reader)

;; The name is free again.
(thread $Reader (module (memory (import "spectest" "shared_memory") 1 2 shared)))
(wait $Reader)
