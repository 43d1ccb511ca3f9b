//! Fields, the parts of a message, and the rules for children. None of this needs a connection.

use interp_wasi::WasiCtx;

use crate::guest::on_both_engines;

#[test]
fn names_keep_their_case_and_are_compared_without_it() {
    on_both_engines(|engine| {
        let mut guest = engine.guest(&mut WasiCtx::builder());
        let it =
            guest.handle(r#"fields.from-list([("Accept", "a"), ("Age", ""), ("accept", "b")])"#);
        let copy = guest.handle(format!("fields.clone({it})"));
        for (call, result) in [
            (r#"get(_, "ACCEPT")"#, r#"["a", "b"]"#),
            (r#"get(_, "age")"#, "[[]]"),
            (r#"get(_, "not a name")"#, "[]"),
            (r#"has(_, "AGE")"#, "true"),
            (r#"set(_, "accept", ["c"])"#, "ok"),
            (r#"append(_, "x", "1")"#, "ok"),
            (r#"delete(_, "aGe")"#, "ok"),
            (r#"delete(_, "absent")"#, "ok"),
            (r#"has(_, "age")"#, "false"),
            // None of these changes anything.
            (r#"set(_, "x", ["2", "3\r\nhost: b"])"#, "err(invalid-syntax)"),
            (r#"append(_, "x", "\0")"#, "err(invalid-syntax)"),
            (r#"append(_, "a:b", "1")"#, "err(invalid-syntax)"),
            (r#"delete(_, "")"#, "err(invalid-syntax)"),
            (r#"append(_, "Transfer-Encoding", "chunked")"#, "err(forbidden)"),
            (r#"set(_, "host", ["b"])"#, "err(forbidden)"),
            ("entries(_)", r#"[("accept", "c"), ("x", "1")]"#),
        ] {
            let call = call.replace('_', &it.to_string());
            assert_eq!(guest.call(format!("fields.{call}")), result, "{call}");
        }
        let entries = guest.call(format!("fields.entries({copy})"));
        assert_eq!(entries, r#"[("Accept", "a"), ("accept", "b"), ("Age", [])]"#);
        assert_eq!(guest.call(r#"fields.from-list([("connection", "close")])"#), "err(forbidden)");
    });
}

#[test]
fn the_headers_of_a_message_are_an_immutable_child() {
    on_both_engines(|engine| {
        for message in ["outgoing-request", "outgoing-response"] {
            let mut guest = engine.guest(&mut WasiCtx::builder());
            let fields = guest.handle("fields()");
            let parent = guest.handle(format!("{message}({fields})"));
            let child = guest.handle(format!("{message}.headers({parent})"));
            assert_eq!(
                guest.call(format!(r#"fields.append({child}, "a", "1")"#)),
                "err(immutable)"
            );
            assert_eq!(guest.call(format!(r#"fields.delete({child}, "a")"#)), "err(immutable)");
            let copy = guest.handle(format!("fields.clone({child})"));
            assert_eq!(guest.call(format!(r#"fields.append({copy}, "a", "1")"#)), "ok");
            let error = guest.trap(format!("{message}.drop({parent})"));
            assert!(error.to_string().contains("before its children"), "{error}");
        }
    });
}

#[test]
fn a_body_has_one_stream_which_must_be_dropped_first() {
    on_both_engines(|engine| {
        let mut guest = engine.guest(&mut WasiCtx::builder());
        let request = guest.request("HTTP", "localhost", "");
        let (body, _) = guest.request_body(request);
        assert_eq!(guest.call(format!("outgoing-request.body({request})")), "err");
        assert_eq!(guest.call(format!("outgoing-body.write({body})")), "err");
        let error = guest.trap(format!("outgoing-body.finish({body}, none)"));
        assert!(error.to_string().contains("before its children"), "{error}");
    });
}

#[test]
fn fields_are_limited_alone_and_together() {
    on_both_engines(|engine| {
        let list = format!(r#"fields.from-list([("a", "{}")])"#, "x".repeat((128 << 10) - 65));
        let mut guest = engine.guest(&mut WasiCtx::builder());
        let full = guest.handle(&list);
        let error = guest.trap(format!(r#"fields.append({full}, "b", "")"#));
        assert_eq!(error.to_string(), "`fields.append` would make the fields larger than 128 KiB");

        let mut guest = engine.guest(&mut WasiCtx::builder());
        let clone = format!("fields.clone({})", guest.handle(&list));
        let copies = Vec::from_iter((1..512).map(|_| guest.handle(&clone)));
        guest.call(format!("fields.drop({})", copies[0]));
        guest.handle(&clone);
        assert!(guest.trap(&clone).to_string().contains("ENOMEM"));
    });
}

#[test]
fn a_setter_refuses_what_is_not_valid_and_keeps_the_old_value() {
    on_both_engines(|engine| {
        let mut guest = engine.guest(&mut WasiCtx::builder());
        let (first, second) = (guest.handle("fields()"), guest.handle("fields()"));
        let request = ("outgoing-request", guest.handle(format!("outgoing-request({first})")));
        let response = ("outgoing-response", guest.handle(format!("outgoing-response({second})")));
        let options = ("request-options", guest.handle("request-options()"));
        for ((kind, this), part, default, valid, invalid) in [
            (
                request,
                "method",
                "get",
                r#"other("BREW")"#,
                &[r#"other("A B")"#, r#"other("")"#][..],
            ),
            (request, "scheme", "none", r#"some(other("ftp"))"#, &[r#"some(other("1a"))"#]),
            (
                request,
                "authority",
                "none",
                r#"some("[::1]:80")"#,
                &[r#"some("a/b")"#, r#"some("a:65536")"#, r#"some("")"#],
            ),
            (
                request,
                "path-with-query",
                "none",
                r#"some("/a?b")"#,
                &[r#"some("/a HTTP/1.1\r\n")"#],
            ),
            (response, "status-code", "200", "599", &["99", "600"]),
            (options, "connect-timeout", "none", "some(1)", &[]),
            (options, "first-byte-timeout", "none", "some(2)", &[]),
            (options, "between-bytes-timeout", "none", "some(3)", &[]),
        ] {
            assert_eq!(guest.call(format!("{kind}.{part}({this})")), default);
            assert_eq!(guest.call(format!("{kind}.set-{part}({this}, {valid})")), "ok");
            for value in invalid {
                assert_eq!(
                    guest.call(format!("{kind}.set-{part}({this}, {value})")),
                    "err",
                    "{value}"
                );
            }
            assert_eq!(guest.call(format!("{kind}.{part}({this})")), valid);
        }
    });
}

#[test]
fn a_body_must_have_its_content_length() {
    on_both_engines(|engine| {
        let mut guest = engine.guest(&mut WasiCtx::builder());
        for (text, write, finish) in [
            ("abc", None, "ok"),
            ("ab", None, "err(HTTP-request-body-size(some(2)))"),
            (
                "abcd",
                Some("some(HTTP-request-body-size(some(4)))"),
                "err(HTTP-request-body-size(some(4)))",
            ),
        ] {
            let request = guest.request("HTTP", "localhost", r#"("content-length", "3")"#);
            let (body, stream) = guest.request_body(request);
            let written = Some(guest.write_body(stream, text)).filter(|it| it != "ok");
            assert_eq!(written.map(|it| guest.stream_error(&it)).as_deref(), write);
            guest.call(format!("output-stream.drop({stream})"));
            assert_eq!(guest.call(format!("outgoing-body.finish({body}, none)")), finish);
        }
    });
}

#[test]
fn a_body_that_is_not_being_sent_takes_one_mebibyte() {
    on_both_engines(|engine| {
        let mut guest = engine.guest(&mut WasiCtx::builder());
        let request = guest.request("HTTP", "localhost", "");
        let (_, stream) = guest.request_body(request);
        let check = format!("output-stream.check-write({stream})");
        for _ in 0..16 {
            assert_eq!(guest.call(&check), "ok(65536)");
            guest.call(format!("output-stream.write-zeroes({stream}, 65536)"));
        }
        assert_eq!(guest.call(&check), "ok(0)");
        guest.call(format!("outgoing-request.drop({request})"));
        assert_eq!(guest.call(&check), "err(closed)");
    });
}
