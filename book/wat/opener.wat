;; `open` opens a path for reading beneath the first granted directory, and says how that went. It
;; returns `none` if there is no such directory.
(component
  (import "wasi:filesystem/types@0.2.0" (instance $types
    (export "descriptor" (type $descriptor (sub resource)))
    (type $lookup (flags "symlink-follow"))
    (export "path-flags" (type $path-flags (eq $lookup)))
    (type $how (flags "create" "directory" "exclusive" "truncate"))
    (export "open-flags" (type $open-flags (eq $how)))
    (type $mode (flags "read" "write" "file-integrity-sync" "data-integrity-sync"
      "requested-write-sync" "mutate-directory"))
    (export "descriptor-flags" (type $descriptor-flags (eq $mode)))
    (type $codes (enum "access" "would-block" "already" "bad-descriptor" "busy" "deadlock" "quota"
      "exist" "file-too-large" "illegal-byte-sequence" "in-progress" "interrupted" "invalid" "io"
      "is-directory" "loop" "too-many-links" "message-size" "name-too-long" "no-device" "no-entry"
      "no-lock" "insufficient-memory" "insufficient-space" "not-directory" "not-empty"
      "not-recoverable" "unsupported" "no-tty" "no-such-device" "overflow" "not-permitted" "pipe"
      "read-only" "invalid-seek" "text-file-busy" "cross-device"))
    (export "error-code" (type $error-code (eq $codes)))
    (export "[method]descriptor.open-at"
      (func (param "self" (borrow $descriptor)) (param "path-flags" $path-flags)
        (param "path" string) (param "open-flags" $open-flags) (param "flags" $descriptor-flags)
        (result (result (own $descriptor) (error $error-code)))))))
  (alias export $types "descriptor" (type $descriptor))
  (alias export $types "error-code" (type $error-code))
  (import "wasi:filesystem/preopens@0.2.0" (instance $preopens
    (export "get-directories" (func (result (list (tuple (own $descriptor) string)))))))

  (core module $Heap
    (memory (export "memory") 1)
    (global $top (mut i32) (i32.const 32))
    ;; Every block starts at a multiple of 8, which suits any alignment.
    (func (export "realloc") (param i32 i32 i32) (param $size i32) (result i32)
      (global.get $top)
      (global.set $top (i32.and
        (i32.add (i32.add (global.get $top) (local.get $size)) (i32.const 7))
        (i32.const -8)))))
  (core instance $heap (instantiate $Heap))

  (core module $Code
    (import "heap" "memory" (memory 1))
    (import "wasi" "get_directories" (func $get_directories (param i32)))
    (import "wasi" "open_at" (func $open_at (param i32 i32 i32 i32 i32 i32 i32)))
    (func $open (export "open") (param $path i32) (param $length i32) (result i32)
      ;; The list's address and length go to 0. Our own result is at 16, and starts as `none`.
      (call $get_directories (i32.const 0))
      (if (i32.load (i32.const 4))
        (then
          ;; The flags are `symlink-follow`, nothing, and `read`. The result goes to 8.
          (call $open_at (i32.load (i32.load (i32.const 0))) (i32.const 1)
            (local.get $path) (local.get $length) (i32.const 0) (i32.const 1) (i32.const 8))
          ;; We return `some`, with the same case and the same error code.
          (i32.store8 (i32.const 16) (i32.const 1))
          (i32.store8 (i32.const 17) (i32.load8_u (i32.const 8)))
          (i32.store8 (i32.const 18) (i32.load8_u (i32.const 12)))))
      (i32.const 16)))
  (core func $get_directories (canon lower (func $preopens "get-directories")
    (memory (core memory $heap "memory"))
    (realloc (core func $heap "realloc"))))
  (core func $open_at (canon lower (func $types "[method]descriptor.open-at")
    (memory (core memory $heap "memory"))))
  (core instance $code (instantiate $Code
    (with "heap" (instance $heap))
    (with "wasi" (instance
      (export "get_directories" (func $get_directories))
      (export "open_at" (func $open_at))))))

  (func (export "open") (param "path" string) (result (option (result (error $error-code))))
    (canon lift (core func $code "open")
      (memory (core memory $heap "memory"))
      (realloc (core func $heap "realloc")))))
