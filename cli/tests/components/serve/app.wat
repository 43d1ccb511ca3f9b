;; A handler of HTTP requests, for the tests and the benchmark of `interp serve`. The first letter
;; of the path says what it does:
;;
;;   /hello     answers "visit 1", where 1 counts the requests that this instance has seen
;;   /echo      answers with the request's own headers, body and trailers, while they arrive
;;   /url       answers with the number of the method's case, the authority and the path
;;   /code/NNN  answers "visit 1" with the status NNN
;;   /print     writes "visit 1" to stdout, and then answers it
;;   /grow      grows its memory by 1 MiB and answers "visit 1", or traps if it cannot
;;   /trap, /spin, /quit, /none, /fail
;;              do not answer: they trap, loop, exit, return, or set an error
;;   /break     echoes the headers and the body, and traps before it finishes
;;   /abandon   echoes the headers and the body, and drops the body without finishing it
(component
  (import "wasi:io/error@0.2.0" (instance $errors (export "error" (type (sub resource)))))
  (alias export $errors "error" (type $io-error))

  (import "wasi:io/streams@0.2.0" (instance $streams
    (export "input-stream" (type $in (sub resource)))
    (export "output-stream" (type $out (sub resource)))
    (type $error-def (variant (case "last-operation-failed" (own $io-error)) (case "closed")))
    (export "stream-error" (type $error (eq $error-def)))
    (export "[method]output-stream.blocking-write-and-flush"
      (func (param "self" (borrow $out)) (param "contents" (list u8))
        (result (result (error $error)))))
    (export "[method]output-stream.blocking-splice"
      (func (param "self" (borrow $out)) (param "src" (borrow $in)) (param "len" u64)
        (result (result u64 (error $error)))))))
  (alias export $streams "input-stream" (type $input-stream))
  (alias export $streams "output-stream" (type $output-stream))

  (import "wasi:cli/stdout@0.2.0" (instance $stdout
    (export "get-stdout" (func (result (own $output-stream))))))
  (import "wasi:cli/exit@0.2.0" (instance $exit (export "exit" (func (param "status" (result))))))

  (import "wasi:http/types@0.2.0" (instance $http
    (export "fields" (type $fields (sub resource)))
    (export "incoming-request" (type $request (sub resource)))
    (export "incoming-body" (type $in (sub resource)))
    (export "future-trailers" (type $future (sub resource)))
    (export "outgoing-response" (type $response (sub resource)))
    (export "outgoing-body" (type $out (sub resource)))
    (export "response-outparam" (type $outparam (sub resource)))
    (type $method-def (variant (case "get") (case "head") (case "post") (case "put") (case "delete")
      (case "connect") (case "options") (case "trace") (case "patch") (case "other" string)))
    (export "method" (type $method (eq $method-def)))
    (type $dns-def (record (field "rcode" (option string)) (field "info-code" (option u16))))
    (export "DNS-error-payload" (type $dns (eq $dns-def)))
    (type $alert-def (record (field "alert-id" (option u8)) (field "alert-message" (option string))))
    (export "TLS-alert-received-payload" (type $alert (eq $alert-def)))
    (type $size-def (record (field "field-name" (option string)) (field "field-size" (option u32))))
    (export "field-size-payload" (type $size (eq $size-def)))
    (type $error-def (variant
      (case "DNS-timeout") (case "DNS-error" $dns) (case "destination-not-found")
      (case "destination-unavailable") (case "destination-IP-prohibited")
      (case "destination-IP-unroutable") (case "connection-refused") (case "connection-terminated")
      (case "connection-timeout") (case "connection-read-timeout")
      (case "connection-write-timeout") (case "connection-limit-reached")
      (case "TLS-protocol-error") (case "TLS-certificate-error") (case "TLS-alert-received" $alert)
      (case "HTTP-request-denied") (case "HTTP-request-length-required")
      (case "HTTP-request-body-size" (option u64)) (case "HTTP-request-method-invalid")
      (case "HTTP-request-URI-invalid") (case "HTTP-request-URI-too-long")
      (case "HTTP-request-header-section-size" (option u32))
      (case "HTTP-request-header-size" (option $size))
      (case "HTTP-request-trailer-section-size" (option u32))
      (case "HTTP-request-trailer-size" $size) (case "HTTP-response-incomplete")
      (case "HTTP-response-header-section-size" (option u32))
      (case "HTTP-response-header-size" $size) (case "HTTP-response-body-size" (option u64))
      (case "HTTP-response-trailer-section-size" (option u32))
      (case "HTTP-response-trailer-size" $size)
      (case "HTTP-response-transfer-coding" (option string))
      (case "HTTP-response-content-coding" (option string)) (case "HTTP-response-timeout")
      (case "HTTP-upgrade-failed") (case "HTTP-protocol-error") (case "loop-detected")
      (case "configuration-error") (case "internal-error" (option string))))
    (export "error-code" (type $error (eq $error-def)))

    (export "[constructor]fields" (func (result (own $fields))))
    (export "[method]incoming-request.method"
      (func (param "self" (borrow $request)) (result $method)))
    (export "[method]incoming-request.path-with-query"
      (func (param "self" (borrow $request)) (result (option string))))
    (export "[method]incoming-request.authority"
      (func (param "self" (borrow $request)) (result (option string))))
    (export "[method]incoming-request.headers"
      (func (param "self" (borrow $request)) (result (own $fields))))
    (export "[method]incoming-request.consume"
      (func (param "self" (borrow $request)) (result (result (own $in)))))
    (export "[method]incoming-body.stream"
      (func (param "self" (borrow $in)) (result (result (own $input-stream)))))
    (export "[static]incoming-body.finish" (func (param "this" (own $in)) (result (own $future))))
    (export "[method]future-trailers.get" (func (param "self" (borrow $future))
      (result (option (result (result (option (own $fields)) (error $error)))))))
    (export "[constructor]outgoing-response"
      (func (param "headers" (own $fields)) (result (own $response))))
    (export "[method]outgoing-response.set-status-code"
      (func (param "self" (borrow $response)) (param "status-code" u16) (result (result))))
    (export "[method]outgoing-response.body"
      (func (param "self" (borrow $response)) (result (result (own $out)))))
    (export "[method]outgoing-body.write"
      (func (param "self" (borrow $out)) (result (result (own $output-stream)))))
    (export "[static]outgoing-body.finish" (func (param "this" (own $out))
      (param "trailers" (option (own $fields))) (result (result (error $error)))))
    (export "[static]response-outparam.set" (func (param "param" (own $outparam))
      (param "response" (result (own $response) (error $error)))))))
  (alias export $http "incoming-request" (type $incoming-request))
  (alias export $http "response-outparam" (type $response-outparam))
  (alias export $http "outgoing-body" (type $outgoing-body))

  ;; The allocator never frees. Only a few short strings are lowered.
  (core module $Memory
    (memory (export "memory") 2)
    (global $free (mut i32) (i32.const 1024))
    (func (export "realloc") (param i32 i32 i32) (param $size i32) (result i32)
      (global.get $free)
      (global.set $free (i32.add (global.get $free) (local.get $size)))))
  (core instance $allocator (instantiate $Memory))
  (alias core export $allocator "memory" (core memory $memory))
  (alias core export $allocator "realloc" (core func $realloc))

  (core func $new-fields (canon lower (func $http "[constructor]fields")))
  (core func $method (canon lower (func $http "[method]incoming-request.method")
    (memory $memory) (realloc $realloc)))
  (core func $path (canon lower (func $http "[method]incoming-request.path-with-query")
    (memory $memory) (realloc $realloc)))
  (core func $authority (canon lower (func $http "[method]incoming-request.authority")
    (memory $memory) (realloc $realloc)))
  (core func $headers (canon lower (func $http "[method]incoming-request.headers")))
  (core func $consume (canon lower (func $http "[method]incoming-request.consume")
    (memory $memory)))
  (core func $input (canon lower (func $http "[method]incoming-body.stream") (memory $memory)))
  (core func $end-input (canon lower (func $http "[static]incoming-body.finish")))
  (core func $trailers (canon lower (func $http "[method]future-trailers.get")
    (memory $memory) (realloc $realloc)))
  (core func $new-response (canon lower (func $http "[constructor]outgoing-response")))
  (core func $set-status (canon lower (func $http "[method]outgoing-response.set-status-code")))
  (core func $body (canon lower (func $http "[method]outgoing-response.body") (memory $memory)))
  (core func $output (canon lower (func $http "[method]outgoing-body.write") (memory $memory)))
  (core func $finish (canon lower (func $http "[static]outgoing-body.finish")
    (memory $memory) (realloc $realloc)))
  (core func $set (canon lower (func $http "[static]response-outparam.set") (memory $memory)))
  (core func $write (canon lower (func $streams "[method]output-stream.blocking-write-and-flush")
    (memory $memory)))
  (core func $splice (canon lower (func $streams "[method]output-stream.blocking-splice")
    (memory $memory)))
  (core func $stdout (canon lower (func $stdout "get-stdout")))
  (core func $exit (canon lower (func $exit "exit")))
  (core func $drop-input (canon resource.drop $input-stream))
  (core func $drop-output (canon resource.drop $output-stream))
  (core func $drop-body (canon resource.drop $outgoing-body))

  ;; Each call stores a large result at address 0.
  (core module $Main
    (import "wasi" "memory" (memory 2))
    (import "wasi" "new-fields" (func $new-fields (result i32)))
    (import "wasi" "method" (func $method (param i32 i32)))
    (import "wasi" "path" (func $path (param i32 i32)))
    (import "wasi" "authority" (func $authority (param i32 i32)))
    (import "wasi" "headers" (func $headers (param i32) (result i32)))
    (import "wasi" "consume" (func $consume (param i32 i32)))
    (import "wasi" "input" (func $input (param i32 i32)))
    (import "wasi" "end-input" (func $end-input (param i32) (result i32)))
    (import "wasi" "trailers" (func $trailers (param i32 i32)))
    (import "wasi" "new-response" (func $new-response (param i32) (result i32)))
    (import "wasi" "set-status" (func $set-status (param i32 i32) (result i32)))
    (import "wasi" "body" (func $body (param i32 i32)))
    (import "wasi" "output" (func $output (param i32 i32)))
    (import "wasi" "finish" (func $finish (param i32 i32 i32 i32)))
    (import "wasi" "set" (func $set (param i32 i32 i32 i32 i64 i32 i32 i32 i32)))
    (import "wasi" "write" (func $write (param i32 i32 i32 i32)))
    (import "wasi" "splice" (func $splice (param i32 i32 i64 i32)))
    (import "wasi" "stdout" (func $stdout (result i32)))
    (import "wasi" "exit" (func $exit (param i32)))
    (import "wasi" "drop-input" (func $drop-input (param i32)))
    (import "wasi" "drop-output" (func $drop-output (param i32)))
    (import "wasi" "drop-body" (func $drop-body (param i32)))
    (data (i32.const 100) "visit 0")
    (global $body (mut i32) (i32.const 0))
    (global $stream (mut i32) (i32.const 0))

    ;; The handle in the `ok` at address 0.
    (func $ok (result i32)
      (if (i32.load8_u (i32.const 0)) (then unreachable))
      (i32.load (i32.const 4)))

    ;; Sends the head of a response, and keeps its body and that body's stream.
    (func $respond (param $outparam i32) (param $fields i32) (param $status i32)
      (local $response i32)
      (local.set $response (call $new-response (local.get $fields)))
      (if (call $set-status (local.get $response) (local.get $status)) (then unreachable))
      (call $body (local.get $response) (i32.const 0))
      (global.set $body (call $ok))
      (call $set (local.get $outparam) (i32.const 0) (local.get $response)
        (i32.const 0) (i64.const 0) (i32.const 0) (i32.const 0) (i32.const 0) (i32.const 0))
      (call $output (global.get $body) (i32.const 0))
      (global.set $stream (call $ok)))

    (func $send (param $start i32) (param $length i32)
      (call $write (global.get $stream) (local.get $start) (local.get $length) (i32.const 0))
      (drop (call $ok)))

    ;; Sends the string in the option at address 0, if there is one.
    (func $send-option
      (if (i32.load8_u (i32.const 0))
        (then (call $send (i32.load (i32.const 4)) (i32.load (i32.const 8))))))

    (func $end (param $has-trailers i32) (param $trailers i32)
      (call $drop-output (global.get $stream))
      (call $finish (global.get $body) (local.get $has-trailers) (local.get $trailers) (i32.const 0)))

    (func $hello (param $outparam i32) (param $status i32)
      (call $respond (local.get $outparam) (call $new-fields) (local.get $status))
      (call $send (i32.const 100) (i32.const 7))
      (call $end (i32.const 0) (i32.const 0)))

    (func $url (param $request i32) (param $outparam i32)
      (call $respond (local.get $outparam) (call $new-fields) (i32.const 200))
      (call $method (local.get $request) (i32.const 0))
      (i32.store8 (i32.const 110) (i32.add (i32.load8_u (i32.const 0)) (i32.const 48)))
      (i32.store8 (i32.const 111) (i32.const 32))
      (call $send (i32.const 110) (i32.const 2))
      (call $authority (local.get $request) (i32.const 0))
      (call $send-option)
      (call $path (local.get $request) (i32.const 0))
      (call $send-option)
      (call $end (i32.const 0) (i32.const 0)))

    ;; Echoes the headers and the body. Returns the future of the request's trailers.
    (func $mirror (param $request i32) (param $outparam i32) (result i32)
      (local $incoming i32) (local $input i32)
      (call $respond (local.get $outparam) (call $headers (local.get $request)) (i32.const 200))
      (call $consume (local.get $request) (i32.const 0))
      (call $input (local.tee $incoming (call $ok)) (i32.const 0))
      (local.set $input (call $ok))
      (loop $more
        (call $splice (global.get $stream) (local.get $input) (i64.const 65536) (i32.const 0))
        (br_if $more (i32.eqz (i32.load8_u (i32.const 0)))))
      ;; Only the case `closed` is a proper end.
      (if (i32.eqz (i32.load8_u (i32.const 8))) (then unreachable))
      (call $drop-input (local.get $input))
      (call $end-input (local.get $incoming)))

    (func $echo (param $request i32) (param $outparam i32)
      (call $trailers (call $mirror (local.get $request) (local.get $outparam)) (i32.const 0))
      ;; The result must be `some(ok(ok(trailers)))`, and the option of the trailers is at 24.
      (if (i32.or (i32.eqz (i32.load8_u (i32.const 0))) (i32.load8_u (i32.const 16)))
        (then unreachable))
      (call $end (i32.load8_u (i32.const 24)) (i32.load (i32.const 28))))

    (func $digit (param $address i32) (param $weight i32) (result i32)
      (i32.mul (i32.sub (i32.load8_u (local.get $address)) (i32.const 48)) (local.get $weight)))

    (func (export "handle") (param $request i32) (param $outparam i32)
      (local $path i32) (local $status i32)
      (i32.store8 (i32.const 106) (i32.add (i32.load8_u (i32.const 106)) (i32.const 1)))
      (local.set $status (i32.const 200))
      (call $path (local.get $request) (i32.const 0))
      (local.set $path (i32.load (i32.const 4)))
      (block $h (block $u (block $t (block $s (block $q (block $p (block $n (block $g (block $f
      (block $e (block $c (block $b (block $a
        (br_table $a $b $c $h $e $f $g $h $h $h $h $h $h $n $h $p $q $h $s $t $u $h
          (i32.sub (i32.load8_u offset=1 (local.get $path)) (i32.const 97))))
        ;; /abandon
        (drop (call $mirror (local.get $request) (local.get $outparam)))
        (call $drop-output (global.get $stream))
        (return (call $drop-body (global.get $body))))
        ;; /break
        (drop (call $mirror (local.get $request) (local.get $outparam)))
        unreachable)
        ;; /code/NNN
        (call $digit (i32.add (local.get $path) (i32.const 6)) (i32.const 100))
        (call $digit (i32.add (local.get $path) (i32.const 7)) (i32.const 10))
        (call $digit (i32.add (local.get $path) (i32.const 8)) (i32.const 1))
        (local.set $status (i32.add (i32.add)))
        (br $h))
        ;; /echo
        (return (call $echo (local.get $request) (local.get $outparam))))
        ;; /fail, with the case `loop-detected`
        (return (call $set (local.get $outparam) (i32.const 1) (i32.const 36)
          (i32.const 0) (i64.const 0) (i32.const 0) (i32.const 0) (i32.const 0) (i32.const 0))))
        ;; /grow
        (br_if $h (i32.ne (memory.grow (i32.const 16)) (i32.const -1)))
        unreachable)
        ;; /none
        return)
        ;; /print
        (call $write (call $stdout) (i32.const 100) (i32.const 7) (i32.const 0))
        (drop (call $ok))
        (br $h))
        ;; /quit
        (call $exit (i32.const 1)))
        ;; /spin
        (loop $forever (br $forever)))
        ;; /trap
        unreachable)
        ;; /url
        (return (call $url (local.get $request) (local.get $outparam))))
      (call $hello (local.get $outparam) (local.get $status))))

  (core instance $main (instantiate $Main (with "wasi" (instance
    (export "memory" (memory $memory))
    (export "new-fields" (func $new-fields)) (export "method" (func $method))
    (export "path" (func $path)) (export "authority" (func $authority))
    (export "headers" (func $headers)) (export "consume" (func $consume))
    (export "input" (func $input)) (export "end-input" (func $end-input))
    (export "trailers" (func $trailers)) (export "new-response" (func $new-response))
    (export "set-status" (func $set-status)) (export "body" (func $body))
    (export "output" (func $output)) (export "finish" (func $finish))
    (export "set" (func $set)) (export "write" (func $write))
    (export "splice" (func $splice)) (export "stdout" (func $stdout))
    (export "exit" (func $exit)) (export "drop-input" (func $drop-input))
    (export "drop-output" (func $drop-output)) (export "drop-body" (func $drop-body))))))
  (func $handle (param "request" (own $incoming-request))
    (param "response-out" (own $response-outparam))
    (canon lift (core func $main "handle")))
  (instance $handler (export "handle" (func $handle)))
  (export "wasi:http/incoming-handler@0.2.0" (instance $handler)))
