;; A plugin that turns a document to upper case. A compiler would make all of this from `plugin.wit`
;; and a few lines of source.
(component
  (import "demo:editor/documents@1.0.0" (instance $documents
    (export "document" (type $document (sub resource)))
    (type $cases (enum "too-long"))
    (export "refusal" (type $refusal (eq $cases)))
    (export "[method]document.text" (func (param "self" (borrow $document)) (result string)))
    (export "[method]document.replace"
      (func (param "self" (borrow $document)) (param "text" string) (result (result (error $refusal)))))))
  (alias export $documents "document" (type $document))
  (alias export $documents "refusal" (type $refusal))

  ;; The host asks `realloc` where to put a string. This plugin gets only one, so the answer is
  ;; always the end of the memory, which then grows to hold it.
  (core module $Heap
    (memory (export "memory") 1)
    (func (export "realloc") (param i32 i32 i32) (param $size i32) (result i32)
      (local $old_pages i32)
      (local.set $old_pages
        (memory.grow (i32.add (i32.shr_u (local.get $size) (i32.const 16)) (i32.const 1))))
      (if (i32.eq (local.get $old_pages) (i32.const -1)) (then unreachable))
      (i32.shl (local.get $old_pages) (i32.const 16))))
  (core instance $heap (instantiate $Heap))
  (alias core export $heap "memory" (core memory $memory))

  (core func $text (canon lower (func $documents "[method]document.text")
    (memory $memory) (realloc (core func $heap "realloc"))))
  (core func $replace (canon lower (func $documents "[method]document.replace") (memory $memory)))
  (core func $drop (canon resource.drop $document))

  (core module $Main
    (import "heap" "memory" (memory 1))
    ;; The last parameter of these two is the address for the result, for which `edit` passes 0.
    (import "document" "text" (func $text (param i32 i32)))
    (import "document" "replace" (func $replace (param i32 i32 i32 i32)))
    (import "document" "drop" (func $drop (param i32)))
    (func (export "edit") (param $document i32) (result i32)
      (local $start i32) (local $length i32) (local $at i32) (local $byte i32)
      (call $text (local.get $document) (i32.const 0))
      (local.set $start (i32.load (i32.const 0)))
      (local.set $length (i32.load (i32.const 4)))
      (local.set $at (i32.add (local.get $start) (local.get $length)))
      (block $done
        (loop $each
          (br_if $done (i32.eq (local.get $at) (local.get $start)))
          (local.set $at (i32.sub (local.get $at) (i32.const 1)))
          (local.set $byte (i32.load8_u (local.get $at)))
          (if (i32.lt_u (i32.sub (local.get $byte) (i32.const 97)) (i32.const 26))
            (then (i32.store8 (local.get $at) (i32.sub (local.get $byte) (i32.const 32)))))
          (br $each)))
      (call $replace (local.get $document) (local.get $start) (local.get $length) (i32.const 0))
      ;; A borrowed handle must be dropped before the function returns.
      (call $drop (local.get $document))
      ;; The result of `replace` is also that of `edit`.
      (i32.const 0)))
  (core instance $main (instantiate $Main
    (with "heap" (instance $heap))
    (with "document" (instance
      (export "text" (func $text)) (export "replace" (func $replace)) (export "drop" (func $drop))))))

  (func (export "edit") (param "document" (borrow $document)) (result (result (error $refusal)))
    (canon lift (core func $main "edit") (memory $memory))))
