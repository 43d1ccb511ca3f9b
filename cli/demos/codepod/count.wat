;; The smallest shell in codepod's loop style: whatever the command, it says how many there have been.
;;
;;     printf 'one\ntwo\n' | interp --abi codepod-shell cli/demos/codepod/count.wat
;;
;; `_start` never returns. Between two commands the host keeps us suspended inside `host_read_command`,
;; which is why the count can live in our memory.
(module
  (import "codepod" "host_read_command" (func $read (param $out i32) (param $capacity i32) (result i32)))
  (import "codepod" "host_write_result" (func $write (param $json i32) (param $len i32)))
  (memory (export "memory") 1)
  ;; The digit is at 25.
  (data (i32.const 0) "{\"exit_code\":0,\"stdout\":\"0\\n\",\"stderr\":\"\"}")

  (func (export "_start") (local $count i32)
    (loop $serve
      (drop (call $read (i32.const 1024) (i32.const 4096)))
      (local.set $count (i32.add (local.get $count) (i32.const 1)))
      (i32.store8 (i32.const 25) (i32.add (i32.const 0x30) (i32.rem_u (local.get $count) (i32.const 10))))
      (call $write (i32.const 0) (i32.const 42))
      (br $serve))))
