//! A script may use the folded form of the legacy `try`, and its failures keep their lines.

use interp::Engine;

#[test]
fn directives_after_a_folded_try_keep_their_lines() {
    let script = r#"(module (tag $e (param i32))
        (func (export "f") (result i32)
          (try $outer (result i32)
            (do (try (do (throw $e (i32.const 7))) (delegate
              $outer)) (i32.const 0))
            (catch $e))))
        (assert_return (invoke "f") (i32.const 7))
        (assert_malformed (module quote "(func (try (do) (catch_all) (catch_all)))") "unexpected")
        (assert_return (invoke "f") (i32.const 8))"#;
    let report = interp_wast::run(&Engine::default(), script);
    assert_eq!((report.passed, report.failures.len()), (3, 1));
    assert!(report.failures[0].starts_with("9: "), "{}", report.failures[0]);

    let report = interp_wast::run(&Engine::default(), "(module (func (try (do)\nnop)))");
    assert!(report.failures[0].starts_with("2: unexpected token"), "{}", report.failures[0]);
}
